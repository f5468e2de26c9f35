"""Synthetic payments tables. The same settings give the same rows."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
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

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        for first in range(0, self.rows, self.rows_per_file):
            random = np.random.default_rng(first)
            rows = np.arange(first, min(first + self.rows_per_file, self.rows))
            payers, payees = self.shape(random, rows, self.accounts)
            hours = 24 * random.integers(30, size=len(rows)) + np.mod(13 + 3.5 * random.standard_normal(len(rows)), 24)
            columns = {
                "payer": self.id_column(payers),
                "payee": self.id_column(payees),
                "amount": np.round(np.exp(4 + 1.8 * random.standard_normal(len(rows))), 2),
                "paid_at": pa.array(START + (hours * HOUR).astype(np.int64), pa.timestamp("us", "UTC")),
                "cross_border": random.integers(20, size=len(rows)) == 0,
                "category": random.integers(CATEGORIES, size=len(rows), dtype=np.int32),
            }
            pq.write_table(pa.table(columns), folder / f"{first:010}.parquet")
