-- A signed trust network, such as members of a market rating each other from -10 to 10.
-- Require distrust to find a group in which people trade closely and also fall out.
SELECT rater AS src,
       ratee AS dst,
       rating > 0 AS trust,
       rating < 0 AS distrust,
       date_part('hour', rated_at) < 6 AS night,
       rating,
       rated_at
FROM edges
