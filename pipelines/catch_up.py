"""Runs daily.toml for each day up to yesterday that the warehouse lacks, in order, and loads each into DuckDB.

    python catch_up.py FIRST_DAY LAKE RESULTS WAREHOUSE

It needs the packages huedense and duckdb. It stops at the first day that fails, with that run's exit code, and the next
call starts there. To redo some days, delete their rows from the table ring_days.
"""

import argparse
import logging
import os
import sys
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb

import huedense

HOME = Path(__file__).resolve().parents[1]
ZONE = ZoneInfo("Europe/Stockholm")


def missing_days(first: date, warehouse_file: str) -> list[date]:
    with duckdb.connect(warehouse_file) as warehouse:
        # A quiet day loads no rows, so the loaded days need a table of their own.
        warehouse.execute("CREATE TABLE IF NOT EXISTS ring_days (day DATE PRIMARY KEY)")
        loaded = {day for (day,) in warehouse.execute("SELECT day FROM ring_days").fetchall()}
    days = [first + timedelta(number) for number in range((datetime.now(ZONE).date() - first).days)]
    return [day for day in days if day not in loaded]


def load(day: date, results: str, warehouse_file: str) -> None:
    with duckdb.connect(warehouse_file) as warehouse:
        if results.startswith("s3://"):
            warehouse.execute("CREATE SECRET (TYPE s3, PROVIDER credential_chain)")
        warehouse.execute("SET VARIABLE day = ?", [str(day)])
        for table, script in [("nodes", "duckdb.sql"), ("cases", "duckdb_cases.sql")]:
            warehouse.execute(f"SET VARIABLE {table} = ?", [f"{results}/ring_{table}/{day}/{table}.parquet"])
            warehouse.execute((HOME / "sql/load" / script).read_text())
        warehouse.execute("INSERT INTO ring_days VALUES (?)", [day])


def place(text: str) -> str:
    """The job file would take a relative path to start from its own folder."""
    return text if "://" in text else os.path.abspath(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("first_day", type=date.fromisoformat)
    parser.add_argument("lake", type=place)
    parser.add_argument("results", type=place)
    parser.add_argument("warehouse")
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    for day in missing_days(args.first_day, args.warehouse):
        try:
            values = {"day": day, "lake": args.lake, "results": args.results}
            summary = huedense.run(HOME / "pipelines/daily.toml", vars=values)
        except huedense.HuedenseError as error:
            logging.error("%s: %s", day, error)
            return error.exit_code
        load(day, args.results, args.warehouse)
        logging.info("%s: loaded run %s, with %s", day, summary.run_id, summary.cases)
    return 0


if __name__ == "__main__":
    sys.exit(main())
