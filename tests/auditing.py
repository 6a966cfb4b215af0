"""Audit claims without the pipeline."""

import json
import tempfile
from dataclasses import asdict
from functools import cache

from support import Loaded, as_stored, load

from epipipe.algebra.analysis import analyse
from epipipe.audit.evidence import Evidence
from epipipe.audit.verdicts import Auditor
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.model.claims import Quantity
from epipipe.trajectories.simulation import simulate


@cache
def _without_theorems(study):
    return analyse(study.model, 60)


def evidence_of(study, files, until):
    # The theorems take most of an analysis' time, and only these claims can draw on them.
    needs_theorems = any(
        claim.stated == "stable" and (claim.when or Quantity.parse(claim.quantity).is_global)
        for claim, _ in files.claims
    )
    model, analysis = study.model, study.proofs_record if needs_theorems else _without_theorems(study)
    is_simulated = any(Quantity.parse(claim.quantity).is_simulated for claim, _ in files.claims)
    found = {}
    for name, scenario in files.scenarios.items():
        result = as_stored(evaluate_scenario(model, analysis, scenario, 60))
        simulation = as_stored(simulate(model, analysis, scenario, until, 2).summary) if is_simulated else None
        found[name] = Evidence(model, analysis, scenario, result, simulation)
    return found


def audited(study, files=None, until=400, alter=None):
    """Each claim's entry by its id. `alter` gives other evidence in place of each scenario's."""
    files = files or study.files
    evidence = evidence_of(study, files, files.settings.simulate.until or until)
    if alter:
        evidence = {name: alter(item) for name, item in evidence.items()}
    claims = [claim for claim, _ in files.claims]
    entries = Auditor(evidence, {name: files.illustrative_rows(name) for name in evidence}, 60).audit(claims)
    return {
        claim.id: asdict(entry) | {"checks": [check.to_json() for check in entry.checks]}
        for claim, entry in zip(claims, entries, strict=True)
    }


def judged(specimen, *claims, study="", alter=None):
    """The entries of claims such as `R0 = 2.5 here` and `endemic.count = 1 when R0 > 1`, audited together."""
    entries = {}
    for index, text in enumerate(claims):
        statement, _, when = text.removesuffix(" here").partition(" when ")
        quantity, stated = statement.split(" = ")
        scenario = "baseline" if text.endswith(" here") else ""
        entries[f"c{index}"] = {"quantity": quantity, "stated": stated, "scenario": scenario, "when": when}
    with tempfile.TemporaryDirectory() as folder:
        files = Loaded(specimen.write(folder, study, json.dumps(entries, ensure_ascii=False))).files
    return list(audited(load(specimen), files, alter=alter).values())


def assert_verdicts(specimen, expected):
    """`expected` maps each claim to its verdict. Returns the entries by claim."""
    entries = dict(zip(expected, judged(specimen, *expected), strict=True))
    wrong = {claim: (e["verdict"], e["explanation"]) for claim, e in entries.items() if e["verdict"] != expected[claim]}
    assert not wrong, "\n".join(map(str, wrong.items()))
    return entries
