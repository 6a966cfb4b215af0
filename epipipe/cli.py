"""The command line: run, init, show, import and export."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from epipipe import __version__, terminal
from epipipe.model.errors import EpipipeError, InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _version(is_asked: bool) -> None:
    if is_asked:
        print(f"epipipe {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Analyse compartmental epidemic models, and check what papers claim about them."""


@app.command(add_help_option=False, context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def run(context: typer.Context) -> None:
    """Run the pipeline on a project: epipipe run [-d DIR] [TARGET...] [Snakemake options].

    DIR is the project's folder, by default the current one. Targets: all (default), ingest, analyze,
    simulate, sweep, uncertainty, fit, control, stochastic, figures, audit, report, check, accept, or any
    result file.
    """
    import argparse

    from epipipe.pipeline import layout, lifetime

    # Not parsed by typer, which would find its -d inside Snakemake's options.
    parser = argparse.ArgumentParser("epipipe run", description=run.__doc__, allow_abbrev=False)
    parser.add_argument("-d", "--directory", type=Path, default=Path(), metavar="DIR")
    known, arguments = parser.parse_known_args(context.args)
    lifetime.require_posix()
    from epipipe.pipeline.runner import run_workflow
    from epipipe.pipeline.warm_process import Preload
    from epipipe.stages import execution

    if not (known.directory / layout.MODELS).is_dir():
        raise InputError(
            f"{known.directory}: is no project, since it has no folder {layout.MODELS}. "
            'Name one with -d, or start one with "epipipe init DIR".'
        )
    os.chdir(known.directory)
    preload = Preload(execution.load_all_stages, execution.warm_up_for, execution.warm_up_ahead)
    status = run_workflow(arguments, preload, terminal.say, lambda: terminal.show_summary(known.directory))
    raise typer.Exit(status)


@app.command()
def init(
    directory: Path,
    example: Annotated[str, typer.Option(help="sir, fit, control, stochastic, or a bundled study.")] = "sir",
) -> None:
    """Start a project with a commented model that runs as it is. No file is overwritten."""
    import shlex

    from epipipe.pipeline.scaffold import create_project

    study = create_project(directory, example)
    print(f"Created {study}. Edit its files, then run: epipipe run -d {shlex.quote(str(directory))}")


@app.command()
def show(
    study_dir: Path,
    parameters: Annotated[
        Path | None, typer.Option(help="A parameter table to use in place of the study's own.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Print R0, the equilibria and the findings of a study. Nothing is written."""
    from epipipe.api import load_study

    raise typer.Exit(terminal.show_study(load_study(study_dir, parameters=parameters), study_dir, as_json))


@app.command("import")
def import_sbml(
    file: Path,
    study_dir: Path,
    infected: Annotated[str | None, typer.Option(help='The infected compartments, such as E,I. "" means none.')] = None,
    until: Annotated[float | None, typer.Option(help="The end time of the simulation.")] = None,
    system: Annotated[int | None, typer.Option(help="Which of a paper's systems of equations, from 1.")] = None,
) -> None:
    """Turn a paper (.tex, .md, .txt, .docx) or an SBML file into a study folder. No file is overwritten."""
    from epipipe.stages.import_paper import import_paper, is_paper

    if is_paper(file):
        lines = import_paper(file, study_dir, system, infected, until)
    elif system is not None:
        raise InputError("--system is for a paper. An SBML file holds one system: leave it out.")
    else:
        from epipipe.stages.exchange import import_study

        lines = import_study(file, study_dir, infected, until)
    for line in lines:
        terminal.say(line)


@app.command()
def export(
    study_dir: Path,
    file: Path,
    scenario: Annotated[
        str | None, typer.Option(help="Whose values to write. By default the first scenario's.")
    ] = None,
) -> None:
    """Write a study's model as SBML."""
    from epipipe.stages.exchange import export_study

    print(export_study(study_dir, file, scenario))


def main() -> None:
    try:
        app(prog_name="epipipe")
    except EpipipeError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{error.filename or 'epipipe'}: {error.strerror}. Check the path and its permissions.")
