"""Runs the rules of `analyst_rules.sql` on synthetic payments, and compares each with DuckDB.

    analysts.py BINARY [RULES FILE]

A rule is right, warned about, refused, or wrong. The exit code is 1 if any colors other rows with no warning.
"""

import datetime as dt
import json
import random
import subprocess
import sys
import tempfile
from collections import Counter
from decimal import Decimal
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

ZONE = "Europe/Stockholm"
PAYMENTS, ACCOUNTS = 600, 24
FIRST_PAYMENT = dt.datetime(2026, 2, 20, tzinfo=dt.UTC)
AMOUNTS = ["9.99", "49.50", "250.00", "1000.00", "4999.99", "9000.00", "9500.50", "9999.60", "10000.00", "25000.00"]
MEMOS = ["Gift for mum", "crypto top-up", "Loan back", "loans", "buy BTC now", "INV-17", "INV-2048 rest", " ", None]
IBANS = ["SE45 5000 0000 0583 9825 0000", "no93 8601 1117 947", "AE07 0331 2345 6789 0123 456"]
EMAILS = ["a@Mailinator.com", "b@tempmail.io", "c@bank.se", "d@mail.ru"]


def write_tables(folder: Path):
    rng = random.Random(0)

    def some(values, rows=PAYMENTS):
        return [rng.choice(values) for _ in range(rows)]

    def document():
        return json.dumps({"device": rng.choice(["emulator", "phone"]), "channel": rng.choice(["api", "app"])}
                          | rng.choice([{}, {"risk": {"score": rng.random()}}]))  # fmt: skip

    times = [FIRST_PAYMENT + dt.timedelta(seconds=rng.randrange(45 * 86400)) for _ in range(PAYMENTS)]
    booked = [time.date() + dt.timedelta(days=rng.randrange(2)) for time in times]
    payments = {
        "id": range(PAYMENTS),
        "payer": some(range(ACCOUNTS)),
        "payee": some(range(ACCOUNTS)),
        "amount": pa.array(map(Decimal, some(AMOUNTS)), pa.decimal128(18, 2)),
        "fee": some([0.0, 0.3, 2.9, 150.0]),
        "paid_at": times,
        "booked": booked,
        "day_code": [int(time.strftime("%Y%m%d")) for time in times],
        "epoch_ms": [int(time.timestamp()) * 1000 for time in times],
        "memo": some([*MEMOS, *(f"INV-{number}" for number in range(100, 104))]),
        "rail": some(["card", "wire", "crypto"]),
        "currency": some(["SEK", "USD", "EUR"]),
        "status": some(["settled", "settled", "settled", "declined"]),
        "payer_country": some(["SE", "NO", None]),
        "payee_country": some(["SE", "KY", "AE", None]),
        "iban": some(IBANS),
        "email": some(EMAILS),
        "ip": [f"10.0.{rng.randrange(120)}.{rng.randrange(256)}" for _ in range(PAYMENTS)],
        "mcc": some(["5411", "7995", "7801", "0742"]),
        "meta": [document() for _ in range(PAYMENTS)],
        "tags": some([[], ["pep"], ["new", "vip", "cash"], ["new"]]),
    }
    accounts = {
        "account": range(ACCOUNTS),
        "opened_on": [dt.date(2026, 2, 19) - dt.timedelta(days=rng.randrange(60)) for _ in range(ACCOUNTS)],
        "born_on": some([dt.date(1951, 3, 10), dt.date(1980, 2, 29), dt.date(2008, 3, 15)], ACCOUNTS),
        "name": some(["Ivan Petrof", "Anna Berg", "ivan petrov", "Iwan Petroff"], ACCOUNTS),
        "risk": some(range(1, 6), ACCOUNTS),
    }
    pq.write_table(pa.table(payments), folder / "edges.parquet")
    pq.write_table(pa.table(accounts), folder / "accounts.parquet")


def read_rules(path: Path):
    """Each rule as it was written, and in DuckDB's SQL."""
    for paragraph in path.read_text().split("\n\n"):
        if lines := [line for line in paragraph.splitlines() if not line.startswith("--")]:
            yield lines[0], lines[-1].removeprefix("= ")


def query(rule):
    return f"SELECT id AS src, 0 AS dst, {rule} AS hit FROM edges e JOIN accounts ON account = payee"


def judge(binary, folder: Path, rule, expected):
    (folder / "rules.sql").write_text(query(rule))
    command = [
        binary,
        "run",
        "--input",
        "edges.parquet",
        "--table",
        "accounts=accounts.parquet",
        "--rules",
        "rules.sql",
    ]
    command += ["--time-zone", ZONE, "--bipartite", "--count", "pairs", "--algorithm", "col-approx"]
    command += ["--output", "nodes.parquet", "--output-rows", "rows.parquet"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    summary = json.loads(done.stdout)
    if done.returncode != 0:
        return "refused" if done.returncode == 2 else "wrong", summary["error"]
    rows = pq.read_table(folder / "rows.parquet").to_pydict()
    is_right = {key: bool(hit) for key, hit in zip(rows["src"], rows["hit"], strict=True)} == expected
    if summary["warnings"]:
        return "warned", f"{'The same' if is_right else 'Other'} rows. {summary['warnings']}"
    return "right" if is_right else "wrong", ""


def main():
    binary = Path(sys.argv[1]).resolve()
    rules = Path(sys.argv[2]) if len(sys.argv) > 2 else Path(__file__).with_name("analyst_rules.sql")
    verdicts = Counter()
    with tempfile.TemporaryDirectory() as name:
        folder, db = Path(name), duckdb.connect()
        write_tables(folder)
        db.execute("SET TimeZone = ?", [ZONE])
        for table in ("edges", "accounts"):
            db.read_parquet(str(folder / f"{table}.parquet")).create(table)
        for rule, meaning in read_rules(rules):
            expected = {key: bool(hit) for key, _, hit in db.execute(query(meaning)).fetchall()}
            verdict, reason = judge(binary, folder, rule, expected)
            verdicts[verdict] += 1
            if verdict != "right":
                print(f"{verdict.upper()}: {rule}\n    {reason}")
    print(", ".join(f"{verdicts[verdict]} {verdict}" for verdict in ("right", "warned", "refused", "wrong")))
    return int(verdicts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
