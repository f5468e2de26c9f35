"""The statements under sql/load/, in the warehouses that can run here, and in DuckDB for those that cannot."""

import re
from contextlib import suppress
from pathlib import Path

import chdb.session
import duckdb
import pytest
from conftest import ROOT, SAMPLE_NODES, huedense
from pyspark.sql import SparkSession

COUNT = "SELECT label, count(*) FROM ring_nodes GROUP BY label ORDER BY label"
A, B = "0e37df36-f698-4171-98f4-4a3c1d7f0a11", "f81d4fae-7dec-41d0-a765-00a0c91e6bf6"


def statements(warehouse):
    text = re.sub(r"--.*", "", (ROOT / f"sql/load/{warehouse}.sql").read_text())
    return [statement for statement in text.split(";") if statement.strip()]


def unreadable_files(good):
    """Paths from which no day can be loaded."""
    content = good.read_bytes()
    pages_end = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    files = {
        "no_bytes": b"",
        "cut_short": content[: len(content) // 2],
        "damaged_pages": content[:4] + b"\xff" * (pages_end - 4) + content[pages_end:],
        "another_table": good.with_name("colors.parquet").read_bytes(),
        "no_label": good.with_name("no_label.parquet").read_bytes(),
        "another_day": good.with_name("2026-03-05.parquet").read_bytes(),
    }
    for name, content in files.items():
        good.with_name(f"{name}.parquet").write_bytes(content)
    return [str(good.with_name(f"{name}.parquet")) for name in ["missing", *files]]


@pytest.fixture
def check(tmp_path):
    """Loads two days, then one of them again: from its file, from bad files, and as an empty result."""

    def publish(day, *flags):
        tables = [f"--output-{name}={tmp_path}/{name}.parquet" for name in ("edges", "colors", "groups", "rows")]
        nodes = tmp_path / f"{day}.parquet"
        job = [ROOT / "pipelines/sample.toml", "--report", tmp_path / "report.html", "--output", nodes, *tables]
        huedense("run", *job, *([] if day == "no_label" else ["--label", day]), *flags)
        return day, str(nodes)

    def check(script, execute, query, reader, empty_file_clears=True):
        def load(day, nodes):
            """The errors. It goes on after each, as some clients do."""
            errors = []
            for statement in script:
                try:
                    execute(statement, day, nodes)
                except Exception as error:
                    errors.append(error)
            return errors

        publish("no_label")
        both_days = [("2026-03-05", SAMPLE_NODES), ("2026-03-06", SAMPLE_NODES)]
        for day in ("2026-03-05", "2026-03-06", "2026-03-06"):
            assert load(*publish(day)) == []
        assert query(COUNT) == both_days
        for nodes in unreadable_files(tmp_path / "2026-03-06.parquet"):
            assert load("2026-03-06", nodes), nodes
            assert query(COUNT) == both_days, nodes

        sums = {"edges": "sum(edges)", "colors": "sum(graph_edges)", "groups": "sum(pairs)", "rows": "sum(payment_id)"}
        for name, column in sums.items():
            path = tmp_path / f"{name}.parquet"
            assert (
                query(f"SELECT {column} FROM {reader.format(path)}")
                == duckdb.sql(f"SELECT {column} FROM '{path}'").fetchall()
            )
        assert query(f"SELECT min(year(paid_at)) FROM {reader.format(path)}") == [(2026,)]
        errors = load(*publish("2026-03-06", "--at-least", "high_value=9999", "--if-infeasible", "empty"))
        assert (len(errors), query(COUNT)) == ((0, both_days[:1]) if empty_file_clears else (1, both_days))

        assert load("2026-03-07", publish_uuids(tmp_path)) == []
        assert query("SELECT node FROM ring_nodes WHERE label = '2026-03-07' ORDER BY node") == [(A,), (B,)]

    return check


def publish_uuids(folder):
    """Nodes whose ids are UUIDs in the input, in the way that the docs give."""
    duckdb.sql(f"SELECT '{A}'::UUID AS payer, '{B}'::UUID AS payee").write_parquet(str(folder / "uuids.parquet"))
    (folder / "rules.sql").write_text("SELECT CAST(payer AS TEXT) AS src, CAST(payee AS TEXT) AS dst FROM edges")
    job = ["--input", folder / "uuids.parquet", "--rules", folder / "rules.sql", "--label", "2026-03-07"]
    huedense("run", *job, "--output", folder / "uuid_nodes.parquet")
    return str(folder / "uuid_nodes.parquet")


def test_duckdb(check):
    db = duckdb.connect()

    def execute(statement, day, nodes):
        db.execute("SET VARIABLE day = ?", [day]).execute("SET VARIABLE nodes = ?", [nodes]).execute(statement)

    check(statements("duckdb"), execute, lambda sql: db.sql(sql).fetchall(), "'{}'")


def test_clickhouse(check, tmp_path):
    session = chdb.session.Session(str(tmp_path / "clickhouse"))

    def execute(statement, day, nodes):
        session.query(statement, params={"day": day, "nodes": nodes})

    def query(sql):
        rows = str(session.query(sql, "TSV")).splitlines()
        return [tuple(int(value) if value.isdigit() else value for value in row.split("\t")) for row in rows]

    check(statements("clickhouse"), execute, query, "file('{}', Parquet)")
    session.close()


def test_spark(check, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.sql.shuffle.partitions": "1"}
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()

    def execute(statement, day, nodes):
        spark.conf.set("day", day)
        spark.conf.set("nodes", nodes)
        spark.sql(statement)

    check(statements("spark"), execute, lambda sql: [tuple(row) for row in spark.sql(sql).collect()], "parquet.`{}`")
    spark.stop()


# What DuckDB cannot parse in each hosted warehouse's script, and what stands in for it.
STAND_INS = {
    "bigquery": {
        r"fraud\.| CLUSTER BY label": "",
        r"FLOAT64": "DOUBLE",
        r"LOAD DATA OVERWRITE TEMP TABLE (\w+)[^;]*": r"CREATE OR REPLACE TEMP TABLE \1 AS FROM read_parquet($file)",
    },
    "snowflake": {
        r"EXECUTE IMMEDIATE \$\$\s*BEGIN|EXCEPTION[^$]*\$\$": "",
        r"COPY INTO (\w+) [^;]*": r"INSERT INTO \1 BY NAME FROM read_parquet($file)",
    },
    "redshift": {
        r"\(LIKE (\w+)\)": r"AS FROM \1 LIMIT 0",
        r"COPY (\w+) [^;]*": r"INSERT INTO \1 FROM read_parquet($file)",
    },
}


@pytest.mark.parametrize("warehouse", STAND_INS)
def test_a_hosted_warehouses_statements_in_duckdb(check, warehouse):
    """Each of these scripts ends at its first error, and then rolls back."""
    script = ";".join(statements(warehouse))
    for own, stand_in in STAND_INS[warehouse].items():
        script, replaced = re.subn(own, stand_in, script)
        assert replaced, own
    db = duckdb.connect()

    def execute(script, day, nodes):
        try:
            for statement in filter(str.strip, script.replace("2026-03-05", day).split(";")):
                if "$file" not in statement:
                    db.execute(statement).fetchall()
                # Redshift's COPY takes the path as a prefix, which a missing file does not fail.
                elif warehouse != "redshift" or Path(nodes).exists():
                    db.execute(statement, {"file": nodes})
        except duckdb.Error:
            with suppress(duckdb.TransactionException):
                db.rollback()
            raise

    check([script], execute, lambda sql: db.sql(sql).fetchall(), "'{}'", empty_file_clears=warehouse != "redshift")
