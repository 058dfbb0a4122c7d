"""Run a fleet of batteries on a congested grid when the wind will not match its forecast.

The stable interface is the names here, the command line, the study file, the workflow's targets
and the files that they write. The submodules are internal and may change in any release.
"""

from importlib import import_module
from importlib.metadata import version
from typing import Any

from windkeep.errors import InputError

__version__ = version("windkeep")
__all__ = ["Decision", "InputError", "Policy", "load_policy"]


def __getattr__(name: str) -> Any:
    """The solver is slow to import, and most commands need none of it."""
    if name in __all__:
        return getattr(import_module("windkeep.control"), name)
    raise AttributeError(f"module 'windkeep' has no attribute '{name}'")
