"""Models of every kind that the analysis must handle, each with its R0 worked out by hand."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Specimen:
    """`equations` and `values` are separated by semicolons and spaces. `r0` is in the values' names."""

    equations: str
    infected: str
    values: str
    r0: str = ""
    extra: str = ""

    def write(self, folder, study="", claims=""):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        lines = "".join(f"  {equation.strip()}\n" for equation in self.equations.split(";"))
        key = "flows" if "->" in self.equations else "equations"
        model = f"{key}:\n{lines}infected: [{self.infected}]\n{self.extra}\n"
        table = "symbol,value\n" + "".join(f"{pair.replace('=', ',')}\n" for pair in self.values.split())
        for name, text in {
            "model.yaml": model,
            "parameters.csv": table,
            "study.yaml": study,
            "claims.yaml": claims,
        }.items():
            if text:
                (folder / name).write_text(text, encoding="utf-8")
        return folder


def age_groups(count):
    """SEIAR in each group, with a full contact matrix."""
    groups = range(1, count + 1)
    equations, values, definitions = [], ["mu=0.001 sigma=0.25 gamma=0.2 p=0.6 q=0.5"], []
    for i in groups:
        definitions.append(f"N{i}: S{i} + E{i} + I{i} + A{i} + R{i}")
        definitions.append(f"force{i}: " + " + ".join(f"c{i}_{j}*(I{j} + q*A{j})/N{j}" for j in groups))
        equations += [
            f"S{i}: B{i} - force{i}*S{i} - mu*S{i}",
            f"E{i}: force{i}*S{i} - (sigma + mu)*E{i}",
            f"I{i}: p*sigma*E{i} - (gamma + mu)*I{i}",
            f"A{i}: (1 - p)*sigma*E{i} - (gamma + mu)*A{i}",
            f"R{i}: gamma*(I{i} + A{i}) - mu*R{i}",
        ]
        values += [f"B{i}={10 + i}", *(f"c{i}_{j}={contact(i, j)}" for j in groups)]
    infected = ", ".join(f"{name}{i}" for i in groups for name in "EIA")
    extra = "definitions:\n" + "".join(f"  {line}\n" for line in definitions)
    return Specimen(";".join(equations), infected, " ".join(values), extra=extra)


def contact(i, j):
    return round(0.3 / (1 + abs(i - j)) ** 2 + 0.002 * i, 4)


def stages(count):
    """Infectious stages in a row, each of which can fall back to the one before."""
    force = " + ".join(f"b{i}*I{i}" for i in range(1, count + 1))
    equations, values = [f"S: L - ({force})*S - mu*S"], ["L=10 mu=0.02"]
    for i in range(1, count + 1):
        gain = f"g{i - 1}*I{i - 1}" if i > 1 else f"({force})*S"
        gain += f" + a{i + 1}*I{i + 1}" * (i < count)
        equations.append(f"I{i}: {gain} - (mu + g{i}{f' + a{i}' * (i > 1)})*I{i}")
        values.append(f"b{i}={i}e-4 g{i}={i}/10" + f" a{i}=0.1" * (i > 1))
    infected = ", ".join(f"I{i}" for i in range(1, count + 1))
    return Specimen(";".join([*equations, f"R: g{count}*I{count} - mu*R"]), infected, " ".join(values))


_SIR = "L=10 beta=0.001 mu=0.02 gamma=0.1"
_START = "S(0)=990 I(0)=10 R(0)=0"
ZOO = {
    "sir": Specimen(
        "S: L - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I; R: gamma*I - mu*R", "I", _SIR, "beta*L/mu/(gamma + mu)"
    ),
    "logistic_sis": Specimen("I: (beta - gamma)*I - beta*I^2/N", "I", "beta=0.3 gamma=0.1 N=1000", "beta/gamma"),
    "net_rate_in_brackets": Specimen(
        "S: L - (beta*I + mu)*S; I: (beta*S - gamma - mu)*I; R: gamma*I - mu*R", "I", _SIR, "beta*L/mu/(gamma + mu)"
    ),
    "seir_standard": Specimen(
        "S: L - beta*S*I/N - mu*S; E: beta*S*I/N - (sigma + mu)*E; I: sigma*E - (gamma + d + mu)*I; R: gamma*I - mu*R",
        "E, I",
        "L=10 beta=0.6 mu=0.02 gamma=0.1 sigma=0.3 d=0.05",
        "beta*sigma/(sigma + mu)/(gamma + d + mu)",
        "definitions: {N: S + E + I + R}",
    ),
    "saturated_treatment": Specimen(
        "S: L - beta*S*I/(1 + k*I) - mu*S; I: beta*S*I/(1 + k*I) - (gamma + mu)*I - a*I/(1 + b*I);"
        "R: gamma*I + a*I/(1 + b*I) - mu*R",
        "I",
        _SIR + " k=0.001 a=0.5 b=0.5",
        "beta*L/mu/(gamma + mu + a)",
    ),
    "treatment_class": Specimen(
        "S: L - beta*S*(I + e*T) - mu*S; I: beta*S*(I + e*T) - mu*I - a*I/(1 + b*I); T: a*I/(1 + b*I) - (gamma + mu)*T",
        "I, T",
        _SIR + " a=0.5 b=0.1 e=0.2",
        "beta*L/mu/(mu + a)*(1 + e*a/(gamma + mu))",
    ),
    "media": Specimen(
        "S: L - beta*exp(-m*I)*S*I - mu*S; I: beta*exp(-m*I)*S*I - (gamma + mu)*I; R: gamma*I - mu*R",
        "I",
        _SIR + " m=0.01",
        "beta*L/mu/(gamma + mu)",
    ),
    "quadratic_incidence": Specimen(
        "S: L - beta*S*I^p - mu*S; I: beta*S*I^p - (gamma + mu)*I; R: gamma*I - mu*R", "I", _SIR + " p=2", "0"
    ),
    "closed_sirs": Specimen(
        "S: -beta*S*I + w*R; I: beta*S*I - gamma*I; R: gamma*I - w*R",
        "I",
        "beta=0.0005 gamma=0.2 w=0.01 " + _START,
        "beta*1000/gamma",
    ),
    "closed_with_counter": Specimen(
        "S: -beta*S*I; I: beta*S*I - gamma*I; R: gamma*I; C: beta*S*I",
        "I",
        "beta=0.0005 gamma=0.2 C(0)=10 " + _START,
        "beta*1000/gamma",
    ),
    "open_with_counter": Specimen(
        "S: L - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I; C: beta*S*I; D: mu*(S + I)",
        "I",
        _SIR,
        "beta*L/mu/(gamma + mu)",
    ),
    "births_balance_deaths": Specimen(
        "S: mu*N - beta*S*I/N - (mu + v)*S; I: beta*S*I/N - (gamma + mu)*I; R: gamma*I + v*S - mu*R",
        "I",
        "beta=0.5 gamma=0.1 mu=0.02 v=0.01 " + _START,
        "beta*mu/(mu + v)/(gamma + mu)",
        "definitions: {N: S + I + R}",
    ),
    "births_equal_by_value": Specimen(
        "S: b*N - beta*S*I/N - (mu + v)*S; I: beta*S*I/N - (gamma + mu)*I; R: gamma*I + v*S - mu*R",
        "I",
        "beta=0.5 gamma=0.1 mu=0.02 b=0.02 v=0.01 " + _START,
        "beta*b/(b + v)/(gamma + mu)",
        "definitions: {N: S + I + R}",
    ),
    "closed_with_vaccination": Specimen(
        "S: -beta*S*I - v*S; I: beta*S*I - gamma*I; R: gamma*I + v*S",
        "I",
        "beta=0.0005 gamma=0.2 v=0.01 " + _START,
        "beta*1000/gamma",
    ),
    "closed_two_groups": Specimen(
        "S1: -S1*(a*I1 + b*I2); I1: S1*(a*I1 + b*I2) - g*I1; R1: g*I1;"
        "S2: -S2*(b*I1 + a*I2); I2: S2*(b*I1 + a*I2) - g*I2; R2: g*I2",
        "I1, I2",
        "a=0.002 b=0.001 g=0.2 S1(0)=99 I1(0)=1 R1(0)=0 S2(0)=200 I2(0)=0 R2(0)=0",
        "(300*a + sqrt((100*a)^2 + 80000*b^2))/(2*g)",
    ),
    "imported": Specimen(
        "S: L - beta*S*I - e*S - mu*S; I: beta*S*I + e*S - (gamma + mu)*I; R: gamma*I - mu*R",
        "I",
        _SIR + " e=0.001",
        "beta*L/mu/(gamma + mu)",
    ),
    "two_strains": Specimen(
        "S: L - (b1*I1 + b2*I2 + mu)*S; I1: b1*S*I1 - (g1 + mu)*I1; I2: b2*S*I2 - (g2 + mu)*I2; R: g1*I1 + g2*I2 -"
        " mu*R",
        "I1, I2",
        "L=10 mu=0.02 b1=0.001 b2=0.0008 g1=0.2 g2=0.1",
        "L/mu*max(b1/(g1 + mu), b2/(g2 + mu))",
    ),
    "two_groups": Specimen(
        "S1: L - S1*(a*I1 + b*I2) - mu*S1; I1: S1*(a*I1 + b*I2) - (g + mu)*I1;"
        "S2: L - S2*(c*I1 + d*I2) - mu*S2; I2: S2*(c*I1 + d*I2) - (g + mu)*I2",
        "I1, I2",
        "L=10 mu=0.02 g=0.2 a=0.001 b=0.0002 c=0.0003 d=0.0004",
        "L/mu/(g + mu)*(a + d + sqrt((a - d)^2 + 4*b*c))/2",
    ),
    "dengue": Specimen(
        "Sh: Lh - a*b*Sh*Iv/Nh - mh*Sh; Ih: a*b*Sh*Iv/Nh - (g + d + mh)*Ih; Rh: g*Ih - mh*Rh;"
        "Sv: Lv - a*c*Sv*Ih/Nh - mv*Sv; Ev: a*c*Sv*Ih/Nh - (e + mv)*Ev; Iv: e*Ev - mv*Iv",
        "Ih, Ev, Iv",
        "Lh=1 mh=0.001 g=0.14 d=0.001 Lv=500 mv=0.1 e=0.1 a=0.5 b=0.4 c=0.4",
        "sqrt(a^2*b*c*e*Lv*mh/(Lh*mv^2*(e + mv)*(g + d + mh)))",
        "definitions: {Nh: Sh + Ih + Rh}",
    ),
    "cholera": Specimen(
        "S: L - bh*S*I - be*S*B/(K + B) - mu*S; I: bh*S*I + be*S*B/(K + B) - (gamma + mu)*I; R: gamma*I - mu*R;"
        "B: xi*I - delta*B",
        "I, B",
        "L=10 mu=0.02 gamma=0.2 bh=0.0002 be=0.2 K=1e6 xi=1000 delta=0.3",
        "L/mu/(gamma + mu)*(bh + be*xi/(K*delta))",
    ),
    "leaky_vaccine": Specimen(
        "S: mu - beta*S*I - (mu + phi)*S + gamma*I + theta*V; V: phi*S - sigma*beta*V*I - (mu + theta)*V;"
        "I: beta*(S + sigma*V)*I - (mu + gamma)*I",
        "I",
        "mu=0.01 beta=4 gamma=1 phi=0.5 theta=0.02 sigma=0.15",
        "beta/(mu + gamma)*(mu + theta + sigma*phi)/(mu + theta + phi)",
    ),
    "tuberculosis": Specimen(
        "S: L - beta*S*I/N - mu*S; E: (1 - f)*beta*S*I/N - p*beta*E*I/N - (k + mu)*E;"
        "I: f*beta*S*I/N + p*beta*E*I/N + k*E + w*T - (r + d + mu)*I; T: r*I - (w + mu)*T",
        "E, I, T",
        "L=400 beta=8 mu=0.016 k=0.005 p=0.4 r=2 d=0.1 f=0.05 w=0.005",
        "beta*(f + (1 - f)*k/(k + mu))/(r + d + mu - r*w/(w + mu))",
        "definitions: {N: S + E + I + T}",
    ),
    "logistic": Specimen(
        "S: r*S*(1 - S/K) - beta*S*I; I: beta*S*I - gamma*I", "I", "r=0.1 K=1000 beta=0.001 gamma=0.3", "beta*K/gamma"
    ),
    "allee": Specimen(
        "S: r*S*(1 - S/K)*(S/A - 1) - beta*S*I; I: beta*S*I - gamma*I",
        "I",
        "r=0.01 K=1000 A=100 beta=0.001 gamma=0.7",
        "beta*K/gamma",
    ),
    "ricker_births": Specimen(
        "S: b*N*exp(-a*N) - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I",
        "I",
        "b=0.1 a=0.001 mu=0.02 beta=0.0003 gamma=0.1",
        "beta*log(b/mu)/a/(gamma + mu)",
        "definitions: {N: S + I}",
    ),
    "within_host": Specimen(
        "T: s - d*T - k*T*V; I: k*T*V - delta*I; V: p*I - c*V - k*T*V",
        "I, V",
        "s=1e4 d=0.01 k=2.4e-8 delta=1 p=3000 c=23",
        "k*s/d*p/delta/(c + k*s/d)",
    ),
    "spillover": Specimen(
        "Sb: Lb - bb*Sb*Ib - mb*Sb; Ib: bb*Sb*Ib - (mb + d)*Ib; S: L - beta*S*Ib - mu*S; I: beta*S*Ib - (gamma + mu)*I",
        "Ib, I",
        _SIR + " Lb=100 bb=0.0005 mb=0.1 d=0.1",
        "bb*Lb/mb/(mb + d)",
    ),
    "survival_factor": Specimen(
        "S: L - beta*S*I - mu*S; I: exp(-mu*tau)*beta*S*I - (gamma + mu)*I",
        "I",
        _SIR + " tau=5",
        "exp(-mu*tau)*beta*L/mu/(gamma + mu)",
    ),
    "asymptomatic": Specimen(
        "S: L - beta*S*(I + q*A)/N - (mu + v)*S + w*R; V: v*S - s*beta*V*(I + q*A)/N - mu*V;"
        "E: beta*(S + s*V)*(I + q*A)/N - (sigma + mu)*E; I: p*sigma*E - (g1 + h + mu)*I;"
        "A: (1 - p)*sigma*E - (g2 + mu)*A; H: h*I - (g3 + d + mu)*H; R: g1*I + g2*A + g3*H - (mu + w)*R",
        "E, I, A, H",
        "L=10 beta=0.9 mu=0.01 q=0.5 v=0.01 s=0.3 sigma=0.2 p=0.6 g1=0.1 g2=0.15 g3=0.1 h=0.05 d=0.02 w=0.01",
        "beta*(mu + s*v)/(mu + v)*sigma/(sigma + mu)*(p/(g1 + h + mu) + q*(1 - p)/(g2 + mu))",
        "definitions: {N: S + V + E + I + A + H + R}",
    ),
    "limited_beds": Specimen(
        "S: L - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I - min(r*I, B); R: gamma*I + min(r*I, B) - mu*R",
        "I",
        _SIR + " r=0.5 B=2",
        "beta*L/mu/(gamma + mu + r)",
    ),
}
