//! Receipt printers: commands that print a picture and nothing else, so that it can be part of a longer receipt.

use tonepress_core::{Error, Image, Result, Size};

use super::{DeviceOptions, EscposCommand, black_bits};
use crate::write::Started;
use crate::write::strips::{Strip, StripCutter};

/// The receive buffer of the smallest receipt printers.
const BUFFER_LEN: usize = 4096;
/// Some of them ignore the high byte of a band's height.
const USUAL_BAND_HEIGHT: usize = 255;
/// `GS ( L` function 112: one tone, at full size, in the first color.
const STORE_GRAPHICS: &[u8] = b"0p0\x01\x011";
/// `GS ( L` function 50.
const PRINT_GRAPHICS: &[u8] = b"\x1d(L\x02\x0002";
/// The bytes that the length of `GS ( L` counts besides the rows.
const GRAPHICS_FIELDS_LEN: usize = STORE_GRAPHICS.len() + 4;

pub(super) fn start(first: &Image, size: Size, options: &DeviceOptions) -> Result<Started> {
    let (rows, is_graphics) = (black_bits(first), options.escpos_command == Some(EscposCommand::Graphics));
    let header_len = if is_graphics { 5 + GRAPHICS_FIELDS_LEN } else { 8 };
    let fitting = ((BUFFER_LEN - header_len) / rows.stride()).clamp(1, USUAL_BAND_HEIGHT);
    let band_height = options.band_height.map_or(fitting, usize::from);
    if is_graphics {
        check_graphics(size.width(), band_height.min(size.height()))?;
    }
    let mut cutter = StripCutter::new(&rows, size.height(), band_height, 0);
    Ok(Started::new(Vec::new(), move |band, file, job| {
        let command = |strip: Strip| Ok(if is_graphics { graphics(strip, size.width()) } else { raster(strip) });
        file.push_all(&cutter.encode(&black_bits(band), job, &command)?, job)
    }))
}

/// `GS ( L` counts its dots and its bytes in 16 bits.
fn check_graphics(width: usize, band_height: usize) -> Result<()> {
    let most = usize::from(u16::MAX);
    if width > most {
        let detail = format!("The result is {width} dots wide, but `GS ( L` holds at most {most}.");
        return Err(Error::unsuitable(detail).in_param("escpos_command"));
    }
    let most_rows = (most - GRAPHICS_FIELDS_LEN) / width.div_ceil(8);
    if band_height > most_rows {
        let detail = format!("One `GS ( L` holds at most {most_rows} rows of {width} dots; lower `band_height`.");
        return Err(Error::unsuitable(detail).in_param("band_height"));
    }
    Ok(())
}

fn word(number: usize) -> [u8; 2] {
    (number as u16).to_le_bytes()
}

fn raster(strip: Strip) -> Vec<u8> {
    [b"\x1dv0\0", &word(strip.stride)[..], &word(strip.height()), strip.bytes()].concat()
}

fn graphics(strip: Strip, width: usize) -> Vec<u8> {
    let len = word(GRAPHICS_FIELDS_LEN + strip.bytes().len());
    [b"\x1d(L", &len[..], STORE_GRAPHICS, &word(width), &word(strip.height()), strip.bytes(), PRINT_GRAPHICS].concat()
}
