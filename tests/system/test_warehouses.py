"""The statements under sql/load/, in the warehouses that can run here."""

import re

import chdb.session
import duckdb
import pytest
from conftest import ROOT, SAMPLE_NODES, huedense
from pyspark.sql import SparkSession

COUNT = "SELECT label, count(*) FROM ring_nodes GROUP BY label ORDER BY label"


def statements(warehouse):
    text = re.sub(r"--.*", "", (ROOT / f"sql/load/{warehouse}.sql").read_text())
    return [statement for statement in text.split(";") if statement.strip()]


@pytest.fixture
def check(tmp_path):
    """Loads two days, one of them again, and then that one as an empty result. Then reads the other tables."""

    def publish(day, *flags):
        tables = [f"--output-{name}={tmp_path}/{name}.parquet" for name in ("edges", "colors", "groups", "rows")]
        nodes = tmp_path / f"{day}.parquet"
        job = [ROOT / "pipelines/sample.toml", "--report", tmp_path / "report.html", "--output", nodes, *tables]
        huedense("run", *job, "--label", day, *flags)
        return day, str(nodes)

    def check(load, query, reader):
        for day in ("2026-03-05", "2026-03-06", "2026-03-06"):
            load(*publish(day))
        assert query(COUNT) == [("2026-03-05", SAMPLE_NODES), ("2026-03-06", SAMPLE_NODES)]
        sums = {"edges": "sum(edges)", "colors": "sum(graph_edges)", "groups": "sum(pairs)", "rows": "sum(payment_id)"}
        for name, column in sums.items():
            path = tmp_path / f"{name}.parquet"
            assert (
                query(f"SELECT {column} FROM {reader.format(path)}")
                == duckdb.sql(f"SELECT {column} FROM '{path}'").fetchall()
            )
        assert query(f"SELECT min(year(paid_at)) FROM {reader.format(path)}") == [(2026,)]
        load(*publish("2026-03-06", "--at-least", "high_value=9999", "--if-infeasible", "empty"))
        assert query(COUNT) == [("2026-03-05", SAMPLE_NODES)]

    return check


def test_duckdb(check):
    db = duckdb.connect()

    def load(day, nodes):
        db.execute("SET VARIABLE day = ?", [day]).execute("SET VARIABLE nodes = ?", [nodes])
        for statement in statements("duckdb"):
            db.execute(statement)

    check(load, lambda sql: db.sql(sql).fetchall(), "'{}'")


def test_clickhouse(check, tmp_path):
    session = chdb.session.Session(str(tmp_path / "clickhouse"))

    def load(day, nodes):
        for statement in statements("clickhouse"):
            session.query(statement, params={"day": day, "nodes": nodes})

    def query(sql):
        rows = str(session.query(sql, "TSV")).splitlines()
        return [tuple(int(value) if value.isdigit() else value for value in row.split("\t")) for row in rows]

    check(load, query, "file('{}', Parquet)")
    session.close()


def test_spark(check, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.sql.shuffle.partitions": "1"}
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()

    def load(day, nodes):
        spark.conf.set("day", day)
        spark.conf.set("nodes", nodes)
        for statement in statements("spark"):
            spark.sql(statement)

    check(load, lambda sql: [tuple(row) for row in spark.sql(sql).collect()], "parquet.`{}`")
    spark.stop()
