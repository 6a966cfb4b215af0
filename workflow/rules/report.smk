from importlib.util import find_spec


rule report:
    input:
        project.results("report", "summary", "index"),


rule write_report:
    """Write a study's report as HTML, as LaTeX, and for Word where that extra is installed."""
    input:
        key=project.key("write_report"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        verdicts=layout.VERDICTS,
        study_figures=layout.STUDY_FIGURES,
        scenarios=project.every(layout.SCENARIO),
        results=project.every(layout.RESULT),
        simulations=project.every(layout.SIMULATION),
        sweeps=project.every(layout.SWEEP),
        sweep_trajectories=project.every(layout.SWEEP_TRAJECTORIES),
        uncertainty=project.every(layout.UNCERTAINTY),
        fits=project.every(layout.FIT),
        optimality=project.every(layout.OPTIMALITY),
        controls=project.every(layout.CONTROL),
        stochastic=project.every(layout.STOCHASTIC),
        figures=project.every(layout.FIGURES),
    output:
        html=layout.REPORT_HTML,
        tex=layout.REPORT_TEX,
        docx=layout.REPORT_DOCX if find_spec("pypandoc") else [],
    log:
        "logs/{study}/write_report.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule write_summary:
    """Write one row for each scenario of each study."""
    input:
        key=project.key("write_summary"),
        analyses=project.every(layout.ANALYSIS),
        results=project.every(layout.RESULT),
        simulations=project.every(layout.SIMULATION),
        sweeps=project.every(layout.SWEEP),
    output:
        summary=report(layout.SUMMARY, caption="../report/summary.rst", category="Summary"),
    log:
        "logs/write_summary.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule write_index:
    """Write the page that leads to every report."""
    input:
        key=project.key("write_index"),
        results=project.every(layout.RESULT),
        simulations=project.every(layout.SIMULATION),
        verdicts=project.every(layout.VERDICTS),
        reports=project.every(layout.REPORT_HTML),
    output:
        index=layout.INDEX,
    log:
        "logs/write_index.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
