"""The figures of a grid study. Each function returns None where the study lacks its data."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

from windkeep.files import replacing
from windkeep.report.figures import day, network, policies, sweeps, training, wind
from windkeep.report.results import Results
from windkeep.report.style import RC_PARAMS


class Exhibit(NamedTuple):
    draw: Callable[[Results], Figure | None]
    caption: str

    @property
    def file_name(self) -> str:
        return f"{self.draw.__name__}.pdf"


EXHIBITS = {
    "system": [
        Exhibit(
            network.network,
            "The network, laid out by its connections. A line counts as congested if the lead "
            "policy holds it at its limit in 1% of the steps or more; the thicker, the more "
            "often.",
        ),
    ],
    "policies": [
        Exhibit(
            policies.cost_and_shortage,
            "Cost and shortage of each policy in the first case. Dots are means, thick bars their "
            "95% intervals, and thin lines reach from the best path to the worst.",
        ),
        Exhibit(
            day.one_day,
            "A bad held-out day: only one in twenty lacks more wind.",
        ),
        Exhibit(
            policies.by_scenario,
            "Cost and shortage on each simulated path of the first seed. The dotted line is the "
            "threshold.",
        ),
    ],
    "risk": [
        Exhibit(
            sweeps.sweeps,
            "The lead policy as the threshold and its penalty vary, for the first seed. The "
            "first panel shows validation paths, and the others simulated test paths, with 95% "
            "intervals.",
        ),
        Exhibit(
            sweeps.risk_frontier,
            "Two ways to buy less shortage, on the first seed's simulated paths. Each point is "
            "labelled with its setting.",
        ),
    ],
    "training": [
        Exhibit(
            training.convergence,
            "The lower bound, and the gap with two standard errors. Each belongs to the wind model "
            "that the policy was trained on, so the bounds need not agree. Gaps before the last "
            "come from few paths.",
        ),
        Exhibit(
            training.convergence_by_method,
            "Cost on fixed validation paths, by iteration and by time, for the first seed. On the "
            "right is what the cuts promise, which for the sampled methods is no bound.",
        ),
        Exhibit(
            training.sampling_distribution,
            "A sampling distribution as it learns, at the step of highest net load, for the "
            "information state in which it moved most. Below are its bases, drawn as thick as "
            "their weights.",
        ),
    ],
    "wind": [
        Exhibit(
            wind.crossing_times,
            "How long the wind stays on one side of its forecast, and a path from each model.",
        ),
    ],
}


def draw_all(results: Results, folder: Path) -> None:
    with matplotlib.rc_context(RC_PARAMS):
        for exhibits in EXHIBITS.values():
            for exhibit in exhibits:
                if figure := exhibit.draw(results):
                    with replacing(folder / exhibit.file_name) as draft:
                        figure.savefig(draft, metadata={"CreationDate": None})
