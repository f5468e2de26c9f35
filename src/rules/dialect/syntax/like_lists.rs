//! `LIKE` with a list of patterns, which DataFusion lacks.
//!
//! ```text
//! memo ILIKE ANY (ARRAY['%btc%', '%gift%'])      memo ILIKE '%btc%' OR memo ILIKE '%gift%'
//! memo NOT LIKE ALL ('a%', 'b%')                 memo NOT LIKE 'a%' AND memo NOT LIKE 'b%'
//! ```

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr};

use super::calls::{name_of, plain_arguments};

pub fn spell_out(expression: &mut Expr) -> Result<()> {
    let (Expr::Like { any, pattern, .. } | Expr::ILike { any, pattern, .. }) = &*expression else {
        return Ok(());
    };
    let (op, items) = match &**pattern {
        Expr::Function(call) if name_of(call) == "all" => {
            (BinaryOperator::And, plain_arguments(call))
        }
        list if *any => (BinaryOperator::Or, vec![list]),
        _ => return Ok(()),
    };
    let mut tests = Vec::new();
    for item in patterns_in(items)? {
        let mut test = expression.clone();
        if let Expr::Like { any, pattern, .. } | Expr::ILike { any, pattern, .. } = &mut test {
            (*any, **pattern) = (false, item.clone());
        }
        tests.push(test);
    }
    *expression = joined(tests, &op);
    Ok(())
}

fn patterns_in(items: Vec<&Expr>) -> Result<Vec<&Expr>> {
    match items[..] {
        [Expr::Nested(inner)] => patterns_in(vec![inner]),
        [Expr::Tuple(patterns)] => Ok(patterns.iter().collect()),
        [Expr::Array(list)] if !list.elem.is_empty() => Ok(list.elem.iter().collect()),
        [Expr::Value(_)] | [_, _, ..] => Ok(items),
        _ => plan_err!(
            "LIKE ANY and LIKE ALL need their patterns written out, as in LIKE ANY (ARRAY['a%', 'b%']). For patterns \
             in a table, write EXISTS (SELECT 1 FROM patterns WHERE memo LIKE pattern)"
        ),
    }
}

/// A balanced tree, since planning recurses over its depth. There is at least one test.
fn joined(mut tests: Vec<Expr>, op: &BinaryOperator) -> Expr {
    if tests.len() == 1 {
        return Expr::Nested(Box::new(tests.remove(0)));
    }
    let later = tests.split_off(tests.len() / 2);
    Expr::Nested(Box::new(Expr::BinaryOp {
        left: Box::new(joined(tests, op)),
        op: op.clone(),
        right: Box::new(joined(later, op)),
    }))
}
