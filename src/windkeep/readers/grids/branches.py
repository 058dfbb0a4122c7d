"""Build lines from a table of branches in physical units."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from windkeep.arrays import Ints
from windkeep.errors import InputError
from windkeep.grid.network import Lines
from windkeep.readers.grids.grid_file import some_of


def islands(buses: pd.Index, starts: pd.Series, ends: pd.Series) -> Ints:
    """Return the number of each bus's island."""
    places = buses.get_indexer(starts), buses.get_indexer(ends)
    graph = sparse.coo_array((np.ones(len(starts)), places), (len(buses), len(buses)))
    return connected_components(graph, directed=False)[1]


def lines_of(table: pd.DataFrame, buses: pd.Index) -> Lines:
    """Return lines from columns from_bus, to_bus, rad_per_mw, shift_rad, rating_mw and most_rad."""
    table = table.astype(dict.fromkeys(["rad_per_mw", "shift_rad", "rating_mw", "most_rad"], float))
    is_valid = np.isfinite(table.rad_per_mw + table.shift_rad) & (table.rating_mw >= 0)
    if not is_valid.all():
        names = some_of(table.index[~is_valid].tolist())
        raise InputError(f"the branches {names}: their data give no finite reactance or no rating.")
    # The flow on a line that lies in no loop does not depend on its reactance.
    is_shorted, rest = table.rad_per_mw == 0, table[table.rad_per_mw != 0]
    last_island = islands(buses, rest.from_bus, rest.to_bus).max()
    if last_island < islands(buses, table.from_bus, table.to_bus).max() + is_shorted.sum():
        raise InputError(
            f"the branches {some_of(table.index[is_shorted].tolist())}: have no reactance and "
            "close a loop, so the DC flow is undefined. Give them a small one."
        )
    stand_in = rest.rad_per_mw.abs().median() if len(rest) else 1.0
    susceptance = 1 / table.rad_per_mw.where(~is_shorted, stand_in).to_numpy()
    most_rad, shift_rad = table.most_rad.to_numpy(), table.shift_rad.to_numpy()
    by_angle = np.sort(susceptance * (np.stack([-most_rad, most_rad]) - shift_rad), axis=0)
    kind = int if buses.dtype.kind == "i" else str
    return Lines(
        line=table.index.to_numpy(str),
        from_bus=table.from_bus.to_numpy(kind),
        to_bus=table.to_bus.to_numpy(kind),
        susceptance_mw=susceptance,
        shift_rad=shift_rad,
        min_mw=np.maximum(-table.rating_mw.to_numpy(), by_angle[0]),
        max_mw=np.minimum(table.rating_mw.to_numpy(), by_angle[1]),
    )
