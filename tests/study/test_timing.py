from windkeep.pipeline.overview import Job, longest_chain, predicted_seconds

JOBS = {
    "prepare": Job(1, []),
    "short": Job(2, ["prepare"]),
    "middle": Job(3, ["prepare"]),
    "long": Job(5, ["prepare"]),
    "report": Job(1, ["short", "middle", "long"]),
}


def test_the_longest_chain():
    assert longest_chain(JOBS) == (7, ["prepare", "long", "report"])


def test_the_prediction_falls_from_the_sum_to_the_longest_chain():
    assert [predicted_seconds(JOBS, cores) for cores in (1, 2, 32)] == [12, 9, 7]
