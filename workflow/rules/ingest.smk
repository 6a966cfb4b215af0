rule ingest:
    input:
        project.results("ingest"),


rule reject_study:
    """Fail with every fault of a study whose files are not valid."""
    input:
        key=project.key("reject_study"),
    output:
        layout.REJECTED,
    log:
        "logs/{study}/reject_study.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule ingest_model:
    """Publish the parsed model."""
    input:
        key=project.key("ingest_model"),
    output:
        model=layout.MODEL,
    log:
        "logs/{study}/ingest_model.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule ingest_scenario:
    """Publish one validated column of the parameter table, or a fit's estimates."""
    input:
        key=project.key("ingest_scenario"),
        fit=expand(layout.FIT, scenario=project.given("ingest_scenario", "fitted_from"), allow_missing=True),
    output:
        scenario=layout.SCENARIO,
    log:
        "logs/{study}/{scenario}/ingest_scenario.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
