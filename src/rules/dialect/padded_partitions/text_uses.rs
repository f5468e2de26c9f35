//! Which operands of an expression are used as text.

use arrow::datatypes::FieldRef;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::type_coercion::functions::{UDFCoercionExt, fields_with_udf};
use datafusion::logical_expr::{
    Cast, Expr, ExprSchemable, Operator, TryCast, WindowFunctionDefinition,
};

/// Functions whose result is any one of their arguments.
pub const PICK_ANY: [&str; 4] = ["coalesce", "nvl", "greatest", "least"];

/// These read their first argument as text if they have a second, by the start of their names.
const READ_TEXT: [&str; 5] = [
    "to_date",
    "to_timestamp",
    "strptime",
    "regexp_extract",
    "regexp_substring",
];

pub fn is_text(value: &Expr, schema: &DFSchema) -> bool {
    value
        .get_type(schema)
        .is_ok_and(|data_type| data_type.is_string())
}

/// The positions, among its children, of the operands that an expression turns into text.
pub fn text_operands(expression: &Expr, schema: &DFSchema) -> Vec<usize> {
    use Operator::*;
    match expression {
        Expr::Cast(Cast { field, .. }) | Expr::TryCast(TryCast { field, .. })
            if field.data_type().is_string() =>
        {
            vec![0]
        }
        Expr::Like(_) | Expr::SimilarTo(_) => vec![0, 1],
        Expr::BinaryExpr(binary) => match binary.op {
            StringConcat
                if expression
                    .get_type(schema)
                    .is_ok_and(|data_type| data_type.is_nested()) =>
            {
                Vec::new()
            }
            StringConcat | RegexMatch | RegexIMatch | RegexNotMatch | RegexNotIMatch => vec![0, 1],
            LikeMatch | ILikeMatch | NotLikeMatch | NotILikeMatch => vec![0, 1],
            _ => Vec::new(),
        },
        Expr::Case(case) => {
            let first = usize::from(case.expr.is_some());
            let mut branches = Vec::new();
            for (number, (_, then)) in case.when_then_expr.iter().enumerate() {
                branches.push((first + 2 * number + 1, then));
            }
            if let Some(otherwise) = &case.else_expr {
                branches.push((first + 2 * case.when_then_expr.len(), otherwise));
            }
            if branches.iter().any(|(_, branch)| is_text(branch, schema)) {
                return branches.into_iter().map(|(position, _)| position).collect();
            }
            Vec::new()
        }
        Expr::ScalarFunction(call) if call.name() == "array_to_string" => vec![0],
        Expr::ScalarFunction(call)
            if READ_TEXT.iter().any(|start| call.name().starts_with(start))
                && call.args.len() > 1 =>
        {
            vec![0]
        }
        Expr::ScalarFunction(call) if PICK_ANY.contains(&call.name()) => {
            let has_text = call.args.iter().any(|argument| is_text(argument, schema));
            if has_text {
                (0..call.args.len()).collect()
            } else {
                Vec::new()
            }
        }
        Expr::ScalarFunction(call) => text_arguments(call.func.as_ref(), &call.args, schema),
        Expr::AggregateFunction(call) => {
            text_arguments(call.func.as_ref(), &call.params.args, schema)
        }
        Expr::WindowFunction(call) => match &call.fun {
            WindowFunctionDefinition::AggregateUDF(function) => {
                text_arguments(function.as_ref(), &call.params.args, schema)
            }
            WindowFunctionDefinition::WindowUDF(_) => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// The positions of the arguments that the function's signature casts to text.
fn text_arguments(
    function: &impl UDFCoercionExt,
    arguments: &[Expr],
    schema: &DFSchema,
) -> Vec<usize> {
    let fields: Result<Vec<FieldRef>> = arguments
        .iter()
        .map(|argument| Ok(argument.to_field(schema)?.1))
        .collect();
    let coerced = fields
        .and_then(|fields| fields_with_udf(&fields, function))
        .unwrap_or_default();
    (0..coerced.len())
        .filter(|&position| coerced[position].data_type().is_string())
        .collect()
}

/// The operands to which the rules add the zeros themselves, as in `lpad(month, 2, '0')` or `'0' || month`.
pub fn operands_padded_by_hand(expression: &Expr) -> Vec<usize> {
    match expression {
        Expr::ScalarFunction(ScalarFunction { func, args }) => match (func.name(), &args[..]) {
            ("lpad", [_, _, fill]) if ends_in_lone_zero(fill) => vec![0],
            ("concat", _) => (1..args.len())
                .filter(|&position| ends_in_lone_zero(&args[position - 1]))
                .collect(),
            _ => Vec::new(),
        },
        Expr::BinaryExpr(binary)
            if binary.op == Operator::StringConcat && ends_in_lone_zero(&binary.left) =>
        {
            vec![1]
        }
        _ => Vec::new(),
    }
}

/// True of `'0'`, `'00'` and `year || '-0'`, but not of the century in `'20' || year`.
fn ends_in_lone_zero(value: &Expr) -> bool {
    let text = match value {
        Expr::BinaryExpr(binary) if binary.op == Operator::StringConcat => {
            return ends_in_lone_zero(&binary.right);
        }
        other => other
            .as_literal()
            .and_then(ScalarValue::try_as_str)
            .flatten()
            .unwrap_or_default(),
    };
    text.ends_with('0')
        && !text
            .trim_end_matches('0')
            .ends_with(|last: char| last.is_ascii_digit())
}

pub fn without_cast_to_text(value: &Expr) -> &Expr {
    match value {
        Expr::Cast(Cast { expr, field }) | Expr::TryCast(TryCast { expr, field })
            if field.data_type().is_string() =>
        {
            expr
        }
        other => other,
    }
}
