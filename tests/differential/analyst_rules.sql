-- Rules as fraud teams write them, in the dialects that they bring. A model wrote them, for synthetic payments.
-- Each is one expression over `edges` joined to the payee's row of `accounts`. Where DuckDB cannot read a rule or reads
-- it in another way, a line that starts with `=` says in DuckDB's SQL what its author means.

-- Structuring: just under the reporting limit.
amount BETWEEN 9_000 AND 9_999.99

-- Round thousands.
amount >= 1000 AND amount % 1000 = 0

-- A day's total passes the limit although no payment does.
sum(amount) OVER (PARTITION BY payer, CAST(paid_at AS DATE)) >= 10000 AND amount < 10000

-- Velocity within an hour.
count(*) OVER (PARTITION BY payer ORDER BY paid_at RANGE BETWEEN INTERVAL 1 HOUR PRECEDING AND CURRENT ROW) >= 2

-- A week's turnover.
sum(amount) OVER (PARTITION BY payee ORDER BY booked RANGE BETWEEN INTERVAL '7' DAY PRECEDING AND CURRENT ROW) > 20000

-- Minutes since the last payment.
date_diff('minute', lag(paid_at) OVER (PARTITION BY payer ORDER BY paid_at, id), paid_at) < 90

-- A dormant account wakes.
paid_at - lag(paid_at) OVER (PARTITION BY payer ORDER BY paid_at, id) > INTERVAL 5 DAYS

-- Far above the payer's mean.
(amount - avg(amount) OVER (PARTITION BY payer)) / nullif(stddev_samp(amount) OVER (PARTITION BY payer), 0) > 1.5

-- Twice the payer's median.
amount > 2 * median(amount) OVER (PARTITION BY payer)

-- The top twentieth of all payments.
amount > (SELECT percentile_disc(0.95) WITHIN GROUP (ORDER BY amount) FROM edges)

-- The top tenth of a rail.
cume_dist() OVER (PARTITION BY rail ORDER BY amount) > 0.9

-- The first payment between two accounts.
row_number() OVER (PARTITION BY payer, payee ORDER BY paid_at, id) = 1

-- Fan-in.
count(DISTINCT payer) OVER (PARTITION BY payee) >= 6

-- Money that comes back within two days.
EXISTS (SELECT 1 FROM edges r WHERE r.payer = e.payee AND r.payee = e.payer AND r.paid_at BETWEEN e.paid_at AND e.paid_at + INTERVAL '48 hours')

-- Most of the money is passed on.
(SELECT coalesce(sum(r.amount), 0) FROM edges r WHERE r.payer = e.payee AND r.booked - e.booked BETWEEN 0 AND 3) >= 0.8 * amount

-- A weekend night.
dayofweek(paid_at) IN (0, 6) AND hour(paid_at) < 7

-- A weekend, by name.
dayname(paid_at) IN ('Saturday', 'Sunday')

-- A weekend, in PostgreSQL.
to_char(paid_at, 'Dy') IN ('Sat', 'Sun')
= strftime(paid_at, '%a') IN ('Sat', 'Sun')

-- A weekend, in BigQuery.
EXTRACT(DAYOFWEEK FROM paid_at) IN (1, 7)
= dayofweek(paid_at) IN (0, 6)

-- After hours in New York.
CAST(paid_at AT TIME ZONE 'America/New_York' AS TIME) NOT BETWEEN '08:00' AND '18:00'

-- The last days of the month.
booked >= last_day(booked) - 2

-- A new account, in Snowflake.
DATEDIFF(day, opened_on, booked) < 30
= date_diff('day', opened_on, booked) < 30

-- A new account, in Spark.
datediff(booked, opened_on) < 30
= booked - opened_on < 30

-- A new account, in BigQuery.
DATE_DIFF(booked, opened_on, DAY) < 30
= booked - opened_on < 30

-- A new account, by a shifted date.
opened_on > DATEADD(month, -1, booked)
= opened_on > booked - INTERVAL 1 MONTH

-- An elderly payee.
date_part('year', age(booked, born_on)) >= 75

-- A minor, roughly.
(booked - born_on) / 365.25 < 18

-- The same quarter of an hour.
count(*) OVER (PARTITION BY time_bucket(INTERVAL '15 minutes', paid_at)) > 1

-- The booking lags the payment's own stamp.
booked > CAST(to_timestamp(epoch_ms / 1000) AS DATE)

-- Milliseconds as a time, in DuckDB.
hour(epoch_ms(epoch_ms)) < 6

-- A day kept as a number.
to_date(CAST(day_code AS TEXT), 'YYYYMMDD') <> booked
= CAST(strptime(CAST(day_code AS TEXT), '%Y%m%d') AS DATE) <> booked

-- The month, as text.
strftime(paid_at, '%Y-%m') = '2026-03'

-- Words in the memo.
memo ILIKE ANY (ARRAY['%gift%', '%crypto%', '%loan%'])
= memo ILIKE '%gift%' OR memo ILIKE '%crypto%' OR memo ILIKE '%loan%'

-- Words in the memo, in Snowflake.
memo ILIKE ANY ('%gift%', '%crypto%')
= memo ILIKE '%gift%' OR memo ILIKE '%crypto%'

-- A whole word, in PostgreSQL.
memo ~* '\yloan\y'
= regexp_matches(memo, '(?i)\bloan\b')

-- A whole word, in DuckDB.
regexp_matches(lower(memo), '\b(btc|usdt)\b')

-- No real memo.
coalesce(length(trim(memo)), 0) < 3

-- An invoice number that comes twice.
count(*) OVER (PARTITION BY regexp_extract(memo, 'INV-(\d+)', 1)) = 2

-- Digits alone.
length(regexp_replace(memo, '[^0-9]', '', 'g')) >= 4

-- The IBAN's country differs from the declared one.
upper(left(replace(iban, ' ', ''), 2)) <> payee_country

-- A test account's last digits.
substr(iban, -4) = '0000'

-- A throwaway address.
split_part(lower(email), '@', 2) IN ('mailinator.com', 'tempmail.io')

-- The address's last label.
split_part(email, '.', -1) IN ('ru', 'io')

-- One network shared by many payers.
count(DISTINCT payer) OVER (PARTITION BY substring(ip FROM '^\d+\.\d+\.\d+')) > 4
= count(DISTINCT payer) OVER (PARTITION BY regexp_extract(ip, '^\d+\.\d+\.\d+')) > 4

-- Nearly a sanctioned name.
levenshtein(lower(name), 'ivan petrov') <= 2

-- A risky corridor.
(payer_country, payee_country) IN (('SE', 'KY'), ('NO', 'AE'))

-- Across a border, with unknown countries.
payer_country IS DISTINCT FROM payee_country

-- Gambling, by a code kept as text.
mcc::int BETWEEN 7800 AND 7995

-- A limit in euros.
amount * CASE currency WHEN 'SEK' THEN 0.088 WHEN 'USD' THEN 0.92 ELSE 1 END >= 5000

-- A high fee.
round(100.0 * fee / nullif(amount, 0), 1) > 1.5

-- The first digit, for Benford's law.
floor(amount / power(10, floor(log10(amount)))) = 9

-- Ends in 99 cents.
CAST(amount * 100 AS BIGINT) % 100 = 99

-- Whole kronor, rounded by a cast.
CAST(amount AS INTEGER) = 10000

-- The device, from JSON.
(meta ->> 'device') = 'emulator'

-- A nested score, from JSON.
CAST(json_extract_string(meta, '$.risk.score') AS DOUBLE) > 0.8

-- The channel, from JSON, in Spark.
get_json_object(meta, '$.channel') = 'api'
= json_extract_string(meta, '$.channel') = 'api'

-- A tag.
list_contains(tags, 'pep') OR array_length(tags) > 2

-- Declines among the last three.
count(*) FILTER (WHERE status = 'declined') OVER (PARTITION BY payer ORDER BY paid_at, id ROWS 2 PRECEDING) >= 1

-- The share of declines, in Snowflake.
avg(IFF(status = 'declined', 1, 0)) OVER (PARTITION BY payer) > 0.2
= avg(CASE WHEN status = 'declined' THEN 1 ELSE 0 END) OVER (PARTITION BY payer) > 0.2

-- A score from several signs.
(amount > 5000)::int + (risk >= 3)::int + (rail = 'crypto')::int >= 2
