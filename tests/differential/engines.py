"""Runs queries in huedense, DuckDB and PostgreSQL. A result is a multiset of (key, hit), or a Refusal."""

import glob
import json
import os
import shutil
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import duckdb
import grammar
import pyarrow.parquet as pq


@dataclass
class Refusal:
    message: str
    is_about_data: bool = False


class Huedense:
    def __init__(self, command, folder: Path, zone: str):
        self.folder = folder
        self.command = [*command, "--input", folder / "edges", "--table", f"accounts={folder}/accounts.parquet"]
        self.command += ["--time-zone", zone, "--rules", folder / "rules.sql", "--quiet"]
        self.command += [f"--set={name}={value}" for name, (value, _) in grammar.VARIABLES.items()]
        # With one dst the graph is a star, whose densest part is all of it, so the rows output has every row.
        self.command += ["--bipartite", "--count", "pairs", "--algorithm", "col-approx"]
        self.command += ["--output", folder / "nodes.parquet", "--output-rows", folder / "rows.parquet"]

    def run_all(self, queries):
        """One run for all of them, and for each half again if that is refused."""
        arms = [f"SELECT key AS src, 0 AS dst, {n} AS query, hit FROM ({sql}) q" for n, sql in enumerate(queries)]
        (self.folder / "rules.sql").write_text("\nUNION ALL\n".join(arms))
        done = subprocess.run(self.command, capture_output=True, text=True)
        if done.returncode != 0 and len(queries) > 1:
            half = len(queries) // 2
            return self.run_all(queries[:half]) + self.run_all(queries[half:])
        if done.returncode != 0:
            return [Refusal(f"exit {done.returncode}: {json.loads(done.stdout or '{}').get('error', done.stderr)}")]
        results = [Counter() for _ in queries]
        for row in pq.read_table(self.folder / "rows.parquet").to_pylist():
            results[row["query"]][row["src"], row["hit"]] += 1
        return results


class DuckDb:
    def __init__(self, folder: Path, zone: str):
        self.db = duckdb.connect(config={"threads": 1})
        self.db.execute("SET TimeZone = ?", [zone])
        self.db.read_parquet(f"{folder}/edges/*/*.parquet", hive_partitioning=True).create("edges")
        self.db.read_parquet(f"{folder}/accounts.parquet").create("accounts")

    def run(self, sql):
        try:
            return Counter(self.db.execute(grammar.with_literals(sql)).fetchall())
        except duckdb.Error as error:
            return Refusal(str(error))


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

    def execute(self, sql, zone="UTC"):
        command = [self.programs / "psql", "-XqAt", "-h", self.folder, "-U", "test", "-d", "postgres"]
        command += ["-v", "ON_ERROR_STOP=1", "-v", "VERBOSITY=verbose"]
        return subprocess.run(command, input=sql, capture_output=True, text=True, env={"PGTZ": zone})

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

    def run(self, sql, zone):
        done = self.execute(grammar.with_literals(sql).replace("party.", "(party)."), zone)
        if done.returncode != 0:
            # SQLSTATE class 22 is for overflows, divisions by zero and the like.
            return Refusal(done.stderr.strip(), is_about_data="ERROR:  22" in done.stderr)
        rows = (line.split("|") for line in done.stdout.splitlines())
        return Counter((int(key), {"t": True, "f": False, "": None}[hit]) for key, hit in rows)
