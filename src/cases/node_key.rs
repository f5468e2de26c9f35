//! A node by its id, which outlasts the numbers that one run's graph gives its nodes.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BinaryViewArray, Decimal128Array};
use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType, Decimal128Type};

use crate::cast::strict_cast;
use crate::error::Result;
use crate::graph::{IdType, Node, NodeIds, Side};

/// They sort as the graph's nodes do.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeKey {
    pub side: Side,
    pub id: Id,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Id {
    Number(i128),
    Bytes(Box<[u8]>),
}

const ANY_NUMBER: DataType = DataType::Decimal128(DECIMAL128_MAX_PRECISION, 0);

impl NodeKey {
    pub fn of_nodes(nodes: &[Node], ids: &NodeIds) -> Result<Vec<Self>> {
        let sides = nodes.iter().map(|&node| ids.side_of(node));
        Self::from_keys(&ids.keys_of(nodes.iter().copied())?, sides)
    }

    /// `keys` are as [`IdType::keys`] gives them, and none is NULL.
    pub fn from_keys(keys: &dyn Array, sides: impl Iterator<Item = Side>) -> Result<Vec<Self>> {
        let ids: Vec<Id> = match keys.as_binary_view_opt() {
            Some(keys) => keys
                .iter()
                .flatten()
                .map(|key| Id::Bytes(key.into()))
                .collect(),
            None => {
                let numbers = strict_cast(keys, &ANY_NUMBER)?;
                numbers
                    .as_primitive::<Decimal128Type>()
                    .iter()
                    .flatten()
                    .map(Id::Number)
                    .collect()
            }
        };
        Ok(sides.zip(ids).map(|(side, id)| Self { side, id }).collect())
    }

    /// The reverse of [`Self::from_keys`].
    pub fn to_keys<'a>(
        nodes: impl Iterator<Item = &'a Self>,
        id_type: &IdType,
    ) -> Result<ArrayRef> {
        let mut numbers = Vec::new();
        let mut bytes = Vec::new();
        for node in nodes {
            match &node.id {
                Id::Number(number) => numbers.push(*number),
                Id::Bytes(id) => bytes.push(id),
            }
        }
        Ok(match id_type.key_type() {
            DataType::BinaryView => Arc::new(BinaryViewArray::from_iter_values(bytes)),
            key_type => strict_cast(
                &Decimal128Array::from(numbers).with_data_type(ANY_NUMBER),
                &key_type,
            )?,
        })
    }

    /// Bytes that tell it from any other node, for a digest. Stored tables depend on them.
    pub fn to_bytes(&self) -> Vec<u8> {
        let side = self.side.name().unwrap_or_default();
        match &self.id {
            Id::Number(number) => format!("{side}:{number};").into_bytes(),
            Id::Bytes(id) => [format!("{side}:{}:", id.len()).as_bytes(), id].concat(),
        }
    }
}
