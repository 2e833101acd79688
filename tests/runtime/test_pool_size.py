import sys

import pytest

from casecohort_cli.runtime.workers import pool_workers


@pytest.mark.parametrize(
    ("platform", "jobs", "workers"), [("win32", 128, 61), ("win32", 8, 7), ("linux", 128, 127)]
)
def test_windows_gets_no_more_workers_than_it_can_wait_on(monkeypatch, platform, jobs, workers):
    monkeypatch.setattr(sys, "platform", platform)
    assert pool_workers(jobs) == workers
