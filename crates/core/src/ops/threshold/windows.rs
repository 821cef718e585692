//! The loop of the local thresholds: bands with a margin for the window, decided a row at a time.

use crate::engine::binarize::pack;
use crate::engine::border::{Border, Reach};
use crate::engine::padded::{Band, Bands};
use crate::{Bitmap, Job, Raster, Result, Sample};

/// The rows of the result that belong to one band.
pub(super) struct Rows<'a> {
    numbers: std::ops::Range<usize>,
    bytes: &'a mut [u8],
    job: &'a Job,
}

impl Rows<'_> {
    /// Asks for each row in turn, by its number in the image, which pixels are white.
    pub fn decide(self, decide_row: &mut dyn FnMut(usize, &mut [bool])) -> Result<()> {
        let stride = self.bytes.len() / self.numbers.len();
        let mut is_white = vec![false; 8 * stride];
        for (y, bits) in self.numbers.zip(self.bytes.chunks_exact_mut(stride)) {
            self.job.check()?;
            decide_row(y, &mut is_white);
            pack(&is_white, bits);
        }
        Ok(())
    }
}

type BandWork<'a, T> = &'a (dyn Fn(&Band<T>, Rows) -> Result<()> + Sync);

/// A bitmap made band by band on all cores, by `work` that allocates `column_bytes` for each padded column.
pub(super) fn by_bands<T: Sample>(
    plane: &Raster<T>,
    window: usize,
    border: Border,
    column_bytes: usize,
    job: &Job,
    work: BandWork<T>,
) -> Result<Bitmap> {
    let bands = Bands::of(plane, Reach::square(window), border).with_row_scratch(column_bytes + 1);
    Bitmap::build(plane.size(), job, |bytes| {
        bands.read(plane.samples(), bytes, job, &|band, bytes| {
            work(band, Rows { numbers: band.rows.clone(), bytes, job })
        })
    })
}
