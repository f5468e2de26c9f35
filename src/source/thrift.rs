//! Thrift's compact protocol, in which a Parquet footer is written, as a tree that can be edited.
//!
//! The Parquet library reads each field as the type that it expects. This follows the types that are written.

const STOP: u8 = 0;
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
pub const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const MAP: u8 = 11;
pub const STRUCT: u8 = 12;
const UUID: u8 = 13;

/// A footer nests fewer than ten levels deep. The limit keeps a damaged one from overflowing the stack.
const MAX_DEPTH: usize = 32;
/// In a list's header, this length means that the real one follows.
const LONG_LIST: u8 = 15;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Struct(Vec<(i16, Value)>),
    List {
        item_kind: u8,
        items: Vec<Value>,
    },
    /// Anything else, still encoded.
    Other {
        kind: u8,
        bytes: Vec<u8>,
    },
}

impl Value {
    /// The struct at the start of `bytes`, or `None` if there is no whole one.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        Input { rest: bytes }.value(STRUCT, 0)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut output = Vec::new();
        self.write(&mut output);
        output
    }

    pub fn integer(number: i32) -> Self {
        let mut bytes = Vec::new();
        write_varint(zigzag(number), &mut bytes);
        Self::Other { kind: I32, bytes }
    }

    pub fn text(text: &str) -> Self {
        let mut bytes = Vec::new();
        write_varint(text.len() as u64, &mut bytes);
        bytes.extend(text.as_bytes());
        Self::Other {
            kind: BINARY,
            bytes,
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.kind(), I16 | I32 | I64)
    }

    pub fn is_binary(&self) -> bool {
        self.kind() == BINARY
    }

    pub fn field(&self, id: i16) -> Option<&Self> {
        let Self::Struct(fields) = self else {
            return None;
        };
        fields
            .iter()
            .find(|field| field.0 == id)
            .map(|field| &field.1)
    }

    pub fn field_mut(&mut self, id: i16) -> Option<&mut Self> {
        let Self::Struct(fields) = self else {
            return None;
        };
        fields
            .iter_mut()
            .find(|field| field.0 == id)
            .map(|field| &mut field.1)
    }

    /// The items of the list in field `id`, if there is one.
    pub fn items_mut(&mut self, id: i16) -> &mut [Self] {
        match self.field_mut(id) {
            Some(Self::List { items, .. }) => items,
            _ => &mut [],
        }
    }

    pub fn retain_fields(&mut self, keep: impl Fn(i16, &Self) -> bool) {
        if let Self::Struct(fields) = self {
            fields.retain(|(id, value)| keep(*id, value));
        }
    }

    fn kind(&self) -> u8 {
        match self {
            Self::Struct(_) => STRUCT,
            Self::List { .. } => LIST,
            Self::Other { kind, .. } => *kind,
        }
    }

    fn write(&self, output: &mut Vec<u8>) {
        match self {
            Self::Struct(fields) => {
                for (id, value) in fields {
                    // The long form of a field's header, which suits any order of ids.
                    output.push(value.kind());
                    write_varint(zigzag(i32::from(*id)), output);
                    value.write(output);
                }
                output.push(STOP);
            }
            Self::List { item_kind, items } => {
                output.push(LONG_LIST << 4 | item_kind);
                write_varint(items.len() as u64, output);
                for item in items {
                    item.write(output);
                }
            }
            Self::Other { bytes, .. } => output.extend(bytes),
        }
    }
}

fn zigzag(number: i32) -> u64 {
    u64::from(((number << 1) ^ (number >> 31)) as u32)
}

fn write_varint(mut number: u64, output: &mut Vec<u8>) {
    while number >= 0x80 {
        output.push(number as u8 | 0x80);
        number >>= 7;
    }
    output.push(number as u8);
}

struct Input<'a> {
    rest: &'a [u8],
}

impl Input<'_> {
    fn skip(&mut self, bytes: u64) -> Option<()> {
        self.rest = self.rest.get(usize::try_from(bytes).ok()?..)?;
        Some(())
    }

    fn byte(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn varint(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn value(&mut self, kind: u8, depth: usize) -> Option<Value> {
        if depth > MAX_DEPTH {
            return None;
        }
        let start = self.rest;
        match kind {
            STRUCT => return self.fields(depth),
            LIST | SET => return self.list(depth),
            MAP => self.skip_map(depth)?,
            TRUE | FALSE | BYTE => self.skip(1)?,
            I16 | I32 | I64 => _ = self.varint()?,
            DOUBLE => self.skip(8)?,
            UUID => self.skip(16)?,
            BINARY => {
                let length = self.varint()?;
                self.skip(length)?;
            }
            _ => return None,
        }
        Some(Value::Other {
            kind,
            bytes: start[..start.len() - self.rest.len()].to_vec(),
        })
    }

    fn fields(&mut self, depth: usize) -> Option<Value> {
        let mut fields = Vec::new();
        let mut id: i16 = 0;
        loop {
            let header = self.byte()?;
            let kind = header & 0x0f;
            if kind == STOP {
                return Some(Value::Struct(fields));
            }
            id = match header >> 4 {
                0 => {
                    let zigzag = u16::try_from(self.varint()?).ok()?;
                    (zigzag >> 1) as i16 ^ -((zigzag & 1) as i16)
                }
                step => id.checked_add(i16::from(step))?,
            };
            let value = match kind {
                // A boolean field has its value in its header.
                TRUE | FALSE => Value::Other {
                    kind,
                    bytes: Vec::new(),
                },
                _ => self.value(kind, depth + 1)?,
            };
            fields.push((id, value));
        }
    }

    fn list(&mut self, depth: usize) -> Option<Value> {
        let header = self.byte()?;
        let item_kind = header & 0x0f;
        let length = match header >> 4 {
            LONG_LIST => self.varint()?,
            short => u64::from(short),
        };
        let mut items = Vec::new();
        for _ in 0..length {
            items.push(self.value(item_kind, depth + 1)?);
        }
        Some(Value::List { item_kind, items })
    }

    fn skip_map(&mut self, depth: usize) -> Option<()> {
        let length = self.varint()?;
        if length > 0 {
            let kinds = self.byte()?;
            for _ in 0..length {
                self.value(kinds >> 4, depth + 1)?;
                self.value(kinds & 0x0f, depth + 1)?;
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_are_refused_or_survive_a_round_trip() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut decoded = 0;
        for _ in 0..50_000 {
            let bytes: Vec<u8> = (0..random.usize(..40))
                .map(|_| random.u8(..) & random.u8(..))
                .collect();
            if let Some(value) = Value::decode(&bytes) {
                assert_eq!(Value::decode(&value.encode()), Some(value), "{bytes:?}");
                decoded += 1;
            }
        }
        assert!(decoded > 1000);
        assert_eq!(Value::decode(&[0x10 | STRUCT; 100_000]), None);
    }
}
