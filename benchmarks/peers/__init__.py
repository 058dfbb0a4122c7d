"""Time windkeep beside another SDDP solver, on the same problem."""
