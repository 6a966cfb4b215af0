rule figures:
    input:
        project.results("figures"),


rule draw_scenario:
    """Draw one scenario's figures."""
    input:
        key=project.key("draw_scenario"),
        analysis=layout.ANALYSIS,
        scenario=layout.SCENARIO,
        result=layout.RESULT,
        trajectory=layout.TRAJECTORY,
        derived=layout.DERIVED,
        sweeps=project.every(layout.SWEEP),
        sweep_tables=project.every(layout.SWEEP_TABLE),
        sweep_trajectories=project.every(layout.SWEEP_TRAJECTORIES),
        uncertainty=project.every(layout.UNCERTAINTY),
        fit=project.every(layout.FIT),
        optimality=project.every(layout.OPTIMALITY),
        control=project.every(layout.CONTROL),
        control_table=project.every(layout.CONTROL_TABLE),
        without_control=project.every(layout.WITHOUT_CONTROL),
        stochastic=project.every(layout.STOCHASTIC),
        run_bands=project.every(layout.RUN_BANDS),
        run_paths=project.every(layout.RUN_PATHS),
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
    threads: project.given("draw_scenario", "threads", default=1)
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} {threads} 2> {log:q}"


rule draw_study:
    """Draw the flow diagram, and the scenarios side by side."""
    input:
        key=project.key("draw_study"),
        analysis=layout.ANALYSIS,
        trajectories=project.every(layout.TRAJECTORY),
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
