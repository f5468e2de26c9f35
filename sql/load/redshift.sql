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
-- COPY takes the path as a prefix, so a missing file could look like an empty result. This divides by zero rather
-- than empty a day that has rows. To clear a day whose result is truly empty, run the DELETE by itself.
SELECT 1 / (
    (SELECT count(*) FROM ring_nodes_staged)
    + (SELECT CASE WHEN count(*) = 0 THEN 1 ELSE 0 END FROM ring_nodes WHERE label = '2026-03-05')
);
DELETE FROM ring_nodes WHERE label = '2026-03-05';
INSERT INTO ring_nodes SELECT * FROM ring_nodes_staged;
DROP TABLE ring_nodes_staged;
COMMIT;
