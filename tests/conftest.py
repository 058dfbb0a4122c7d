import sys

import pytest
from hypothesis import HealthCheck, settings

from windkeep import cli

# The first example may wait for the kernel to compile, so there is no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def run(monkeypatch, capsys):
    """The `windkeep` command's status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["windkeep", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code, *capsys.readouterr()

    return run
