rule sample_chunk:
    """Evaluate one part of a large ensemble."""
    input:
        key=project.key("sample_chunk"),
        earlier=project.needs("sample_chunk"),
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
        earlier=project.needs("summarize_samples"),
    output:
        uncertainty=layout.UNCERTAINTY,
    log:
        "logs/{study}/{scenario}/summarize_samples.log",
    priority: 2
    conda:
        "../envs/epipipe.yaml"
    threads: project.sampling_threads
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} {threads} 2> {log:q}"
