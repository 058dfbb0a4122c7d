"""Approximate dynamic programming with separable, piecewise-linear value functions.

Stages minimize cost, so these functions are convex where the papers' are concave.
"""
