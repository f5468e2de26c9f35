"""The report, as a browser shows it."""

import os
import shutil

import duckdb
from conftest import ROOT, SAMPLE_GROUP, huedense
from playwright.sync_api import sync_playwright

HOSTILE = "<script>console.error(1)</script><img src=x>"
OFFLINE = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"


def test_the_report_shows_the_figures_and_ids_as_text_with_no_network(tmp_path):
    rename = "CASE WHEN {0} = 'AC-2003' THEN $hostile ELSE {0} END AS {0}"
    sample = f"SELECT * REPLACE ({rename.format('payer')}, {rename.format('payee')}) FROM read_parquet($path)"
    rows = duckdb.sql(sample, params={"hostile": HOSTILE, "path": str(ROOT / "pipelines/sample.parquet")})
    rows.write_parquet(str(tmp_path / "in.parquet"))
    report = tmp_path / "report.html"
    job = ["--input", tmp_path / "in.parquet", "--rules", ROOT / "sql/payments.sql", "--time-zone", "Europe/Stockholm"]
    needs = ["--at-least", "high_value=35", "--at-least", "off_hours=35", "--label", HOSTILE]
    [group] = huedense("run", *job, *needs, "--output", tmp_path / "nodes.parquet", "--report", report)["groups"]

    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
        page = playwright.chromium.launch(executable_path=chromium, args=OFFLINE.split()).new_page()
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto(report.as_uri())

        for name in ("nodes", "edges", "density", "components"):
            shown = page.inner_text(f"[data-figure={name}]").replace(",", "")
            assert abs(float(shown) - group[name]) < 1e-4
        for color in group["colors"]:
            cells = page.locator("[data-table=colors] tr", has_text=color["color"]).locator("td").all_inner_texts()
            required = f"at least {color['at_least']}" if color["at_least"] else ""
            assert cells[1:4] == [required, str(color["edges"]), str(color["graph_edges"])]
        assert f"{group['upper_bound']:.4f}".rstrip("0") in page.text_content(".head svg")
        assert (page.locator(".graph .node").count(), page.locator(".graph .carrier").count()) == (SAMPLE_GROUP, 10)
        assert HOSTILE in page.inner_text("[data-table=nodes]") and HOSTILE in page.inner_text("h1")
        assert "amount >= 10000 AS high_value" in page.inner_text("#job")
        assert page.locator("script, img").count() == 0
        assert (requests, complaints) == ([report.as_uri()], [])
