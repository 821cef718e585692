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
type Lookup<T, const N: usize> = [Option<(T, u8)>; N];

struct Codes {
    /// White, then black.
    runs: [Lookup<u16, { 1 << RUN_BITS }>; 2],
    modes: Lookup<Mode, { 1 << MODE_BITS }>,
}

static CODES: LazyLock<Codes> =
    LazyLock::new(|| Codes { runs: [lookup(&white::ENTRIES), lookup(&black::ENTRIES)], modes: lookup(&mode::ENTRIES) });

fn lookup<T: Copy, const N: usize>(entries: &[(T, fax::Bits)]) -> Lookup<T, N> {
    let mut table = [None; N];
    for &(value, code) in entries {
        if let Some(free_bits) = N.ilog2().checked_sub(code.len.into()) {
            table[usize::from(code.data) << free_bits..][..1 << free_bits].fill(Some((value, code.len)));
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

fn max_changes(width: usize) -> usize {
    2 * width + 8
}

pub(super) fn working_bytes(width: usize) -> usize {
    2 * max_changes(width) * size_of::<u32>() + width / 8
}

/// Fills `rows` of `width` pixels, with 1 for black.
pub(super) fn decode(coding: Coding, data: &[u8], width: usize, rows: &mut [u8], job: &Job) -> Result<()> {
    let width = u32::try_from(width)
        .ok()
        .filter(|&width| width < 1 << 30)
        .ok_or_else(|| damaged(NAME, "its rows are too long"))?;
    let (mut above, mut changes) = (vec![width; max_changes(width as usize)], vec![0; max_changes(width as usize)]);
    let (mut bits, mut words) = (Bits::new(data, 0), vec![0; width as usize / 64 + 1]);
    for row in rows.chunks_exact_mut(width.div_ceil(8) as usize) {
        job.check()?;
        let mut reader = RowReader { bits, codes: &CODES, width, changes: &mut changes, count: 0 };
        // The search for a change in the row above ends at these three, whichever color it looks for.
        let outcome = reader.read(coding, &above).and_then(|()| (0..3).try_for_each(|_| reader.change_color(width)));
        let count = reader.count;
        bits = reader.bits;
        if bits.is_overrun() || (outcome.is_none() && bits.bytes_read() + 2 > data.len()) {
            return Err(cut_off(NAME));
        }
        outcome.ok_or_else(|| damaged(NAME, "its fax data is corrupt"))?;
        paint(&changes[..count], &mut words, row);
        std::mem::swap(&mut above, &mut changes);
    }
    Ok(())
}

struct RowReader<'a, 'data> {
    bits: Bits<'data>,
    codes: &'a Codes,
    width: u32,
    changes: &'a mut [u32],
    /// The changes so far. An odd number means that the current color is black.
    count: usize,
}

impl RowReader<'_, '_> {
    #[inline(always)]
    fn read(&mut self, coding: Coding, above: &[u32]) -> Option<()> {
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
            let (run, len) = self.codes.runs[self.count % 2][self.bits.peek(RUN_BITS)]?;
            self.bits.take(len.into());
            position += u32::from(run);
            if position > self.width {
                return None;
            } else if run < MAKEUP_RUN {
                self.change_color(position)?;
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
                    self.change_color(position)?;
                    // Only a step to the left can leave an earlier change ahead of it.
                    candidate = candidate + 1 - 2 * usize::from((offset < 0) & (candidate > 0));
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

    /// Some writers code empty runs and then refer to them, so they are kept, within reason.
    #[inline(always)]
    fn change_color(&mut self, position: u32) -> Option<()> {
        *self.changes.get_mut(self.count)? = position;
        self.count += 1;
        Some(())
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
