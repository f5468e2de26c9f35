-- Loads one day's nodes, replacing that day. Redshift maps columns by position, so keep their order.
-- Set the day and the bucket, and give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id VARCHAR(16), label VARCHAR(256), group_id BIGINT, node VARCHAR(256), side VARCHAR(3),
    degree BIGINT, weight DOUBLE PRECISION, required_edges BIGINT, "role" VARCHAR(7), component BIGINT
);

-- Run these in one session. An error then aborts the transaction, and the COMMIT changes nothing.
BEGIN;
CREATE TEMPORARY TABLE ring_nodes_staged (LIKE ring_nodes);
COPY ring_nodes_staged FROM 's3://warehouse/ring_nodes/2026-03-05/nodes.parquet' IAM_ROLE default FORMAT AS PARQUET;
-- Plain SQL cannot raise an error here, so each check casts its message to a number.
SELECT CAST(max(CASE WHEN label = '2026-03-05' THEN '0' ELSE 'the label in the file is not the day' END) AS INTEGER)
FROM ring_nodes_staged;
-- COPY takes the path as a prefix, so a missing file could look like an empty result. This fails rather than empty a
-- day that has rows. To clear a day whose result is truly empty, run the DELETE by itself.
SELECT CAST(CASE WHEN loaded.nodes = 0 OR staged.nodes > 0 THEN '0' ELSE 'the file is missing or empty' END AS INTEGER)
FROM (SELECT count(*) AS nodes FROM ring_nodes WHERE label = '2026-03-05') AS loaded,
     (SELECT count(*) AS nodes FROM ring_nodes_staged) AS staged;
DELETE FROM ring_nodes WHERE label = '2026-03-05';
INSERT INTO ring_nodes SELECT * FROM ring_nodes_staged;
DROP TABLE ring_nodes_staged;
COMMIT;
