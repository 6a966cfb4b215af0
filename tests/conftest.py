import os
from pathlib import Path

import pytest
from hypothesis import settings

# Several test processes share the cores already.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("EPIPIPE_CACHE", str(Path(__file__).resolve().parents[1] / ".pytest_cache" / "epipipe"))
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("other people's files are read from ../shared, which is absent")
    return folder
