import numpy as np
import pytest

from windkeep.errors import InputError
from windkeep.readers.commitment import read_commitment


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "schedule.csv").write_bytes(text.encode(encoding))
    names, hour = np.array(["Süd_1", "gen2"]), np.array([0, 0, 1, 1])
    return read_commitment(tmp_path / "schedule.csv", names, hour).astype(int).tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Süd_1,gen2\n1,0\n0,1\n", "utf-8"),
        ("hour,gen2,Süd_1\n1,0,1\n2,0,1\n3,1,0\n4,1,0", "utf-8-sig"),
        ("Fahrplan\r\n\r\nZeit; SÜD_1 ;gen2\r\n0;1,0;0,0\r\n;;\r\n1;0,0;1,0\r\n", "cp1252"),
        ("Süd 1,gen2\non/off,on/off\n1,0\n0,1\n", "cp1252"),
        ('"Süd_1"\t"gen2"\rTRUE\tFALSE\roff\ton\r', "utf-16"),
    ],
)
def test_a_schedule_reads_the_same_however_it_is_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [[1, 0], [1, 0], [0, 1], [0, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Süd_1\n1\n0\n", "no column for generator gen2"),
        ("Süd_1,gen2,gen2\n1,0,0\n0,1,1\n", "two columns for generator gen2"),
        ("Süd_1,gen2\n1,0\n", "has 1 rows"),
        ("Süd_1,gen2\n1,0\n0,0.5\n", "line 3, generator gen2: '0.5'"),
        ("Süd_1,gen2\n1,0\n1\n", "line 3, generator gen2: ''"),
        ("", "is empty"),
    ],
)
def test_a_wrong_schedule_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
