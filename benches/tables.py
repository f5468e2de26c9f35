"""Synthetic payments tables. The same settings give the same rows."""

import itertools
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from deltalake import convert_to_deltalake
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
# From the rows' numbers and the number of accounts, the two ends of each row.
Shape = Callable[[np.random.Generator, Numbers, int], tuple[Numbers, Numbers]]

HOUR = 3_600_000_000
START = np.datetime64("2026-01-01", "us").astype(np.int64)
CATEGORIES = 168
SEEDS = 1000
# The daily job reads seven days. With an eighth, it can also run for the day before, and so has a history.
WINDOW_DAYS = 7
DAYS = [date(2026, 1, 1) + timedelta(days) for days in range(WINDOW_DAYS + 1)]
RINGS, RING_SIZE = 10, 12


def power_law(random: np.random.Generator, rows: Numbers, accounts: int) -> tuple[Numbers, Numbers]:
    """The lowest tenth of the accounts take part in 46% of the ends."""
    payers, payees = np.floor(random.power(1 / 3, (2, len(rows))) * accounts).astype(np.int64)
    return payers, payees


def star(_: np.random.Generator, rows: Numbers, __: int) -> tuple[Numbers, Numbers]:
    return rows * 0, rows + 1


def path(_: np.random.Generator, rows: Numbers, __: int) -> tuple[Numbers, Numbers]:
    return rows, rows + 1


def one_pair(_: np.random.Generator, rows: Numbers, __: int) -> tuple[Numbers, Numbers]:
    return rows * 0, rows * 0 + 1


def copy_as_delta(plain: Path, folder: Path) -> None:
    """The same files, so that only the log makes a difference."""
    shutil.copytree(plain, folder)
    convert_to_deltalake(folder)


@dataclass(frozen=True)
class Table:
    rows: int = 20_000_000
    accounts: int = 500_000
    shape: Shape = power_law
    ids: str = "scattered"
    rows_per_file: int = 2_500_000

    def id_column(self, numbers: Numbers) -> pa.Array:
        if self.ids == "sequential":
            return pa.array(numbers)
        # The multiplier shares no factor with the modulus, so distinct accounts get distinct ids.
        scattered = pa.array((numbers + 1) * 618_033_988_749 % 10**12)
        if self.ids == "text":
            return pc.utf8_replace_slice(scattered.cast(pa.string()), 0, 0, "ACCT-")
        return scattered

    def write_seeds(self, path: Path) -> None:
        """Accounts of any size. In a sparse table, a few of them have no payment."""
        numbers = np.random.default_rng(0).choice(self.accounts, SEEDS, replace=False)
        pq.write_table(pa.table({"node": self.id_column(numbers)}), path)

    def payments(self, random: np.random.Generator, rows: Numbers, days: range) -> dict[str, pa.Array]:
        """The columns that every table has. `days` count from the start."""
        payers, payees = self.shape(random, rows, self.accounts)
        midnights = 24 * random.integers(days.start, days.stop, size=len(rows))
        hours = midnights + np.mod(13 + 3.5 * random.standard_normal(len(rows)), 24)
        return {
            "payer": self.id_column(payers),
            "payee": self.id_column(payees),
            "amount": pa.array(np.round(np.exp(4 + 1.8 * random.standard_normal(len(rows))), 2)),
            "paid_at": pa.array(START + (hours * HOUR).astype(np.int64), pa.timestamp("us", "UTC")),
        }

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        for first in range(0, self.rows, self.rows_per_file):
            random = np.random.default_rng(first)
            rows = np.arange(first, min(first + self.rows_per_file, self.rows))
            columns = self.payments(random, rows, range(30)) | {
                "cross_border": random.integers(20, size=len(rows)) == 0,
                "category": random.integers(CATEGORIES, size=len(rows), dtype=np.int32),
            }
            pq.write_table(pa.table(columns), folder / f"{first:010}.parquet")


class Lake(Table):
    """The input of pipelines/daily.toml, with a partition for each day. Any seven days have `rows` payments."""

    def write(self, folder: Path) -> None:
        rows_per_day = self.rows // WINDOW_DAYS
        for number, day in enumerate(DAYS):
            partition = folder / "payments" / f"day={day}"
            partition.mkdir(parents=True)
            start, end = number * rows_per_day, (number + 1) * rows_per_day
            for first in range(start, end, self.rows_per_file):
                rows = np.arange(first, min(first + self.rows_per_file, end))
                table = self.file_of_day(rows, number)
                if first == start:
                    table = self.with_rings(table, number)
                pq.write_table(table, partition / f"{first:010}.parquet")

    def file_of_day(self, rows: Numbers, day: int) -> pa.Table:
        random = np.random.default_rng(rows[0])

        def mostly(usual: str, other: str) -> pa.Array:
            return pa.array([usual, other]).take((random.integers(40, size=len(rows)) == 0).astype(np.int8))

        columns = {"payment_id": rows, **self.payments(random, rows, range(day, day + 1))}
        countries = {"payer_country": mostly("SE", "NO"), "payee_country": mostly("SE", "DK")}
        return pa.table(columns | countries | {"status": mostly("settled", "failed")})

    def with_rings(self, table: pa.Table, day: int) -> pa.Table:
        """Turns the first rows into this day's part of the rings, whose every pair has a large payment each week."""
        rings = np.random.default_rng(0).choice(self.accounts, (RINGS, RING_SIZE), replace=False)
        pairs = np.array([pair for ring in rings for pair in itertools.combinations(ring, 2)])
        payers, payees = pairs[day % WINDOW_DAYS :: WINDOW_DAYS].T
        changed = {"payer": self.id_column(payers), "payee": self.id_column(payees)}
        changed["amount"] = pa.repeat(20_000.0, len(payers))
        in_rings = pa.table({name: changed.get(name, table[name][: len(payers)]) for name in table.column_names})
        return pa.concat_tables([in_rings, table[len(payers) :]])
