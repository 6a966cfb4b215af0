"""Fuzz the readers of cells, tables, times and data: python tests/inputs/fuzz_tables.py [SECONDS] [SEED].

An input must be read or refused with our own error, within the caps on time and memory.
"""

import contextlib
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from epipipe.inputs.cells import split_cell
from epipipe.inputs.numbers import parse_number
from epipipe.inputs.observations import read_observations
from epipipe.inputs.row_formulas import parse_row_formula
from epipipe.inputs.settings import Fit
from epipipe.inputs.study import read_study
from epipipe.inputs.text import Remarks
from epipipe.inputs.units import time_power
from epipipe.model.errors import ExpressionError, InputError

SECONDS_FOR_ONE = 5
MEMORY = 2 << 30
ROWS = ["mu", "N0", "gamma", "d", "I(0)"]
MODEL = "equations: {S: Lambda - beta*S*I - mu*S, I: beta*S*I - (gamma + mu)*I}\ninfected: [I]\n"
PIECES = [
    *"0123456789.,;/*^()[]{}%+-–−±×²⁻¹⁸†ᵃ$\\\"' \t\n#=_eEμβ٣",
    *["10", "1e300", "1e-300", "999999", "0.09", "1.176", "2020", "9999", "0000", "53", "-W", "Mar", "Q", ":", "T"],
    *[" per ", "day", "hari", " years", " juta", " to ", "(assumed)", "[12]", "exp(", "log(", "sqrt(", "min(", "1/"],
    *["piecewise(1, mu < 1, ", "\\frac{", "Lambda", "beta", "S0", "I0", "S(0)", "Total", "NA", *ROWS],
    *["X", "Jumlah", "(1)", "(per year)", " ± ", "-01", "Jan", "\n,"],
]
CELLS = ["0.09 day⁻¹ [12]", "μ*N0", "N0 - I(0)", "1/(70 years)", "0,5 (0,1–0,9)", "8 × 10⁻⁸", "1/7 – 1/14", "90%"]
TABLES = [
    "symbol,value,unit,min,max,other\nN0,1000,,,,5\nΛ,μ*N0,orang/hari\nβ,0.0006 (assumed)\nγ,0.09,1/day,0,1\n"
    "1/μ,70,years,1,99\nS0,N0 - I0\nI0,1\n",
    "Simbol;Nilai;Satuan\nΛ;10;per hari\nβ;0,0006\nγ;1/14 hari\nμ;0,01;per tahun\nS(0);Λ/μ\nI(0);1.000\n",
]
TIMES = [
    "0;1;2.5", "2020-03-01;2020-03-02 06:00;3 Mar 2020", "13/03/20;14/03/20", "2020-11;2020-12;2021-01", "51;52;1",
    "201852;201901;201902", "2020-W53;2021-W01", "November;Desember;Januari", "2005;2006;2007", "Mar-20;Apr-20",
    "2020 Q1;2020 Q2", "Minggu ke-1;Minggu ke-2", "43831;43832", "2019/20;2020/21", "2020.01;2020.02",
    "2020-01-01;2020-02-01;2020-03-01", "30-Dec;31-Dec;1-Jan", "X1.22.20;X1.23.20", "1583020800;1583107200",
    "20-03-30;20-03-31;20-04-01", "2020-03-02;2020-03-09;2020-03-16;2020-03-23",
]  # fmt: skip


def mutated(chance, text, most=3):
    for _ in range(chance.randint(0, most)):
        start = chance.randint(0, len(text))
        piece = chance.choice(PIECES) * chance.choice([0, 1, 1, 1, 1, 1, 2, 60])
        text = text[:start] + piece + text[start + chance.choice([0, 0, 1, 3]) :]
    return text


def cell(chance, folder):
    text = mutated(chance, chance.choice(CELLS), 6)
    yield text
    time_power(text)
    with contextlib.suppress(ExpressionError):
        parse_number(text, chance.choice([".", ",", ""]))
    parse_row_formula(split_cell(text, ROWS).value, ROWS, chance.choice(".,"))


def table(chance, folder):
    text = mutated(chance, chance.choice(TABLES))
    yield text
    (folder / "parameters.csv").write_text(text, encoding="utf-8")
    read_study(folder)


def fit_of(chance, labels, **settings):
    observed = chance.choice(["I", {"incidence": "I"}, {"incidence": "I", "cumulative": True}])
    for key in ("start", "from", "to"):
        if chance.random() < 0.2:
            settings[key] = mutated(chance, chance.choice(labels), 1)
    if chance.random() < 0.1:
        settings["start"] = "2019-12-30"
    likelihood = chance.choice(["normal", "poisson"])
    return Fit.model_validate(
        {"data": "-", "observe": {"A": observed}, "estimate": ["beta"], "likelihood": likelihood} | settings
    )


def read_data(chance, folder, text, fit):
    (folder / "data.csv").write_text(text, encoding="utf-8")
    data = read_observations(folder / "data.csv", fit, chance.choice(["", "day", "week", "month", "year"]), Remarks())
    assert data.times == sorted(data.times)
    assert data.times[0] >= 0
    assert len(data.columns["A"]) == len(data.times)


def times(chance, folder):
    labels = mutated(chance, chance.choice(TIMES)).split(";")
    header = chance.choice(["t", "date", "week", "bulan", "year", "day", "quarter", "week_start", "hours"])
    text = f"{header}\tA\n" + "".join(f"{label}\t{count}\n" for count, label in enumerate(labels))
    fit = fit_of(chance, labels, time=header)
    yield text, vars(fit)
    read_data(chance, folder, text, fit)


def data(chance, folder):
    labels = chance.choice(TIMES).split(";")
    rows = [f"{place},2020,{label},{chance.randint(0, 2000)}\n" for place in "AB" for label in labels]
    text, when = "place,year,t,A\n" + "".join(rows), chance.choice(["t", "t", ["year", "t"]])
    if chance.random() < 0.4:
        text, when = f"place,{','.join(labels)}\nA,1,2,3\nB,4,5,6\n", "header"
    choice = chance.choice([{}, {"where": {"place": "A"}}, {"where": {"place": ["A", "B"]}}, {"sum_over": "place"}])
    text, fit = mutated(chance, text), fit_of(chance, labels, time=when, **choice)
    yield text, vars(fit)
    read_data(chance, folder, text, fit)


READERS = [cell, table, times, data]


def fuzz(reader, chance, folder):
    """The input and its traceback, if it gives one."""
    steps = reader(chance, folder)
    given = next(steps)
    try:
        next(steps, None)
    except InputError:
        return None
    except Exception as error:
        if not (reader is cell and isinstance(error, ExpressionError)):
            return given, traceback.format_exc(limit=-3)
    return None


def main(seconds=600, seed=1):
    import resource

    def hung(*_):
        raise TimeoutError(f"over {SECONDS_FOR_ONE} s of CPU")

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, hung)
    chance, counts, spent, failures = random.Random(seed), Counter(), Counter(), set()
    end = time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.yaml").write_text(MODEL, encoding="utf-8")
        while time.monotonic() < end:
            reader, start = min(READERS, key=spent.__getitem__), time.process_time()
            signal.setitimer(signal.ITIMER_PROF, SECONDS_FOR_ONE)
            failure = fuzz(reader, chance, Path(folder))
            counts[reader] += 1
            spent[reader] += time.process_time() - start
            if failure and (where := tuple(failure[1].splitlines()[:-1])) not in failures:
                failures.add(where)
                print(f"{reader.__name__}: {failure[0]!r}\n{failure[1]}", flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    for reader in READERS:
        print(f"{reader.__name__}: {counts[reader]:,} inputs in {spent[reader]:.0f} s of CPU")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
