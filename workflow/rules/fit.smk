rule fit:
    input:
        project.results("fit"),


rule fit_data:
    """Estimate parameters from data, with profile-likelihood intervals."""
    input:
        key=project.key("fit_data"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
    output:
        fit=layout.FIT,
    log:
        "logs/{study}/{scenario}/fit_data.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
