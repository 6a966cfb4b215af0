rule check:
    """Bring the results up to date, and say which of them have moved from results/expected."""
    input:
        project.results(),
    log:
        "logs/check.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages.check 2> {log:q}"


rule accept:
    """Bring the results up to date, and record them in results/expected."""
    input:
        project.results(),
    log:
        "logs/accept.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages.check --accept 2> {log:q}"
