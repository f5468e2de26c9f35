"""Generates rules of the kind that analysts write.

A symbol such as <amount> stands for one of its forms, drawn at random. The forms before the first None are the
plain ones, which are also the only ones drawn once an expression is deep enough.
"""

# Each form of SQL keeps a line to itself, and lists of forms read best when they are joined with +.
# ruff: noqa: E501, RUF005

import random
import re
from dataclasses import dataclass

import tables

ZONES = ["UTC", "Europe/Stockholm", "America/New_York", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]
MAX_DEPTH = 4
PLAIN_SHARE = 0.45


def quoted(texts):
    return ["'" + text.replace("'", "''") + "'" for text in texts]


def words(text):
    return text.split()


def lines(text):
    return [line.strip() for line in text.strip().splitlines()]


VALUES = {
    "op": words("= <> < <= > >= >= <"),
    "not": ["", "", "NOT"],
    "sign": words("+ -"),
    "zone": quoted(ZONES),
    "k": words("1 2 3 7"),
    "places": words("0 1 2 -1"),
    "whole": [str(number) for number in tables.WHOLE + [6, 22, 127, 300, 10000]],
    "cents": [*tables.AMOUNTS, "0.5", "1.1", "0.025", "99.9999", "1e4", "2.5e-1", "$limit"],
    "long": [str(number) for number in tables.HUGE + tables.WIDE[3:7]] + tables.FINE[-3:] + ["$wei"],
    "number": ["<whole>", "<cents>", "<cents>"],
    "integer": words("tiny small n cents u8 u32 payer part party.account items[1].qty nums[<k>]")
    + [None]
    + lines("""
        (<integer> <sign> <integer>)
        (<integer> * <k>)
        (<integer> % <k>)
        mod(<integer>, <k>)
        abs(<integer>)
        (- <integer>)
        length(<text>)
        position(<word> IN <text>)
        coalesce(<integer>, <whole>)
        CAST(<test> AS INT)
        CAST(<integer> AS BIGINT)
        (<date> - <date>)
        array_length(tags, 1)
    """),
    "exact": words("fee amount amount fine items[<k>].price <integer>")
    + [None]
    + lines("""
        (<exact> <sign> <exact>)
        (<exact> <sign> <number>)
        (<exact> * <number>)
        (<exact> * <integer>)
        (<decimal> / <k>)
        (<decimal> / 100)
        (<integer> / 100.0)
        (<decimal> / nullif(<exact>, 0))
        (<exact> % 100)
        (<decimal> % 0.25)
        round(<decimal>, <places>)
        round(<exact>)
        floor(<exact>)
        ceil(<exact>)
        trunc(<decimal>)
        abs(<exact>)
        sign(<exact>)
        (- <decimal>)
        coalesce(<exact>, <number>)
        nullif(<exact>, <number>)
        greatest(<exact>, <exact>)
        least(<exact>, <number>)
        CASE WHEN <test> THEN <exact> ELSE <number> END
        CASE land WHEN <country> THEN <number> WHEN <country> THEN <exact> END
        CAST(<exact> AS DECIMAL(30, 1))
        CAST(<exact> AS DECIMAL(38, 6))
        CAST(dbl AS DECIMAL(18, 2))
        CAST(nullif(code, 'n/a') AS DECIMAL(12, 2))
    """),
    "decimal": words("fee amount fine") + [None, "(<decimal> <sign> <exact>)", "(<decimal> * <cents>)"],
    "float": words("dbl dbl single score")
    + [None]
    + lines("""
        (<float> <sign> <number>)
        (<float> * <number>)
        (<float> / <k>)
        (dbl <sign> amount)
        (- <float>)
        abs(<float>)
        floor(<float>)
        coalesce(<float>, <number>)
        greatest(<float>, <number>)
        CAST(<exact> AS DOUBLE PRECISION)
        power(<integer>, 2)
        (2 * tiny ^ 2)
        sqrt(abs(dbl))
        ln(abs(dbl) + 1)
        CASE WHEN <test> THEN <float> ELSE amount END
    """),
    "huge": words("big u64 wide fine") + [None, "(<huge> <sign> <k>)", "(<huge> % 10)", "coalesce(<huge>, <long>)"],
    "amount": ["<exact>", "<exact>", "<decimal>", "<float>"],
    "step": quoted(tables.INTERVALS + ["6 hours", "7 days", "1.5 hours", "2 years", "1 day 6 hours", "3 months"]),
    "interval": ["INTERVAL <step>"] * 4
    + ["INTERVAL '<k>' DAY", "CAST($span AS INTERVAL)", None]
    + lines("""
        (tiny * INTERVAL <step>)
        (INTERVAL <step> * <k>)
        (INTERVAL <step> / 2)
        (INTERVAL <step> <sign> INTERVAL <step>)
        CAST(u8 || ' days' AS INTERVAL)
    """),
    "gap": ["(<time> - <time>)", "(<wall> - <wall>)", "(<time> - <date>)", None]
    + lines("""
        (<gap> <sign> <interval>)
        (<gap> * 2)
        coalesce(<gap>, <interval>)
        greatest(<gap>, <interval>)
        age(<wall>, <wall>)
        CASE WHEN <test> THEN <gap> ELSE <interval> END
    """),
    "day_text": quoted(sorted({time[:10] for time in tables.TIMES + tables.FAR_TIMES}) + ["9999-12-31", "0001-01-01"]),
    "time_text": quoted([*tables.TIMES, *tables.FAR_TIMES, "2026-03-05 06:00", "2026-03-05 06:00:00.000001"]),
    "offset_text": quoted(["2026-03-05 06:00:00+01:00", "2026-03-05T05:59:59Z", "2026-03-06 00:00:00-05"]),
    "day_value": ["DATE <day_text>", "DATE <day_text>", "CAST($day AS DATE)"],
    "time_value": lines("""
        <day_value>
        <day_text>
        <time_text>
        TIMESTAMP <time_text>
        TIMESTAMPTZ <time_text>
        TIMESTAMPTZ <offset_text>
        (<day_value> <sign> <interval>)
        (TIMESTAMP <time_text> AT TIME ZONE <zone>)
    """),
    "unit": quoted(words("second minute hour day day week month month quarter year")),
    "date": words("booked booked valid_to")
    + [None]
    + lines("""
        CAST(<time> AS DATE)
        (<date> <sign> <k>)
        (booked + tiny)
        coalesce(<date>, <day_value>)
        least(<date>, <day_value>)
        make_date(2026, payer, <k>)
        CAST(substr(stamp, 1, 10) AS DATE)
    """),
    "instant": words("at_ms at_us at_us at_ns at_far")
    + [None]
    + lines("""
        (<instant> <sign> <interval>)
        date_trunc(<unit>, <instant>)
        (<wall> AT TIME ZONE <zone>)
        CAST(<wall> AS TIMESTAMPTZ)
        CAST(<date> AS TIMESTAMPTZ)
        CAST(stamp AS TIMESTAMPTZ)
        to_timestamp(secs)
        coalesce(<instant>, <time_value>)
        greatest(<instant>, <instant>)
        CASE WHEN <test> THEN <instant> ELSE <time> END
    """),
    "wall": words("wall_s wall_us wall_us wall_ns wall_far")
    + [None]
    + lines("""
        (<wall> <sign> <interval>)
        (<date> <sign> <interval>)
        (<date> + clock)
        date_trunc(<unit>, <wall>)
        (<instant> AT TIME ZONE <zone>)
        CAST(<instant> AS TIMESTAMP)
        CAST(<date> AS TIMESTAMP)
        CAST(stamp AS TIMESTAMP)
        coalesce(<wall>, <date>)
        least(<wall>, <wall>)
        make_timestamp(2026, 3, payer, <k>, 30, 0.5)
    """),
    "time": ["<instant>", "<instant>", "<wall>"],
    "clock": ["clock", "CAST(<wall> AS TIME)", "CAST(CAST(<instant> AS TIMESTAMP) AS TIME)", None]
    + ["(<clock> <sign> INTERVAL '90 minutes')"],
    "clock_value": [f"{kind} {clock}" for kind in ("TIME", "") for clock in quoted(tables.CLOCKS)],
    "field": words("hour hour minute day dow isodow doy week month quarter year decade century"),
    "word": quoted(["a", "ATM", "fee", " ", "ë", ",", ".", ""]),
    "text_value": quoted(tables.TEXTS + tables.CODES) + ["$name"],
    "country": quoted(tables.COUNTRIES),
    "pattern": quoted(words("ATM% %fee %a% a_b a.b _ % %% zo_ %ë 2026-03-05%") + ["", "% 06:%", "%00:00"]),
    "similar": quoted(["ATM", "(ATM|axb)", "[0-9]+", "[a-z]{3}", "a(x|,)b"]),
    "regex": quoted(["^ATM.*$", "^(ATM|axb)$", "^a_b$", "^a.b$", "^[0-9]+$", ".*", "^50%$", "^$"]),
    "text": words("memo memo code land party.country tags[<k>]")
    + [None]
    + lines("""
        lower(<text>)
        upper(<text>)
        trim(<text>)
        ltrim(<text>, '0')
        substr(<text>, <k>, <k>)
        substring(<text> FROM 2)
        left(<text>, <places>)
        right(<text>, <k>)
        replace(<text>, <word>, <word>)
        split_part(<text>, ',', <k>)
        lpad(<text>, 3, '0')
        reverse(<text>)
        (<text> || <text>)
        concat(<text>, <word>, <integer>)
        concat_ws(',', <text>, <text>)
        coalesce(<text>, <text_value>)
        nullif(<text>, <text_value>)
        CAST(<integer> AS VARCHAR)
        CAST(amount AS VARCHAR)
        CAST(<time> AS VARCHAR)
        CAST(<date> AS VARCHAR)
        CAST(token AS VARCHAR)
        ('n' || payer + 1)
        array_to_string(tags, ',')
    """),
    "uuid_value": [
        form.format(text) for text in tables.UUIDS[:4] for form in ("'{}'", "UUID '{}'", "CAST(upper('{}') AS UUID)")
    ],
    "uuid": ["token", "token", None, "coalesce(token, <uuid_value>)", "nullif(token, <uuid_value>)"],
    "anything": words("<amount> <time> <text> <gap> <uuid> party items[<k>] items[<k>].qty party.account tags"),
}

TESTS = {
    "amount_test": lines("""
        <amount> <op> <number>
        <amount> <op> <number>
        <number> <op> <amount>
        <amount> <op> <amount>
        <huge> <op> <long>
        <huge> <op> <huge>
        <huge> <op> <number>
        <amount> <not> BETWEEN <number> AND <number>
        <amount> <not> IN (<number>, <number>, <number>, <number>, <number>)
        <exact> <not> IN (<number>, NULL)
        <exact> <not> IN (<exact>, <number>)
        <exact> = round(<exact>, 0)
        <decimal> <op> '9999.99'
        (n <> 0 AND 100 % n > <k>)
        (amount = 0 OR fee / amount > <cents>)
        (code <> 'n/a' AND CAST(code AS DECIMAL(12, 2)) <op> <number>)
        CASE WHEN cents > 0 THEN amount / cents > <cents> END
        (payer, n) <op> (payee, <whole>)
        (payer, land) <not> IN ((<k>, <country>), (<k>, <country>))
    """),
    "time_test": lines("""
        <time> <op> <time_value>
        <time> <op> <time_value>
        <time> <op> <time>
        <time> <op> <date>
        <date> <op> <time_value>
        <date> <op> <date>
        <time> <not> BETWEEN <time_value> AND <time_value>
        <time> <not> BETWEEN <date> AND <date> + <interval>
        <time> <not> IN (<time_value>, <time_value>)
        <date> <not> IN (<day_text>, <day_text>)
        <gap> <op> <interval>
        <gap> <op> <interval>
        <gap> <op> <gap>
        <gap> <op> <step>
        <gap> <not> BETWEEN <interval> AND <interval>
        <interval> <op> <interval>
        <clock> <op> <clock_value>
        <clock> <not> BETWEEN <clock_value> AND <clock_value>
        date_part('<field>', <time>) <op> <whole>
        EXTRACT(<field> FROM <time>) <not> IN (0, 1, 6, 2026)
        date_part('hour', <time>) <not> BETWEEN 6 AND 21
        date_part('hour', <time>) / 4 <op> <k>
        date_part('year', <time>) <op> 2026
        EXTRACT(month FROM <date>) <op> <whole>
        EXTRACT(epoch FROM <time>) <op> secs
        EXTRACT(epoch FROM <gap>) / 3600 <op> <number>
        EXTRACT(day FROM <gap>) <op> <whole>
        EXTRACT(hour FROM (<wall> - <wall>)) <op> <whole>
        date_trunc('month', <date>) <op> <day_value>
    """),
    "text_test": lines("""
        <text> <op> <text_value>
        <text> <op> <text>
        <text> <not> IN (<text_value>, <text_value>)
        <text> <not> LIKE <pattern>
        <text> <not> ILIKE <pattern>
        <text> <not> LIKE '50!%%' ESCAPE '!'
        <text> <not> SIMILAR TO <similar>
        <text> ~ <regex>
        <text> !~ <regex>
        starts_with(<text>, <word>)
        <uuid> <op> <uuid_value>
        <uuid> <not> IN (<uuid_value>, <uuid_value>)
        <country> = ANY(tags)
        <integer> <op> ANY(nums)
        <integer> <op> ALL(nums)
    """),
    "test": words("<amount_test> <amount_test> <time_test> <time_test> <text_test> flag")
    + ["<anything> IS <not> NULL", "part <op> 1", None]
    + lines("""
        (<test> AND <test>)
        (<test> OR <test>)
        (<test> AND <test> OR <test>)
        (NOT (<test>))
        ((<test>) IS <not> TRUE)
        ((<test>) IS <not> FALSE)
        ((<test>) = (<test>))
        coalesce(<test>, <test>)
        CASE WHEN <test> THEN <test> ELSE <test> END
        (<exact> IS <not> DISTINCT FROM <exact> AND <test>)
        (<test> AND NOT <time> IS <not> DISTINCT FROM <time> OR <test>)
    """),
}

SUBQUERIES = {
    "account_test": lines("""
        country <op> <country>
        credit <op> <number>
        opened_on <op> <day_value>
        term <op> INTERVAL <step>
        account IS <not> NULL
        k < <k>
    """),
    "link": lines(
        """
        account = payee
        account = payee
        account = party_account
        holder = token
        country = land AND <account_test>
        account = payee AND credit <op> <amount>
        account = payee AND <time> <op> opened_on + term
        opened_on <op> booked
        (account = payee OR country = land)
        account IS NOT DISTINCT FROM payee
    """.replace("party_account", "payee + 1")
    ),
    "where": ["", "WHERE <account_test>", "WHERE <link>", "WHERE <link>"],
    "summary": words("count(*) count(credit) sum(credit) avg(credit) max(credit) min(account) coalesce(sum(k),0)")
    + ["count(DISTINCT country)"],
    "subquery_test": lines("""
        <not> EXISTS (SELECT 1 FROM accounts <where>)
        <not> EXISTS (SELECT * FROM accounts WHERE <link> LIMIT 1)
        <not> EXISTS (SELECT 1 FROM accounts <where> HAVING count(*) <op> <k>)
        <not> EXISTS (SELECT country FROM accounts <where> GROUP BY country HAVING sum(credit) > <number>)
        <not> EXISTS (SELECT 1 FROM edges r WHERE r.payer = e.payee AND r.at_us BETWEEN e.at_us AND e.at_us + <step_of>)
        <not> EXISTS (SELECT 1 FROM accounts a WHERE <link> AND <not> EXISTS (SELECT 1 FROM edges r WHERE r.payer = a.account AND r.id < e.id))
        <integer> <not> IN (SELECT account FROM accounts <where>)
        payee <not> IN (SELECT account FROM accounts <where>)
        payee <not> IN (SELECT max(account) FROM accounts <where> GROUP BY country)
        payee <not> IN (SELECT account FROM accounts <where> UNION SELECT k FROM accounts <where>)
        payee <not> IN (SELECT account FROM accounts <where> EXCEPT SELECT k FROM accounts WHERE <account_test>)
        token <not> IN (SELECT holder FROM accounts <where>)
        <time> <not> IN (SELECT opened_on FROM accounts <where>)
        <exact> <op> ANY (SELECT credit FROM accounts <where>)
        <exact> <op> ALL (SELECT credit FROM accounts <where>)
        <exact> <op> (SELECT <summary> FROM accounts <where>)
        (SELECT <summary> FROM accounts <where>) <op> <number>
        amount <op> (SELECT avg(r.amount) FROM edges r WHERE r.payer = e.payer)
        (SELECT count(*) FROM edges r WHERE r.payer = e.payer AND r.at_ms < e.at_ms) <op> <k>
        (SELECT credit FROM accounts <where> ORDER BY k DESC LIMIT 1) <op> <exact>
        (SELECT country FROM accounts WHERE k = payee) <op> land
        <not> EXISTS (SELECT 1 FROM unnest(e.tags) AS u (tag) WHERE tag = <country>)
    """),
    "step_of": ["INTERVAL <step>"],
    "with_subquery": ["<subquery_test>"] * 4
    + ["(<subquery_test> OR <test>)", "(<test> AND <subquery_test>)", "(NOT (<subquery_test>))"]
    + ["((<subquery_test>) IS NULL)", "(<subquery_test> AND <subquery_test>)"],
}

JOINS = {
    "join": ["JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"],
    "on": lines("""
        account = payee
        account = payee AND <account_test>
        account = payee AND <test>
        account = party.account
        holder = token
        credit = <amount>
        opened_on = <time>
        country = land AND k <op> payee
    """),
    "joined_test": ["<test>", "<account_test>", "(<account_test> OR <test>)", "<link>", "account IS NULL"]
    + ["coalesce(credit, 0) <op> <exact>", "<time> - opened_on <op> term", "(NOT (<account_test>))"],
    "key_test": ["payer <op> <k>", "payer IS <not> NULL", "(payer = <k> OR <account_test>)", "payer <op> payee"],
}

GROUPS = {
    "filter": ["", "", "", "FILTER (WHERE <test>)"],
    "total": lines("""
        count(*) <filter>
        count(<anything>) <filter>
        count(DISTINCT <exact>) <filter>
        count(DISTINCT score)
        sum(<exact>) <filter>
        sum(DISTINCT <exact>)
        sum(<huge>)
        sum(CASE WHEN <test> THEN 1 ELSE 0 END)
        avg(<decimal>) <filter>
        min(<amount>) <filter>
        max(<amount>) <filter>
        sum(amount) / count(*)
        sum(cents) / count(*)
        100.0 * count(flag) / count(*)
        max(amount) - min(fee)
    """),
    "group_test": lines("""
        <total> <op> <number>
        <total> <op> <number>
        <total> <op> <total>
        max(<time>) - min(<time>) <op> INTERVAL <step>
        max(<gap>) <op> INTERVAL <step>
        min(<time>) <op> <time_value_of>
        max(<text>) <op> <text_value>
        bool_or(<test>)
        bool_and(<test>)
        count(DISTINCT CAST(at_us AS DATE)) <op> count(DISTINCT at_us)
        string_agg(<text>, ',' ORDER BY id) LIKE <pattern>
        (array_agg(<exact> ORDER BY id DESC))[1] <op> <number>
        stddev(amount) > 1000
        percentile_cont(0.5) WITHIN GROUP (ORDER BY single) <op> <number>
    """),
    "time_value_of": ["<day_value>", "<time_text>", "TIMESTAMP <time_text>"],
    "key": words("payer payer land part flag score token <date> <integer> <exact> party.country")
    + ["date_trunc(<unit>, <time>)", "payer, land", "ROLLUP (part, flag)", "GROUPING SETS ((payer), (land), ())"],
}

WINDOWS = {
    "partition": ["", "PARTITION BY payer", "PARTITION BY part", "PARTITION BY <date>", "PARTITION BY score"],
    "direction": ["", "ASC NULLS FIRST", "DESC NULLS LAST", "DESC NULLS FIRST"],
    "peers": [f"ORDER BY <{kind}> <direction>" for kind in words("exact time date gap clock uuid")]
    + ["ORDER BY score <direction>"],
    "order": ["ORDER BY id", "<peers>, id"],
    "frame": lines("""
        <peers>
        <order> ROWS BETWEEN <k> PRECEDING AND CURRENT ROW
        <order> ROWS BETWEEN 1 FOLLOWING AND <k> FOLLOWING
        <order> ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ORDER BY <time> <direction> RANGE BETWEEN INTERVAL <length> PRECEDING AND CURRENT ROW
        ORDER BY <date> RANGE BETWEEN INTERVAL <length> PRECEDING AND INTERVAL <length> FOLLOWING
        ORDER BY <decimal> <direction> RANGE BETWEEN 2.5 PRECEDING AND <k> FOLLOWING
        ORDER BY <integer> <direction> RANGE BETWEEN <k> PRECEDING AND <k> FOLLOWING
    """)
    + ["", ""],
    "length": quoted(["1 hour", "18 hours", "1 day", "7 days", "1 month"]),
    "running": words("count(*) sum(<exact>) avg(<decimal>) min(<amount>) max(<amount>) count(<anything>) sum(<huge>)"),
    "window_test": lines("""
        row_number() OVER (<partition> <order>) <op> <k>
        row_number() OVER (<partition> <order>) - <k> <op> <integer>
        rank() OVER (<partition> <peers>) <op> <k>
        dense_rank() OVER (<partition> <peers>) <op> <k>
        percent_rank() OVER (<partition> <peers>) > 0.49
        ntile(3) OVER (<partition> <order>) = <k>
        <running> <filter> OVER (<partition> <frame>) <op> <number>
        <running> OVER (<partition> <frame>) <op> <exact>
        <time> - lag(<time>) OVER (<partition> <order>) <op> <interval>
        lead(<decimal>, <k>, 0) OVER (<partition> <order>) <op> <exact>
        lag(<text>) OVER (<partition> <order>) IS DISTINCT FROM <text>
        first_value(<exact>) OVER (<partition> <order>) <op> <exact>
        last_value(<time>) OVER (<partition> <order> ROWS BETWEEN CURRENT ROW AND <k> FOLLOWING) <op> <time>
    """),
}

SETS = {
    "combine": ["UNION", "UNION ALL", "INTERSECT", "INTERSECT ALL", "EXCEPT", "EXCEPT ALL"],
    "kind": words("<exact> <integer> <decimal> <number>"),
}

SYMBOLS = VALUES | TESTS | SUBQUERIES | JOINS | GROUPS | WINDOWS | SETS
VARIABLES = {
    "limit": ("9999.99", "9999.99"),
    "wei": ("100000000000000000001", "100000000000000000001"),
    "span": ("36 hours", "'36 hours'"),
    "day": ("2026-03-05", "'2026-03-05'"),
    "name": ("it's", "'it''s'"),
}
"""Each variable's value for --set, and the literal that the other engines get in its place."""

# A rule's rows, its key, its condition, and the clause in which the condition filters. Repeats set the mix.
SHAPES = [
    *[("edges e", "id", "<test>", "WHERE")] * 10,
    *[("edges e", "id", "<with_subquery>", "WHERE")] * 3,
    ("edges e <join> (SELECT k, account, country, credit, opened_on, holder, term FROM accounts) a ON <on>", "id", "<joined_test>", "WHERE"),
    ("(SELECT k, account, country, credit, opened_on, holder, term FROM accounts) a <join> edges e ON <on>", "k", "<joined_test>", "WHERE"),
    ("accounts a <join> edges e USING (payer)", "payer", "<key_test>", "WHERE"),
    ("(SELECT * FROM edges <join> accounts USING (payer) <join> (SELECT k AS payer FROM accounts) c USING (payer)) e", "payer", "<key_test>", "WHERE"),
    ("edges e LEFT JOIN LATERAL (SELECT credit FROM accounts WHERE <link> ORDER BY k LIMIT 2) a ON true", "id", "credit <op> <exact>", "WHERE"),
    *[("edges e GROUP BY <key>", "min(id)", "<group_test>", "HAVING")] * 2,
    ("(SELECT payer, <total> AS x FROM edges WHERE <test> GROUP BY payer) g", "payer", "x <op> <number>", "WHERE"),
    ("(SELECT id, unnest(nums) AS x FROM edges) u", "id", "x <op> <number>", "WHERE"),
    ("(SELECT payer, unnest(array_agg(land)) AS x FROM edges GROUP BY payer) u GROUP BY payer, x", "payer", "count(*) <op> <k>", "HAVING"),
    *[("(SELECT id, <window_test> AS x FROM edges) w", "id", "x", "WHERE")] * 3,
    ("(SELECT DISTINCT ON (payer) * FROM edges ORDER BY payer, <exact> <direction>, id) e", "id", "<test>", "WHERE"),
    ("(SELECT * FROM edges WHERE <test> <order> LIMIT <k> OFFSET <k>) e", "id", "<test>", "WHERE"),
    ("(SELECT part AS id, <kind> AS x FROM edges WHERE <test> <combine> SELECT part, <kind> FROM edges) s", "id", "x <op> <number>", "WHERE"),
    ("(SELECT part AS id, <time> AS x FROM edges <combine> SELECT part, <time> FROM edges WHERE <test>) s", "id", "x <op> <time_value_of>", "WHERE"),
    ("edges e JOIN (VALUES (1, <cents>), (2, <whole>), (3, <cents>)) v (who, x) ON who = payer", "id", "amount * x <op> <number>", "WHERE"),
]  # fmt: skip


@dataclass(frozen=True)
class Rule:
    rows: str
    key: str
    condition: str
    clause: str

    def queries(self):
        """As a color and as a filter. Each gives the columns `key` and `hit`."""
        key = f"coalesce(CAST({self.key} AS BIGINT), -1) AS key"
        return [
            f"SELECT {key}, {self.condition} AS hit FROM {self.rows}",
            f"SELECT {key}, true AS hit FROM {self.rows} {self.clause} {self.condition}",
        ]


def expand(rng: random.Random, form: str, depth: int = 0) -> str:
    def draw(symbol: re.Match) -> str:
        forms = SYMBOLS[symbol[1]]
        if None not in forms:
            return expand(rng, rng.choice(forms), depth)
        split = forms.index(None)
        is_plain = depth >= MAX_DEPTH - 1 or rng.random() < PLAIN_SHARE + 0.2 * depth
        return expand(rng, rng.choice(forms[:split] if is_plain else forms[split + 1 :]), depth + (not is_plain))

    return re.sub(r"<([a-z_]+)>", draw, form)


def rule(rng: random.Random) -> Rule:
    return Rule(*(expand(rng, part) for part in rng.choice(SHAPES)))


def with_literals(sql: str) -> str:
    return re.sub(r"\$([a-z]+)", lambda name: VARIABLES[name[1]][1], sql)
