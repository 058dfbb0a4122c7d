"""Turn outside files into systems and series."""
