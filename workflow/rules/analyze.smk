rule analyze:
    input:
        project.results("analyze", "evaluate"),


rule analyze_model:
    """Derive R0, the equilibria and the proofs, once for each study."""
    input:
        key=project.key("analyze_model"),
        model=layout.MODEL,
    output:
        analysis=layout.ANALYSIS,
    log:
        "logs/{study}/analyze_model.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule evaluate_scenario:
    """R0, every equilibrium, stability and findings at one scenario's values."""
    input:
        key=project.key("evaluate_scenario"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
    output:
        result=layout.RESULT,
    log:
        "logs/{study}/{scenario}/evaluate_scenario.log",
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
