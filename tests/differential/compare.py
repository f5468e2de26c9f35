"""Runs generated rules through huedense and DuckDB, each as a color and as a filter, and compares every row.

    compare.py BINARY [--seed N] [--rules N] [-- MORE FLAGS FOR HUEDENSE]

A rule that DuckDB refuses is drawn again. Where huedense differs from DuckDB, PostgreSQL is asked too. If those two
disagree, the rule is disputed, and docs/rules.md says which one huedense follows. Otherwise it is wrong, or refused.
The exit code is 1 if any rule is wrong or crashes, or if too many are refused.
"""

import argparse
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import grammar
import tables
from engines import DuckDb, Huedense, PostgreSql, Refusal

RULES_FOR_EACH_TABLE = 100
# Starting the binary costs more than a few rules do, but a refusal has the run split up again.
RULES_IN_A_RUN = 10
VERDICTS_BY_SEVERITY = ["right", "disputed", "refused", "wrong"]


def judge(own, expected, second_opinion):
    if own == expected:
        return "right"
    if isinstance(own, Refusal) and not own.message.startswith("exit 2"):
        return "wrong"
    other = second_opinion()
    if other.is_about_data if isinstance(other, Refusal) else other != expected:
        return "disputed"
    return "refused" if isinstance(own, Refusal) else "wrong"


def describe(own, expected):
    if isinstance(own, Refusal):
        return own.message[-400:]
    return f"has {list(own - expected)[:4]}, and lacks {list(expected - own)[:4]}"


def compare_on_one_table(command, seed, count, postgres, folder):
    """Returns how many rules got each verdict."""
    rng = random.Random(seed)
    zone = rng.choice(grammar.ZONES)
    postgres.load(folder, tables.write(rng, folder))
    duck, huedense = DuckDb(folder, zone), Huedense(command, folder, zone)
    rules = []
    while len(rules) < count:
        queries = grammar.rule(rng).queries()
        expected = [duck.run(query) for query in queries]
        if not any(isinstance(result, Refusal) for result in expected):
            rules.append(list(zip(queries, expected, strict=True)))

    verdicts = Counter()
    for start in range(0, count, RULES_IN_A_RUN):
        batch = rules[start : start + RULES_IN_A_RUN]
        results = iter(huedense.run_all([query for rule in batch for query, _ in rule]))
        for rule in batch:
            findings = []
            for query, expected in rule:
                own = next(results)
                verdict = judge(own, expected, lambda query=query: postgres.run(query, zone))
                findings.append((VERDICTS_BY_SEVERITY.index(verdict), verdict, query, describe(own, expected)))
            _, verdict, query, difference = max(findings)
            verdicts[verdict] += 1
            if verdict in ("wrong", "refused"):
                print(f"{verdict.upper()} (seed {seed}, {zone}): {query}\n    {difference}", flush=True)
    return verdicts


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the first table; the next ones count up from it")
    parser.add_argument("--rules", type=int, default=1000)
    parser.add_argument("--max-refused", type=float, default=1, help="in percent; a cluster refuses more")
    parser.add_argument("flags", nargs="*")
    arguments = parser.parse_intermixed_args()
    command = [arguments.binary.resolve(), "run", *arguments.flags]

    verdicts = Counter()
    with PostgreSql() as postgres:
        for seed, start in enumerate(range(0, arguments.rules, RULES_FOR_EACH_TABLE), arguments.seed):
            with tempfile.TemporaryDirectory() as folder:
                count = min(RULES_FOR_EACH_TABLE, arguments.rules - start)
                verdicts += compare_on_one_table(command, seed, count, postgres, Path(folder))
    print(f"{arguments.rules} rules: " + ", ".join(f"{verdicts[name]} {name}" for name in VERDICTS_BY_SEVERITY))
    return int(verdicts["wrong"] > 0 or 100 * verdicts["refused"] >= arguments.max_refused * arguments.rules)


if __name__ == "__main__":
    sys.exit(main())
