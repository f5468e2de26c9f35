-- Loads one day's nodes, replacing that day. Redshift maps columns by position, so keep their order.
-- Set the day and the bucket, and give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id VARCHAR(16), label VARCHAR(256), group_id BIGINT, node VARCHAR(256), side VARCHAR(3),
    degree BIGINT, weight DOUBLE PRECISION, required_edges BIGINT, "role" VARCHAR(7), component BIGINT
);

-- Run these in one session. A missing or damaged file then aborts the transaction, and the COMMIT undoes the DELETE.
BEGIN;
DELETE FROM ring_nodes WHERE label = '2026-03-05';
COPY ring_nodes FROM 's3://warehouse/ring_nodes/2026-03-05/nodes.parquet' IAM_ROLE default FORMAT AS PARQUET;
COMMIT;
