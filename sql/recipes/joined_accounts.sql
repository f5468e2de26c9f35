-- Colors from a second table, with one row for each account: --table accounts=accounts.parquet
--
-- The outer joins keep payments whose accounts are unknown. A join holds its left side in memory,
-- so the small table comes first.
SELECT payer AS src,
       payee AS dst,
       paying.country <> paid.country AS cross_border,
       paid.opened_on > CAST(paid_at AS DATE) - INTERVAL '30 days' AS to_new_account
FROM accounts AS paid
RIGHT JOIN (accounts AS paying RIGHT JOIN edges ON paying.account = payer) ON paid.account = payee
