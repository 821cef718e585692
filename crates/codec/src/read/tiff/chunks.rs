//! Strips and tiles, decoded in parallel into plain rows with their numbers in this machine's byte order.

use std::ops::Range;

use tonepress_core::{Error, ErrorKind, Job, Result};

use super::NAME;
use super::compression::{Compression, Extent};
use super::fields::Fields;
use crate::read::directory::Field;
use crate::read::{cut_off, damaged, unsupported};
use crate::syntax::{ByteOrder, tiff_tag as tag};

/// The pixels that tiles may have beyond four times those of the image.
const MAX_TILE_PADDING: usize = 1 << 26;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

/// The chunks of one plane, or of the whole page if its samples are interleaved.
pub(super) struct Chunks<'a> {
    fields: &'a Fields<'a>,
    compression: Compression<'a>,
    predictor: Predictor,
    offsets: Field<'a>,
    byte_counts: Option<Field<'a>>,
    plane: Extent,
    chunk: Extent,
    first_index: usize,
}

impl<'a> Chunks<'a> {
    /// The chunks of plane number `index`.
    pub fn new(fields: &'a Fields, index: usize) -> Result<Self> {
        let samples = if fields.is_planar { 1 } else { fields.samples_per_pixel };
        Self::of_units(fields, index, [1, 1], samples)
    }

    /// Chunks whose elements are not pixels but units of several, each with so many `samples`.
    pub fn of_units(fields: &'a Fields, index: usize, unit: [usize; 2], samples: usize) -> Result<Self> {
        let (directory, size) = (&fields.directory, fields.size);
        let (chunk_width, chunk_height) = chunk_size(fields)?;
        let extent = |width: usize, height: usize| Extent {
            width: width.div_ceil(unit[0]),
            height: height.div_ceil(unit[1]),
            samples,
            bits: fields.bits,
        };
        let (plane, chunk) = (extent(size.width(), size.height()), extent(chunk_width, chunk_height));
        if chunk.width < plane.width && !(chunk.width * samples * chunk.bits).is_multiple_of(8) {
            return Err(unsupported(NAME, "tiles that end within a byte"));
        }
        let either = |tiles, strips| directory.field(tiles).or_else(|| directory.field(strips));
        let count = plane.width.div_ceil(chunk.width) * plane.height.div_ceil(chunk.height);
        let offsets = either(tag::TILE_OFFSETS, tag::STRIP_OFFSETS).ok_or_else(|| cut_off(NAME))?;
        if offsets.integer((index + 1) * count - 1).is_none() {
            return Err(damaged(NAME, format!("a page of {size} needs {count} strips or tiles, and has fewer")));
        }
        let compression = Compression::new(fields)?;
        let predictor = match (directory.integer(tag::PREDICTOR).filter(|_| compression.takes_predictor()), fields.bits)
        {
            (None | Some(0 | 1), _) => Predictor::None,
            (Some(2), 8 | 16 | 32 | 64) => Predictor::Horizontal,
            (Some(3), 16 | 32 | 64) => Predictor::FloatingPoint,
            (Some(other), bits) => {
                return Err(unsupported(NAME, format!("predictor {other} with {bits}-bit samples")));
            }
        };
        let byte_counts = either(tag::TILE_BYTE_COUNTS, tag::STRIP_BYTE_COUNTS);
        Ok(Self { fields, compression, predictor, offsets, byte_counts, plane, chunk, first_index: index * count })
    }

    /// The bytes in a row of the plane.
    pub fn stride(&self) -> usize {
        self.plane.stride()
    }

    /// The rows of the plane, in a buffer of their own.
    pub fn read(&self, job: &Job) -> Result<Vec<u8>> {
        let mut rows = job.buffer(self.stride() * self.plane.height)?;
        self.read_into(&mut rows, job)?;
        Ok(rows)
    }

    pub fn read_into(&self, rows: &mut [u8], job: &Job) -> Result<()> {
        let at_once = rayon::current_num_threads().min(self.plane.height.div_ceil(self.chunk.height));
        job.scoped(|| {
            job.reserve(at_once * self.working_bytes())?;
            job.for_each_band_of(self.chunk.height, rows, self.stride(), |rows, band| self.read_band(rows, band, job))
        })
    }

    /// The memory that one thread takes.
    fn working_bytes(&self) -> usize {
        let tile_rows = if self.chunk.width == self.plane.width { 1 } else { self.chunk.height.min(self.plane.height) };
        tile_rows * self.chunk.stride() + self.compression.working_bytes(self.chunk)
    }

    /// Reads a strip, or a row of tiles.
    fn read_band(&self, rows: Range<usize>, band: &mut [u8], job: &Job) -> Result<()> {
        let across = self.plane.width.div_ceil(self.chunk.width);
        let first = self.first_index + rows.start / self.chunk.height * across;
        if self.chunk.width == self.plane.width {
            return self.read_chunk(first, band, job);
        }
        let tile_stride = self.chunk.stride();
        let mut tile = vec![0; rows.len() * tile_stride];
        for column in 0..across {
            job.check()?;
            self.read_chunk(first + column, &mut tile, job)?;
            let left = column * tile_stride;
            let len = tile_stride.min(self.stride() - left);
            for (row, tile_row) in band.chunks_exact_mut(self.stride()).zip(tile.chunks_exact(tile_stride)) {
                row[left..][..len].copy_from_slice(&tile_row[..len]);
            }
        }
        Ok(())
    }

    fn read_chunk(&self, index: usize, rows: &mut [u8], job: &Job) -> Result<()> {
        let directory = &self.fields.directory;
        let offset = self.offsets.integer(index).filter(|&offset| offset > 0);
        let offset = offset.ok_or_else(|| damaged(NAME, "a strip or tile was never written"))?;
        let data = directory.file.get(offset..).ok_or_else(|| cut_off(NAME))?;
        // Simple writers leave the count out, or leave it at zero.
        let count = self.byte_counts.and_then(|counts| counts.integer(index)).filter(|&count| count > 0);
        let data = count.and_then(|count| data.get(..count)).unwrap_or(data);
        self.compression.decompress(data, self.chunk, rows, job)?;

        let sample_len = self.chunk.bits / 8;
        let is_swapped = directory.order != ByteOrder::NATIVE && self.predictor != Predictor::FloatingPoint;
        for row in rows.chunks_exact_mut(self.chunk.stride()) {
            match (self.predictor, self.chunk.bits) {
                (Predictor::FloatingPoint, _) => undo_float_predictor(row, self.chunk.samples, sample_len),
                (Predictor::Horizontal, 8) => accumulate_bytes(row, self.chunk.samples),
                (_, 16) => self.restore_numbers::<2>(row, is_swapped),
                (_, 32) => self.restore_numbers::<4>(row, is_swapped),
                (_, 64) => self.restore_numbers::<8>(row, is_swapped),
                _ => {}
            }
        }
        Ok(())
    }

    fn restore_numbers<const N: usize>(&self, row: &mut [u8], is_swapped: bool) {
        let numbers = row.as_chunks_mut::<N>().0;
        if is_swapped {
            numbers.iter_mut().for_each(|number| number.reverse());
        }
        if self.predictor == Predictor::Horizontal {
            for index in self.chunk.samples..numbers.len() {
                let [left, difference] =
                    [index - self.chunk.samples, index].map(|at| ByteOrder::NATIVE.number(&numbers[at]));
                numbers[index] = ByteOrder::NATIVE.bytes(left.wrapping_add(difference));
            }
        }
    }
}

/// The width and height of a strip or tile.
fn chunk_size(fields: &Fields) -> Result<(usize, usize)> {
    let (directory, size) = (&fields.directory, fields.size);
    let Some(width) = directory.integer(tag::TILE_WIDTH) else {
        let rows = directory.integer(tag::ROWS_PER_STRIP).filter(|rows| (1..size.height()).contains(rows));
        return Ok((size.width(), rows.unwrap_or(size.height())));
    };
    let height = directory.integer(tag::TILE_HEIGHT).unwrap_or(0);
    if width == 0 || height == 0 {
        return Err(damaged(NAME, format!("its tiles are {width}x{height}")));
    }
    let padded = size.width().next_multiple_of(width).saturating_mul(size.height().next_multiple_of(height));
    let limit = 4 * size.area() + MAX_TILE_PADDING;
    if padded > limit {
        let detail =
            format!("Tiles of {width}x{height} give an image of {size} {padded} pixels; the limit is {limit}.");
        return Err(Error::new(ErrorKind::TooManyPixels, detail));
    }
    Ok((width, height))
}

/// Adds to each byte the one `distance` before it.
fn accumulate_bytes(row: &mut [u8], distance: usize) {
    /// Keeps the previous pixel in registers.
    fn by_pixels<const N: usize>(row: &mut [u8]) {
        let mut left = [0u8; N];
        for pixel in row.as_chunks_mut::<N>().0 {
            left = std::array::from_fn(|channel| left[channel].wrapping_add(pixel[channel]));
            *pixel = left;
        }
    }
    match distance {
        1 => by_pixels::<1>(row),
        3 => by_pixels::<3>(row),
        4 => by_pixels::<4>(row),
        _ => (distance..row.len()).for_each(|index| row[index] = row[index].wrapping_add(row[index - distance])),
    }
}

/// The row has the differences of the highest bytes of all samples, then of the next (TIFF Technical Note 3).
fn undo_float_predictor(row: &mut [u8], samples_per_pixel: usize, sample_len: usize) {
    accumulate_bytes(row, samples_per_pixel);
    let (planes, count) = (row.to_vec(), row.len() / sample_len);
    for (index, sample) in row.chunks_exact_mut(sample_len).enumerate() {
        sample.iter_mut().enumerate().for_each(|(rank, byte)| *byte = planes[rank * count + index]);
        if ByteOrder::NATIVE == ByteOrder::Little {
            sample.reverse();
        }
    }
}
