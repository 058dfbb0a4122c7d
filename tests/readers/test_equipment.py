import pytest

from windkeep.errors import InputError
from windkeep.settings.own_files import read_rows
from windkeep.settings.storage import Battery


def batteries(tmp_path, text):
    (tmp_path / "fleet.csv").write_text(text, "utf-8")
    return read_rows(tmp_path / "fleet.csv", Battery)[0]


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    text = "Fleet\n\nName;Node;Capacity (MWh);Power (MW);Charge efficiency (%);Owner\n"
    text += "007;5;1.200,5;300;95;us\nSüd;9;80;20,5;;them\nTotal;;1.280,5;320,5;;\n"
    assert batteries(tmp_path, text) == [
        Battery(name="007", bus=5, capacity_mwh=1200.5, power_mw=300, charge_efficiency=0.95),
        Battery(name="Süd", bus=9, capacity_mwh=80, power_mw=20.5),
    ]


@pytest.mark.parametrize(("last", "count"), [("Total,14,30,8", 2), ("Total,7,50,9", 3)])
def test_a_row_of_sums_is_no_battery_but_one_may_be_named_total(tmp_path, last, count):
    text = f"name,bus,capacity_mwh,power_mw\na,5,10,3\nb,9,20,5\n{last}\n"
    assert len(batteries(tmp_path, text)) == count


def test_a_stray_byte_spoils_no_other_name(tmp_path):
    text = "name,bus,energy,power\nSüd Île Côte,5,8,2\n".encode() + b"b\x96,9,8,2\n"
    (tmp_path / "fleet.csv").write_bytes(text)
    assert read_rows(tmp_path / "fleet.csv", Battery)[0][0].name == "Süd Île Côte"


FAULTS = {
    "line 2: capacity_mwh: is required": "name,bus,energy,power\na,5,n/a,n/a\nb,9,8,2\n",
    "line 2: power_mw: is required": "bus,capacity_mwh,power_mw\n5,80,\n",
    "line 3: capacity_mwh: must be greater than 0": "bus,capacity_mwh,power_mw\n5,8,2\n5,-8,2\n",
    "'power_kw' is not understood": "bus,capacity_mwh,power_kw\n5,80,20\n",
    "must be in MW or MWh": "name,bus,capacity,power\n,,kWh,kW\na,1,4000,1000\n",
    "has no column `bus`": "place,capacity_mwh,power_mw\n5,80,20\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(tmp_path, message):
    with pytest.raises(InputError, match=f"fleet.csv: .*{message}"):
        batteries(tmp_path, FAULTS[message])
