//! The tagged fields that describe a TIFF page, in little-endian order.

use crate::syntax::tags::{Field, Fields};

#[derive(Clone, Copy)]
enum Type {
    Ascii = 2,
    Short = 3,
    Long = 4,
    Rational = 5,
    Undefined = 7,
}

/// Fields in the order of their tags, as readers require.
#[derive(Default)]
pub(in crate::write) struct Directory(Fields);

impl Directory {
    pub fn shorts(&mut self, tag: u16, values: &[u16]) {
        self.set(tag, Type::Short, values.len(), values.iter().flat_map(|value| value.to_le_bytes()));
    }

    /// Values past 32 bits occur only in a file that is then refused as too large.
    pub fn longs(&mut self, tag: u16, values: &[usize]) {
        let bytes = values.iter().flat_map(|&value| (value as u32).to_le_bytes());
        self.set(tag, Type::Long, values.len(), bytes);
    }

    pub fn rationals(&mut self, tag: u16, values: &[f64]) {
        let bytes = values.iter().flat_map(|&value| fraction(value)).flat_map(u32::to_le_bytes);
        self.set(tag, Type::Rational, values.len(), bytes);
    }

    pub fn text(&mut self, tag: u16, text: &str) {
        self.set(tag, Type::Ascii, text.len() + 1, text.bytes().chain([0]));
    }

    pub fn bytes(&mut self, tag: u16, bytes: &[u8]) {
        self.set(tag, Type::Undefined, bytes.len(), bytes.iter().copied());
    }

    /// Adds those of `fields` that it lacks.
    pub fn extend(&mut self, fields: &Fields) {
        fields.iter().for_each(|(&tag, field)| _ = self.0.entry(tag).or_insert_with(|| field.clone()));
    }

    fn set(&mut self, tag: u16, kind: Type, count: usize, bytes: impl Iterator<Item = u8>) {
        self.0.insert(tag, Field { kind: kind as u16, count, bytes: bytes.collect() });
    }

    /// Where the short value of a field lies, counted from the start of the directory.
    pub fn value_position(&self, tag: u16) -> Option<usize> {
        self.0.keys().position(|&own| own == tag).map(|index| 2 + 12 * index + 8)
    }

    /// The long values and then the directory, whose last four bytes link to the next, for a file of `start` bytes.
    /// Gives the directory's offset too.
    pub fn write(self, start: usize) -> (Vec<u8>, usize) {
        let mut written = Vec::new();
        let file = &mut written;
        let align = |file: &mut Vec<u8>| file.resize((start + file.len()).next_multiple_of(2) - start, 0);
        let mut entries = (self.0.len() as u16).to_le_bytes().to_vec();
        for (tag, Field { kind, count, mut bytes }) in self.0 {
            if bytes.len() > 4 {
                align(file);
                let offset = (start + file.len()) as u32;
                file.append(&mut bytes);
                bytes.extend(offset.to_le_bytes());
            }
            bytes.resize(4, 0);
            entries.extend([tag, kind].map(u16::to_le_bytes).as_flattened());
            entries.extend((count as u32).to_le_bytes());
            entries.extend(bytes);
        }
        align(file);
        let offset = start + file.len();
        file.extend(entries);
        file.extend([0; 4]);
        (written, offset)
    }
}

/// The value over the smallest power of ten that gives it exactly, or else the largest that fits.
fn fraction(value: f64) -> [u32; 2] {
    let mut denominator = 1;
    let scaled = |denominator: u32| value * f64::from(denominator);
    while (scaled(denominator) - scaled(denominator).round()).abs() > 1e-9 * scaled(denominator)
        && denominator < 1_000_000_000
        && scaled(denominator * 10) < f64::from(u32::MAX)
    {
        denominator *= 10;
    }
    [scaled(denominator).round() as u32, denominator]
}
