//! What a schema can't say about a matrix.

use crate::{Error, Result};

/// The width and height of the matrix in the parameter `name`. Fails if its rows differ in length.
pub(crate) fn matrix_size<T>(name: &str, rows: &[Vec<T>]) -> Result<(usize, usize)> {
    let width = rows.first().map_or(0, Vec::len);
    let Some(y) = rows.iter().position(|row| row.len() != width) else {
        return Ok((width, rows.len()));
    };
    let detail =
        format!("`{name}[{y}]` has a length of {}, but each row must have the first row's {width}.", rows[y].len());
    Err(Error::parameter(name, detail))
}
