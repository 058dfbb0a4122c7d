"""Solve your own multistage stochastic program by SDDP. Only the names here are stable."""

from windkeep.multistage.graph import State
from windkeep.multistage.lattice import fit_lattice
from windkeep.multistage.outcomes import FittedWind, Independent, Markov
from windkeep.multistage.policy import Policy
from windkeep.multistage.problem import Problem
from windkeep.multistage.risk import CVaR, Entropic, WorstCase
from windkeep.multistage.simulation import Simulation

__all__ = [
    "CVaR",
    "Entropic",
    "FittedWind",
    "Independent",
    "Markov",
    "Policy",
    "Problem",
    "Simulation",
    "State",
    "WorstCase",
    "fit_lattice",
]
