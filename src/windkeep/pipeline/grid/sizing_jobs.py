"""Define the jobs of a study that sizes batteries."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from windkeep.evaluation.days import BacktestRun
from windkeep.evaluation.summary import BACKTEST, BASELINE
from windkeep.pipeline.calls import Call
from windkeep.pipeline.grid.input_jobs import plain
from windkeep.pipeline.grid.jobs import GridJobs
from windkeep.settings.grid import Study
from windkeep.settings.sizing import Fleet, twins_of
from windkeep.study.grid.backtest.calendar import Dates, sample_days
from windkeep.study.grid.sizing.choice import SizingTask
from windkeep.study.grid.specs import lead_candidates, most_real_test


class SizingJobs(GridJobs):
    """A sized case has two twins, which differ in their batteries alone and are in no summary."""

    def __init__(self, name: str, study: Study, path: Path) -> None:
        super().__init__(name, study, path)
        self._sized = [case for case, settings in study.cases.items() if settings.sizing]
        self._fleets: dict[str, tuple[str, Fleet]] = {
            case: (case, "chosen") for case in self._sized
        }
        for case in self._sized:
            for fleet, twin in twins_of(case).items():
                self._fleets[twin] = case, fleet
                self._add_twin(twin, case)

    @property
    def final_rules(self) -> list[str]:
        return [*super().final_rules, "write_sizing"]

    def place_storage(self, case: str) -> Call:
        sized, fleet = self._fleets.get(case, (case, "before"))
        if fleet == "before":
            return super().place_storage(case)
        files = self._existing(sized) | {"choice": self.file("choose_sizes", case=sized)}
        return Call(
            "grid.sizing.build_fleet", files, self._slice(case, "sizing") | {"fleet": fleet}
        )

    def prepare_block(self, case: str, block: str) -> Call:
        call = super().prepare_block(case, block)
        sized, fleet = self._fleets.get(case, (case, "before"))
        if fleet == "before" or sized not in self._unplanned:
            return call
        unplanned = self._block_file(self._unplanned[sized], block)
        return replace(call, files=call.files | {"unplanned": unplanned})

    def prepare_day(self, case: str, block: str) -> Call:
        return self._block_call(twins_of(case)["before"], self._sample_days(case)[block])

    def choose_sizes(self, case: str) -> Call:
        own = self.cases[case]
        files = self._existing(case) | {"wind_model": self._wind_model(case)}
        files |= self._compiled_for("sddp", own.training.solver)
        if own.backtest:
            files["days"] = [self._sample_day(case, day) for day in self._sample_days(case)]
        else:
            schedule = self._shared("commit_units", twins_of(case)["before"])
            files |= self._system(case) | {"schedule": schedule}
        return Call("grid.sizing.choose_sizes", files, plain(task=SizingTask.of(own)))

    def confirm_sizes(self, case: str) -> Call:
        """Confirm the sizes under the case's lead policy, on its most realistic test."""
        own, twins = self.cases[case], twins_of(case)
        (policy,) = lead_candidates(own.policies, is_sized=True) or ["sddp"]
        test_set = most_real_test(bool(own.backtest), own.testing.path_sets)
        hours = 24.0 if own.backtest else own.horizon.duration / timedelta(hours=1)
        before = (twins["before"], policy) if own.storage.names else (case, BASELINE)
        files = {
            "choice": self.file("choose_sizes", case=case),
            "before": self._tests(*before, test_set),
            "chosen": self._tests(case, policy, test_set),
            "foresight": self._tests(twins["foresight"], policy, test_set),
        }
        settings = {"case": case, "policy": policy, "test_set": test_set, "hours": hours}
        return Call("grid.sizing.confirm_sizes", files, settings)

    def write_sizing(self) -> Call:
        return Call(
            "grid.sizing.write_sizing", self._confirmations(), self._slice(self._sized[0], "sizing")
        )

    def _confirmations(self) -> dict[str, Any]:
        return {"confirmations": [self.file("confirm_sizes", case=case) for case in self._sized]}

    def _existing(self, case: str) -> dict[str, Any]:
        return {"storage": self.file("place_storage", case=twins_of(case)["before"])}

    def _sample_days(self, case: str) -> dict[str, Dates]:
        own = self.cases[case]
        if not (own.backtest and own.sizing):
            return {}
        days = sample_days(own.backtest, own.horizon, own.sizing.days)
        return {str(dates.first): dates for dates in days}

    def _sample_day(self, case: str, day: str) -> str:
        alike = [name for name in self._sized if day in self._sample_days(name)]
        return self.file_of_first_alike("prepare_day", case, alike, block=day)

    def _tests(self, case: str, policy: str, test_set: str) -> list[str]:
        seed = self.cases[case].seeds[0]
        if test_set != BACKTEST:
            return [self._simulation(case, policy, seed, test_set)]
        return self._weeks([BacktestRun(case, policy, seed)])
