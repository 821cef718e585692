//! What displays and printers take as it is, one module per language.

mod brother;
mod escpos;
mod options;
mod pwg;
mod raw;
mod spool;
#[cfg(test)]
mod tests;
mod tspl;
mod zpl;

pub use options::{DeviceOptions, EscposCommand, RawLayout};
pub(super) use spool::Spool;
use tonepress_core::{Error, Image, Job, Result, Size};

use super::Started;
use super::rows::Rows;
use crate::Format;
use crate::syntax::ByteOrder;

const MM_PER_INCH: f64 = 25.4;

/// Begins a page of `size`, whose first band is `first`, in a [device format](Format::is_for_device).
pub(super) fn start(format: Format, first: &Image, size: Size, options: &DeviceOptions, job: &Job) -> Result<Started> {
    check_width(format, first, size.width(), options, job)?;
    match format {
        Format::Raw => raw::start(first, size, options),
        Format::Escpos => escpos::start(first, size, options),
        Format::Zpl => Ok(zpl::start(first, size.height())),
        Format::Tspl => Ok(tspl::start(first, size, options, job)),
        Format::BrotherQl => brother::start(size, options, job),
        Format::Pwg => Ok(pwg::start(first, size, job)),
        _ => Err(Error::internal("The format is not a device's.")),
    }
}

/// Printers drop what lies beyond their head. That is an error if its width is known, and a warning if it is likely.
fn check_width(format: Format, first: &Image, width: usize, options: &DeviceOptions, job: &Job) -> Result<()> {
    if let Some(limit) = options.device_width {
        if width <= limit as usize {
            return Ok(());
        }
        let detail = format!("The result is {width} dots wide, but the device has {limit}; resize it first.");
        return Err(Error::unsuitable(detail).in_param("device_width"));
    }
    let (usual, device) = match format {
        Format::Escpos => (576.0, "an 80 mm receipt printer"),
        Format::Zpl | Format::Tspl => (label_dpi(first).unwrap_or(LABEL_DPI) * 4.25, "a 4-inch label printer"),
        Format::Pwg => (pwg::dpi(first)[0] * 13.0, "a 13-inch office printer"),
        _ => return Ok(()),
    };
    if width > usual.round() as usize {
        job.warn(format!(
            "The result is {width} dots wide, and {device} would cut it at {usual:.0} or before. Resize it, or give \
             `device_width` if yours is wider."
        ));
    }
    Ok(())
}

/// The resolution of most label printers.
const LABEL_DPI: f64 = 203.0;

/// The image's resolution, if it is one that label printers have.
fn label_dpi(image: &Image) -> Option<f64> {
    let is_a_heads = |dpi: &f64| [LABEL_DPI, 300.0, 600.0].iter().any(|head| (dpi / head - 1.0).abs() < 0.02);
    image.metadata().resolution.map(|resolution| resolution.x()).filter(is_a_heads)
}

/// Rows with 1 for black, padded with 0.
fn black_bits(bilevel: &Image) -> Rows<'_> {
    Rows::new(bilevel.pixels(), ByteOrder::Big).inverted()
}
