//! Bands of rows with their margins.
//!
//! [`Bands`] hands each thread a copy of some rows with a margin already around them. No kernel has a case for the
//! edge, a window may be larger than the image, and results can go straight back into the image they came from.

use std::ops::Range;

use super::border::{Border, Reach, repeat_start};
use crate::{Bitmap, Job, Raster, Result, Sample, Size};

/// Some rows of an image with a margin all around. The window of the first pixel starts at the first sample.
pub(crate) struct Band<T> {
    /// The rows of the image that this band is for.
    pub rows: Range<usize>,
    /// The padded rows, then [`OVERRUN`] samples more.
    pub samples: Vec<T>,
    /// Samples per padded row.
    pub stride: usize,
    /// Samples per row of the image.
    pub row_len: usize,
    pub channels: usize,
    pub reach: Reach,
}

/// How many samples a vector loop may read past the last padded row.
pub(crate) const OVERRUN: usize = 256;

impl<T> Band<T> {
    /// A padded row, counted from the top of the margin.
    pub fn padded_row(&self, index: usize) -> &[T] {
        &self.samples[index * self.stride..][..self.stride]
    }

    /// The image's own samples in row `y` of the image, which is one of [`Band::rows`].
    pub fn image_row(&self, y: usize) -> &[T] {
        let padded = self.padded_row(y - self.rows.start + self.reach.y);
        &padded[self.reach.x * self.channels..][..self.row_len]
    }
}

/// Gets a band and the rows of the result that belong to it.
type Work<'a, T, U> = &'a (dyn Fn(&mut Band<T>, &mut [U]) -> Result<()> + Sync);

/// The division of an image into bands with margins.
pub(crate) struct Bands {
    height: usize,
    row_len: usize,
    channels: usize,
    is_packed: bool,
    reach: Reach,
    border: Border,
    /// Samples on each side of a row.
    margin: usize,
    /// Where in a padded row each place of the margins is copied from, in samples or bits.
    copies: Vec<(usize, usize)>,
    scratch_bytes: usize,
}

impl Bands {
    /// Samples per band: with their source, they fit in a core's own cache.
    const LEN: usize = 1 << 18;
    /// Bands are at least this many times as high as the reach, which bounds the work spent on margins.
    const REACHES: usize = 8;

    pub fn of<T: Sample>(raster: &Raster<T>, reach: Reach, border: Border) -> Self {
        let (size, channels) = (raster.size(), raster.layout().channels());
        Self {
            height: size.height(),
            row_len: raster.row_len(),
            channels,
            is_packed: false,
            reach,
            border,
            margin: reach.x * channels,
            copies: margin_copies(size, channels, reach.x, reach, border),
            scratch_bytes: 0,
        }
    }

    /// Bands of packed bits.
    pub fn of_bitmap(bitmap: &Bitmap, reach: Reach, border: Border) -> Self {
        // One byte more than the reach needs, because a shift by bits reads the next byte too.
        let margin = reach.x.div_ceil(8) + 1;
        Self {
            height: bitmap.size().height(),
            row_len: bitmap.stride(),
            channels: 1,
            is_packed: true,
            reach,
            border,
            margin,
            copies: margin_copies(bitmap.size(), 1, 8 * margin, reach, border),
            scratch_bytes: 0,
        }
    }

    /// The pixel of a padded row at which the first window starts, which for packed bits isn't the first.
    pub fn first_window(&self) -> usize {
        if self.is_packed { 8 * self.margin - self.reach.x } else { 0 }
    }

    /// Samples per row of the image.
    pub fn row_len(&self) -> usize {
        self.row_len
    }

    /// The row of the image that stands in for row `y`, or none for [`Bands::outside_row`].
    pub fn locate_row(&self, y: isize) -> Option<usize> {
        self.border.locate(y, self.height)
    }

    /// A padded row of the constant border.
    pub fn outside_row<T: Sample>(&self, job: &Job) -> Result<Vec<T>> {
        let mut fill = job.buffer(self.stride())?;
        if let Border::Constant(pixel) = self.border {
            for (sample, &value) in fill.iter_mut().zip(pixel[..self.channels].iter().cycle()) {
                *sample = T::from_f32(value);
            }
        }
        Ok(fill)
    }

    /// Charges the job for what the work allocates for one band: `bytes` for each sample of one padded row.
    pub fn with_row_scratch(self, bytes: usize) -> Self {
        let stride = self.stride();
        self.with_scratch(bytes * stride)
    }

    /// Charges the job for `bytes` that the work allocates for one band.
    pub fn with_scratch(self, bytes: usize) -> Self {
        Self { scratch_bytes: self.scratch_bytes + bytes, ..self }
    }

    /// Fills `target`, which has a row for each row of `samples`, on all cores.
    pub fn read<T: Sample, U: Send>(&self, samples: &[T], target: &mut [U], job: &Job, work: Work<T, U>) -> Result<()> {
        job.scoped(|| {
            self.reserve::<T>(job)?;
            let fill = self.outside_row(job)?;
            let target_row_len = target.len() / self.height;
            job.for_each_band_of(self.band_rows(), target, target_row_len, |rows, target| {
                let sources = self.padded(&rows).map(|y| self.source_row(y, samples, &fill));
                work(&mut self.load(rows, sources, &fill), target)
            })
        })
    }

    /// Replaces `samples` with what `work` makes of them, on all cores.
    pub fn rewrite<T: Sample>(&self, samples: &mut [T], job: &Job, work: Work<T, T>) -> Result<()> {
        job.scoped(|| {
            self.reserve::<T>(job)?;
            let fill = self.outside_row(job)?;
            let (band_rows, row_len, reach) = (self.band_rows(), self.row_len, self.reach.y);
            let saved = self.save_outer_rows(samples, &fill, job)?;
            job.for_each_band_of(band_rows, samples, row_len, |rows, own| {
                let outer = saved[rows.start / band_rows * 2 * reach * row_len..].chunks(row_len);
                let (above, below) = (outer.clone().take(reach), outer.skip(reach).take(reach));
                let mut band = self.load(rows, above.chain(own.chunks(row_len)).chain(below), &fill);
                work(&mut band, own)
            })
        })
    }

    fn stride(&self) -> usize {
        self.row_len + 2 * self.margin
    }

    fn band_rows(&self) -> usize {
        let wanted = Self::LEN.div_ceil(self.stride()).max(Self::REACHES * self.reach.y);
        // However far the reach, a large image is worth two threads.
        let multiple = if self.height * self.row_len > Self::LEN { 2 } else { 1 };
        self.height.div_ceil(self.height.div_ceil(wanted).next_multiple_of(multiple))
    }

    fn padded(&self, rows: &Range<usize>) -> Range<isize> {
        rows.start as isize - self.reach.y as isize..(rows.end + self.reach.y) as isize
    }

    /// Charges the job for the bands that can be under way at once.
    fn reserve<T>(&self, job: &Job) -> Result<()> {
        let band_len = (self.band_rows() + 2 * self.reach.y) * self.stride();
        let at_once = self.height.div_ceil(self.band_rows()).min(rayon::current_num_threads());
        job.reserve(at_once * (band_len * size_of::<T>() + self.scratch_bytes))
    }

    fn source_row<'a, T>(&self, y: isize, samples: &'a [T], fill: &'a [T]) -> &'a [T] {
        let start = self.locate_row(y).map(|y| &samples[y * self.row_len..]);
        &start.unwrap_or(fill)[..self.row_len]
    }

    /// The rows above and below each band, before its neighbors overwrite them.
    fn save_outer_rows<T: Sample>(&self, samples: &[T], fill: &[T], job: &Job) -> Result<Vec<T>> {
        let (band_rows, reach) = (self.band_rows(), self.reach.y);
        let mut saved = job.buffer(self.height.div_ceil(band_rows) * 2 * reach * self.row_len)?;
        job.for_each_row(&mut saved, self.row_len, |index, row| {
            let (top, step) = (index / (2 * reach) * band_rows, index % (2 * reach));
            let edge = if step < reach { top } else { (top + band_rows).min(self.height) };
            let y = (edge + step) as isize - reach as isize;
            row.copy_from_slice(self.source_row(y, samples, fill));
        })?;
        Ok(saved)
    }

    fn load<'a, T: Sample>(&self, rows: Range<usize>, sources: impl Iterator<Item = &'a [T]>, fill: &[T]) -> Band<T> {
        let stride = self.stride();
        let mut samples = Vec::with_capacity(self.padded(&rows).len() * stride + OVERRUN);
        for source in sources {
            let start = samples.len();
            for part in [&fill[..self.margin], source, &fill[..self.margin]] {
                samples.extend_from_slice(part);
            }
            let row = &mut samples[start..];
            if self.is_packed {
                copy_bits(bytemuck::cast_slice_mut(row), &self.copies);
            } else if self.border == Border::Replicate && self.margin > 0 {
                let (channels, last) = (self.channels, self.margin + self.row_len - self.channels);
                row.copy_within(self.margin..self.margin + channels, 0);
                repeat_start(&mut row[..self.margin], channels);
                repeat_start(&mut row[last..], channels);
            } else {
                self.copies.iter().for_each(|&(to, from)| row[to] = row[from]);
            }
        }
        samples.extend([T::default(); OVERRUN]);
        let Self { row_len, channels, reach, .. } = *self;
        Band { rows, samples, stride, row_len, channels, reach }
    }
}

/// The image starts at pixel `left` of a padded row, and pixel 0 holds the constant.
fn margin_copies(size: Size, channels: usize, left: usize, reach: Reach, border: Border) -> Vec<(usize, usize)> {
    let right = left + size.width();
    let copies = (left - reach.x..left).chain(right..right + reach.x).flat_map(|to| {
        let from = border.locate(to as isize - left as isize, size.width()).map_or(0, |x| left + x);
        (0..channels).map(move |channel| (to * channels + channel, from * channels + channel))
    });
    copies.collect()
}

fn copy_bits(row: &mut [u8], copies: &[(usize, usize)]) {
    for &(to, from) in copies {
        let bit = (row[from / 8] << (from % 8)) & 0x80;
        row[to / 8] = row[to / 8] & !(0x80 >> (to % 8)) | bit >> (to % 8);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Layout;

    #[test]
    fn each_border_continues_a_row_as_scipy_does() {
        let continued = |border: Border| -> String {
            (-7..10).map(|x| border.locate(x, 3).map_or('.', |x| b"abc"[x] as char)).collect()
        };
        assert_eq!(continued(Border::Replicate), "aaaaaaaabcccccccc");
        assert_eq!(continued(Border::Reflect), "aabccbaabccbaabcc");
        assert_eq!(continued(Border::Mirror), "bcbabcbabcbabcbab");
        assert_eq!(continued(Border::Wrap), "cabcabcabcabcabca");
        assert_eq!(continued(Border::Constant([0.0; 5])), ".......abc.......");
    }

    #[test]
    fn no_band_sees_what_another_has_written() {
        let (width, height, job) = (1000, 1101, Job::new());
        let samples: Vec<u16> = (0..width * height).map(|index| (index / width) as u16).collect();
        let mut raster = Raster::new(Size::new(width, height).unwrap(), Layout::GRAY, samples).unwrap();
        let bands = Bands::of(&raster, Reach { x: 0, y: 3 }, Border::Wrap);
        assert!(bands.band_rows() < height / 4);
        let add_outer_rows = |band: &mut Band<u16>, target: &mut [u16]| {
            for (y, row) in target.chunks_mut(width).enumerate() {
                row.fill(band.padded_row(y)[0] + 2 * band.padded_row(y + 6)[0]);
            }
            Ok(())
        };
        bands.rewrite(raster.samples_mut(), &job, &add_outer_rows).unwrap();
        for y in 0..height {
            assert_eq!(raster.row(y)[0] as usize, (y + height - 3) % height + 2 * ((y + 3) % height));
        }
    }
}
