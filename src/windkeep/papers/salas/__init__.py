"""Salas and Powell: separable ADP, and its benchmarks."""
