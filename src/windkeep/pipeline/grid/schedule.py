"""The step that writes the batteries' schedule for the horizon."""

from pathlib import Path

from windkeep import netcdf
from windkeep.lp.solver import Backend
from windkeep.pipeline.grid.wind import load_wind_model
from windkeep.pipeline.summary_files import write_table
from windkeep.settings.files import zone_of
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.schedule import battery_schedule


def write_schedule(
    policy: Path,
    wind_model: Path,
    solver: Backend,
    case: str,
    name: str,
    timezone: str | None,
    out: Path,
    table: Path,
) -> None:
    trained, wind = GridPolicy.load(policy, solver), load_wind_model(wind_model)
    schedule = battery_schedule(trained, wind, case, name, timezone or "UTC")
    netcdf.save(schedule, out)
    write_table(schedule.table(zone_of(timezone)), table)
