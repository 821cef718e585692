//! The code of one row. A row is held as the positions at which its color changes, from white.

use std::sync::LazyLock;

use fax::maps::{Mode, black, mode, white};

use crate::read::bits::Bits;

/// The search for a change in the row above ends at this many copies of the width, whichever color it looks for.
const END_MARKS: usize = 3;
const RUN_BITS: u32 = 13;
const MODE_BITS: u32 = 7;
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

/// Room for the changes of a row and its end marks.
pub(super) fn max_changes(width: usize) -> usize {
    2 * width + 8
}

/// Where a row's code stops making sense.
pub(super) enum Fault {
    /// At this position, bits are no code, or none that can stand there.
    BadCode(u32),
    /// A run passes the end of the row.
    TooLong,
    /// At this position, zeros stand where a mode belongs, as at the end of a line or of the data.
    Ended(u32),
}

pub(super) struct RowReader<'a, 'data> {
    pub bits: Bits<'data>,
    codes: &'a Codes,
    width: u32,
    changes: &'a mut [u32],
    /// The changes so far. An odd number means that the current color is black.
    count: usize,
}

impl<'a, 'data> RowReader<'a, 'data> {
    #[inline(always)]
    pub fn new(bits: Bits<'data>, width: u32, changes: &'a mut [u32]) -> Self {
        Self { bits, codes: &CODES, width, changes, count: 0 }
    }

    /// Ends the row, in white after a `fault` as in libtiff, and gives the number of its changes.
    #[inline(always)]
    pub fn finish(self, fault: Option<&Fault>) -> usize {
        let mut count = self.count.min(self.changes.len() - END_MARKS - 1);
        if let Some(fault) = fault.filter(|_| count % 2 == 1) {
            self.changes[count] = match *fault {
                Fault::BadCode(position) | Fault::Ended(position) => position,
                Fault::TooLong => self.changes[count - 1],
            };
            count += 1;
        }
        self.changes[count..][..END_MARKS].fill(self.width);
        count + END_MARKS
    }

    #[inline(always)]
    pub fn read_runs(&mut self) -> Result<(), Fault> {
        let mut position = 0;
        while position < self.width {
            position = self.read_run(position)?;
        }
        Ok(())
    }

    /// Reads a run of the current color that begins at `position`, and gives its end.
    #[inline(always)]
    fn read_run(&mut self, mut position: u32) -> Result<u32, Fault> {
        loop {
            let (run, len) =
                self.codes.runs[self.count % 2][self.bits.peek(RUN_BITS)].ok_or(Fault::BadCode(position))?;
            self.bits.take(len.into());
            position += u32::from(run);
            if position > self.width {
                if run >= MAKEUP_RUN {
                    self.bits = skip_run(self.bits, self.count % 2);
                }
                return Err(Fault::TooLong);
            } else if run < MAKEUP_RUN {
                self.change_color(position)?;
                return Ok(position);
            }
        }
    }

    /// In the standard's terms, `position` is a0 and `above[candidate]` is b1.
    #[inline(always)]
    pub fn read_differences(&mut self, above: &[u32]) -> Result<(), Fault> {
        let (mut position, mut candidate) = (0, 0usize);
        loop {
            let (mode, len) = self.codes.modes[self.bits.peek(MODE_BITS)].ok_or(Fault::Ended(position))?;
            self.bits.take(len.into());
            match mode {
                Mode::Vertical(offset) => {
                    let next = above[candidate].wrapping_add_signed(offset.into());
                    if !(position..=self.width).contains(&next) {
                        return Err(if offset > 0 { Fault::TooLong } else { Fault::BadCode(position) });
                    }
                    position = next;
                    self.change_color(position)?;
                    // Only a step to the left can leave an earlier change ahead of it.
                    candidate = candidate + 1 - 2 * usize::from((offset < 0) & (candidate > 0));
                }
                Mode::Horizontal => {
                    let first = self.read_run(position);
                    if let Err(Fault::TooLong) = first {
                        self.bits = skip_run(self.bits, 1 - self.count % 2);
                    }
                    position = self.read_run(first?)?;
                }
                Mode::Pass => position = above[candidate + 1],
                Mode::Extension => return Err(Fault::BadCode(self.width)),
                Mode::EOF => return Err(Fault::Ended(position)),
            }
            if position == self.width {
                return Ok(());
            }
            while above[candidate] <= position {
                candidate += 2;
            }
        }
    }

    /// Some writers code empty runs and then refer to them, so they are kept, within reason.
    #[inline(always)]
    fn change_color(&mut self, position: u32) -> Result<(), Fault> {
        *self.changes.get_mut(self.count).ok_or(Fault::BadCode(position))? = position;
        self.count += 1;
        Ok(())
    }
}

/// Passes over the codes of a run that has no room, since the next row starts after them.
#[cold]
fn skip_run(mut bits: Bits, color: usize) -> Bits {
    while let Some((run, len)) = CODES.runs[color][bits.peek(RUN_BITS)] {
        bits.take(len.into());
        if run < MAKEUP_RUN {
            break;
        }
    }
    bits
}
