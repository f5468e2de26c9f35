"""The recipe for direction, which runs on the rows output."""

import duckdb
from conftest import ROOT, huedense


def test_the_recipe_says_who_sent_and_who_received(tmp_path):
    db = duckdb.connect()
    payments = "(1, 2, 100), (1, 2, 50), (1, 3, 10), (2, 3, 150), (3, 9, 7), (5, 6, 1), (6, 5, 2)"
    db.sql(f"FROM (VALUES {payments}) t (src, dst, amount)").write_parquet(str(tmp_path / "in.parquet"))
    outputs = ["--output", tmp_path / "nodes.parquet", "--output-rows", tmp_path / "rows.parquet"]
    huedense("run", "--input", tmp_path / "in.parquet", "--max-nodes", 3, "--groups", 2, *outputs)
    db.read_parquet(str(tmp_path / "rows.parquet")).create_view("group_rows")
    assert db.execute((ROOT / "sql/recipes/direction.sql").read_text()).fetchall() == [
        (1, 1, 160, 0, 2, 0),
        (1, 2, 150, 150, 1, 1),
        (1, 3, 0, 160, 0, 2),
        (2, 5, 1, 2, 1, 1),
        (2, 6, 2, 1, 1, 1),
    ]
