"""Tables that the deltalake package writes, each version against a plain export of it."""

import json
import subprocess
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import BINARY, huedense
from deltalake import DeltaTable, write_deltalake

RULES = """SELECT payer AS src, payee AS dst, amount >= 400 AS high_value, date_part('hour', paid_at) < 6 AS night, *
FROM edges WHERE day <> DATE '2026-03-07' OR day IS NULL"""
FLAGS = ["--time-zone", "Asia/Kolkata", "--at-least", "*=10%"]


def payments(seed, rows=1500):
    """Synthetic."""
    random = np.random.default_rng(seed)
    payers, payees = (300 * random.random((2, rows)) ** 2).astype(np.int64)
    days = [date(2026, 3, 5), date(2026, 3, 6), date(2026, 3, 7), None]
    return pa.table(
        {
            "id": seed * rows + np.arange(rows),
            "payer": payers,
            "payee": payees,
            "amount": np.round(random.lognormal(4, 1.8, rows), 2),
            "paid_at": pa.array(1_772_668_800_000_000 + random.integers(86_400_000_000, size=rows)).cast(
                pa.timestamp("us", "UTC")
            ),
            "day": pa.array([days[choice] for choice in random.integers(4, size=rows)]),
            "city": random.choice(["São Paulo", "a/b=c 100%", "07"], rows),
        }
    )


def write_history(path, options):
    def table():
        return DeltaTable(path, storage_options=options)

    write_deltalake(path, payments(0), partition_by=["day", "city"], storage_options=options)
    write_deltalake(path, payments(1), mode="append", storage_options=options)
    table().delete("payer < 5")
    changes = pa.concat_tables([payments(1).slice(0, 500), payments(2)])
    changes = changes.set_column(changes.column_names.index("payee"), "payee", changes["payer"][::-1])
    merge = table().merge(changes, "old.id = new.id", source_alias="new", target_alias="old")
    merge.when_matched_update_all().when_not_matched_insert_all().execute()
    table().create_checkpoint()
    wider = payments(3).append_column("device", pa.array([{"kind": "phone", "tags": ["a", None]}] * 1500))
    wider = wider.append_column("refund", pa.array(np.arange(1500) % 7 == 0))
    write_deltalake(path, wider, mode="append", schema_mode="merge", storage_options=options)
    table().optimize.compact()
    narrower = payments(4).drop_columns("id")
    write_deltalake(path, narrower, mode="overwrite", schema_mode="overwrite", storage_options=options)
    return table()


def run(source, folder, rules=RULES, flags=FLAGS, env=None):
    """The summary, and the nodes and rows tables."""
    (folder / "rules.sql").write_text(rules)
    tables = [folder / "nodes.parquet", folder / "rows.parquet"]
    outputs = ["--output", tables[0], "--output-rows", tables[1]]
    summary = huedense("run", "--input", source, "--rules", folder / "rules.sql", *flags, *outputs, env=env)
    return summary, [pq.read_table(table) for table in tables]


@pytest.mark.parametrize("place", ["disk", "s3"])
def test_each_version_gives_the_tables_of_its_export(place, tmp_path, request):
    env = request.getfixturevalue("s3").env if place == "s3" else None
    path = "s3://lake/delta/payments" if env else str(tmp_path / "my payments")
    table = write_history(path, env)
    latest = table.version()
    assert latest >= 6
    for version in range(latest + 1):
        table.load_as_version(version)
        pq.write_table(table.to_pyarrow_table(), tmp_path / "export.parquet")
        summary, tables = run(path if version == latest else f"{path}@v{version}", tmp_path, env=env)
        plain, plain_tables = run(tmp_path / "export.parquet", tmp_path)
        assert summary["input"]["versions"] == {"edges": version}
        assert (summary["run_id"], summary["input"]["rows"]) == (plain["run_id"], plain["input"]["rows"])
        assert tables == plain_tables and len(tables[1]) > 100
        assert summary["input"]["files"] < len(table.file_uris())


@pytest.mark.parametrize(
    "values",
    [
        pa.array([-5, 7], pa.int8()),
        pa.array([True, False]),
        pa.array([1.5, -2e30]),
        pa.array([Decimal("1.50"), Decimal("120.05")], pa.decimal128(9, 2)),
        pa.array([datetime(2026, 3, 5, 23, 0, 0, 123456, UTC), datetime(1969, 1, 1, tzinfo=UTC)]),
        pa.array([datetime(2026, 3, 8, 2, 30), datetime(9999, 12, 31)]),
        pa.array(["NULL", "null"]),
    ],
    ids=lambda values: str(values.type),
)
def test_partition_values_keep_their_type(values, tmp_path):
    rows = pa.table({"id": [1, 2, 3], "part": pa.concat_arrays([values, pa.nulls(1, values.type)])})
    write_deltalake(tmp_path / "table", rows, partition_by=["part"])
    pq.write_table(rows, tmp_path / "export.parquet")
    job = "SELECT id AS src, 0 AS dst, part FROM edges", ["--time-zone", "America/New_York"]
    _, tables = run(tmp_path / "table", tmp_path, *job)
    assert tables == run(tmp_path / "export.parquet", tmp_path, *job)[1] and len(tables[1]) == 3


def test_versions_that_were_vacuumed_or_cleaned_up_are_named(tmp_path):
    def refusal(version):
        command = [BINARY, "check", "--input", f"{tmp_path}/table@v{version}", "--rules", tmp_path / "rules.sql"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 2
        return json.loads(done.stdout)["error"]

    table = write_history(str(tmp_path / "table"), None)
    table.vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False)
    for commit in sorted((tmp_path / "table/_delta_log").glob("*.json"))[:3]:
        commit.unlink()
    run(tmp_path / "table", tmp_path)
    assert "VACUUM" in refusal(4)
    assert "no longer has version 1" in refusal(1)
