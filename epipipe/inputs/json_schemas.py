"""JSON Schemas of the YAML files and of the results: python -m epipipe.inputs.json_schemas FOLDER."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from epipipe.inputs.claims_file import ClaimsFile
from epipipe.inputs.model_file import ModelFile
from epipipe.inputs.settings import ProjectSettings, StudySettings
from epipipe.results import schemas

FILES: dict[str, type[BaseModel]] = {
    "model": ModelFile,
    "study": StudySettings,
    "claims": ClaimsFile,
    "config": ProjectSettings,
}
_EITHER = {"string": ["string", "number"], "number": ["number", "string"], "integer": ["number", "string"]}
_SHORT_FORMS = {"Range": "array", "Observed": "string"}


def json_schema(name: str) -> dict[str, Any]:
    """An editor gives scalars types, and we read them as text, so either is allowed: 1/7, or stated: 2."""

    def widened(node: Any) -> Any:
        if not isinstance(node, dict):
            return [*map(widened, node)] if isinstance(node, list) else node
        changed = {key: widened(value) for key, value in node.items()}
        if isinstance(kind := node.get("type"), str):
            short = _SHORT_FORMS.get(node.get("title", ""))
            changed["type"] = [kind, short] if short else _EITHER.get(kind, kind)
        return changed

    schema: dict[str, Any] = widened(FILES[name].model_json_schema())
    return schema


def _write(path: Path, schema: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(schema, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    for name in FILES:
        _write(Path(sys.argv[1], f"{name}.json"), json_schema(name))
    for name in schemas.FILES:
        _write(Path(sys.argv[1], "results", f"{name}.json"), schemas.result_schema(name))
