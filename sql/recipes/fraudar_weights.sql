-- Cards and merchants, weighted as in Fraudar (Hooi et al., 2016). Run it with --bipartite.
--
-- A pair weighs 1 / ln(degree + 5), where degree is the merchant's number of cards. Buying from
-- popular merchants as camouflage then adds little to a ring's density.
WITH pairs AS (
    SELECT card, merchant, bool_or(amount >= 1000) AS high_value
    FROM edges
    GROUP BY card, merchant
),
merchants AS (
    SELECT merchant, count(card) AS degree FROM pairs GROUP BY merchant
)
SELECT card AS src,
       merchant AS dst,
       1 / ln(CAST(degree + 5 AS DOUBLE)) AS weight,
       high_value
FROM merchants JOIN pairs USING (merchant)
