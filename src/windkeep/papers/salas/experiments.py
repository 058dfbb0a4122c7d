"""Which cases make up the paper's experiments, found by their settings."""

from windkeep.report.merchant.results import Results


def tunings(results: Results) -> dict[str, str]:
    """The cases that train `bptt` otherwise on a benchmark's problem, and that benchmark."""

    def problem(name: str) -> dict:
        paths = results.cases[name]["training"]["validation_paths"]
        return results.cases[name] | {"training": paths, "policies": None}

    return {
        name: known
        for known in results.with_policies("exact", "bptt")
        for name, case in results.cases.items()
        if case["policies"] == ["bptt"] and problem(name) == problem(known)
    }


def second_devices(results: Results) -> dict[float, str]:
    """A case of one device, at 0, and those that add a second, by its relative capacity."""
    names = results.with_policies("bptt")
    for base in (name for name in names if len(results.cases[name]["devices"]) == 1):
        found = {0.0: base}
        for name in names:
            first, *others = results.cases[name]["devices"]
            if (
                len(others) == 1
                and results.cases[name] | {"devices": [first]} == results.cases[base]
            ):
                found[others[0]["capacity_mwh"] / first["capacity_mwh"]] = name
        if len(found) > 1:
            return dict(sorted(found.items()))
    return {}


def largest_portfolio(results: Results) -> str | None:
    names = [
        name for name in results.with_policies("bptt") if len(results.cases[name]["devices"]) > 2
    ]
    return max(names, key=lambda name: len(results.cases[name]["devices"]), default=None)
