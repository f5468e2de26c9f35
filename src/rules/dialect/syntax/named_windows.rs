//! Each window that has a name is written out where it is used.
//!
//! ```text
//! rank() OVER (w ORDER BY t)        ignored w
//! QUALIFY rank() OVER w = 1         did not find w
//! ```

use std::ops::ControlFlow;

use datafusion::common::plan_err;
use datafusion::error::{DataFusionError, Result};
use datafusion::sql::sqlparser::ast::{
    Expr, Ident, NamedWindowDefinition, NamedWindowExpr, OrderBy, Select, VisitMut, WindowSpec,
    WindowType, visit_expressions_mut,
};

/// The subqueries of the `select` must have had their own windows written out.
pub fn write_out(select: &mut Select, order_by: Option<&mut OrderBy>) -> Result<()> {
    let mut windows: Vec<(Ident, WindowSpec)> = Vec::new();
    for NamedWindowDefinition(name, definition) in std::mem::take(&mut select.named_window) {
        if windows.iter().any(|(other, _)| other.value == name.value) {
            return plan_err!("window {name} is defined twice. Give each a name of its own");
        }
        let window = match definition {
            NamedWindowExpr::NamedWindow(other) => find(&other, &windows)?,
            NamedWindowExpr::WindowSpec(window) => extended(window, &windows)?,
        };
        windows.push((name, window));
    }
    write_out_in(select, &windows)?;
    order_by.map_or(Ok(()), |order_by| write_out_in(order_by, &windows))
}

fn write_out_in(part: &mut impl VisitMut, windows: &[(Ident, WindowSpec)]) -> Result<()> {
    let outcome: ControlFlow<DataFusionError> = visit_expressions_mut(part, |expression| {
        if let Expr::Function(call) = expression
            && let Some(over) = call.over.take()
        {
            let window = match over {
                WindowType::NamedWindow(name) => find(&name, windows),
                WindowType::WindowSpec(window) => extended(window, windows),
            };
            call.over = Some(WindowType::WindowSpec(
                window.map_or_else(ControlFlow::Break, ControlFlow::Continue)?,
            ));
        }
        ControlFlow::Continue(())
    });
    outcome.break_value().map_or(Ok(()), Err)
}

fn find(name: &Ident, windows: &[(Ident, WindowSpec)]) -> Result<WindowSpec> {
    match windows.iter().find(|(own, _)| own.value == name.value) {
        Some((_, window)) => Ok(window.clone()),
        None => plan_err!(
            "there is no window {name}. Define it first, as in WINDOW {name} AS (PARTITION BY payer)"
        ),
    }
}

/// The `window`, with the parts of the window that it names.
fn extended(mut window: WindowSpec, windows: &[(Ident, WindowSpec)]) -> Result<WindowSpec> {
    let Some(name) = window.window_name.take() else {
        return Ok(window);
    };
    let base = find(&name, windows)?;
    let reorders = !window.order_by.is_empty() && !base.order_by.is_empty();
    let reframes = window.window_frame.is_some() && base.window_frame.is_some();
    if !window.partition_by.is_empty() || reorders || reframes {
        return plan_err!(
            "a window that extends {name} can only add an ORDER BY or a frame that {name} lacks. Write it out in full"
        );
    }
    Ok(WindowSpec {
        window_name: None,
        partition_by: base.partition_by,
        order_by: [base.order_by, window.order_by].concat(),
        window_frame: window.window_frame.or(base.window_frame),
    })
}
