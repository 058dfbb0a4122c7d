"""Save dataclasses as flat netCDF files, with units and named coordinates.

A field states its place in the file through its annotation:

    capacity_mwh: Annotated[Floats, Variable("battery", "MWh")]

A field named like its only dimension becomes that dimension's coordinate. Nested dataclasses are
flattened, each field under the prefix that its class gives in `PREFIX`. A field with a default
factory may be absent, as it is from the files of earlier releases. Any other field is not saved.
"""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import MISSING, dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_origin, get_type_hints

import numpy as np

from windkeep import __version__
from windkeep.errors import InputError
from windkeep.files import replacing

if TYPE_CHECKING:  # it is slow to import, and most modules only want `Variable`
    import xarray as xr

FORMAT_VERSION = 2
# Attributes that record the provenance of the running job's files.
ORIGIN: ContextVar[dict[str, str]] = ContextVar("ORIGIN")

Record = TypeVar("Record")


@dataclass(frozen=True)
class Variable:
    """Space-separated dimensions, and units. Counts, shares and labels have the unit 1."""

    dims: str = ""
    units: str = "1"
    compress: bool = True


def none() -> np.ndarray:
    """Return the default of a column that earlier releases lack."""
    return np.zeros(0)


def zero_if_absent(record: Any, shape: tuple[int, ...], *names: str) -> None:
    for name in names:
        if not getattr(record, name).size:
            object.__setattr__(record, name, np.zeros(shape))


def to_dataset(*records: Any) -> xr.Dataset:
    """Return the records' fields as the variables of one dataset."""
    import xarray as xr

    dataset = xr.Dataset({name: own for one in records for name, own in _variables(one).items()})
    # An axis without labels of its own is numbered from zero.
    unlabelled = [dim for dim in dataset.dims if dim not in dataset.coords]
    return dataset.assign_coords(
        {dim: (dim, np.arange(dataset.sizes[dim]), {"units": "1"}) for dim in unlabelled}
    )


def from_dataset(kind: type[Record], dataset: xr.Dataset) -> Record:
    values, optional = {}, _optional_fields(kind)
    for field, name, place in _layout(kind):
        first_name = name if isinstance(place, Variable) else _layout(place)[0][1]
        if field in optional and first_name not in dataset:
            continue
        if isinstance(place, Variable):
            value = dataset[name].to_numpy()
            value = value.astype(str) if value.dtype.kind in "OT" else value
            values[field] = value if value.ndim else value.item()
        else:
            values[field] = from_dataset(place, dataset)
    return kind(**values)


def save(content: Any, path: str | Path) -> None:
    """Write a dataclass or a Dataset."""
    dataset = to_dataset(content) if is_dataclass(content) else content
    dataset = dataset.assign_attrs(format_version=FORMAT_VERSION, windkeep_version=__version__)
    dataset.attrs |= ORIGIN.get({})
    encoding = {
        name: {"zlib": data.encoding.get("zlib", True), "complevel": 1}
        for name, data in dataset.data_vars.items()
        if data.dtype.kind in "fib"
    }
    with replacing(path) as draft:
        dataset.to_netcdf(draft, engine="netcdf4", encoding=encoding)


def open_dataset(path: str | Path) -> xr.Dataset:
    """Open one of our files lazily; close it with `with`."""
    import xarray as xr

    if not Path(path).exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    try:
        dataset = xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be opened as netCDF ({error.strerror}). It may be truncated."
        ) from error
    version = dataset.attrs.get("format_version")
    if version is None or version > FORMAT_VERSION:
        dataset.close()
        if version is None:
            raise InputError(f"{path}: was not written by windkeep.")
        raise InputError(
            f"{path}: has format version {version}, and this windkeep reads up to "
            f"{FORMAT_VERSION}. Upgrade windkeep."
        )
    if version == 1 and dataset.sizes.get("priced_unit"):
        migrated = _with_markets(dataset)
        migrated.set_close(dataset.close)
        return migrated
    return dataset


def read(path: str | Path) -> xr.Dataset:
    with open_dataset(path) as dataset:
        return dataset.load()


def load(kind: type[Record], path: str | Path) -> Record:
    with open_dataset(path) as dataset:
        return held_in(kind, dataset, path)


def held_in(kind: type[Record], dataset: xr.Dataset, path: str | Path) -> Record:
    """Read one record from an open file. Opening it again for each record would be slow."""
    try:
        return from_dataset(kind, dataset)
    except KeyError as error:
        raise InputError(f"{path}: does not hold a {kind.__name__}.") from error


def _with_markets(old: xr.Dataset) -> xr.Dataset:
    """Migrate a system of version 1, in which a market was a generator of negative output.

    Such units came last. Any of them before the first with prices works as it did, and stays.
    """
    priced = old.priced_unit.to_numpy()
    first = int(priced.min())
    units = old.isel(generator=slice(first, None)).rename(generator="market")
    price = np.zeros((old.sizes["time"], units.sizes["market"]))
    price[:, priced - first] = old.price_usd_per_mwh
    fees = units.generator_segment_cost_usd_per_mwh.where(units.generator_segment_mw > 0)
    new = old.drop_dims("priced_unit").isel(generator=slice(first))
    if "fast_units" in new:
        new = new.isel(fast_unit=new.fast_units.to_numpy() < first)
    return new.assign(
        market_bus=units.generator_bus,
        market_import_limit_mw=units.generator_min_mw + units.generator_segment_mw.sum("segment"),
        market_export_limit_mw=-units.generator_min_mw,
        market_buy_usd_per_mwh=fees.max("segment"),
        market_sell_usd_per_mwh=fees.min("segment"),
        market_price_usd_per_mwh=(("time", "market"), price),
        market_has_prices=("market", np.isin(first + np.arange(price.shape[1]), priced)),
        market_currency="$",
        market_note="",
    )


def _variables(record: Any) -> dict[str, tuple]:
    variables = {}
    for field, name, place in _layout(type(record)):
        value = getattr(record, field)
        if isinstance(place, Variable):
            value = np.asarray(value)
            attrs = {} if value.dtype.kind in "UM" else {"units": place.units}
            variables[name] = place.dims.split(), value, attrs, {"zlib": place.compress}
        else:
            variables.update(_variables(value))
    return variables


def _optional_fields(kind: Any) -> set[str]:
    return {field.name for field in fields(kind) if field.default_factory is not MISSING}


def _layout(kind: Any) -> list[tuple[str, str, Any]]:
    """List each saved field, its name in the file, and its Variable or nested class."""
    hints = get_type_hints(kind, include_extras=True)
    prefix = getattr(kind, "PREFIX", "")
    layout = []
    for field in fields(kind):
        hint = hints[field.name]
        place = hint.__metadata__[0] if get_origin(hint) is Annotated else hint
        if not (isinstance(place, Variable) or is_dataclass(place)):
            continue
        is_coordinate = isinstance(place, Variable) and place.dims == field.name
        name = field.name if is_coordinate else prefix + field.name
        layout.append((field.name, name, place))
    return layout
