import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from stockbayes.core.resources import usable_cores

# As the command does: searching the libraries' million lasting objects for garbage would slow every test.
gc.set_threshold(200_000, 5, 10)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return usable_cores()


def pytest_collection_modifyitems(items):
    """A slow file that started last would leave the other cores idle."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow)


@pytest.fixture(scope="session")
def third_party():
    """The folder of data that may not be shipped."""
    folder = os.environ.get("STOCKBAYES_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs third-party data: set STOCKBAYES_DATA (see data/README.md)")
    return Path(folder)


@pytest.fixture
def run(capsys):
    """Run the command in this process, and return its exit status, output and error output."""
    from stockbayes.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
