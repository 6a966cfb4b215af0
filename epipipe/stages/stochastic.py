"""State each scenario as a Markov chain, run it in one job or in chunks, and summarise the runs."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.inputs.stochastic_settings import Release, StochasticSettings
from epipipe.model.scenario import Scenario
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.results.result import Result
from epipipe.results.stochastic import Chain
from epipipe.stages.chunks import chunk_count, read_chunks, write_chunk
from epipipe.stages.earlier import end_time, read_model, read_scenario
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.records import read_record
from epipipe.stages.task import Task
from epipipe.stochastic.chain import chain_of
from epipipe.stochastic.process import Process
from epipipe.stochastic.runs import Runs, needs_an_end
from epipipe.stochastic.summary import paths_of, summarise


@dataclass(frozen=True)
class Stated:
    population: int | None
    seconds: float
    release: Release | None


@dataclass(frozen=True)
class Given:
    """Without `until`, the simulation is among the job's inputs."""

    settings: StochasticSettings
    until: float | None
    chunks: int


def plan(study: PlannedStudy) -> Iterator[Request]:
    settings = study.files.settings.stochastic
    if settings is None:
        return
    stated = Stated(settings.population, study.project.budgets.symbolic, settings.release)
    chunks = chunk_count(settings.runs, study.project.chunk_size)
    given = Given(settings.model_copy(update={"scenarios": None}), settings.until, chunks)
    for name in study.files.left_to_chance:
        yield request(derive_chain, stated, study=study.name, scenario=name)
        for index in range(chunks):
            yield request(run_chunk, given, study=study.name, scenario=name, chunk=str(index))
        yield request(summarize_runs, given, study=study.name, scenario=name)


def derive_chain(task: Task, given: Stated) -> None:
    result = read_record(task, Result, layout.RESULT)
    chain = chain_of(*read_scenario(task), result, given.population, given.seconds, given.release)
    task.write(layout.CHAIN, chain.to_json())


def _runs(task: Task, given: Given) -> Runs:
    model, scenario = read_model(task), Scenario.from_json(task.read(layout.SCENARIO))
    process = Process(model, scenario, read_record(task, Chain, layout.CHAIN, model.names))
    return Runs(process, given.settings, end_time(task, given.until) if needs_an_end(process) else given.until)


def run_chunk(task: Task, given: Given) -> None:
    runs = _runs(task, given)
    outcomes = runs.simulate(runs.part(int(task.wildcards["chunk"]), given.chunks), task.threads, task.progress())
    write_chunk(task, layout.RUN_CHUNK, outcomes=outcomes.table)


def summarize_runs(task: Task, given: Given) -> None:
    runs = _runs(task, given)
    if given.chunks:
        saved = read_chunks(task, layout.RUN_CHUNK, given.chunks)
        outcomes = runs.joined((arrays["outcomes"] for arrays in saved), given.settings.runs)
    else:
        outcomes = runs.simulate(runs.part(0, 1), task.threads, task.progress())
    paths = paths_of(runs, outcomes, task.threads)
    task.write_table(layout.RUN_BANDS, paths.bands)
    task.write_table(layout.RUN_PATHS, paths.samples)
    task.write(layout.STOCHASTIC, summarise(runs, outcomes).to_json())
