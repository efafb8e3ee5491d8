import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from toolkit.messages import set_language

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")

os.environ["HYOKO_LANG"] = "en"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the commands do


def pytest_collection_finish():
    # Collecting imports every library; the garbage collector would otherwise walk them again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings, which are other people's and not part of the project."""
    folder = Path(os.environ.get("HYOKO_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no real recordings at {folder}; name their folder in HYOKO_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def engine_cache(tmp_path_factory, worker_id):
    """One cache of conversions and baselines for all workers of this run. Its entries go by content."""
    own = tmp_path_factory.getbasetemp()
    folder = (own if worker_id == "master" else own.parent) / "engine-cache"
    folder.mkdir(exist_ok=True)
    return folder


@pytest.fixture(autouse=True)
def _language_as_in_the_environment():
    yield
    set_language(None)
