import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

from windkeep.pipeline import forking


def test_jobs_that_end_while_others_start_keep_their_statuses(monkeypatch):
    context = multiprocessing.get_context("forkserver")
    monkeypatch.setattr(forking, "_context", lambda: context)
    monkeypatch.setattr(forking, "run", sys.exit)
    monkeypatch.delattr(sys.modules["__main__"], "__file__", raising=False)  # spare its import
    monkeypatch.setattr(sys.modules["__main__"], "__spec__", None, raising=False)
    statuses = [0, 1, 2] * 100
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(forking.run_in_subprocess, statuses)) == statuses
