"""StochOptFormat 1.0, whose subproblems are in MathOptFormat 1."""
