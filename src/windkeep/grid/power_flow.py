"""DC power flow by shift factors (PTDFs), from one sparse factorization."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.grid.network import Network
from windkeep.lp.row_check import Circuit


class PowerFlow:
    """Flows are `shift_factors @ injection + loop_flow_mw`, where each island balances.

    The first bus of each island is its reference.
    """

    def __init__(self, network: Network) -> None:
        lines, bus_count = network.lines, len(network.bus)
        self.network = network
        self._start, self._end = network.position(lines.from_bus), network.position(lines.to_bus)
        incidence = (network.placement(lines.from_bus) - network.placement(lines.to_bus)).T
        island_count, island = connected_components(incidence.T @ incidence, directed=False)
        self.island, self.island_count = island.astype(np.int64), island_count
        self.islands = sparse.csr_array(
            (np.ones(bus_count), (island, np.arange(bus_count))), shape=(island_count, bus_count)
        )
        self._flow_by_angle = sparse.csr_array(sparse.diags_array(lines.susceptance_mw) @ incidence)

        # Grounding each reference bus makes the matrix nonsingular. Balanced flows are unchanged.
        grounding = np.zeros(bus_count)
        grounding[np.unique(island, return_index=True)[1]] = abs(lines.susceptance_mw).max(
            initial=1
        )
        admittance = incidence.T @ self._flow_by_angle + sparse.diags_array(grounding)
        try:
            self._factors = splu(
                sparse.csc_array(admittance), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            raise InputError(
                "The network's reactances cancel each other, so its flows are undefined. "
                "Check the lines with negative reactance."
            ) from error
        shifted = lines.susceptance_mw * lines.shift_rad
        self.loop_flow_mw = (
            self._flow_by_angle @ self._factors.solve(incidence.T @ shifted) - shifted
        )
        self._known_factors: dict[int, Floats] = {}
        self.circuit = self._compile_circuit()

    def flows(self, injection_mw: Floats) -> Floats:
        """Return the flows as (case, line), for injections given as (case, bus)."""
        return (self._flow_by_angle @ self._factors.solve(injection_mw.T)).T + self.loop_flow_mw

    def shift_factors(self, lines: Ints) -> Floats:
        """Return the PTDFs as (line, bus): the flow per MW sent from a bus to its reference bus."""
        for line in lines:
            if line not in self._known_factors:
                row = self._factors.solve(self._flow_by_angle[[line]].toarray()[0], "T")
                self._known_factors[line] = np.where(np.abs(row) > 1e-12, row, 0.0)
        rows = [self._known_factors[line] for line in lines]
        return np.reshape(rows, (len(lines), len(self.network.bus)))

    def _compile_circuit(self) -> Circuit:
        """List the operations from injections to flows, through both triangular solves."""
        factors, lines = self._factors, self.network.lines
        pivots = factors.U.diagonal()
        lower = sparse.tril(factors.L, -1, format="csc").tocoo()
        upper = sparse.triu(factors.U, 1, format="csc").tocoo()
        start, end = factors.perm_c[self._start], factors.perm_c[self._end]
        # The list leaves each angle multiplied by its pivot, which the line weights undo.
        return Circuit(
            slot=factors.perm_r.astype(np.uint32),
            target=np.concatenate([lower.row, upper.row[::-1]]).astype(np.uint32),
            source=np.concatenate([lower.col, upper.col[::-1]]).astype(np.uint32),
            factor=np.concatenate([lower.data, (upper.data / pivots[upper.col])[::-1]]),
            start=start.astype(np.uint32),
            end=end.astype(np.uint32),
            start_weight=lines.susceptance_mw / pivots[start],
            end_weight=lines.susceptance_mw / pivots[end],
            lower=lines.min_mw - self.loop_flow_mw,
            upper=lines.max_mw - self.loop_flow_mw,
        )
