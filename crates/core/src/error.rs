//! The one error type of the processing crates.

use serde::{Deserialize, Serialize};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in the terms a program can act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Text that should be JSON is not.
    InvalidJson,
    /// A parameter's value is missing, malformed or out of range.
    InvalidParameter,
    /// The operation has no parameter of this name.
    UnknownParameter,
    /// The catalog has no operation of this name.
    UnknownOperation,
    /// A step needs a file that was not supplied.
    MissingPart,
    /// A file was supplied that no step uses.
    UnusedPart,
    /// The image is sound, but the operation or the output format can't take it.
    UnsuitableImage,
    /// The file is corrupt or cut off.
    DamagedImage,
    /// The file is not in a format that we read.
    UnsupportedFormat,
    /// We read the format, but not a feature that this file uses.
    UnsupportedFeature,
    /// The input or the result is past the pixel limit.
    TooManyPixels,
    /// The file has too many pages.
    TooManyPages,
    /// The job needs more memory than it could ever be given.
    MemoryLimit,
    /// Other jobs hold what this one needs; a retry may succeed.
    Overloaded,
    /// The deadline passed.
    DeadlineExceeded,
    /// Nobody is waiting for the result any more.
    Canceled,
    /// A bug.
    Internal,
}

impl ErrorKind {
    /// The stable name of this kind, as clients see it in `code`.
    pub fn code(self) -> &'static str {
        match self {
            Self::InvalidJson => "invalid_json",
            Self::InvalidParameter => "invalid_parameter",
            Self::UnknownParameter => "unknown_parameter",
            Self::UnknownOperation => "unknown_operation",
            Self::MissingPart => "missing_part",
            Self::UnusedPart => "unused_part",
            Self::UnsuitableImage => "unsuitable_image",
            Self::DamagedImage => "damaged_image",
            Self::UnsupportedFormat => "unsupported_format",
            Self::UnsupportedFeature => "unsupported_feature",
            Self::TooManyPixels => "too_many_pixels",
            Self::TooManyPages => "too_many_pages",
            Self::MemoryLimit => "memory_limit",
            Self::Overloaded => "overloaded",
            Self::DeadlineExceeded => "deadline_exceeded",
            Self::Canceled => "canceled",
            Self::Internal => "internal_error",
        }
    }
}

/// A failure, with a sentence that a person can act on.
#[derive(Clone, Debug, thiserror::Error, Deserialize, Serialize)]
#[error("{detail}")]
pub struct Error {
    kind: ErrorKind,
    detail: String,
    param: Option<String>,
    step: Option<usize>,
    /// Whether its stage is known. The later stages that it passes through are then not blamed.
    is_placed: bool,
}

impl Error {
    /// `detail` is a whole sentence that gives the actual and the allowed value.
    pub fn new(kind: ErrorKind, detail: impl Into<String>) -> Self {
        Self { kind, detail: detail.into(), param: None, step: None, is_placed: false }
    }

    /// A bad value of the parameter `param`.
    pub fn parameter(param: &str, detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidParameter, detail).in_param(param)
    }

    /// An image that the operation or the output format can't take.
    pub fn unsuitable(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::UnsuitableImage, detail)
    }

    /// A corrupt or cut-off file.
    pub fn damaged(detail: impl Into<String>) -> Self {
        Self::new(ErrorKind::DamagedImage, detail)
    }

    /// A state that our own code should have ruled out.
    pub fn internal(detail: impl ToString) -> Self {
        Self::new(ErrorKind::Internal, detail.to_string())
    }

    pub(crate) fn out_of_memory(bytes: usize) -> Self {
        Self::new(ErrorKind::MemoryLimit, format!("The machine has no room for a buffer of {bytes} bytes."))
    }

    /// Names the parameter or file part at fault.
    #[must_use]
    pub fn in_param(mut self, param: &str) -> Self {
        self.param = Some(param.to_owned());
        self
    }

    /// Names the pipeline step at fault, counted from 1.
    pub(crate) fn in_step(mut self, step: usize) -> Self {
        self.detail = format!("Step {step}: {}", self.detail);
        self.step = Some(step);
        self
    }

    /// Says that the error comes from this step or from no step, unless that has been said.
    pub(crate) fn placed(self, step: Option<usize>) -> Self {
        let error = match step {
            Some(step) if !self.is_placed => self.in_step(step),
            _ => self,
        };
        Self { is_placed: true, ..error }
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The parameter or file part at fault, if there is one.
    pub fn param(&self) -> Option<&str> {
        self.param.as_deref()
    }

    /// The pipeline step at fault, counted from 1.
    pub fn step(&self) -> Option<usize> {
        self.step
    }
}
