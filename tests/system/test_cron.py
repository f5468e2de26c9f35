"""The crontab under pipelines/."""

import fcntl
import json
import shutil
import subprocess

import duckdb
from conftest import BINARY, DAY, ROOT, SAMPLE_NODES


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
