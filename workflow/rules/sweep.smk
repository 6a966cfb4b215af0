rule sweep:
    input:
        project.results("sweep", "family"),


rule sweep_chunk:
    """R0 on one part of a large two-parameter grid."""
    input:
        key=project.key("sweep_chunk"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
    output:
        chunk=layout.SWEEP_CHUNK,
    log:
        "logs/{study}/{scenario}/{sweep}/sweep_chunk.{chunk}.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule sweep_parameters:
    """R0, thresholds and bifurcations against one parameter, or R0 over two."""
    input:
        key=project.key("sweep_parameters"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
        result=branch(project.given("sweep_parameters", "vary"), otherwise=layout.RESULT),
        chunks=project.every(layout.SWEEP_CHUNK),
    output:
        sweep=layout.SWEEP,
        table=layout.SWEEP_TABLE,
    log:
        "logs/{study}/{scenario}/{sweep}/sweep_parameters.log",
    priority: 1
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule sweep_trajectories:
    """Trajectories and end states over a swept parameter."""
    input:
        key=project.key("sweep_trajectories"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
        sweep=branch(project.given("sweep_trajectories", "vary"), otherwise=layout.SWEEP),
        simulation=branch(project.given("sweep_trajectories", "until"), otherwise=layout.SIMULATION),
    output:
        trajectories=layout.SWEEP_TRAJECTORIES,
    log:
        "logs/{study}/{scenario}/{sweep}/sweep_trajectories.log",
    priority: 1
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
