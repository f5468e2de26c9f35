-- Who sent and who received within each group.
--
-- The graph ignores direction, but the rows output keeps it. Run this on that table, in DuckDB or a
-- warehouse, with the table named group_rows. It expects an amount column, as sql/payments.sql gives.
-- An account that only receives is where the money collects, and one whose sums match passes it on.
SELECT group_id,
       node,
       sum(sent) AS sent,
       sum(received) AS received,
       count(DISTINCT payee) AS payees,
       count(DISTINCT payer) AS payers
FROM (
    SELECT group_id, src AS node, amount AS sent, 0 AS received, dst AS payee, NULL AS payer FROM group_rows
    UNION ALL
    SELECT group_id, dst, 0, amount, NULL, src FROM group_rows
) AS ends
GROUP BY group_id, node
ORDER BY group_id, node
