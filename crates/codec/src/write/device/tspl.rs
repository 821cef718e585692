//! Labels for TSC printers and the many that copy them.

use tonepress_core::{Image, Job, Size};

use super::{DeviceOptions, LABEL_DPI, MM_PER_INCH, black_bits, label_dpi};
use crate::write::Started;

const DEFAULT_GAP_MM: f64 = 3.0;

/// A label of the image's size with one `BITMAP`, in which 0 is black and rows are padded with 1.
pub(super) fn start(first: &Image, size: Size, options: &DeviceOptions, job: &Job) -> Started {
    let dpi = label_dpi(first).unwrap_or_else(|| {
        job.warn("The label's size is for a 203 dpi printer, since the image isn't at 203, 300 or 600 dpi.");
        LABEL_DPI
    });
    // Rounded up to a tenth, so that the label holds every dot.
    let millimeters = |dots: usize| (dots as f64 / dpi * MM_PER_INCH * 10.0 - 1e-3).ceil() / 10.0;
    let (width, height) = (millimeters(size.width()), millimeters(size.height()));
    let (gap, stride, mut rows_left) =
        (options.gap_mm.unwrap_or(DEFAULT_GAP_MM).abs(), size.width().div_ceil(8), size.height());
    let header =
        format!("SIZE {width} mm,{height} mm\r\nGAP {gap} mm,0 mm\r\nCLS\r\nBITMAP 0,0,{stride},{rows_left},0,");
    Started::new(header.into_bytes(), move |band, file, job| {
        let mut rows = black_bits(band).after(&[], job)?;
        rows.iter_mut().for_each(|byte| *byte = !*byte);
        file.push(&rows, job)?;
        rows_left -= band.size().height();
        if rows_left == 0 { file.push(b"\r\nPRINT 1,1\r\n", job) } else { Ok(()) }
    })
}
