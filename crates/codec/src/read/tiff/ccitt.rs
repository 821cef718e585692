//! The fax codings of ITU-T T.4 and T.6. A row is held as the positions at which its color changes, from white.

use std::sync::LazyLock;

use fax::maps::{Mode, black, mode, white};
use tonepress_core::{Job, Result};

use super::NAME;
use crate::read::bits::Bits;
use crate::read::{cut_off, damaged};

const RUN_BITS: u32 = 13;
const MODE_BITS: u32 = 7;
/// The zeros that start an end-of-line code. No other code has as many.
const END_OF_LINE_ZEROS: u32 = 11;
/// Runs from this length up need another code after them.
const MAKEUP_RUN: u16 = 64;

/// For each pattern of bits, the value and the length of the code that it starts with.
type Lookup<T> = Vec<Option<(T, u8)>>;

struct Codes {
    /// White, then black.
    runs: [Lookup<u16>; 2],
    modes: Lookup<Mode>,
}

static CODES: LazyLock<Codes> = LazyLock::new(|| Codes {
    runs: [lookup(&white::ENTRIES, RUN_BITS), lookup(&black::ENTRIES, RUN_BITS)],
    modes: lookup(&mode::ENTRIES, MODE_BITS),
});

fn lookup<T: Copy>(entries: &[(T, fax::Bits)], bits: u32) -> Lookup<T> {
    let mut table = vec![None; 1 << bits];
    for &(value, code) in entries {
        if let Some(free_bits) = bits.checked_sub(code.len.into()) {
            table[usize::from(code.data) << free_bits..][..1 << free_bits]
                .fill(Some((value, code.len)));
        }
    }
    table
}

#[derive(Clone, Copy)]
pub(super) enum Coding {
    /// Run lengths, with each row starting on a byte.
    Huffman,
    /// Each row follows an end-of-line code, and with `has_2d` a bit that says how it is coded.
    Group3 { has_2d: bool },
    /// Each row is coded by its differences from the row above.
    Group4,
}

pub(super) fn working_bytes(width: usize) -> usize {
    2 * width * size_of::<u32>() + width / 8
}

/// Fills `rows` of `width` pixels, with 1 for black.
pub(super) fn decode(
    coding: Coding,
    data: &[u8],
    width: usize,
    rows: &mut [u8],
    job: &Job,
) -> Result<()> {
    let width = u32::try_from(width)
        .ok()
        .filter(|&width| width < 1 << 30)
        .ok_or_else(|| damaged(NAME, "its rows are too long"))?;
    let mut reader =
        RowReader { bits: Bits::new(data, 0), codes: &CODES, width, changes: Vec::new() };
    let (mut above, mut words) = (Vec::new(), vec![0; width as usize / 64 + 1]);
    for row in rows.chunks_exact_mut(width.div_ceil(8) as usize) {
        job.check()?;
        // The search for a change in the row above ends at these, whichever color it looks for.
        above.extend([width; 3]);
        let outcome = reader.read(coding, &above);
        if reader.bits.is_overrun()
            || (outcome.is_none() && reader.bits.bytes_read() + 2 > data.len())
        {
            return Err(cut_off(NAME));
        }
        outcome.ok_or_else(|| damaged(NAME, "its fax data is corrupt"))?;
        paint(&reader.changes, &mut words, row);
        std::mem::swap(&mut above, &mut reader.changes);
    }
    Ok(())
}

struct RowReader<'a> {
    bits: Bits<'a>,
    codes: &'a Codes,
    width: u32,
    /// Strictly ascending. An odd number of them means that the current color is black.
    changes: Vec<u32>,
}

impl RowReader<'_> {
    #[inline(always)]
    fn read(&mut self, coding: Coding, above: &[u32]) -> Option<()> {
        self.changes.clear();
        let is_2d = match coding {
            Coding::Huffman => {
                self.bits.align();
                false
            }
            Coding::Group3 { has_2d } => {
                self.skip_end_of_line()?;
                has_2d && self.bits.take(1) == 0
            }
            Coding::Group4 => true,
        };
        if is_2d { self.read_differences(above) } else { self.read_runs() }
    }

    /// The code may follow any number of zeros. Some writers leave it out.
    #[inline(always)]
    fn skip_end_of_line(&mut self) -> Option<()> {
        if self.bits.peek(END_OF_LINE_ZEROS) == 0 {
            while self.bits.take(1) == 0 {
                (!self.bits.is_overrun()).then_some(())?;
            }
        }
        Some(())
    }

    #[inline(always)]
    fn read_runs(&mut self) -> Option<()> {
        let mut position = 0;
        while position < self.width {
            position = self.read_run(position)?;
        }
        Some(())
    }

    /// Reads a run of the current color that begins at `position`, and gives its end.
    #[inline(always)]
    fn read_run(&mut self, mut position: u32) -> Option<u32> {
        loop {
            let (run, len) = self.codes.runs[self.changes.len() % 2][self.bits.peek(RUN_BITS)]?;
            self.bits.take(len.into());
            position += u32::from(run);
            if position > self.width {
                return None;
            } else if run < MAKEUP_RUN {
                self.change_color(position);
                return Some(position);
            }
        }
    }

    /// In the standard's terms, `position` is a0 and `above[candidate]` is b1.
    #[inline(always)]
    fn read_differences(&mut self, above: &[u32]) -> Option<()> {
        let (mut position, mut candidate) = (0, 0usize);
        loop {
            let (mode, len) = self.codes.modes[self.bits.peek(MODE_BITS)]?;
            self.bits.take(len.into());
            match mode {
                Mode::Vertical(offset) => {
                    let next = above[candidate].wrapping_add_signed(offset.into());
                    position = (position..=self.width).contains(&next).then_some(next)?;
                    self.change_color(position);
                    candidate =
                        if offset >= 0 || candidate == 0 { candidate + 1 } else { candidate - 1 };
                }
                Mode::Horizontal => {
                    position = self.read_run(position)?;
                    position = self.read_run(position)?;
                }
                Mode::Pass => position = above[candidate + 1],
                Mode::Extension | Mode::EOF => return None,
            }
            if position == self.width {
                return Some(());
            }
            while above[candidate] <= position {
                candidate += 2;
            }
        }
    }

    /// Two changes in one place cancel out.
    #[inline(always)]
    fn change_color(&mut self, position: u32) {
        if self.changes.pop_if(|last| *last == position).is_none() {
            self.changes.push(position);
        }
    }
}

/// Each change inverts the rest of its word, and a word that ends in black inverts the next.
fn paint(changes: &[u32], words: &mut [u64], row: &mut [u8]) {
    words.fill(0);
    for &change in changes {
        words[change as usize / 64] ^= u64::MAX >> (change % 64);
    }
    let mut carry = 0;
    for word in &mut *words {
        let pixels = *word ^ carry;
        carry = (pixels & 1).wrapping_neg();
        *word = pixels.to_be();
    }
    row.copy_from_slice(&bytemuck::cast_slice(words)[..row.len()]);
}
