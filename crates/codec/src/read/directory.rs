//! Image file directories: the lists of tagged fields that TIFF, BigTIFF and EXIF are made of.

use crate::syntax::{ByteOrder, tags};

/// The most fields that a directory may have, as in libtiff.
const MAX_FIELDS: usize = 4096;

/// One directory. Its fields are looked up in the file, never copied.
#[derive(Clone, Copy)]
pub(super) struct Directory<'a> {
    pub file: &'a [u8],
    pub order: ByteOrder,
    /// The bytes in an offset or a count: 4, or 8 in BigTIFF.
    word: usize,
    entries: &'a [u8],
    pub offset: usize,
    /// The offset of the next directory, or 0 after the last. If it is cut off, it is past every file.
    pub next: usize,
}

impl<'a> Directory<'a> {
    /// The first directory of a file that starts with a TIFF header.
    pub fn first(file: &'a [u8]) -> Option<Self> {
        let order = match file.get(..2)? {
            b"II" => ByteOrder::Little,
            b"MM" => ByteOrder::Big,
            _ => return None,
        };
        let word = if order.at(file, 2, 2)? == 43 { 8 } else { 4 };
        Self { file, order, word, entries: &[], offset: 0, next: order.at(file, word, word)? }.following()
    }

    /// The next directory, unless it lies outside the file.
    pub fn following(&self) -> Option<Self> {
        let count_len = if self.word == 8 { 8 } else { 2 };
        let count = self.order.at(self.file, self.next, count_len).filter(|&n| n <= MAX_FIELDS)?;
        let rest = &self.file[self.next + count_len..];
        let (entries, rest) = rest.split_at_checked(count * self.entry_len())?;
        Some(Self {
            entries,
            offset: self.next,
            next: self.order.at(rest, 0, self.word).unwrap_or(usize::MAX),
            ..*self
        })
    }

    fn entry_len(&self) -> usize {
        4 + 2 * self.word
    }

    fn entry(&self, tag: u16) -> Option<&'a [u8]> {
        let mut entries = self.entries.chunks_exact(self.entry_len());
        entries.find(|entry| self.order.number(&entry[..2]) == u64::from(tag))
    }

    /// The field with this tag, unless it is missing or its values lie outside the file.
    pub fn field(&self, tag: u16) -> Option<Field<'a>> {
        self.field_of(self.entry(tag)?)
    }

    /// Every field that can be read, with its tag.
    pub fn fields(self) -> impl Iterator<Item = (u16, Field<'a>)> {
        let entries = self.entries.chunks_exact(self.entry_len());
        entries.filter_map(move |entry| Some((self.order.number(&entry[..2]) as u16, self.field_of(entry)?)))
    }

    /// The directory that a field points to.
    pub fn child(self, tag: u16) -> Option<Self> {
        Self { next: self.integer(tag)?, ..self }.following()
    }

    /// Where in the file the values of each field start.
    pub fn value_offsets(self) -> impl Iterator<Item = usize> {
        self.fields().map(move |(_, field)| field.bytes.as_ptr().addr() - self.file.as_ptr().addr())
    }

    fn field_of(&self, entry: &'a [u8]) -> Option<Field<'a>> {
        let kind = self.order.at(entry, 2, 2)?;
        let value_len = match kind {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 | 11 | 13 => 4,
            5 | 10 | 12 | 16..=18 => 8,
            _ => return None,
        };
        let len = self.order.at(entry, 4, self.word)?.checked_mul(value_len)?;
        let mut values = &entry[4 + self.word..];
        if len > self.word {
            values = self.file.get(self.order.at(values, 0, self.word)?..)?;
        }
        Some(Field { order: self.order, kind, value_len, bytes: values.get(..len)? })
    }

    /// Whether a field is listed, but its values can't be read.
    pub fn has_lost(&self, tag: u16) -> bool {
        self.entry(tag).is_some() && self.field(tag).is_none()
    }

    /// The first value of a field of integers.
    pub fn integer(&self, tag: u16) -> Option<usize> {
        self.field(tag)?.integer(0)
    }
}

/// The values of one field.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    order: ByteOrder,
    kind: usize,
    value_len: usize,
    pub bytes: &'a [u8],
}

impl Field<'_> {
    /// A copy for another file, unless it is an offset or has a type that only BigTIFF has.
    pub fn portable(&self) -> Option<tags::Field> {
        let is_fraction = matches!(self.kind, 5 | 10);
        let mut bytes = self.bytes.to_vec();
        if self.order == ByteOrder::Big {
            bytes.chunks_mut(if is_fraction { 4 } else { self.value_len }).for_each(<[u8]>::reverse);
        }
        (self.kind <= 12).then(|| tags::Field { kind: self.kind as u16, count: bytes.len() / self.value_len, bytes })
    }

    pub fn integer(&self, index: usize) -> Option<usize> {
        self.order.at(self.bytes, index.checked_mul(self.value_len)?, self.value_len)
    }

    pub fn integers(self) -> impl Iterator<Item = usize> {
        (0..).map_while(move |index| self.integer(index))
    }

    /// A value of any numeric type.
    pub fn real(&self, index: usize) -> Option<f64> {
        let half = |half: usize| self.order.at(self.bytes, 8 * index + 4 * half, 4);
        Some(match self.kind {
            5 => half(0)? as f64 / half(1)? as f64,
            10 => f64::from(half(0)? as i32) / f64::from(half(1)? as i32),
            11 => f32::from_bits(self.integer(index)? as u32).into(),
            12 => f64::from_bits(self.integer(index)? as u64),
            _ => self.integer(index)? as f64,
        })
    }
}
