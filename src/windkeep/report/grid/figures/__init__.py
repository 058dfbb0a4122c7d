"""The figures of a grid study, by the section of the report that shows them."""

from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.figures import (
    day,
    dimensions,
    network,
    policies,
    ramping,
    sweeps,
    training,
    two_scale,
    wind,
)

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
            "Cost and shortage of each policy in the lead case. Dots are means, thick bars their "
            "95% intervals, and thin lines reach from the best path to the worst.",
        ),
        Exhibit(
            day.one_day,
            "A bad test day: only one in twenty lacks more wind.",
        ),
        Exhibit(
            policies.by_scenario,
            "Cost and shortage on each simulated path of the first seed. The dotted line is the "
            "threshold.",
        ),
    ],
    "paper": [
        Exhibit(
            dimensions.cost_by_iteration,
            "SDDP against ADP as they train: the cost on fixed validation paths, above the "
            "lowest that either reaches.",
        ),
        Exhibit(dimensions.cost_by_time, "The same, against training time."),
        Exhibit(
            dimensions.sampling_error,
            "SDDP on fixed samples of the outcomes, against SDDP on all of them. Left: what the "
            "sampled model promises. Right: what its policy costs on the full model, with 95% "
            "intervals.",
        ),
        Exhibit(
            ramping.storage_trajectories,
            "Each battery's mean state of charge over the test paths, and the mean net load.",
        ),
        Exhibit(
            two_scale.trends,
            "Reserves and storage under falling, flat and rising wind: means over the test paths.",
        ),
        Exhibit(
            two_scale.storage_sweeps,
            "Storage in the falling hour. Costs are paired with those of the case that the sweep "
            "starts from, with 95% intervals.",
        ),
        Exhibit(
            two_scale.sdlp_convergence,
            "SDLP's predicted value against SDDP's final bound. The dotted line is where "
            "sampling ends and settling begins.",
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
            "their learned weights.",
        ),
    ],
    "wind": [
        Exhibit(
            wind.crossing_times,
            "How long the wind stays on one side of its forecast, and a path from each model.",
        ),
    ],
}
