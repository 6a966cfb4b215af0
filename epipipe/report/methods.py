"""The methods with their references, and the versions and inputs that a report was made from."""

from collections.abc import Iterator

from epipipe.report.document import Block, Bullets, Heading, Styled, Table
from epipipe.report.subject import Subject
from epipipe.report.wording import number, say, words
from epipipe.results.theorems import Theorem, TheoremId

_REFERENCES = {
    "r0": (
        "P. van den Driessche and J. Watmough (2002). Reproduction numbers and sub-threshold endemic equilibria for"
        " compartmental models of disease transmission. Mathematical Biosciences 180, 29–48."
    ),
    "global": (
        "Z. Shuai and P. van den Driessche (2013). Global stability of infectious disease models using Lyapunov"
        " functions. SIAM Journal on Applied Mathematics 73, 1513–1532."
    ),
    "persistence": (
        "X.-Q. Zhao (1995). Uniform persistence and periodic coexistence states in infinite-dimensional periodic"
        " semiflows with applications. Canadian Applied Mathematics Quarterly 3, 473–495."
    ),
    "geometric": (
        "M. Y. Li and J. S. Muldowney (1996). A geometric approach to global-stability problems. SIAM Journal on"
        " Mathematical Analysis 27, 1070–1083."
    ),
    "direction": (
        "C. Castillo-Chavez and B. Song (2004). Dynamical models of tuberculosis and their applications. Mathematical"
        " Biosciences and Engineering 1, 361–404."
    ),
    "indices": (
        "N. Chitnis, J. M. Hyman and J. M. Cushing (2008). Determining important parameters in the spread of malaria"
        " through the sensitivity analysis of a mathematical model. Bulletin of Mathematical Biology 70, 1272–1296."
    ),
    "floquet": (
        "W. Wang and X.-Q. Zhao (2008). Threshold dynamics for compartmental epidemic models in periodic environments."
        " Journal of Dynamics and Differential Equations 20, 699–717."
    ),
    "prcc": (
        "S. Marino, I. B. Hogue, C. J. Ray and D. E. Kirschner (2008). A methodology for performing global uncertainty"
        " and sensitivity analysis in systems biology. Journal of Theoretical Biology 254, 178–196."
    ),
    "sobol": (
        "A. Saltelli and others (2010). Variance based sensitivity analysis of model output. Computer Physics"
        " Communications 181, 259–270."
    ),
    "profile": (
        "A. Raue and others (2009). Structural and practical identifiability analysis of partially observed dynamical"
        " models by exploiting the profile likelihood. Bioinformatics 25, 1923–1929."
    ),
    "branching": (
        "L. J. S. Allen and P. van den Driessche (2013). Relations between deterministic and stochastic thresholds for"
        " disease extinction in continuous- and discrete-time infectious disease models. Mathematical Biosciences 243,"
        " 99–108."
    ),
    "direct": (
        "D. T. Gillespie (1977). Exact stochastic simulation of coupled chemical reactions. Journal of Physical"
        " Chemistry 81, 2340–2361."
    ),
    "leaps": (
        "D. F. Anderson and J. C. Mattingly (2011). A weak trapezoidal method for a class of stochastic differential"
        " equations. Communications in Mathematical Sciences 9, 301–318."
    ),
    "lsoda": (
        "L. Petzold (1983). Automatic selection of methods for solving stiff and nonstiff systems of ordinary"
        " differential equations. SIAM Journal on Scientific and Statistical Computing 4, 136–148."
    ),
}


def _is_geometric(theorem: Theorem) -> bool:
    return theorem.id is TheoremId.ENDEMIC_GLOBAL and bool(theorem.steps) and theorem.lyapunov is None


def methods(subject: Subject) -> Iterator[Block]:
    used: list[str] = []

    def cite(key: str) -> str:
        used.append(key)
        return f"[{len(used)}]"

    yield Heading(words("Methods"))
    if subject.model.infected:
        yield say(
            "R0 is the spectral radius of the next-generation matrix {r0}. Equilibria are found by exact elimination at"
            " the table's rational values, unless a note says that they come from a search. The direction of the"
            " bifurcation comes from the centre manifold {direction}, global stability from Lyapunov functions"
            " {lyapunov} and uniform persistence {persistence}, and sensitivity from normalised indices {indices}.",
            r0=cite("r0"),
            direction=cite("direction"),
            lyapunov=cite("global"),
            persistence=cite("persistence"),
            indices=cite("indices"),
        )
        if any(_is_geometric(theorem) for theorem in subject.analysis.theorems):
            yield say(
                "The global stability of the endemic state comes from the geometric approach {geometric}, which in the"
                " plane is Dulac's criterion.",
                geometric=cite("geometric"),
            )
        yield say(
            "A general statement is proved only if it reduces to polynomials whose coefficients have one sign, or to an"
            " exact identity. It is refuted only with a counterexample. Otherwise it is undecided, which does not mean"
            " false. Each symbolic step had a budget of {seconds} s.",
            seconds=number(subject.analysis.budget_seconds),
        )
    if subject.model.period is not None and subject.model.infected:
        yield say(
            "For the periodic model, R0 is the $z$ at which the monodromy matrix of $w' = (F(t)/z - V(t))w$ has"
            " spectral radius 1 {floquet}.",
            floquet=cite("floquet"),
        )
    yield say(
        "Trajectories come from LSODA {lsoda} with the exact Jacobian and a relative tolerance of $10^{-11}$, restarted"
        " at each change in time. In deep troughs the infected are integrated as logarithms. A second solver repeats"
        " each run.",
        lsoda=cite("lsoda"),
    )
    if any(scenario.uncertainty for scenario in subject.scenarios):
        yield say(
            "Uncertainty uses a Latin hypercube with partial rank correlations {prcc}, and a separate design for the"
            " Sobol indices {sobol}.",
            prcc=cite("prcc"),
            sobol=cite("sobol"),
        )
    if any(scenario.fit for scenario in subject.scenarios):
        yield say(
            "Fits maximise the likelihood with gradients from the sensitivity equations. Intervals come from the"
            " profile likelihood {profile}.",
            profile=cite("profile"),
        )
    if any(scenario.stochastic for scenario in subject.scenarios):
        yield say(
            "The chance of extinction comes from a multi-type branching process {branching}. Exact runs use the direct"
            " method {direct}, with thinning where rates depend on time. Leaps are weak trapezoidal steps {leaps}.",
            branching=cite("branching"),
            direct=cite("direct"),
            leaps=cite("leaps"),
        )
    yield Heading(words("References"), 2)
    yield Table(["", ""], [[f"[{index}]", _REFERENCES[key]] for index, key in enumerate(used, 1)], (0.06, 0.94))


def provenance(subject: Subject) -> Iterator[Block]:
    versions = [f"{name} {version}" for name, version in subject.about.versions.items() if version != "absent"]
    yield Heading(words("Versions and inputs"))
    yield say("Made with {versions}.", versions=", ".join(versions))
    yield say(
        "Digests (SHA-256, shortened) of the inputs as they were understood. Comments, spacing and the order of rows do"
        " not change them."
    )
    yield Bullets([[f"{name}: ", Styled(digest, "code")] for name, digest in subject.about.digests.items()])
