//! From the LZW data of a frame to its palette indices. The `weezl` crate decompresses.

use tonepress_core::{Error, Job, Result};
use weezl::decode::Configuration;
use weezl::{BitOrder, LzwStatus};

use super::NAME;
use super::blocks::Frame;
use crate::read::loss::Loss;
use crate::read::{cut_off, damaged, without_panic};

/// The indices from top to bottom. Lost ones are 0.
pub(super) fn read(frame: &Frame, job: &Job) -> Result<(Vec<u8>, Option<Loss>)> {
    let size = frame.placement.size;
    let mut stored = job.buffer(size.area())?;
    let shortfall = without_panic(NAME, || decompress(frame, &mut stored, job))?;
    let rows = shortfall.as_ref().map_or(size.height(), |(len, _)| len / size.width());
    stored[rows * size.width()..].fill(0);
    let cause = shortfall.map(|(_, cause)| cause);
    if !frame.is_interlaced {
        return Ok((stored, cause.map(|cause| Loss { held_rows: rows, cause })));
    }

    // The first row of each pass, the step between its rows, and the rows that each stands for until the next pass.
    const PASSES: [[usize; 3]; 4] = [[0, 8, 8], [4, 8, 4], [2, 4, 2], [1, 2, 1]];
    let places =
        PASSES.iter().flat_map(|&[top, step, tall]| (top..size.height()).step_by(step).map(move |y| (y, tall)));
    let mut indices = job.buffer(size.area())?;
    for ((y, tall), row) in places.zip(stored.chunks_exact(size.width())).take(rows) {
        let targets = indices.chunks_exact_mut(size.width()).skip(y).take(if cause.is_some() { tall } else { 1 });
        targets.for_each(|target| target.copy_from_slice(row));
    }
    Ok((indices, cause.map(|cause| Loss { held_rows: size.height().min(8 * rows), cause })))
}

/// If `target` can't be filled, gives how much of it was, and why. What follows its last pixel doesn't matter.
fn decompress(frame: &Frame, target: &mut [u8], job: &Job) -> Result<Option<(usize, Error)>> {
    let corrupt = || damaged(NAME, "its image data is corrupt");
    if !(1..=11).contains(&frame.min_code_size) {
        return Ok(Some((0, corrupt())));
    }
    let mut decoder = Configuration::new(BitOrder::Lsb, frame.min_code_size).with_yield_on_full_buffer(true).build();
    let mut len = 0;
    for mut piece in frame.data.clone() {
        job.check()?;
        loop {
            let step = decoder.decode_bytes(piece, &mut target[len..]);
            (piece, len) = (&piece[step.consumed_in..], len + step.consumed_out);
            match step.status {
                _ if len == target.len() => return Ok(None),
                Ok(LzwStatus::Done) => return Ok(Some((len, damaged(NAME, "a frame has too few pixels")))),
                Ok(_) if step.consumed_in + step.consumed_out == 0 => break,
                Ok(_) => {}
                Err(_) => return Ok(Some((len, corrupt()))),
            }
        }
    }
    Ok(Some((len, cut_off(NAME))))
}
