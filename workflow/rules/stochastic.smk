rule stochastic:
    input:
        project.results("stochastic"),


rule derive_chain:
    """Find the events, and the chance that infection dies out."""
    input:
        key=project.key("derive_chain"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
        result=layout.RESULT,
    output:
        chain=layout.CHAIN,
    log:
        "logs/{study}/{scenario}/derive_chain.log",
    priority: 3
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule run_chunk:
    """Simulate one part of a large number of runs."""
    input:
        key=project.key("run_chunk"),
        model=layout.MODEL,
        scenario=layout.SCENARIO,
        chain=layout.CHAIN,
        simulation=branch(project.given("run_chunk", "until"), otherwise=layout.SIMULATION),
    output:
        chunk=layout.RUN_CHUNK,
    log:
        "logs/{study}/{scenario}/run_chunk.{chunk}.log",
    conda:
        "../envs/epipipe.yaml"
    threads: 4
    resources:
        mem_mb=1000,
        runtime=240,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} {threads} 2> {log:q}"


rule summarize_runs:
    """Distributions, bands and sample paths. Runs that need no chunks are also simulated here."""
    input:
        key=project.key("summarize_runs"),
        model=layout.MODEL,
        scenario=layout.SCENARIO,
        chain=layout.CHAIN,
        simulation=branch(project.given("summarize_runs", "until"), otherwise=layout.SIMULATION),
        chunks=project.every(layout.RUN_CHUNK),
    output:
        stochastic=layout.STOCHASTIC,
        bands=layout.RUN_BANDS,
        paths=layout.RUN_PATHS,
    log:
        "logs/{study}/{scenario}/summarize_runs.log",
    priority: 3
    conda:
        "../envs/epipipe.yaml"
    threads: 4
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} {threads} 2> {log:q}"
