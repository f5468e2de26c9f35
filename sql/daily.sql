-- The seven days of payments that end with $day, colored by amount, hour and place.
-- `day` is the input's partition, so the other days' files are never opened.
-- Each boolean column is a color. The other columns are carried into the rows output.
SELECT payer AS src,
       payee AS dst,
       amount >= 10000 AS high_value,
       date_part('hour', paid_at) NOT BETWEEN 6 AND 21 AS off_hours,
       payer_country <> payee_country AS cross_border,
       payment_id,
       amount,
       paid_at
FROM edges
WHERE day BETWEEN CAST($day AS DATE) - 6 AND CAST($day AS DATE)
  AND status = 'settled'
