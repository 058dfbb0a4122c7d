"""The variables that a MATLAB script or a .mat file holds. Nothing is executed."""
