//! Operators bind as they do in PostgreSQL and DuckDB.
//!
//! ```text
//! a IS DISTINCT FROM b AND c     was a IS DISTINCT FROM (b AND c)
//! 'no. ' || n + 1                was ('no. ' || n) + 1
//! 2 * x ^ 3                      was a bitwise XOR, and is twice a power
//! ```
//!
//! Upstream: apache/datafusion#22252, #23692.

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, UnaryOperator};

use super::template::fill;

/// From the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Other,
    Sum,
    Product,
    Power,
}

fn binding(op: &BinaryOperator) -> Option<Binding> {
    use BinaryOperator::*;
    match op {
        StringConcat | BitwiseAnd | BitwiseOr | PGBitwiseShiftLeft | PGBitwiseShiftRight => {
            Some(Binding::Other)
        }
        Plus | Minus => Some(Binding::Sum),
        Multiply | Divide | Modulo => Some(Binding::Product),
        BitwiseXor => Some(Binding::Power),
        _ => None,
    }
}

/// Regroups the operators at the top of `expression`, as far down as the next brackets.
pub fn regroup(expression: &mut Expr) -> Result<()> {
    regroup_logic(expression);
    if !needs_regrouping(expression) {
        return Ok(());
    }
    let mut operands = Vec::new();
    let mut operators = Vec::new();
    flatten(expression.clone(), &mut operands, &mut operators);
    for level in [
        Binding::Power,
        Binding::Product,
        Binding::Sum,
        Binding::Other,
    ] {
        let mut at = 0;
        while at < operators.len() {
            if binding(&operators[at]) != Some(level) {
                at += 1;
                continue;
            }
            let right = operands.remove(at + 1);
            let left = operands.remove(at);
            operands.insert(at, combine(left, operators.remove(at), right)?);
        }
    }
    *expression = operands.remove(0);
    Ok(())
}

/// The parser gets sums and products right, and any run of one other operator.
fn needs_regrouping(expression: &Expr) -> bool {
    let Expr::BinaryOp { left, op, right } = expression else {
        return false;
    };
    let Some(own) = binding(op) else { return false };
    let clashes = |side: &Expr| match side {
        Expr::BinaryOp { op: inner, .. } => {
            binding(inner).is_some_and(|other| inner != op && own.min(other) == Binding::Other)
                || needs_regrouping(side)
        }
        _ => false,
    };
    own == Binding::Power || clashes(left) || clashes(right)
}

fn flatten(expression: Expr, operands: &mut Vec<Expr>, operators: &mut Vec<BinaryOperator>) {
    match expression {
        Expr::BinaryOp { left, op, right } if binding(&op).is_some() => {
            flatten(*left, operands, operators);
            operators.push(op);
            flatten(*right, operands, operators);
        }
        operand => operands.push(operand),
    }
}

fn combine(left: Expr, op: BinaryOperator, right: Expr) -> Result<Expr> {
    if op == BinaryOperator::BitwiseXor {
        return fill(
            "power(base, exponent)",
            &[("base", &left), ("exponent", &right)],
        );
    }
    Ok(Expr::Nested(Box::new(Expr::BinaryOp {
        left: Box::new(left),
        op,
        right: Box::new(right),
    })))
}

/// The parser takes all that follows `IS DISTINCT FROM` for its right side, `AND` and `OR` too. This reads such a
/// condition back into its words, and groups them again.
fn regroup_logic(expression: &mut Expr) {
    if !has_swallowed_logic(expression) {
        return;
    }
    let mut words = Vec::new();
    flatten_logic(expression.clone(), &mut words);
    let mut alternatives = Vec::new();
    let mut conditions = Vec::new();
    let mut negations = 0;
    for word in words {
        match word {
            Word::Not => negations += 1,
            Word::And => {}
            Word::Or => {
                alternatives.extend(joined(std::mem::take(&mut conditions), BinaryOperator::And))
            }
            Word::Condition(mut condition) => {
                for _ in 0..std::mem::take(&mut negations) {
                    *condition = Expr::UnaryOp {
                        op: UnaryOperator::Not,
                        expr: condition.clone(),
                    };
                }
                conditions.push(*condition);
            }
        }
    }
    alternatives.extend(joined(conditions, BinaryOperator::And));
    if let Some(regrouped) = joined(alternatives, BinaryOperator::Or) {
        *expression = regrouped;
    }
}

enum Word {
    Not,
    And,
    Or,
    Condition(Box<Expr>),
}

fn is_logic(expression: &Expr) -> bool {
    matches!(
        expression,
        Expr::BinaryOp {
            op: BinaryOperator::And | BinaryOperator::Or,
            ..
        }
    )
}

/// Such a test reaches to the end, so it can only be at the right edge.
fn has_swallowed_logic(expression: &Expr) -> bool {
    match expression {
        Expr::IsDistinctFrom(_, right) | Expr::IsNotDistinctFrom(_, right) => {
            is_logic(right) || has_swallowed_logic(right)
        }
        Expr::BinaryOp { right, .. } if is_logic(expression) => has_swallowed_logic(right),
        Expr::UnaryOp {
            op: UnaryOperator::Not,
            expr,
        } => has_swallowed_logic(expr),
        _ => false,
    }
}

fn flatten_logic(expression: Expr, words: &mut Vec<Word>) {
    let is_distinct = matches!(expression, Expr::IsDistinctFrom(..));
    match expression {
        Expr::BinaryOp {
            left,
            op: op @ (BinaryOperator::And | BinaryOperator::Or),
            right,
        } => {
            flatten_logic(*left, words);
            words.push(if op == BinaryOperator::And {
                Word::And
            } else {
                Word::Or
            });
            flatten_logic(*right, words);
        }
        Expr::UnaryOp {
            op: UnaryOperator::Not,
            expr,
        } => {
            words.push(Word::Not);
            flatten_logic(*expr, words);
        }
        Expr::IsDistinctFrom(left, right) | Expr::IsNotDistinctFrom(left, right) => {
            // Only the first condition on the right belongs to the test.
            let start = words.len();
            flatten_logic(*right, words);
            let negations = words[start..]
                .iter()
                .take_while(|word| matches!(word, Word::Not))
                .count();
            words.drain(start..start + negations);
            if let Some(Word::Condition(first)) = words.get_mut(start) {
                for _ in 0..negations {
                    **first = Expr::UnaryOp {
                        op: UnaryOperator::Not,
                        expr: first.clone(),
                    };
                }
                let test = if is_distinct {
                    Expr::IsDistinctFrom
                } else {
                    Expr::IsNotDistinctFrom
                };
                **first = test(left, first.clone());
            }
        }
        condition => words.push(Word::Condition(Box::new(condition))),
    }
}

/// `None` if there are no `parts`.
pub fn joined(parts: Vec<Expr>, op: BinaryOperator) -> Option<Expr> {
    parts.into_iter().reduce(|left, right| Expr::BinaryOp {
        left: Box::new(left),
        op: op.clone(),
        right: Box::new(right),
    })
}
