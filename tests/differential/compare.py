"""Runs random rules through huedense, DuckDB and PostgreSQL, and compares every row.

    compare.py BINARY [--seed N] [--rules N] [--show VERDICT] [-- MORE FLAGS FOR HUEDENSE]

A rule that neither of the other engines runs is drawn again. Each other rule gets a verdict:

    right      huedense gives the value of both, or of the one that has the form
    follows    they disagree, or one fails on the data, and huedense gives the value of one
    disputed   it gives a third value where they disagree, as when it follows each in one part of the rule; or the rule
               has a form on which it follows an engine that cannot run the rest
    warned     it gives another value, and has warned of a form in the rule
    refused    it ends with an error that blames the rules or the data
    wrong      it gives another value than the engines do, or it crashes

The exit code is 1 if any rule is wrong, or if too many are refused. `cover.py` checks that the docs settle each form on
which the engines disagree.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import generate
import grammar
import tables
from engines import DuckDb, Huedense, PostgreSql, Refusal

RULES_FOR_EACH_TABLE = 100
# Starting the binary costs more than a few queries do, but a refusal has the run split up again.
QUERIES_IN_A_RUN = 20
VERDICTS_BY_SEVERITY = ["right", "follows", "disputed", "warned", "refused", "wrong"]


@dataclass
class Trial:
    """One query, and what each engine made of it."""

    query: str
    duckdb: Counter | Refusal
    postgres: Counter | Refusal
    own: Counter | Refusal | None = None

    def references(self):
        return [result for result in (self.duckdb, self.postgres) if not isinstance(result, Refusal)]

    def results_to_follow(self):
        """Those of the engines that the query's comments name."""
        return [getattr(self, engine) for engine in ("duckdb", "postgres") if f"/*{engine}*/" in self.query]

    def verdict(self):
        references = self.references()
        fails_on_data = any(
            isinstance(other, Refusal) and other.is_about_data for other in (self.duckdb, self.postgres)
        )
        do_agree = references[0] == references[-1] and not fails_on_data
        if isinstance(self.own, Refusal) and (not self.own.message.startswith("exit 2") or "panic" in self.own.message):
            return "wrong"
        if self.own in references:
            return "right" if do_agree else "follows"
        if isinstance(self.own, Refusal):
            return "follows" if fails_on_data else "refused"
        lacks_its_judge = any(isinstance(result, Refusal) for result in self.results_to_follow())
        return "wrong" if do_agree and not lacks_its_judge else "disputed"

    def describe(self):
        text = generate.ours(self.query)
        if isinstance(self.own, Refusal):
            return f"{text}\n    {self.own.message[-400:]}"
        for name, other in [("DuckDB", self.duckdb), ("PostgreSQL", self.postgres)]:
            if isinstance(other, Refusal):
                text += f"\n    {name} fails: {other.message[:80]!r}"
            elif other != self.own:
                text += f"\n    has {list(self.own - other)[:3]}, where {name} has {list(other - self.own)[:3]}"
        return text


class Bench:
    """The three engines, on one table and in one time zone."""

    def __init__(self, command, postgres, folder: Path, rng: random.Random, zone: str):
        postgres.load(folder, tables.write(rng, folder))
        self.postgres, self.zone = postgres, zone
        self.duckdb, self.huedense = DuckDb(folder, zone), Huedense(command, folder, zone)

    def ask_others(self, rules):
        """For each rule its trials, or None if neither engine runs it."""
        queries = [query for rule in rules for query in rule.queries()]
        postgres = iter(self.postgres.run_all(queries, self.zone))
        trials = [[Trial(sql, self.duckdb.run(sql), next(postgres)) for sql in rule.queries()] for rule in rules]
        return [own if all(trial.references() for trial in own) else None for own in trials]

    def ask_huedense(self, rules):
        """`rules` holds each rule's trials. Conditions and values have other types, so they go in other runs."""
        for is_condition in (True, False):
            trials = [trial for rule in rules if (len(rule) > 1) == is_condition for trial in rule]
            for start in range(0, len(trials), QUERIES_IN_A_RUN):
                batch = trials[start : start + QUERIES_IN_A_RUN]
                for trial, own in zip(batch, self.huedense.run_all([trial.query for trial in batch]), strict=True):
                    trial.own = own
                yield from self.huedense.warnings

    def verdict(self, trial):
        verdict = trial.verdict()
        if verdict in ("wrong", "disputed") and not isinstance(trial.own, Refusal):
            self.huedense.run_all([trial.query])
            return "warned" if self.huedense.warnings else verdict
        return verdict


def compare_on_one_table(command, seed, count, postgres, shown):
    """Returns how many rules got each verdict."""
    rng = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(command, postgres, Path(folder), rng, rng.choice(grammar.ZONES))
        rules = []
        while len(rules) < count:
            rules += filter(None, bench.ask_others([generate.random_rule(rng) for _ in range(count - len(rules))]))
        list(bench.ask_huedense(rules))
        verdicts = Counter()
        for rule in rules:
            judged = [(bench.verdict(trial), trial) for trial in rule]
            verdict, trial = max(judged, key=lambda pair: VERDICTS_BY_SEVERITY.index(pair[0]))
            verdicts[verdict] += 1
            if verdict in shown:
                print(f"{verdict.upper()} (seed {seed}, {bench.zone}): {trial.describe()}", flush=True)
    return verdicts


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the first table; the next ones count up from it")
    parser.add_argument("--rules", type=int, default=1000)
    parser.add_argument("--max-refused", type=float, default=1, help="in percent; a cluster refuses more")
    parser.add_argument("--show", action="append", default=["wrong", "refused"], choices=VERDICTS_BY_SEVERITY)
    parser.add_argument("flags", nargs="*")
    arguments = parser.parse_intermixed_args()
    command = [arguments.binary.resolve(), "run", *arguments.flags]

    verdicts = Counter()
    with PostgreSql() as postgres:
        for seed, start in enumerate(range(0, arguments.rules, RULES_FOR_EACH_TABLE), arguments.seed):
            count = min(RULES_FOR_EACH_TABLE, arguments.rules - start)
            verdicts += compare_on_one_table(command, seed, count, postgres, arguments.show)
    print(f"{arguments.rules} rules: " + ", ".join(f"{verdicts[name]} {name}" for name in VERDICTS_BY_SEVERITY))
    return int(verdicts["wrong"] > 0 or 100 * verdicts["refused"] >= arguments.max_refused * arguments.rules)


if __name__ == "__main__":
    sys.exit(main())
