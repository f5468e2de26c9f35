"""The operator and the example DAG, from the installed wheel, under a real Airflow scheduler."""

import json
import os
import re
import shutil
import signal
import subprocess
import urllib.request
from contextlib import closing, suppress
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import duckdb
import psycopg2
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import (
    ENDLESS_RULES,
    NO_METADATA,
    ROOT,
    SAMPLE_NODES,
    SAMPLE_RINGS,
    free_ports,
    is_listening,
    stages,
    wait_until,
    week_until,
)
from deltalake import write_deltalake
from engines import PostgreSql

ZONE = ZoneInfo("Europe/Stockholm")
# Beside the example: one task, whose job and waiting each run chooses.
TRIAL_DAG = """
from datetime import timedelta
from airflow.sdk import DAG
from huedense.airflow import HuedenseOperator

with DAG("trial"):
    HuedenseOperator(
        task_id="find_ring", job="{{ dag_run.conf.job }}", timeout=3, poke_interval=1, retries=1,
        retry_delay=timedelta(seconds=1),
    )
"""
# These need no scheduler. It prints what became of each task.
WITHOUT_SCHEDULER = """
import json, sys
from airflow.sdk import DAG, TaskGroup
from huedense.airflow import HuedenseOperator

def ending(**keys):
    task = HuedenseOperator(task_id="alone", job=sys.argv[1], mode="poke", timeout=0, poke_interval=0.1, **keys)
    try:
        task.execute({})
    except BaseException as error:
        return type(error).__name__

def retries(dag=None, group=None, **keys):
    with DAG("mapped", default_args=dag or {}), TaskGroup("group", default_args=group or {}):
        return HuedenseOperator.partial(task_id="each", **keys).expand(job=["a", "b"]).retries

invalid, late = {"groups": 0}, {"input": "never/"}
endings = [ending(settings=settings, soft_fail=True) for settings in (invalid, late)]
endings.append(ending(settings=invalid, never_fail=True))
none = {"retries": 0}
counts = [retries(), retries(dag=none), retries(group=none), retries(default_args=none), retries(retries=5)]
print(json.dumps([endings, counts]))
"""


class Airflow:
    """Its database is PostgreSQL, since SQLite fails a command that writes while the scheduler does."""

    def __init__(self, command, home, postgres):
        self.command, self.home, self.processes = command, home, []
        self.database = f"test@/postgres?host={postgres.folder}"
        [self.port] = free_ports(1)
        self.url = f"http://127.0.0.1:{self.port}"
        settings = {
            "CORE__LOAD_EXAMPLES": "false",
            "CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "CORE__PARALLELISM": "3",
            "CORE__SIMPLE_AUTH_MANAGER_ALL_ADMINS": "true",
            "CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "DATABASE__SQL_ALCHEMY_CONN": f"postgresql+psycopg2://{self.database}",
            "API__BASE_URL": self.url,
            "API_AUTH__JWT_SECRET": "dummy" * 20,
            # Only the runs that the tests ask for.
            "SCHEDULER__USE_JOB_SCHEDULE": "false",
            "OPENLINEAGE__TRANSPORT": json.dumps(
                {"type": "file", "log_file_path": str(home / "lineage"), "append": True}
            ),
            "OPENLINEAGE__EXECUTION_TIMEOUT": "120",
            "WORKERS__MIN_HEARTBEAT_INTERVAL": "1",
        }
        places = {"HOME": ROOT, "LAKE": home / "lake", "RESULTS": home / "results", "WAREHOUSE": home / "warehouse"}
        self.env = NO_METADATA | {"PATH": os.environ["PATH"], "HOME": str(home), "AIRFLOW_HOME": str(home)}
        self.env |= {f"AIRFLOW__{name}": value for name, value in settings.items()}
        self.env |= {f"HUEDENSE_{name}": str(place) for name, place in places.items()}

    def start(self):
        # The only change to the DAG: the test does not wait minutes between tries.
        source = (ROOT / "pipelines/airflow/huedense_daily.py").read_text()
        (self.home / "dags").mkdir()
        (self.home / "dags/daily.py").write_text(re.sub(r"timedelta\(minutes=\d\)", "timedelta(seconds=2)", source))
        (self.home / "dags/trial.py").write_text(TRIAL_DAG)
        self.cli("db", "migrate")
        services = [f"api-server --host 127.0.0.1 --port {self.port}", "scheduler --skip-serve-logs", "dag-processor"]
        for service in services:
            with open(self.home / f"{service.split()[0]}.log", "w") as log:
                command = [*self.command, *service.split()]
                process = subprocess.Popen(command, env=self.env, stdout=log, stderr=log, start_new_session=True)
                self.processes.append(process)
        wait_until(lambda: is_listening(self.port) and len(self.sql("SELECT 1 FROM serialized_dag")) == 2, "Airflow")
        self.token = ""
        self.token = self.api("GET", "/auth/token")["access_token"]

    def stop(self):
        for process in self.processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def cli(self, *words):
        done = subprocess.run([*self.command, *words], env=self.env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    def api(self, method, path, body=None):
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {self.token}"}
        content = None if body is None else json.dumps(body).encode()
        with urllib.request.urlopen(urllib.request.Request(self.url + path, content, headers, method=method)) as reply:
            return json.load(reply)

    def sql(self, query, *values):
        with closing(psycopg2.connect(f"postgresql://{self.database}")) as db, db.cursor() as cursor:
            cursor.execute(query, values)
            return cursor.fetchall()

    def trigger_day(self, day):
        start = datetime.fromisoformat(day).replace(tzinfo=ZONE)
        times = {"logical_date": start, "data_interval_start": start, "data_interval_end": start + timedelta(days=1)}
        body = {name: time.isoformat() for name, time in times.items()}
        return self.api("POST", "/api/v2/dags/huedense_daily/dagRuns", body | {"dag_run_id": day})["dag_run_id"]

    def trigger_trial(self, folder, rules=None, **keys):
        """Runs a job over the sample, with these rules and keys."""
        (folder / "rules.sql").write_text(rules or (ROOT / "sql/payments.sql").read_text())
        keys = {
            "input": ROOT / "pipelines/sample.parquet",
            "rules": "rules.sql",
            "output.nodes": "nodes.parquet",
        } | keys
        (folder / "job.toml").write_text("".join(f"{key} = {json.dumps(keys[key], default=str)}\n" for key in keys))
        body = {"logical_date": None, "conf": {"job": str(folder / "job.toml")}, "dag_run_id": folder.name}
        return self.api("POST", "/api/v2/dags/trial/dagRuns", body)["dag_run_id"]

    def task(self, run, task="find_ring"):
        """Its state, and how often it was tried."""
        return self.sql("SELECT state, try_number FROM task_instance WHERE run_id = %s AND task_id = %s", run, task)[0]

    def outcome(self, run):
        def state():
            return self.sql("SELECT state FROM dag_run WHERE run_id = %s", run)[0][0]

        wait_until(lambda: state() in ("success", "failed"), f"the run {run}")
        return state()

    def deliver(self, *days):
        """One commit to the Delta Lake table, with the sample as each day's payments."""
        sample = pq.read_table(ROOT / "pipelines/sample.parquet")
        tables = [sample.append_column("day", pa.repeat(day, len(sample))) for day in days]
        write_deltalake(self.home / "lake/payments", pa.concat_tables(tables), mode="append", partition_by=["day"])

    def loaded(self, day):
        with duckdb.connect(self.home / "warehouse") as db:
            return db.execute("SELECT run_id, count(*) FROM ring_nodes WHERE label = ? GROUP BY ALL", [day]).fetchall()


@pytest.fixture(scope="module")
def server(airflow, tmp_path_factory):
    with PostgreSql() as postgres:
        server = Airflow(airflow, tmp_path_factory.mktemp("airflow"), postgres)
        try:
            server.start()
            yield server
        finally:
            server.stop()


def test_a_late_delta_day_is_waited_for_and_a_load_waits_for_a_reader(server):
    day = "2026-03-20"
    *on_time, late = week_until(day)
    server.deliver(*on_time)
    run = server.trigger_day(day)
    wait_until(lambda: len(server.sql("SELECT 1 FROM task_reschedule")) >= 2, "two looks for the input")
    assert not (server.home / f"results/ring_nodes/{day}").exists()
    with duckdb.connect(server.home / "warehouse"):
        server.deliver(late)
        wait_until(lambda: server.task(run, "load_into_duckdb")[0] == "up_for_retry", "the load to be blocked")
    assert server.outcome(run) == "success"

    [(summary,)] = server.sql("SELECT value FROM xcom WHERE run_id = %s AND key = 'return_value'", run)
    assert summary["execution"]["memory_limit"] == 4e9
    assert server.loaded(day) == [(summary["run_id"], SAMPLE_NODES)]
    assert server.sql("SELECT count(*) FROM asset_event WHERE source_run_id = %s", run) == [(1,)]

    events = map(json.loads, (server.home / "lineage").read_text().splitlines())
    *_, done = (one for one in events if one["eventType"] == "COMPLETE" and one["job"]["name"].endswith("find_ring"))
    inputs, outputs = ({(one["namespace"], one["name"]) for one in done[side]} for side in ("inputs", "outputs"))
    assert {("file", str(server.home / "lake/payments")), ("file", str(ROOT / "pipelines/cleared.csv"))} <= inputs
    assert ("file", str(server.home / f"results/ring_members/{day}/members.parquet")) in outputs


def test_soft_fail_skips_only_late_input_and_mapped_tasks_have_retries(python_with_packages, tmp_path):
    env = NO_METADATA | {"AIRFLOW_HOME": str(tmp_path)}
    command = [python_with_packages, "-c", WITHOUT_SCHEDULER, ROOT / "pipelines/sample.toml"]
    printed = subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout.splitlines()[-1]
    endings = ["AirflowFailException", "AirflowSkipException", "AirflowSkipException"]
    assert json.loads(printed) == [endings, [3, 0, 0, 0, 5]]


def test_input_that_never_comes_fails_the_run(server, tmp_path):
    run = server.trigger_trial(tmp_path, input="never/")
    assert server.outcome(run) == "failed"
    # Tries are not counted: with looks a second apart, the scheduler can take the end of one for a death of the next.
    logs = (server.home / f"logs/dag_id=trial/run_id={run}").rglob("*.log")
    log = "".join(file.read_text() for file in logs)
    assert "UP_FOR_RESCHEDULE" in log and "AirflowSensorTimeout" in log


@pytest.mark.parametrize(
    ("keys", "tries"),
    [({"output.nodes": "/proc/nodes.parquet"}, 2), ({"rules": "SELECT"}, 1), ({"at_least.high_value": 10**6}, 1)],
    ids=["code_1", "code_2", "code_3"],
)
def test_only_exit_code_1_is_retried(server, tmp_path, keys, tries):
    run = server.trigger_trial(tmp_path, **keys)
    assert (server.outcome(run), server.task(run)) == ("failed", ("failed", tries))


def test_death_by_a_signal_is_retried(server, tmp_path):
    run = server.trigger_trial(tmp_path, ENDLESS_RULES)
    wait_until(lambda: any(stage.cpu_times().user > 1 for stage in stages(tmp_path)), "the stage to be at work")
    shutil.copy(ROOT / "sql/payments.sql", tmp_path / "rules.sql")
    stages(tmp_path)[0].kill()
    assert (server.outcome(run), server.task(run)) == ("success", ("success", 2))


def test_a_task_marked_failed_leaves_no_process_and_publishes_nothing(server, tmp_path):
    run = server.trigger_trial(tmp_path, ENDLESS_RULES, scratch="scratch")
    wait_until(lambda: list(tmp_path.glob("scratch/*")), "the stage to be at work")
    server.api("PATCH", f"/api/v2/dags/trial/dagRuns/{run}/taskInstances/find_ring", {"new_state": "failed"})
    wait_until(lambda: not stages(tmp_path), "the stage to end")
    assert (server.outcome(run), server.task(run)) == ("failed", ("failed", 1))
    assert not (tmp_path / "nodes.parquet").exists()
    assert not list(tmp_path.glob("scratch/*")), "the stage had no time to tidy up"


def test_the_documented_backfill_covers_its_days_in_order_and_keeps_each_case(server):
    manual = (ROOT / "docs/scheduling.md").read_text().replace("\\\n", "")
    [command] = re.findall(r"^airflow (backfill create .*)$", manual, re.MULTILINE)
    days = ["2026-03-01", "2026-03-02", "2026-03-03"]
    server.deliver(*sorted({*week_until(days[0]), *week_until(days[-1])}))
    server.cli(*command.split())
    runs = server.sql("SELECT run_id FROM dag_run WHERE run_type = 'backfill'")
    assert [server.outcome(run) for (run,) in runs] == ["success"] * len(days)
    assert [server.loaded(day)[0][1] for day in days] == [SAMPLE_NODES] * len(days)
    with duckdb.connect(server.home / "warehouse") as db:
        query = """SELECT list(DISTINCT label || ' ' || status ORDER BY label || ' ' || status)
                   FROM ring_cases WHERE label IN ? GROUP BY case_id"""
        cases = db.execute(query, [days]).fetchall()
    assert cases == [([f"{days[0]} new", f"{days[1]} same", f"{days[2]} same"],)] * len(SAMPLE_RINGS)


def test_a_run_with_no_logical_date_does_the_day_before(server):
    server.deliver(*week_until("2026-04-20"))
    # It is already April 21 in the DAG's zone.
    body = {"logical_date": None, "run_after": "2026-04-20T22:30:00Z", "dag_run_id": "by_hand"}
    run = server.api("POST", "/api/v2/dags/huedense_daily/dagRuns", body)["dag_run_id"]
    assert (server.outcome(run), server.loaded("2026-04-20")[0][1]) == ("success", SAMPLE_NODES)
