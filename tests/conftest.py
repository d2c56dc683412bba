import gc
import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits


def pytest_collection():
    """Only the workers collect. The imports are here so that the process that starts them need not wait for any."""
    gc.disable()  # imports leave no garbage to look for
    from hypothesis import settings

    from catsis.cli.run import RARE_COLLECTIONS
    from catsis.runner.allocator import reuse_freed_memory

    settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
    settings.load_profile("seeded")
    gc.set_threshold(RARE_COLLECTIONS)
    reuse_freed_memory()


def pytest_collection_finish():
    """The modules and the tests live to the end, so no search for garbage need pass over them."""
    gc.freeze()
    gc.enable()


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in a job. The tests run side by side, and on small matrices BLAS's threads only wait for each other."""
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own.

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("CATSIS_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CATSIS_TEST_DATA does not name the folder of public test data, which is not ours to ship")
    return Path(folder).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """`helpers.command` keeps the quick tier free of workflows."""
    os.environ["CATSIS_TEST_TIER"] = "workflow" if item.get_closest_marker("workflow") else "quick"
