"""Define the jobs that prepare a grid study's system, unit commitment and wind."""

import os
from datetime import timedelta
from functools import cache, cached_property, reduce
from operator import getitem
from pathlib import Path
from typing import Any

from windkeep.pipeline.calls import Call, OwnInput, with_replaced
from windkeep.pipeline.job_graph import JobGraph
from windkeep.settings.grid import SHARED, Case, Study
from windkeep.settings.own_files import input_files
from windkeep.settings.section import Section
from windkeep.settings.study_file import read_study_file
from windkeep.settings.system import CommitmentSettings, unplanned_twin
from windkeep.study.grid.backtest.block import BlockSettings
from windkeep.study.grid.backtest.calendar import Dates, blocks_of, load_shift
from windkeep.study.grid.series import HistorySource
from windkeep.study.grid.system import SystemSettings
from windkeep.study.grid.wind import settings_of_process


def plain(**sections: Section) -> dict[str, Any]:
    """Return sections of settings as the plain values that a job's call records."""
    return {name: section.model_dump(mode="json") for name, section in sections.items()}


class InputJobs(JobGraph):
    """A case that commits with storage has an *unplanned* twin, whose commitment ignores it.

    The twin gives `no_storage` its commitment, and shows what planning with the batteries adds.
    """

    study: Study

    def __init__(self, name: str, study: Study, path: Path) -> None:
        super().__init__(name, study, path)
        self._read_once = cache(OwnInput.read)  # so that all jobs expect the same content
        # The first of several cases owns a file that they share. One that plans the batteries comes
        # last, so that adding it to a study moves no file.
        in_order = sorted(study.cases.items(), key=lambda named: named[1].commitment.with_storage)
        self.cases: dict[str, Case] = {SHARED: study, **dict(in_order)}
        self._blocks = {
            name: {str(dates.first): dates for dates in blocks_of(case.backtest, case.horizon)}
            for name, case in study.cases.items()
            if case.backtest
        }
        self._origins: dict[str, str] = {}  # of the cases that the study does not name
        self._unplanned = {
            name: unplanned_twin(name)
            for name, case in study.cases.items()
            if case.commitment.with_storage
        }
        for name, twin in self._unplanned.items():
            self._add_twin(twin, name)

    @property
    def final_rules(self) -> list[str]:
        has_finance = any(case.finance for case in self.study.cases.values())
        return super().final_rules + ["write_finance"] * has_finance

    def _add_twin(self, twin: str, case: str) -> None:
        self.cases[twin], self._origins[twin] = self.cases[case], case
        if case in self._blocks:
            self._blocks[twin] = self._blocks[case]

    def prepare_system(self, case: str) -> Call:
        settings = self._slice(case, "horizon", "wind.forecast")
        settings |= plain(settings=SystemSettings.of(self.cases[case]))
        own = self._own_inputs(case, "network", "load", "wind", "solar", "generators")
        return Call("grid.prepare.prepare_system", {}, settings, own)

    def prepare_history(self, case: str) -> Call:
        settings = plain(source=HistorySource.of(self.cases[case]))
        own = self._own_inputs(case, "wind.data")
        return Call("grid.prepare.prepare_history", {}, settings, own)

    def place_storage(self, case: str) -> Call:
        files = self._system(case) if self.cases[case].storage.placement else {}
        return Call("grid.prepare.place_storage", files, self._slice(case, settings="storage"))

    def commit_units(self, case: str) -> Call:
        files, own = self._system(case) | self._planned(case), self._own_inputs(case, "commitment")
        return Call("grid.prepare.commit_units", files, plain(settings=self._commitment(case)), own)

    def check_commitment(self, case: str) -> Call:
        files = self._system(case) | {"schedule": self._bare_schedule(case)}
        settings = {"reserve_mw": self.cases[case].commitment.without_storage().reserve_mw}
        return Call("grid.dispatch.check_commitment", files, settings)

    def fit_wind(self, case: str, process: str) -> Call:
        settings = plain(settings=settings_of_process(process, self.cases[case].wind.model))
        return Call("grid.wind.fit_wind", self._history(case), settings | {"process": process})

    def diagnose_wind(self, case: str) -> Call:
        files = {name: self._wind_model(case, name) for name in ("iid", "crossing")}
        return Call(
            "grid.wind.diagnose_wind",
            self._history(case) | files,
            self._slice(case, "horizon.steps"),
        )

    def draw_paths(self, case: str, seed: int) -> Call:
        files = self._system(case) | {"wind_model": self._wind_model(case)}
        return Call(
            "grid.wind.draw_paths",
            files,
            self._slice(case, paths="testing.model_paths") | {"seed": seed},
        )

    def pick_days(self, case: str) -> Call:
        files = self._system(case) | self._history(case)
        return Call("grid.wind.pick_days", files, self._slice(case, days="testing.historical_days"))

    def prepare_block(self, case: str, block: str) -> Call:
        return self._block_call(case, self._blocks[case][block])

    def _block_call(self, case: str, dates: Dates) -> Call:
        settings = BlockSettings.of(self.cases[case], dates, self._load_shifts.get(case))
        settings = settings.model_copy(update={"commitment": self._commitment(case)})
        own = self._own_inputs(case, "network", "load", "wind.data", "solar", "generators")
        return Call(
            "grid.prepare.prepare_block", self._planned(case), plain(settings=settings), own
        )

    @cached_property
    def _load_shifts(self) -> dict[str, timedelta]:
        loads = {name: self.cases[name].load.data for name in self._blocks}
        return {name: load_shift(data, self.cases[name]) for name, data in loads.items() if data}

    def _slice(self, case: str, *keys: str, **renamed: str) -> dict[str, Any]:
        """Return the values at dotted keys, each under its key's last part or a new name."""
        case = self._origins.get(case, case)
        resolved = self.resolved if case == SHARED else self.resolved["cases"][case]
        named = {key.rpartition(".")[2]: key for key in keys} | renamed
        return {name: reduce(getitem, key.split("."), resolved) for name, key in named.items()}

    def _commitment(self, case: str) -> CommitmentSettings:
        own = self.cases[case].commitment
        return own.without_storage() if case in self._unplanned.values() else own

    def _planned(self, case: str) -> dict[str, Any]:
        """Return the file of the batteries, if the case's commitment plans them."""
        if not self._commitment(case).with_storage:
            return {}
        return {"storage": self._shared("place_storage", case)}

    def _bare_schedule(self, case: str) -> str:
        return self._shared("commit_units", self._unplanned.get(case, case))

    def _own_inputs(self, case: str, *sections: str) -> list[OwnInput]:
        return [
            self._read_once(name, key == ("network", "case"))
            for key, name in input_files(self.cases[case]).items()
            if ".".join(map(str, key)).startswith(sections)
        ]

    def _shared(self, rule: str, case: str, **rest: Any) -> str:
        return self.file_of_first_alike(rule, case, self.cases, **rest)

    def _system(self, case: str) -> dict[str, Any]:
        return {"system": self._shared("prepare_system", case)}

    def _history(self, case: str) -> dict[str, Any]:
        return {"history": self._shared("prepare_history", case)}

    def _wind_model(self, case: str, process: str | None = None) -> str:
        return self._shared("fit_wind", case, process=process or self.cases[case].wind.process)

    def _block_file(self, case: str, block: str) -> str:
        is_planned = self._commitment(case).with_storage
        alike = [
            name
            for name in self._cases_with(block)
            if self._commitment(name).with_storage == is_planned
        ]
        return self.file_of_first_alike("prepare_block", case, alike, block=block)

    def _cases_with(self, block: str) -> list[str]:
        return [name for name, blocks in self._blocks.items() if block in blocks]

    def _saved(self) -> dict[str, Any]:
        """Return the settings as the results keep them.

        Files in the folder that holds the results are named relative to them, so that the names
        still hold when that folder is moved.
        """
        results = Path(self.file("write_summary")).parent.resolve()
        names = {name for case in self.cases.values() for name in input_files(case).values()}
        folders = [self.path.parent.resolve(), Path.cwd()]
        relative = {
            name: Path(os.path.relpath(name, results)).as_posix()
            for name in names
            for folder in folders
            if results.is_relative_to(folder) and Path(name).is_relative_to(folder)
        }
        return with_replaced(self.resolved, relative)

    def files_read(self) -> set[Path]:
        by_jobs = {Path(path).resolve() for job in self.jobs for path in job.call.own_files}
        return by_jobs | read_study_file(self.path).tables()
