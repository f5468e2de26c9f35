//! How DataFusion is set up.

use std::path::Path;
use std::sync::Arc;

use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use datafusion::prelude::SessionConfig;

use crate::cleanup::{self, Cleanup};
use crate::error::Result;
use crate::memory::Memory;
use crate::storage::{Location, Scratch};

/// UTC as a fixed offset, which needs no look-up for each value.
pub const UTC: &str = "+00:00";
/// Twice DataFusion's default, which halves the cost per batch while a batch's ids still fit in the cache.
const BATCH_ROWS: usize = 16_384;
/// What each sort keeps back for merging its spills. DataFusion's default is too much of a small budget.
const MOST_SORT_RESERVE: u64 = 10 << 20;
const BUDGET_OVER_SORT_RESERVE: u64 = 64;

/// With a folder `under` which DataFusion spills, and that is removed when the [`Cleanup`] is dropped.
pub fn environment(memory: &Memory, under: &Path) -> Result<(Arc<RuntimeEnv>, Cleanup)> {
    // Or a signal could remove the folder before DataFusion has made its own inside it.
    let _whole = cleanup::uninterrupted();
    let folder = under.join(Scratch::unique_name());
    let mode = match std::fs::create_dir_all(&folder) {
        Ok(()) => DiskManagerMode::Directories(vec![folder.clone()]),
        Err(_) => DiskManagerMode::OsTmpDirectory,
    };
    let leftover = Scratch::leftover(&Location::Local(folder.clone()));
    let removal = Cleanup::new(leftover, move || Scratch::remove_local(&folder));
    let disk = DiskManagerBuilder::default()
        .with_mode(mode)
        .with_max_temp_directory_size(u64::MAX);
    let environment = RuntimeEnvBuilder::new()
        .with_memory_pool(memory.pool.clone())
        .with_disk_manager_builder(disk)
        .build_arc()?;
    Ok((environment, removal))
}

pub fn configure(config: SessionConfig, zone: &str, memory: &Memory) -> SessionConfig {
    let mut config = config
        .with_batch_size(BATCH_ROWS)
        .with_round_robin_repartition(false);
    let options = config.options_mut();
    options.execution.time_zone = Some(zone.to_string());
    options.execution.sort_spill_reservation_bytes =
        (memory.budget() / BUDGET_OVER_SORT_RESERVE).min(MOST_SORT_RESERVE) as usize;
    // The two planners disagree on whether some expressions can be NULL, which changes no result.
    options.execution.skip_physical_aggregate_schema_check = true;
    options.sql_parser.enable_ident_normalization = false;
    // These filters skip rows by statistics, which the scan allows only for columns whose statistics are sound.
    options.optimizer.enable_dynamic_filter_pushdown = false;
    options.optimizer.enable_join_dynamic_filter_pushdown = false;
    options.optimizer.enable_topk_dynamic_filter_pushdown = false;
    options.optimizer.enable_aggregate_dynamic_filter_pushdown = false;
    config
}
