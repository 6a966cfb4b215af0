"""Papers as PDF readers, Word and LaTeX packages leave them. Each has one SIR model, written out here."""

import pytest
import sympy as sp

from epipipe.inputs.paper.draft import draft_of
from epipipe.inputs.paper.source import read_paper

SIR = {"S": "L - b*S*I/N - m*S", "I": "b*S*I/N - (g + m)*I", "R": "g*I - m*R"}
PLAIN = "dS/dt = Λ − βSI − μS\ndI/dt = βSI − (γ + μ)I\n\nThese values were taken from earlier studies.\n\n"


def drafted(tmp_path, text, name="paper.txt"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return draft_of(read_paper(tmp_path / name), None)


def equations_of(draft):
    sides = [line.strip().split("/dt: ") for line in draft.model if line.startswith("  d")]
    return {left[1:]: right for left, right in sides}


def values_of(draft):
    return dict(zip(draft.table["symbol"], draft.table["value"], strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "dS\ndt = L − bSI\nN − mS\ndI\ndt\n= bSI\nN\n− (g + m\n)I\ndR\ndt = gI − mR",
        """
        dS        bSI
           = L −       − mS,     (1)
        dt         N
        dI    bSI
           =       − (g + m)I
        dt     N
        dR
           = gI − mR
        dt""",
        "$$S' = L - bSI/N - mS \\\\ I' = bSI/N - (g + m)I$$\n\nJournal of Models 3\n\n$$R' = gI - mR$$",
        "$S' = L -$ $bSI/N$$- mS$ (1)\n\n$I' = bSI/N - (g + m)$I \\(2\\)\n\n$R'$ = $gI$ − mR, where all is known",
        "$$S' = L - bSI/N - mS\\#(1)$$\n\n$I' = bSI/N - (g + m)I$ $R' = gI - mR$ – the recovered",
        "$$R' = gI - mR \\\\ S' = L - bSI/N - mS$$\n\nJournal 3\n\n$$I' = bSI/N - gI - mI = bSI/N - (g + m)I$$",
    ],
)
def test_a_system_in_pieces_is_put_together(tmp_path, text):
    names = {name: sp.Symbol(name) for name in "SIRNLbgm"}
    found = equations_of(drafted(tmp_path, text))
    assert found.keys() == SIR.keys()
    assert {sp.expand(sp.sympify(f"{found[name]} - ({SIR[name]})", names)) for name in SIR} == {0}


@pytest.mark.parametrize(
    "text",
    [
        "dS\ndt = L − bSI\n1 + aI − mS\ndI\ndt = bSI − gI",
        "dS          2\n   = L − bSI\ndt\ndI\n   = bSI − gI\ndt",
        "dS/dt = L − bSI = L − 2bSI\ndI/dt = bSI − gI",
    ],
)
def test_a_piece_that_cannot_be_placed_is_named(tmp_path, text):
    assert any("copied as printed" in line or "was not read" in line for line in drafted(tmp_path, text).to_do)


def test_latex_is_read_as_it_prints(tmp_path):
    text = r"""\begin{align} S' &= -\beta_{HV} S I \\ I' &= -\delta I - {\alpha I}^{2} \end{align}
        \begin{comment} $$S' = 1 \\ I' = 2$$ \end{comment}
        Here $\delta = 0.24~\mathrm{day}^{-1}$."""
    draft = drafted(tmp_path, text, "paper.tex")
    assert equations_of(draft) == {"S": "-beta_HV*S*I", "I": "-delta*I - alpha*I^2"}
    assert values_of(draft) == {"beta_HV": "", "delta": "0.24", "alpha": ""}


@pytest.mark.parametrize(
    "table",
    [
        "Λ Birth rate 10 Assumed\nβ Rate of\ncontact\n0.002 [3]\nγ Recovery rate 0.1 per day\nμ Death rate 0.1 [4]",
        "No\nSymbol\nValue\n1\nΛ\n10\n2\nβ\n0.002\n3\nγ\n0.1\n4\nμ\n0.1",
        "Symbol | Value\nΛ | 10 (5–20)\nβ | $2 \\times 10^{- 3}$\n$\\gamma, \\mu$ | 0.1 d$^{-1}$",
        "Symbol | Value\nΛ, β | 10, 0.002\nγ | \\SI{0.1}{\\per\\day}\\tnote{a}\nμ | 0.1 ± 0.01",
        "No\tParameter\tBaseline (range)\n1\tLahir ( Λ )\t10\n2\tKontak, β\t2 x 10 ⁻³\n3\tγ = μ\t0,1",
        "Simbol\tArti\tNilai\nΛ\tRentan (S)\t10\nβ\tSakit (I)\t0,002\nLaju keluar\nγ\tSembuh\t0,1\nμ\tMati\t0,1",
        "Simbol\tNilai\nΛ β γ μ\t10 0,002 0,1 0,1\n\nTabel 2\nSimbol\tNilai\nγ\t-0,5\nμ\t-1,5",
        "Simbol\tNilai\nΛ β γ μ\t10 0,002 0,1 0,1\n\nTabel 2\nSimbol\tNilai\tR_0\nβ\t1\t500\nγ\t2\t0,1",
        "Diambil nilai Λ sebesar 10, laju kontak (β) = 0,002 dan γ = μ = 0,1. Lalu nilai β sebesar 10% dinaikkan.",
        "We take Λ = 10, β = 0.002, μ = 0.1 and γ = 0.1 in all of the runs.",
    ],
)
def test_a_table_in_pieces_is_put_together(tmp_path, table):
    assert values_of(drafted(tmp_path, PLAIN + table)) == {"Lambda": "10", "beta": "0.002", "mu": "0.1", "gamma": "0.1"}


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("0.09²", ""),
        ("0.09<sup>2</sup>", ""),
        ("0·09", ""),
        ("8 kali 10^-8", ""),
        ("0.09<sup>a</sup>", "0.09"),
        ("1/65×365", ""),
        ("8 x 10-8", "8e-08"),
        ("2. 10^{-3}", "0.002"),
        ("0.5 ^[3]", "0.5"),
        ("1/(70 tahun)", "1/70"),
        ("1/(65.365)", ""),
        ("1/14 = 0,5", ""),
        ("0,5 100", ""),
        ("7 per seribu", ""),
        ("100 jiwa/1000", ""),
        ("0,1 (bebas) 0,5 (endemik)", ""),
        ("0,1 hari dan 2 hari", ""),
        ("$\\mu \\times 10^3$", "1000*mu"),
    ],
)
def test_a_cell_is_read_right_or_left_blank(tmp_path, cell, value):
    assert values_of(drafted(tmp_path, f"{PLAIN}Symbol | Value\nΛ | {cell}\nβ | 1\nγ | 2\nμ | 2"))["Lambda"] == value


def test_a_figure_in_a_description_is_no_value(tmp_path):
    table = "Λ Birth rate 10\nβ Rate for class 2 0.5\nγ Recovery rate 0.1\nμ Death rate 0.2"
    assert values_of(drafted(tmp_path, PLAIN + table)) == {"Lambda": "10", "beta": "", "mu": "0.2", "gamma": "0.1"}


@pytest.mark.parametrize(
    ("name", "text", "symbol"),
    [
        ("a.md", "*dS*/*dt* = −(*μ*<sub>h</sub>)*S*\n\n*dI*/*dt* = *S*", "mu_h*S"),
        ("a.txt", "dSv/dt = −µhSv\ndI/dt = Sv\n\nTable 1\nµh Death rate 0.1", "muh*Sv"),
        ("a.tex", r"\[ \dot S^h = -\mu^h S^h \\ \dot I = S^h \]", "mu_h*S_h"),
        ("a.tex", r"\newcommand{\D}[2][t]{\frac{d#2}{d#1}} \[ \D{S} = -\mu S \\ \D[t]{I} = S \]", "mu*S"),
    ],
)
def test_names_survive_their_typesetting(tmp_path, name, text, symbol):
    assert list(equations_of(drafted(tmp_path, text, name)).values()) == [f"-{symbol}", symbol.partition("*")[2]]


def test_italic_text_with_indices_in_word(tmp_path):
    pypandoc = pytest.importorskip("pypandoc")
    html = "<p><i>dS/dt = −μ</i><sub>h</sub><i>S</i></p><p><i>dI/dt = 2*S</i></p>"
    pypandoc.convert_text(html, "docx", "html", outputfile=tmp_path / "paper.docx")
    assert equations_of(draft_of(read_paper(tmp_path / "paper.docx"), None)) == {"S": "-mu_h*S", "I": "2*S"}


def test_a_scale_in_a_header_is_left_to_do(tmp_path):
    draft = drafted(tmp_path, PLAIN + "Symbol | Value (×10⁻³)\nΛ | 1\nβ | 1\nγ | 2\nμ | 2")
    assert "without the scale" in draft.to_do[0]


def test_an_initial_value_may_be_the_rest_of_the_population(tmp_path):
    text = PLAIN.replace("βSI", "βSI/N") + "The runs start from S(0) = N − I(0), with I(0) = 1."
    assert values_of(drafted(tmp_path, text))["S(0)"].replace(" ", "") in ("N-I(0)", "-I(0)+N")


def test_a_system_that_is_only_written_again_is_one(tmp_path):
    again = r"$$\begin{aligned} S' &= \Lambda - \beta SI - \mu S \\ &= \Lambda - (\beta I + \mu)S \\"
    again += r"I' &= \beta SI - \gamma I - \mu I \end{aligned} \dots\dots (2)$$"
    adjoints = r"$$\dot p = -\frac{\partial H}{\partial S} \\ \dot q = -\frac{\partial H}{\partial I}$$"
    assert list(equations_of(drafted(tmp_path, f"{PLAIN}{again}\n\n{adjoints}"))) == ["S", "I"]


def test_an_equation_for_the_sum_defines_it(tmp_path):
    text = "dS/dt = Λ − βSI/N − μS\ndI/dt = βSI/N − μI\ndN/dt = Λ − μN"
    assert "  N: S + I" in drafted(tmp_path, text).model
    assert "definitions:" not in drafted(tmp_path, text.replace("− μI", "− μI − δI")).model


@pytest.mark.parametrize("piece", ["Journal of Models\n\n$$- \\mu I$$", r"$$\frac{dR}{dT} = \gamma I$$"])
def test_a_piece_after_the_system_is_named(tmp_path, piece):
    draft = drafted(tmp_path, f"$$S' = -\\beta SI \\\\ I' = \\beta SI$$\n\n{piece}")
    assert "was not read" in draft.to_do[-1]


def test_an_abbreviation_of_the_analysis_defines_no_parameter(tmp_path):
    draft = drafted(tmp_path, PLAIN + "Persamaan karakteristiknya memuat\n\n$$\\gamma = \\beta S - \\mu$$")
    assert "gamma" in draft.parameters


def test_an_index_is_kept_beside_its_bare_letter(tmp_path):
    draft = drafted(tmp_path, PLAIN.replace("(γ + μ)", "(γ + μ_t)") + "Symbol | Value\nμ | 1\nγ | 2")
    assert equations_of(draft)["I"] == "beta*S*I - (gamma + mu_t)*I"


def test_a_control_becomes_a_row_and_is_left_to_do(tmp_path):
    draft = drafted(tmp_path, PLAIN.replace("(γ + μ)", "(γ + c(t))"))
    assert equations_of(draft)["I"] == "beta*S*I - (c + gamma)*I"
    assert "c(t) was taken as a constant" in draft.to_do[0]


def test_one_form_of_phi_is_the_other_unless_both_are_used(tmp_path):
    table = "Symbol | Value\nΛ | 1\nφ | 2\nβ | 3\nμ | 4\n"
    assert values_of(drafted(tmp_path, PLAIN.replace("γ", "ϕ") + table))["phi"] == "2"
    values = values_of(drafted(tmp_path, PLAIN.replace("γ", "ϕ + φ") + table + "φ | 5"))
    assert (values["phi"], values["varphi"], values["mu"]) == ("", "", "4")


@pytest.mark.parametrize(
    "text",
    [
        "Simbol\tA\tB\nΛ\t1\t1\nβ\t2\t3\n\nJurnal Sains, tahun ini\n\nγ\t4\t5\nμ\t6\t6",
        "Ambil Λ = 1; β = 2; γ = 4; μ = 6.\n\nLalu ambil Λ = 1; β = 3; γ = 5; μ = 6.",
    ],
)
def test_scenarios_across_a_page_or_in_sentences(tmp_path, text):
    draft = drafted(tmp_path, f"{PLAIN}{text}\n\nNilai awal $S_0 = 9$ dan $I_0 = 1$.")
    assert draft.table["symbol"] == ["Lambda", "beta", "mu", "gamma", "S(0)", "I(0)"]
    assert ["".join(draft.table[label]) for label in draft.scenarios] == ["126491", "136591"]
