"""Define the `windkeep` command line."""

import gc
import io
import json
import math
import shlex
import shutil
import sys
import textwrap
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from windkeep import __version__, limits
from windkeep.errors import InputError, SolverError
from windkeep.pipeline import templates
from windkeep.text import for_terminal, with_error

OBJECTS_BETWEEN_COLLECTIONS = 200_000

Cores = Annotated[
    int | None,
    typer.Option(
        min=1, help="The cores to use. By default all, but at most 16, and one per 2 GB of memory."
    ),
]
ResultsFolder = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Results go to DIR/results. By default, beside the study file."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the full result as JSON.")]

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Run batteries on a congested grid when the wind will not match its forecast."""
    if version:
        typer.echo(__version__)
        raise typer.Exit


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="The folder, created if needed.", metavar="DIR")],
    kind: Annotated[
        templates.Kind,
        typer.Option(
            help="grid: batteries on a network. sizing: choose their sizes and sites. farm: a wind "
            "farm with a battery, at a market. battery: a standalone battery at a market."
        ),
    ] = "grid",
) -> None:
    """Write a commented DIR/study.yaml that runs as it is, to adapt to your own files."""
    path = templates.write_template(folder, kind)
    typer.echo(for_terminal(f"Wrote {path}. Run it with: windkeep run {shlex.quote(str(path))}"))


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A study file, such as the one that init writes.")],
    cores: Cores = None,
    out: ResultsFolder = None,
    profile: Annotated[
        str | None,
        typer.Option(help="Run on a cluster: slurm, or the folder of a Snakemake profile."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show Snakemake's output.")] = False,
) -> None:
    """Train and test a study's policies, and write its report. Only what changed is rerun."""
    from windkeep.pipeline.launch import build_study  # slow to import

    _print_answer(build_study(study, out, cores, profile, verbose))


@app.command()
def schedule(
    study: Annotated[Path, typer.Argument(help="A grid or market study file.")],
    date: Annotated[
        datetime, typer.Option(formats=["%Y-%m-%d"], help="The day, in the study's time zone.")
    ],
    state_of_charge: Annotated[
        list[str],
        typer.Option(
            metavar="[NAME=]SHARE",
            help="The state of charge at the start of the day, such as 0.4 or 40%. If batteries "
            "differ, repeat it with each name, as in north=0.6.",
        ),
    ],
    forecast: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The day's wind forecast, if it is not in the study's data."
        ),
    ] = None,
    case: Annotated[str | None, typer.Option(help="The case. By default, the lead case.")] = None,
    policy: Annotated[
        str | None, typer.Option(help="The policy. By default, the study's stochastic policy.")
    ] = None,
    cores: Cores = None,
    out: ResultsFolder = None,
) -> None:
    """Write one day's battery schedule, or its market bids, to results/STUDY-DATE."""
    from windkeep.pipeline.derived import study_of_day  # slow to import
    from windkeep.pipeline.launch import build_study
    from windkeep.study.daily import DayRequest, states_of_charge

    request = DayRequest(date.date(), states_of_charge(state_of_charge), forecast, case, policy)
    folder = out or study.parent
    _print_answer(build_study(study_of_day(study, folder, request), folder, cores))


def _print_answer(results: Path) -> None:
    report = results / "report.pdf"
    answer = report.with_suffix(".txt")
    width = min(shutil.get_terminal_size().columns, 100)
    for paragraph in answer.read_text("utf-8").splitlines() if answer.exists() else []:
        typer.echo(textwrap.fill(for_terminal(paragraph), width) + "\n")
    typer.echo(for_terminal(f"The report is {report}"))


@app.command()
def compare(
    a: Annotated[Path, typer.Argument(help="A folder of results, such as results/quick.")],
    b: Annotated[Path, typer.Argument(help="A second folder, such as expected/quick.")],
    as_json: AsJson = False,
) -> None:
    """Compare two runs' savings, load shedding, bounds and verdicts. Exit with 1 if they differ."""
    from windkeep.pipeline import comparison  # slow to import

    result = comparison.compare(a, b)
    typer.echo(json.dumps(result.as_json(), indent=2) if as_json else str(result))
    if result.moved:
        raise typer.Exit(1)


@app.command()
def inspect(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="CSV, Excel, netCDF or zip files that hold one power or price series. It can also "
            "be a table of batteries or farms, a MATPOWER, PyPSA or pandapower network, a study "
            "file, or a .sof.json file."
        ),
    ],
    time: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COL",
            help="The time column, by name or by position from 1. Give it twice for separate date "
            "and time columns.",
        ),
    ] = None,
    forecast: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of the forecast.")
    ] = None,
    actual: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of actual wind or load.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of the price, or of the load.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="The unit, such as kW, MWh, EUR/MWh or ct/kWh.")
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="TZ", help="The time zone, such as Europe/Dublin or UTC+1."),
    ] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.")] = None,
    stamps: Annotated[
        Literal["start", "end"] | None,
        typer.Option(help="Whether a timestamp marks the start or the end of its period."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COL=VALUE", help="Keep only matching rows. * is a wildcard."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    skip_rows: Annotated[int, typer.Option(min=0, help="Lines to skip at the top.")] = 0,
    skip_footer: Annotated[int, typer.Option(min=0, help="Rows to skip at the end.")] = 0,
    header_row: Annotated[
        int | None, typer.Option(min=0, help="The header's line number, or 0 if there is none.")
    ] = None,
    separator: Annotated[
        str | None, typer.Option(help="The column separator: one character, tab or space.")
    ] = None,
    date_format: Annotated[
        str | None, typer.Option(help="The date format, such as '%d.%m.%Y %H:%M'.")
    ] = None,
    date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The first day, for rows that have no date."),
    ] = None,
    period_minutes: Annotated[
        int | None, typer.Option(min=1, max=1440, help="The length of each row's period.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read, and what was assumed. Each option is also a key of a study file."""
    import yaml

    from windkeep.readers.tables.format import Format
    from windkeep.study.inspection import inspect_files

    if not all("=" in condition for condition in where or []):
        raise InputError("--where takes a column and a value, as in --where Region=North.")
    filters = dict(condition.split("=", 1) for condition in where or [])
    given = Format(
        time=time or [],
        timezone=timezone,
        day_first=day_first,
        decimal=decimal,
        stamps=stamps,
        where=filters,
        sheet=sheet,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        header_row=header_row,
        separator=separator,
        date_format=date_format,
        date=date.date() if date else None,
        period_minutes=period_minutes,
        unit=unit,
    )
    if files[0].suffix.lower() in (".yaml", ".yml"):
        from windkeep.pipeline.studies import inspect_study  # slow to import

        result = inspect_study(files[0])
    elif files[0].name.lower().endswith((".sof.json", ".sof.json.gz")):
        from windkeep.multistage.sof.solving import inspect_file

        result = inspect_file(files[0])
    else:
        result = inspect_files(files, given, forecast, actual, column)
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    result.pop("settings", None)
    remarks = [f"Warning: {warning}" for warning in result.pop("warnings", [])]
    remarks += result.pop("notes")
    plain = json.loads(json.dumps(result))
    typer.echo(yaml.safe_dump(plain, sort_keys=False, allow_unicode=True, width=100), nl=False)
    for remark in remarks:
        typer.echo(for_terminal(f"- {remark}"))


@app.command()
def dispatch(
    case: Annotated[
        Path,
        typer.Argument(
            help="A MATPOWER case, a PyPSA network, pandapower's JSON, or a name such as "
            "pglib_opf_case5_pjm."
        ),
    ],
    as_json: AsJson = False,
) -> None:
    """Solve one period of DC optimal power flow, and show its cost and nodal prices (LMPs)."""
    from windkeep.study.snapshot import dispatch_case  # slow to import, and --help needs none of it

    result = dispatch_case(case)
    if as_json:
        typer.echo(json.dumps(result, indent=2))
    else:
        typer.echo(_price_table(result["prices"]))
        typer.echo(f"Cost: {result['cost']:,.4f} $/h")
        for note in result["notes"]:
            typer.echo(for_terminal(f"- {note}"))
    for name in ("shortage", "spill", "overload"):
        if amount_mw := result[f"{name}_mw"]:
            typer.echo(
                f"Warning: no dispatch meets every limit. This one has {amount_mw:,.3f} MW of "
                f"{name}, whose penalty shows in the prices but not in the cost.",
                err=True,
            )


def _price_table(prices: dict[str, float]) -> str:
    """Return plain text, as Rich takes longer to lay out a large grid than HiGHS to solve it."""
    rows = [("Bus", "Price ($/MWh)")]
    rows += [(for_terminal(bus), f"{price:z,.4f}") for bus, price in prices.items()]
    bus_width = max(len(bus) for bus, _ in rows)
    price_width = max(len(price) for _, price in rows)
    return "\n".join(f" {bus:>{bus_width}}  {price:>{price_width}}" for bus, price in rows)


@app.command()
def solve(
    file: Annotated[
        Path, typer.Argument(help="A problem in StochOptFormat 1.0, as SDDP.jl writes it.")
    ],
    iterations: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=limits.ITERATIONS,
            help="The iteration limit. By default 1,000, unless --seconds is set.",
        ),
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="A limit on CPU time.")] = None,
    gap: Annotated[
        float | None, typer.Option(help="Stop once the gap is at most this share of the bound.")
    ] = None,
    stall: Annotated[
        tuple[int, float] | None,
        typer.Option(
            metavar="N CHANGE", help="Stop once N iterations move the bound by at most CHANGE."
        ),
    ] = None,
    cvar: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="WEIGHT TAIL",
            help="Use mean-CVaR, with WEIGHT on the worst TAIL share of outcomes.",
        ),
    ] = None,
    worst_case: Annotated[
        bool, typer.Option("--worst-case", help="Count only each stage's worst outcome.")
    ] = False,
    entropic: Annotated[
        float | None, typer.Option(metavar="AVERSION", help="Use the entropic risk measure.")
    ] = None,
    duality: Annotated[
        Literal["auto", "relaxation", "strengthened", "lagrangian"],
        typer.Option(help="How cuts are computed for stages with integer variables."),
    ] = "auto",
    cost_to_go_bound: Annotated[
        float | None,
        typer.Option(
            help="The initial cost-to-go bound of a cyclic problem, if none can be derived."
        ),
    ] = None,
    regularization: Annotated[
        float, typer.Option(help="The weight of the proximal term in early forward passes.")
    ] = 0.0,
    sampling: Annotated[
        tuple[str, int] | None,
        typer.Option(
            metavar="KIND DRAWS",
            help="Build cuts from DRAWS sampled outcomes. KIND is standard or importance.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 1,
    threads: Annotated[int, typer.Option(min=1, help="The number of threads.")] = 1,
    solver: Annotated[
        Literal["auto", "kernel", "highs"],
        typer.Option(
            help="The LP solver. auto uses the kernel for small stages, and HiGHS for large ones."
        ),
    ] = "auto",
    save: Annotated[
        Path | None, typer.Option(metavar="POLICY.nc", help="Save the policy, with its log.")
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="LOG.csv", help="Write the log as a table.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the validation scenarios' solutions, as JSON."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a multistage LP or MILP by SDDP, and test it on its validation scenarios."""
    from windkeep.multistage import Entropic, WorstCase
    from windkeep.multistage.sof.solving import Outputs, solve_file

    if (cvar is not None) + worst_case + (entropic is not None) > 1:
        raise InputError("Give only one of --cvar, --worst-case and --entropic.")
    risk = WorstCase() if worst_case else None
    training = {
        "iterations": iterations,
        "seconds": seconds,
        "gap": gap,
        "stall": stall,
        "cvar": cvar,
        "risk": risk if entropic is None else Entropic(entropic),
        "duality": duality,
        "cost_to_go_bound": cost_to_go_bound,
        "regularization": regularization,
        "sampling": sampling,
        "seed": seed,
        "threads": threads,
        "solver": solver,
    }
    result = solve_file(file, training, Outputs(out, save, log))
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    side = "Lower" if result["sense"] == "min" else "Upper"
    bound = "none" if result["bound"] is None else f"{result['bound']:z,.8g}"
    typer.echo(f"{side} bound: {bound}")
    if result["gap"] is not None:
        typer.echo(f"Gap: {with_error(result['gap'], result['gap_standard_error'])}")
    if tested := result["validation"]:
        line = f"Mean of the validation scenarios ({tested['scenarios']:,}): {tested['mean']:z,.7g}"
        if not math.isclose(tested["mean"], tested["discounted_mean"]):
            line += f", or {tested['discounted_mean']:z,.7g} if discounted"
        typer.echo(line)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names come in any script
    # Imports create a million objects that live until exit. Scanning them for garbage, during
    # the imports and again at exit, would take a fifth of a short command's time.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app()
    except (InputError, SolverError) as error:
        typer.echo(for_terminal(f"Error: {error}"), err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()
