"""Feed a reader damaged input: python tests/fuzz.py expression|block|paper [SECONDS] [SEED].

An input fails if it raises anything but our own errors, or takes over 10 s of CPU or 2 GB. Each is saved, and named.
"""

import contextlib
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

from epipipe.inputs.model_file import read_model
from epipipe.inputs.text import Remarks
from epipipe.model.errors import EpipipeError, ExpressionError
from epipipe.model.model import Bounds
from epipipe.model.parser import parse_in
from epipipe.stages.import_paper import import_paper

TESTS = Path(__file__).parent
sys.path += [str(TESTS / "inputs"), str(TESTS / "model")]

import test_notation  # noqa: E402
import test_pasted  # noqa: E402

SECONDS_EACH = 10
BYTES = 2_000_000_000
WORDS = r"""
\frac \left( \right) \sqrt \tilde \begin{cases} \end{cases} \begin{align} \end{align} \\ $$ \tag{1} \over
\text{ \dot \begin{tabular}{ll} \end{tabular} \multicolumn{2}{c}{ \newcommand{\x}{\x\x} <table> <tr> <td>
exp( log( max( piecewise( f( T(I) (t) (0) (2.1) ^* e^ 1e300 9^9 1/0 := <- ... dS/dt y(1) dy[0] return
"""
PIECES = [
    *"abeSIRNtdβμ𝛽ⅆ+-−*/^_()[]{},.;:'=<>&|#%$@~!\\\"0129²₁̃█┤√… \t\n",
    *WORDS.split(),
    *["   ", "\n\n", " = ", "diff(S(t), t)", "N = S + I", "list(c(", "0,5", "1.234", "| ", "lambda x: "],
]


def cases_of(test):
    return [text for text, _ in test.pytestmark[0].args[1]]


def damaged(seeds, generator):
    text = generator.choice(seeds)
    for _ in range(generator.choice([1, 1, 2, 3, 5, 12])):
        start = generator.randint(0, len(text))
        end = min(start + generator.choice([0, 1, 1, 3, 10, 60]), len(text))
        other = generator.choice(seeds)
        cut = generator.randint(0, len(other))
        piece = generator.choice([*generator.choices(PIECES, k=3), "", text[start:end] * 2, other[cut : cut + 40]])
        if generator.random() < 0.02:
            piece *= generator.choice([50, 200, 3000])
        text = text[:start] + piece + text[end:]
    return text


def expression(text, folder):
    parse_in(text, test_notation.SCOPE)


def block(text, folder):
    (folder / "model.yaml").write_text(f"equations: |\n{text}\ninfected: []\n", encoding="utf-8")
    read_model(folder / "model.yaml", dict.fromkeys(["Lambda", "beta", "gamma", "mu"], Bounds()), Remarks())


def paper(text, folder):
    file = folder / ("paper.tex" if "documentclass" in text else "paper.md")
    file.write_text(text, encoding="utf-8")
    with tempfile.TemporaryDirectory(dir=folder) as home:
        import_paper(file, Path(home) / "study", 1)


READERS = {
    "expression": (expression, cases_of(test_notation.test_reads) + cases_of(test_notation.test_refuses)),
    "block": (block, list(test_pasted.BLOCKS.values())),
    "paper": (paper, [path.read_text(encoding="utf-8") for path in sorted((TESTS / "inputs/papers").iterdir())]),
}


class Hang(BaseException):
    pass


def _hang(*_):
    raise Hang


def main(name, seconds="600", seed="0"):
    read, seeds = READERS[name]
    generator, folder = random.Random(int(seed)), Path(tempfile.mkdtemp(prefix="fuzz-"))
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    signal.signal(signal.SIGVTALRM, _hang)
    end, count, slowest, failures = time.monotonic() + float(seconds), 0, 0.0, set()
    while time.monotonic() < end:
        text, started = damaged(seeds, generator), time.process_time()
        count += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS_EACH)
        try:
            with contextlib.suppress(EpipipeError, ExpressionError):
                read(text, folder)
        except (Exception, Hang) as error:
            ours = [frame for frame in traceback.extract_tb(error.__traceback__) if "epipipe" in frame.filename]
            kind = f"{type(error).__name__} at {ours[-1].filename}:{ours[-1].lineno}"
            if kind not in failures:
                failures.add(kind)
                (folder / f"{count}.txt").write_text(text, encoding="utf-8")
                print(f"{kind}: {folder / f'{count}.txt'}", flush=True)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        slowest = max(slowest, time.process_time() - started)
    print(
        f"{name}: {count} inputs in {time.process_time():.0f} s of CPU, slowest {slowest:.2f} s, {len(failures)} failed"
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
