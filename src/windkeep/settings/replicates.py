"""Repeat a case on other days, commitments or seeds, so that its claims have a known error."""

from collections.abc import Mapping
from typing import Any

from windkeep.settings.section import Name, Section, merged


class Replicated(Section):
    replicates: list[dict[str, Any]] = []
    """Run the case once more for each entry. An entry can override any setting, such as the day and
    the seeds. The runs become the cases CASE_r2, CASE_r3 and so on, and the tests of claims pool
    them."""
    replicate_of: Name | None = None
    """The case that this one replicates. It is set by `replicates`."""


def with_replicates(cases: dict) -> dict:
    """Expand each replicate into a case. Malformed input is left for the fields to reject."""
    written = dict(cases)
    for name, case in cases.items():
        changes = case.get("replicates") if isinstance(case, dict) else None
        if not (isinstance(changes, list) and all(isinstance(one, dict) for one in changes)):
            continue
        written[name] = case | {"replicates": []}
        for number, change in enumerate(changes, start=2):
            if (replicate := f"{name}_r{number}") in cases:
                raise ValueError(f"the case {replicate} has the name of a replicate of {name}")
            if "replicates" in change:
                raise ValueError(f"a replicate of {name} has replicates of its own")
            written[replicate] = merged(written[name], change) | {"replicate_of": name}
    return written


def check_replicates(cases: Mapping[str, Replicated]) -> None:
    originals = [name for name, case in cases.items() if not case.replicate_of]
    for name, case in cases.items():
        if case.replicate_of and case.replicate_of not in originals:
            raise ValueError(
                f"{name} is a replicate of {case.replicate_of}, which must be a case that is not "
                "itself a replicate"
            )
