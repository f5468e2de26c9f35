use std::sync::Arc;

use arrow::buffer::OffsetBuffer;
use arrow::datatypes::Field;

use super::*;

/// Three structs with a required field, of which the second is NULL.
fn parties() -> ArrayRef {
    let account = Field::new("Account", DataType::Int64, false);
    Arc::new(StructArray::new(
        vec![account].into(),
        vec![integers([7, 6, 5])],
        Some(vec![true, false, true].into()),
    ))
}

#[test]
fn a_field_of_a_null_struct_is_null() {
    let item = Arc::new(Field::new("item", parties().data_type().clone(), true));
    let items = ListArray::new(item, OffsetBuffer::from_lengths([1, 2, 0]), parties(), None);
    let folder = input(&[("payer", parties()), ("items", Arc::new(items))]);
    let cases = [
        "payer.account => 7 | NULL | 5",
        "(payer).account IS NULL => false | true | false",
        "items[1].account => 7 | NULL | NULL",
        "items[2].Account => NULL | 5 | NULL",
    ];
    assert_values(&folder, "", &cases);
    let queries = [
        "SELECT id FROM edges WHERE payer.account = 5 => 3",
        "SELECT party['Account'] FROM (SELECT unnest(items) AS party FROM edges) => 5 | 7 | NULL",
    ];
    assert_rows(&folder, "", &queries);
}

#[test]
fn any_of_a_list_minds_nulls() {
    let folder = input(&[("n", column("Int64", "1 | 2 | NULL"))]);
    let cases = [
        "n = ANY([1, NULL]) => true | NULL | NULL",
        "n > ANY([1, 5]) => false | true | NULL",
        "array_has_any([1], CASE WHEN n = 1 THEN [1] END) => true | NULL | NULL",
    ];
    assert_values(&folder, "", &cases);
}

#[test]
fn a_key_is_not_unique_after_unnest() {
    let folder = input(&[("k", integers([1, 1])), ("tag", texts(["x", "y"]))]);
    let unnested = "SELECT k, unnest(array_agg(tag)) AS tag FROM edges GROUP BY k";
    let cases = [
        format!("SELECT count(*) FROM ({unnested}) GROUP BY k, tag => 1 | 1"),
        format!("SELECT count(*) FROM ({unnested}) GROUP BY k => 2"),
        format!("SELECT DISTINCT k FROM ({unnested}) => 1"),
    ];
    assert_rows(&folder, "", &cases.each_ref().map(String::as_str));
}
