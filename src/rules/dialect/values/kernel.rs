//! Functions of our own, for the corrections that DataFusion's functions cannot express.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

/// How the name of a function that reads text, and fails on bad text, starts.
pub const CAST_OF_TEXT: &str = "CAST of text";

type Body = dyn Fn(&[ArrayRef]) -> Result<ArrayRef> + Send + Sync;

/// Calls `body` on the `arguments`, which reach it as arrays of one length, in the types that they have here.
///
/// Two calls with the same `name` and return type count as the same function, so the name must hold everything
/// that `body` captures. A cluster's refusal quotes it.
pub fn call(
    name: impl Into<String>,
    arguments: Vec<Expr>,
    returns: DataType,
    body: impl Fn(&[ArrayRef]) -> Result<ArrayRef> + Send + Sync + 'static,
) -> Expr {
    let signature = Signature::any(arguments.len(), Volatility::Immutable);
    ScalarUDF::new_from_impl(Kernel {
        name: name.into(),
        signature,
        returns,
        body: Arc::new(body),
    })
    .call(arguments)
}

struct Kernel {
    name: String,
    signature: Signature,
    returns: DataType,
    body: Arc<Body>,
}

impl ScalarUDFImpl for Kernel {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.returns.clone())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let mut arrays = Vec::new();
        for argument in call.args {
            arrays.push(argument.into_array(call.number_rows)?);
        }
        Ok(ColumnarValue::Array((self.body)(&arrays)?))
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.returns == other.returns
    }
}

impl Eq for Kernel {}

impl Hash for Kernel {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}
