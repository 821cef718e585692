//! The parameters that choose how a file is read.

use serde::Deserialize;
use utoipa::ToSchema;

/// How to read a file.
#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Returns what a cut-off or corrupt file still holds, the rest filled with `background`, with a warning.
    pub salvage: bool,
}
