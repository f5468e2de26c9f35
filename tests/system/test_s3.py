"""The stage against an S3 server that shares no code with its client."""

import io
import subprocess

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from conftest import BINARY, NO_METADATA, huedense


def test_more_objects_than_one_listing_holds_and_a_multipart_output(s3, tmp_path):
    random = np.random.default_rng(1)
    (tmp_path / "in").mkdir()
    for number in range(1100):
        ends = {end: random.integers(0, 100, 40) for end in ("src", "dst")}
        table = pa.table(ends | {"noise": [random.bytes(500) for _ in range(40)]})
        pq.write_table(table, content := io.BytesIO())
        s3.client.put_object(Bucket="lake", Key=f"many/part={number % 7}/{number}.parquet", Body=content.getvalue())
        (tmp_path / "in" / f"{number}.parquet").write_bytes(content.getvalue())
    (tmp_path / "rules.sql").write_text("SELECT src, dst, noise FROM edges")

    job = ["run", "--rules", tmp_path / "rules.sql"]
    remote = ["--output", "s3://warehouse/many/nodes.parquet", "--output-rows", "s3://warehouse/many/rows.parquet"]
    summary = huedense(*job, "--input", "s3://lake/many", *remote, env=s3.env)
    assert (summary["input"]["files"], summary["input"]["rows"]) == (1100, 44_000)
    assert s3.client.head_object(Bucket="warehouse", Key="many/rows.parquet")["ETag"].endswith('-3"')
    assert not s3.client.list_multipart_uploads(Bucket="warehouse").get("Uploads")

    huedense(*job, "--input", tmp_path / "in", "--output", tmp_path / "nodes", "--output-rows", tmp_path / "rows")
    for table in ("nodes", "rows"):
        copy = s3.download(f"many/{table}.parquet", tmp_path / f"{table}.parquet")
        assert copy.read_bytes() == (tmp_path / table).read_bytes()
    assert len(duckdb.read_parquet(str(tmp_path / "rows.parquet"))) == 44_000 - summary["input"]["self_loops"]


def test_wrong_keys_are_named(s3, tmp_path):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        command = [BINARY, "run", "--input", "s3://lake/many", "--output", tmp_path / "nodes.parquet"]
        done = subprocess.run(command, env=NO_METADATA | s3.env | {name: "wrong"}, capture_output=True, text=True)
        assert done.returncode == 1 and name in done.stderr, done.stderr
