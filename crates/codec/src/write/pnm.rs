//! The binary Netpbm formats: PBM, PGM and PPM.

use tonepress_core::{ColorModel, Depth, Image, Job, Result};

use super::fit;
use super::rows::Rows;
use crate::syntax::ByteOrder;

pub(super) fn encode_pbm(image: Image, job: &Job) -> Result<Vec<u8>> {
    let bitmap = fit::into_bitmap(image, "The pbm format", job)?;
    let rows = Rows::of_bitmap(&bitmap).inverted();
    rows.after(format!("P4\n{} {}\n", rows.width, rows.height).as_bytes(), job)
}

pub(super) fn encode_pgm(image: Image, job: &Job) -> Result<Vec<u8>> {
    if image.layout().model != ColorModel::Gray {
        job.warn("The image was converted to gray: pgm has no color.");
    }
    encode_samples("P5", image.into_gray(job)?, job)
}

pub(super) fn encode_ppm(image: Image, job: &Job) -> Result<Vec<u8>> {
    encode_samples("P6", image.into_rgb(job)?, job)
}

fn encode_samples(magic: &str, image: Image, job: &Job) -> Result<Vec<u8>> {
    let (raster, _) = image.into_raster(job)?;
    let rows = Rows::of_raster(&raster, ByteOrder::Big);
    let white = if raster.depth() == Depth::U8 { 255 } else { 65_535 };
    rows.after(format!("{magic}\n{} {}\n{white}\n", rows.width, rows.height).as_bytes(), job)
}
