import sys

import highspy
import pytest
from hypothesis import HealthCheck, settings

from windkeep import cli
from windkeep.readers.operator_series import read_output
from windkeep.readers.tables.format import Format

# The first example may wait for the kernel to compile, so there is no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start with the slow tests of the workflow, so that no worker is left alone with them."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")


@pytest.fixture(autouse=True)
def no_highs_threads_left():
    """HiGHS keeps one pool of threads, and fails a later test that asks for another size."""
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture
def run(monkeypatch, capsys):
    """The `windkeep` command's status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["windkeep", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def read(tmp_path):
    """The wind in a file with this content."""

    def read(content, forecast=None, actual=None, **given):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "wind.csv").write_bytes(data)
        return read_output(
            [tmp_path / "wind.csv"], Format(**given), "wind", forecast=forecast, actual=actual
        )

    return read
