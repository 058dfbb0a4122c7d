"""Read grids from the files of MATPOWER, PyPSA and pandapower, without those tools."""
