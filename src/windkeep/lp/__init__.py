"""The stage problem and its solvers."""
