"""Turn a system into stages."""
