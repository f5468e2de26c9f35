//! Errors, sorted by what the caller should do next.

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// A file could not be listed, read or written, whatever it holds: a retry may help.
    #[error("{0}")]
    Storage(String),
    /// Resources, the cluster or the program itself: a retry may help.
    #[error("{0}")]
    Failed(String),
    /// The job, the SQL or the data is wrong.
    #[error("{0}")]
    Invalid(String),
    /// It is proved that no group meets the requirements.
    #[error("{0}")]
    Infeasible(String),
    /// No group was found, but one may exist.
    #[error("{0}")]
    NotFound(String),
    /// An input matches no file, or a guard finds it incomplete: upstream may be late.
    #[error("{0}")]
    NoInput(String),
    /// The memory limit is too small for the query or the nodes.
    #[error("{0}")]
    TooLarge(String),
    #[error("stopped by signal {0}")]
    Interrupted(i32),
}

impl Error {
    pub fn status(&self) -> &'static str {
        match self {
            Self::Storage(_) | Self::Failed(_) | Self::TooLarge(_) => "failed",
            Self::Invalid(_) => "invalid",
            Self::Infeasible(_) => "infeasible",
            Self::NotFound(_) => "not_found",
            Self::NoInput(_) => "no_input",
            Self::Interrupted(_) => "interrupted",
        }
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Storage(_) | Self::Failed(_) | Self::TooLarge(_) => 1,
            Self::Invalid(_) => 2,
            Self::Infeasible(_) | Self::NotFound(_) => 3,
            Self::NoInput(_) => 4,
            Self::Interrupted(signal) => 128 + *signal as u8,
        }
    }

    /// The same error, whose message starts with what it is about.
    pub fn about(mut self, subject: &str) -> Self {
        match &mut self {
            Self::Storage(message)
            | Self::Failed(message)
            | Self::Invalid(message)
            | Self::Infeasible(message)
            | Self::NotFound(message)
            | Self::NoInput(message)
            | Self::TooLarge(message) => *message = format!("{subject}: {message}"),
            Self::Interrupted(_) => {}
        }
        self
    }

    pub fn from_panic(panic: &(dyn std::any::Any + Send)) -> Self {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Self::Failed(format!(
            "internal error (panic): {}",
            text.unwrap_or("no message")
        ))
    }

    /// The nearest `Error` among the causes of a library's error, which carries ours through its own layers.
    pub fn within(error: &Cause) -> Option<&Self> {
        cause_of_type(error)
    }
}

type Cause = dyn std::error::Error + 'static;

/// The error itself, and each one below it.
pub fn causes(error: &Cause) -> impl Iterator<Item = &Cause> {
    std::iter::successors(Some(error), |&error| {
        // The `source` of an I/O error skips the error that it wraps.
        match error.downcast_ref().and_then(std::io::Error::get_ref) {
            Some(wrapped) => Some(wrapped as &Cause),
            None => error.source(),
        }
    })
}

pub fn cause_of_type<T: std::error::Error + 'static>(error: &Cause) -> Option<&T> {
    causes(error).find_map(|cause| cause.downcast_ref())
}

impl From<arrow::error::ArrowError> for Error {
    fn from(error: arrow::error::ArrowError) -> Self {
        Self::within(&error)
            .cloned()
            .unwrap_or_else(|| Self::Invalid(error.to_string()))
    }
}

#[cfg(feature = "stage")]
impl From<parquet::errors::ParquetError> for Error {
    fn from(error: parquet::errors::ParquetError) -> Self {
        Self::within(&error)
            .cloned()
            .unwrap_or_else(|| Self::Failed(error.to_string()))
    }
}

macro_rules! invalid {
    ($($message:tt)*) => { $crate::error::Error::Invalid(format!($($message)*)) };
}
macro_rules! failed {
    ($($message:tt)*) => { $crate::error::Error::Failed(format!($($message)*)) };
}
pub(crate) use {failed, invalid};
