//! The Huffman codes of JPEG. Each stands for a run of zeros and for the size of the value whose bits follow it.

use std::sync::LazyLock;

use libjpeg_turbo_rs::{Encoder, PixelFormat};

use crate::read::bits::Bits;
use crate::syntax::jpeg::{DHT, Segments};

/// Codes up to this long take one lookup.
const SHORT_BITS: u32 = 11;
const MAX_BITS: u32 = 16;
/// The run that, without a value, stands for sixteen zeros. Any other ends the block.
pub(super) const ZERO_RUN: usize = 15;

/// The tables of T.81 annex K. Frames of Motion JPEG use them without saying so.
static TYPICAL_TABLES: LazyLock<Vec<u8>> =
    LazyLock::new(|| Encoder::new(&[0; 3], 1, 1, PixelFormat::Rgb).write_tables());

/// Four DC and four AC tables as the file has them: the number of codes of each length, then their symbols.
#[derive(Clone, Copy)]
pub(super) struct Definitions<'a>([[Option<&'a [u8]>; 4]; 2]);

impl Default for Definitions<'_> {
    fn default() -> Self {
        let mut definitions = Self([[None; 4]; 2]);
        for (_, content) in Segments::new(&TYPICAL_TABLES).filter(|&(marker, _)| marker == DHT) {
            definitions.define(content);
        }
        definitions
    }
}

impl<'a> Definitions<'a> {
    pub fn define(&mut self, mut content: &'a [u8]) -> Option<()> {
        while let Some(&kind) = content.split_off_first() {
            let symbols: usize = content.get(..16)?.iter().map(|&count| usize::from(count)).sum();
            let slot = self.0.get_mut(usize::from(kind >> 4))?.get_mut(usize::from(kind & 15))?;
            *slot = Some(content.split_off(..16 + symbols)?);
        }
        Some(())
    }

    pub fn get(&self, class: usize, slot: u8) -> Option<&'a [u8]> {
        *self.0[class].get(usize::from(slot))?
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(4))]
struct Code {
    /// The bits of the code and of its value together, or 0 where there is no code.
    len: u8,
    run: u8,
    /// The value, if it fits into one lookup with its code. Otherwise the number of its bits.
    value_or_size: i16,
}

impl Code {
    /// The bits of the value.
    fn size(self) -> u8 {
        if u32::from(self.len) > SHORT_BITS {
            self.value_or_size as u8
        } else {
            (u16::BITS - self.value_or_size.unsigned_abs().leading_zeros()) as u8
        }
    }

    fn ends_block(self) -> bool {
        self.size() == 0 && usize::from(self.run) != ZERO_RUN
    }
}

pub(super) struct Table {
    short: Box<[Code; 1 << SHORT_BITS]>,
    /// In ascending order, each with the end of the range of 16-bit patterns that start with it.
    long: Vec<(usize, Code)>,
}

impl Table {
    /// A table with no codes, for a scan that doesn't use one of its two.
    pub fn empty() -> Self {
        Self { short: Box::new([Code::default(); 1 << SHORT_BITS]), long: Vec::new() }
    }

    /// `None` if the definition has more codes than its lengths have room for.
    pub fn new(definition: &[u8]) -> Option<Self> {
        let (counts, symbols) = definition.split_at_checked(16)?;
        let lengths = (1..=MAX_BITS).zip(counts).flat_map(|(len, &count)| std::iter::repeat_n(len, count.into()));
        let (mut table, mut start) = (Self::empty(), 0);
        for (len, symbol) in lengths.zip(symbols) {
            let size = symbol & 15;
            let code = Code { len: len as u8 + size, run: symbol >> 4, value_or_size: size.into() };
            let end = start + (1 << (MAX_BITS - len));
            if end > 1 << MAX_BITS {
                return None;
            } else if len <= SHORT_BITS {
                let patterns = start >> (MAX_BITS - SHORT_BITS)..end >> (MAX_BITS - SHORT_BITS);
                for (pattern, entry) in patterns.clone().zip(&mut table.short[patterns]) {
                    *entry = code;
                    if let Some(spare_bits) = SHORT_BITS.checked_sub(code.len.into()) {
                        entry.value_or_size = signed(pattern as u32 >> spare_bits, size.into());
                    }
                }
            } else {
                table.long.push((end, code));
            }
            start = end;
        }
        Some(table)
    }

    /// The next run and value. Only a code without value bits gives 0.
    #[inline(always)]
    pub fn read(&self, bits: &mut Bits) -> Option<(usize, i16)> {
        let mut code = self.short[bits.peek(SHORT_BITS)];
        if (1..=SHORT_BITS).contains(&code.len.into()) {
            bits.take(code.len.into());
            return Some((code.run.into(), code.value_or_size));
        }
        if code.len == 0 {
            code = self.long_code(bits.peek(MAX_BITS))?;
        }
        Some((code.run.into(), signed(bits.take(code.len.into()), code.value_or_size)))
    }

    #[cold]
    fn long_code(&self, pattern: usize) -> Option<Code> {
        self.long.iter().find(|&&(end, _)| pattern < end).map(|&(_, code)| code)
    }
}

/// Two codes of a sequential scan's AC coefficients in one lookup, which takes as long as a lookup of one.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub(super) struct Pair {
    /// The bits of both codes and both values.
    pub len: u8,
    /// How far past the next coefficient each of the two lies. A lone code has a zero at the very next for its first.
    pub offsets: [u8; 2],
    /// How many coefficients the two cover, or [`Pair::END`] if the block ends with them.
    pub covered: u8,
    pub first_value: i16,
    /// The bits of the second value, which needn't fit into the lookup.
    mask: u16,
}

impl Pair {
    pub const BITS: u32 = 10;
    /// More than any run of coefficients can overshoot a block.
    pub const END: u8 = 128;
    /// For a code that is too long. Its first coefficient lies outside of every block.
    const NONE: Self = Self { len: 0, offsets: [64; 2], covered: 0, first_value: 0, mask: 0 };

    /// The second value, from the `len` bits of the pair.
    #[inline(always)]
    pub fn second_value(self, bits: u32) -> i16 {
        extended(bits, self.mask.into())
    }
}

impl Table {
    /// The pair for each pattern of [`Pair::BITS`].
    pub fn pairs(&self) -> Box<[Pair; 1 << Pair::BITS]> {
        let mut pairs = Box::new([Pair::NONE; 1 << Pair::BITS]);
        let mut pattern = 0;
        while pattern < pairs.len() {
            let (pair, bits_read) = self.pair(pattern).unwrap_or((Pair::NONE, Pair::BITS));
            let alike = 1 << (Pair::BITS - bits_read);
            pairs[pattern..][..alike].fill(pair);
            pattern += alike;
        }
        pairs
    }

    /// The pair, and how many bits of `pattern` settle it.
    fn pair(&self, pattern: usize) -> Option<(Pair, u32)> {
        let symbol_at = |start: u32| {
            let code = self.short[(pattern << (start + SHORT_BITS - Pair::BITS)) % self.short.len()];
            (code.len > 0 && start + u32::from(code.len - code.size()) <= Pair::BITS).then_some(code)
        };
        let first = symbol_at(0)?;
        let (len, skipped, first_offset, first_value, last) = match u32::from(first.len) {
            len @ ..Pair::BITS
                if !first.ends_block()
                    && let Some(second) = symbol_at(len) =>
            {
                (first.len, first.run + 1, first.run, first.value_or_size, second)
            }
            _ => (0, 0, 0, 0, first),
        };
        let offset = if last.ends_block() { skipped } else { skipped + last.run };
        let is_settled = len > 0 || last.ends_block();
        let pair = Pair {
            len: len + last.len,
            offsets: [first_offset, offset],
            covered: if last.ends_block() { Pair::END } else { offset + 1 },
            first_value,
            mask: (1 << last.size()) - 1,
        };
        Some((pair, if is_settled { (pair.len - last.size()).into() } else { Pair::BITS }))
    }
}

/// The value in the lowest `size` bits. The lower half of their patterns stands for the negative values.
#[inline(always)]
fn signed(bits: u32, size: i16) -> i16 {
    extended(bits, (1 << size) - 1)
}

#[inline(always)]
fn extended(bits: u32, mask: u32) -> i16 {
    let stored = (bits & mask) as i16;
    if bits & mask > mask / 2 { stored } else { stored - mask as i16 }
}
