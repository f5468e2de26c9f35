-- Loads one day's nodes, replacing that day. Copy the file to Cloud Storage first.
-- Set the day, the bucket and the dataset, and give node the type of your ids.
CREATE TABLE IF NOT EXISTS fraud.ring_nodes (
    run_id STRING, label STRING, group_id INT64, node STRING, side STRING,
    degree INT64, weight FLOAT64, required_edges INT64, role STRING, component INT64
) CLUSTER BY label;

-- Run these as one script, which ends at its first error. So a missing, damaged or wrong file stops it before the
-- DELETE.
LOAD DATA OVERWRITE TEMP TABLE staged_nodes
FROM FILES (format = 'PARQUET', uris = ['gs://warehouse/ring_nodes/2026-03-05/nodes.parquet']);

SELECT ERROR('the label in the file is not the day') FROM staged_nodes WHERE label IS DISTINCT FROM '2026-03-05';

BEGIN TRANSACTION;
DELETE FROM fraud.ring_nodes WHERE label = '2026-03-05';
INSERT INTO fraud.ring_nodes SELECT * FROM staged_nodes;
COMMIT TRANSACTION;
