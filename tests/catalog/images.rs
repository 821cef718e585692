//! Small images of every kind.

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use tonepress_core::{
    Bitmap, Color, ColorModel, Depth, Image, Indexed, Layout, Palette, Pixels, Raster, Resolution, Sample, Size, White,
    with_raster,
};

#[derive(Debug)]
pub enum Kind {
    Bilevel,
    Indexed { alpha: bool },
    Continuous(Layout, Depth),
}

pub fn kinds() -> Vec<Kind> {
    let mut kinds = vec![Kind::Bilevel, Kind::Indexed { alpha: false }, Kind::Indexed { alpha: true }];
    for model in [ColorModel::Gray, ColorModel::Rgb, ColorModel::Cmyk, ColorModel::Lab(White::D50)] {
        for alpha in [false, true] {
            kinds.extend(
                [Depth::U8, Depth::U16, Depth::F32].map(|depth| Kind::Continuous(Layout::new(model, alpha), depth)),
            );
        }
    }
    kinds
}

/// Lines, dots, and sizes around the vector widths.
pub fn draw_size(random: &mut TestRng) -> (usize, usize) {
    const SIDES: [usize; 10] = [1, 1, 2, 3, 7, 15, 16, 17, 33, 65];
    (SIDES[random.random_range(0..SIDES.len())], SIDES[random.random_range(0..SIDES.len())])
}

impl Kind {
    /// Noise or one flat tone. If `is_wild`, floats include what no picture should have.
    pub fn draw(&self, (width, height): (usize, usize), is_wild: bool, random: &mut TestRng) -> Image {
        let size = Size::new(width, height).unwrap();
        let resolution = [(0.0, 0.0), (204.0, 98.0), (300.0, 300.0)][random.random_range(0..3)];
        let flat = [0.0, 1.0, 0.5].get(random.random_range(0..10)).copied();
        let mut tone = || match flat {
            _ if is_wild && random.random_bool(0.1) => {
                [f32::NAN, f32::INFINITY, -3.0, f32::MAX, f32::MIN][random.random_range(0..5)]
            }
            Some(tone) => tone,
            None => random.random(),
        };
        let image = match *self {
            Self::Bilevel => Bitmap::new(size, samples(width.div_ceil(8) * height, tone)).unwrap().into(),
            Self::Indexed { alpha } => {
                let color =
                    |_| Color::new([tone(), tone(), tone(), if alpha { tone() } else { 1.0 }].map(u8::from_unit));
                let palette = Palette::new((0..5).map(color).collect()).unwrap();
                let indices = samples::<u8>(size.area(), tone).into_iter().map(|index| index % 5).collect();
                Indexed::new(size, palette, indices).unwrap().into()
            }
            Self::Continuous(layout, Depth::U8) => raster::<u8>(size, layout, tone),
            Self::Continuous(layout, Depth::U16) => raster::<u16>(size, layout, tone),
            Self::Continuous(layout, Depth::F32) => raster::<f32>(size, layout, tone),
        };
        image.with_metadata(|metadata| metadata.resolution = Resolution::new(resolution.0, resolution.1))
    }
}

fn samples<T: Sample>(len: usize, tone: impl FnMut() -> f32) -> Vec<T> {
    std::iter::repeat_with(tone).map(T::from_unit).take(len).collect()
}

fn raster<T: Sample>(size: Size, layout: Layout, tone: impl FnMut() -> f32) -> Image {
    Raster::<T>::new(size, layout, samples(size.area() * layout.channels(), tone)).unwrap().into()
}

/// The image with its first `rows` opaque, so that a band alone doesn't show how transparent the page is.
pub fn opaque_above(image: Image, rows: usize) -> Image {
    let (mut pixels, metadata) = image.into_parts();
    if let Pixels::Continuous(raster) = &mut pixels
        && raster.layout().alpha
    {
        with_raster!(raster, raster => {
            let (channels, len) = (raster.layout().channels(), rows * raster.row_len());
            raster.samples_mut()[..len].chunks_mut(channels).for_each(|pixel| pixel[channels - 1] = Sample::FULL);
        });
    }
    Image::new(pixels, metadata)
}

/// Smooth color, of the size that parameters' examples are written for.
pub fn photograph() -> Image {
    waves(240, 160)
}

/// Tall enough to be split into several bands.
pub fn large_photograph() -> Image {
    waves(300, 900)
}

fn waves(width: usize, height: usize) -> Image {
    let mut index = 0;
    raster::<u8>(Size::new(width, height).unwrap(), Layout::RGB, || {
        let (x, y, channel) = (index / 3 % width, index / 3 / width, index % 3);
        index += 1;
        0.5 + 0.5 * (x as f32 / (11.0 + 7.0 * channel as f32)).sin() * (y as f32 / 23.0).cos()
    })
}
