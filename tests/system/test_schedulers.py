"""The Airflow DAG and the crontab under pipelines/."""

import fcntl
import json
import os
import shutil
import sqlite3
import subprocess
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import duckdb
import pytest
from conftest import BINARY, DAY, NO_METADATA, ROOT, SAMPLE_NODES


@pytest.fixture(scope="module")
def airflow_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("airflow")
    subprocess.run(["airflow", "db", "migrate"], env=airflow_env(home), check=True, capture_output=True)
    return home


def airflow_env(home):
    return NO_METADATA | {
        "PATH": os.environ["PATH"],
        "HOME": str(home),
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__DAGS_FOLDER": str(home / "dags"),
    }


def run_dag(home, data, day, binary=BINARY):
    """Each task's state and tries, and the XCom of the first."""
    # The only change to the DAG: the test does not wait minutes between tries.
    source = (ROOT / "pipelines/airflow/huedense_daily.py").read_text()
    (home / "dags").mkdir(exist_ok=True)
    (home / "dags/huedense_daily.py").write_text(source.replace("timedelta(minutes=2)", "timedelta(seconds=0.1)"))
    places = {"HOME": ROOT, "BIN": binary, "LAKE": data / "lake", "RESULTS": data / "results", "WAREHOUSE": data / "db"}
    env = airflow_env(home) | {f"HUEDENSE_{name}": str(place) for name, place in places.items()}
    # A run covers the last whole day before its date.
    after = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Europe/Stockholm")) + timedelta(days=1)
    done = subprocess.run(
        ["airflow", "dags", "test", "huedense_daily", after.isoformat()], env=env, capture_output=True
    )
    with sqlite3.connect(home / "airflow.db") as db:
        latest = "run_id = (SELECT run_id FROM dag_run ORDER BY id DESC LIMIT 1)"
        rows = db.execute(f"SELECT task_id, state, try_number FROM task_instance WHERE {latest}").fetchall()
        xcom = db.execute(f"SELECT value FROM xcom WHERE task_id = 'find_ring' AND {latest}").fetchall()
    assert rows, done.stdout.decode() + done.stderr.decode()
    return {task: (state, tries) for task, state, tries in rows}, [json.loads(value) for (value,) in xcom]


def test_the_dag_loads_a_good_day_and_a_rerun_replaces_it(airflow_home, data):
    for _ in range(2):
        tasks, [summary] = run_dag(airflow_home, data, DAY)
        assert tasks == {"find_ring": ("success", 1), "load_into_duckdb": ("success", 1)}
        with duckdb.connect(data / "db") as db:
            loaded = db.sql("SELECT label, run_id, count(*) FROM ring_nodes GROUP BY ALL").fetchall()
        assert loaded == [(DAY, summary["run_id"], SAMPLE_NODES)]
    with sqlite3.connect(airflow_home / "airflow.db") as db:
        assert db.execute("SELECT count(*) FROM asset_event").fetchone() == (2,)


def test_the_dag_skips_a_missing_day(airflow_home, data):
    tasks, _ = run_dag(airflow_home, data, "2026-03-06")
    assert {state for state, _ in tasks.values()} == {"skipped"}
    assert not (data / "results").exists()


def test_the_dag_retries_only_exit_code_1(airflow_home, data):
    (data / "lake/payments/day=2026-03-07").mkdir()
    (data / "lake/payments/day=2026-03-07/part.parquet").write_text("damaged")
    assert run_dag(airflow_home, data, "2026-03-07")[0]["find_ring"] == ("failed", 1)

    full_disk = data / "huedense-on-a-full-disk"
    full_disk.write_text(f'#!/bin/sh\nulimit -f 1\nexec "{BINARY}" "$@"\n')
    full_disk.chmod(0o755)
    assert run_dag(airflow_home, data, DAY, full_disk)[0]["find_ring"] == ("failed", 4)


def test_the_crontab_runs_in_an_empty_environment(data):
    lines = [line for line in (ROOT / "pipelines/crontab").read_text().splitlines() if line and line[0] != "#"]
    command = lines.pop().split(maxsplit=5)[5]
    assert "%" not in command.replace("\\%", ""), "cron ends a command at a bare percent sign"
    env = {"HUEDENSE": BINARY, "JOB": str(ROOT / "pipelines/daily.toml"), "DATA": str(data), "LOGS": str(data)}
    assert [line.split("=")[0] for line in lines] == list(env)

    def cron():
        return subprocess.run(["/bin/sh", "-c", command.replace("\\%", "%")], env=env, capture_output=True, text=True)

    assert "ended with code 4" in cron().stdout
    day = next(data.glob("*.log")).stem
    shutil.copytree(data / f"lake/payments/day={DAY}", data / f"lake/payments/day={day}", dirs_exist_ok=True)
    with open(data / "lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert cron().returncode == 75
    done = cron()
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    log = [json.loads(line) for line in (data / f"{day}.log").read_text().splitlines()]
    assert log[-1]["label"] == day
    assert len(duckdb.read_parquet(str(data / f"results/ring_nodes/{day}/nodes.parquet"))) == SAMPLE_NODES
