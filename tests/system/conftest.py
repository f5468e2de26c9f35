"""The binary and the wheel under test, sample data, and SeaweedFS as an S3 server on loopback."""

import itertools
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
from datetime import date, timedelta
from pathlib import Path

import boto3
import botocore.config
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ["HUEDENSE_BIN"]
DAY = "2026-03-05"
SAMPLE_RINGS = [12, 9, 7]
SAMPLE_NODES = sum(SAMPLE_RINGS)
# These take far longer than any test waits.
ENDLESS_RULES = """SELECT payer AS src, payee AS dst FROM edges
WHERE amount > (SELECT min(value % 7) FROM range(1000000000000))"""
OFFLINE = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
NO_METADATA = {"AWS_EC2_METADATA_DISABLED": "true"}


def huedense(*arguments, env=None):
    """The summary of a command that must succeed."""
    done = subprocess.run([BINARY, *map(str, arguments)], env=NO_METADATA | (env or {}), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def free_ports(count):
    """Below the range of outgoing connections. SeaweedFS also takes each port plus 10,000."""
    candidates = random.sample(range(12_000, 22_000), 200)
    return [port for port in candidates if not is_listening(port) and not is_listening(port + 10_000)][:count]


def wait_until(holds, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


def week_until(day):
    """The days that the daily job reads for `day`."""
    return [date.fromisoformat(str(day)) - timedelta(days_before) for days_before in range(6, -1, -1)]


class BusyWeek:
    """A week of synthetic flagged payments, too many for the smallest memory limit, with three rings among them."""

    def __init__(self, folder):
        self.folder = folder
        random, accounts, rows = np.random.default_rng(3), 30_000, 600_000
        members = random.permutation(accounts)[:42].tolist()
        clique, senders, receivers, collectors = members[:14], members[14:22], members[22:30], members[30:34]
        rings = [
            list(itertools.combinations(clique, 2)),
            list(itertools.product(senders, receivers)),
            list(itertools.product(members[34:], collectors)),
        ]
        # The densest first.
        self.rings = [set(itertools.chain(*pairs)) for pairs in rings]
        planted = np.array([pair for pairs in rings for pair in pairs])
        payers, payees = np.r_[random.integers(accounts, size=(rows, 2)), planted].T
        amounts = np.r_[random.lognormal(5, 2, rows), np.full(len(planted), 20_000)]
        columns = {"payment_id": np.arange(len(payers)), "payer": payers, "payee": payees, "amount": amounts}
        same = {"payer_country": "SE", "payee_country": "NO", "status": "settled"}
        columns |= {name: pa.repeat(value, len(payers)) for name, value in same.items()}
        columns["paid_at"] = pa.repeat(pa.scalar(1_772_712_000, pa.timestamp("s", "UTC")), len(payers))
        for number, day in enumerate(week_until(DAY)):
            partition = folder / "lake" / "payments" / f"day={day}"
            partition.mkdir(parents=True)
            pq.write_table(pa.table(columns).take(np.arange(number, len(payers), 7)), partition / "part.parquet")

    def run(self, name, *flags):
        values = {"day": DAY, "lake": self.folder / "lake", "results": self.folder / name}
        settings = [f"--set={key}={value}" for key, value in values.items()]
        return huedense("run", ROOT / "pipelines/daily.toml", *settings, *flags)

    def run_with_first_case_cleared(self, name, earlier, *flags):
        """The same day again, as a later run. `earlier` is the summary of the first."""
        cleared = self.folder / "cleared.csv"
        cleared.write_text(f"case_id\n{earlier['groups'][0]['case_id']}\n")
        cases = self.folder / name / "ring_cases" / "evening.parquet"
        return self.run(name, "--cleared", cleared, "--label", f"{DAY} evening", "--output-cases", cases, *flags)

    def tables(self, name):
        return {path.name: path.read_bytes() for path in (self.folder / name).rglob("*.parquet")}

    def groups(self, name):
        """The nodes of each."""
        nodes = pq.read_table(self.folder / name / "ring_nodes" / DAY / "nodes.parquet").to_pylist()
        by_group = itertools.groupby(nodes, key=lambda row: row["group_id"])
        return [{row["node"] for row in rows} for _, rows in by_group]


@pytest.fixture
def busy_week(tmp_path):
    return BusyWeek(tmp_path)


def install_wheel(folder):
    """A fresh virtual environment with nothing else in it. Gives its folder of programs."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    subprocess.run([*pip, "install", "--quiet", "--no-index", os.environ["HUEDENSE_WHEEL"]], check=True)
    return folder / "bin"


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    return install_wheel(tmp_path_factory.mktemp("installed"))


@pytest.fixture(scope="session")
def python_with_packages(tmp_path_factory):
    """Python, in an install of the wheel that also sees the packages of these tests."""
    folder = tmp_path_factory.mktemp("with-packages")
    programs = install_wheel(folder)
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "tests.pth").write_text(sysconfig.get_path("purelib"))
    return programs / "python"


@pytest.fixture(scope="session")
def airflow(python_with_packages):
    return [python_with_packages, "-m", "airflow"]


@pytest.fixture
def browser():
    """A page of Chromium. Its lists `requests` and `complaints` hold what it fetched, and its errors."""
    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=chromium, args=OFFLINE.split()).new_page()
        page.requests, page.complaints = [], []
        page.on("request", lambda request: page.requests.append(request.url))
        page.on("console", lambda message: page.complaints.append(message.text))
        page.on("pageerror", lambda error: page.complaints.append(error))
        yield page


def stages(folder):
    """The running huedense processes whose arguments name this folder."""
    found = []
    for process in psutil.process_iter(["name", "cmdline"]):
        if process.info["name"] == "huedense" and str(folder) in " ".join(process.info["cmdline"] or []):
            found.append(process)
    return found


class S3:
    def __init__(self, port):
        self.env = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": "dummy-key",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret",
            "AWS_REGION": "us-east-1",
            "AWS_ALLOW_HTTP": "true",
        }
        self.client = boto3.client(
            "s3",
            endpoint_url=self.env["AWS_ENDPOINT_URL"],
            aws_access_key_id="dummy-key",
            aws_secret_access_key="dummy-secret",
            region_name="us-east-1",
            config=botocore.config.Config(retries={"max_attempts": 10}, request_checksum_calculation="when_required"),
        )

    def keys(self, bucket, prefix):
        return [entry["Key"] for entry in self.client.list_objects_v2(Bucket=bucket, Prefix=prefix).get("Contents", [])]

    def download(self, key, path):
        path.write_bytes(self.client.get_object(Bucket="warehouse", Key=key)["Body"].read())
        return path


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    """Has the buckets lake and warehouse."""
    os.environ.update(NO_METADATA)
    folder = tmp_path_factory.mktemp("seaweedfs")
    keys = {"accessKey": "dummy-key", "secretKey": "dummy-secret"}
    identity = {"name": "test", "credentials": [keys], "actions": ["Admin", "Read", "Write", "List"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    master, volume, filer, port = free_ports(4)
    flags = f"""server -dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.peers=none
        -master.port={master} -volume.port={volume} -filer.port={filer} -volume.max=100 -master.volumeSizeLimitMB=200
        -s3 -s3.port={port} -s3.config=s3.json -s3.port.iceberg=0 -s3.port.lance=0"""
    with open(folder / "log", "w") as log:
        server = subprocess.Popen(["weed", *flags.split()], cwd=folder, stdout=log, stderr=log, start_new_session=True)
    try:
        wait_until(lambda: is_listening(port), "SeaweedFS")
        store = S3(port)
        for bucket in ("lake", "warehouse"):
            store.client.create_bucket(Bucket=bucket)
        yield store
    finally:
        # It can outlive SIGTERM.
        os.killpg(server.pid, 9)
        server.wait()
