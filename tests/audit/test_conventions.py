from auditing import assert_verdicts, judged
from zoo import ZOO, Specimen

HOST_AND_VECTOR = Specimen(
    "S: A - bh*S*Y - mu*S; I: bh*S*Y - (gamma + mu)*I; X: B - bv*X*I - d*X; Y: bv*X*I - d*Y",
    "I, Y",
    "A=10 mu=0.01 bh=0.0002 gamma=0.09 B=100 d=0.1 bv=0.0002",
)
SQUARE = "bh*bv*A*B/(mu*d^2*(gamma + mu))"


def test_a_power_of_r0_and_what_follows_from_it():
    entries = assert_verdicts(
        HOST_AND_VECTOR,
        {
            f"R0 = {SQUARE}": "equivalent",
            f"R0 = {SQUARE} here": "equivalent",
            f"R0 = 1.1*{SQUARE}": "refuted",
            "R0 = 4.00 here": "equivalent",
            "R0 = 4.40 here": "refuted",
            "sensitivity(bh) = 0.5": "confirmed",
            "sensitivity(bh) = 1": "equivalent",
            "sensitivity(bh) = 2": "refuted",
            "sensitivity(gamma) = -gamma/(gamma + mu)": "equivalent",
            "sensitivity(gamma) = -0.900 here": "equivalent",
            "sensitivity(gamma) = positive": "refuted",
            "endemic.Y = mu*(R0 - 1)/(bh*(1 + bv*A/(d*(gamma + mu))))": "equivalent",
        },
    )
    assert "square" in entries[f"R0 = {SQUARE}"]["explanation"]
    assert "square" in entries["R0 = 4.00 here"]["explanation"]


def test_the_indices_of_the_square_need_a_reason():
    assert_verdicts(HOST_AND_VECTOR, {"sensitivity(bh) = 1": "equivalent", "R0 = 4.0 here": "equivalent"})
    assert_verdicts(HOST_AND_VECTOR, {f"R0 = sqrt({SQUARE})": "confirmed", "sensitivity(bh) = 1": "refuted"})
    assert_verdicts(ZOO["sir"], {"sensitivity(beta) = 2": "refuted", "R0 = 2.0 here": "refuted"})


def test_shedding_counted_as_new_infection():
    # With shedding in F, the matrix is [[a, .], [., 0]] with the cycle b. Here a = 5/11 and b = 50/33.
    a, b = "bh*L/(mu*(gamma + mu))", "be*xi*L/(K*delta*mu*(gamma + mu))"
    stated = f"R0 = ({a} + sqrt(({a})^2 + 4*{b}))/2"
    root = (5 / 11 + (25 / 121 + 200 / 33) ** 0.5) / 2
    index = 50 / 33 / (root * (2 * root - 5 / 11))
    entries = assert_verdicts(ZOO["cholera"], {stated: "equivalent", f"R0 = {a} + 2*{b}": "refuted"})
    assert "split also counts xi*I" in entries[stated]["explanation"].replace("I*xi", "xi*I")
    numbers = {f"R0 = {root:.2f} here": "equivalent", f"sensitivity(xi) = {index:.4f} here": "equivalent"}
    assert_verdicts(ZOO["cholera"], numbers | {"R0 = 1.7 here": "refuted"})


def test_infected_births_on_either_side():
    specimen = Specimen(
        "S: A - beta*S*I - mu*S; I: beta*S*I + p*mu*I - (gamma + mu)*I", "I", "A=1 beta=0.01 mu=0.1 p=0.5 gamma=0.2"
    )
    in_new, in_transitions = "R0 = (beta*A/mu + p*mu)/(gamma + mu)", "R0 = beta*A/(mu*(gamma + mu - p*mu))"
    assert sorted(entry["verdict"] for entry in judged(specimen, in_new, in_transitions)) == ["confirmed", "equivalent"]


def test_a_formula_that_only_crosses_one_with_ours():
    stated = "R0 = (beta*L/mu + gamma)/(2*gamma + mu)"
    entries = assert_verdicts(ZOO["sir"], {stated: "equivalent", "R0 = (beta*L/mu + gamma)/(gamma + mu)": "refuted"})
    assert "cross 1" in entries[stated]["explanation"]
    water = "R0 = (L/mu*(bh + be*xi/(K*delta)) - gamma)/mu"
    assert_verdicts(ZOO["cholera"], {water: "equivalent"})


def test_a_threshold_that_was_not_proved_is_not_refuted():
    assert_verdicts(ZOO["sir"], {"R0 = exp(beta*L/mu - gamma - mu)": "undecidable"})


def test_the_type_reproduction_number_but_not_one_strain_of_two():
    k = "L/(mu*(g + mu))"
    typed = f"R0 = a*{k} + b*c*({k})^2/(1 - d*{k})"
    assert_verdicts(ZOO["two_groups"], {typed: "equivalent", f"R0 = (a + d)*{k}": "refuted"})
    one, other = "b1*S/(g1 + mu)", "b2*S/(g2 + mu)"
    claims = {f"R0 = {one}": "refuted", f"R0 = max(({one})^2, ({other})^2)": "equivalent", "R0 = 2.273 here": "refuted"}
    assert_verdicts(ZOO["two_strains"], claims)


def test_a_general_formula_is_no_threshold_in_a_special_case():
    equations = "S: L - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I - c*b*I/(b + I)"
    no_beds = Specimen(equations, "I", "L=10 mu=0.01 beta=0.0003 gamma=0.09 c=0.4 b=0")
    formula = "R0 = beta*L/(mu*(gamma + mu + c))"
    assert_verdicts(no_beds, {formula: "confirmed", f"{formula} here": "refuted", "R0 = 3.00 here": "confirmed"})


def test_a_sign_is_judged_where_r0_exists():
    proliferating = Specimen(
        "T: s - d*T - k*T*V; I: k*T*V + r*I - a*I; V: p*I - c*V", "I, V", "s=10 d=0.01 k=0.0001 r=0.1 a=0.5 p=100 c=5"
    )
    assert_verdicts(proliferating, {"R0 = r/a + k*p*s/(d*c*a)": "equivalent", "sensitivity(a) = negative": "confirmed"})


def test_a_survival_factor_under_a_root_cancels():
    ross = Specimen("x: a*y*(1 - x) - r*x; y: c*x*(exp(-g*n) - y) - g*y", "x, y", "a=1.5 c=0.15 r=0.01 g=0.1 n=10")
    assert_verdicts(ross, {"endemic.x = (R0^2 - 1)/(R0^2 + c/g)": "confirmed"})
