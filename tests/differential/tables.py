"""Small synthetic tables whose values come from short lists, so that rules often meet a tie or an edge."""

import datetime as dt
import random
import uuid
from decimal import Decimal
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 48
PARTITIONS = 3
ROWS_IN_GROUP = 4
ACCOUNTS = 8
NULL_SHARE = 0.12

AMOUNTS = ["0.00", "0.10", "0.30", "1.00", "2.50", "-2.50", "7.00", "19.99", "100.00", "-100.01", "999.95", "9999.99"]
AMOUNTS += ["10000.00", "10000.01", "1234567.89", "9999999.99"]
WHOLE = [0, 1, 2, 3, 7, 10, -1, -7, 100]
HUGE = [2**53 + 1, 2**53, 2**63 - 1, 2**62]
WIDE = [0, 1, 7, 10**20 + 1, 10**20, 123456789012345678901234567890, -(10**30), 10**38 - 1]
FINE = [*AMOUNTS, "0.000000000000000001", "9999.990000000000000001", "12345678901234567890.123456789012345678"]
# Around midnight, month ends, and the changes of clocks in Europe, North America, Chile and Australia.
TIMES = [
    "2020-02-29 12:00:00",
    "2025-12-31 23:59:59",
    "2026-01-01 00:00:00",
    "2026-01-31 10:00:00",
    "2026-03-05 00:00:00",
    "2026-03-05 05:59:59",
    "2026-03-05 06:00:00",
    "2026-03-05 22:30:00",
    "2026-03-06 00:00:00",
    "2026-03-07 07:30:00",
    "2026-03-08 02:30:00",
    "2026-03-08 07:30:00",
    "2026-03-28 01:30:00",
    "2026-03-29 02:30:00",
    "2026-04-04 15:15:00",
    "2026-09-06 04:30:00",
    "2026-10-25 00:30:00",
    "2026-10-25 02:30:00",
    "2026-11-01 01:30:00",
    "2026-11-01 06:30:00",
    "1969-12-31 23:30:00",
]
FAR_TIMES = ["9999-12-30 00:00:00", "0002-01-02 00:00:00", "2999-12-31 23:59:59", "1600-01-01 12:00:00"]
CLOCKS = ["00:00:00", "05:59:59", "06:00:00", "12:30:00", "22:30:00", "23:59:59.5"]
TEXTS = ["", " ", "ATM", "ATM fee", "atm fee", "a.b", "a_b", "axb", "50%", "Zoë", "ZOË", " padded ", "a,b,c", "it's"]
TEXTS += ["a text of more than twelve bytes", "line\nbreak"]
CODES = ["007", "7", "10", "9", "-1", "2.5", "9999.99", "n/a"]
COUNTRIES = ["SE", "NO", "US", "se"]
OFFSET_TIMES = ["2026-03-07T21:30:00-05:00", "2026-03-05 00:30:00+01", "2026-03-05T23:59:59.5Z", "2026-03-05 06:00"]
OFFSET_TIMES += ["2026-03-05 9:05:00 "]
NUMERALS = ["9500.0", "1.25E7", "2e-1", " 12.50 ", "-7", ".5", "+3"]
DOCUMENTS = ['{"a": 1, "b": {"c": "x y", "d": [10, "z", null]}}', '{"a": "it\\"s \\u00eb", "b": null}', "{}"]
DOCUMENTS += ['[{"a": true}, 2.5]', '"a"', '{"a": -7.25, "b": {"c": false, "d": []}}']
UUIDS = [str(uuid.UUID(int=(2**128 - 1) // 7 * n + 0xABCDEF * (7 - n))) for n in range(7)]
INTERVALS = [
    "0 days",
    "90 minutes",
    "18 hours",
    "1 day",
    "24 hours",
    "30 days",
    "1 month",
    "40 days",
    "1 year",
    "-2 days",
]


def as_time(text):
    return dt.datetime.fromisoformat(text)


def edge_columns(rng):
    """Each column's type in Parquet, its type in PostgreSQL, and the values to draw from."""
    decimals = [Decimal(amount) for amount in AMOUNTS]
    doubles = [float(amount) for amount in AMOUNTS] + [-0.0]
    times = [as_time(time) for time in TIMES]
    fine = times + [time + dt.timedelta(microseconds=rng.choice([1, 500_000])) for time in times[3:8]]
    far = [as_time(time) for time in FAR_TIMES + TIMES[:6]]
    party = pa.struct([pa.field("account", pa.int64(), False), ("country", pa.string())])
    item = pa.struct([pa.field("qty", pa.int32(), False), ("price", pa.decimal128(9, 2))])

    def lists(values):
        return [[rng.choice([*values, None]) for _ in range(length)] for length in (0, 1, 1, 2, 2, 3)]

    items = [{"qty": rng.choice(WHOLE), "price": rng.choice(decimals)} for _ in range(5)]
    return {
        "payer": (pa.int32(), "int", range(1, ACCOUNTS + 2)),
        "payee": (pa.int64(), "bigint", range(1, ACCOUNTS + 2)),
        "tiny": (pa.int8(), "smallint", [*WHOLE, 127, -128]),
        "small": (pa.int16(), "smallint", [*WHOLE, 32767]),
        "n": (pa.int32(), "int", [*WHOLE, 0, 0, 2**31 - 1]),
        "cents": (pa.int64(), "bigint", [*WHOLE, 999999, 1000000, 123456789]),
        "big": (pa.int64(), "bigint", [*WHOLE, *HUGE]),
        "u8": (pa.uint8(), "smallint", [0, 1, 7, 200, 255]),
        "u32": (pa.uint32(), "bigint", [0, 1, 7, 100, 2**32 - 1]),
        "u64": (pa.uint64(), "numeric", [0, 1, 7, 100, *HUGE, 2**64 - 1]),
        "single": (pa.float32(), "real", [0.0, -0.0, 0.5, 2.5, -2.5, 7.0, 100.0, 10000.0]),
        "dbl": (pa.float64(), "float8", doubles),
        "score": (pa.float64(), "float8", [0.0, -0.0, 0.5, 7.0, -2.5, float("nan"), -float("nan"), float("inf")]),
        "fee": (pa.decimal128(9, 2), "numeric(9, 2)", decimals),
        "amount": (pa.decimal128(18, 2), "numeric(18, 2)", decimals),
        "fine": (pa.decimal128(38, 18), "numeric(38, 18)", [Decimal(amount) for amount in FINE]),
        "wide": (pa.decimal128(38, 0), "numeric(38, 0)", [Decimal(number) for number in WIDE]),
        "at_ms": (pa.timestamp("ms", "UTC"), "timestamptz", times),
        "at_us": (pa.timestamp("us", "Asia/Tokyo"), "timestamptz", fine),
        "at_ns": (pa.timestamp("ns", "UTC"), "timestamptz", fine),
        "at_far": (pa.timestamp("us", "UTC"), "timestamptz", far),
        "wall_s": (pa.timestamp("s"), "timestamp", times),
        "wall_us": (pa.timestamp("us"), "timestamp", fine),
        "wall_ns": (pa.timestamp("ns"), "timestamp", fine),
        "wall_far": (pa.timestamp("us"), "timestamp", far),
        "booked": (pa.date32(), "date", [time.date() for time in times]),
        "valid_to": (pa.date32(), "date", [time.date() for time in far]),
        "clock": (pa.time64("us"), "time", [dt.time.fromisoformat(clock) for clock in CLOCKS]),
        "secs": (pa.int64(), "bigint", [int(time.replace(tzinfo=dt.UTC).timestamp()) for time in times]),
        "stamp": (pa.string(), "text", TIMES),
        "ms": (pa.int64(), "bigint", [int(time.replace(tzinfo=dt.UTC).timestamp() * 1000) + 250 for time in times]),
        "day_code": (pa.int32(), "int", [int(time.strftime("%Y%m%d")) for time in times]),
        "zoned_stamp": (pa.string(), "text", OFFSET_TIMES),
        "numeral": (pa.string(), "text", NUMERALS),
        "meta": (pa.string(), "text", DOCUMENTS),
        "few": (pa.int32(), "int", WHOLE),
        "memo": (pa.string(), "text", TEXTS),
        "code": (pa.string(), "text", CODES),
        "land": (pa.dictionary(pa.int8(), pa.string()), "text", COUNTRIES),
        "flag": (pa.bool_(), "bool", [True, False]),
        "token": (pa.uuid(), "uuid", [uuid.UUID(text).bytes for text in UUIDS]),
        "party": (party, "party", [{"account": n, "country": rng.choice([*COUNTRIES, None])} for n in range(1, 6)]),
        "items": (pa.list_(item), "item[]", lists(items)),
        "tags": (pa.list_(pa.string()), "text[]", lists(COUNTRIES)),
        "nums": (pa.list_(pa.int32()), "int[]", lists(WHOLE)),
    }


def draw(rng, values, rows):
    return [None if rng.random() < NULL_SHARE else rng.choice(values) for _ in range(rows)]


def write_edges(rng, folder: Path):
    """Writes `part=N` folders, and returns the columns' types in PostgreSQL."""
    columns = edge_columns(rng)
    arrays = {"id": pa.array(range(ROWS), pa.int64())}
    for name, (arrow_type, _, values) in columns.items():
        arrays[name] = pa.array(draw(rng, values, ROWS), arrow_type)
        # Statistics skip the most row groups of a column that is in order.
        if not pa.types.is_nested(arrow_type) and name not in ("land", "token") and rng.random() < 0.5:
            arrays[name] = arrays[name].sort()
    table = pa.table(arrays)
    for part in range(PARTITIONS):
        (folder / f"part={part}").mkdir(parents=True)
        rows = table.slice(part * ROWS // PARTITIONS, ROWS // PARTITIONS)
        pq.write_table(rows, folder / f"part={part}/a.parquet", row_group_size=ROWS_IN_GROUP)
    return {"id": "bigint", **{name: postgres for name, (_, postgres, _) in columns.items()}, "part": "bigint"}


def write_accounts(rng, path: Path):
    """DuckDB writes this one, as pyarrow cannot write intervals. Some accounts come twice, and some are NULL."""
    columns = {
        "payer": ("int", range(1, ACCOUNTS + 1)),
        "account": ("bigint", range(1, ACCOUNTS + 1)),
        "country": ("text", COUNTRIES),
        "credit": ("numeric(12, 2)", AMOUNTS),
        "opened_on": ("date", [time[:10] for time in TIMES + FAR_TIMES[:1]]),
        "holder": ("uuid", UUIDS),
        "term": ("interval", [interval for interval in INTERVALS if "-" not in interval]),
    }
    db = duckdb.connect()
    db.execute(f"CREATE TABLE t (k int, {', '.join(f'{name} {kind}' for name, (kind, _) in columns.items())})")
    rows = zip(range(ACCOUNTS + 2), *(draw(rng, values, ACCOUNTS + 2) for _, values in columns.values()), strict=True)
    db.executemany(f"INSERT INTO t VALUES (?{', ?' * len(columns)})", list(rows))
    db.table("t").write_parquet(str(path))
    return {"k": "int", **{name: kind for name, (kind, _) in columns.items()}}


def write(rng: random.Random, folder: Path):
    """Returns each table's columns, with their types in PostgreSQL."""
    return {"edges": write_edges(rng, folder / "edges"), "accounts": write_accounts(rng, folder / "accounts.parquet")}
