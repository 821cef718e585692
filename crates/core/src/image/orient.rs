//! Flips and quarter turns, which move pixels without changing them.

use rayon::prelude::*;

use super::with_pixel_bytes;
use crate::{Bitmap, Image, Indexed, Job, Pixels, Raster, Result, Sample, Size, with_raster};

/// One of the eight ways to lay a picture on its frame, named for what it does to the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Orientation {
    /// Nothing moves.
    #[default]
    Upright,
    /// Left and right swap.
    FlipHorizontal,
    /// A half turn.
    Rotate180,
    /// Top and bottom swap.
    FlipVertical,
    /// Rows become columns, and the top left corner stays.
    Transpose,
    /// A quarter turn clockwise.
    RotateClockwise,
    /// Rows become columns, and the top right corner stays.
    Transverse,
    /// A quarter turn counterclockwise.
    RotateCounterclockwise,
}

impl Orientation {
    /// The move that sets upright a picture with this EXIF or TIFF orientation, 1 to 8.
    pub fn from_exif(value: u16) -> Option<Self> {
        Some(match value {
            1 => Self::Upright,
            2 => Self::FlipHorizontal,
            3 => Self::Rotate180,
            4 => Self::FlipVertical,
            5 => Self::Transpose,
            6 => Self::RotateClockwise,
            7 => Self::Transverse,
            8 => Self::RotateCounterclockwise,
            _ => return None,
        })
    }

    /// Whether width and height change places.
    pub fn swaps_axes(self) -> bool {
        use Orientation::*;
        matches!(self, Transpose | RotateClockwise | Transverse | RotateCounterclockwise)
    }

    /// Whether x and y run backward once the axes are in place.
    fn flips(self) -> [bool; 2] {
        match self {
            Self::Upright | Self::Transpose => [false, false],
            Self::FlipHorizontal | Self::RotateClockwise => [true, false],
            Self::FlipVertical | Self::RotateCounterclockwise => [false, true],
            Self::Rotate180 | Self::Transverse => [true, true],
        }
    }

    fn size_of(self, size: Size) -> Size {
        if self.swaps_axes() { size.transposed() } else { size }
    }
}

pub(super) fn orient(image: Image, orientation: Orientation, job: &Job) -> Result<Image> {
    if orientation == Orientation::Upright {
        return Ok(image);
    }
    let (pixels, mut metadata) = image.into_parts();
    if orientation.swaps_axes() {
        metadata.resolution = metadata.resolution.map(|resolution| resolution.transposed());
    }
    if let Some(reduction) = &mut metadata.reduction {
        reduction.full_size = orientation.size_of(reduction.full_size);
        let [x, y] = reduction.mirrored;
        let [x, y] = if orientation.swaps_axes() { [y, x] } else { [x, y] };
        let [flip_x, flip_y] = orientation.flips();
        reduction.mirrored = [x != flip_x, y != flip_y];
    }
    // The result takes the place of the source, so only the moment when both exist is charged.
    let pixels: Pixels = job.scoped(|| {
        Ok(match pixels {
            Pixels::Bilevel(bitmap) => orient_bitmap(bitmap, orientation, job)?.into(),
            Pixels::Indexed(indexed) => {
                let size = indexed.size();
                let (palette, indices) = indexed.into_parts();
                let indices = orient_samples(indices, size, orientation, job)?;
                Indexed::new(orientation.size_of(size), palette, indices)?.into()
            }
            Pixels::Continuous(raster) => with_raster!(raster, raster => {
                let (size, layout) = (raster.size(), raster.layout());
                let samples = orient_samples(raster.into_samples(), size, orientation, job)?;
                Raster::new(orientation.size_of(size), layout, samples)?.into()
            }),
        })
    })?;
    Ok(Image::new(pixels, metadata))
}

fn orient_samples<T: Sample>(mut samples: Vec<T>, size: Size, orientation: Orientation, job: &Job) -> Result<Vec<T>> {
    let pixel_bytes = size_of_val(&samples[..]) / size.area();
    if orientation.swaps_axes() {
        let mut turned = job.buffer::<T>(samples.len())?;
        let turn_band = with_pixel_bytes!(pixel_bytes, N => turn_band::<N>);
        let source = bytemuck::cast_slice(&samples);
        let target = bytemuck::cast_slice_mut(&mut turned);
        job.for_each_band_of(TILE, target, size.height() * pixel_bytes, |rows, band| {
            turn_band(source, size, orientation.flips(), rows.start, band);
            Ok(())
        })?;
        return Ok(turned);
    }
    let reverse_row = with_pixel_bytes!(pixel_bytes, N => reverse_pixels::<N>);
    let bytes = bytemuck::cast_slice_mut(&mut samples);
    flip(bytes, size.width() * pixel_bytes, orientation.flips(), &reverse_row, job)?;
    Ok(samples)
}

fn reverse_pixels<const N: usize>(row: &mut [u8]) {
    row.as_chunks_mut::<N>().0.reverse();
}

fn flip(
    bytes: &mut [u8],
    stride: usize,
    [flip_x, flip_y]: [bool; 2],
    reverse_row: &(dyn Fn(&mut [u8]) + Sync),
    job: &Job,
) -> Result<()> {
    if flip_x {
        job.for_each_row(bytes, stride, |_, row| reverse_row(row))?;
    }
    if flip_y {
        let (top, bottom) = bytes.split_at_mut(bytes.len() / stride / 2 * stride);
        let pairs = top.par_chunks_exact_mut(stride).zip(bottom.par_rchunks_exact_mut(stride));
        pairs.for_each(|(upper, lower)| upper.swap_with_slice(lower));
    }
    job.check()
}

/// The side of the squares that are turned one at a time, so that both their rows and their columns stay in cache.
const TILE: usize = 64;

/// Fills the rows of the turned picture from `top` on, which are columns of `source`.
fn turn_band<const N: usize>(source: &[u8], size: Size, [flip_x, flip_y]: [bool; 2], top: usize, band: &mut [u8]) {
    let (source, band) = (source.as_chunks::<N>().0, band.as_chunks_mut::<N>().0);
    let (width, height) = (size.width(), size.height());
    let rows = band.len() / height;
    let first_column = if flip_y { width - top - rows } else { top };
    let mut tile = [[[0; N]; TILE]; TILE];
    for left in (0..height).step_by(TILE) {
        let right = height.min(left + TILE);
        for (x, line) in (left..right).zip(&mut tile) {
            let y = if flip_x { height - 1 - x } else { x };
            line[..rows].copy_from_slice(&source[y * width + first_column..][..rows]);
        }
        for (index, row) in band.chunks_exact_mut(height).enumerate() {
            let column = if flip_y { rows - 1 - index } else { index };
            row[left..right].iter_mut().zip(&tile).for_each(|(to, line)| *to = line[column]);
        }
    }
}

fn orient_bitmap(bitmap: Bitmap, orientation: Orientation, job: &Job) -> Result<Bitmap> {
    let bitmap = if orientation.swaps_axes() { transpose_bitmap(&bitmap, job)? } else { bitmap };
    let (size, stride) = (bitmap.size(), bitmap.stride());
    let padding = stride * 8 - size.width();
    let mut bytes = bitmap.into_bytes();
    flip(&mut bytes, stride, orientation.flips(), &|row| reverse_bits(row, padding), job)?;
    Bitmap::new(size, bytes)
}

fn reverse_bits(row: &mut [u8], padding: usize) {
    let mut previous = 0;
    for byte in row.iter_mut() {
        let aligned = u16::from_be_bytes([previous, *byte]) >> padding;
        previous = std::mem::replace(byte, (aligned as u8).reverse_bits());
    }
    row.reverse();
}

fn transpose_bitmap(bitmap: &Bitmap, job: &Job) -> Result<Bitmap> {
    let (source_stride, stride) = (bitmap.stride(), bitmap.size().height().div_ceil(8));
    Bitmap::build(bitmap.size().transposed(), job, |bytes| {
        job.for_each_band_of(TILE, bytes, stride, |rows, band| {
            for x in 0..stride {
                let eight_rows = &bitmap.bytes()[8 * x * source_stride..];
                for top in rows.clone().step_by(8) {
                    let mut block = 0;
                    for y in 0..8 {
                        let byte = eight_rows.get(y * source_stride + top / 8).map_or(0, |&byte| byte);
                        block = block << 8 | u64::from(byte);
                    }
                    let block = transpose_block(block);
                    for y in 0..(rows.end - top).min(8) {
                        band[(top - rows.start + y) * stride + x] = (block >> (56 - 8 * y)) as u8;
                    }
                }
            }
            Ok(())
        })
    })
}

/// Transposes 8x8 bits by swapping ever larger corners (Warren, "Hacker's Delight").
fn transpose_block(bits: u64) -> u64 {
    let swap = |bits: u64, shift: u32, mask: u64| {
        let differences = (bits ^ (bits >> shift)) & mask;
        bits ^ differences ^ (differences << shift)
    };
    let pairs = swap(bits, 7, 0x00aa_00aa_00aa_00aa);
    let quads = swap(pairs, 14, 0x0000_cccc_0000_cccc);
    swap(quads, 28, 0xf0f0_f0f0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::random::Random;
    use crate::testing::{image, samples};
    use crate::{Color, Layout, Palette, Reduction, Resolution};

    fn each_form(size: Size) -> [Image; 4] {
        let mut random = Random::new(1, 0);
        let mut noise = |len| (0..len).map(|_| random.next_u64() as u8).collect::<Vec<_>>();
        let grays = Palette::new((0..=255).map(|v| Color::new([v, v, v, 255])).collect()).unwrap();
        let deep: Vec<_> = noise(size.area() * 4).into_iter().map(u16::from).collect();
        [
            Bitmap::new(size, noise(size.width().div_ceil(8) * size.height())).unwrap().into(),
            Indexed::new(size, grays, noise(size.area())).unwrap().into(),
            image(size.width(), Layout::RGB, &noise(size.area() * 3)),
            image(size.width(), Layout::RGBA, &deep),
        ]
    }

    #[test]
    fn each_orientation_moves_pixels_as_exif_defines() {
        for (width, height) in [(1, 1), (8, 16), (3, 70), (131, 67)] {
            for source in each_form(Size::new(width, height).unwrap()) {
                let (channels, before) = (source.layout().channels(), samples::<u16>(source.clone()));
                for tag in 1..=8 {
                    let orientation = Orientation::from_exif(tag).unwrap();
                    let result = source.clone().oriented(orientation, &Job::new()).unwrap();
                    assert_eq!(result.size().width(), if tag < 5 { width } else { height });
                    let form = |image: &Image| std::mem::discriminant(image.pixels());
                    assert_eq!(form(&result), form(&source));
                    let (result_width, after) = (result.size().width(), samples::<u16>(result));
                    for (index, pixel) in before.chunks(channels).enumerate() {
                        let (left, top) = (index % width, index / width);
                        let (right, bottom) = (width - 1 - left, height - 1 - top);
                        let x = [left, right, right, left, top, bottom, bottom, top];
                        let y = [top, top, bottom, bottom, left, left, right, right];
                        let place = y[tag as usize - 1] * result_width + x[tag as usize - 1];
                        assert_eq!(&after[place * channels..][..channels], pixel, "tag {tag}");
                    }
                }
            }
        }
    }

    #[test]
    fn a_quarter_turn_takes_resolution_and_reduction_along() {
        let source = image(2, Layout::GRAY, &[0u8, 1]).with_metadata(|metadata| {
            metadata.resolution = Resolution::new(204.0, 98.0);
            metadata.reduction = Some(Reduction::new(Size::new(7, 3).unwrap(), 4));
        });
        let turned = source.oriented(Orientation::RotateClockwise, &Job::new()).unwrap();
        assert_eq!(turned.metadata().resolution, Resolution::new(98.0, 204.0));
        let reduction = turned.metadata().reduction.unwrap();
        assert_eq!(reduction.full_size, Size::new(3, 7).unwrap());
        assert_eq!(reduction.mirrored, [true, false]);
    }
}
