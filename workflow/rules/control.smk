rule control:
    input:
        project.results("control"),


rule derive_control:
    """Derive the Hamiltonian, the adjoint equations and each control's characterisation."""
    input:
        key=project.key("derive_control"),
        model=layout.MODEL,
    output:
        optimality=layout.OPTIMALITY,
    log:
        "logs/{study}/derive_control.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule solve_control:
    """Find the optimal control from several starts, and give it a second opinion."""
    input:
        key=project.key("solve_control"),
        model=layout.MODEL,
        optimality=layout.OPTIMALITY,
        scenario=layout.SCENARIO,
    output:
        optimum=layout.OPTIMUM,
        table=layout.CONTROL_TABLE,
        without_control=layout.WITHOUT_CONTROL,
    log:
        "logs/{study}/{scenario}/solve_control.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule compare_strategies:
    """Solve with each set of controls, and rank the sets by cost-effectiveness."""
    input:
        key=project.key("compare_strategies"),
        model=layout.MODEL,
        optimality=layout.OPTIMALITY,
        scenario=layout.SCENARIO,
        optimum=layout.OPTIMUM,
    output:
        control=layout.CONTROL,
    log:
        "logs/{study}/{scenario}/compare_strategies.log",
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1000,
        runtime=240,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
