"""The crontab under pipelines/, and the script that it calls."""

import fcntl
import shutil
import subprocess
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import duckdb
from conftest import ROOT, SAMPLE_NODES, SAMPLE_RINGS, week_until


def test_the_crontab_waits_for_a_late_day_and_then_catches_up_in_order(airflow, tmp_path):
    lines = [line for line in (ROOT / "pipelines/crontab").read_text().splitlines() if line and line[0] != "#"]
    command = lines.pop().split(maxsplit=5)[5]
    assert "%" not in command.replace("\\%", ""), "cron ends a command at a bare percent sign"
    today = datetime.now(ZoneInfo("Europe/Stockholm")).date()
    first, late, last = (today - timedelta(days) for days in (3, 2, 1))
    # That Python has the wheel and DuckDB.
    python, *_ = airflow
    env = {"PYTHON": python, "SCRIPT": ROOT / "pipelines/catch_up.py", "FIRST_DAY": str(first)}
    env |= {"DATA": tmp_path, "LOGS": tmp_path}
    assert [line.split("=")[0] for line in lines] == list(env)

    def cron():
        return subprocess.run(["/bin/sh", "-c", command.replace("\\%", "%")], env=env, capture_output=True, text=True)

    def deliver(day):
        folder = tmp_path / f"lake/payments/day={day}"
        folder.mkdir(parents=True)
        shutil.copy(ROOT / "pipelines/sample.parquet", folder)

    def loaded():
        query = """SELECT label, min(status), count(*), count(DISTINCT case_id), min(first_seen)
                   FROM ring_cases JOIN ring_nodes USING (run_id, label, node) GROUP BY label ORDER BY label"""
        with duckdb.connect(tmp_path / "warehouse.duckdb") as warehouse:
            return warehouse.execute(query).fetchall()

    def cases(day, status):
        return (str(day), status, SAMPLE_NODES, len(SAMPLE_RINGS), str(first))

    for day in [*week_until(first), last]:
        deliver(day)
    assert "ended with code 4" in cron().stdout
    assert loaded() == [cases(first, "new")]

    deliver(late)
    with open(tmp_path / "lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert cron().returncode == 75
    done = cron()
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert loaded() == [cases(first, "new"), cases(late, "same"), cases(last, "same")]
