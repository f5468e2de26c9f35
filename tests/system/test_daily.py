"""The daily job at two sizes of memory."""

import pytest


@pytest.mark.parametrize(("limit", "mode"), [("4GB", "in_memory"), ("128MB", "passes")])
def test_the_daily_job_lists_the_rings_first(limit, mode, busy_day):
    summary = busy_day.run("results", "--memory-limit", limit)
    assert summary["execution"]["mode"] == mode
    assert busy_day.groups("results")[: len(busy_day.rings)] == busy_day.rings
    assert set(busy_day.tables("results")) == {"nodes.parquet", "edges.parquet", "groups.parquet"}
