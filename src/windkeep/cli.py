"""The `windkeep` command."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from windkeep import __version__
from windkeep.errors import InputError, SolverError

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
def dispatch(
    case: Annotated[
        Path, typer.Argument(help="A MATPOWER case file, or a name such as pglib_opf_case5_pjm.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print everything, as JSON.")] = False,
) -> None:
    """Solve one period of DC dispatch, and show its cost and nodal prices."""
    from windkeep.study.snapshot import dispatch_case  # slow to import, and --help needs none of it

    result = dispatch_case(case)
    if as_json:
        typer.echo(json.dumps(result, indent=2))
    else:
        table = Table("Bus", "Price ($/MWh)", box=None)
        for column in table.columns:
            column.justify = "right"
        for bus, price in result["prices"].items():
            table.add_row(bus, f"{price:z,.4f}")
        Console().print(table)
        typer.echo(f"Cost: {result['cost']:,.4f} $/h")
    for name in ("shortage", "spill", "overload"):
        if amount_mw := result[f"{name}_mw"]:
            typer.echo(
                f"Warning: no dispatch meets every limit. This one has {amount_mw:,.3f} MW of "
                f"{name}, whose penalty shows in the prices but not in the cost.",
                err=True,
            )


def main() -> None:
    try:
        app()
    except (InputError, SolverError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
