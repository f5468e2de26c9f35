"""A stock Ballista scheduler and two executors, as separate processes, with input and scratch in S3."""

import io
import json
import os
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import BINARY, NO_METADATA, ROOT, free_ports, huedense, is_listening, wait_until
from deltalake import DeltaTable, write_deltalake

RULES = """SELECT payer AS src, payee AS dst, amount >= 1000 AS high_value,
    date_part('hour', paid_at) < 6 AS night, {color} AS color, amount
FROM edges WHERE part < {parts} AND paid_at >= DATE '2026-03-06'"""
SECONDS_RESULTS_ARE_KEPT = 5


class Cluster:
    def __init__(self, folder, env):
        self.ports, self.folder, self.env, self.processes = free_ports(7), folder, env, []
        self.url = f"df://127.0.0.1:{self.ports[0]}?partitions=4"

    def start_scheduler(self):
        port = self.ports[0]
        timers = "--executor-timeout-seconds 15 --expire-dead-executor-interval-seconds 2"
        timers += f" --finished-job-data-clean-up-interval-seconds {SECONDS_RESULTS_ARE_KEPT}"
        self.start("scheduler", f"--bind-port {port} {timers}")
        wait_until(lambda: is_listening(port), "the scheduler")

    def start_executors(self):
        port, *others = self.ports
        for number, (flight, grpc, health) in enumerate((others[:3], others[3:])):
            ports = f"--scheduler-port {port} --bind-port {flight} --bind-grpc-port {grpc} --bind-health-port {health}"
            flags = (
                f"--scheduler-host 127.0.0.1 --vcores 1 --executor-heartbeat-interval-seconds 2 --work-dir work{number}"
            )
            self.start("executor", f"{ports} {flags}")
        wait_until(lambda: all("registration succeed" in self.log(number) for number in (1, 2)), "the executors")

    def start(self, role, flags):
        command = [Path(BINARY).with_name(f"ballista-{role}"), "--bind-host=127.0.0.1", "--external-host=127.0.0.1"]
        with open(self.folder / f"{len(self.processes)}.log", "w") as log:
            self.processes.append(
                subprocess.Popen([*command, *flags.split()], cwd=self.folder, env=self.env, stdout=log, stderr=log)
            )

    def log(self, number):
        return (self.folder / f"{number}.log").read_text()

    def result_files(self):
        return [path for path in self.folder.glob("work?/**/*") if path.is_file()]

    def tasks_done(self):
        return [self.log(number).count("Finished task") for number in (1, 2)]


@pytest.fixture
def scheduler(s3, tmp_path):
    # Unoptimized builds need deep stacks.
    cluster = Cluster(tmp_path, NO_METADATA | s3.env | {"RUST_MIN_STACK": str(64 << 20)})
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(scheduler):
    scheduler.start_executors()
    return scheduler


@pytest.fixture(scope="module", autouse=True)
def payments(s3):
    """Synthetic, across a change of clocks, in files that differ as writers' files do."""
    random, rows = np.random.default_rng(1), 400_000
    for part in range(8):
        ends = (20_000 * random.random((2, rows)) ** 2).astype(np.int32 if part % 2 else np.int64)
        seconds = 1_772_668_800 + random.integers(0, 7 * 86_400, rows)
        times = pa.array(seconds * 1000, pa.timestamp("ms", "UTC"))
        names = ["PAYER" if part == 1 else "payer", "payee", "amount", "paid_at"]
        table = pa.table([*ends, random.lognormal(4, 1.8, rows), times], names=names).slice(
            0, 2000 if part < 2 else rows
        )
        if part >= 2:
            table = pa.concat_tables([table, table.rename_columns(["payee", "payer", *names[2:]]).select(names)[:1000]])
        if part < 2:
            tags = [[None, [], [None], ["a", "a"], ["a", None, "b"]][row % 5] for row in range(len(table))]
            table = table.append_column("tags", pa.array(tags, pa.list_(pa.string())))
        pq.write_table(table, content := io.BytesIO(), use_deprecated_int96_timestamps=part == 0, store_schema=part > 0)
        s3.client.put_object(Bucket="lake", Key=f"payments/part={part}/a b.parquet", Body=content.getvalue())


def job(folder, name, parts, color="CASE WHEN amount > 20000 THEN 'huge' END"):
    (folder / "rules.sql").write_text(RULES.format(parts=parts, color=color))
    flags = "--input s3://lake/payments --scratch s3://warehouse/scratch --time-zone America/New_York --at-least *=3%"
    return ["run", *flags.split(), "--rules", folder / "rules.sql", "--output", folder / f"{name}.parquet"]


def test_a_graph_that_fits_gives_the_tables_of_a_local_run(cluster, s3, tmp_path):
    for name, flags in [("local", []), ("cluster", ["--cluster", cluster.url])]:
        arguments = job(tmp_path, name, 2, "tags")
        tables = [
            "--output-edges",
            tmp_path / f"{name}-edges.parquet",
            "--output-rows",
            tmp_path / f"{name}-rows.parquet",
        ]
        summary = huedense(*arguments, *tables, "--count", "rows", "--algorithm", "heuristic", *flags, env=s3.env)
    assert summary["execution"]["cluster"] and summary["execution"]["mode"] == "in_memory"
    for table in ("", "-edges", "-rows"):
        assert (tmp_path / f"local{table}.parquet").read_bytes() == (tmp_path / f"cluster{table}.parquet").read_bytes()


def test_a_graph_past_memory_is_merged_on_both_executors_and_gives_the_nodes_of_a_local_run(cluster, s3, tmp_path):
    flags = ["--memory-limit", "128MB", "--algorithm", "col-approx", "--groups", "2"]
    local = huedense(*job(tmp_path, "local", 8), *flags, env=s3.env)
    remote = huedense(*job(tmp_path, "cluster", 8), *flags, "--cluster", cluster.url, env=s3.env)
    assert local["execution"]["mode"] == remote["execution"]["mode"] == "passes"
    assert (tmp_path / "local.parquet").read_bytes() == (tmp_path / "cluster.parquet").read_bytes()
    assert min(cluster.tasks_done()) > 0
    assert s3.keys("warehouse", "scratch/") == []


def test_losing_an_executor_gives_the_same_answer_or_none(cluster, s3, tmp_path):
    flags = ["--algorithm", "col-approx"]
    huedense(*job(tmp_path, "local", 4), *flags, env=s3.env)
    command = [BINARY, *job(tmp_path, "cluster", 4), *flags, "--cluster", cluster.url]
    with subprocess.Popen(command, env=NO_METADATA | s3.env, stdout=subprocess.PIPE) as run:
        try:
            wait_until(lambda: cluster.tasks_done()[0] > 0, "the first task")
            assert run.poll() is None
            cluster.processes[1].kill()
            reply = json.loads(run.communicate(timeout=300)[0])
        finally:
            run.kill()
    print("After losing an executor:", reply["status"])
    if run.returncode == 0:
        assert (tmp_path / "local.parquet").read_bytes() == (tmp_path / "cluster.parquet").read_bytes()
    else:
        assert run.returncode == 1 and not (tmp_path / "cluster.parquet").exists(), reply
    assert s3.keys("warehouse", "scratch/") == []


def test_results_outlast_the_time_for_which_the_scheduler_keeps_them(cluster, s3, tmp_path):
    flags = ["--algorithm", "col-approx", "--scratch", tmp_path / "scratch"]
    huedense(*job(tmp_path, "local", 4), *flags, env=s3.env)
    command = [BINARY, *job(tmp_path, "cluster", 4), *flags, "--cluster", cluster.url, "--verbose"]
    with subprocess.Popen(command, env=NO_METADATA | s3.env, stderr=subprocess.PIPE, text=True) as run:
        try:
            # The slowest of transfers: none, until the executors have deleted the files.
            assert any("fetching the results" in line for line in run.stderr)
            run.send_signal(signal.SIGSTOP)
            assert cluster.result_files()
            wait_until(lambda: not cluster.result_files(), "the results to be deleted")
            run.send_signal(signal.SIGCONT)
            log = run.communicate(timeout=300)[1]
        finally:
            run.kill()
    assert run.returncode == 0, log
    assert (tmp_path / "local.parquet").read_bytes() == (tmp_path / "cluster.parquet").read_bytes()


def test_sigterm_cancels_the_job_on_the_cluster(cluster, s3, tmp_path):
    command = [BINARY, *job(tmp_path, "cluster", 8), "--cluster", cluster.url]
    with subprocess.Popen(command, env=NO_METADATA | s3.env, stdout=subprocess.PIPE) as run:
        try:
            wait_until(lambda: "Job submitted" in cluster.log(0), "the job")
            run.terminate()
            reply = json.loads(run.communicate(timeout=60)[0])
        finally:
            run.kill()
    assert (run.returncode, reply["warnings"]) == (143, [])
    wait_until(lambda: "Job cancelled" in cluster.log(0), "the scheduler to cancel the job", 20)


def test_a_delta_table_gives_the_nodes_of_a_local_run(cluster, s3, tmp_path):
    random, path = np.random.default_rng(2), "s3://lake/delta/cluster"
    for day in range(3):
        payers, payees = random.integers(200, size=(2, 2000))
        columns = {"src": payers, "dst": payees, "day": [date(2026, 3, 5 + day)] * 2000}
        columns |= {"late": payers % 3 == 0} if day else {}
        write_deltalake(
            path, pa.table(columns), mode="append", schema_mode="merge", partition_by=["day"], storage_options=s3.env
        )
    DeltaTable(path, storage_options=s3.env).delete("src < 20")
    (tmp_path / "rules.sql").write_text("SELECT src, dst, late FROM edges WHERE day < DATE '2026-03-07'")
    flags = ["run", "--input", path, "--rules", tmp_path / "rules.sql", "--scratch", "s3://warehouse/scratch"]
    huedense(*flags, "--output", tmp_path / "local.parquet", env=s3.env)
    huedense(*flags, "--output", tmp_path / "cluster.parquet", "--cluster", cluster.url, env=s3.env)
    assert (tmp_path / "local.parquet").read_bytes() == (tmp_path / "cluster.parquet").read_bytes()


@pytest.mark.skipif("HUEDENSE_REFERENCE" not in os.environ, reason="needs the reference data")
@pytest.mark.parametrize(
    ("table", "words"),
    [("dv-partitioned-with-checkpoint", "deletion vector"), ("table-with-columnmapping-mode-id", "maps the names")],
)
def test_what_executors_would_misread_of_a_delta_table_is_refused(table, words, cluster, tmp_path):
    (tmp_path / "rules.sql").write_text("SELECT 1 AS src, 0 AS dst FROM edges")
    path = Path(os.environ["HUEDENSE_REFERENCE"], "data/delta", table, "delta")
    command = [BINARY, "check", "--input", path, "--rules", tmp_path / "rules.sql", "--cluster", cluster.url]
    done = subprocess.run(command, env=NO_METADATA, capture_output=True, text=True)
    assert done.returncode == 2 and words in done.stderr


@pytest.mark.parametrize(
    "weight",
    [
        "round(amount, 2)",
        # Too light and too heavy for the executors' sums, and zero.
        "CASE payer % 4 WHEN 0 THEN amount / 1e9 WHEN 1 THEN amount * 1e9 WHEN 2 THEN 0 ELSE amount END",
        "amount / 1e27",
    ],
)
def test_weights_give_the_tables_of_a_local_run(weight, cluster, s3, tmp_path):
    """Few accounts, so that most rows are merged. Some have a NULL end, are self-loops or have no color."""
    for name, flags in [("local", []), ("cluster", ["--cluster", cluster.url])]:
        arguments = job(tmp_path, name, 2)
        (tmp_path / "rules.sql").write_text(
            f"""SELECT nullif(payer % 23, 7) AS src, payee % 23 AS dst, amount > 100 AS large, tags AS color,
            {weight} AS weight FROM edges WHERE part < 2"""
        )
        edges = ["--output-edges", tmp_path / f"{name}-edges.parquet"]
        huedense(*arguments, *edges, "--count", "rows", "--colored-only", *flags, env=s3.env)
    for table in ("", "-edges"):
        assert (tmp_path / f"local{table}.parquet").read_bytes() == (tmp_path / f"cluster{table}.parquet").read_bytes()


@pytest.mark.parametrize(("weight", "words"), [("-amount", "not negative"), ("nullif(payer % 2, 1)", "a NULL")])
def test_a_bad_weight_is_refused(weight, words, cluster, s3, tmp_path):
    command = [BINARY, *job(tmp_path, "cluster", 2, f"{weight} AS weight, 'red'"), "--cluster", cluster.url]
    done = subprocess.run(command, env=NO_METADATA | s3.env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and words in done.stderr


def test_the_daily_job_gives_the_tables_of_a_local_run(cluster, busy_week):
    summaries = {}
    for name, flags in [("local", []), ("cluster", ["--cluster", cluster.url])]:
        first = busy_week.run(name, "--memory-limit", "128MB", *flags)
        assert busy_week.groups(name)[: len(busy_week.rings)] == busy_week.rings
        summaries[name] = busy_week.run_with_first_case_cleared(name, first, "--memory-limit", "128MB", *flags)
    assert first["execution"]["cluster"] and first["execution"]["mode"] == "passes"
    assert busy_week.tables("cluster") == busy_week.tables("local")
    assert summaries["cluster"]["input"] == summaries["local"]["input"]
    assert busy_week.groups("cluster")[:2] == busy_week.rings[1:]


def test_csv_on_s3_gives_the_nodes_of_a_local_run(cluster, s3, tmp_path):
    ends = np.random.default_rng(4).integers(300, size=(3000, 3))
    text = "src;dst;color\n" + "".join(f"0{src};{dst};c{color % 5}\n" for src, dst, color in ends)
    s3.client.put_object(Bucket="lake", Key="sheets/edges.csv", Body=text.encode("utf-16"))
    flags = ["run", "--input", "s3://lake/sheets/", "--scratch", "s3://warehouse/scratch"]
    flags += ["--ready", "SELECT count(*) = 3000 FROM edges"]
    local = huedense(*flags, "--output", tmp_path / "local.parquet", env=s3.env)
    remote = huedense(*flags, "--output", tmp_path / "cluster.parquet", "--cluster", cluster.url, env=s3.env)
    assert (tmp_path / "local.parquet").read_bytes() == (tmp_path / "cluster.parquet").read_bytes()
    assert local["input"] == remote["input"]
    assert s3.keys("warehouse", "scratch/") == []


def test_a_cluster_with_no_executor_is_exit_code_1_within_a_minute(scheduler, s3, tmp_path):
    command = [BINARY, *job(tmp_path, "cluster", 2), "--cluster", scheduler.url]
    done = subprocess.run(command, env=NO_METADATA | s3.env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "no executor" in done.stderr
    wait_until(lambda: "Job cancelled" in scheduler.log(0), "the scheduler to cancel the job", 20)


def test_an_array_function_is_refused_by_name(cluster, s3, tmp_path):
    command = [BINARY, *job(tmp_path, "cluster", 2, "make_array(payer % 2)"), "--cluster", cluster.url]
    done = subprocess.run(command, env=NO_METADATA | s3.env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "make_array" in done.stderr


def test_an_unreachable_scheduler_is_exit_code_1(s3, tmp_path):
    command = [BINARY, *job(tmp_path, "cluster", 2), "--cluster", f"df://127.0.0.1:{free_ports(1)[0]}"]
    done = subprocess.run(command, env=NO_METADATA | s3.env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "cannot reach the scheduler" in done.stderr


def test_generated_rules_mean_what_they_mean_in_duckdb_or_are_refused(cluster, s3):
    """The executors run on this machine, so they can read its files."""
    compare = [sys.executable, ROOT / "tests/differential/compare.py", BINARY, "--rules", "60", "--max-refused", "40"]
    subprocess.run([*compare, "--", "--cluster", cluster.url], env=os.environ | NO_METADATA | s3.env, check=True)


def test_check_finds_a_function_that_the_executors_lack(cluster, s3, tmp_path):
    _, *flags = job(tmp_path, "cluster", 2, "CAST(age(paid_at, paid_at) AS TEXT)")
    command = [BINARY, "check", *flags, "--cluster", cluster.url]
    done = subprocess.run(command, env=NO_METADATA | s3.env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "executors lack" in done.stderr
