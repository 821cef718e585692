//! Windows bitmaps: uncompressed, with the version 5 header only where alpha or a profile needs it.

use tonepress_core::{Color, ColorModel, Image, Job, Pixels, Profile, Result};

use super::fit;
use super::rows::{Rows, bits_for};
use crate::syntax::{ByteOrder, density};

const FILE_HEADER_LEN: usize = 14;
const BASIC_HEADER_LEN: usize = 40;
const V5_HEADER_LEN: usize = 124;
/// The "compression" that says that the header has a mask for each channel.
const BIT_MASKS: usize = 3;

pub(super) fn encode(image: Image, job: &Job) -> Result<Vec<u8>> {
    let mut image = fit::without_palette_alpha(image, job)?;
    if image.layout().alpha && image.layout().model == ColorModel::Gray {
        image = image.into_rgb(job)?;
    }
    let (rows, palette) = rows_and_palette(image.pixels());
    let profile = image.metadata().profile.as_ref();
    let has_alpha = image.layout().alpha;

    let header_len = if has_alpha || profile.is_some() { V5_HEADER_LEN } else { BASIC_HEADER_LEN };
    let stride = rows.stride().next_multiple_of(4);
    let pixels_start = FILE_HEADER_LEN + header_len + 4 * palette.len();
    let pixels_end = pixels_start + stride * rows.height;
    let file_len = pixels_end + profile.map_or(0, |profile| profile.bytes().len());
    fit::check_file_len(file_len, "bmp")?;

    let [x_density, y_density] = image.metadata().resolution.map_or([0, 0], density::per_meter);
    let planes_and_bits = 1 | (rows.bits * rows.channels) << 16;
    let compression = if has_alpha { BIT_MASKS } else { 0 };
    let mut fields = vec![file_len, 0, pixels_start];
    fields.extend([header_len, rows.width, rows.height, planes_and_bits, compression]);
    fields.extend([pixels_end - pixels_start, x_density as usize, y_density as usize]);
    fields.extend([palette.len(), 0]);
    if header_len == V5_HEADER_LEN {
        fields.extend(v5_fields(has_alpha, profile, pixels_end - FILE_HEADER_LEN));
    }
    let mut header = b"BM".to_vec();
    header.extend(fields.into_iter().flat_map(|field| (field as u32).to_le_bytes()));
    header.extend(palette.iter().flat_map(|color| [color.blue, color.green, color.red, 0]));

    let mut file = job.buffer(file_len)?;
    file[..pixels_start].copy_from_slice(&header);
    file[pixels_end..].copy_from_slice(profile.map_or(&[], Profile::bytes));
    job.for_each_row(&mut file[pixels_start..pixels_end], stride, |from_bottom, padded| {
        let (y, row) = (rows.height - 1 - from_bottom, &mut padded[..rows.stride()]);
        rows.fill(y..y + 1, row);
        if rows.channels > 1 {
            row.chunks_exact_mut(rows.channels).for_each(|pixel| pixel.swap(0, 2));
        }
    })?;
    Ok(file)
}

fn rows_and_palette(pixels: &Pixels) -> (Rows<'_>, Vec<Color>) {
    let rows = Rows::new(pixels, ByteOrder::Little);
    match pixels {
        Pixels::Bilevel(_) => (rows, vec![Color::BLACK, Color::WHITE]),
        Pixels::Indexed(indexed) => {
            let colors = indexed.palette().colors();
            // Few readers take two bits.
            let bits = bits_for(colors.len() - 1);
            (Rows::of_indices(indexed, if bits == 2 { 4 } else { bits }), colors.to_vec())
        }
        Pixels::Continuous(_) if rows.channels == 1 => {
            (rows, (0..=u8::MAX).map(|level| Color::opaque([level; 3])).collect())
        }
        Pixels::Continuous(_) => (rows, Vec::new()),
    }
}

/// The channel masks, the color space with its nine end points and three gammas, and the profile's place.
fn v5_fields(has_alpha: bool, profile: Option<&Profile>, profile_offset: usize) -> Vec<usize> {
    const PERCEPTUAL: usize = 4;
    let masks = if has_alpha { [0xff_0000, 0xff00, 0xff, 0xff00_0000] } else { [0; 4] };
    let (space, offset, len) = match profile {
        Some(profile) => (b"MBED", profile_offset, profile.bytes().len()),
        None => (b"sRGB", 0, 0),
    };
    let space = u32::from_be_bytes(*space) as usize;
    [&masks[..], &[space], &[0; 12], &[PERCEPTUAL, offset, len, 0]].concat()
}
