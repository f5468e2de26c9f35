//! Any TOML value that has one obvious spelling as text.

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Scalar(pub String);

impl From<String> for Scalar {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl TryFrom<toml::Value> for Scalar {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        match value {
            toml::Value::String(text) => Ok(Self(text)),
            toml::Value::Datetime(moment) => Ok(Self(moment.to_string())),
            toml::Value::Array(_) | toml::Value::Table(_) => {
                Err("expected one value. A name that holds a dot needs quotes")
            }
            other => Ok(Self(other.to_string())),
        }
    }
}
