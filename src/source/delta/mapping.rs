//! Column mapping: files keep a physical name or an id for each column, so that the table can rename and drop them.
//!
//! The footer is given the table's names here, and nothing later needs to know.

use std::sync::Arc;

use delta_kernel::schema::{DataType, StructField, StructType};
use delta_kernel::table_features::ColumnMappingMode;
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::Type;

use crate::source::footer::{Footer, with_other_names};

pub fn rename_columns(
    footer: &mut Footer,
    declared: &StructType,
    mapping: ColumnMappingMode,
) -> Result<()> {
    if mapping == ColumnMappingMode::None {
        return Ok(());
    }
    let stored = footer.metadata.file_metadata().schema().get_fields();
    let has_id = |column: &Arc<Type>| column.get_basic_info().has_id();
    if mapping == ColumnMappingMode::Id && !stored.iter().any(has_id) {
        let problem = "its Delta Lake table finds columns by their ids, and it has none";
        return Err(ParquetError::General(problem.into()));
    }
    let columns = Renamer(mapping).fields(stored, declared)?;
    footer.metadata = with_other_names(&footer.metadata, columns)?;
    footer.fault = Some("its Delta Lake table maps the names of its columns".into());
    Ok(())
}

#[derive(Clone, Copy)]
struct Renamer(ColumnMappingMode);

impl Renamer {
    fn fields(self, stored: &[Arc<Type>], declared: &StructType) -> Result<Vec<Arc<Type>>> {
        let mut renamed = Vec::new();
        for part in stored {
            renamed.push(
                match declared.fields().find(|field| self.is_same(part, field)) {
                    Some(field) => self.part(part, &field.name, &field.data_type)?,
                    // It has been dropped, and another may have its name by now. No writer starts one with this
                    // character.
                    None => rebuilt(part, &format!("\0dropped {}", part.name()), None)?,
                },
            );
        }
        Ok(renamed)
    }

    fn is_same(self, part: &Type, field: &StructField) -> bool {
        let info = part.get_basic_info();
        if self.0 == ColumnMappingMode::Id && info.has_id() {
            return field.column_mapping_id() == Some(info.id().into());
        }
        field.physical_name(self.0).to_lowercase() == part.name().to_lowercase()
    }

    fn part(self, part: &Arc<Type>, name: &str, declared: &DataType) -> Result<Arc<Type>> {
        if part.is_primitive() {
            return rebuilt(part, name, None);
        }
        let children = match (declared, part.get_fields()) {
            (DataType::Struct(fields), stored) => self.fields(stored, fields)?,
            (DataType::Array(array), [repeated]) if is_item_itself(repeated, part.name()) => {
                vec![self.part(repeated, repeated.name(), array.element_type())?]
            }
            (DataType::Array(array), [repeated]) => {
                vec![self.wrapper(repeated, &[array.element_type()])?]
            }
            (DataType::Map(map), [entries]) if entries.is_group() => {
                vec![self.wrapper(entries, &[map.key_type(), map.value_type()])?]
            }
            (_, stored) => stored.to_vec(),
        };
        rebuilt(part, name, Some(children))
    }

    /// The repeated group inside a list or a map, whose children keep their names.
    fn wrapper(self, group: &Arc<Type>, declared: &[&DataType]) -> Result<Arc<Type>> {
        let mut children = group.get_fields().to_vec();
        for (child, data_type) in children.iter_mut().zip(declared) {
            *child = self.part(child, child.name(), data_type)?;
        }
        rebuilt(group, group.name(), Some(children))
    }
}

/// Parquet's rules for lists from before they had three levels.
fn is_item_itself(repeated: &Type, list: &str) -> bool {
    repeated.is_primitive()
        || repeated.get_fields().len() != 1
        || repeated.name() == "array"
        || repeated.name() == format!("{list}_tuple")
}

/// A group keeps its children unless it is given others.
fn rebuilt(part: &Type, name: &str, children: Option<Vec<Arc<Type>>>) -> Result<Arc<Type>> {
    let info = part.get_basic_info();
    let id = info.has_id().then(|| info.id());
    let logical_type = info.logical_type_ref().cloned();
    let rebuilt = match part {
        Type::PrimitiveType {
            physical_type,
            type_length,
            scale,
            precision,
            ..
        } => Type::primitive_type_builder(name, *physical_type)
            .with_length(*type_length)
            .with_scale(*scale)
            .with_precision(*precision)
            .with_logical_type(logical_type)
            .with_converted_type(info.converted_type())
            .with_repetition(info.repetition())
            .with_id(id)
            .build(),
        Type::GroupType { fields, .. } => Type::group_type_builder(name)
            .with_fields(children.unwrap_or_else(|| fields.clone()))
            .with_logical_type(logical_type)
            .with_converted_type(info.converted_type())
            .with_repetition(info.repetition())
            .with_id(id)
            .build(),
    };
    Ok(rebuilt?.into())
}
