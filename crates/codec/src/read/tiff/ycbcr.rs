//! YCbCr pages (TIFF 6.0, section 21), which may be subsampled and may have ranges and weights of their own.

use tonepress_core::{Job, Raster, Result, Sample};

use super::chunks::Chunks;
use super::compression::{JPEG, OLD_JPEG};
use super::fields::{Fields, Photometric};
use super::reading::Reading;
use super::{NAME, samples};
use crate::read::directory::Directory;
use crate::read::unsupported;
use crate::syntax::tiff_tag as tag;

const BT601_WEIGHTS: [f32; 3] = [0.299, 0.587, 0.114];
const FULL_RANGES: [f32; 6] = [0.0, 255.0, 128.0, 255.0, 128.0, 255.0];

/// How the samples relate to RGB.
pub(super) struct Encoding {
    /// The shares of red, green and blue in luma.
    weights: [f32; 3],
    /// For each component, the codes of zero and of its highest value.
    ranges: [f32; 6],
    is_jpeg: bool,
    /// Whether it is full-range BT.601.
    pub is_jfif: bool,
    /// Whether the samples are kept. Our YCbCr is full-range BT.601 of sRGB, so any other becomes RGB.
    pub stays_ycbcr: bool,
}

impl Encoding {
    pub fn new(directory: &Directory) -> Self {
        let weights = reals(directory, tag::YCBCR_COEFFICIENTS, BT601_WEIGHTS);
        let ranges = reals(directory, tag::REFERENCE_BLACK_WHITE, FULL_RANGES);
        // Deeper samples state the same full range in their own units.
        let level = if ranges[1] == 65535.0 || ranges[1] == 1.0 { ranges[1] / 255.0 } else { 1.0 };
        let is_full_range = ranges.iter().zip(FULL_RANGES).all(|(end, full)| (end / level - full).abs() < 0.51);
        let is_jpeg = matches!(directory.integer(tag::COMPRESSION), Some(JPEG | OLD_JPEG));
        let is_bt601 = weights.iter().zip(BT601_WEIGHTS).all(|(weight, usual)| (weight - usual).abs() < 0.001);
        let has_profile = directory.field(tag::ICC_PROFILE).is_some();
        let is_jfif = is_bt601 && is_full_range;
        Self { weights, ranges, is_jpeg, is_jfif, stays_ycbcr: is_jfif && !is_jpeg && !has_profile }
    }

    pub fn convert_to_rgb(&self, pixel: &mut [u8]) {
        let [luma, cb, cr] = [(0, 255.0), (1, 127.0), (2, 127.0)].map(|(component, span)| {
            let [zero, highest] = [self.ranges[2 * component], self.ranges[2 * component + 1]];
            (f32::from(pixel[component]) - zero) * span / (highest - zero)
        });
        let [of_red, of_green, of_blue] = self.weights;
        let (red, blue) = (luma + cr * (2.0 - 2.0 * of_red), luma + cb * (2.0 - 2.0 * of_blue));
        let green = (luma - of_red * red - of_blue * blue) / of_green;
        pixel[..3].copy_from_slice(&[red, green, blue].map(u8::from_f32));
    }
}

fn reals<const N: usize>(directory: &Directory, tag: u16, defaults: [f32; N]) -> [f32; N] {
    let field = directory.field(tag);
    std::array::from_fn(|index| field.and_then(|field| field.real(index)).map_or(defaults[index], |real| real as f32))
}

/// Whether the samples can be read as they are, which is all that we do beyond 8 bits.
pub(super) fn is_plain(fields: &Fields) -> bool {
    Encoding::new(&fields.directory).stays_ycbcr
        && reals(&fields.directory, tag::YCBCR_SUBSAMPLING, [2.0; 2]) == [1.0; 2]
}

/// Whether the page is stored in units of several pixels. JPEG does its own subsampling.
pub(super) fn is_subsampled(fields: &Fields) -> bool {
    fields.photometric == Photometric::YCbCr
        && !Encoding::new(&fields.directory).is_jpeg
        && reals(&fields.directory, tag::YCBCR_SUBSAMPLING, [2.0; 2]) != [1.0; 2]
}

pub(super) fn decode(fields: &Fields, reading: &Reading, job: &Job) -> Result<Raster<u8>> {
    let encoding = Encoding::new(&fields.directory);
    if encoding.is_jpeg {
        // The JPEG decoder enlarges and converts.
        return samples::raster(fields, reading, job);
    }
    let mut raster = match reals(&fields.directory, tag::YCBCR_SUBSAMPLING, [2.0; 2]).map(|factor| factor as usize) {
        [1, 1] => samples::raster(fields, reading, job)?,
        unit @ [1 | 2 | 4, 1 | 2 | 4] if (fields.is_planar, fields.samples_per_pixel, fields.bits) == (false, 3, 8) => {
            read_subsampled(fields, unit, reading, job)?
        }
        [across, down] => {
            return Err(unsupported(NAME, format!("{across}x{down} YCbCr subsampling with this layout of samples")));
        }
    };
    if !encoding.stays_ycbcr {
        samples::change_pixels(&mut raster, job, |pixel| encoding.convert_to_rgb(pixel))?;
    }
    Ok(raster)
}

/// Each unit has the luma of its pixels, row after row, and then one Cb and one Cr for all of them.
fn read_subsampled(fields: &Fields, [across, down]: [usize; 2], reading: &Reading, job: &Job) -> Result<Raster<u8>> {
    let unit_len = across * down + 2;
    let chunks = Chunks::of_units(fields, 0, [across, down], unit_len, reading)?;
    let mut raster = Raster::blank(reading.size, fields.layout(), job)?;
    let units = chunks.read(job)?;
    job.for_each_row(raster.samples_mut(), 3 * reading.size.width(), |y, row| {
        let units = units[y / down * chunks.stride()..].chunks_exact(unit_len);
        for (pixels, unit) in row.as_chunks_mut().0.chunks_mut(across).zip(units) {
            for (pixel, &luma) in pixels.iter_mut().zip(&unit[y % down * across..]) {
                *pixel = [luma, unit[unit_len - 2], unit[unit_len - 1]];
            }
        }
    })?;
    Ok(raster)
}
