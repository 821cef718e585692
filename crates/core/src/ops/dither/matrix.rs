//! Matrices as parameters.

use crate::params::matrix_size;
use crate::{Error, Result};

/// The width of the matrix in the parameter `name`. Fails if its rows differ in length or it holds only zeros.
pub(super) fn checked_width(name: &str, rows: &[Vec<f64>]) -> Result<usize> {
    let (width, _) = matrix_size(name, rows)?;
    if rows.iter().flatten().all(|&number| number == 0.0) {
        let detail = format!("`{name}` is all zeros; at least one number must be something else.");
        return Err(Error::parameter(name, detail));
    }
    Ok(width)
}

/// The numbers of the index matrix in the parameter `name`, row after row.
pub(super) fn checked_ranks(name: &str, rows: &[Vec<f64>]) -> Result<Vec<u32>> {
    let numbers = rows.concat();
    let cells = numbers.len();
    let rank = |&number: &f64| {
        if number.fract() == 0.0 && number < cells as f64 {
            return Ok(number as u32);
        }
        let detail = format!(
            "`{name}` has {cells} cells, so its indices are whole numbers from 0 to {}, not {number}.",
            cells - 1
        );
        Err(Error::parameter(name, detail))
    };
    numbers.iter().map(rank).collect()
}

/// Declares a matrix parameter with limits on its rows, its columns and its numbers.
macro_rules! matrix_parameter {
    ($(#[$doc:meta])* $type:ident, rows: $rows:expr, columns: $columns:expr, numbers: $least:expr, $most:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, serde::Deserialize, serde::Serialize)]
        struct $type(Vec<Vec<f64>>);

        crate::params::json_schema!($type, {
            "type": "array", "minItems": 1, "maxItems": $rows,
            "items": {
                "type": "array", "minItems": 1, "maxItems": $columns,
                "items": {"type": "number", "minimum": $least, "maximum": $most},
            },
        });
    };
}
pub(super) use matrix_parameter;
