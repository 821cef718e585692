//! The marker segments that a JPEG file is made of.

use memchr::memchr_iter;

use crate::read::directory::ByteOrder;

pub(super) const DHT: u8 = 0xc4;
pub(super) const SOI: u8 = 0xd8;
pub(super) const EOI: u8 = 0xd9;
pub(super) const SOS: u8 = 0xda;
pub(super) const DQT: u8 = 0xdb;
pub(super) const DRI: u8 = 0xdd;
pub(super) const APP0: u8 = 0xe0;
pub(super) const APP1: u8 = 0xe1;
pub(super) const APP2: u8 = 0xe2;
pub(super) const APP14: u8 = 0xee;

/// Yields each marker with its content, and ends early if the file does.
#[derive(Clone)]
pub(super) struct Segments<'a>(&'a [u8]);

impl<'a> Segments<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// Takes all that comes before the next marker. After the header of a scan, that is its coded data.
    pub fn coded_data(&mut self) -> &'a [u8] {
        let is_marker = |&at: &usize| !matches!(self.0.get(at + 1), Some(0 | 0xd0..=0xd7 | 0xff));
        let len = memchr_iter(0xff, self.0).find(is_marker).unwrap_or(self.0.len());
        let data;
        (data, self.0) = self.0.split_at(len);
        data
    }

    pub fn remaining_len(&self) -> usize {
        self.0.len()
    }
}

impl<'a> Iterator for Segments<'a> {
    type Item = (u8, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        self.coded_data();
        let marker = self.0.split_off(..2)?[1];
        if matches!(marker, SOI | EOI) {
            return Some((marker, &[]));
        }
        let len = ByteOrder::Big.at(self.0, 0, 2)?.max(2);
        Some((marker, &self.0.split_off(..len)?[2..]))
    }
}

/// The coded data of a scan without its stuffed bytes and restart markers.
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
                Some(0xd0..=0xd7) if ends.len() < intervals => ends.push(bytes.len()),
                Some(0xd0..=0xd7) => {}
                _ => start = at + 1,
            }
        }
        bytes.extend_from_slice(&data[start..]);
        ends.push(bytes.len());
        Self { bytes, ends }
    }
}
