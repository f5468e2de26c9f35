-- Keeps a dense but harmless core out of the answer.
--
-- Minimums only add to the densest group, so everyday traffic that is denser than any ring is always
-- part of it. Leaving out the payments that raise no flag removes that core, and keeps its accounts
-- in play for whatever else they do.
SELECT *
FROM (
    SELECT payer AS src,
           payee AS dst,
           amount >= 10000 AS high_value,
           date_part('hour', paid_at) NOT BETWEEN 6 AND 21 AS off_hours,
           payment_id
    FROM edges
)
WHERE high_value OR off_hours
