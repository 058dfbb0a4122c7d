"""Read the tables in pandapower's JSON. Nothing in it is imported or run."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from windkeep import limits
from windkeep.errors import InputError
from windkeep.readers.grids.grid_file import some_of
from windkeep.readers.text import read_text

TABLE_KINDS = [("DataFrame", "split"), ("GeoDataFrame", None)]


class Net:
    def __init__(self, tables: dict[str, pd.DataFrame]) -> None:
        self.tables = tables

    def table(self, kind: str, *needed: str, **defaults: Any) -> pd.DataFrame:
        """Return these columns of the rows in service, as numbers unless the default is text."""
        given = self.tables.get(kind, pd.DataFrame())
        if "in_service" in given:
            given = given[given.in_service.astype(bool)]
        table = given.reindex(columns=[*needed, *defaults]).astype(object)
        for column, values in table.items():
            default = defaults.get(column)
            if isinstance(default, str):
                table[column] = values.where(values.notna(), default)
                continue
            numbers = pd.to_numeric(values, errors="coerce").astype(float)
            is_wrong = numbers.isna() & (values.notna() | (default is None))
            refuse(kind, is_wrong, f"{column} must be a number.")
            table[column] = numbers if default is None else numbers.fillna(default)
        return table


def refuse(kind: str, is_invalid: pd.Series, error: str) -> None:
    if is_invalid.any():
        raise InputError(f"{kind} {some_of(is_invalid.index[is_invalid].tolist())}: {error}")


def read_net(path: Path) -> Net:
    text = read_text(path, limits.NETWORK_BYTES)
    try:
        whole = json.loads(text)
        parts = whole.get("_object", whole)
        parts = json.loads(parts) if isinstance(parts, str) else parts
        tables = {
            kind: _table(part["_object"])
            for kind, part in parts.items()
            if isinstance(part, dict) and kind[:4] != "res_"
            if (part.get("_class"), part.get("orient")) in TABLE_KINDS
        }
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}: line {error.lineno}: is cut off, or is not valid JSON ({error.msg})."
        ) from error
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path}: does not have the layout of pandapower's to_json.") from error
    if "bus" not in tables:
        raise InputError(f"{path}: has no table `bus`, so it is not a pandapower network.")
    if "p_kw" in tables.get("load", {}):
        raise InputError(
            f"{path}: is from pandapower 1. Load it in a later version, and save it again."
        )
    return Net(tables)


def _table(content: str | dict) -> pd.DataFrame:
    split = json.loads(content) if isinstance(content, str) else content
    if "features" in split:  # GeoJSON, whose geometry is not needed
        rows = [feature["properties"] for feature in split["features"]]
        index = [int(feature["id"]) for feature in split["features"]]
        return pd.DataFrame(rows, index, dtype=object)
    if len(split["index"]) * len(split["columns"]) > limits.MATRIX_ENTRIES:
        raise ValueError("too large")
    return pd.DataFrame(split["data"], split["index"], split["columns"], dtype=object)
