"""The figures of a grid study, by the section of the report that shows them."""

from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.figures import day, network, policies, sweeps, training, wind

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
            "Cost, and any shortage, of each policy in the lead case. Dots are means, thick bars "
            "their 95% intervals, and thin lines reach from the best path to the worst.",
        ),
        Exhibit(
            policies.by_scenario,
            "Cost, and any shortage, on each simulated path of the first seed. A dotted line is "
            "the threshold.",
        ),
        Exhibit(
            day.one_day,
            "A bad test path: at most one in twenty has a larger deficit of wind. The axis of "
            "supply may start above zero.",
        ),
    ],
    "risk": [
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
            "come from few paths. The first two bounds may lie below the axis.",
        ),
    ],
    "wind": [
        Exhibit(
            wind.crossing_times,
            "How long the wind stays on one side of its forecast, and a path from each model.",
        ),
    ],
}
