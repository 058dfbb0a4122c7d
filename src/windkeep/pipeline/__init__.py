"""Run studies through Snakemake. A step loads its files, makes one call, and saves."""
