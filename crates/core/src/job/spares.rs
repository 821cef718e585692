//! A pool of band buffers.
//!
//! A new buffer has to be cleared, on one thread while the others wait, which costs as much as a quick stage.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Job, Reservation};
use crate::{AnyRaster, Pixels, Result, Sample};

const MOST_SPARES: usize = 2;
/// A larger buffer is a page, which is better freed.
const LARGEST_SPARE: usize = 1 << 24;

#[derive(Default)]
pub(super) struct Spares(Mutex<Vec<(Vec<u8>, Reservation)>>);

impl Job {
    /// [`Job::buffer`] for a caller that overwrites all of it, so that it may hold anything.
    #[doc(hidden)]
    pub fn buffer_to_overwrite<T: Sample>(&self, len: usize) -> Result<Vec<T>> {
        let fitting = |(spare, _): &mut (Vec<u8>, _)| size_of::<T>() == 1 && spare.len() == len;
        let spare = self.spares().extract_if(.., fitting).next();
        match spare.and_then(|(spare, _)| bytemuck::allocation::try_cast_vec(spare).ok()) {
            Some(spare) => self.reserve(len).map(|()| spare),
            None => self.buffer(len),
        }
    }

    /// Keeps the buffer of a band that is done with, if it is of a kind that is asked for.
    #[doc(hidden)]
    pub fn recycle(&self, band: Pixels) -> Result<()> {
        if let Pixels::Continuous(AnyRaster::U8(band)) = band
            && band.samples().len() <= LARGEST_SPARE
        {
            let (memory, mut spares) = (self.hold(band.samples().len())?, self.spares());
            spares.insert(0, (band.into_samples(), memory));
            spares.truncate(MOST_SPARES);
        }
        Ok(())
    }

    fn spares(&self) -> MutexGuard<'_, Vec<(Vec<u8>, Reservation)>> {
        self.spares.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
