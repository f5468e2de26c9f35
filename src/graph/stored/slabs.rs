//! Merges each bucket into a slab, and then rounds the slabs' weights.

use std::collections::BTreeSet;
use std::sync::Mutex;

use super::buckets::{Bucket, Buckets};
use super::encoding::{Decoder, put_slab};
use super::graph::{KindCensus, StoredGraph, StoredSlab};
use super::workers::share_out;
use crate::error::Result;
use crate::graph::count::Count;
use crate::graph::merge::{Listing, merge, merge_repeats};
use crate::graph::nodes::Node;
use crate::graph::run::count_records;
use crate::graph::slab::Slab;
use crate::graph::tally::Tally;
use crate::graph::weight::{ExactSlabs, ExactWeights, Narrower, Scale};
use crate::poison::IgnorePoison;

/// A stored graph that has no degrees yet. If it is weighted, its slabs hold the exact weights.
pub struct MergedSlabs(StoredGraph);

impl MergedSlabs {
    pub fn new(buckets: Buckets, count: Count, colors: usize) -> Result<Self> {
        let nodes = (buckets.buckets.last()).map_or(0, |last| last.nodes.end as usize);
        let graph = Mutex::new(StoredGraph::without_slabs(
            buckets.files.clone(),
            nodes,
            colors,
        ));
        let census = Mutex::new(KindCensus::default());
        share_out(buckets.buckets.iter(), Vec::new, |bytes, bucket| {
            let (slab, exact) = merge_bucket(&buckets, bucket, nodes, count, bytes)?;
            bytes.clear();
            put_slab(bytes, &slab, exact.as_ref());
            let piece = buckets.files.store_alone(bytes)?;
            let pairs_by_kind = slab.pairs_by_kind();
            (census.lock().ignore_poison()).add(slab.palette(), &pairs_by_kind);

            let mut graph = graph.lock().ignore_poison();
            graph.totals.add_kinds(slab.palette(), &pairs_by_kind);
            graph.is_weighted |= exact.is_some();
            for node in slab.nodes() {
                graph.link_counts[node as usize] = slab.span(node).len() as u32;
            }
            graph.slabs.push(StoredSlab {
                nodes: slab.nodes(),
                piece,
            });
            Ok(())
        })?;

        let pieces = buckets.buckets.iter().flat_map(|bucket| &bucket.pieces);
        for file in pieces.map(|piece| piece.file).collect::<BTreeSet<_>>() {
            buckets.files.release(file);
        }
        let mut graph = graph.into_inner().ignore_poison();
        graph.slabs.sort_by_key(|slab| slab.nodes.start);
        graph.kinds = census.into_inner().ignore_poison().finish();
        Ok(Self(graph))
    }

    /// Their weight is zero.
    pub fn totals(&self) -> &Tally {
        &self.0.totals
    }

    pub fn is_weighted(&self) -> bool {
        self.0.is_weighted
    }

    /// For a graph that is not weighted.
    pub fn into_graph(self) -> Result<StoredGraph> {
        self.0.with_degrees()
    }

    /// The common factor is known only once every weight has been rounded, so this takes two passes.
    pub fn into_weighted_graph(mut self, narrower: &Narrower) -> Result<(StoredGraph, Scale)> {
        let findings = narrower.survey(&self)?;
        let mut slabs = std::mem::take(&mut self.0.slabs);
        share_out(slabs.iter_mut(), Vec::new, |bytes, stored| {
            let (mut slab, ExactWeights { mut handles, sums }) = self.read(stored, bytes)?;
            narrower.narrow(&slab, &mut handles, &sums, &|node| self.link_count(node));
            slab.set_weights(handles, findings.common_factor());
            bytes.clear();
            put_slab(bytes, &slab, None);
            self.0.files.release(stored.piece.file);
            stored.piece = self.0.files.store_alone(bytes)?;
            Ok(())
        })?;
        self.0.slabs = slabs;
        Ok((self.0.with_degrees()?, findings.scale()))
    }

    fn read(&self, stored: &StoredSlab, bytes: &mut Vec<u8>) -> Result<(Slab, ExactWeights)> {
        self.0.files.fetch(&stored.piece, bytes)?;
        let mut decoder = Decoder(bytes);
        let mut slab = Slab::default();
        decoder.slab_into(&mut slab);
        let exact = decoder.exact_weights(&mut slab);
        Ok((slab, exact))
    }
}

impl ExactSlabs for MergedSlabs {
    fn for_each_slab(&self, visit: &(dyn Fn(&Slab, &ExactWeights) + Sync)) -> Result<()> {
        share_out(self.0.slabs.iter(), Vec::new, |bytes, stored| {
            let (slab, exact) = self.read(stored, bytes)?;
            visit(&slab, &exact);
            Ok(())
        })?;
        Ok(())
    }

    fn link_count(&self, node: Node) -> usize {
        self.0.link_count(node)
    }
}

/// `bytes` is a buffer to read into.
fn merge_bucket(
    buckets: &Buckets,
    bucket: &Bucket,
    graph_nodes: usize,
    count: Count,
    bytes: &mut Vec<u8>,
) -> Result<(Slab, Option<ExactWeights>)> {
    let listing = Listing::FirstEnd {
        slab_nodes: bucket.nodes.len(),
    };
    let mut runs = Vec::new();
    // A hub's bucket can be of any size, but only through repeats. Those are merged whenever the records have grown by half.
    let mut most_records = buckets.links_per_bucket;
    for piece in &bucket.pieces {
        if count_records(&runs) > most_records {
            runs = merge_repeats(runs, graph_nodes, count, listing);
            most_records = most_records.max(count_records(&runs) * 3 / 2);
        }
        buckets.files.fetch(piece, bytes)?;
        runs.extend(Decoder(bytes).run());
    }
    let (mut slab, exact) = merge(runs, graph_nodes, count, listing);
    slab.first_node = bucket.nodes.start;
    Ok((slab, exact))
}
