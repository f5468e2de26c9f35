-- Loads one day's nodes, replacing that day. The variables are day and nodes:
--   spark-sql -d day=2026-03-05 -d nodes=s3a://warehouse/ring_nodes/2026-03-05/nodes.parquet -f spark.sql
-- Give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id STRING, group_id BIGINT, node STRING, side STRING, degree BIGINT,
    weight DOUBLE, required_edges BIGINT, role STRING, component BIGINT, label STRING
) USING parquet PARTITIONED BY (label);

INSERT OVERWRITE ring_nodes PARTITION (label = '${day}')
SELECT run_id, group_id, node, side, degree, weight, required_edges, role, component
FROM parquet.`${nodes}`;
