-- Reads the nodes in place, so a rerun replaces its day with no load. Run this once.
-- Set the bucket and the first day, and give node the type of your ids.
CREATE EXTERNAL TABLE IF NOT EXISTS ring_nodes (
    run_id string, label string, group_id bigint, node string, side string,
    degree bigint, weight double, required_edges bigint, `role` string, component bigint
)
PARTITIONED BY (`day` string)
STORED AS PARQUET
LOCATION 's3://warehouse/ring_nodes/'
TBLPROPERTIES (
    'projection.enabled' = 'true',
    'projection.day.type' = 'date',
    'projection.day.format' = 'yyyy-MM-dd',
    'projection.day.range' = '2026-01-01,NOW',
    'storage.location.template' = 's3://warehouse/ring_nodes/${day}/'
);
