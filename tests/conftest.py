import gc
import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("support")


def pytest_sessionstart():
    # With the default, collections take a twentieth of the run, since each compilation makes many objects that last.
    gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Sprue's cache and zig's: one of each for the whole run, shared by its workers, and never the user's."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    os.environ.update(SPRUE_CACHE_DIR=str(shared / "cache"), ZIG_GLOBAL_CACHE_DIR=str(shared / "zig-cache"))
