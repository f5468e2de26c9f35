//! Damaged pages, odd footers, and types that Arrow lacks.

use std::sync::Arc;

use arrow::datatypes::{Field, Schema};
use base64::prelude::{BASE64_STANDARD, Engine};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::file::metadata::{FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::properties::EnabledStatistics;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::SchemaDescriptor;

use crate::support::lake::*;
use crate::support::*;

fn three_rows() -> Vec<u8> {
    encode(
        &batch(&[("id", integers([1, 2, 3]))]),
        EnabledStatistics::Chunk,
    )
}

#[track_caller]
fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let at = bytes
        .windows(old.len())
        .position(|window| window == old)
        .expect("the bytes to replace");
    [&bytes[..at], new, &bytes[at + old.len()..]].concat()
}

#[track_caller]
fn with_footer_bytes(file: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let (pages, footer) = split_file(file);
    join_file(pages, &replaced(footer, old, new))
}

/// The file with another Arrow schema in its footer, and perhaps another Parquet schema.
fn with_schemas(file: &[u8], hint: Option<String>, message: Option<&str>) -> Vec<u8> {
    let old = metadata(file);
    let schema = match message {
        Some(message) => Arc::new(SchemaDescriptor::new(
            parse_message_type(message).unwrap().into(),
        )),
        None => old.file_metadata().schema_descr_ptr(),
    };
    let properties = hint.map(|hint| vec![KeyValue::new(ARROW_SCHEMA_META_KEY.into(), hint)]);
    let new = FileMetaData::new(
        1,
        old.file_metadata().num_rows(),
        None,
        properties,
        schema,
        None,
    );
    with_metadata(file, &ParquetMetaData::new(new, old.row_groups().to_vec()))
}

fn fixed_bytes(bytes: &[u8]) -> ArrayRef {
    Arc::new(FixedSizeBinaryArray::try_from_iter([bytes].into_iter()).unwrap())
}

fn crc32(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let mut crc = u32::MAX;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ ((crc & 1) * POLYNOMIAL);
        }
    }
    !crc
}

/// The Rust writer adds no checksums. This adds one to the last page, which must be that of one 64-bit value.
fn with_checksum(file: &[u8]) -> Vec<u8> {
    // A page header starts with the page's type and its two sizes. The checksum comes next, as field 4.
    const BEFORE_CHECKSUM: usize = 6;
    const NEXT_INTEGER: u8 = 0x15;
    const NEXT_STRUCT: u8 = 0x1c;
    let (pages, footer) = split_file(file);
    let (start, length) = metadata(file)
        .row_group(0)
        .columns()
        .last()
        .unwrap()
        .byte_range();
    let (start, end) = (start as usize, (start + length) as usize);
    let data_bytes = usize::from(pages[start + BEFORE_CHECKSUM - 1] / 2);
    let checksum = crc32(&pages[end - data_bytes..end]) as i32;
    let zigzag = ((checksum << 1) ^ (checksum >> 31)) as u32;

    let mut edited = pages[..start + BEFORE_CHECKSUM].to_vec();
    edited.push(NEXT_INTEGER);
    edited.extend([0, 7, 14, 21].map(|shift| (zigzag >> shift) as u8 | 0x80));
    edited.extend([(zigzag >> 28) as u8, NEXT_STRUCT]);
    edited.extend(&pages[start + BEFORE_CHECKSUM + 1..end]);
    let size = (edited.len() - start) as i64;
    with_last_chunks(&join_file(&edited, footer), |chunk| {
        chunk
            .clone()
            .into_builder()
            .set_total_compressed_size(size)
            .build()
            .unwrap()
    })
}

#[test]
fn a_page_that_fails_its_checksum_names_its_file_and_column() {
    let file = with_checksum(&encode(
        &row(1, &[("amount", integers([1_111_111]))]),
        EnabledStatistics::None,
    ));
    assert_eq!(folder_with(&file).values("amount", ""), ["1111111"]);

    let folder = folder_with(replaced(
        &file,
        &1_111_111_i64.to_le_bytes(),
        &1_111_110_i64.to_le_bytes(),
    ));
    folder.write("in/sound.parquet", &file);
    folder
        .select("amount", "")
        .fails(2, &["odd.parquet", "column amount", "checksum"]);
    assert_eq!(folder.values("id", ""), ["1", "1"]);
}

#[test]
fn rows_are_counted_from_the_row_groups() {
    // The file's count of three, followed by the list of one row group.
    let file = with_footer_bytes(&three_rows(), b"\x16\x06\x19\x1c", b"\x16\x00\x19\x1c");
    assert_eq!(metadata(&file).file_metadata().num_rows(), 0);
    assert_eq!(folder_with(file).values("id", ""), ["1", "2", "3"]);
}

#[test]
fn faults_in_optional_parts_of_a_footer_are_passed_over() {
    let file = three_rows();
    let with_bloom_filter = with_last_chunks(&file, |chunk| {
        chunk
            .clone()
            .into_builder()
            .set_bloom_filter_offset(Some(4))
            .set_bloom_filter_length(Some(60))
            .build()
            .unwrap()
    });
    let with_histogram = with_last_chunks(&file, |chunk| {
        chunk
            .clone()
            .into_builder()
            .set_definition_level_histogram(Some(vec![1, 2].into()))
            .build()
            .unwrap()
    });
    let with_short_minimum =
        |file: &[u8]| with_footer_bytes(file, b"\x08\x01\0\0\0\0\0\0\0", b"\x01\x01");
    let faulty = [
        // A histogram of levels as 16-bit numbers.
        with_footer_bytes(&with_histogram, b"\x26\x02\x04", b"\x24\x02\x04"),
        // A list of one struct where a Bloom filter's length belongs, as Dremio wrote.
        with_footer_bytes(&with_bloom_filter, b"\x15\x78", b"\x19\x1c\x15\x02\x00"),
        // A writer's name that is not UTF-8.
        with_footer_bytes(&file, b"parquet-rs", b"parquet\xffrs"),
        // A minimum that is too short for its type, in both the deprecated field and the present one.
        with_short_minimum(&with_short_minimum(&file)),
    ];
    for (number, file) in faulty.into_iter().enumerate() {
        assert!(
            ParquetMetaDataReader::decode_metadata(split_file(&file).1).is_err(),
            "fault {number} is none"
        );
        assert_eq!(folder_with(file).values("id", "WHERE id > 1"), ["2", "3"]);
    }

    let no_dictionary = with_last_chunks(&file, |chunk| {
        chunk
            .clone()
            .into_builder()
            .set_dictionary_page_offset(Some(0))
            .build()
            .unwrap()
    });
    assert_eq!(folder_with(no_dictionary).values("id", ""), ["1", "2", "3"]);
}

#[test]
fn a_footer_that_points_outside_its_file_is_refused() {
    for offset in [-4, 1 << 40] {
        let file = with_last_chunks(&three_rows(), |chunk| {
            chunk
                .clone()
                .into_builder()
                .set_data_page_offset(offset)
                .build()
                .unwrap()
        });
        folder_with(file)
            .select("id", "")
            .fails(2, &["odd.parquet", "outside the file"]);
    }
}

#[test]
fn a_type_that_arrow_lacks_fails_only_the_rules_that_use_it() {
    let wait = cast(integers([90]), DataType::Duration(TimeUnit::Second));
    let file = encode(
        &row(1, &[("x", fixed_bytes(&[0; 16])), ("wait", wait.clone())]),
        EnabledStatistics::Chunk,
    );
    // Polars writes an integer of 128 bits as 16 bytes, and says so in the Arrow schema.
    let fields = [
        ("id", DataType::Int64),
        ("x", DataType::Int16),
        ("wait", wait.data_type().clone()),
    ];
    let hint = Schema::new(
        fields
            .map(|(name, data_type)| Field::new(name, data_type, true))
            .to_vec(),
    );
    let hint = BASE64_STANDARD.decode(encode_arrow_schema(&hint)).unwrap();
    let hint = BASE64_STANDARD.encode(replaced(
        &hint,
        b"\x10\0\0\0\0\0\0\x01",
        b"\x80\0\0\0\0\0\0\x01",
    ));
    let folder = folder_with(with_schemas(&file, Some(hint), None));
    assert_eq!(folder.values("wait", ""), ["PT90S"]);
    for used in ["x", "x > 5", "x IS NULL"] {
        folder
            .select(used, "")
            .fails(2, &["column x of", "odd.parquet"]);
    }
}

#[test]
fn an_annotation_that_cannot_be_read_fails_only_the_rules_that_use_it() {
    let file = encode(
        &batch(&[("x", fixed_bytes(&[0; 16])), ("id", integers([1]))]),
        EnabledStatistics::None,
    );
    let with_x = |x: &str| {
        with_schemas(
            &file,
            None,
            Some(&format!("message m {{ {x} optional int64 id; }}")),
        )
    };
    let uuid = with_x("optional fixed_len_byte_array(16) x (UUID);");
    let odd = [
        with_x("optional fixed_len_byte_array(33) x (DECIMAL(70, 0));"),
        with_x("optional group x (LIST) { required fixed_len_byte_array(16) not_repeated; }"),
        // A UUID of 15 bytes.
        with_footer_bytes(&uuid, b"\x15\x0e\x15\x20", b"\x15\x0e\x15\x1e"),
    ];
    for file in odd {
        let folder = folder_with(file);
        assert_eq!(folder.values("id", ""), ["1"]);
        folder
            .select("x", "")
            .fails(2, &["column x of", "odd.parquet"]);
    }
    let empty_group = with_x("optional group nothing { } optional fixed_len_byte_array(16) x;");
    assert_eq!(folder_with(empty_group).values("id", ""), ["1"]);
}

#[test]
fn an_arrow_schema_that_does_not_fit_is_passed_over() {
    let file = encode(
        &row(1, &[("x", list(integers([7])))]),
        EnabledStatistics::Chunk,
    );
    let stale = |fields: Vec<Field>| encode_arrow_schema(&Schema::new(fields));
    let id = Field::new("id", DataType::Int64, true);
    for hint in [
        "not base64".into(),
        stale(vec![id.clone()]),
        stale(vec![id, Field::new("x", DataType::Utf8, true)]),
    ] {
        assert_eq!(
            folder_with(with_schemas(&file, Some(hint), None)).values("x", ""),
            ["[7]"]
        );
    }
}

#[test]
fn an_interval_keeps_its_months() {
    let term = fixed_bytes(
        [3_u32, 2, 3_000_000_000]
            .map(u32::to_le_bytes)
            .as_flattened(),
    );
    let file = encode(
        &row(
            1,
            &[("term", term.clone()), ("loan", record(&[("term", term)]))],
        ),
        EnabledStatistics::Chunk,
    );
    let term = "optional fixed_len_byte_array(12) term (INTERVAL);";
    let message =
        format!("message m {{ optional int64 id; {term} optional group loan {{ {term} }} }}");
    let folder = folder_with(with_schemas(&file, None, Some(&message)));
    for term in ["term", "loan.term"] {
        assert_eq!(
            folder.values(
                &format!("{term} = INTERVAL '3 months 2 days 3000000 seconds'"),
                ""
            ),
            ["true"]
        );
    }
    assert_eq!(
        folder.values("id", "WHERE term > INTERVAL '2 months'"),
        ["1"]
    );
}
