"""Public graphs and tables, and cases with known answers. HUEDENSE_REFERENCE names their folder."""

import dataclasses
import importlib
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from conftest import BINARY, ROOT, huedense

REFERENCE = Path(os.environ.get("HUEDENSE_REFERENCE", ""))
pytestmark = pytest.mark.skipif("HUEDENSE_REFERENCE" not in os.environ, reason="needs the reference data")

# Nodes, pairs, colors and density, after Table 1 of Oettershagen, Wang and Gionis (2024).
GRAPHS = {
    "aucs": (61, 353, 5, 6.2),
    "hospital": (75, 1139, 5, 16.3),
    "htmlconf": (113, 2196, 3, 20.5),
    "airports": (417, 2953, 37, 16.5),
    "rattus": (2634, 3677, 6, 3.7),
    "fftwyt": (6401, 60_583, 3, 39.5),
    "knowledge": (14_505, 210_946, 30, 34.8),
    "homosap": (18_190, 137_659, 7, 38.5),
    "epinions": (131_580, 711_210, 2, 85.6),
}
NFT_RULES = """SELECT fromAddress AS src, toAddress AS dst, priceUSD >= 1000 AS high_value,
    date_part('hour', dateTime) < 6 AS night, tokenId, priceUSD FROM edges"""


@pytest.mark.parametrize("name", GRAPHS)
def test_the_papers_graphs(name, tmp_path):
    job = ["--input", REFERENCE / f"data/graphs/{name}.parquet", "--count", "pairs", "--algorithm", "col-approx"]
    summary = huedense("run", *job, "--output", tmp_path / "nodes.parquet")
    [group], graph = summary["groups"], summary["graph"]
    assert (graph["nodes"], graph["pairs"], len(group["colors"])) == GRAPHS[name][:3]
    assert group["density"] == pytest.approx(GRAPHS[name][3], abs=0.15)


@pytest.mark.parametrize(
    "arguments",
    [
        "small.jsonl --every 5 --algorithm col-approx --mean-error 0.6 --max-error 2.5",
        "small.jsonl large.jsonl --every 13 --algorithm heuristic",
        "small.jsonl --every 5 --at-best 100 --mean-gap 0.3",
        "large.jsonl --every 3 --max-error 0.75",
        "sized.jsonl --every 5 --mean-error 0.2 --max-error 2",
        "variants.jsonl caps.jsonl --every 3 --at-best 95 --max-error 2",
        "small.jsonl variants.jsonl caps.jsonl --every 19 --algorithm exact --time-limit 60s --proved 90",
        "small.jsonl large.jsonl --every 13 --time-limit 0s",
    ],
)
def test_a_sample_of_the_cases(arguments):
    referee = [sys.executable, REFERENCE / "tools/referee.py", BINARY]
    subprocess.run([*referee, *arguments.split()], cwd=REFERENCE / "cases", check=True)


@pytest.mark.parametrize(
    "check",
    [
        "lakes.py",
        "answers.py",
        "forms.py",
        "promises.py",
        "s3_faults.py",
        "leads.py --shared-partners",
        "review.py members_add_up colors_can_be_chosen shared_partners_count_rows_of_no_color",
        "review.py report_draws_the_densest_groups",
        # Its --tight needs a release build, since unoptimized code alone takes half of its smallest limit.
        "rings.py",
        # All but the two that are timed.
        "limits.py every_question_past_memory connected_groups_copy_the_graph_twice rows_output_cannot_spill",
        "limits.py many_groups_of_many_colors long_ids_are_copied order_of_rows_changes_the_groups",
        "limits.py check_passes_what_cannot_run",
        "daily.py",
        "month.py --seed 1",
        "month.py --seed 2",
        "delta.py",
        "large_tables.py",
        "solvers.py ring_beside_a_market refine_on_a_sparse_graph",
        "solvers.py weights_rounded_to_zero multilayer_reaches_every_core exact_beside_one_heavy_pair",
    ],
)
def test_the_reference_checks(check):
    """Writers' files, rules with known values, what releases offered, a bad S3, planted rings, hard graphs, a month."""
    tool, *names = check.split()
    subprocess.run([sys.executable, "-B", REFERENCE / "tools" / tool, BINARY, *names], check=True)


def test_the_reference_check_of_evaluate(monkeypatch, tmp_path):
    """As written, it recounts a run with `--colors tiny` in both colors. Here the recount takes the run's own."""
    monkeypatch.syspath_prepend(REFERENCE / "tools")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    leads, review = (importlib.import_module(name) for name in ("leads", "review"))
    score_groups = leads.score_groups

    def in_chosen_colors(binary, trial, is_bad, folder, *flags):
        for chosen in (flag.removeprefix("--colors=") for flag in flags if flag.startswith("--colors=")):
            trial = dataclasses.replace(trial, colors=chosen.split(","))
        return score_groups(binary, trial, is_bad, folder, *flags)

    monkeypatch.setattr(leads, "score_groups", in_chosen_colors)
    review.evaluation_agrees_and_finds_a_better_job(BINARY, str(tmp_path))


@pytest.mark.parametrize(
    ("name", "rules", "colors"),
    [
        ("nft_transfers", NFT_RULES, ["high_value", "night"]),
        ("bitcoin_otc", (ROOT / "sql/signed_trust.sql").read_text(), ["distrust", "night"]),
    ],
    ids=["nft_transfers", "bitcoin_otc"],
)
def test_real_tables_from_disk_and_s3_agree_with_duckdb(name, rules, colors, s3, tmp_path):
    table = REFERENCE / f"data/tables/{name}.parquet"
    s3.client.put_object(Bucket="lake", Key=table.name, Body=table.read_bytes())
    (tmp_path / "rules.sql").write_text(rules)
    job = ["run", "--rules", tmp_path / "rules.sql", *(f"--at-least={color}=20%" for color in colors)]
    outputs = ["--output", tmp_path / "nodes.parquet", "--output-rows", tmp_path / "rows.parquet"]
    [group] = huedense(*job, "--input", table, *outputs)["groups"]
    huedense(*job, "--input", f"s3://lake/{table.name}", "--output", f"s3://warehouse/{table.name}", env=s3.env)
    assert s3.download(table.name, tmp_path / "copy").read_bytes() == (tmp_path / "nodes.parquet").read_bytes()

    db = duckdb.connect().execute("SET TimeZone = 'UTC'")
    for view, path in [("edges", table), ("nodes", tmp_path / "nodes.parquet"), ("found", tmp_path / "rows.parquet")]:
        db.read_parquet(str(path)).create_view(view)
    db.execute(f"""CREATE TABLE expected AS SELECT r.* FROM ({rules}) r
                   JOIN nodes a ON a.node = src JOIN nodes b ON b.node = dst WHERE src <> dst""")
    found = "SELECT * EXCLUDE (run_id, label, group_id) FROM found"
    differences = f"({found} EXCEPT ALL FROM expected) UNION ALL (FROM expected EXCEPT ALL {found})"
    assert db.execute(f"SELECT count(*) FROM ({differences})").fetchone() == (0,)
    for color in (color for color in group["colors"] if color["at_least"]):
        pairs = f"SELECT count(DISTINCT (least(src, dst), greatest(src, dst))) FROM expected WHERE {color['color']}"
        assert db.execute(pairs).fetchone()[0] == color["edges"] >= color["at_least"] > 0
