//! The coded data of a scan without its stuffed bytes and restart markers, so that reading bits needn't look for them.

use memchr::memchr_iter;

use crate::syntax::jpeg::{RST0, RST7};

pub(super) struct Unstuffed {
    pub bytes: Vec<u8>,
    /// Where each restart interval ends.
    pub ends: Vec<usize>,
}

impl Unstuffed {
    /// Keeps no more than `intervals` restart intervals.
    pub fn new(data: &[u8], intervals: usize) -> Self {
        let (mut bytes, mut ends, mut start) = (Vec::with_capacity(data.len()), Vec::new(), 0);
        for at in memchr_iter(0xff, data) {
            bytes.extend_from_slice(&data[start..at]);
            start = at + 2;
            match data.get(at + 1) {
                Some(0) => bytes.push(0xff),
                Some(RST0..=RST7) if ends.len() < intervals => ends.push(bytes.len()),
                Some(RST0..=RST7) => {}
                _ => start = at + 1,
            }
        }
        bytes.extend_from_slice(&data[start..]);
        ends.push(bytes.len());
        Self { bytes, ends }
    }
}
