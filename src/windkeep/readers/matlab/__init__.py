"""Read the variables of a MATLAB script or a .mat file. Nothing is executed."""
