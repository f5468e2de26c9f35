"""The forms of the rules that analysts write. `generate.py` draws rules from them.

A symbol such as <amount> stands for one of its forms, drawn at random. The forms before the first None are the
plain ones, which are also the only ones drawn once an expression is deep enough. In {{ours;theirs}}, huedense gets the
first spelling, and the other engines the second. A comment such as /*postgres*/ marks a form on which the engines
disagree, and names the one that docs/rules.md says huedense follows.
"""

# Each form of SQL keeps a line to itself, and lists of forms read best when they are joined with +.
# ruff: noqa: E501, RUF005

import tables

ZONES = ["UTC", "Europe/Stockholm", "America/New_York", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]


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
        array_length(tags, 1) /*duckdb*/
        {{array_length(tags);len(tags)}}
        cardinality(nums)
        (+ <integer>)
        (few & <k>)
        (few | <k>)
        gcd(few, <k>)
        lcm(few, <k>)
        len(<text>)
        char_length(<text>)
        octet_length(<text>)
        ascii(<text>)
        strpos(<text>, <word>)
        levenshtein(code, <country>)
        {{regexp_count(code, '[0-9]');len(regexp_extract_all(code, '[0-9]'))}}
        CAST(round(<amount>) AS BIGINT) /*duckdb*/
        CAST(amount * 100 AS BIGINT)
        CAST(few AS <integer_type>)
        {{SAFE_CAST;TRY_CAST}}(land AS INT)
        TRY_CAST(<any_text> AS INT)
        TRY_CAST(big AS INT)
        CAST(CAST(few AS TEXT) AS BIGINT)
        <date_function>(<moment>)
        <clock_function>(<time>) /*duckdb*/
        date_part('<date_field>', <moment>)
        date_part('<clock_field>', <time>) /*duckdb*/
        date_part('<clock_field>', CAST(wall_s AS TIME))
        date_part('<gap_field>', age(wall_s, TIMESTAMP '2021-02-03 04:05:00'))
        date_diff(<diff_unit>, <moment>, <moment>)
        datediff('day', <day_text>, booked)
        date_diff('day', booked, <day_text>)
        epoch_ms(<moment>)
        10_000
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
        CAST(numeral AS DECIMAL(12, 2))
        TRY_CAST(<any_text> AS DECIMAL(12, 2))
        CAST(<amount> AS NUMERIC(20, 2))
        TRY_CAST(<amount> AS DECIMAL(6, 2))
        ceiling(<exact>)
        trunc(<decimal>, <k>)
        {{nvl;coalesce}}(<exact>, <number>)
        ifnull(<exact>, 0)
        if(<test>, <exact>, <number>)
        coalesce(<exact>, '7')
        (amount + 9_999.99)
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
        (<sample> <arithmetic> nullif(<sample>, 0)) /*postgres*/
        (- <sample>)
        <rounding>(<sample>) /*duckdb*/
        round(<sample>, 1)
        <curve>(abs(<sample>) + 1)
        <wave>(sign(<sample>))
        atan2(<sample>, abs(<sample>) + 1)
        power(abs(<sample>), least(abs(<sample>), 2))
        log(abs(<sample>) + 2, abs(<sample>) + 1000)
        floor(log(abs(amount) + 1000 - 100))
        (pi() * few)
        coalesce(<sample>, dbl)
        coalesce(dbl, '0.5')
        CAST(<sample> AS <float_type>)
        TRY_CAST(<sample> AS DOUBLE)
        CAST(numeral AS DOUBLE PRECISION)
        TRY_CAST(code AS DOUBLE)
        CAST(flag AS DOUBLE)
        epoch(<moment>)
        EXTRACT(epoch FROM <moment>)
    """),
    # A number of each kind, with no extreme value.
    "sample": words("few amount dbl"),
    "arithmetic": words("+ - * / %"),
    "rounding": words("abs sign floor ceil trunc round"),
    "curve": words("sqrt cbrt ln log log10 log2 radians degrees"),
    "wave": words("sin cos tan asin acos atan exp"),
    "integer_type": words("TINYINT SMALLINT INT INTEGER BIGINT INT2 INT4 INT8"),
    "float_type": ["REAL", "FLOAT4", "FLOAT8", "DOUBLE", "DOUBLE PRECISION", "FLOAT(53)"],
    "text_type": ["TEXT", "VARCHAR", "STRING", "CHARACTER VARYING"],
    "any_text": words("code numeral land"),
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
        CAST(CAST(u8 AS TEXT) AS INTERVAL)
        INTERVAL <k> <plural_unit>
        INTERVAL <clock_step>
        CAST(<clock_step> AS INTERVAL)
        (- (few * <interval>))
        (INTERVAL '6 hours' * least(abs(<sample>), 2))
        (least(abs(<sample>), 2) * INTERVAL '6 hours')
        (INTERVAL '6 hours' / (least(abs(<sample>), 1) + 1))
        CAST(<interval> AS INTERVAL)
        coalesce(<interval>, '2 hours')
    """),
    "plural_unit": words("SECONDS MINUTES HOURS DAYS WEEKS MONTHS YEARS HOUR DAY"),
    "clock_step": quoted(["01:30:00", "36:00", "-00:45:10.5", "1 day 02:00:00", "600"]),
    "gap": ["(<time> - <time>) /*postgres*/", "(<wall> - <wall>)", "(<time> - <date>) /*postgres*/", None]
    + lines("""
        (<gap> <sign> <interval>)
        (<gap> * 2)
        coalesce(<gap>, <interval>)
        greatest(<gap>, <interval>)
        age(<wall>, <wall>)
        age(<moment>, <moment>)
        (<moment> - CAST(<moment> AS TIMESTAMP)) /*postgres*/
        (<time> - <moment>) /*postgres*/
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
        CAST(zoned_stamp AS DATE)
        TRY_CAST(<stamp_text> AS DATE)
        TRY_CAST(replace(stamp, '-', '/') AS DATE)
        CAST(<moment> AS DATE)
        date(<moment>)
        last_day(<moment>)
        date_add(booked, <k>)
        (<k> + booked)
        coalesce(booked, <day_text>)
        time_bucket(INTERVAL '7 days', booked)
        to_date(CAST(day_code AS TEXT), 'YYYYMMDD')
        {{to_date(day_code, '%Y%m%d');CAST(strptime(CAST(day_code AS TEXT), '%Y%m%d') AS DATE)}}
        {{to_date(stamp);CAST(stamp AS DATE)}}
        {{to_date(;CAST(}}<time>{{); AS DATE)}}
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
        CAST(<moment> AS TIMESTAMP WITH TIME ZONE)
        CAST(zoned_stamp AS TIMESTAMPTZ)
        TRY_CAST(<stamp_text> AS TIMESTAMPTZ)
        coalesce(at_us, <moment>)
        coalesce(at_us, <time_text>)
        (at_us + '90 minutes')
        (at_us {{- '90 minutes';- INTERVAL '90 minutes'}})
        (INTERVAL '1 day' + at_us)
        to_timestamp(<sample>)
        {{to_timestamp(stamp);CAST(stamp AS TIMESTAMPTZ)}}
        to_timestamp(stamp, 'YYYY-MM-DD HH24:MI:SS')
        {{to_timestamp(day_code,;to_timestamp(CAST(day_code AS TEXT),}} 'YYYYMMDD')
        {{from_unixtime;to_timestamp}}(secs)
        {{to_timestamp_seconds;to_timestamp}}(secs)
        {{to_timestamp_millis(ms);to_timestamp(ms / 1000.0)}}
        {{to_timestamp_micros(ms * 1000);to_timestamp(ms / 1000.0)}}
        date_bin(<bin>, at_us, <origin>)
        {{date_bin(INTERVAL '15 minutes', at_us);date_bin(INTERVAL '15 minutes', at_us, TIMESTAMPTZ '1970-01-01 00:00:00Z')}}
        time_bucket(INTERVAL <bucket>, at_us)
        time_bucket(INTERVAL '15 minutes', at_us, TIMESTAMPTZ '2026-01-01 00:05:00')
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
        make_timestamp(2026, 3, payer, <k>, 30, least(abs(<sample>), 2))
        CAST(<moment> AS TIMESTAMP WITHOUT TIME ZONE)
        CAST(zoned_stamp AS TIMESTAMP)
        TRY_CAST(<stamp_text> AS TIMESTAMP)
        CAST(wall_us AS TIMESTAMP(0))
        CAST(date_trunc(<unit>, booked) AS TIMESTAMP)
        coalesce(wall_us, <time_text>)
        (wall_us + '90 minutes')
        (INTERVAL '1 day' + wall_us)
        (INTERVAL '1 day' + booked)
        date_add(wall_us, INTERVAL '1 day')
        epoch_ms(ms)
        strptime(stamp, '%Y-%m-%d %H:%M:%S')
        strptime(substr(stamp, 1, 13), '%Y-%m-%d %H')
        strptime({{day_code;CAST(day_code AS TEXT)}}, '%Y%m%d')
        date_bin(<bin>, wall_us, TIMESTAMP '2001-01-01 00:05:00')
        time_bucket(INTERVAL <bucket>, wall_us)
        time_bucket(<bucket>, wall_us)
        strptime(substr(stamp, 1, 10) || ' 02:30', '%Y-%m-%d %I:%M')
        time_bucket(INTERVAL <bucket>, wall_us, TIMESTAMP '2026-01-01 00:05:00')
        time_bucket(INTERVAL '7 days', wall_us, DATE '2026-01-01')
    """),
    "stamp_text": words("stamp zoned_stamp land"),
    "bucket": quoted(["15 minutes", "1 hour", "6 hours", "1 day", "7 days"]),
    "bin": ["INTERVAL <bucket>", "'1 hour'"],
    "origin": [
        "DATE '1960-01-01'",
        "TIMESTAMP '1960-01-01 00:05:00'",
        "TIMESTAMPTZ '1960-01-01 06:00:00'",
        "'1960-01-01'",
    ],
    "moment": ["<instant>", "<wall>", "<date>"],
    "date_function": words(
        "year isoyear quarter month week weekofyear day dayofmonth dayofweek weekday isodow dayofyear"
    ),
    "clock_function": words("hour minute second"),
    "date_field": words("year isoyear quarter month week day dow isodow doy decade century"),
    "clock_field": words("hour minute second"),
    "gap_field": words("year month day hour minute"),
    "diff_unit": quoted(words("year quarter month week day hour minute second millisecond")),
    "format": quoted(["%Y-%m-%d %H:%M:%S", "%a %A %b %B", "%y %j %I %p %%", "%u %w %G-%V"]),
    "pattern_of_time": quoted(
        ["YYYY-MM-DD HH24:MI:SS", "Dy Mon FMDay FMMonth", "YY DDD HH12 AM", 'ID IYYY"W"IW', "YYYYMMDDHH24MISS"]
    ),
    "time": ["<instant>", "<instant>", "<wall>"],
    "clock": ["clock", "CAST(<wall> AS TIME)", "CAST(CAST(<instant> AS TIMESTAMP) AS TIME)", None]
    + [
        "(<clock> <sign> INTERVAL '90 minutes')",
        "CAST(at_us AS TIME)",
        "CAST(clock AS TIME)",
        "coalesce(clock, '06:00:00')",
    ]
    + ["CAST(substr(stamp, 12) AS TIME)"],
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
        CAST(<wall> AS VARCHAR)
        CAST(at_us AS VARCHAR)
        CAST(at_ns AS VARCHAR)
        CAST(<date> AS VARCHAR)
        CAST(token AS VARCHAR)
        ('n' || payer + 1)
        array_to_string(tags, ',') /*postgres*/
        rtrim(<text>, 'e')
        btrim(<text>)
        trim(BOTH 'a' FROM <text>)
        rpad(<text>, 4, '*')
        lpad(<text>, 4)
        repeat(land, <k>)
        initcap(land)
        translate(<text>, 'ae', 'x')
        md5(<text>)
        chr(payer + 64)
        split_part(<text>, ',', -1)
        (<spelled> || memo)
        (memo || <spelled>)
        concat(<spelled>, <spelled>)
        concat_ws('-', <spelled>, memo)
        ('is ' || flag)
        (flag || '!')
        CAST(flag AS <text_type>)
        CAST(memo AS TEXT)
        CAST(clock AS VARCHAR)
        CAST(dbl + 0.25 AS VARCHAR)
        TRY_CAST(few AS VARCHAR)
        (memo || E'\\t' || $$'$$)
        regexp_replace(<text>, <capture>, <replacement>)
        regexp_replace(<text>, '[at]', '-', <flags>)
        regexp_extract(<text>, <capture>)
        regexp_extract(<text>, <capture>, 1)
        substring(<text> FROM <capture>)
        substring(<text> FROM '[0-9]+')
        (regexp_match(<text>, <capture>))[1]
        (string_to_array(code, '.'))[1]
        (string_split(code, '.'))[<k>]
        (ARRAY[memo, code])[<k>]
        (coalesce(tags, ARRAY['none']))[1]
        (coalesce(party, party)).country
        strftime(<moment>, <format>)
        {{to_char;strftime}}(<moment>, <format>)
        to_char(<time>, <pattern_of_time>)
        dayname(<moment>)
        monthname(<moment>)
        (CAST(meta AS JSON) ->> <json_key>)
        (CAST(meta AS JSONB) -> 'b' ->> 'c')
        (CAST(meta AS JSON) -> 'b' -> 'd' ->> <json_index>)
        (CAST(meta AS JSON) -> 0 ->> 'a')
        json_extract_string(meta, <json_path>)
        json_extract_path_text(CAST(meta AS JSON), 'b', 'd', '1')
        jsonb_extract_path_text(CAST(meta AS JSONB), 'b', 'c')
        json_extract_path_text(json_extract_path(CAST(meta AS JSON), 'b', 'd'), '0', '0')
        {{json_extract_string(meta, '$.b.d', 1);json_extract_string(meta, '$.b.d[1]')}}
    """),
    "spelled": words("memo few amount booked wall_us at_us"),
    "capture": quoted(["([A-Za-z]+) f", "^(.)", "([0-9]+)[.]", "(b|x)$"]),
    "replacement": quoted(["", "[\\1]", "$\\1", "5$", "\\10", "a\\\\b"]),
    "flags": quoted(["g", "i", "gi"]),
    "json_key": quoted(["a", "missing"]),
    "json_index": words("0 1 2 -1"),
    "json_path": quoted(["$.a", "$.b.c", "$.b.d[1]", "$[0].a", '$."b".d[#-3]']),
    "uuid_value": [
        form.format(text) for text in tables.UUIDS[:4] for form in ("'{}'", "UUID '{}'", "CAST(upper('{}') AS UUID)")
    ],
    "uuid": ["token", "token", None, "coalesce(token, <uuid_value>)", "nullif(token, <uuid_value>)"]
    + [
        "CAST(token AS UUID)",
        "TRY_CAST(coalesce(CAST(token AS TEXT), memo) AS UUID)",
        f"coalesce(token, '{tables.UUIDS[0]}')",
    ],
    # A value of each kind that can be compared and sorted.
    "plain": words("flag few amount dbl memo booked wall_us at_us clock token"),
    "carried": words("few amount dbl memo booked wall_us at_us"),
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
        (payer, n) <op> (payee, <whole>) /*postgres*/
        (payer, land) <not> IN ((<k>, <country>), (<k>, <country>)) /*postgres*/
        <sample> <op> '7'
        <sample> <op> few
        <sample> <op> dbl
        <sample> = CAST(few AS TEXT)
        (<sample> {{<=>;IS NOT DISTINCT FROM}} few)
        isnan(score)
        CAST(few AS BOOLEAN)
        (amount < 1000 AND CAST(amount AS DECIMAL(5, 2)) > 1)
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
        <moment> = stamp
        booked + INTERVAL '1 month' - booked <op> INTERVAL '30 days'
        date_part('hour', booked + INTERVAL '18 hours') <op> 18
        <moment> <op> <day_text>
        <moment> <op> wall_us
        booked < current_date - 100000
        at_us < now() - INTERVAL '900 years'
        at_us < transaction_timestamp() - INTERVAL '900 years'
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
        <country> = ANY(tags) /*postgres*/
        <integer> <op> ANY(nums) /*postgres*/
        <integer> <op> ALL(nums) /*postgres*/
        <text> ~* <regex>
        <text> !~* <regex>
        <text> <not> ILIKE ANY (ARRAY[<pattern>, <pattern>])
        <text> <not> LIKE ALL (ARRAY[<pattern>, <pattern>])
        regexp_matches(<text>, <capture>)
        regexp_like(<text>, 'atm', 'i')
        regexp_full_match(<text>, '[0-9]+|ATM')
        ends_with(<text>, <word>)
        contains(<text>, <word>)
        list_contains(tags, <country>)
        list_has_any(tags, ['SE', 'US'])
        list_has_all(tags, ['SE'])
        (tags && ARRAY['SE', 'US'])
        (tags @> ARRAY['SE'])
        (ARRAY['SE'] <@ tags)
        token = CAST(token AS TEXT)
        CAST(meta AS JSON) ->> 'a' = '1'
        CAST(coalesce(nullif(flag, true), false) AS BOOL) = 'false'
        CAST(CAST(flag AS TEXT) AS BOOLEAN)
        TRY_CAST(land AS BOOLEAN)
        coalesce(flag, 'true')
        party = party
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
        ((<test>) IS <not> UNKNOWN)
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
        <time> <not> IN (SELECT opened_on FROM accounts <where>) /*postgres*/
        <exact> <op> ANY (SELECT credit FROM accounts <where>)
        <exact> <op> ALL (SELECT credit FROM accounts <where>)
        <exact> <op> (SELECT <summary> FROM accounts <where>)
        (SELECT <summary> FROM accounts <where>) <op> <number>
        amount <op> (SELECT avg(r.amount) FROM edges r WHERE r.payer = e.payer)
        (SELECT count(*) FROM edges r WHERE r.payer = e.payer AND r.at_ms < e.at_ms) <op> <k>
        (SELECT credit FROM accounts <where> ORDER BY k DESC LIMIT 1) <op> <exact>
        (SELECT country FROM accounts WHERE k = payee) <op> land
        payer IN (SELECT * FROM generate_series(2, 4))
        payer IN (SELECT * FROM range(2, 4))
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
        sum(cents) / count(*) /*postgres*/
        100.0 * count(flag) / count(*)
        max(amount) - min(fee)
        count_if(flag)
        countif(few > 2)
        <statistic>(<sample>) <filter>
        sum(DISTINCT <sample>)
        avg(DISTINCT <sample>)
        count(DISTINCT (payer, land))
        sum(100 % few) FILTER (WHERE few <> 0)
        <fit>(<sample>, <sample> + id)
        corr(amount, secs) /*postgres*/
        median(<sample> {{;* 1e0}})
        EXTRACT(epoch FROM <extreme>(wall_us - wall_s))
        percentile_cont(0.95) WITHIN GROUP (ORDER BY <sample> <direction>) <filter>
        percentile_disc(0.3) WITHIN GROUP (ORDER BY <sample>)
        quantile_disc(<sample>, 0.5)
        <picker>(<sample>, id)
        EXTRACT(epoch FROM <mean>(wall_us - wall_s))
    """),
    "statistic": words("sum avg stddev stddev_pop var_samp variance var_pop"),
    "fit": words("corr covar_pop covar_samp regr_slope regr_intercept regr_r2 regr_sxx regr_syy regr_sxy"),
    "picker": words("arg_max arg_min max_by min_by"),
    "extreme": words("min max"),
    "mean": words("sum avg"),
    "group_value": lines("""
        min(<plain>)
        max(<plain>)
        percentile_disc(0.5) WITHIN GROUP (ORDER BY <carried>)
        {{first_value;first}}(<carried> ORDER BY id)
        {{last_value;last}}(<carried> ORDER BY id)
        any_value(<carried> ORDER BY id)
        (array_agg(<carried> ORDER BY id))[2]
        (list(memo ORDER BY id))[1]
        cardinality(array_agg(DISTINCT <carried>)) > 3
        string_agg(DISTINCT land, ',' ORDER BY land)
        every(flag)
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
    + ["date_trunc(<unit>, <time>)", "payer, land", "ROLLUP (part, flag)", "GROUPING SETS ((payer), (land), ())"]
    + [
        "CUBE (part, flag)",
        "{{part, flag WITH ROLLUP;ROLLUP (part, flag)}}",
        "{{part, flag WITH CUBE;CUBE (part, flag)}}",
    ],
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
        ORDER BY <time> <direction> RANGE BETWEEN INTERVAL <length> PRECEDING AND INTERVAL '1 hour' PRECEDING
        ORDER BY <time> <direction> RANGE BETWEEN CURRENT ROW AND INTERVAL <length> FOLLOWING
        ORDER BY at_us RANGE BETWEEN UNBOUNDED PRECEDING AND INTERVAL 1 DAY PRECEDING
        ORDER BY booked RANGE <k> PRECEDING
        ORDER BY amount RANGE BETWEEN 0.005 PRECEDING AND 0.005 FOLLOWING
        ORDER BY dbl RANGE BETWEEN 2.5 PRECEDING AND CURRENT ROW
        ORDER BY few GROUPS BETWEEN 1 PRECEDING AND CURRENT ROW
    """)
    + ["", ""],
    "length": quoted(["1 hour", "18 hours", "1 day", "7 days", "1 month"]),
    "running": words("count(*) sum(<exact>) avg(<decimal>) min(<amount>) max(<amount>) count(<anything>) sum(<huge>)"),
    "window_fit": words("corr regr_slope regr_r2"),
    "neighbor": words("min max lag lead first_value"),
    "spread": words("sum avg stddev stddev_pop var_samp var_pop"),
    "window_number": lines("""
        <running> <filter> OVER (<partition> <frame>)
        count(*) OVER (<partition> <frame>)
        <spread>(<sample>) OVER (<partition>)
        count(DISTINCT payee) OVER (<partition>)
        median(<sample> {{;* 1e0}}) OVER (<partition>)
        EXTRACT(epoch FROM <neighbor>(wall_us - wall_s) OVER (<partition> ORDER BY id))
        rank() OVER (ORDER BY wall_us - wall_s)
        <window_fit>(<sample>, <sample> + id) OVER (PARTITION BY part)
        cume_dist() OVER (<partition> <peers>)
        quantile_cont(<sample> {{;* 1e0}}, 0.95) OVER (<partition>)
        quantile_disc(<sample>, 0.5) OVER (<partition>)
    """),
    "window_value": lines("""
        min(<plain>) OVER (<partition> <order>)
        max(<plain>) OVER (<partition>)
        lag(<plain>) OVER (<partition> ORDER BY id)
        lead(<carried>, 2) OVER (ORDER BY <plain> <direction>, id)
        lag(<with_default>) OVER (<partition> ORDER BY id)
        first_value(<plain>) OVER (<partition> ORDER BY id)
        last_value(<plain>) OVER (<partition> ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)
        nth_value(<carried>, 2) OVER (<partition> ORDER BY id ROWS UNBOUNDED PRECEDING)
        lead(<carried> IGNORE NULLS) OVER (<partition> ORDER BY id)
        lag(<carried> IGNORE NULLS) OVER (<partition> ORDER BY id)
        first_value(<carried> IGNORE NULLS) OVER (<partition> ORDER BY id ROWS 2 PRECEDING)
        last_value(<carried> IGNORE NULLS) OVER (<partition> ORDER BY id ROWS UNBOUNDED PRECEDING)
        quantile_disc(<carried>, 0.5) OVER (<partition>)
        bool_or(flag) OVER (<partition> <frame>)
        bool_and(flag) OVER (<partition> <frame>)
        min(<plain>) OVER () = <plain>
        coalesce(lag(<plain>) OVER (ORDER BY id), <plain>)
    """),
    "with_default": [
        "few, 1, 0",
        "amount, 1, CAST(0.5 AS DECIMAL(3, 1))",
        "dbl, 2, 0.5",
        "memo, 1, 'none'",
        "flag, 1, false",
    ]
    + [
        "booked, 1, DATE '2026-01-01'",
        "wall_us, 1, TIMESTAMP '2026-01-01 00:00:00'",
        "at_us, 1, TIMESTAMPTZ '2026-01-01 00:00:00'",
    ],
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
    # Queries with the columns id and x, for the clauses that no other rule has.
    "rows": lines("""
        WITH a AS (SELECT id, few AS x FROM edges WHERE <test>) SELECT * FROM a
        WITH a AS MATERIALIZED (SELECT id, few FROM edges), b AS (SELECT id, few AS x FROM a) SELECT * FROM b
        WITH RECURSIVE steps AS (SELECT id, id AS x FROM edges WHERE id < 5 UNION ALL SELECT id, x + 2 FROM steps WHERE x < 7) SELECT * FROM steps
        SELECT DISTINCT ON (payer) payer AS id, count(*) AS x FROM edges GROUP BY payer, payee ORDER BY payer, count(*) DESC
        SELECT payer AS id, count(edges.*) AS x FROM edges GROUP BY payer
        SELECT DISTINCT part AS id, few AS x FROM edges
        SELECT DISTINCT ON (1) payer AS id, few AS x FROM edges ORDER BY 1, few, n
        SELECT DISTINCT ON (payer, payer) payer AS id, few AS x FROM edges ORDER BY payer, payer, few
        SELECT id, few AS x FROM edges ORDER BY id DESC FETCH FIRST <k> ROWS ONLY
        SELECT payer AS id, sum(x) AS x FROM (SELECT payer, few AS x FROM edges) s GROUP BY payer ORDER BY sum(x) DESC NULLS LAST, id LIMIT 3
        SELECT id, few AS x FROM edges UNION BY NAME SELECT payer AS x, id FROM edges
        SELECT id, few AS x FROM edges UNION ALL BY NAME SELECT k AS id FROM accounts
        SELECT payer AS id, count(*) AS x FROM edges GROUP BY ALL
        SELECT min(id) AS id, grouping(part) AS x FROM edges GROUP BY ROLLUP (part)
        SELECT id, row_number() OVER (w ORDER BY id) AS x FROM edges WINDOW w AS (PARTITION BY payer)
        SELECT id, count(*) OVER v AS x FROM edges WINDOW w AS (PARTITION BY part), v AS (w ORDER BY few)
        SELECT id, few AS x FROM edges WINDOW w AS (PARTITION BY payer ORDER BY id) QUALIFY row_number() OVER w <= 2
        SELECT * EXCLUDE (memo) FROM (SELECT id, memo, few AS x FROM edges) s
        SELECT * {{EXCEPT;EXCLUDE}} (memo) FROM (SELECT id, memo, few AS x FROM edges) s
        SELECT * REPLACE (x + 1 AS x) FROM (SELECT id, few AS x FROM edges) s
        FROM edges SELECT id, few AS x
        SELECT id, k AS x FROM edges, accounts WHERE k = payee
        SELECT id, k AS x FROM edges CROSS JOIN accounts WHERE k < 2
        SELECT id, k AS x FROM edges NATURAL JOIN accounts
        SELECT id, few AS x FROM edges {{LEFT SEMI JOIN accounts ON account = payee;WHERE EXISTS (SELECT 1 FROM accounts WHERE account = payee)}}
        SELECT id, few AS x FROM edges {{LEFT ANTI JOIN accounts ON account = payee;WHERE NOT EXISTS (SELECT 1 FROM accounts WHERE account = payee)}}
        SELECT id, few AS x FROM edges WHERE (payer, payee) IN (SELECT k, account FROM accounts)
    """),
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
    ("(SELECT payer, unnest(array_agg(land ORDER BY id)) AS x FROM edges GROUP BY payer) u GROUP BY payer, x", "payer", "count(*) <op> <k>", "HAVING"),
    *[("(SELECT id, <window_test> AS x FROM edges) w", "id", "x", "WHERE")] * 3,
    ("(SELECT DISTINCT ON (payer) * FROM edges ORDER BY payer, <exact> <direction>, id) e", "id", "<test>", "WHERE"),
    ("(SELECT * FROM edges WHERE <test> <order> LIMIT <k> OFFSET <k>) e", "id", "<test>", "WHERE"),
    ("(SELECT part AS id, <kind> AS x FROM edges WHERE <test> <combine> SELECT part, <kind> FROM edges) s", "id", "x <op> <number>", "WHERE"),
    ("(SELECT part AS id, <time> AS x FROM edges <combine> SELECT part, <time> FROM edges WHERE <test>) s", "id", "x <op> <time_value_of>", "WHERE"),
    ("edges e JOIN (VALUES (1, <cents>), (2, <whole>), (3, <cents>)) v (who, x) ON who = payer", "id", "amount * x <op> <number>", "WHERE"),
    ("(<rows>) e", "id", "x <op> <k>", "WHERE"),
]  # fmt: skip

# The symbols whose values are also compared by themselves: as numbers, as text, in UTC, or in seconds.
ROW_NUMBERS = words("integer exact decimal float huge window_number")
ROW_TEXTS = words("text date wall clock uuid window_value")
INSTANTS = ["instant"]
SPANS = words("interval gap")
GROUP_NUMBERS = ["total"]
GROUP_TEXTS = ["group_value"]
