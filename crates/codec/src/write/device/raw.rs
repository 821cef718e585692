//! A display's frame buffer, without a header.

use tonepress_core::{Bitmap, Color, Error, Image, Indexed, Job, Palette, Pixels, Result, Size};

use super::{DeviceOptions, RawLayout};
use crate::syntax::ByteOrder;
use crate::write::rows::{Rows, bits_for};
use crate::write::strips::{Strip, StripCutter};
use crate::write::{FileBytes, Started, fit};

pub(super) fn start(first: &Image, size: Size, options: &DeviceOptions) -> Result<Started> {
    let invert = options.invert_bits == Some(true);
    match options.layout.unwrap_or(RawLayout::Rows) {
        RawLayout::Rows => Ok(start_rows(invert)),
        RawLayout::Planes => start_planes(first, size, [1, 2].map(|it| invert || options.invert_plane == Some(it))),
        RawLayout::Pages => Ok(start_pages(size, invert)),
    }
}

/// Each pixel's palette code, in the fewest of 1, 2, 4 or 8 bits that hold every code. Bilevel has 0 for black.
fn start_rows(invert: bool) -> Started {
    Started::new(Vec::new(), move |band, file, job| {
        let rows = match band.pixels() {
            Pixels::Indexed(indexed) => {
                check_added_colors(indexed, job)?;
                let codes = indexed.palette().codes();
                let bits = bits_for(codes.iter().copied().fold(0, u8::max).into());
                let flip = if invert { u8::MAX >> (8 - bits) } else { 0 };
                Rows::of_codes(indexed, &codes.iter().map(|code| code ^ flip).collect::<Vec<_>>(), bits)
            }
            _ => bits_of(band, invert),
        };
        rows.append_to(file, job)
    })
}

fn bits_of(bilevel: &Image, invert: bool) -> Rows<'_> {
    let rows = Rows::new(bilevel.pixels(), ByteOrder::Big);
    if invert { rows.inverted() } else { rows }
}

/// A color that a step added to the palette has a code that the device may lack.
fn check_added_colors(indexed: &Indexed, job: &Job) -> Result<()> {
    let palette = indexed.palette();
    for index in palette.added().filter(|&index| indexed.indices().contains(&(index as u8))) {
        let (color, code) = (palette.colors()[index], palette.codes()[index]);
        if color.alpha == 0 {
            continue;
        }
        if palette.is_for_device() {
            let detail = format!(
                "A step added `{color}` to the device's palette, which has no code for it. Use one of the palette's \
                 colors, or put that step before the dither."
            );
            return Err(Error::unsuitable(detail).in_param("format"));
        }
        job.warn(format!("A step added `{color}` to the palette; raw gives it the code {code}."));
    }
    Ok(())
}

/// The second plane waits until the first is complete.
fn start_planes(first: &Image, size: Size, invert: [bool; 2]) -> Result<Started> {
    let bits = match first.pixels() {
        Pixels::Indexed(indexed) => plane_bits(indexed.palette())?,
        _ => [vec![0, 1], vec![0, 0]],
    };
    let [dark, accent] = [0, 1].map(|it| bits[it].iter().map(|bit| bit ^ u8::from(invert[it])).collect::<Vec<_>>());
    let (mut second, mut rows_left) = (FileBytes::default(), size.height());
    Ok(Started::new(Vec::new(), move |band, file, job| {
        if let Pixels::Indexed(indexed) = band.pixels() {
            check_added_colors(indexed, job)?;
            Rows::of_codes(indexed, &dark, 1).append_to(file, job)?;
            Rows::of_codes(indexed, &accent, 1).append_to(&mut second, job)?;
        } else {
            bits_of(band, invert[0]).append_to(file, job)?;
            let blank = Bitmap::build(band.size(), job, |_| Ok(()))?;
            bits_of(&blank.into(), invert[1]).append_to(&mut second, job)?;
        }
        rows_left -= band.size().height();
        if rows_left == 0 {
            file.join(std::mem::take(&mut second));
        }
        Ok(())
    }))
}

/// Each palette entry's bit in the two planes. Of the palette's own colors, the darkest is black and the lightest white.
fn plane_bits(palette: &Palette) -> Result<[Vec<u8>; 2]> {
    let colors = palette.colors();
    let own = &colors[..palette.added().start];
    if own.len() > 3 {
        let count = own.len();
        let detail = format!("`layout=planes` takes black, white and one more color, but the palette has {count}.");
        return Err(Error::unsuitable(detail).in_param("layout"));
    }
    let is_neutral_end = |color: &Color, white: bool| color.is_gray() && (color.red >= 128) == white;
    let brightness = |color: &&Color| color.rgb().iter().map(|&level| u32::from(level)).sum::<u32>();
    let is_end = |color: &Color, white: bool| {
        let end = if white { own.iter().max_by_key(brightness) } else { own.iter().min_by_key(brightness) };
        // With fewer than three colors, one of the ends may be missing.
        end == Some(color) && (own.len() == 3 || is_neutral_end(color, white))
    };
    let is_black = |color: &Color| is_end(color, false);
    let is_accent = |color: &Color| color.alpha > 0 && !is_black(color) && !is_end(color, true);
    if colors.iter().filter(|color| is_accent(color)).count() > 1 && !palette.is_for_device() {
        let detail = "`layout=planes` takes black, white and one more color, but the palette has two more.";
        return Err(Error::unsuitable(detail).in_param("layout"));
    }
    let plane = |bit: &dyn Fn(&Color) -> bool| colors.iter().map(|color| u8::from(bit(color))).collect();
    Ok([plane(&|color| !is_black(color)), plane(&is_accent)])
}

fn start_pages(size: Size, invert: bool) -> Started {
    let mut cutter = None;
    Started::new(Vec::new(), move |band, file, job| {
        let expanded;
        let bilevel = match band.pixels() {
            Pixels::Bilevel(_) => band,
            _ => {
                job.reserve(band.size().area())?;
                expanded = fit::into_bilevel(band.clone(), "`layout=pages`", job)?;
                &expanded
            }
        };
        let rows = bits_of(bilevel, invert);
        let cutter = cutter.get_or_insert_with(|| StripCutter::new(&rows, size.height(), 8, 0));
        file.push_all(&cutter.encode(&rows, job, &|page| Ok(columns(page, size.width())))?, job)
    })
}

/// Up to eight rows as a byte per column, with the top row in the low bit.
fn columns(page: Strip, width: usize) -> Vec<u8> {
    let rows = || page.bytes().chunks_exact(page.stride).enumerate();
    (0..width).map(|x| rows().fold(0, |byte, (y, row)| byte | (row[x / 8] >> (7 - x % 8) & 1) << y)).collect()
}
