from windkeep.pipeline.display import Display, Tally

OUTPUT = """\
Job stats:
job          count
---------  -------
run_block       10
write_days       1
total           11
Warning: a day is skipped.
Done: run_block in 40.0 s
Finished jobid: 3 (Rule: run_block)
Warning: a day is skipped.
[bold]x: iteration 3, bound $5
"""


def test_the_time_left_comes_from_the_jobs_that_have_ended():
    tally = Tally(cores=2)
    for line in OUTPUT.splitlines():
        tally.read(line)
    assert (tally.finished.total(), tally.planned.total()) == (1, 11)
    assert tally.time_left == "about 3 min left"
    assert list(tally.warnings) == ["Warning: a day is skipped."]


def test_off_a_terminal_the_lines_are_plain(monkeypatch, capsys):
    monkeypatch.setattr("windkeep.pipeline.display.SECONDS_BETWEEN_LINES", 0.0)
    with Display(tally := Tally(cores=2)) as display:
        for line in OUTPUT.splitlines():
            tally.read(line)
        display.update()
    expected = "1 of 11 jobs done, about 3 min left; [bold]x: iteration 3, bound $5\n"
    assert capsys.readouterr().err == expected


def test_an_unknown_profile_is_named(run, tmp_path):
    run("init", tmp_path)
    status, _, errors = run("run", tmp_path / "study.yaml", "--profile", "slrum")
    assert status == 2 and "slrum: is not a profile" in errors
