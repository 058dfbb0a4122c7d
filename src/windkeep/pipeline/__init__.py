"""All that exists for Snakemake. A step loads its files, makes one call, and saves."""
