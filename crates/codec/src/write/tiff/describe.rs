//! The fields that say what a page's samples are.

use tonepress_core::{AnyRaster, ColorModel, Depth, Metadata, Pixels, Size, White};

use super::directory::Directory;
use crate::syntax::{ByteOrder, tiff_tag as tag};
use crate::write::rows::Rows;

pub(super) fn samples(pixels: &Pixels, size: Size, directory: &mut Directory) {
    let rows = Rows::new(pixels, ByteOrder::Little);
    directory.longs(tag::WIDTH, &[size.width()]);
    directory.longs(tag::HEIGHT, &[size.height()]);
    directory.shorts(tag::SAMPLES_PER_PIXEL, &[rows.channels as u16]);
    directory.shorts(tag::BITS_PER_SAMPLE, &vec![rows.bits as u16; rows.channels]);
    directory.shorts(tag::PLANAR_CONFIGURATION, &[1]);
    if let Pixels::Continuous(raster) = pixels {
        const FLOAT: u16 = 3;
        const STRAIGHT_ALPHA: u16 = 2;
        if raster.depth() == Depth::F32 {
            directory.shorts(tag::SAMPLE_FORMAT, &vec![FLOAT; rows.channels]);
        }
        if raster.layout().alpha {
            directory.shorts(tag::EXTRA_SAMPLES, &[STRAIGHT_ALPHA]);
        }
    }
}

enum Photometric {
    WhiteIsZero = 0,
    BlackIsZero = 1,
    Rgb = 2,
    Palette = 3,
    Separated = 5,
    YCbCr = 6,
    CieLab = 8,
}

pub(super) fn colors(pixels: &Pixels, directory: &mut Directory) {
    let photometric = match pixels {
        Pixels::Bilevel(_) => Photometric::WhiteIsZero,
        Pixels::Indexed(indexed) => {
            let entries = 1 << Rows::new(pixels, ByteOrder::Little).bits;
            let mut map = vec![0; 3 * entries];
            for (index, color) in indexed.palette().colors().iter().enumerate() {
                for (channel, level) in color.rgb().into_iter().enumerate() {
                    map[channel * entries + index] = u16::from(level) * 257;
                }
            }
            directory.shorts(tag::COLOR_MAP, &map);
            Photometric::Palette
        }
        Pixels::Continuous(raster) => describe_model(raster, directory),
    };
    directory.shorts(tag::PHOTOMETRIC, &[photometric as u16]);
}

fn describe_model(raster: &AnyRaster, directory: &mut Directory) -> Photometric {
    match raster.layout().model {
        ColorModel::Gray => Photometric::BlackIsZero,
        ColorModel::Cmyk => {
            directory.shorts(tag::INK_SET, &[1]);
            Photometric::Separated
        }
        ColorModel::YCbCr => {
            let level = match raster.depth() {
                Depth::U8 => 1.0,
                Depth::U16 => 257.0,
                Depth::F32 => 1.0 / 255.0,
            };
            let ranges = [0.0, 255.0, 128.0, 255.0, 128.0, 255.0].map(|end| end * level);
            directory.rationals(tag::REFERENCE_BLACK_WHITE, &ranges);
            directory.shorts(tag::YCBCR_SUBSAMPLING, &[1, 1]);
            Photometric::YCbCr
        }
        ColorModel::Lab(white) => {
            let chromaticity = match white {
                White::D65 => [0.3127, 0.3290],
                White::D50 => [0.3457, 0.3585],
            };
            directory.rationals(tag::WHITE_POINT, &chromaticity);
            Photometric::CieLab
        }
        _ => Photometric::Rgb,
    }
}

pub(super) fn metadata(metadata: &Metadata, directory: &mut Directory) {
    const NO_UNIT: u16 = 1;
    const INCH: u16 = 2;
    // The fields are required, so an unknown resolution is written as square pixels of no size.
    let (x, y, unit) = metadata.resolution.map_or((1.0, 1.0, NO_UNIT), |dpi| (dpi.x(), dpi.y(), INCH));
    directory.rationals(tag::X_RESOLUTION, &[x]);
    directory.rationals(tag::Y_RESOLUTION, &[y]);
    directory.shorts(tag::RESOLUTION_UNIT, &[unit]);
    if let Some(profile) = &metadata.profile {
        directory.bytes(tag::ICC_PROFILE, profile.bytes());
    }
    if let Some(ink) = &metadata.ink {
        directory.text(tag::PAGE_NAME, ink);
        if !ColorModel::Cmyk.channel_names().contains(&ink.as_str()) {
            directory.text(tag::INK_NAMES, ink);
        }
    }
}
