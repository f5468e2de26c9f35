"""The report, as a browser shows it."""

import duckdb
import pytest
from conftest import ROOT, SAMPLE_RINGS, huedense

HOSTILE = "<script>console.error(1)</script><img src=x>"
# A4 less its margins, in CSS pixels.
PAPER_WIDTH = 688


def number(text):
    return float(text.split()[0].replace(",", "").removesuffix("%")) if text.strip() else 0


@pytest.fixture
def summary(tmp_path):
    """Of the sample, with hostile text as an id, an attribute, a column's name and the label."""
    rename = "CASE WHEN {0} = 'AC-2003' THEN $hostile ELSE {0} END AS {0}"
    sample = f"SELECT * REPLACE ({rename.format('payer')}, {rename.format('payee')}) FROM read_parquet($path)"
    rows = duckdb.sql(sample, params={"hostile": HOSTILE, "path": str(ROOT / "pipelines/sample.parquet")})
    rows.write_parquet(str(tmp_path / "in.parquet"))
    (tmp_path / "about.csv").write_text(f"node,{HOSTILE}\nAC-2001,{HOSTILE}\n")
    job = [ROOT / "pipelines/sample.toml", "--input", tmp_path / "in.parquet", "--attributes", tmp_path / "about.csv"]
    tables = [f"--output-{name}={tmp_path}/{name}" for name in ("edges", "colors", "groups", "rows", "members")]
    outputs = ["--output", tmp_path / "nodes", *tables, "--report", tmp_path / "report.html"]
    return huedense("run", *job, "--label", HOSTILE, *outputs)


def test_the_report_shows_the_figures_and_ids_as_text_with_no_network(summary, browser, tmp_path):
    report = (tmp_path / "report.html").as_uri()
    browser.goto(report)
    links = browser.locator("[data-table=groups] a")
    for link, group, ring in zip(links.all(), summary["groups"], SAMPLE_RINGS, strict=True):
        link.click()
        section = browser.locator("section:target")
        assert section.locator(".graph .node").count() == ring
        for name in ("nodes", "edges", "density"):
            assert abs(float(section.locator(f"[data-figure={name}]").inner_text()) - group[name]) < 1e-4
        for color in group["colors"]:
            row = section.locator("[data-table=colors] tr", has_text=color["color"])
            _, required, edges, share, graph_edges, graph_share = row.locator("td").all_inner_texts()
            assert required == (f"at least {color['at_least']}" if color["at_least"] else "")
            assert (int(edges), int(graph_edges)) == (color["edges"], color["graph_edges"])
            assert abs(number(share) - 100 * color["edges"] / group["edges"]) <= 0.5
            assert abs(number(graph_share) - 100 * color["graph_edges"] / summary["graph"]["edges"]) <= 0.5
    assert HOSTILE in browser.text_content("#group-1 .graph") and HOSTILE in browser.inner_text("h1")
    assert browser.inner_text("#group-1 [data-table=nodes]").count(HOSTILE) == 3
    assert "amount >= 10000 AS high_value" in browser.inner_text("#job")
    assert browser.locator("script, img").count() == 0
    assert (browser.requests, browser.complaints) == ([report], [])


def test_the_flows_are_those_that_duckdb_counts(summary, browser, tmp_path):
    db = duckdb.connect().execute("SET TimeZone = 'Europe/Stockholm'")
    db.execute(f"CREATE TABLE edges AS FROM '{tmp_path}/in.parquet'")
    db.execute(f"CREATE TABLE colored AS FROM ({(ROOT / 'sql/payments.sql').read_text()}) WHERE src <> dst")
    browser.goto((tmp_path / "report.html").as_uri())
    for group in summary["groups"]:
        section = browser.locator(f"#group-{group['group_id']}")
        members = f"(SELECT node FROM read_parquet('{tmp_path}/nodes') WHERE group_id = {group['group_id']})"
        within = f"FROM colored WHERE src IN {members} AND dst IN {members}"
        for name, rows in [
            ("in", f"FROM colored WHERE src NOT IN {members} AND dst IN {members}"),
            ("within", within),
            ("out", f"FROM colored WHERE src IN {members} AND dst NOT IN {members}"),
        ]:
            amount, count = db.execute(f"SELECT coalesce(sum(amount), 0), count(*) {rows}").fetchone()
            shown = section.locator(f"[data-figure={name}]").inner_text()
            assert abs(number(shown) - float(amount)) <= 0.5 and f" in {count} row" in shown

        [arrows] = db.execute(f"SELECT count(DISTINCT (src, dst)) {within}").fetchone()
        assert sum(path.get_attribute("d").count("Z") for path in section.locator(".heads").all()) == arrows
        largest = f"SELECT src, dst, strftime(paid_at, '%Y-%m-%d %H:%M:%S') {within} ORDER BY amount DESC LIMIT 5"
        shown = [row.locator("td").all_inner_texts()[:3] for row in section.locator("[data-table=largest] tr").all()]
        assert shown[1:] == [list(row) for row in db.execute(largest).fetchall()]
        hours = db.execute(f"SELECT strftime(paid_at, '%Y-%m-%d %H:00'), count(*) {within} GROUP BY 1 ORDER BY 1")
        bars = [title.split(" row")[0] for title in section.locator(".timeline title").all_text_contents()]
        assert bars == [f"{hour}: {rows}" for hour, rows in hours.fetchall()]


def test_nothing_is_cut_off_on_paper(summary, browser, tmp_path):
    browser.set_viewport_size({"width": PAPER_WIDTH, "height": 1000})
    browser.emulate_media(media="print")
    browser.goto((tmp_path / "report.html").as_uri())
    right_edges = browser.locator("table, svg").evaluate_all("all => all.map(one => one.getBoundingClientRect().right)")
    assert 0.9 * PAPER_WIDTH < max(right_edges) <= PAPER_WIDTH + 1
