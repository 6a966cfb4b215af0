rule uncertainty:
    input:
        project.results("uncertainty"),


rule sample_chunk:
    """Evaluate one part of a large ensemble."""
    input:
        key=project.key("sample_chunk"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
        simulation=branch(project.given("sample_chunk", "until"), otherwise=layout.SIMULATION),
    output:
        chunk=layout.SAMPLE_CHUNK,
    log:
        "logs/{study}/{scenario}/sample_chunk.{chunk}.log",
    conda:
        "../envs/epipipe.yaml"
    threads: 4
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} {threads} 2> {log:q}"


rule summarize_samples:
    """Intervals, bands, PRCC and Sobol indices. A small ensemble is also evaluated here."""
    input:
        key=project.key("summarize_samples"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
        simulation=branch(project.given("summarize_samples", "until"), otherwise=layout.SIMULATION),
        chunks=project.every(layout.SAMPLE_CHUNK),
    output:
        uncertainty=layout.UNCERTAINTY,
    log:
        "logs/{study}/{scenario}/summarize_samples.log",
    priority: 3
    conda:
        "../envs/epipipe.yaml"
    threads: project.given("summarize_samples", "threads", default=1)
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} {threads} 2> {log:q}"
