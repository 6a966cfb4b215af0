"""Read config/config.yaml."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from epipipe.inputs.schema import validate
from epipipe.inputs.settings import ProjectSettings
from epipipe.inputs.text import Remarks
from epipipe.inputs.yaml_file import Document, read_yaml


def read_project(path: Path, overrides: Mapping[str, Any]) -> tuple[ProjectSettings, list[str]]:
    """The settings, with `overrides` from the command line on top, and any notices. The file is optional."""
    remarks = Remarks()
    document = read_yaml(path, remarks) if path.exists() else Document(path, {}, {})
    if isinstance(document.data, dict):
        document = replace(document, data=document.data | dict(overrides))
    settings = validate(ProjectSettings, document, remarks)
    remarks.raise_faults()
    assert settings
    return settings, remarks.notices
