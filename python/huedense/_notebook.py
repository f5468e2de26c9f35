"""`find` and `evaluate`: tables in memory and SQL as text in, Arrow tables out."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from huedense._flags import wrong_type
from huedense._process import Process
from huedense._results import Evaluation, Found
from huedense._summary import Summary
from huedense._tables import arrow, is_path, nodes_path, read, table_path

# Settings that name a table of nodes, which may also be given as the ids alone.
NODE_LISTS = ("seeds", "cleared", "labels")
# These two functions choose the input and the outputs themselves.
OWN_SETTINGS = ("input", "output", "report", "summary")


def find(
    edges: object,
    sql: str | None = None,
    *,
    tables: Mapping[str, object] | None = None,
    env: Mapping[str, str] | None = None,
    **settings: object,
) -> Found:
    """Finds the groups in `edges`, colored by the query `sql`. In a notebook, the result shows the report.

    `edges`, the values of `tables`, and `attributes`, `seeds` and `cleared` may each be a path or a table in memory.
    The last two may also be lists of ids. `settings` are as for `run`, as in `max_nodes=25, amount="amount"`.
    """
    if settings.get("over") is not None:
        raise TypeError("find gives the tables of one run, and takes no over. Pass the date in vars")
    with tempfile.TemporaryDirectory(prefix="huedense-") as name:
        folder = Path(name)
        groups, members, rows, report = (folder / output for output in ("groups", "members", "rows", "report"))
        job = as_files(edges, sql, tables, settings, folder)
        job |= {"output": folder / "nodes", "report": report}
        job |= {"output_groups": groups, "output_members": members, "output_rows": rows}
        summary = Summary.from_json(Process("run", None, job, env).wait())
        return Found(read(groups), read(members), read(rows), report.read_text(encoding="utf-8"), summary)


def evaluate(
    edges: object,
    sql: str | None = None,
    *,
    labels: object,
    tables: Mapping[str, object] | None = None,
    env: Mapping[str, str] | None = None,
    **settings: object,
) -> Evaluation:
    """Scores what `find` would give, and variants of that, against known outcomes and beside plain counts.

    `labels` is a table with `node` and optionally `bad`, or a list of the bad nodes. The rest is as for `find`.
    """
    with tempfile.TemporaryDirectory(prefix="huedense-") as name:
        job = as_files(edges, sql, tables, {**settings, "labels": labels}, Path(name))
        return Evaluation.from_json(Process("evaluate", None, job, env).wait(), settings.get("at_least"))


def as_files(
    edges: object, sql: object, tables: object, settings: Mapping[str, object], folder: Path
) -> dict[str, object]:
    """The program's settings, with each table in memory and the SQL replaced by a file in `folder`."""
    arrow()
    for key, value in settings.items():
        if key.split("_")[0] in OWN_SETTINGS and value is not None:
            raise TypeError(f"{key} is not a setting here. To choose the files, use huedense.run")
    job = dict(settings)

    if sql is not None:
        if not isinstance(sql, str):
            advice = "Pass a file as rules" if isinstance(sql, os.PathLike) else "Give it the text of a query"
            raise wrong_type("sql", sql, advice)
        if job.get("rules") is not None:
            raise TypeError("sql and rules both give the query. Leave one of them out")
        job["rules"] = rules = folder / "rules.sql"
        rules.write_text(sql, encoding="utf-8")

    are_paths = isinstance(edges, list | tuple) and all(map(is_path, edges))
    job["input"] = edges if are_paths else table_path(edges, "edges", folder / "edges.parquet")
    if tables is not None:
        if not isinstance(tables, Mapping):
            raise wrong_type("tables", tables, "Give it a dict from each name to its table")
        # A name is the user's text, so it is no part of a path.
        job["tables"] = {
            name: table_path(table, f"tables[{name!r}]", folder / f"table-{number}.parquet")
            for number, (name, table) in enumerate(tables.items())
        }
    job["attributes"] = table_path(job.get("attributes"), "attributes", folder / "attributes.parquet")
    for key in NODE_LISTS:
        job[key] = nodes_path(job.get(key), key, folder / f"{key}.parquet")
    return job
