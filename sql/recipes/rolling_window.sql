-- The seven days that end with $day, in the job's time zone: --set day=2026-03-05
--
-- If the input has date=YYYY-MM-DD folders, filter on that column in the same way,
-- and the other days' files are never opened.
SELECT payer AS src,
       payee AS dst,
       amount >= 10000 AS high_value,
       payment_id,
       paid_at
FROM edges
WHERE CAST(paid_at AS DATE) BETWEEN CAST($day AS DATE) - INTERVAL '6 days' AND CAST($day AS DATE)
