"""Two-scale stochastic dynamic linear programming, which learns cuts from a growing sample."""
