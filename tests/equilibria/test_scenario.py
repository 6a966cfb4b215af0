import numpy as np
import pytest
from support import CLOSED_SIR, bundled, codes, load
from zoo import ZOO, Specimen

from epipipe.equilibria.problem import EquilibriumProblem
from epipipe.model.errors import ComputationError
from epipipe.numerics.system import System, rows_of
from epipipe.report.outcome import outcome_of
from epipipe.results.result import Result
from epipipe.threshold.reference import Reference

SIR = "L=10 beta=0.001 mu=0.02 gamma=0.1"
INFECTED = "I: beta*S*I - (gamma + mu)*I"
WITH_FINDINGS = {
    "can_go_negative": Specimen(f"S: L - beta*S*I - mu*S - d; {INFECTED}", "I", SIR + " d=1"),
    "partial_transfer": Specimen(f"S: L - beta*S*I - mu*S; {INFECTED}; R: a*gamma*I - mu*R", "I", SIR + " a=0.5"),
    "total_not_conserved": Specimen(f"S: L - beta*S*I - mu*S; {INFECTED}", "I", SIR, extra="total: L/mu"),
    "no_disease_free_equilibrium": ZOO["imported"],
    "disease_free_not_unique": CLOSED_SIR,
    "disease_free_unstable_without_infection": Specimen(
        f"S: r*S*(S/A - 1) - beta*S*I; {INFECTED}", "I", SIR + " r=0.1 A=50"
    ),
    "infected_list_incomplete": Specimen(
        f"S: L - beta*S*I - mu*S; {INFECTED} + r*R; R: gamma*I - (mu + r)*R", "I", SIR + " r=0.1"
    ),
    "r0_undefined": Specimen(f"S: L - beta*S*I - mu*S; {INFECTED} + b*I", "I", SIR + " b=0.5"),
}


@pytest.mark.parametrize("code", WITH_FINDINGS)
def test_each_finding_comes_alone(code):
    assert codes(load(WITH_FINDINGS[code]).result) == {code}


@pytest.mark.parametrize(
    "name",
    [
        "sir",
        "tuberculosis",
        "dengue",
        "cholera",
        "leaky_vaccine",
        "within_host",
        "open_with_counter",
        "asymptomatic",
        "limited_beds",
    ],
)
def test_a_sound_model_has_no_findings(name):
    assert load(ZOO[name]).result["findings"] == []


def test_findings_follow_the_scenarios_values():
    assert codes(load(WITH_FINDINGS["partial_transfer"]).at(a=1)) == set()
    assert codes(load(ZOO["imported"]).at(e=0)) == set()
    assert "disease_free_not_stationary" in codes(load(ZOO["births_equal_by_value"]).at(b=0.03))


def test_a_total_that_is_kept_and_a_share_of_the_births_are_no_findings():
    equations = "S: mu - p*mu - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I; R: p*mu + gamma*I - mu*R"
    assert load(Specimen(equations, "I", "beta=1 mu=0.02 gamma=0.1 p=0.5", extra="total: 1")).result["findings"] == []


def test_the_endemic_state_of_sir_and_its_indices():
    endemic = load(ZOO["sir"]).result["equilibria"][1]
    assert endemic["state"] == pytest.approx({"S": 120, "I": 10 / 0.12 - 20, "R": 5 * (10 / 0.12 - 20)})
    assert endemic["sensitivity"]["S"] == pytest.approx({"L": 0, "beta": -1, "gamma": 0.1 / 0.12, "mu": 0.02 / 0.12})


def test_a_closed_population_has_equilibria_at_its_own_size():
    result = load(ZOO["closed_sirs"]).result
    assert result["equilibria"][1]["state"] == pytest.approx({"S": 400, "I": 600 / 21, "R": 12000 / 21})
    assert result["equilibria"][1]["stability"] == "stable"


def test_a_continuum_is_described_and_not_sampled():
    result = load(CLOSED_SIR).result
    assert [item["state"] for item in result["equilibria"]] == [{"S": 1000, "I": 0, "R": 0}]
    assert not result["equilibria_complete"]
    assert "continuum" in result["notes"][0]


def test_at_the_threshold_stability_is_marginal():
    result = load(ZOO["sir"]).at(beta=0.00024)
    assert [(item["stability"], item["routh"][-1][0]) for item in result["equilibria"]] == [("marginal", 0)]


def test_where_the_vector_dies_out_r0_is_taken_without_it():
    study = load(
        Specimen("S: r*S*(1 - S/K) - d*S - beta*S*I; I: beta*S*I - g*I", "I", "r=0.1 K=1000 d=0.2 beta=0.001 g=0.3")
    )
    assert (study.result["r0"], study.result["r0_formula_holds"]) == (0, False)


@pytest.mark.parametrize("name", ["leaky_vaccine", "two_strains", "dengue", "closed_sirs", "allee"])
def test_the_search_finds_the_infected_states_that_elimination_proves(name):
    study = load(ZOO[name])
    problem = EquilibriumProblem(System(study.model), Reference(study.model, study.analysis), study.scenario)
    exact, searched = problem.solve()[0], problem.search(rows_of(study.scenario), [], 600)
    infected = [[item.state for item in found if item.state[problem.infected].any()] for found in (exact, searched)]
    assert np.array(infected[1]) == pytest.approx(np.array(infected[0]))


@pytest.mark.parametrize(
    ("specimen", "changes", "words"),
    [
        (ZOO["sir"], {"mu": 0}, "denominator mu is zero"),
        (CLOSED_SIR, {"gamma": 0}, "V is singular"),
        (ZOO["logistic"], {"K": 0}, "denominator K is zero"),
        (WITH_FINDINGS["can_go_negative"], {"d": 11}, "no non-negative disease-free state"),
        (Specimen(CLOSED_SIR.equations, "I", "beta=1 gamma=1"), {}, "size of the population"),
    ],
)
def test_a_scenario_without_an_answer_says_why(specimen, changes, words):
    with pytest.raises(ComputationError, match=words):
        load(specimen).at(**changes)


def test_dies_out_is_never_said_from_r0_alone():
    bistable, imported = load(ZOO["leaky_vaccine"]).result, bundled("seirs_pneumonia").at(m=0.001)
    assert max(bistable["r0"], imported["r0"]) < 1
    assert [outcome_of(Result.from_json(result)).short for result in (bistable, imported)] == [
        "bistable",
        "persists by import",
    ]
    assert outcome_of(Result.from_json(load(ZOO["sir"]).at(beta=0.0001))).short == "dies out"
    assert outcome_of(Result.from_json(load(ZOO["media"]).at(beta=0.0001))).short == "small outbreaks fade"
