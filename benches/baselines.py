"""What the stage is measured against. Usage: baselines.py scan|networkit FOLDER RULES_FILE. Prints the seconds of work.

scan evaluates the rules in DuckDB and keeps nothing, which no tool can avoid.
networkit also merges and numbers the pairs in DuckDB, and finds the densest k-core. It ignores colors.
"""

import json
import sys
import time
from pathlib import Path

import duckdb


def scan(db: duckdb.DuckDBPyConnection, rules: str) -> None:
    flags = ", ".join(f"count_if({name})" for name in ("high_value", "off_hours", "cross_border"))
    db.sql(f"SELECT max(hash(src, dst)), {flags} FROM ({rules})").fetchall()


def densest_core(db: duckdb.DuckDBPyConnection, rules: str) -> None:
    import networkit
    import numpy as np

    db.sql(f"CREATE TABLE pair AS SELECT DISTINCT least(src, dst) a, greatest(src, dst) b FROM ({rules}) WHERE a < b")
    db.sql("CREATE TABLE node AS SELECT DISTINCT unnest([a, b]) id FROM pair")
    numbered = "SELECT x.rowid::UBIGINT a, y.rowid::UBIGINT b FROM pair, node x, node y WHERE x.id = a AND y.id = b"
    a, b = (np.asarray(ends) for ends in db.sql(numbered).fetchnumpy().values())
    graph = networkit.GraphFromCoo((a, b), n=len(db.table("node")))
    cores = np.array(networkit.centrality.CoreDecomposition(graph).run().scores(), dtype=np.int64)
    nodes, pairs = (np.cumsum(np.bincount(levels)[::-1]) for levels in (cores, np.minimum(cores[a], cores[b])))
    print(f"the densest core has density {np.max(pairs / nodes):.3f}", file=sys.stderr)


def main() -> None:
    baseline, folder, rules_file = sys.argv[1:]
    rules = Path(rules_file).read_text()
    db = duckdb.connect()
    db.sql("SET enable_progress_bar = false")
    # Without a zone, DuckDB finds the same hours much faster.
    files = db.read_parquet(f"{folder}/**/*.parquet", hive_partitioning=True)
    files.select("* EXCLUDE (paid_at), make_timestamp(epoch_us(paid_at)) paid_at").create_view("edges")
    started = time.perf_counter()
    {"scan": scan, "networkit": densest_core}[baseline](db, rules)
    print(json.dumps({"work": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
