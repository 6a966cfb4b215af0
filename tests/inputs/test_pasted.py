"""One SIR model, pasted from each source. Its right-hand sides are written out in SymPy below."""

import re
import textwrap

import pytest
import sympy as sp

from epipipe import load_study
from epipipe.inputs.model_file import read_model
from epipipe.inputs.text import Remarks
from epipipe.model.model import Bounds
from epipipe.model.symbols import TIME
from epipipe.terminal import show_study

S, I, R, LAMBDA, BETA, GAMMA, MU = sp.symbols("S I R Lambda beta gamma mu", real=True)  # noqa: E741
FORCE = BETA * I / (S + I + R)
SIR = [LAMBDA - FORCE * S - MU * S, FORCE * S - (GAMMA + MU) * I, GAMMA * I - MU * R]

BLOCKS = {
    "align": r"""
        \begin{subequations}\label{eq:model}
        \begin{align}  % the model
        \frac{\mathrm{d}S(t)}{\mathrm{d}t} &= \Lambda - \beta\frac{S(t)I(t)}{N(t)} - \mu S(t), \label{s}\\[2pt]
        \dfrac{d}{dt}I
          &= \frac{\beta SI}
                  {N} \nonumber \\ &\quad - \left(\gamma + \mu\right) I, \\
        \dot{R} &= \gamma I - \mu R, \tag{2.1}
        \end{align}
        \end{subequations}
        where $N(t) = S + I + R$.""",
    "array": r"""
        \[ \left\{ \begin{array}{rcl} S' & = & \Lambda - \lambda S - \mu S \\ I'(t) & = & \lambda S - (\gamma+\mu)I \\
        R^{\prime} & = & \gamma I - \mu R \end{array} \right. \quad (1) \]
        $$\lambda = \frac{\beta I}{N}, \qquad N = S+I+R, S(0) \geq 0$$""",
    "dollars": r"""
        $$\frac{dS}{dt} = \Lambda - f(S, I) - \mu S \quad (1)$$

        $$\frac{dI}{dt} = f(S,I) - (\gamma + \mu)I \quad (2)$$
        $$\frac{dR}{dt} = \gamma I - \mu R \quad \text{and} \quad f(x, y) = \frac{\beta xy}{x + y + R}$$""",
    "matrix": r"""
        \frac{d}{dt}\begin{pmatrix} S \\ I \\ R \end{pmatrix} =
        \begin{bmatrix} -\mu & 0 & 0 \\ 0 & -\gamma - \mu & 0 \\ 0 & \gamma & -\mu \end{bmatrix}
        \begin{bmatrix} S \\ I \\ R \end{bmatrix}
        - \begin{bmatrix} \beta SI/N - \Lambda \\ -\beta SI/N \\ 0 \end{bmatrix},
        \quad N = S + I + R""",
    "converted": r"""
        {\textstyle {\left\{ \begin{array}{l} {\frac{{dS}}{{dt}} = \Lambda - \beta SI/N - \mu S,} \\
        {I' = \beta SI/N - (\gamma + \mu)I,} \\ R' = \gamma I - \mu R, \\ N = S + I + R. \end{array}\right. }}""",
    "pdf": """
        ⎧ 𝑑𝑑𝑆𝑆/𝑑𝑑𝑡𝑡 = Λ − 𝛽𝛽𝑆𝑆𝐼𝐼/𝑁𝑁 − 𝜇𝜇𝑆𝑆
        dI
        dt = \uf062SI/N \uf02d (γ + μ)I
        ˙R = γI − μR, N = S + I + R""",
    "word": """
        {█(ⅆ𝑆/ⅆ𝑡&=Λ−𝛽 𝐼/𝑁 𝑆−𝜇𝑆#(1)@(ⅆ𝐼(𝑡))/ⅆ𝑡&=𝛽𝑆𝐼/𝑁−(𝛾+𝜇)𝐼@𝑅 ̇=𝛾𝐼−𝜇𝑅)┤
        𝑁=𝑆+𝐼+𝑅""",
    "word in plain letters": """
        dS/dt=Λ-β I/(S+I+R) S-μS
        dI/dt=β I/N S-(γ+μ)I
        dR/dt=γI-μR
        N=S+I+R""",
    "eqnarray": r"""
        \begin{eqnarray*}
        \dv{S}{t} & = & \Lambda - \beta S\,I/N - \mu{}S, & t > 0 \\
        \frac{{\rm d}I}{{\rm d}t} & = & \beta \cdot S \cdot I/N -{} \\ && (\gamma+\mu) I \;, \\
        \frac{\partial R}{\partial t} & = & \gamma I - \mu R \\ N & = & S + I + R
        \end{eqnarray*}""",
    "r on one line": """
        with(as.list(c(y, p)), { N <- S + I + R; dS.dt <- Lambda - beta*S*I/N - mu*S
        dI.dt <- beta*S*I/N - (gamma + mu)*I; dR.dt <- gamma*I - mu*R; out <- c(dS.dt, dI.dt, dR.dt); list(out) })""",
    "text": """
        (1) dS/dt = Λ − βSI/N
              − μS,
        dI/dt = βSI/N − (γ + μ)I   (2.2)   dR/dt = γI − μR
        dengan N = S + I + R
        dN/dt = dS/dt + dI/dt + dR/dt = Λ − μN""",
    "maple": """
        > restart; with(DEtools):
        > N := S(t) + I(t) + R(t): f := x -> beta*x/N;
        > sys := {diff(S(t), t) = Lambda - f(I(t))*S(t) - mu*S(t),
            D(I)(t) = f(I(t))*S(t) - (gamma + mu)*I(t), diff(R(t),t) = gamma*I(t) - mu*R(t)};""",
    "r": """
        sir <- function(time, state, parms) {
          with(as.list(c(state, parms)), {
            N <- sum(state)
            force.inf <- parms["beta"] * I / N  # per susceptible
            dS <- Lambda - force.inf * S -
              mu * S
            dI = force.inf * S - (gamma + mu) * I
            dR <- Lambda - mu * N - dS - dI
            return(list(c(dS, dI, dR), force = force.inf))
          })
        }""",
    "r by position": """
        S <- y[1]; I <- y[2]; R <- y[3]
        b <- p$beta
        list(c(Lambda - b*S*I/(S + I + R) - mu*S,
               b*S*I/(S + I + R) - (gamma + mu)*I, gamma*I - mu*R))""",
    "r named by its rates": """
        N <- sum(S, I, R)
        dS <- Lambda - beta*y[1]*y[2]/N - mu*y[1]
        dI <- beta*y[1]*y[2]/N - (gamma + mu)*y[2]
        dR <- gamma*y[2] - mu*y[3]
        list (c (dS, dI, dR))
        out <- ode(y = start, times = days, func = sir, parms = values)""",
    "python with a helper": """
        def force(x, n):
            return beta*x/n
        @njit
        def rhs(t, y):
            S, I, R = y
            Y[0] = Lambda - force(I, S + I + R)*S - mu*S
            Y[1] = force(I, S + I + R)*S - (gamma + mu)*I
            Y[2] = gamma*I - mu*R
            return Y""",
    "matlab": """
        function dydt = sir(t, y, p)
        % states
        S = y(1); I = y(2); R = y(3);
        beta = p(1);
        f = @(x) beta.*x./(S + I + R);
        dydt = zeros(3,1);
        dydt(1) = Lambda - f(I)*S ...
                  - p.mu*y(1);   % susceptible
        dydt(2) = f(I)*S - (gamma + mu)*I % infectious
        dydt(3,1) = gamma*I - mu*R;
        end""",
    "matlab handle": """
        N = y(1) + y(2) + y(3);
        f = @(t, y) [Lambda - beta*y(1)*y(2)/N - mu*y(1);
                     beta*y(1)*y(2)/N - (gamma + mu)*y(2)
                     gamma*y(2) - mu*y(3)];""",
    "matlab symbolic": """
        syms S(t) I(t) R(t)
        ode1 = diff(S,t) == Lambda - beta*S*I/(S + I + R) - mu*S;
        ode2 = diff(I) == beta*S*I/(S + I + R) - (gamma + mu)*I;
        ode3 = diff(R,t) == gamma*I - mu*R;
        odes = [ode1; ode2; ode3];""",
    "python": '''
        def deriv(y, t, Lambda,
                  beta, gamma, mu):
            """The model."""
            S, I, R = y
            N = S + I + R
            dSdt = (Lambda - beta * S * I / N
                    - mu * S)
            dI_dt = beta * S * I * N**-1 \\
                - (gamma + params['mu']) * I
            dRdt = gamma * I - mu * R
            return np.array([dSdt, dI_dt, dRdt])''',
    "python by position": """
        def rhs(t, y):
            S, I, R = y[0], y[1], y[2]
            return [
                Lambda - beta*S*I/(S + I + R) - mu*S,
                beta*S*I/(S + I + R)
                - (gamma + mu)*I,
                gamma*I - mu*R,
            ]""",
}


def read(tmp_path, text, rows="Lambda beta gamma mu"):
    path, remarks = tmp_path / "model.yaml", Remarks()
    path.write_text(text, encoding="utf-8")
    file, model = read_model(path, dict.fromkeys(rows.split(), Bounds()), remarks)
    return file.reading, model, remarks


def pasted(block, opening="equations: |", indent="  "):
    return f"{opening}\n{textwrap.indent(textwrap.dedent(block).strip(), indent)}\ninfected: []\n"


def assert_sir(model):
    named = dict(zip(model.compartments, (S, I, R), strict=True))
    assert [
        sp.cancel(rate.xreplace(named) - right) for rate, right in zip(model.equations.values(), SIR, strict=True)
    ] == [0] * 3


@pytest.mark.parametrize("source", BLOCKS)
def test_a_pasted_block_is_the_model(tmp_path, source):
    reading, model, remarks = read(tmp_path, pasted(BLOCKS[source]))
    assert (remarks.faults, reading.findings) == ([], [])
    assert_sir(model)
    assert [name.name for name in model.compartments] == (["y1", "y2", "y3"] if "handle" in source else ["S", "I", "R"])


@pytest.mark.parametrize("source", ["align", "r", "python", "maple", "word"])
@pytest.mark.parametrize(("opening", "indent"), [("equations:", "  "), ("equations: >", "\t"), ("equations: |", "")])
def test_a_block_needs_no_yaml_skill(tmp_path, source, opening, indent):
    _, model, remarks = read(tmp_path, pasted(BLOCKS[source], opening, indent))
    assert remarks.faults == []
    assert_sir(model)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("dS = -beta*S\n\ndI = bta*S", 'line 4: "bta" is not'),
        ("dS = -beta*S\nif t > 3:\n  dS = 0", "line 3: .if t > 3:. is not an equation"),
        ("dS = -beta*S\ndS += mu", "line 3: .* is not an equation"),
        ("x = mu\nx = 2*x\ndS = -x*S", "line 3: x is already"),
        ("dS <- -beta*S\n  - mu*S", "R would end"),
        ("dS/dt = Lambda -\n - mu S", "minus sign ends one line"),
        ("dS = -beta*S*(t % 365)", "cannot stand"),
        ("dS = -beta*S * t % mu", "cannot stand"),
        ("dS/dt = -beta S\nS(0) = 990", r"line 3: .* row S\(0\)"),
        ("dS/dt = -beta S (2.1)", "number or a factor"),
        ("dS/dt = -beta S\ndI/dt = -dS/dt", "derivative cannot"),
        ("S, I = y\ndS = -beta*S\ndI = beta*S\nreturn dI, dS", "order"),
        ("dS = -beta*S\ndI = beta*S\nreturn dS/2, dI", "more than the names"),
        ("return [-beta*S, beta*S]", "which compartment"),
        (r"\frac{d^2S}{dt^2} = -\beta S", "not an equation"),
        ("beta = 0.3\ndS = -beta*S", "also a row"),
        ("x = 1", "no equation"),
        ("if t > 3:\n  b = mu\nelse:\n  c = mu\ndS = -b*S", "is not an equation"),
        ("p <- c(beta = 0.3, mu = 1)\ndS <- -beta*S", "belong in the parameter table"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(tmp_path, block, words):
    assert re.search(words, "\n".join(read(tmp_path, pasted(block))[2].faults))


@pytest.mark.parametrize(
    "block",
    [
        r"\dot S = -b(t) S \\ b(t) = \begin{cases} \beta, & t \le 10 \\ \mu & \text{otherwise} \end{cases}",
        "b = beta if t <= 10 else mu\ndS = -b*S",
        "b <- if (t <= 10) beta else mu\ndS <- -b*S",
        "if (t < 5) {b <- 0} else if (t <= 10) {\n  b <- beta\n} else {\n  b <- mu\n}\ndS <- -b*S",
        "if t <= 10\n  b = beta;\nelse\n  b = mu;\nend\ndS = -b*S;",
        "if t > 10:\n  b = mu\nelse:\n  b = beta\ndS = -b*S",
    ],
)
def test_a_value_by_cases_is_piecewise(tmp_path, block):
    rate = read(tmp_path, pasted(block))[1].equations[S]
    (time,) = rate.free_symbols - {S, BETA, MU}
    assert (rate.subs(time, 10), rate.subs(time, 11)) == (-BETA * S, -MU * S)


def test_a_total_whose_equation_is_not_the_sum_is_a_finding(tmp_path):
    text = "equations:\n  S: Λ - βSI - μS\n  I: {βS - γ - μ} I\n  N: Λ - μN\ndefinitions: {N: S + I}\ninfected: [I]\n"
    reading, model, _ = read(tmp_path, text)
    assert model.compartments == (S, I)
    assert [finding.code for finding in reading.findings] == ["total_mismatch"]
    assert "is -gamma*I." in reading.findings[0].message


def test_names_with_indices_need_no_quotes_in_a_list(tmp_path):
    _, model, _ = read(tmp_path, "equations:\n  E_{h}: -μ E_h\n  I[v]: -μ I_v\ninfected: [E_{h}, I[v]]\n")
    assert [name.name for name in model.infected] == ["E_h", "I_v"]


def test_a_compartment_keeps_its_star_on_the_left(tmp_path):
    _, model, _ = read(tmp_path, pasted("dT*/dt = β T* - μ\ndV/dt = T* - μV"))
    assert model.equations[sp.Symbol("T_star", real=True)] == BETA * sp.Symbol("T_star", real=True) - MU


def test_a_returned_counter_is_a_compartment_and_a_primed_rate_is_not(tmp_path):
    block = "beta_prime <- beta/2\ndS <- -beta_prime*S\ndcases <- beta_prime*S\nlist(c(dS, dcases))"
    equations = read(tmp_path, pasted(block))[1].equations
    assert {name.name: rate for name, rate in equations.items()} == {"S": -BETA * S / 2, "cases": BETA * S / 2}


def test_the_two_forms_of_phi_are_one_row_only_where_one_is_typed(tmp_path):
    assert read(tmp_path, pasted(r"S' = -\phi S"), "varphi")[2].faults == []
    assert "both φ and ϕ" in read(tmp_path, pasted(r"S' = \varphi - \phi S"), "varphi")[2].faults[0]


def test_the_reading_has_each_line_as_typed_and_as_read(tmp_path):
    reading, _, remarks = read(tmp_path, "title: x\n" + pasted("dS/dt = Λ − βSI    (1)\ndI/dt = βSI − 0.35I"))
    assert [(line.line, line.left, line.read) for line in reading.lines] == [
        (3, "dS/dt", "Lambda - beta*S*I"),
        (4, "dI/dt", "beta*S*I - 0.35*I"),
    ]
    assert "line 3: (1) was read as the equation's number" in remarks.notices[0]


def test_show_prints_the_reading_and_the_findings(tmp_path, capsys):
    (tmp_path / "model.yaml").write_text(
        pasted("S' = Λ − βSI − μS\nI' = βSI − γI\nN = S + I\nN' = Λ").replace("[]", "[I]")
    )
    (tmp_path / "parameters.csv").write_text("symbol,value\nLambda,10\nbeta,0.001\ngamma,0.1\nmu,0.01\n")
    assert show_study(load_study(tmp_path), tmp_path, as_json=False) == 0
    said = capsys.readouterr().out
    assert "dS/dt = Lambda - beta*S*I - mu*S" in said
    assert "Finding (total_mismatch)" in said


@pytest.mark.parametrize(
    ("block", "rate"),
    [
        ("ⅆS/ⅆt=-〖βS〗^2", -BETA * S**2),
        ("ⅆS/ⅆt=-β/μ  S", -BETA * S / MU),
        ("dS/dt = Λ - S.beta - (γ + μ).S", LAMBDA - S * BETA - (GAMMA + MU) * S),
        (r"\dot S = \Lambda {\color{red} - \mu S}", LAMBDA - MU * S),
        (r"\dot S = -\underbrace{\beta + \gamma}_{\text{lost}}", GAMMA - BETA),
        (r"\frac{\dd S}{\dd t} &= -\mu S && \text{(susceptible)}", -MU * S),
        (r"D_t S = -\mu S = f_1(S)", -MU * S),
        (r"\begin{empheq}[left=\empheqlbrace]{align} \overset{\cdot}{S} &= -\mu S \end{empheq}", -MU * S),
        ("local gamma;\neq1 := diff(S(t), t) = -`gamma`*S(t);\neq2 := D(R)(t) = 0;\nsys := {eq1, eq2};", -GAMMA * S),
        ("dS <- -mu*time*S", -MU * TIME * S),
        ("dS = -mu*S % mu is the rate", -MU * S),
    ],
)
def test_a_block_means_what_it_prints(tmp_path, block, rate):
    assert read(tmp_path, pasted(block))[1].equations[S] == rate


def test_an_index_on_a_group_belongs_to_its_last_letter(tmp_path):
    for block in (
        "〖dS〗_h/dt=-〖βS〗_h",
        r"\frac{{dS}_{h}}{dt} = -{\beta S}_{h}",
        r"S'_h = -\beta S_h",
        r"\dot S^h = -\beta S^h",
    ):
        assert str(read(tmp_path, pasted(block))[1].equations) == "{S_h: -S_h*beta}"


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("ⅆS/ⅆt=-βS/μ (2.1)", "number or a factor"),
        ("dS/dt = -0·5 S", "Write 0.5 or"),
        ("b = mu.beta\ndS = -b*S", '"mu_beta" is not'),
    ],
)
def test_a_sign_with_two_readings_is_refused(tmp_path, block, words):
    assert words in read(tmp_path, pasted(block))[2].faults[0]


def test_b_times_eta_is_not_beta(tmp_path):
    model = read(tmp_path, pasted("dS/dt = β - bηS"), "b eta beta")[1]
    assert str(model.equations[S]) == "-S*b*eta + beta"
