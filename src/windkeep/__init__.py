"""Run a fleet of batteries on a congested grid when the wind will not match its forecast.

The stable interface is the names here and in `multistage`, the command line, the study file, the
workflow's targets and the files that they write. Other modules are internal and may change.
"""

from importlib import import_module
from importlib.metadata import version
from typing import Any

from windkeep.errors import InputError

__version__ = version("windkeep")
__all__ = [
    "Day",
    "Decision",
    "InputError",
    "MarketPolicy",
    "Policy",
    "Results",
    "build_day",
    "load_policy",
    "open_results",
    "run_study",
]
_HOMES = {
    "windkeep.study.grid.control": ["Decision", "Policy", "load_policy"],
    "windkeep.study.grid.day": ["Day", "build_day"],
    "windkeep.study.market.policy": ["MarketPolicy"],
    "windkeep.pipeline.results": ["Results", "open_results", "run_study"],
}


def __getattr__(name: str) -> Any:
    """Import a name on first use, as the solver is slow to import and few commands need it."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'windkeep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
