"""Stochastic dual dynamic programming: one loop, and the small parts that vary it."""
