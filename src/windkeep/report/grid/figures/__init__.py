"""The figures of a grid study, by the section of the report that shows them."""

from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.figures import day, network, policies, sweeps, training, wind

EXHIBITS = {
    "system": [
        Exhibit(
            network.network,
            "The network, laid out by its connections. A line counts as congested if the lead "
            "policy holds it at its limit in at least 1% of the steps. Thicker lines are congested "
            "more often.",
        ),
    ],
    "policies": [
        Exhibit(
            policies.cost_and_shortage,
            "Cost and any shortage (load shedding) of each policy in the lead case. Dots are "
            "means, thick bars are 95% confidence intervals, and thin lines span the best to the "
            "worst path.",
        ),
        Exhibit(
            policies.by_scenario,
            "Cost and any shortage on each simulated path of the first seed. The dotted line is "
            "the shortage threshold.",
        ),
        Exhibit(
            day.one_day,
            "A low-wind test path: at most 5% of paths fall further short of the forecast. The "
            "supply axis may start above zero.",
        ),
    ],
    "risk": [
        Exhibit(
            sweeps.risk_frontier,
            "The cost of reducing shortage, by a higher penalty or by risk aversion, on the first "
            "seed's simulated paths. Each point is labelled with its setting.",
        ),
    ],
    "training": [
        Exhibit(
            training.convergence,
            "The lower bound, and the optimality gap ± two standard errors. Both refer to the wind "
            "model that the policy was trained on, so the bounds need not agree. Intermediate gaps "
            "are estimated from few paths. The first two bounds may lie below the axis.",
        ),
    ],
    "wind": [
        Exhibit(
            wind.crossing_times,
            "How long the wind stays on one side of its forecast, and a path from each model.",
        ),
    ],
}
