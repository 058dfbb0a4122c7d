"""The figures of a grid study. Each function returns None where the study lacks its data."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

from windkeep.files import replacing
from windkeep.report.figures import day, policies, training, wind
from windkeep.report.results import Results
from windkeep.report.style import RC_PARAMS


class Exhibit(NamedTuple):
    draw: Callable[[Results], Figure | None]
    caption: str

    @property
    def file_name(self) -> str:
        return f"{self.draw.__name__}.pdf"


EXHIBITS = {
    "policies": [
        Exhibit(
            policies.cost_and_shortage,
            "Cost and shortage of each policy. Dots are means, thick bars their 95% intervals, "
            "and thin lines reach from the best path to the worst.",
        ),
        Exhibit(
            day.one_day,
            "A bad held-out day: only one in twenty lacks more wind. The upper panels show the "
            "lead policy, and the lower ones every policy.",
        ),
    ],
    "training": [
        Exhibit(
            training.convergence,
            "The lower bound, and the gap with two standard errors. Each belongs to the wind model "
            "that the policy was trained on, so the bounds need not agree.",
        ),
    ],
    "wind": [
        Exhibit(
            wind.crossing_times,
            "How long the wind stays on one side of its forecast, and paths from each model.",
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
