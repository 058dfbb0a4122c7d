"""Solve a multistage problem of your own by SDDP. Only the names here are stable."""

from windkeep.multistage.graph import State
from windkeep.multistage.outcomes import FittedWind, Independent, Markov
from windkeep.multistage.policy import Policy
from windkeep.multistage.problem import Problem
from windkeep.multistage.simulation import Simulation

__all__ = ["FittedWind", "Independent", "Markov", "Policy", "Problem", "Simulation", "State"]
