"""Import what most jobs need, once, in the server that forks them."""

import gc

import netCDF4  # noqa: F401
import xarray as xr
from numba.core.registry import cpu_target

import windkeep.pipeline.grid.dispatch
import windkeep.pipeline.grid.prepare
import windkeep.pipeline.job  # noqa: F401

xr.backends.list_engines()
cpu_target.target_context.refresh()  # numba's own tables, which it fills on first use
gc.freeze()  # or each job's collector would walk, and so copy, all of this
