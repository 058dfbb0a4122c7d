"""A full disk, a long TMPDIR and missing fonts."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from own_study import write_own_study
from pypdf import PdfReader

from windkeep.files import replacing
from windkeep.report.document import typeset
from windkeep.report.exhibits import Exhibit, draw_all

RARE_LETTER = "\U00016e40"  # of the Medefaidrin script, which few fonts have


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="It needs a device that is always full.")
def test_a_full_disk_ends_the_run_and_is_named(tmp_path):
    write_own_study(tmp_path)
    log = tmp_path / "results/study/logs/snakemake.log"
    log.parent.mkdir(parents=True)
    log.symlink_to("/dev/full")
    command = [sys.executable, "-c", "from windkeep.cli import main; main()", "run", "study.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 2 and "the disk is full" in done.stderr
    assert "Traceback" not in done.stderr


def test_netcdf_s_nameless_error_on_a_full_disk_gets_its_name(tmp_path, monkeypatch):
    full = shutil.disk_usage(tmp_path)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: full)
    with pytest.raises(OSError) as raised, replacing(tmp_path / "policy.nc"):
        raise RuntimeError("NetCDF: HDF error")
    assert raised.value.errno == errno.ENOSPC


def test_jobs_start_under_a_long_tmpdir(tmp_path):
    folder = tmp_path / ("long" * 25)
    folder.mkdir()
    code = (
        "import sys\n"
        "from windkeep.pipeline import forking\n"
        "forking.PRELOADED, forking.run = [], sys.exit\n"
        "print(forking.run_in_subprocess(7))"
    )
    env = os.environ | {"TMPDIR": str(folder)}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.stdout == "7\n", done.stderr


@pytest.mark.parametrize("title", ["风电场", RARE_LETTER])
def test_a_title_has_its_glyphs_or_a_warning(tmp_path, caplog, title):
    typeset(title, [], tmp_path, tmp_path / "report.pdf", tmp_path / "report.txt")
    fonts = PdfReader(tmp_path / "report.pdf").pages[0]["/Resources"]["/Font"].values()
    has_other_font = any("Libertinus" not in font["/BaseFont"] for font in fonts)
    assert has_other_font != (f"lacks the glyphs for {title}" in caplog.text)


@pytest.mark.parametrize("label", ["风电场", RARE_LETTER])
def test_a_figure_s_label_has_its_glyphs_or_a_warning(tmp_path, caplog, label):
    def named(_):
        figure = Figure()
        figure.subplots().set_title(label)
        return figure

    draw_all([Exhibit(named, "")], None, tmp_path)
    fonts = PdfReader(tmp_path / "named.pdf").pages[0]["/Resources"]["/Font"].values()
    names = [font["/BaseFont"] for font in fonts]
    has_other_font = any("DejaVu" not in name and "LastResort" not in name for name in names)
    assert has_other_font != (f"lacks the glyphs for {label}" in caplog.text)


def test_european_names_need_no_installed_font(tmp_path, caplog):
    typeset("Zéphyr, Łódź, Δ and Ж − 5 €", [], tmp_path, tmp_path / "a.pdf", tmp_path / "a.txt")
    assert not caplog.text
