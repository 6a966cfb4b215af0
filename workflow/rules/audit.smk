rule audit:
    input:
        project.results("audit"),


rule audit_claims:
    """Give a verdict on each claim."""
    input:
        key=project.key("audit_claims"),
        model=layout.MODEL,
        analysis=layout.ANALYSIS,
        scenarios=expand(layout.SCENARIO, scenario=project.given("audit_claims", "scenarios"), allow_missing=True),
        results=expand(layout.RESULT, scenario=project.given("audit_claims", "scenarios"), allow_missing=True),
        simulations=expand(layout.SIMULATION, scenario=project.given("audit_claims", "simulated"), allow_missing=True),
        optimality=project.every(layout.OPTIMALITY),
        controlled=expand(layout.SCENARIO, scenario=project.given("audit_claims", "controlled"), allow_missing=True),
        optima=expand(layout.OPTIMUM, scenario=project.given("audit_claims", "optimised"), allow_missing=True),
        chains=expand(layout.CHAIN, scenario=project.given("audit_claims", "chained"), allow_missing=True),
    output:
        claims=report(
            layout.CLAIMS,
            caption="../report/claims.rst",
            category="{study}",
            subcategory="Claims",
        ),
        verdicts=layout.VERDICTS,
    log:
        "logs/{study}/audit_claims.log",
    priority: 2
    conda:
        "../envs/epipipe.yaml"
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"


rule enforce_claims:
    """Fail if a claim is refuted, where fail_on_refuted is set."""
    input:
        key=project.key("enforce_claims"),
        verdicts=layout.VERDICTS,
        claims=layout.CLAIMS,
    output:
        flag=layout.CLAIMS_HOLD,
    log:
        "logs/{study}/enforce_claims.log",
    localrule: True
    conda:
        "../envs/epipipe.yaml"
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q} 2> {log:q}"
