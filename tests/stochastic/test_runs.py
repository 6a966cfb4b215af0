import math

import numpy as np
import pytest
from chains import SIR, agreement, master_equation, runs_of, simulated, sir
from scipy import stats
from zoo import Specimen

from epipipe.model.errors import ComputationError
from epipipe.numerics import workers
from epipipe.stochastic import engine, kernel
from epipipe.stochastic.summary import paths_of

compiled = pytest.mark.skipif(not kernel.can_compile(), reason="needs the extra fast")
BOTH = pytest.mark.parametrize("is_compiled", [False, pytest.param(True, marks=compiled)])
SEASONAL = Specimen(SIR.replace("beta", "beta*(1 + 0.9*sin(3*t))"), "I", sir(6).values)


def outcomes_of(*arguments, **settings):
    runs = runs_of(*arguments, **settings)
    return runs.simulate(runs.part(0, 1))


def sir_events(beta):
    return [((-1, 1, 0), lambda t, s, i, r: beta(t) * s * i / 6), ((0, -1, 1), lambda t, s, i, r: i)]


@BOTH
@pytest.mark.parametrize(
    ("specimen", "study", "beta"),
    [
        (sir(6), "", lambda t: 2),
        (sir(6), "schedule: {baseline: {0.5: {beta: 0}, 1: {beta: 6}}}", lambda t: 2 if t < 0.5 else 6 * (t >= 1)),
        (SEASONAL, "", lambda t: 2 * (1 + 0.9 * math.sin(3 * t))),
    ],
    ids=["constant", "schedule", "seasons"],
)
def test_whole_states_follow_the_master_equation(specimen, study, beta, is_compiled):
    outcomes = outcomes_of(specimen, study, is_compiled, runs=40_000 if is_compiled else 5000, until=2)
    assert agreement(outcomes.final[:, :3], master_equation((5, 1, 0), sir_events(beta), 2)) > 0.001


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("A*t", 2 * 50**2 / 2 / 500),
        ("A*exp(-((t - 31)/0.001)^2)*500000", 2 * math.sqrt(math.pi)),
        ("piecewise(A*50000, t > 7 and t <= 7.01, 0)", 2),
        ("A*500/(1 + t)", 2 * math.log(51)),
        ("A*50*abs(cos(pi*t))", 20 / math.pi),
    ],
)
def test_arrivals_are_poisson_however_the_rate_moves(rate, integral):
    arrivals = Specimen(f"X: ({rate})/500", "", "A=2 X(0)=0")
    counts = outcomes_of(arrivals, "", False, runs=400, until=50).final[:, :1]
    assert agreement(counts, {(count,): stats.poisson.pmf(count, integral) for count in range(60)}) > 0.001


@compiled
@pytest.mark.slow
def test_leaps_give_the_distributions_of_single_events():
    exact, leaping = (
        outcomes_of(sir(30_000, 2), runs=1500, seed=seed, method=method)
        for seed, method in enumerate(("exact", "tau_leaping"))
    )
    assert leaping.column(engine.LEAPT).sum() > 0 == exact.column(engine.LEAPT).sum()
    for pick in (lambda o: o.final[:, 2], lambda o: o.peaks[:, 1], lambda o: o.column(engine.EXTINCT)):
        assert stats.ks_2samp(pick(exact), pick(leaping)).pvalue > 0.001
    assert leaping.final[:, :3].min() == 0
    assert set(leaping.final[:, :3].sum(axis=1)) == {30_000}


def test_leaps_keep_the_variance_of_arrivals_and_deaths():
    specimen = Specimen("X: A*(1 + sin(t)) - X", "", "A=1000000 X(0)=1000000")
    result = simulated(specimen, "", False, runs=150, until=1.5)
    left = math.exp(-1.5)
    arrived = 1e6 * (1 - left + (math.sin(1.5) - math.cos(1.5) + left) / 2)
    sd = math.sqrt(arrived + 1e6 * left * (1 - left))
    assert result.method == "tau_leaping"
    assert result.final["X"].mean == pytest.approx(arrived + 1e6 * left, abs=4 * sd / math.sqrt(150))
    assert result.final["X"].sd == pytest.approx(sd, rel=0.2)


@BOTH
def test_chunks_and_workers_without_fork_give_the_same_bytes(is_compiled, monkeypatch):
    runs = runs_of(sir(6), "", is_compiled, runs=207)
    whole = runs.simulate(runs.part(0, 1)).table
    chunks = runs.joined((runs.simulate(runs.part(index, 3)).table for index in range(3)), 207).table
    monkeypatch.setattr(workers, "_start_method", lambda: "fork" if is_compiled else "spawn")
    assert whole.tobytes() == chunks.tobytes() == runs.simulate(runs.part(0, 1), threads=2).table.tobytes()


def test_shares_become_people():
    shares = Specimen("i: beta*(1 - i)*i - gamma*i", "i", "beta=2 gamma=1 i(0)=0.3")
    outcomes = outcomes_of(shares, "", False, runs=2000, until=1, population=7)
    events = [((1,), lambda t, i: 2 * (7 - i) * i / 7), ((-1,), lambda t, i: i)]
    assert agreement(outcomes.final[:, :1], master_equation((2,), events, 1)) > 0.001


def test_a_household_has_its_final_sizes_and_a_single_case_its_duration():
    result = simulated(sir(4), "", False, runs=4000)
    sizes = {mass.value: mass.probability for mass in result.final_size.distribution}
    assert sizes == pytest.approx({1: 0.4, 2: 0.15, 3: 7 / 45, 4: 53 / 180}, abs=0.03)
    alone = simulated(sir(4, beta=0, gamma=0.5), "", False, runs=4000).time_to_extinction
    assert alone.mean == pytest.approx(2, abs=4 * alone.standard_error)


@compiled
def test_minor_outbreaks_are_as_common_as_the_branching_process_says():
    result = simulated(sir(2000, 2, 0.6, 0.2), runs=4000)
    assert result.minor_outbreak_share == pytest.approx(1 / 9, abs=4 * result.minor_outbreak_standard_error)
    assert [check.status for check in result.checks] == ["passed", "passed"]


def test_a_start_far_from_the_disease_free_state_gets_a_finding():
    depleted = Specimen("S: A - beta*S*I - mu*S; I: beta*S*I - I", "I", "A=0.1 mu=0.0001 beta=0.004 S(0)=50 I(0)=1")
    assert [finding.code for finding in simulated(depleted, "", False, runs=200).findings] == ["branching_differs"]


def test_runs_that_reach_the_cap_are_counted():
    result = simulated(sir(1000, 50), "", False, runs=30, max_events=40)
    assert result.capped == result.final["S"].runs == 30
    assert result.events_simulated == 1200
    assert "runs_capped" in [finding.code for finding in result.findings]


def test_a_rate_that_turns_negative_is_named():
    with pytest.raises(ComputationError, match=r'"X ->: .*" is negative at t = .*"flows"'):
        simulated(Specimen("- X ->: a*X*(X - 2.5)", "", "a=1 X(0)=5"), "", False, runs=20)


def test_a_population_may_die_out_altogether():
    dying = Specimen("S: -beta*S*I/(S + I) - S; I: beta*S*I/(S + I) - I", "I", "beta=2 S(0)=3 I(0)=1")
    assert simulated(dying, "", False, runs=50, until=100).final["S"].mean == 0


def test_the_mean_of_a_linear_model_follows_its_equation():
    runs = runs_of(Specimen("X: A - X", "", "A=10 X(0)=0"), "", False, runs=500, until=3)
    bands = paths_of(runs, runs.simulate(runs.part(0, 1))).bands
    assert bands["X ode"] == pytest.approx(10 * (1 - np.exp(-bands["t"])), abs=1e-6)
    assert bands["X mean"] == pytest.approx(bands["X ode"], abs=0.6)


@pytest.mark.parametrize("is_compiled", [False, pytest.param(True, marks=[compiled, pytest.mark.slow])])
def test_bursts_follow_the_master_equation(is_compiled):
    specimen = Specimen("T: -T*V; I: T*V - d*I; V: n*d*I - V - T*V", "I, V", "d=2 n=3 T(0)=2 I(0)=0 V(0)=1")
    events = [
        ((-1, 1, -1), lambda t, cells, i, v: cells * v),
        ((0, -1, 3), lambda t, cells, i, v: 2 * i),
        ((0, 0, -1), lambda t, cells, i, v: v),
    ]
    outcomes = outcomes_of(specimen, "", is_compiled, runs=3000, until=1.5, release="bursts")
    assert agreement(outcomes.final[:, :3], master_equation((2, 0, 1), events, 1.5)) > 0.001


def test_minor_outbreaks_count_the_susceptibles_that_have_no_equation():
    specimen = Specimen("I: beta*(N - I - R)*I/N - I; R: I", "I", "beta=3 N=150 I(0)=1 R(0)=0")
    result = simulated(specimen, "", False, runs=600)
    assert "fewer than 100 new infections" in result.minor_outbreak_rule
    assert result.minor_outbreak_share == pytest.approx(1 / 3, abs=0.06)
