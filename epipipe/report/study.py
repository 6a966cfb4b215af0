"""A study's report: the answer first, then the analysis in the order of a paper."""

from collections.abc import Iterator, Sequence

from epipipe.report import setting
from epipipe.report.answer import answer
from epipipe.report.checks import checks
from epipipe.report.claims import claims
from epipipe.report.control import optimal_control
from epipipe.report.document import Block, Document, Link
from epipipe.report.equilibria import equilibria
from epipipe.report.fits import fits
from epipipe.report.methods import methods, provenance
from epipipe.report.sensitivity import sensitivity
from epipipe.report.simulations import simulations
from epipipe.report.stability import stability
from epipipe.report.stochastic import chance
from epipipe.report.subject import Subject
from epipipe.report.sweeps import sweeps
from epipipe.report.threshold import reproduction
from epipipe.report.uncertainty import uncertainty
from epipipe.report.wording import words


def study_report(subject: Subject, other_formats: Sequence[str] = ("report.tex",)) -> Document:
    files = [Link(file, file) for file in (*other_formats, "analysis.json", "claims.csv")]
    links = [Link(words("All studies"), "../index.html"), *files]
    return Document(subject.about.title, subject.about.source, list(_sections(subject)), links)


def _sections(subject: Subject) -> Iterator[Block]:
    yield from answer(subject)
    yield from setting.model(subject)
    yield from setting.parameters(subject)
    yield from setting.region(subject)
    if subject.model.infected:
        yield from equilibria(subject)
        yield from reproduction(subject)
        yield from stability(subject)
        yield from sensitivity(subject)
    yield from simulations(subject)
    yield from sweeps(subject)
    yield from uncertainty(subject)
    yield from fits(subject)
    yield from optimal_control(subject)
    yield from chance(subject)
    yield from claims(subject)
    yield from checks(subject)
    yield from methods(subject)
    yield from provenance(subject)
