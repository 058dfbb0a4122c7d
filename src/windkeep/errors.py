"""The errors that windkeep raises on purpose."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names the place and the cure."""


class SolverError(RuntimeError):
    """An optimization problem could not be solved, even after every fallback."""
