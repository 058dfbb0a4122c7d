"""A toy component: an electrolyser with a tank, which serves a random demand for hydrogen."""

from dataclasses import dataclass

import numpy as np

from windkeep.lp.slices import State
from windkeep.models.components.component import Component, CostPart, Restated, Result
from windkeep.uncertainty.process import Chain, Outcomes
from windkeep.uncertainty.series import RandomSeries

BUS, POWER_MW, TANK_MWH, TRUCKED_USD_PER_MWH = np.array([5]), 10.0, 40.0, 150.0
LIKELY_MW, ACTUAL_MW = np.array([[12.0], [28.0]]), 25.0
ONE = np.ones(1)


@dataclass(frozen=True)
class Electrolyser(Component):
    COST_PARTS = (CostPart("hydrogen", "Hydrogen by truck", "the haulier's rate"),)
    RESULTS = (Result("electrolysis_mw", label="Electrolysis"),)

    def states(self, system):
        full = TANK_MWH * ONE
        return {"tank": State(["tank"], initial=full, scale=full, low=0 * ONE, high=full)}

    def random_series(self, system):
        steps = np.ones((len(system.time), 1))
        process = Chain([Outcomes.independent(LIKELY_MW, np.full(2, 0.5))] * len(steps))
        return {"hydrogen_mw": RandomSeries(LIKELY_MW.mean() * steps, process, ACTUAL_MW * steps)}

    def write(self, step):
        stage = step.stage
        made_mw, trucked_mw = stage.decide(POWER_MW * ONE), stage.decide(LIKELY_MW[1])
        gained_mwh = (made_mw + trucked_mw - stage.outcome["hydrogen_mw"]) * step.hours
        stage.next_state["tank"] = tank_mwh = stage.state["tank"] + gained_mwh
        stage.require("tank", tank_mwh, 0.0, TANK_MWH)
        stage.pay("hydrogen", trucked_mw * (TRUCKED_USD_PER_MWH * step.hours))
        step.inject(-made_mw, at=BUS)
        stage.report(electrolysis_mw=made_mw, trucked_mw=trucked_mw)

    def restate(self, system, step, values):
        injection_mw = -values["electrolysis_mw"] @ system.network.placement(BUS).T
        trucked_mwh = system.step_hours * values["trucked_mw"][:, 0]
        return Restated(injection_mw, TRUCKED_USD_PER_MWH * trucked_mwh)
