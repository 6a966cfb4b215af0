"""JSON Schemas of the YAML files, for editors: python -m epipipe.inputs.json_schemas FOLDER."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from epipipe.inputs.claims_file import ClaimsFile
from epipipe.inputs.model_file import ModelFile
from epipipe.inputs.settings import ProjectSettings, StudySettings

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


if __name__ == "__main__":
    for name in FILES:
        Path(sys.argv[1], f"{name}.json").write_text(json.dumps(json_schema(name), indent=1) + "\n", encoding="utf-8")
