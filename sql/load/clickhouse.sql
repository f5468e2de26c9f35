-- Loads one day's nodes, replacing that day. The query parameters are day and nodes:
--   clickhouse-client --param_day=2026-03-05 --param_nodes=ring_nodes/2026-03-05/nodes.parquet < clickhouse.sql
-- For S3, use s3() in place of file(). Give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id String, label String, group_id Int64, node String, side Nullable(String),
    degree Int64, weight Float64, required_edges Int64, role String, component Int64
) ENGINE = MergeTree PARTITION BY label ORDER BY (group_id, node);

ALTER TABLE ring_nodes DROP PARTITION {day:String};

INSERT INTO ring_nodes SELECT * FROM file({nodes:String}, Parquet);
