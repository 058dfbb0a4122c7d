"""Solve the unit commitments that the shipped studies pin, and write their tables anew.

    python -m maintenance.commitments

Many schedules lie within the MILP's gap, and a close verdict can depend on which one is used.
So a study names a table, and results change only when that table does.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from maintenance import ROOT
from windkeep.settings.grid import Case, Study
from windkeep.settings.study_file import read_study_file
from windkeep.study.grid.commitment import build_commitment
from windkeep.study.grid.system import SystemSettings, build_system


def pin_commitment(case: Case, table: Path) -> None:
    """Solve the case's MILP, and write a row for each hour and a column for each generator."""
    own = SystemSettings.of(case)
    system = build_system(own, case.horizon, own.wind.read())
    settings = case.commitment.model_copy(update={"schedule": None})
    schedule = build_commitment(system, settings)
    _, first_steps = np.unique(system.hour, return_index=True)
    hours = pd.Index(system.time[first_steps], name="time")
    is_on = pd.DataFrame(schedule.is_on[first_steps], hours, system.generators.generator)
    title = f"The cost of this commitment is within {schedule.optimality_gap:.2%} of the least.\n"
    table.write_text(title + is_on.astype(int).to_csv(lineterminator="\n"), encoding="utf-8")


def main() -> None:
    """Cases that name the same table must have the same system."""
    studies = [read_study_file(path).settings() for path in ROOT.glob("config/studies/*.yaml")]
    by_table = {
        case.commitment.schedule: case
        for study in studies
        if isinstance(study, Study)
        for case in study.cases.values()
        if case.commitment.schedule
    }
    for table, case in by_table.items():
        pin_commitment(case, Path(table))
        print(f"Wrote {table}")


if __name__ == "__main__":
    main()
