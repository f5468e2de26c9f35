"""Proves that the table of forms tells the truth.

    cover.py BINARY

Each form of the grammar is tried by itself, on plain columns of each kind, in huedense, DuckDB and PostgreSQL. This
fails if huedense gives another value than they do, if they disagree on a form that the docs do not settle, if huedense
warns of a form, or if a name or an alternative of a checked line of the table was never tried.
"""

import random
import sys
import tempfile
from pathlib import Path

import generate
import grammar
from compare import Bench
from engines import PostgreSql

TABLE = Path(__file__).resolve().parents[2] / "src/rules/dialect/forms/table.txt"
ZONE = "America/New_York"
# A form that overflows in both engines is tried again with other parts.
MOST_DRAWS = 6

# What stands for a symbol beside the form that is tried. A form is tried once for each of these.
PLAIN = {
    "integer": ["few"],
    "exact": ["amount", "few"],
    "decimal": ["amount"],
    "float": ["dbl"],
    "amount": ["few", "amount", "dbl"],
    "huge": ["big"],
    "text": ["memo"],
    "test": ["flag"],
    "date": ["booked"],
    "instant": ["at_us"],
    "wall": ["wall_us"],
    "time": ["at_us", "wall_us"],
    "moment": ["booked", "wall_us", "at_us"],
    "clock": ["clock"],
    "uuid": ["token"],
    "interval": ["INTERVAL '36 hours'"],
    "gap": ["(wall_us - wall_s)"],
    "number": ["7", "2.50"],
    "anything": ["memo"],
    "total": ["count(*)"],
    "running": ["sum(amount)"],
    "filter": [""],
    "key": ["part"],
    "partition": ["PARTITION BY part"],
    "direction": ["ASC NULLS FIRST"],
    "peers": ["ORDER BY few"],
    "order": ["ORDER BY id"],
    "frame": ["ORDER BY id ROWS 2 PRECEDING"],
    "where": ["WHERE account = payee"],
    "link": ["account = payee"],
    "time_value": ["TIMESTAMP '2026-03-05 06:00:00'"],
    "statistic": ["sum"],
    "arithmetic": ["+"],
    "clock_field": ["hour"],
    "neighbor": ["lag"],
    "clock_function": ["hour"],
} | {symbol: grammar.SYMBOLS[symbol] for symbol in ("sample", "plain", "carried", "spelled")}
# Lists of values, which say nothing about forms.
LITERALS = "not k places whole cents long zone step day_text time_text offset_text word text_value country uuid_value"


def forms_of(symbol):
    return [form for form in grammar.SYMBOLS[symbol] if form is not None]


def rules_with_a_hole():
    """For each symbol, the simplest rule that has it, with <here> in its place."""
    found = {}
    waiting = [*generate.VALUE_RULES, *generate.CONDITION_RULES]
    for rule in waiting:
        for symbol in generate.SYMBOL.findall(" ".join(rule.parts())):
            if symbol not in found:
                found[symbol] = with_first(rule, f"<{symbol}>", "<here>")
                waiting += [with_first(found[symbol], "<here>", form) for form in forms_of(symbol)]
    assert found.keys() == grammar.SYMBOLS.keys(), f"no rule has {grammar.SYMBOLS.keys() - found.keys()}"
    return found


def with_first(rule, old, new):
    parts = "\0".join(rule.parts()).replace(old, new, 1).split("\0")
    return generate.Rule(*parts, rule.clause)


def made_plain(form, variant, rng):
    def draw(symbol):
        if symbol[1] in PLAIN:
            return PLAIN[symbol[1]][variant % len(PLAIN[symbol[1]])]
        return made_plain(rng.choice(forms_of(symbol[1])), variant, rng)

    return generate.SYMBOL.sub(draw, form)


def rules_for_every_form():
    """Rules that still have symbols, each with the number of the plain parts to put in their place."""
    rules = list(dict.fromkeys(generate.CONDITION_RULES))
    for symbol, rule in rules_with_a_hole().items():
        if symbol not in LITERALS.split():
            rules += [with_first(rule, "<here>", form) for form in dict.fromkeys(forms_of(symbol))]
    for rule in dict.fromkeys(rules):
        symbols = generate.SYMBOL.findall(" ".join(rule.parts()))
        for variant in range(max([len(PLAIN.get(symbol, [0])) for symbol in symbols], default=1)):
            yield rule, variant


def draw_trials(bench):
    """Each rule's trials, and the rules that neither of the other engines would run."""
    waiting, drawn = list(rules_for_every_form()), {}
    for draw in range(MOST_DRAWS):
        rules = []
        for rule, variant in waiting:
            # A rule's parts depend on nothing but itself, so a new form changes no other rule.
            rng = random.Random(f"{rule} {variant} {draw}")
            rules.append(rule.with_parts(lambda part, variant=variant, rng=rng: made_plain(part, variant, rng)))
        trials = bench.ask_others(rules)
        drawn |= {rule: own for rule, own in zip(rules, trials, strict=True) if own}
        waiting = [pair for pair, own in zip(waiting, trials, strict=True) if not own]
    return list(drawn.values()), waiting


def fault_in(trial):
    verdict = trial.verdict()
    if verdict == "follows":
        if trial.references() == [trial.own] or trial.own in trial.results_to_follow():
            return None
        return f"NOT SETTLED: {trial.describe()}"
    return None if verdict == "right" else f"{verdict.upper()}: {trial.describe()}"


def checked_in_table():
    """Each name and each alternative of each checked line, as (line, position, word). Names are at position 0."""
    unions, wanted = {}, set()

    def alternatives(text):
        return [kind for word in text.rstrip("?*").split("|") for kind in unions.get(word, [word])]

    for number, line in enumerate(TABLE.read_text().splitlines(), 1):
        status, _, form = line.partition(" ")
        form = form.strip()
        if status == "kinds":
            name, kinds = form.split(" = ")
            unions[name] = alternatives(kinds)
        elif status == "checked":
            names, _, places = form.removesuffix(")").partition(" (")
            wanted |= {(number, 0, name) for name in names.split(", ")}
            for position, place in enumerate(filter(None, places.split(", ")), 1):
                wanted |= {(number, position, word) for word in alternatives(place)}
    return wanted


def main():
    with PostgreSql() as postgres, tempfile.TemporaryDirectory() as folder:
        bench = Bench([Path(sys.argv[1]).resolve(), "run"], postgres, Path(folder), random.Random(0), ZONE)
        rules, never_ran = draw_trials(bench)
        faults = [f"NO ENGINE RUNS: {rule.value} FROM {rule.rows}, variant {variant}" for rule, variant in never_ran]
        faults += [f"WARNED: {warning}" for warning in sorted(set(bench.ask_huedense(rules)))]
    faults += [fault for rule in rules if (fault := next(filter(None, map(fault_in, rule)), None))]

    tried = set()
    for use in bench.huedense.checked:
        number, *words = use.split("\t")
        tried |= {(int(number), position, word) for position, word in enumerate(words)}
    wanted = checked_in_table()
    lines = TABLE.read_text().splitlines()
    for number, position, word in sorted(wanted - tried):
        faults.append(f"NEVER TRIED: {word}, at {position} in line {number}: {lines[number - 1][:70]}")
    print(*faults, f"{len(rules)} rules tried {len(wanted & tried)} of {len(wanted)} checked forms", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
