//! Extremes down columns, in three steps per row at any height (van Herk, 1992; Gil and Werman, 1993).
//!
//! With the rows in blocks one lower than the window, each window is a suffix of one block and a prefix of the next.

use super::RowSteps;
use crate::engine::padded::Bands;
use crate::{Job, Result, Sample};

/// The image is worked on in strips, so that a block stays in a core's own cache.
const BLOCK_BYTES: usize = 1 << 19;
/// Narrower strips are slow to fetch from memory.
const LEAST_STRIP_BYTES: usize = 1 << 11;

/// Under a vertical line that has `reach` rows above and below its center.
pub(super) fn columns<T: Sample>(
    rows: &dyn RowSteps<T>,
    bands: &Bands,
    samples: &mut [T],
    reach: usize,
    job: &Job,
) -> Result<()> {
    if reach == 0 {
        return Ok(());
    }
    let (fill, threads) = (bands.outside_row::<T>(job)?, rayon::current_num_threads());
    let (row_len, height) = (bands.row_len(), samples.len() / bands.row_len());
    let widest = (BLOCK_BYTES / (2 * reach)).max(LEAST_STRIP_BYTES) / size_of::<T>();
    let strip_len = row_len.div_ceil(row_len.div_ceil(widest).next_multiple_of(threads)).next_multiple_of(64);
    let count = row_len.div_ceil(strip_len);
    let scratch = (3 * reach + 1) * strip_len.min(row_len) * size_of::<T>();
    job.reserve(count * height * size_of::<&[T]>() + threads.min(count) * scratch)?;

    let mut strips: Vec<_> = (0..count).map(|_| Vec::with_capacity(height)).collect();
    for row in samples.chunks_mut(row_len) {
        strips.iter_mut().zip(row.chunks_mut(strip_len)).for_each(|(strip, part)| strip.push(part));
    }
    job.for_each_band_of(1, &mut strips, 1, |number, strip| {
        let (strip, fill) = (&mut strip[0], &fill[number.start * strip_len..]);
        let len = strip[0].len();
        let copy_of = |numbers: std::ops::Range<isize>| {
            let sources = numbers.map(|y| bands.locate_row(y).map_or(&fill[..len], |y| &*strip[y]));
            sources.collect::<Vec<_>>().concat()
        };
        let (reach, height) = (reach as isize, height as isize);
        let (block, below) = (copy_of(-reach..reach), copy_of(height..height + reach));
        slide(rows, strip, block, &below, job)
    })
}

/// `block` holds the rows from the top of the first window on, and `below` those past the image.
fn slide<T: Sample>(
    rows: &dyn RowSteps<T>,
    strip: &mut [&mut [T]],
    mut block: Vec<T>,
    below: &[T],
    job: &Job,
) -> Result<()> {
    let (len, height) = (strip[0].len(), strip.len());
    let side = block.len() / len;
    let mut start = vec![T::default(); len];
    for top in (0..height).step_by(side) {
        job.check()?;
        for y in (1..side).rev() {
            let (upper, lower) = block[(y - 1) * len..].split_at_mut(len);
            rows.absorb(upper, lower);
        }
        for (y, end) in (top..height).zip(block.chunks_mut(len)) {
            let (target, later) = strip[y..].split_at_mut(1);
            let entering = later.get(side / 2 - 1).map(|row| &**row);
            let entering = entering.unwrap_or_else(|| &below[(y + side / 2 - height) * len..][..len]);
            if y == top {
                start.copy_from_slice(entering);
            }
            rows.step_down(target[0], end, &mut start, entering);
        }
    }
    Ok(())
}
