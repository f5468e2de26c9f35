"""`find` and `evaluate`, from the installed wheel, on the tables that a notebook holds."""

import json
import subprocess
import textwrap

import pytest
from conftest import NO_METADATA, ROOT, SAMPLE_NODES, SAMPLE_RINGS

PRELUDE = f"""
import json, os, traceback
import duckdb, huedense, pandas as pd, polars as pl, pyarrow as pa, pyarrow.parquet as pq
path = {str(ROOT / "pipelines/sample.parquet")!r}
sql = open({str(ROOT / "sql/payments.sql")!r}).read()
leads = dict(colored_only=True, connected=True, max_nodes=25, groups=10, time_zone="Europe/Stockholm")
rings = leads | dict(at_least={{"high_value": 10}})
"""


@pytest.fixture
def run(python_with_packages, tmp_path):
    """Runs a script, and gives the JSON that it prints. It must leave no temporary file."""

    def run(script):
        (tmp_path / "tmp").mkdir()
        command = [python_with_packages, "-c", PRELUDE + textwrap.dedent(script)]
        env = NO_METADATA | {"PATH": "", "TMPDIR": str(tmp_path / "tmp")}
        done = subprocess.run(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, check=True)
        assert not list((tmp_path / "tmp").iterdir())
        return json.loads(done.stdout)

    return run


def test_every_kind_of_table_gives_the_same_groups(run):
    script = """
        frame = pd.read_parquet(path)
        kinds = [
            path, [path], pq.read_table(path), pq.read_table(path).to_reader(), duckdb.read_parquet(path),
            frame, frame.sample(frac=1, random_state=1).astype({"status": "category"}),
            pl.read_parquet(path), pl.read_parquet(path).cast({"status": pl.Categorical, "payer": pl.Categorical}),
        ]
        results = [huedense.find(table, sql, amount="amount", **rings) for table in kinds]
        assert all(found.members == results[0].members and len(found.rows) == len(results[0].rows) for found in results)
        found = results[0]
        assert sum(found.members["rows_sent"].to_pylist()) == len(found.rows) and "AC-" not in repr(found)
        print(json.dumps([found.groups["nodes"].to_pylist(), len(found.members), len(found.summary.groups)]))
    """
    assert run(script) == [SAMPLE_RINGS, SAMPLE_NODES, len(SAMPLE_RINGS)]


def test_seeds_attributes_and_other_tables_may_be_in_memory(run):
    script = """
        ids = ["AC-2001", "AC-2013"]
        seeds = [ids, set(ids), pd.Series(ids), pl.Series(ids), pa.array(ids), pd.Series(ids).to_numpy(),
                 pd.DataFrame({"node": ids}), duckdb.sql("SELECT unnest($ids) AS node", params={"ids": ids})]
        for kind in seeds:
            assert huedense.find(path, sql, seeds=kind, max_nodes=5).groups["seed"].to_pylist() == ids, type(kind)
        about = pd.DataFrame({"node": ["none", "x", "AC-2001", "AC-2003"], "holder": ["a", "b", "Åke", "d"]})
        joined = sql.replace("FROM edges", 'FROM edges JOIN "../known" USING (status)')
        tables = {"../known": pl.DataFrame({"status": ["settled"]})}
        filtered = about.iloc[[0, 2, 3]]
        colors = huedense.find(path, sql, colors=["off_hours", "high_value"], **rings).summary.groups[0].colors
        assert [color.color for color in colors] == ["high_value", "off_hours"]
        found = huedense.find(path, joined, tables=tables, attributes=filtered, cleared=["AC-2002"], **rings)
        assert "AC-2002" not in found.members["node"].to_pylist() and "Åke" in found.report
        print(json.dumps([found.members.column_names[-2:], found.members["holder"][0].as_py()]))
    """
    assert run(script) == [["rows_outside", "holder"], "Åke"]


def test_a_notebook_shows_the_report_in_a_frame_whose_links_work(run, browser, tmp_path):
    frame = run('print(json.dumps(huedense.find(path, sql, label="</iframe><b>", **rings)._repr_html_()))')
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f"<meta charset=utf-8><h1>Notebook</h1>{frame}", encoding="utf-8")
    browser.goto(notebook.as_uri())
    report = browser.frame_locator("iframe")
    assert "</iframe><b>" in report.locator("h1").inner_text() and browser.locator("b, section").count() == 0
    report.locator("[data-table=groups] a").last.click()
    assert report.locator("section:target .graph .node").count() == SAMPLE_RINGS[-1]
    assert (browser.requests, browser.complaints) == ([notebook.as_uri()], [])


def test_evaluate_gives_settings_that_find_takes(run):
    script = """
        bad = [f"AC-{number}" for number in range(2001, 2029)]
        job = leads | dict(colored_only=False, groups=3, at_least={"cross_border": 1})
        result = huedense.evaluate(pl.read_parquet(path), sql, labels=bad, first=28, **job)
        settings = result.best.settings
        better = huedense.find(path, sql, **job | settings).members["node"].to_pylist()
        [best] = [row for row in result.variants.to_pylist() if row["flags"] == result.best.flags]
        assert best["recall"] == len(set(better) & set(bad)) / len(bad) and str(settings) in repr(result)
        print(json.dumps([result.job.precision, best["precision"], len(result.counts)]))
    """
    job, best, counts = run(script)
    assert job < 0.5 < best and counts == 12


def test_a_value_of_the_wrong_type_is_named_and_not_quoted(run):
    script = """
        word = "SEC" + "RET"
        secret = pd.DataFrame({"src": [word], "dst": [word]})
        mixed = pd.DataFrame({"src": [1, word], "dst": [1, 2]})
        calls = {
            "input": lambda: huedense.run(input=secret, output="n"),
            "job": lambda: huedense.run(secret),
            "seeds": lambda: huedense.run(input=path, seeds=secret["src"].to_numpy()),
            "tables['a']": lambda: huedense.check(input=path, tables={"a": pl.from_pandas(secret).lazy()}),
            "label": lambda: huedense.run(input=path, label=[[word]]),
            "quiet": lambda: huedense.run(input=path, quiet=secret),
            "column src of edges": lambda: huedense.find(mixed),
            "edges is of type LazyFrame": lambda: huedense.find(pl.from_pandas(secret).lazy()),
            "edges is of type list": lambda: huedense.find([(word, 1)]),
            "edges is of type Series": lambda: huedense.find(secret["src"]),
            "column gap of edges": lambda: huedense.find(duckdb.sql("SELECT 1 AS src, INTERVAL 1 DAY AS gap")),
            "labels is only": lambda: huedense.evaluate(path, labels=pd.Series([0, 1], name="bad")),
            "sql": lambda: huedense.find(path, secret),
            "tables is": lambda: huedense.find(path, tables=secret),
            "labels": lambda: huedense.evaluate(path, labels=[1, word]),
            "max_nodes": lambda: huedense.find(path, max_nodes=secret),
            "output_rows": lambda: huedense.find(path, output_rows="rows.parquet"),
        }
        wrong = []
        for start, call in calls.items():
            try:
                call()
            except TypeError as error:
                if str(error).startswith(start) and word not in traceback.format_exc():
                    continue
            wrong.append(start)
        print(json.dumps(wrong))
    """
    assert run(script) == []


def test_without_pyarrow_the_error_says_what_to_install(installed):
    script = "import huedense; huedense.find('edges.parquet')"
    done = subprocess.run([installed / "python", "-c", script], env={}, capture_output=True, text=True)
    assert "ImportError" in done.stderr and "pip install pyarrow" in done.stderr


def test_the_best_settings_keep_the_minimums_that_the_variant_kept(run):
    script = """
        from huedense._results import as_settings
        flags = ["--colors=a", "--at-least=b=c=0", "--shared-partners=false"]
        print(json.dumps([as_settings(flags, job) for job in ({"a": "9%", "b=c": 1}, ["a=9%", "b=c=1"])]))
    """
    assert run(script) == [{"colors": ["a"], "at_least": {"a": "9%", "b=c": 0}, "shared_partners": False}] * 2


def test_an_index_named_node_is_the_column_of_that_name(run):
    script = """
        edges = pd.DataFrame({"src": [0, 0, 1, 2], "dst": [1, 2, 2, 3]})
        labels = pd.DataFrame({"node": [1, 2, 3], "bad": [0, 1, 1]}).set_index("node")
        results = [huedense.evaluate(edges, labels=table, first=2) for table in (labels, labels["bad"])]
        print(json.dumps([result.json["labels"] for result in results]))
    """
    assert run(script) == [{"bad": 2, "bad_in_input": 2, "judged_in_input": 3}] * 2
