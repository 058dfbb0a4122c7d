import numpy as np
import pytest
from builders import network_of, random_model
from scipy import sparse

from windkeep.errors import InputError
from windkeep.grid.generators import Generators, Unit
from windkeep.grid.placement import best_connected_buses, deal_fleet, storage_buses
from windkeep.grid.power_flow import PowerFlow
from windkeep.lp.row_check import RowCheck
from windkeep.readers.grids.matpower import read_matpower
from windkeep.readers.pglib import packaged_network


def test_a_triangle_splits_a_transfer_two_to_one():
    flow = PowerFlow(network_of([5, 1, 9], [(5, 1), (1, 9), (5, 9)], 100.0))
    assert flow.flows(np.array([[90.0, 0.0, -90.0]]))[0] == pytest.approx([30, 30, 60])


@pytest.mark.parametrize("name", [None, "pglib_opf_case300_ieee"])  # with a negative reactance
def test_all_three_ways_to_a_flow_agree(name):
    network = (
        read_matpower(packaged_network(name)).network if name else random_model(0).system.network
    )
    flow, lines = PowerFlow(network), network.lines
    injection = np.random.default_rng(0).normal(0, 50, (21, len(network.bus)))
    injection -= (injection @ flow.islands.T / flow.islands.sum(axis=1)) @ flow.islands
    flow_mw = flow.flows(injection)
    leaving = network.placement(lines.from_bus) - network.placement(lines.to_bus)
    assert flow_mw @ leaving.T == pytest.approx(injection, abs=1e-6)
    factors = flow.shift_factors(np.arange(len(lines.line)))
    assert injection @ factors.T + flow.loop_flow_mw == pytest.approx(flow_mw, abs=1e-6)
    worst = np.maximum(flow_mw - lines.max_mw, lines.min_mw - flow_mw).max(axis=0)
    check = RowCheck.of(flow.circuit, sparse.eye_array(len(network.bus), format="csc"))
    found = check.worst_excess(injection[:, :2], injection[:, 2:])
    assert found.clip(0) == pytest.approx(worst.clip(0), abs=1e-6)


def test_reactances_that_cancel_are_refused():
    with pytest.raises(InputError, match="cancel"):
        PowerFlow(network_of([1, 2], [(1, 2), (1, 2)], 100.0, np.array([10.0, -10.0])))


def test_a_fleet_is_dealt_in_proportion_to_the_sites():
    def generators(buses, sizes):
        curves = [np.array([0.0, size]) for size in sizes]
        return Generators.of([Unit(f"u{k}", buses[k], mw, k * mw) for k, mw in enumerate(curves)])

    dealt = deal_fleet(generators([0] * 40, [10] * 40), generators([7, 8, 9], [100, 300, 0]))
    assert (dealt.bus[:20] == 8).sum() == (dealt.bus[20:] == 8).sum() == 15
    assert set(dealt.bus) == {7, 8}


def test_wind_goes_to_the_hubs_and_storage_follows_it():
    network = network_of([4, 2, 8, 6], [(4, 2), (2, 8), (2, 6), (8, 6)], np.array([9, 5, 5, 7.0]))
    assert best_connected_buses(network, 1).tolist() == [2]
    load_mw = np.array([1.0, 9.0, 0.0, 5.0])
    assert storage_buses(network, np.array([2]), load_mw, 5).tolist() == [2, 6, 4, 8, 2]
