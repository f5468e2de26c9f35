-- Leaves out every account with more than $max_partners partners, such as an exchange or a tax office:
-- --set max_partners=1000
WITH links AS (
    SELECT payer AS account, payee AS partner FROM edges
    UNION
    SELECT payee AS account, payer AS partner FROM edges
),
hubs AS (
    SELECT account FROM links GROUP BY account HAVING count(*) > CAST($max_partners AS BIGINT)
)
SELECT payer AS src,
       payee AS dst,
       amount >= 10000 AS high_value
FROM edges
WHERE NOT EXISTS (SELECT 1 FROM hubs WHERE account = payer)
  AND NOT EXISTS (SELECT 1 FROM hubs WHERE account = payee)
