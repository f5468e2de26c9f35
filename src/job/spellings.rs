//! How each choice is spelled in a flag, a job file and the summary.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::graph::Count;
use crate::solve::Algorithm;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum IfInfeasible {
    /// Exit with code 3
    #[default]
    Fail,
    /// Publish tables with no rows
    Empty,
    /// Lower each minimum to what the graph has
    Relax,
}

pub trait Spelled {
    fn name(self) -> &'static str;
}

/// Gives a type from another folder its spellings and their help, so that it need not know of flags itself.
macro_rules! spell {
    ($type:ident { $($variant:ident = $name:literal, $help:literal;)* }) => {
        impl Spelled for $type {
            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl ValueEnum for $type {
            fn value_variants<'a>() -> &'a [Self] {
                &[$(Self::$variant),*]
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(match self {
                    $(Self::$variant => PossibleValue::new($name).help($help),)*
                })
            }
        }

        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                match String::deserialize(deserializer)?.as_str() {
                    $($name => Ok(Self::$variant),)*
                    other => Err(de::Error::unknown_variant(other, &[$($name),*])),
                }
            }
        }
    };
}

spell!(Algorithm {
    Refine = "refine", "Near-optimal, with a proved bound";
    ColApprox = "col-approx", "The paper's ColApprox: the fastest";
    Heuristic = "heuristic", "The paper's baseline: peel until a requirement breaks";
    Exact = "exact", "Proves the optimum with an integer program";
    Multilayer = "multilayer", "A group that is dense in several colors at once; see --beta";
});

spell!(Count {
    PairColors = "pair-colors", "One edge for each color that a pair has, or one if it has none";
    Pairs = "pairs", "One edge for each pair";
    Rows = "rows", "One edge for each row";
});
