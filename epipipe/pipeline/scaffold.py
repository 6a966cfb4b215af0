"""Start a project from an example, without touching any file that is already there."""

import shutil
from pathlib import Path

from epipipe.model.errors import InputError
from epipipe.model.names import listed, quoted, suggestion
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.installation import PACKAGE, bundled


def refuse_to_overwrite(folder: Path) -> None:
    if folder.is_symlink() or (folder.exists() and (not folder.is_dir() or any(folder.iterdir()))):
        raise InputError(
            f"{folder}: already exists, and nothing was changed. Choose another folder, or move this one away."
        )


def create_project(directory: Path, example: str) -> Path:
    """Returns the new study's folder. In an existing project, the example is added to its studies."""
    examples = {
        path.name: path
        for home in (PACKAGE / "examples", bundled(str(layout.MODELS)))
        for path in sorted(home.iterdir())
        if path.is_dir()
    }
    if example not in examples:
        raise InputError(
            f"{quoted(example)} is not an example.{suggestion(example, examples)} Choose {listed(examples, 'or')}."
        )
    study = directory / layout.MODELS / example
    refuse_to_overwrite(study)
    with atomic.folder(study) as draft:
        for source in examples[example].iterdir():
            shutil.copyfile(source, draft / source.name)
    if not (directory / layout.CONFIG).exists() and not (directory / layout.CONFIG).is_symlink():
        atomic.write(directory / layout.CONFIG, bundled(str(layout.CONFIG)).read_bytes())
    return study
