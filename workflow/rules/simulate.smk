rule simulate:
    input:
        project.results("simulate"),


rule simulate_scenario:
    """Integrate one scenario."""
    input:
        key=project.key("simulate_scenario"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
    output:
        trajectory=layout.TRAJECTORY,
        derived=layout.DERIVED,
        simulation=layout.SIMULATION,
    log:
        "logs/{study}/{scenario}/simulate_scenario.log",
    priority: 2
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
