//! The fax codings of ITU-T T.4 and T.6. As in a fax machine, a row with an error doesn't end the page.

mod row;

use tonepress_core::{Job, Result};

use self::row::{Fault, RowReader, max_changes};
use super::NAME;
use super::compression::Progress;
use crate::read::bits::Bits;
use crate::read::{cut_off, damaged};

/// The zeros that start an end-of-line code. No other code has as many.
const END_OF_LINE_ZEROS: u32 = 11;
/// The most rows that one burst of noise is taken to swallow.
const BURST_ROWS: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Coding {
    /// Run lengths, with each row starting on a byte.
    Huffman,
    /// Each row follows an end-of-line code, and with `has_2d` a bit that says how it is coded.
    Group3 { has_2d: bool },
    /// Each row is coded by its differences from the row above.
    Group4,
}

/// How many rows may be missing at the end of data with so many `noisy_rows`, without its being cut off.
pub(super) fn rows_lost_to_noise(noisy_rows: usize) -> usize {
    // If the last row is too short, the data ends within it.
    BURST_ROWS * noisy_rows + 1
}

pub(super) fn working_bytes(width: usize) -> usize {
    2 * max_changes(width) * size_of::<u32>() + width / 8
}

/// Fills `rows` of `width` pixels, with 1 for black. Fails only if the data ends before they do.
pub(super) fn decode(
    coding: Coding,
    data: &[u8],
    width: usize,
    rows: &mut [u8],
    progress: &mut Progress,
    job: &Job,
) -> Result<()> {
    let width = u32::try_from(width)
        .ok()
        .filter(|&width| width < 1 << 30)
        .ok_or_else(|| damaged(NAME, "its rows are too long"))?;
    let (mut above, mut changes) = (vec![width; max_changes(width as usize)], vec![0; max_changes(width as usize)]);
    let mut words = vec![0; width as usize / 64 + 1];
    let mut lines = Lines { coding, bits: Bits::new(data, 0), has_line_ends: false };
    if let Coding::Group3 { has_2d } = coding {
        lines.skip_leading_noise(has_2d, width, &mut changes);
    }
    let len = rows.len();
    for row in rows.chunks_exact_mut(width.div_ceil(8) as usize) {
        job.check()?;
        let is_2d = lines.start_row();
        let mut reader = RowReader::new(lines.bits, width, &mut changes);
        let fault = if is_2d { reader.read_differences(&above) } else { reader.read_runs() }.err();
        let end = reader.bits;
        let count = reader.finish(fault.as_ref());
        paint(&changes[..count], &mut words, row);
        if end.is_overrun() || (fault.is_some() && end.bytes_read() + 2 > data.len()) {
            return Err(cut_off(NAME));
        }
        let is_noisy = match fault {
            // Whatever follows the last row does no harm.
            None => progress.len + row.len() < len && lines.end_sound_row(end),
            Some(fault) => lines.recover(end, &fault, width, &mut above).map(|()| true)?,
        };
        progress.len += row.len();
        progress.noisy_rows += usize::from(is_noisy);
        std::mem::swap(&mut above, &mut changes);
    }
    Ok(())
}

/// What lies between the rows.
struct Lines<'a> {
    coding: Coding,
    /// While a row is read, its start.
    bits: Bits<'a>,
    /// Some writers of Group 3 leave the end-of-line codes out.
    has_line_ends: bool,
}

impl<'a> Lines<'a> {
    /// A received page may start with bits that are no row.
    fn skip_leading_noise(&mut self, has_2d: bool, width: u32, changes: &mut [u32]) {
        if !is_at_line_end(self.bits) && !is_sound_row(self.bits, has_2d, width, changes) {
            self.bits = next_row(self.bits).unwrap_or(self.bits);
        }
    }

    /// Moves to the code of a row, and tells whether that is two-dimensional.
    #[inline(always)]
    fn start_row(&mut self) -> bool {
        match self.coding {
            Coding::Huffman => {
                self.bits.align();
                false
            }
            Coding::Group3 { has_2d } => {
                if is_at_line_end(self.bits) {
                    (self.bits, self.has_line_ends) = (after_line_end(self.bits), true);
                }
                has_2d && self.bits.take(1) == 0
            }
            Coding::Group4 => true,
        }
    }

    /// Moves on from a row that reached its width at `end`, and tells whether it had more code than that.
    #[inline(always)]
    fn end_sound_row(&mut self, end: Bits<'a>) -> bool {
        self.bits = end;
        if !self.has_line_ends || is_at_line_end(end) {
            return false;
        }
        let next = next_row(end);
        (self.bits, self.has_line_ends) = (next.unwrap_or(end), next.is_some());
        next.is_some()
    }

    /// Finds the row after one that failed at `end`, or fails if the data has no more.
    #[cold]
    fn recover(&mut self, end: Bits<'a>, fault: &Fault, width: u32, scratch: &mut [u32]) -> Result<()> {
        let start = self.bits;
        self.bits = match (self.coding, fault) {
            (Coding::Group3 { .. }, _) if is_at_line_end(start) && is_past_the_page(start) => {
                return Err(cut_off(NAME));
            }
            (Coding::Group3 { has_2d }, _) => {
                // A wrong code may have taken zeros from a true end of line, or from one that the noise has made.
                let first = next_line_end(start);
                if is_sound_row(after_line_end(first), has_2d, width, scratch) { first } else { next_line_end(end) }
            }
            (Coding::Group4, Fault::Ended(_)) => return Err(damaged(NAME, "its fax data is corrupt or ends early")),
            (Coding::Huffman, _) if end.bytes_read() == start.bytes_read() => {
                let mut next = end;
                next.take(8);
                next
            }
            _ => end,
        };
        Ok(())
    }
}

/// Whether a row of Group 3 that needs no other starts at `bits`.
#[cold]
fn is_sound_row(mut bits: Bits, has_2d: bool, width: u32, scratch: &mut [u32]) -> bool {
    (!has_2d || bits.take(1) == 1) && RowReader::new(bits, width, scratch).read_runs().is_ok()
}

#[inline(always)]
fn is_at_line_end(bits: Bits) -> bool {
    bits.peek(END_OF_LINE_ZEROS) == 0
}

/// The code may have any number of zeros before its one.
#[inline(always)]
fn after_line_end(mut bits: Bits) -> Bits {
    while bits.take(1) == 0 && !bits.is_overrun() {}
    bits
}

/// The end of the data reads as zeros, so it counts as one.
fn next_line_end(mut bits: Bits) -> Bits {
    while !is_at_line_end(bits) {
        bits.take(1);
    }
    bits
}

/// The next end-of-line code, if a row follows it.
#[cold]
fn next_row(bits: Bits) -> Option<Bits> {
    Some(next_line_end(bits)).filter(|&line_end| !is_past_the_page(line_end))
}

/// Whether only the series of end-of-line codes that closes a page starts at `line_end`, or nothing at all.
fn is_past_the_page(mut line_end: Bits) -> bool {
    (0..2).all(|_| {
        line_end = after_line_end(line_end);
        // In two-dimensional coding, a one follows each code.
        if line_end.peek(1) == 1 {
            line_end.take(1);
        }
        is_at_line_end(line_end)
    })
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
