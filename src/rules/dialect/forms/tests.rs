use datafusion::execution::SessionStateBuilder;

use super::table::{Status, TABLE};
use crate::rules::dialect::syntax::calls;

#[test]
fn every_function_of_datafusion_is_placed() {
    let session = SessionStateBuilder::new().with_default_features().build();
    let scalars = session
        .scalar_functions()
        .values()
        .map(|own| own.name().to_owned());
    let higher = session
        .higher_order_functions()
        .values()
        .map(|own| own.name().to_owned());
    let aggregates = session
        .aggregate_functions()
        .values()
        .map(|own| own.name().to_owned());
    let windows = session
        .window_functions()
        .values()
        .map(|own| format!("{} OVER", own.name()));
    let tables = session
        .table_functions()
        .keys()
        .map(|name| format!("FROM {name}"));
    let is_placed = |name: &String| {
        let rewritten = format!("the function {name}");
        let mut placed = TABLE.entries.iter().flat_map(|entry| &entry.names);
        placed.any(|own| own == name || *own == rewritten)
    };
    let functions = scalars
        .chain(higher)
        .chain(aggregates)
        .chain(windows)
        .chain(tables);
    let unplaced: Vec<String> = functions.filter(|name| !is_placed(name)).collect();
    assert_eq!(unplaced, [""; 0], "give each a line in table.txt");
}

#[test]
fn a_refusal_says_what_to_write_and_hides_no_function() {
    let session = SessionStateBuilder::new().with_default_features().build();
    for entry in &TABLE.entries {
        let needs_advice = matches!(entry.status, Status::Refused | Status::Differs);
        assert!(
            !needs_advice || !entry.advice.is_empty(),
            "line {}",
            entry.line
        );
        let refused = entry
            .names
            .iter()
            .filter(|_| entry.status == Status::Refused);
        for function in refused.filter_map(|name| name.strip_prefix("the function ")) {
            let exists = session.scalar_functions().contains_key(function)
                || session.aggregate_functions().contains_key(function)
                || calls::is_aggregate(function).is_some();
            assert!(!exists, "line {} never applies to {function}", entry.line);
        }
    }
}
