//! The marker segments that a JPEG file is made of. The markers have the names that ITU-T T.81 gives them.

use memchr::memchr_iter;
use tonepress_core::{Orientation, Size};

use super::ByteOrder;

/// The frame header of a baseline file.
pub(crate) const SOF0: u8 = 0xc0;
/// The frame header of a progressive file.
pub(crate) const SOF2: u8 = 0xc2;
pub(crate) const DHT: u8 = 0xc4;
/// The first of eight restart markers.
pub(crate) const RST0: u8 = 0xd0;
pub(crate) const RST7: u8 = 0xd7;
pub(crate) const SOI: u8 = 0xd8;
pub(crate) const EOI: u8 = 0xd9;
pub(crate) const SOS: u8 = 0xda;
pub(crate) const DQT: u8 = 0xdb;
pub(crate) const DRI: u8 = 0xdd;
pub(crate) const APP0: u8 = 0xe0;
pub(crate) const APP1: u8 = 0xe1;
pub(crate) const APP2: u8 = 0xe2;
pub(crate) const APP13: u8 = 0xed;
pub(crate) const APP14: u8 = 0xee;
pub(crate) const APP15: u8 = 0xef;

/// What an APP1 segment starts with if it holds EXIF.
pub(crate) const EXIF_PREFIX: &[u8] = b"Exif\0\0";

/// Yields each marker with its content, and ends early if the file does.
#[derive(Clone)]
pub(crate) struct Segments<'a>(&'a [u8]);

impl<'a> Segments<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// Takes all that comes before the next marker. After the header of a scan, that is its coded data.
    pub fn coded_data(&mut self) -> &'a [u8] {
        let is_marker = |&at: &usize| !matches!(self.0.get(at + 1), Some(0 | RST0..=RST7 | 0xff));
        let len = memchr_iter(0xff, self.0).find(is_marker).unwrap_or(self.0.len());
        let data;
        (data, self.0) = self.0.split_at(len);
        data
    }

    /// The same for damaged data, in which only what looks like the end or like a segment between scans is a marker.
    pub fn damaged_coded_data(&mut self) -> &'a [u8] {
        let is_marker = |&at: &usize| matches!(self.0[at + 1..], [EOI, ..] | [DHT | DQT | DRI | SOS, 0..=2, ..]);
        let len = memchr_iter(0xff, self.0).find(is_marker).unwrap_or(self.0.len());
        self.0.split_off(..len).unwrap_or_default()
    }

    /// The bytes that follow the last segment that was read.
    pub fn remaining(&self) -> &'a [u8] {
        self.0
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

pub(crate) fn write_segment(file: &mut Vec<u8>, marker: u8, data: &[u8]) {
    file.extend([0xff, marker]);
    file.extend((data.len() as u16 + 2).to_be_bytes());
    file.extend(data);
}

/// A JPEG's coded data, without its metadata, for a PDF to hold as it is.
pub struct CodedJpeg {
    pub(crate) bytes: Vec<u8>,
    /// Before it is set upright.
    pub(crate) size: Size,
    pub(crate) orientation: Orientation,
}
