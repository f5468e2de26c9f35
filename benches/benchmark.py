"""Runs the stage and its baselines in turn on synthetic tables, and prints medians and ratios as Markdown."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from statistics import median

import cluster
import slow_s3
from tables import DAYS, Lake, Table, copy_as_delta, one_pair, path, star

ROOT = Path(__file__).resolve().parents[1]
RULES = """SELECT payer AS src, payee AS dst, amount >= 1000 AS high_value,
    date_part('hour', paid_at) NOT BETWEEN 7 AND 19 AS off_hours, cross_border FROM edges"""
DAILY_RULES = (ROOT / "sql/daily.sql").read_text().replace("$day", f"'{DAYS[-1]}'")
PHASES = ("read", "build", "solve", "write")
SHARES = "--at-least high_value=20% --at-least off_hours=10% --at-least cross_border=30%"
COL_APPROX = f"{SHARES} --algorithm col-approx"
BY_CATEGORY = "SELECT payer AS src, payee AS dst, category AS color FROM edges"


@dataclass(frozen=True)
class Run:
    name: str
    flags: str = COL_APPROX
    rules: str = RULES
    baseline: str | None = None
    s3_delay: float | None = None
    source: str = "table"
    on_cluster: bool = False
    is_daily: bool = False


SCAN = Run("DuckDB scan", baseline="scan")
DAILY_SCAN = Run("DuckDB scan", rules=DAILY_RULES, baseline="scan")
DAILY = Run("the daily job", is_daily=True)
PLAIN = Run("col-approx")
REFINE = Run("refine", SHARES)
LEADS = Run("100 leads", "--colored-only --connected --max-nodes 25 --groups 100")
SEEDS = Run("1,000 seeds", "--seeds seeds.parquet")
EVIDENCE = "--output-rows rows.parquet --output-edges edges.parquet --report report.html"
WEIGHTED = RULES.replace(" FROM", ", amount AS weight FROM")
IN_PASSES = "--memory-limit 400MB"
JOBS = [
    Run("col-approx, weighted", rules=WEIGHTED),
    Run("col-approx, with rows, edges and report", f"{COL_APPROX} {EVIDENCE}"),
    Run("10 groups", "--at-least high_value=20 --groups 10"),
    Run("at most 30 nodes", "--at-least high_value=20 --max-nodes 30"),
    SEEDS,
]
REVIEW = "--amount amount --time paid_at --output-members members.parquet --report report.html"
WITH_MEASURES = RULES.replace(" FROM", ", amount, paid_at FROM")
LEAD_JOBS = [
    LEADS,
    Run("100 leads, shared partners", f"{LEADS.flags} --shared-partners"),
    Run("100 leads, with members and report", f"{LEADS.flags} {REVIEW}", WITH_MEASURES),
]
MAIN = [
    PLAIN,
    REFINE,
    Run("col-approx, 168 colors", "--at-least *=10% --algorithm col-approx", BY_CATEGORY),
    Run("col-approx, as Delta Lake", source="delta"),
    Run("col-approx, from S3", s3_delay=0),
    Run("col-approx, from S3 with 30 ms delay", s3_delay=0.03),
]
PASSES = [
    Run("col-approx in 400 MB", f"{COL_APPROX} {IN_PASSES}"),
    Run("refine in 400 MB", f"{SHARES} {IN_PASSES}"),
    Run("refine in 400 MB, weighted", f"{SHARES} {IN_PASSES}", WEIGHTED),
    Run("col-approx in 400 MB, on a cluster", f"{COL_APPROX} {IN_PASSES}", on_cluster=True),
]
CASES: dict[str, tuple[Table, list[Run]]] = {
    "default": (Table(), MAIN),
    "default, other jobs": (Table(), JOBS),
    "default, leads": (Table(), LEAD_JOBS),
    "daily": (Lake(), [DAILY]),
    "daily, 200M rows": (
        Lake(200_000_000, 5_000_000),
        [DAILY, Run("the daily job, on a tenth of the rows and accounts", source="tenth", is_daily=True)],
    ),
    "default, baseline": (Table(), [Run("DuckDB and NetworKit", baseline="networkit")]),
    "default, in passes": (Table(), PASSES),
    "sparse": (Table(accounts=8_000_000), [PLAIN, REFINE, LEADS, SEEDS]),
    "text ids": (Table(ids="text"), [PLAIN]),
    "sequential ids": (Table(ids="sequential"), [PLAIN]),
    "5,000 files": (Table(rows_per_file=4000), [PLAIN]),
    "star": (Table(rows=10_000_000, shape=star), [PLAIN, REFINE]),
    "path": (Table(rows=10_000_000, shape=path), [PLAIN, REFINE]),
    "one pair": (Table(shape=one_pair), [PLAIN]),
    "200M rows, 2,000 accounts": (Table(200_000_000, 2000), [PLAIN]),
    "200M rows, 5M accounts": (Table(200_000_000, 5_000_000), [PLAIN]),
    "200M rows, in passes": (
        Table(200_000_000, 5_000_000),
        [
            Run("col-approx in 1 GB", f"{COL_APPROX} --memory-limit 1GB"),
            Run("20 leads in 1 GB", "--colored-only --connected --max-nodes 25 --groups 20 --memory-limit 1GB"),
        ],
    ),
}


def daily_command(binary: Path, lake: Path, day: date) -> list[str]:
    values = {"day": day, "lake": lake, "results": f"{lake}-results"}
    settings = [f"--set={name}={value}" for name, value in values.items()]
    return [str(binary), "run", "--quiet", str(ROOT / "pipelines/daily.toml"), *settings]


def measure(run: Run, binary: Path, folder: Path) -> dict[str, float]:
    """The stage is timed as a whole process. A baseline leaves out starting Python."""
    table, source = folder / "table", "s3://bucket/table"
    with ExitStack() as servers:
        s3 = None if run.s3_delay is None else servers.enter_context(slow_s3.serve(table, run.s3_delay))
        (folder / "rules.sql").write_text(run.rules)
        command = [str(binary), "run", "--quiet", "--input", source if s3 else run.source, *run.flags.split()]
        command += ["--rules", "rules.sql", "--scratch", ".", "--output", "nodes.parquet"]
        if run.on_cluster:
            command += ["--cluster", servers.enter_context(cluster.serve(binary.parent, folder))]
        if run.is_daily:
            lake = folder / run.source
            if not Path(f"{lake}-results").exists():
                # The day before is not timed. It leaves the cases that the timed day follows.
                subprocess.run(daily_command(binary, lake, DAYS[-2]), check=True, stdout=subprocess.DEVNULL)
            command = daily_command(binary, lake, DAYS[-1])
        if run.baseline:
            command = [sys.executable, str(ROOT / "benches/baselines.py"), run.baseline, str(table), "rules.sql"]
        started = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, env=s3, stdout=subprocess.PIPE) as process:
            assert process.stdout
            reply = json.load(process.stdout)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
    if status:
        sys.exit(f"{run.name} failed: {reply}")
    figures = {"seconds": reply.get("work", seconds), "megabytes": usage.ru_maxrss * 1024 / 1e6}
    for group in reply.get("groups", [])[:1]:
        figures |= reply["seconds"] | {name: group[name] for name in ("density", "upper_bound") if group[name]}
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {list(CASES)}; by default all")
    parser.add_argument("--binary", type=Path, required=True)
    parser.add_argument("--repeats", type=int, default=5, help="tables of over 100 million rows get one run")
    parser.add_argument("--write", type=Path, help="only write the one case's table, to this new folder, and its seeds")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()!r}")
    if args.write:
        table, runs = CASES[args.cases[0]]
        table.write(args.write)
        table.write_seeds(args.write.with_name("seeds.parquet"))
        if any(run.source == "delta" for run in runs):
            copy_as_delta(args.write, args.write.with_name("delta"))
        if any(run.source == "tenth" for run in runs):
            replace(table, rows=table.rows // 10, accounts=table.accounts // 10).write(args.write.with_name("tenth"))
        return

    print(f"| Table | Run | Seconds | × scan | {' | '.join(PHASES)} | Peak MB | Density | Bound |")  # noqa: RUF001
    print("|---|---|" + "--:|" * 9)
    for case in args.cases or CASES:
        table, runs = CASES[case]
        runs = [DAILY_SCAN if isinstance(table, Lake) else SCAN, *runs]
        with tempfile.TemporaryDirectory() as name:
            # In a process of its own, since a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, case, "--binary=-", "--write", f"{name}/table"], check=True)
            os.sync()
            repeats = args.repeats if table.rows <= 100_000_000 else 1
            rounds = [[measure(run, args.binary.resolve(), Path(name)) for run in runs] for _ in range(repeats)]
        medians = [{key: median(one[key] for one in all) for key in all[0]} for all in zip(*rounds, strict=True)]
        for run, figures in zip(runs, medians, strict=True):
            figures["ratio"] = figures["seconds"] / medians[0]["seconds"]
            places = {
                "seconds": 2,
                "ratio": 1,
                **dict.fromkeys(PHASES, 2),
                "megabytes": 0,
                "density": 4,
                "upper_bound": 4,
            }
            cells = [f"{figures[key]:,.{digits}f}" if key in figures else "" for key, digits in places.items()]
            print(f"| {case} | {run.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
