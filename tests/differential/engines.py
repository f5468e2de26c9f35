"""Runs queries in huedense, DuckDB and PostgreSQL. A result is a multiset of (key, hit), or a Refusal."""

import glob
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import duckdb
import generate
import grammar
import pyarrow.parquet as pq

# Engines round floats in their own ways, and a computed decimal has as many places as each likes.
COMPARED_DIGITS = 9
NUMBER = re.compile(r"-?(\d+\.?\d*(e[+-]?\d+)?|inf|infinity|nan)", re.IGNORECASE)


@dataclass
class Refusal:
    message: str
    is_about_data: bool = False


def tally(rows):
    def rounded(hit):
        if isinstance(hit, str) and NUMBER.fullmatch(hit) and not re.match(r"0\d", hit):
            # The nudge makes a number that ends in an exact 5 round one way, whatever noise it carries.
            return f"{round(float(hit), 12) * (1 + 1e-13) + 0.0:.{COMPARED_DIGITS}g}"
        return hit

    return Counter((key, rounded(hit)) for key, hit in rows)


class Huedense:
    def __init__(self, command, folder: Path, zone: str):
        self.folder = folder
        self.command = [*command, "--input", folder / "edges", "--table", f"accounts={folder}/accounts.parquet"]
        self.command += ["--time-zone", zone, "--rules", folder / "rules.sql", "--verbose", "--log-format", "json"]
        self.command += [f"--set={name}={value}" for name, (value, _) in grammar.VARIABLES.items()]
        # With one dst the graph is a star, whose densest part is all of it, so the rows output has every row.
        self.command += ["--bipartite", "--count", "pairs", "--algorithm", "col-approx"]
        self.command += ["--output", folder / "nodes.parquet", "--output-rows", folder / "rows.parquet"]
        # From all runs: each use of a checked form, as its line in the table, its name and its arguments.
        self.checked = set()
        # From the last run: the warnings about forms.
        self.warnings = []

    def run_all(self, queries):
        """One run for all of them, and for each half again if that is refused."""
        arms = [f"SELECT key AS src, 0 AS dst, {n} AS query, hit FROM ({sql}) q" for n, sql in enumerate(queries)]
        (self.folder / "rules.sql").write_text(generate.ours("\nUNION ALL\n".join(arms)))
        done = subprocess.run(self.command, capture_output=True, text=True)
        summary = json.loads(done.stdout or "{}")
        self.warnings = [text for text in summary.get("warnings", []) if re.match("the rules use .*, which", text)]
        if done.returncode != 0 and len(queries) > 1:
            half = len(queries) // 2
            return self.run_all(queries[:half]) + self.run_all(queries[half:])
        if done.returncode != 0:
            return [Refusal(f"exit {done.returncode}: {summary.get('error', done.stderr)}")]
        for line in done.stderr.splitlines():
            if '"checked forms"' in line:
                record = json.loads(line)
                self.checked.update(json.loads(f"[{record.get('fields', record)['forms'][1:-1]}]"))
        rows = [[] for _ in queries]
        for row in pq.read_table(self.folder / "rows.parquet").to_pylist():
            rows[row["query"]].append((row["src"], row["hit"]))
        return [tally(own) for own in rows]


class DuckDb:
    def __init__(self, folder: Path, zone: str):
        self.db = duckdb.connect(config={"threads": 1})
        self.db.execute("SET TimeZone = ?", [zone])
        self.db.read_parquet(f"{folder}/edges/*/*.parquet", hive_partitioning=True).create("edges")
        # DuckDB 2.0 compares nanoseconds wrongly, as in year(t) >= 2026. No value here is finer than a microsecond.
        self.db.execute("ALTER TABLE edges ALTER at_ns TYPE TIMESTAMPTZ")
        self.db.execute("ALTER TABLE edges ALTER wall_ns TYPE TIMESTAMP")
        self.db.read_parquet(f"{folder}/accounts.parquet").create("accounts")

    def run(self, sql):
        try:
            return tally(self.db.execute(generate.theirs(sql)).fetchall())
        except duckdb.Error as error:
            is_about_data = isinstance(error, duckdb.DataError | duckdb.InvalidInputException)
            return Refusal(str(error), is_about_data)


class PostgreSql:
    """A server of its own, which listens only on a socket in its folder."""

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp())
        found = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"))
        self.programs = Path(found).resolve().parent
        # It refuses to run as root.
        self.as_user = {"user": "postgres", "cwd": self.folder} if os.geteuid() == 0 else {}
        if self.as_user:
            shutil.chown(self.folder, "postgres")
        self.call("initdb", "-U", "test", "-E", "UTF8", "--locale=C.UTF-8", "--no-sync", self.folder / "data")
        options = f"-c listen_addresses= -c fsync=off -c jit=off -k {self.folder}"
        self.call("pg_ctl", "-D", self.folder / "data", "-l", self.folder / "log", "-o", options, "-w", "start")
        return self

    def __exit__(self, *_):
        self.call("pg_ctl", "-D", self.folder / "data", "-m", "immediate", "stop")
        shutil.rmtree(self.folder)

    def call(self, program, *arguments):
        subprocess.run([self.programs / program, *arguments], check=True, capture_output=True, **self.as_user)

    def execute(self, sql, zone="UTC", stops_on_error=True):
        command = [self.programs / "psql", "-XqAt", "-h", self.folder, "-U", "test", "-d", "postgres"]
        command += ["-v", f"ON_ERROR_STOP={int(stops_on_error)}"]
        environment = {"PGTZ": zone, "PGCLIENTENCODING": "UTF8"}
        return subprocess.run(command, input=sql, capture_output=True, text=True, env=environment)

    def load(self, folder: Path, columns):
        """Copies the tables, which have these `columns`, in place of the last ones."""
        script = "DROP SCHEMA public CASCADE; CREATE SCHEMA public;"
        script += "CREATE TYPE party AS (account bigint, country text); CREATE TYPE item AS (qty int, price numeric);"
        source = DuckDb(folder, "UTC").db
        for table, types in columns.items():
            # Numbers go as text, since JSON has neither NaN nor wide decimals.
            flat = [name for name, kind in types.items() if kind.startswith(("numeric", "float"))]
            texts = ", ".join(f"replace({name}::TEXT, '-nan', 'nan') AS {name}" for name in flat)
            rows = source.execute(f"SELECT json_group_array(t) FROM (SELECT * REPLACE ({texts}) FROM {table}) t")
            script += f"""CREATE TABLE {table} ({", ".join(f"{name} {kind}" for name, kind in types.items())});
                INSERT INTO {table} SELECT * FROM json_populate_recordset(NULL::{table}, $j${rows.fetchone()[0]}$j$);"""
        done = self.execute(script)
        assert done.returncode == 0, done.stderr

    def run_all(self, queries, zone):
        script = ""
        for sql in queries:
            sql = generate.theirs(sql).replace("party.", "(party).")
            # Its own function of this name gives a table.
            sql = sql.replace("regexp_matches(", "regexp_like(")
            script += f"SELECT coalesce(jsonb_agg(jsonb_build_array(key, hit)), '[]') FROM ({sql}) q;\n"
            script += "\\if :ERROR\n\\echo :SQLSTATE\n\\endif\n"
        lines = self.execute(script, zone, stops_on_error=False).stdout.splitlines()
        assert len(lines) == len(queries), script
        # SQLSTATE class 22 is for overflows, divisions by zero and the like.
        return [tally(json.loads(line)) if line[0] == "[" else Refusal(line, line[:2] == "22") for line in lines]
