"""Draws rules from the grammar: at random, or one that uses a given form."""

import random
import re
from dataclasses import dataclass

import grammar

MAX_DEPTH = 4
PLAIN_SHARE = 0.45
# The share of random rules that compare a value, and not a condition.
VALUE_SHARE = 0.3
SYMBOL = re.compile(r"<([a-z_]+)>")
SPELLINGS = re.compile(r"\{\{(.*?);(.*?)\}\}")


@dataclass(frozen=True)
class Rule:
    rows: str
    key: str
    value: str
    # The clause in which the value filters rows, if it is a condition.
    clause: str | None

    def parts(self):
        return [self.rows, self.key, self.value]

    def with_parts(self, change):
        return Rule(*map(change, self.parts()), self.clause)

    def queries(self):
        """Each gives the columns `key` and `hit`. A condition is tried as a color and as a filter."""
        key = f"coalesce(CAST({self.key} AS BIGINT), -1) AS key"
        queries = [f"SELECT {key}, {self.value} AS hit FROM {self.rows}"]
        if self.clause:
            queries.append(f"SELECT {key}, true AS hit FROM {self.rows} {self.clause} {self.value}")
        return queries


def value_rules():
    """Values go as text, so that one run can take those of many types."""
    as_number, as_text = "CAST(CAST({} AS DOUBLE PRECISION) AS VARCHAR)", "CAST({} AS VARCHAR)"
    by_row, by_group = ("edges e", "id"), ("edges e GROUP BY part", "part")
    for symbols, rows, form in [
        (grammar.ROW_NUMBERS, by_row, as_number),
        (grammar.ROW_TEXTS, by_row, as_text),
        (grammar.INSTANTS, by_row, as_text.format("{} AT TIME ZONE 'UTC'")),
        (grammar.SPANS, by_row, as_number.format("EXTRACT(epoch FROM {})")),
        (grammar.GROUP_NUMBERS, by_group, as_number),
        (grammar.GROUP_TEXTS, by_group, as_text),
    ]:
        for symbol in symbols:
            yield Rule(*rows, form.format(f"(<{symbol}>)"), None)


VALUE_RULES = list(value_rules())
CONDITION_RULES = [Rule(*shape) for shape in grammar.SHAPES]


def expand(rng: random.Random, form: str, depth: int = 0) -> str:
    def draw(symbol: re.Match) -> str:
        forms = grammar.SYMBOLS[symbol[1]]
        if None not in forms:
            return expand(rng, rng.choice(forms), depth)
        split = forms.index(None)
        is_plain = depth >= MAX_DEPTH - 1 or rng.random() < PLAIN_SHARE + 0.2 * depth
        return expand(rng, rng.choice(forms[:split] if is_plain else forms[split + 1 :]), depth + (not is_plain))

    return SYMBOL.sub(draw, form)


def random_rule(rng: random.Random) -> Rule:
    rules = VALUE_RULES if rng.random() < VALUE_SHARE else CONDITION_RULES
    return rng.choice(rules).with_parts(lambda part: expand(rng, part))


def ours(sql: str) -> str:
    return SPELLINGS.sub(lambda spellings: spellings[1], sql)


def theirs(sql: str) -> str:
    """The other engines get literals in place of variables."""
    sql = SPELLINGS.sub(lambda spellings: spellings[2], sql)
    return re.sub(r"\$([a-z]+)", lambda name: grammar.VARIABLES[name[1]][1], sql)
