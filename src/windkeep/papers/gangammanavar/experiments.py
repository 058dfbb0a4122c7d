"""Which cases make up the paper's experiments, found by their settings."""

from windkeep.report.grid.cases import Cases

TRENDS = {"n": "falling", "z": "flat", "p": "rising"}


def large_trends(cases: Cases) -> dict[str, str]:
    """The cases of SDLP alone whose names end in n, z or p, as the paper's instances do."""
    alone = [
        name for name in cases.with_policies("sdlp") if "sddp" not in cases.get(name, "policies")
    ]
    return {
        trend: name for letter, trend in TRENDS.items() for name in alone if name.endswith(letter)
    }


def with_trends(cases: Cases, *wanted: str) -> list[str]:
    """Empty unless all were run."""
    found = large_trends(cases)
    return [found[trend] for trend in wanted] if found.keys() >= set(wanted) else []


def storage_sweep(cases: Cases, key: str) -> dict[float, str]:
    """The falling case and those that differ from it in one battery trait, by its value."""
    base = large_trends(cases).get("falling")
    if not base or not cases.get(base, "storage.batteries"):
        return {}
    varied = (key, "power_mw") if key == "capacity_mwh" else (key,)

    def split(name: str) -> tuple[float, dict]:
        first = cases.get(name, "storage.batteries")[0]
        return first[key], {trait: value for trait, value in first.items() if trait not in varied}

    alike = [
        name
        for name in cases.alike(base, ("storage.batteries",), "sdlp")
        if cases.get(name, "storage.batteries")
    ]
    return dict(
        sorted((split(name)[0], name) for name in alike if split(name)[1] == split(base)[1])
    )


def sampled_value(cases: Cases, case: str) -> float:
    """SDLP's prediction when its last new path has been drawn, where the paper stops."""
    values = cases.run(case, "sdlp").first_stage_value_usd.dropna("iteration").to_numpy()
    return float(values[: cases.get(case, "training.stop.iterations")][-1])
