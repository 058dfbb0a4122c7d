"""The packaged data, against figures that its publishers state."""

import json

import numpy as np
import pytest

from windkeep.errors import InputError
from windkeep.readers import pglib, rts_gmlc
from windkeep.uncertainty.history import completed_runs


def test_rts_gmlc_is_whole():
    network, units = rts_gmlc.read_network(), rts_gmlc.read_generators()
    assert (len(network.bus), len(network.lines.line), len(network.links.link)) == (73, 120, 1)
    assert (len(units.bus), units.max_mw.sum()) == (73, pytest.approx(8076))
    assert rts_gmlc.read_farms().capacity_mw.sum() == pytest.approx(2507.9)
    assert rts_gmlc.read_load().iloc[0].sum() == pytest.approx(908.2774 + 1106.4179 + 1274.8349)


def test_rts_gmlc_costs_agree_with_their_pglib_rendering():
    ours = rts_gmlc.read_generators()
    theirs = pglib.read_fleet(pglib.packaged_fleet("rts_gmlc/2020-01-27")).generators
    order = [theirs.generator.tolist().index(name) for name in ours.generator]
    expected = theirs.cost_usd_per_hour(theirs.max_mw)[order]
    # The source gives the nuclear unit's last 4 MW a heat rate of zero, which PGLib amends.
    fossil = ours.generator != "121_NUCLEAR_1"
    assert ours.cost_usd_per_hour(ours.max_mw)[fossil] == pytest.approx(expected[fossil], rel=1e-3)


def test_the_wind_errors():
    forecast, actual = rts_gmlc.read_wind()
    errors = (actual - forecast).to_numpy()[:, 0]
    lengths = completed_runs(errors).length
    assert (len(errors), errors.std()) == (105_408, pytest.approx(0.183, abs=5e-4))
    assert (len(lengths), np.median(lengths), lengths.max()) == (2410, 15, 806)


def test_the_pjm_fleet():
    fleet = pglib.read_fleet(pglib.packaged_fleet("ferc/2015-01-01_lw"))
    assert (len(fleet.generators.bus), fleet.hourly_load_mw[:24].max()) == (934, 100_386)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"demand": [1', "not valid JSON"),
        (json.dumps({}), "thermal_generators"),
        ("[]", "does not have the layout"),
    ],
)
def test_a_broken_fleet_file_is_refused(tmp_path, text, message):
    (tmp_path / "fleet.json").write_text(text)
    with pytest.raises(InputError, match=f"fleet.json.*{message}"):
        pglib.read_fleet(tmp_path / "fleet.json")
