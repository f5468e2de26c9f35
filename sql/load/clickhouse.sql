-- Loads one day's nodes, replacing that day. The query parameters are day and nodes:
--   clickhouse-client --param_day=2026-03-05 --param_nodes=ring_nodes/2026-03-05/nodes.parquet < clickhouse.sql
-- file() reads on the server, under its user_files folder. For S3, use s3(). Give node the type of your ids.
CREATE TABLE IF NOT EXISTS ring_nodes (
    run_id String, label String, group_id Int64, node String, side Nullable(String),
    degree Int64, weight Float64, required_edges Int64, role String, component Int64
) ENGINE = MergeTree PARTITION BY label ORDER BY (group_id, node);

-- There is no transaction, so the file is read in full before the day is touched.
CREATE OR REPLACE TEMPORARY TABLE ring_nodes_staged (
    run_id String, label String, group_id Int64, node String, side Nullable(String),
    degree Int64, weight Float64, required_edges Int64, role String, component Int64
) ENGINE = MergeTree PARTITION BY label ORDER BY (group_id, node);

INSERT INTO ring_nodes_staged
SELECT run_id, label, group_id, node, side, degree, weight, required_edges, role, component
FROM file({nodes:String}, Parquet)
SETTINGS input_format_parquet_allow_missing_columns = 0;

-- The subquery gives the day only if every row of the file was staged under that label, and fails otherwise.
-- The setting lets an empty result clear the day. Leave it out on a server that is too old to know it.
ALTER TABLE ring_nodes REPLACE PARTITION tuple((
    SELECT {day:String} FROM (SELECT count() AS in_file FROM file({nodes:String}, Parquet))
    WHERE NOT throwIf(
        in_file != (SELECT count() FROM ring_nodes_staged WHERE label = {day:String}),
        'the file was not read in full, or its label is not the day'
    )
    SETTINGS engine_file_empty_if_not_exists = 0, engine_file_skip_empty_files = 0, s3_skip_empty_files = 0
)) FROM ring_nodes_staged
SETTINGS allow_replace_partition_from_empty_source = 1;
