import importlib.util

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from support import CLOSED_SIR, load
from zoo import Specimen

from epipipe.inputs.settings import Range
from epipipe.pipeline.formats import plain
from epipipe.trajectories import stiff, taylor
from epipipe.uncertainty.members import Chunk, Members
from epipipe.uncertainty.sampling import Design, distributions, quantiles
from epipipe.uncertainty.summary import summarise

needs_heyoka = pytest.mark.skipif(not importlib.util.find_spec("heyoka"), reason="heyoka is not installed")
needs_diffsol = pytest.mark.skipif(not importlib.util.find_spec("pydiffsol"), reason="pydiffsol is not installed")


def members_of(specimen, settings, until=100.0, extra=""):
    study = load(specimen, f"uncertainty: {settings}\n{extra}")
    bounds = {name: row.bounds for name, row in study.files.table.rows.items()}
    return Members(study.model, study.analysis, study.scenario, study.files.settings.uncertainty, bounds, until)


def summary_of(members, chunk):
    return summarise(members, chunk).to_json()


def evaluated(members, parts=1, threads=1):
    chunks = [members.evaluate(members.part(index, parts), threads, lambda share: None) for index in range(parts)]
    return Chunk(np.hstack([c.outputs for c in chunks]), sum(c.counts for c in chunks), sum(c.by_lsoda for c in chunks))


def test_only_the_rows_with_a_range_need_bounds():
    study = load(CLOSED_SIR, "uncertainty: {ranges: {gamma: [0.1, 0.3]}}")
    bounds = {"gamma": study.files.table.rows["gamma"].bounds}
    assert list(distributions(study.model, study.scenario, study.files.settings.uncertainty, bounds)) == ["gamma"]


@pytest.mark.parametrize(
    ("spread", "reference"),
    [
        (Range(low=1, high=3), stats.uniform(1, 2)),
        (Range(distribution="log_uniform", low=0.1, high=9), stats.loguniform(0.1, 9)),
        (Range(distribution="triangular", low=1, high=5, mode=2), stats.triang(0.25, 1, 4)),
        (Range(distribution="normal", low=0, high=4, mean=1, sd=2), stats.truncnorm(-0.5, 1.5, 1, 2)),
    ],
)
def test_distributions_match_scipys(spread, reference):
    shares = np.linspace(0.001, 0.999, 50)
    assert quantiles(spread, shares) == pytest.approx(reference.ppf(shares))


@pytest.mark.parametrize("samples", [20, 1000, 4097])
def test_the_hypercube_has_one_member_in_each_stratum(samples):
    columns = Design(dict.fromkeys("abc", Range(low=0, high=1)), samples, 0, 7).rows(range(samples))
    for values in columns.values():
        assert sorted((values * samples).astype(int)) == list(range(samples))
    assert abs(np.corrcoef(columns["a"], columns["b"])[0, 1]) < 4 / np.sqrt(samples)


def test_samples_stay_inside_the_bounds():
    members = members_of(CLOSED_SIR, "{ranges: {gamma: {distribution: normal, sd: 1}}, outputs: [R0]}")
    assert members.design.rows(range(members.design.size))["gamma"].min() > 0


def test_sobol_indices_of_a_product_of_log_uniform_factors():
    ranges = {"a": (0.5, 2), "b": (0.2, 3), "c": (1, 1.5)}
    settings = ", ".join(
        f"{k}: {{distribution: log_uniform, low: {low}, high: {high}}}" for k, (low, high) in ranges.items()
    )
    specimen = Specimen("S: 1 - a*b*c*S*I - S; I: a*b*c*S*I - I", "I", "a=1 b=1 c=1")
    members = members_of(specimen, f"{{samples: 20000, sobol_samples: 16384, ranges: {{{settings}}}, outputs: [R0]}}")
    output = summary_of(members, evaluated(members))["outputs"]["R0"]
    ratios = {k: stats.loguniform(*ends).moment(2) / stats.loguniform(*ends).mean() ** 2 for k, ends in ranges.items()}
    whole = np.prod(list(ratios.values()))
    for name, ratio in ratios.items():
        assert output["sobol"][name]["first_order"] == pytest.approx((ratio - 1) / (whole - 1), abs=0.003)
        assert output["sobol"][name]["total"] == pytest.approx((ratio - 1) * whole / ratio / (whole - 1), abs=0.003)
    draws = np.prod(
        [stats.loguniform(*ends).rvs(400_000, random_state=i) for i, ends in enumerate(ranges.values())], axis=0
    )
    assert output["probability_above_1"] == pytest.approx(np.mean(draws > 1), abs=0.01)
    assert output["interval"] == pytest.approx(np.quantile(draws, [0.025, 0.975]), rel=0.03)


@pytest.mark.parametrize("failing", [0, 40])
def test_prcc_matches_regression_on_ranks(failing):
    members = members_of(CLOSED_SIR, "{samples: 500, spread: 0.5, ranges: {S(0): [500, 1500]}, outputs: [R0]}")
    chunk = evaluated(members)
    chunk.outputs[0, :failing] = np.nan
    content = summary_of(members, chunk)
    columns = {name: stats.rankdata(values) for name, values in members.design.rows(range(failing, 500)).items()}
    for name, entry in content["outputs"]["R0"]["prcc"].items():
        others = np.column_stack([np.ones(500 - failing), *(v for k, v in columns.items() if k != name)])
        ranks = (columns[name], stats.rankdata(chunk.outputs[0, failing:500]))
        residuals = [v - others @ np.linalg.lstsq(others, v)[0] for v in ranks]
        assert entry["value"] == pytest.approx(np.corrcoef(residuals)[0, 1], abs=1e-10)
        assert entry["interval"][0] < entry["value"] < entry["interval"][1]
    assert content["failed"] == failing


def test_a_relation_that_turns_gets_a_warning():
    specimen = Specimen("S: 1 - b*x*(2 - x)*S*I - S; I: b*x*(2 - x)*S*I - I", "I", "b=1 x=1")
    members = members_of(specimen, "{spread: 0.1, ranges: {x: [0.1, 1.9]}, outputs: [R0]}")
    content = summary_of(members, evaluated(members))
    assert {name: entry["monotone"] for name, entry in content["outputs"]["R0"]["prcc"].items()} == {
        "b": True,
        "x": False,
    }
    assert "not monotone in x" in content["warnings"][0]


def test_threads_and_chunks_change_nothing():
    members = members_of(CLOSED_SIR, "{samples: 1500, sobol_samples: 64}")
    assert plain(summary_of(members, evaluated(members))) == plain(summary_of(members, evaluated(members, 7, 2)))


@pytest.mark.parametrize("has_heyoka", [pytest.param(True, marks=needs_heyoka), False])
@pytest.mark.parametrize("seed", [10, 1e-5], ids=["large seed", "tiny seed"])
def test_peaks_and_final_sizes_match_their_closed_forms(monkeypatch, has_heyoka, seed):
    if not has_heyoka:
        monkeypatch.setattr(taylor, "is_usable", lambda system: False)
    specimen = Specimen(CLOSED_SIR.equations, "I", f"beta=0.0005 gamma=0.2 S(0)=990 I(0)={seed} R(0)=0")
    members = members_of(specimen, "{samples: 200, sobol_samples: 0, outputs: [peak.I, final.S, peak_time.I]}", 600.0)
    chunk, rows = evaluated(members), members.design.rows(range(200))
    level, (peak, final, when) = rows["gamma"] / rows["beta"], chunk.outputs
    assert chunk.by_lsoda == (0 if has_heyoka else 200)
    assert peak == pytest.approx(990 + seed - level + level * np.log(level / 990), rel=1e-3)
    assert np.log(final / 990) == pytest.approx((final - 990 - seed) / level, rel=1e-6)
    beta, gamma = rows["beta"][0], rows["gamma"][0]
    reference = solve_ivp(
        lambda t, x: [-beta * x[0] * x[1], (beta * x[0] - gamma) * x[1]], (0, 600), [990, seed],
        events=lambda t, x: x[0] - level[0], rtol=1e-10, atol=1e-20,
    )  # fmt: skip
    assert when[0] == pytest.approx(reference.t_events[0][0], rel=1e-3)


@needs_heyoka
def test_both_solvers_agree_with_a_schedule(monkeypatch):
    arguments = (
        CLOSED_SIR,
        "{samples: 200, sobol_samples: 0}",
        100.0,
        "schedule: {baseline: {7.5: {beta: 0.0001}, 40: {beta: 0.0004}}}",
    )
    fast = evaluated(members_of(*arguments))
    monkeypatch.setattr(taylor, "is_usable", lambda system: False)
    assert fast.by_lsoda == 0
    assert fast.outputs == pytest.approx(evaluated(members_of(*arguments)).outputs, rel=1e-6)


@pytest.mark.parametrize("has_diffsol", [pytest.param(True, marks=needs_diffsol), False])
def test_stiff_members_are_right(monkeypatch, has_diffsol):
    if not has_diffsol:
        monkeypatch.setattr(stiff, "is_usable", lambda system: False)
    specimen = Specimen("x: -a*x; y: k*(x - y)", "", "a=0.02 k=1e6 x(0)=1 y(0)=0")
    members = members_of(specimen, "{samples: 200, sobol_samples: 0, outputs: [final.y]}")
    chunk = evaluated(members)
    assert chunk.by_lsoda == (0 if has_diffsol else 200)
    assert chunk.outputs[0] == pytest.approx(np.exp(-100 * members.design.rows(range(200))["a"]), rel=1e-6)


@needs_diffsol
def test_diffsol_is_given_every_function_and_the_schedule():
    rate = "a*(cos(t) + sin(t))*(x/2)^5*log(F)*tanh(F)*exp(-F)*F^a"
    specimen = Specimen(f"N: {rate}; x: k*(2 - x)", "", "a=0.5 F=2 k=1e6 N(0)=0 x(0)=1")
    settings = "{samples: 20, sobol_samples: 0, outputs: [final.N]}"
    rows, outputs, content = content_of(specimen, settings, 9.0, "schedule: {baseline: {4: {a: 0}}}")
    a, f = rows["a"], rows["F"]
    assert content["trajectories_by_lsoda"] == 0
    expected = a * (np.sin(4) - np.cos(4) + 1) * np.log(f) * np.tanh(f) * np.exp(-f) * f**a
    assert outputs[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_members_that_blow_up_are_counted():
    specimen = Specimen("x: a*x^2", "", "a=0.5 x(0)=1")
    members = members_of(specimen, "{samples: 200, sobol_samples: 0, ranges: {a: [0.1, 1.1]}, outputs: [final.x]}", 1.0)
    content = summary_of(members, evaluated(members))
    assert content["failed"] == 20
    assert "20 of 200 members" in content["warnings"][-1]


def test_bands_are_the_quantiles_of_the_trajectories():
    specimen = Specimen("x: -a*x", "", "a=0.5 x(0)=100")
    members = members_of(
        specimen, "{samples: 4000, sobol_samples: 0, ranges: {a: [0.1, 0.9]}, outputs: [final.x]}", 5.0
    )
    bands = summary_of(members, evaluated(members))["bands"]
    for key, rate in (("q2.5", 0.88), ("median", 0.5), ("q97.5", 0.12)):
        assert bands["states"]["x"][key] == pytest.approx(100 * np.exp(-rate * np.array(bands["times"])), rel=3e-3)


def content_of(*arguments):
    members = members_of(*arguments)
    chunk = evaluated(members)
    content = summary_of(members, chunk)
    assert (content["withheld"], content["findings"]) == ([], [])
    return members.design.rows(range(members.design.size)), chunk.outputs, content


def test_an_efficacy_is_sampled_as_a_share():
    specimen = Specimen("S: 1 - (1 - e)*b*S*I - S; I: (1 - e)*b*S*I - I", "I", "b=40 e=0.95")
    rows, _, content = content_of(specimen, "{samples: 100, sobol_samples: 0, outputs: [R0]}")
    assert (content["failed"], 0.99 < rows["e"].max() <= 1) == (0, True)


@pytest.mark.parametrize("time", [63, 62.99999999999999])
def test_a_scheduled_change_is_applied_at_its_time(time):
    rows, outputs, _ = content_of(
        Specimen("I: (b - 0.2)*I", "I", "b=0.35 I(0)=1"),
        "{samples: 200, spread: 0.01, sobol_samples: 0, outputs: [peak.I]}",
        140.0,
        f"schedule: {{baseline: {{{time}: {{b: 0.05}}}}}}",
    )
    assert outputs[0] == pytest.approx(np.exp(63 * (rows["b"] - 0.2)), rel=1e-6)


def test_each_member_meets_its_own_narrow_pulse():
    specimen = Specimen("x: exp(-((t - tau)/0.01)^2) - x/1000", "", "tau=200 x(0)=0")
    settings = "{samples: 20, sobol_samples: 0, outputs: [final.x, peak.x]}"
    rows, (final, peak), _ = content_of(specimen, settings, 1000.0)
    assert final == pytest.approx(0.01 * np.sqrt(np.pi) * np.exp((rows["tau"] - 1000) / 1000), rel=1e-6)
    assert peak == pytest.approx(0.01 * np.sqrt(np.pi), rel=1e-4)


@needs_heyoka
@pytest.mark.parametrize(
    ("pulse", "is_compiled"), [("exp(-((t - 200)/a)^2)", False), ("tanh((t - 200)/(500*a))", True)]
)
def test_heyoka_is_given_no_narrow_pulse(pulse, is_compiled):
    members = members_of(Specimen(f"x: {pulse}", "", "a=0.1 x(0)=1"), "{samples: 200, outputs: [final.x]}", 1000.0)
    assert bool(members.ensemble.compiled) == is_compiled


@pytest.mark.parametrize("relaxation", ["0", "1e6*(1 - y)"], ids=["heyoka", "diffsol"])
@pytest.mark.slow
def test_one_strain_comes_back_from_a_trough_beside_another(monkeypatch, relaxation):
    monkeypatch.setattr("epipipe.trajectories.ensemble._WORTH_COMPILING", 20)
    specimen = Specimen(f"I: b*t*y*I - 20*b*I; J: 2*y*J - J - J^2; y: {relaxation}", "I, J", "b=1 I(0)=1 J(0)=1 y(0)=1")
    rows, outputs, _ = content_of(specimen, "{samples: 20, sobol_samples: 0, outputs: [final.I]}", 40.1)
    assert outputs[0] == pytest.approx(np.exp(rows["b"] * 40.1 * 0.05), rel=1e-5)


def test_derived_rows_follow_the_samples_and_are_not_sampled():
    specimen = Specimen("x: L - mu*x", "", "N0=100 mu=0.1 L=mu*N0 x(0)=N0/2")
    settings = "{samples: 20, sobol_samples: 0, outputs: [final.x]}"
    rows, outputs, _ = content_of(specimen, settings, 12.0, "schedule: {baseline: {10: {mu: 0.3}}}")
    assert set(rows) == {"mu", "N0"}
    assert outputs[0] == pytest.approx(rows["N0"] * (1 - np.exp(-10 * rows["mu"] - 0.6) / 2))


def test_an_output_that_another_solver_does_not_confirm_is_withheld():
    members = members_of(CLOSED_SIR, "{samples: 20, sobol_samples: 0, outputs: [R0, peak.I, final.S]}")
    chunk = evaluated(members)
    chunk.outputs[1] *= 1.01
    content = summary_of(members, chunk)
    assert (list(content["outputs"]), content["withheld"], content["bands"]) == (["R0", "final.S"], ["peak.I"], {})
    assert [finding["code"] for finding in content["findings"]] == ["ensemble_unconfirmed"]


@pytest.mark.parametrize(("outputs", "kept"), [("R0", []), ("R0, final.S", ["final.S"])])
def test_an_r0_that_a_second_route_does_not_confirm_is_withheld(outputs, kept):
    members = members_of(CLOSED_SIR, f"{{samples: 20, sobol_samples: 0, outputs: [{outputs}]}}")
    chunk = evaluated(members)
    assert summarise(members, chunk).checks[0].status == "passed"
    chunk.outputs[0, np.argmax(chunk.outputs[0])] *= 1.001
    summary = summarise(members, chunk)
    assert (list(summary.outputs), summary.withheld, bool(summary.bands.states)) == (kept, ["R0"], bool(kept))
    assert (summary.checks[0].code, summary.checks[0].status) == ("ensemble_r0", "failed")
    assert [finding.code for finding in summary.findings] == ["ensemble_r0_unconfirmed"]


@pytest.mark.slow
def test_workers_that_are_not_forked_give_the_same_numbers(monkeypatch):
    monkeypatch.setattr("epipipe.numerics.workers._start_method", lambda: "spawn")
    alone, shared = (members_of(CLOSED_SIR, "{samples: 20, sobol_samples: 0}") for _ in range(2))
    _ = shared.histograms
    assert plain(summary_of(alone, evaluated(alone))) == plain(summary_of(shared, evaluated(shared, 1, 2)))


def test_the_peak_of_a_fleeting_compartment():
    # y is x/k, to one part in k, and x = t*exp(-a*t).
    specimen = Specimen("w: -a*w; x: w - a*x; y: x - 1e7*y", "", "a=0.1 w(0)=1 x(0)=0 y(0)=0")
    rows, outputs, _ = content_of(specimen, "{samples: 20, sobol_samples: 0, outputs: [peak.y]}")
    assert outputs[0] == pytest.approx(1e-7 / (np.e * rows["a"]), rel=1e-5)


def test_members_without_an_r0_still_count_for_the_other_outputs():
    specimen = Specimen("S: -b*S*I^p; I: b*S*I^p - I; X: -p*X", "I", "b=0.5 p=1 S(0)=1 I(0)=0.1 X(0)=1")
    settings = "{samples: 40, sobol_samples: 0, ranges: {p: [0.5, 1.5]}, outputs: [R0, final.X]}"
    members = members_of(specimen, settings, 1.0)
    summary = summary_of(members, evaluated(members))
    assert summary["failed"] == 20
    assert summary["outputs"]["final.X"]["median"] == pytest.approx(np.exp(-1), rel=0.02)


def test_the_highest_of_several_like_waves_is_found_between_the_times():
    specimen = Specimen("x: (w*cos(w*t) - 0.0001)*x", "", "w=1 x(0)=1")
    members = members_of(
        specimen, "{samples: 20, sobol_samples: 0, ranges: {w: [0.8, 1]}, outputs: [peak_time.x]}", 30.0
    )
    first_crests = np.pi / 2 / members.design.rows(range(20))["w"]
    assert evaluated(members).outputs[0] == pytest.approx(first_crests, abs=0.01)
