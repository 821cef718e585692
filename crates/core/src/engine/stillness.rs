//! Keeps what is still in an animation still under error diffusion, where one changed pixel changes all that follow.
//!
//! Each frame is dithered whole, so that moving areas get their proper error. A pixel whose input is what it was one
//! frame ago then gets back the result that it had. So does one that is again as in the first frame, which leaves no
//! trail where something has passed over a background.

use super::changes::is_alike;
use crate::job::EarlierFrame;
use crate::{Image, Job, Result};

/// `result`, which the current step made of `input`, with the still pixels of the frame before.
pub(crate) fn steadied(input: Image, mut result: Image, job: &Job) -> Result<Image> {
    if input.size() != result.size() {
        return Ok(result);
    }
    let input = input.expanded(job)?;
    let mut earlier = job.swap_earlier_frames(Vec::new());
    earlier.retain(|frame| is_alike(&frame.input, &input) && is_alike(&frame.result, &result));
    let (now, new) = (input.byte_rows(), result.byte_rows());
    result = result.repainted(result.size(), 16, job, &|rows, band| {
        for (y, row) in rows.zip(band.chunks_exact_mut(new.stride)) {
            row.copy_from_slice(new.row(y));
            for EarlierFrame { input, result, .. } in &earlier {
                let [now, before] = [now, input.byte_rows()].map(|own| own.row(y).chunks_exact(own.pixel_bytes()));
                let old = result.byte_rows().row(y);
                for (x, _) in now.zip(before).enumerate().filter(|(_, (now, before))| now == before) {
                    copy_pixel(old, row, x, new.pixel_bits);
                }
            }
        }
        Ok(())
    })?;
    earlier.truncate(1);
    let _memory = job.hold(input.byte_len() + result.byte_len())?;
    earlier.push(EarlierFrame { input, result: result.copy(job)?, _memory });
    job.swap_earlier_frames(earlier);
    Ok(result)
}

fn copy_pixel(from: &[u8], to: &mut [u8], x: usize, bits: usize) {
    if bits == 1 {
        to[x / 8] ^= (to[x / 8] ^ from[x / 8]) & 0x80 >> (x % 8);
    } else {
        let bytes = x * bits / 8..(x + 1) * bits / 8;
        to[bytes.clone()].copy_from_slice(&from[bytes]);
    }
}
