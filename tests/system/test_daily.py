"""The daily job at two sizes of memory, and on S3."""

import shutil

import pytest
from conftest import DAY, huedense

TABLES = {f"{name}.parquet" for name in ("nodes", "edges", "groups", "rows", "members", "cases")}


@pytest.mark.parametrize(("limit", "mode"), [("4GB", "in_memory"), ("128MB", "passes")])
def test_the_daily_job_lists_the_rings_first_and_clears_one(limit, mode, busy_week):
    summary = busy_week.run("results", "--memory-limit", limit)
    assert summary["execution"]["mode"] == mode
    assert busy_week.groups("results")[: len(busy_week.rings)] == busy_week.rings
    assert set(busy_week.tables("results")) == TABLES

    later = busy_week.run_with_first_case_cleared("results", summary, "--memory-limit", limit)
    assert later["execution"]["mode"] == mode
    assert busy_week.groups("results")[:2] == busy_week.rings[1:]
    assert [group["case_id"] for group in later["groups"][:2]] == [group["case_id"] for group in summary["groups"][1:3]]
    assert later["cases"]["previous_label"] == DAY and later["cases"]["cleared"] == 1


def test_a_week_on_s3_gives_the_cases_of_a_local_run(s3, tmp_path):
    huedense("init", tmp_path)
    shutil.move(tmp_path / "late/day=2026-03-05", tmp_path / "lake/payments")
    (tmp_path / "cleared.csv").write_text("node,until\nAC-0001,2026-03-03\n")
    for path in [*(tmp_path / "lake").rglob("*.parquet"), tmp_path / "cleared.csv"]:
        s3.client.put_object(Bucket="lake", Key=f"week/{path.relative_to(tmp_path)}", Body=path.read_bytes())
    remote = "--set lake=s3://lake/week/lake --set results=s3://warehouse/week --cleared s3://lake/week/cleared.csv"
    for day in ["2026-03-02", "2026-03-03", "2026-03-04", "2026-03-05"]:
        job = ["run", tmp_path / "daily.toml", "--set", f"day={day}"]
        assert huedense(*job)["cases"] == huedense(*job, *remote.split(), env=s3.env)["cases"]
        table = f"ring_cases/{day}/cases.parquet"
        local = (tmp_path / "results" / table).read_bytes()
        assert s3.download(f"week/{table}", tmp_path / "copy").read_bytes() == local
