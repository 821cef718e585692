//! From the coded data of one scan to coefficients (T.81 annexes F and G).

use std::num::NonZeroU64;
use std::ops::Range;

use fearless_simd::{Level, dispatch, i16x32, prelude::*};
use tonepress_core::{Error, Job, Result};

use super::NAME;
use super::frame::{Frame, Scan, malformed};
use super::huffman::{Pair, Table, ZERO_RUN};
use super::idct::{Block, ZIGZAG};
use super::unstuffed::Unstuffed;
use crate::read::bits::Bits;
use crate::read::{cut_off, damaged};

/// What a scan knows about one of its components.
struct Part {
    /// Blocks across and down in a unit of this scan.
    blocks: [usize; 2],
    /// Blocks in a row of the component.
    stride: usize,
    dc_table: Table,
    ac_table: Table,
    ac_pairs: Box<[Pair; 1 << Pair::BITS]>,
    previous_dc: i16,
}

/// Decodes a scan from top to bottom, some rows of units at a time.
pub(super) struct ScanDecoder<'a> {
    scan: &'a Scan<'a>,
    data: &'a Unstuffed,
    bits: Bits<'a>,
    parts: Vec<Part>,
    units: [usize; 2],
    intervals_done: usize,
    units_left_in_interval: usize,
    /// How many more blocks have no new coefficients in this band.
    empty_blocks: u32,
}

impl Scan<'_> {
    /// Units across and down. A scan of one component has one block in each, and leaves out those that only pad.
    pub fn units(&self, frame: &Frame) -> [usize; 2] {
        let [(index, _)] = self.components[..] else { return frame.units() };
        let (sampling, max) = (frame.components[index].sampling, frame.max_sampling());
        let sides = [frame.size.width(), frame.size.height()];
        [0, 1].map(|axis| (sides[axis] * sampling[axis]).div_ceil(8 * max[axis]))
    }

    pub fn unstuffed(&self, frame: &Frame) -> Unstuffed {
        let [across, down] = self.units(frame);
        Unstuffed::new(self.data, (across * down).checked_div(self.restart_interval).unwrap_or(0))
    }
}

impl<'a> ScanDecoder<'a> {
    pub fn new(frame: &Frame, scan: &'a Scan, data: &'a Unstuffed) -> Result<Self> {
        let table = |is_used, definition: Option<&[u8]>| match is_used {
            true => definition.and_then(Table::new).ok_or_else(|| malformed("Huffman table")),
            false => Ok(Table::empty()),
        };
        let part = |&(index, [dc, ac]): &(usize, [_; 2])| {
            let sampling = frame.components[index].sampling;
            let ac_table = table(*scan.band.end() > 0, ac)?;
            Ok(Part {
                blocks: if scan.components.len() == 1 { [1, 1] } else { sampling },
                stride: frame.units()[0] * sampling[0],
                dc_table: table(*scan.band.start() == 0 && !scan.is_refinement, dc)?,
                ac_pairs: ac_table.pairs(),
                ac_table,
                previous_dc: 0,
            })
        };
        Ok(Self {
            scan,
            data,
            bits: Bits::new(&data.bytes, 0),
            parts: scan.components.iter().map(part).collect::<Result<_>>()?,
            units: scan.units(frame),
            intervals_done: 0,
            units_left_in_interval: if scan.restart_interval == 0 { usize::MAX } else { scan.restart_interval },
            empty_blocks: 0,
        })
    }

    /// Decodes the next `rows` of units. `targets` has the blocks of each component, from the first of those rows.
    pub fn decode(&mut self, rows: Range<usize>, targets: &mut [Vec<Block>], job: &Job) -> Result<()> {
        for row in 0..rows.len() {
            job.check()?;
            self.decode_units(row, 0..self.units[0], targets, job)?;
        }
        if rows.end == self.units[1] { self.end_interval(job).map(drop) } else { Ok(()) }
    }

    /// Decodes one restart interval on its own, from this part of the data. Gives the unit at which that fails.
    pub fn decode_interval(
        &mut self,
        data: Range<usize>,
        units: Range<usize>,
        targets: &mut [Vec<Block>],
        job: &Job,
    ) -> Result<Option<usize>> {
        self.start_interval(Bits::new(&self.data.bytes[..data.end], data.start), usize::MAX);
        for unit in units {
            let (row, column) = (unit / self.units[0], unit % self.units[0]);
            if column == 0 {
                job.check()?;
            }
            if self.decode_units(row, column..column + 1, targets, job).is_err() {
                return Ok(Some(unit));
            }
        }
        Ok(None)
    }

    /// How many bytes of the data lie before the next code.
    pub fn position(&self) -> usize {
        self.bits.bytes_read()
    }

    fn decode_units(&mut self, row: usize, columns: Range<usize>, targets: &mut [Vec<Block>], job: &Job) -> Result<()> {
        let (band, shift) = (*self.scan.band.start().max(&1)..self.scan.band.end() + 1, self.scan.shift);
        match (*self.scan.band.start(), *self.scan.band.end(), self.scan.is_refinement) {
            (0, 63, _) => self.decode_sequential_row(row, columns, targets, job),
            (0, _, false) => {
                self.decode_row(row, columns, targets, job, |bits, part, _, block| first_dc(bits, part, shift, block))
            }
            (0, _, true) => self.decode_row(row, columns, targets, job, |bits, _, _, block| {
                block[0] |= (bits.take(1) << shift) as i16;
                Some(())
            }),
            (_, _, false) => self.decode_row(row, columns, targets, job, |bits, part, empty_blocks, block| {
                first_ac(bits, &part.ac_table, band.clone(), shift, empty_blocks, block)
            }),
            (_, _, true) => dispatch!(Level::new(), simd => {
                let band = u64::MAX >> (64 - band.len()) << band.start;
                self.decode_row(row, columns, targets, job, #[inline(always)] |bits, part, empty_blocks, block| {
                    let nonzero = nonzero_coefficients(simd, block);
                    refine_ac(bits, &part.ac_table, [band & !nonzero, band & nonzero], shift, empty_blocks, block)
                })
            }),
        }
    }

    /// Vectorized not for the vectors, but for the shifts that come with them.
    fn decode_sequential_row(
        &mut self,
        row: usize,
        columns: Range<usize>,
        targets: &mut [Vec<Block>],
        job: &Job,
    ) -> Result<()> {
        job.vectorized(
            #[inline(always)]
            || {
                self.decode_row(
                    row,
                    columns,
                    targets,
                    job,
                    #[inline(always)]
                    |bits, part, _, block| {
                        first_dc(bits, part, 0, block)?;
                        all_ac(bits, part, block)
                    },
                )
            },
        )
    }

    #[inline(always)]
    fn decode_row(
        &mut self,
        row: usize,
        columns: Range<usize>,
        targets: &mut [Vec<Block>],
        job: &Job,
        decode_block: impl Fn(&mut Bits, &mut Part, &mut u32, &mut Block) -> Option<()>,
    ) -> Result<()> {
        for column in columns {
            if self.units_left_in_interval == 0 {
                self.restart(job)?;
            }
            self.units_left_in_interval -= 1;
            // A copy can live in registers.
            let mut bits = self.bits;
            for (index, part) in self.parts.iter_mut().enumerate() {
                let [across, down] = part.blocks;
                for y in row * down..(row + 1) * down {
                    for block in &mut targets[index][y * part.stride + column * across..][..across] {
                        decode_block(&mut bits, part, &mut self.empty_blocks, block).ok_or_else(|| failure(bits))?;
                    }
                }
            }
            self.bits = bits;
        }
        if self.bits.is_overrun() { Err(cut_off(NAME)) } else { Ok(()) }
    }

    fn restart(&mut self, job: &Job) -> Result<()> {
        let start = self.end_interval(job)?;
        self.start_interval(Bits::new(&self.data.bytes, start), self.scan.restart_interval);
        Ok(())
    }

    fn start_interval(&mut self, bits: Bits<'a>, units: usize) {
        (self.bits, self.units_left_in_interval) = (bits, units);
        self.empty_blocks = 0;
        self.parts.iter_mut().for_each(|part| part.previous_dc = 0);
    }

    /// Checks that the data ended with the interval, which damage seldom lets it do, and gives the start of the next.
    fn end_interval(&mut self, job: &Job) -> Result<usize> {
        let &end = self.data.ends.get(self.intervals_done).ok_or_else(|| cut_off(NAME))?;
        self.intervals_done += 1;
        let unused = self.data.bytes.get(self.bits.bytes_read()..end).ok_or_else(|| failure(self.bits))?;
        if !is_padding(unused) {
            job.warn("The JPEG file has more data than its pixels need, which can be a sign of damage.");
        }
        Ok(end)
    }
}

/// Some cameras pad their data to a word, or with zeros to a fixed length.
pub(super) fn is_padding(unused: &[u8]) -> bool {
    const MAX_PADDING: usize = 8;
    unused.iter().skip(MAX_PADDING).all(|&byte| byte == 0)
}

#[cold]
fn failure(bits: Bits) -> Error {
    if bits.is_overrun() { cut_off(NAME) } else { damaged(NAME, "its coded data is corrupt") }
}

#[inline(always)]
fn coefficient(block: &mut Block, index: usize) -> &mut i16 {
    &mut block[usize::from(ZIGZAG[index % 64]) % 64]
}

/// Merges the value into the block, so that the scans of a DC coefficient can be decoded in any order.
#[inline(always)]
fn first_dc(bits: &mut Bits, part: &mut Part, shift: u8, block: &mut Block) -> Option<()> {
    let (_, difference) = part.dc_table.read(bits)?;
    part.previous_dc = part.previous_dc.wrapping_add(difference);
    block[0] |= part.previous_dc << shift;
    Some(())
}

#[inline(always)]
fn all_ac(bits: &mut Bits, part: &Part, block: &mut Block) -> Option<()> {
    let mut index = 1;
    while index < 64 {
        let pair = part.ac_pairs[bits.peek(Pair::BITS)];
        let [first, second] = pair.offsets.map(|offset| index + usize::from(offset));
        // After the last coefficient, the second code would be the next block's.
        if first < 63 {
            *coefficient(block, first) = pair.first_value;
            *coefficient(block, second) = pair.second_value(bits.take(pair.len.into()));
            index += usize::from(pair.covered);
            continue;
        }
        let (run, value) = part.ac_table.read(bits)?;
        if value == 0 && run != ZERO_RUN {
            break;
        }
        *coefficient(block, index + run) = value;
        index += run + 1;
    }
    (index <= 64 || index > Pair::END.into()).then_some(())
}

#[inline(always)]
fn first_ac(
    bits: &mut Bits,
    table: &Table,
    mut band: Range<usize>,
    shift: u8,
    empty_blocks: &mut u32,
    block: &mut Block,
) -> Option<()> {
    while *empty_blocks == 0 && !band.is_empty() {
        match table.read(bits)? {
            (run @ ..ZERO_RUN, 0) => *empty_blocks = (1 << run) + bits.take(run as u32),
            (run, value) => *coefficient(block, band.nth(run)?) = value << shift,
        }
    }
    *empty_blocks = empty_blocks.saturating_sub(1);
    Some(())
}

/// A bit for each coefficient that isn't zero, in the order of the scan.
#[inline(always)]
fn nonzero_coefficients<S: Simd>(simd: S, block: &Block) -> u64 {
    static BITS_OF_ROWS: [[u64; 256]; 8] = {
        let (mut table, mut entry) = ([[0; 256]; 8], 0);
        while entry < 64 * 256 {
            let (index, pattern) = (entry / 256, entry % 256);
            table[ZIGZAG[index] as usize / 8][pattern] |= (pattern as u64 >> (ZIGZAG[index] % 8) & 1) << index;
            entry += 1;
        }
        table
    };
    let top = i16x32::from_slice(simd, &block[..32]).simd_eq(0).to_bitmask();
    let bottom = i16x32::from_slice(simd, &block[32..]).simd_eq(0).to_bitmask();
    let rows = (!(bottom << 32 | top)).to_le_bytes();
    (0..8).fold(0, |all, row| all | BITS_OF_ROWS[row][usize::from(rows[row])])
}

/// `zeros` and `nonzero` have a bit for each such coefficient that is still to come, which spares a branch on each.
#[inline(always)]
fn refine_ac(
    bits: &mut Bits,
    table: &Table,
    [mut zeros, mut nonzero]: [u64; 2],
    shift: u8,
    empty_blocks: &mut u32,
    block: &mut Block,
) -> Option<()> {
    while *empty_blocks == 0 && zeros | nonzero != 0 {
        match table.read(bits)? {
            (run @ ..ZERO_RUN, 0) => *empty_blocks = (1 << run) + bits.take(run as u32),
            (run, sign) => {
                (0..run).for_each(|_| zeros &= zeros.wrapping_sub(1));
                let before = !zeros & zeros.wrapping_sub(1);
                refine(bits, nonzero & before, shift, block);
                *coefficient(block, NonZeroU64::new(zeros)?.trailing_zeros() as usize) = sign << shift;
                (zeros, nonzero) = (zeros & (zeros - 1), nonzero & !before);
            }
        }
    }
    refine(bits, nonzero, shift, block);
    *empty_blocks = empty_blocks.saturating_sub(1);
    Some(())
}

/// Gives another bit to each coefficient that has one in `chosen`.
#[inline(always)]
fn refine(bits: &mut Bits, mut chosen: u64, shift: u8, block: &mut Block) {
    while chosen != 0 {
        let value = coefficient(block, chosen.trailing_zeros() as usize);
        *value = value.wrapping_add((value.signum() * bits.take(1) as i16) << shift);
        chosen &= chosen - 1;
    }
}
