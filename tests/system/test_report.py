"""The report, as a browser shows it."""

import os
import shutil

import duckdb
from conftest import ROOT, SAMPLE_RINGS, huedense
from playwright.sync_api import sync_playwright

HOSTILE = "<script>console.error(1)</script><img src=x>"
OFFLINE = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"


def percent(text):
    return float(text.strip().removesuffix("%"))


def test_the_report_shows_the_figures_and_ids_as_text_with_no_network(tmp_path):
    rename = "CASE WHEN {0} = 'AC-2003' THEN $hostile ELSE {0} END AS {0}"
    sample = f"SELECT * REPLACE ({rename.format('payer')}, {rename.format('payee')}) FROM read_parquet($path)"
    rows = duckdb.sql(sample, params={"hostile": HOSTILE, "path": str(ROOT / "pipelines/sample.parquet")})
    rows.write_parquet(str(tmp_path / "in.parquet"))
    report = tmp_path / "report.html"
    job = ["--input", tmp_path / "in.parquet", "--rules", ROOT / "sql/payments.sql", "--time-zone", "Europe/Stockholm"]
    leads = ["--colored-only", "--connected", "--max-nodes", "25", "--groups", "3", "--at-least", "high_value=10"]
    outputs = ["--label", HOSTILE, "--output", tmp_path / "nodes.parquet", "--report", report]
    summary = huedense("run", *job, *leads, *outputs)

    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=chromium, args=OFFLINE.split()).new_page()
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto(report.as_uri())

        links = page.locator("[data-table=groups] a")
        assert links.count() == len(SAMPLE_RINGS)
        for link, group, ring in zip(links.all(), summary["groups"], SAMPLE_RINGS, strict=True):
            link.click()
            section = page.locator("section:target")
            assert section.locator(".graph .node").count() == ring
            for name in ("nodes", "edges", "density"):
                assert abs(float(section.locator(f"[data-figure={name}]").inner_text()) - group[name]) < 1e-4
            for color in group["colors"]:
                row = section.locator("[data-table=colors] tr", has_text=color["color"])
                _, required, edges, share, graph_edges, graph_share = row.locator("td").all_inner_texts()
                assert required == (f"at least {color['at_least']}" if color["at_least"] else "")
                assert (int(edges), int(graph_edges)) == (color["edges"], color["graph_edges"])
                assert abs(percent(share) - 100 * color["edges"] / group["edges"]) <= 0.5
                assert abs(percent(graph_share) - 100 * color["graph_edges"] / summary["graph"]["edges"]) <= 0.5
        assert HOSTILE in page.text_content("#group-1 .graph") and HOSTILE in page.inner_text("h1")
        assert "amount >= 10000 AS high_value" in page.inner_text("#job")
        assert page.locator("script, img").count() == 0
        assert (requests, complaints) == ([report.as_uri()], [])
