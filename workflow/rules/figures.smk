rule draw_scenario:
    """Draw one scenario's figures."""
    input:
        key=project.key("draw_scenario"),
        earlier=project.needs("draw_scenario"),
    output:
        figures=report(
            directory(layout.FIGURES),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="{study}",
            subcategory="Scenario {scenario}",
            labels={"figure": "{name}"},
        ),
    log:
        "logs/{study}/{scenario}/draw_scenario.log",
    priority: 1
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule draw_study:
    """Draw the flow diagram, and the scenarios side by side."""
    input:
        key=project.key("draw_study"),
        earlier=project.needs("draw_study"),
    output:
        figures=report(
            directory(layout.STUDY_FIGURES),
            patterns=["{name}.png"],
            caption="../report/study_figure.rst",
            category="{study}",
            subcategory="Model",
            labels={"figure": "{name}"},
        ),
    log:
        "logs/{study}/draw_study.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
