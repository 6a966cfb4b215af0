"""Where the package's own files are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent


def bundled(path: str) -> Path:
    """A file that a wheel holds inside the package, and a checkout beside it."""
    if (PACKAGE / "bundled").is_dir():
        return PACKAGE / "bundled" / path
    return PACKAGE.parent / path
