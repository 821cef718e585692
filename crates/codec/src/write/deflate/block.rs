//! Deflate blocks: stored, or with Huffman codes of their own.

use super::huffman::{self, Code};
use super::matches::Match;

const END_OF_BLOCK: usize = 256;
const LONGEST_MATCH: usize = 258;
const SHORTEST_MATCH: usize = 3;
/// One less than Deflate allows, so that four literals fit in one write.
const LONGEST_CODE: u8 = 14;
/// The order in which a block lists the code for its code lengths.
const LENGTH_CODE_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// `data` in stored blocks.
pub(super) fn stored(data: &[u8]) -> Vec<u8> {
    let blocks = data.chunks(u16::MAX.into());
    let mut bytes = Vec::with_capacity(data.len() + 5 * blocks.len());
    for block in blocks {
        let len = block.len() as u16;
        bytes.push(0);
        bytes.extend([len, !len].map(u16::to_le_bytes).as_flattened());
        bytes.extend_from_slice(block);
    }
    bytes
}

/// `data` as one coded block, then an empty stored one, which pads to a whole byte.
pub(super) fn coded(data: &[u8], matches: &[Match]) -> Vec<u8> {
    let (mut literal_counts, mut distance_counts) = ([0; 286], [0; 30]);
    // Four tallies, so that a run of one value doesn't wait on a single counter.
    let mut tallies = [[0u32; 256]; 4];
    for_each_token(data, matches, |token| match token {
        Token::Literals(bytes) => {
            let (groups, rest) = bytes.as_chunks::<4>();
            for group in groups {
                for lane in 0..4 {
                    tallies[lane][usize::from(group[lane])] += 1;
                }
            }
            rest.iter().for_each(|&byte| tallies[0][usize::from(byte)] += 1);
        }
        Token::Repeat { len, distance } => {
            literal_counts[len.index] += 1;
            distance_counts[distance.index] += 1;
        }
    });
    for (byte, count) in literal_counts[..END_OF_BLOCK].iter_mut().enumerate() {
        *count = tallies.iter().map(|tally| tally[byte]).sum();
    }
    literal_counts[END_OF_BLOCK] = 1;
    let literals = huffman::codes(literal_counts, LONGEST_CODE);
    let distances = huffman::codes(distance_counts, LONGEST_CODE);

    let code_bits = |(count, code): (&u32, &Code)| *count as usize * usize::from(code.len);
    let literal_bits: usize = literal_counts.iter().zip(&literals).map(code_bits).sum();
    let repeats = distance_counts.iter().sum::<u32>() as usize;
    // A repeat adds at most 32 bits to its length's code, and the header is under 300 bytes.
    let mut bytes = vec![0; literal_bits / 8 + 4 * repeats + 400];
    let mut sink = BitSink { bytes: &mut bytes, position: 0, pending: 0, pending_len: 0 };
    write_header(&literals, &distances, &mut sink);
    for_each_token(data, matches, |token| match token {
        Token::Literals(bytes) => sink.put_literals(bytes, &literals),
        Token::Repeat { len, distance } => {
            for (symbol, codes) in [(len, &literals[..]), (distance, &distances[..])] {
                sink.put_code(codes[symbol.index]);
                sink.put(symbol.extra as u64, symbol.extra_len);
            }
        }
    });
    sink.put_code(literals[END_OF_BLOCK]);
    sink.put(0, 3);
    sink.put(0, (8 - sink.pending_len) % 8);
    sink.put(0xffff_0000, 32);
    let len = sink.position;
    bytes.truncate(len);
    bytes
}

fn write_header(literals: &[Code], distances: &[Code], sink: &mut BitSink) {
    let lens = || literals.iter().chain(distances).map(|code| usize::from(code.len));
    let mut counts = [0; 19];
    lens().for_each(|len| counts[len] += 1);
    let length_codes = huffman::codes(counts, 7);
    // Not the last block; dynamic codes.
    sink.put(0b100, 3);
    sink.put(literals.len() as u64 - 257, 5);
    sink.put(distances.len() as u64 - 1, 5);
    sink.put(length_codes.len() as u64 - 4, 4);
    LENGTH_CODE_ORDER.iter().for_each(|&symbol| sink.put(length_codes[symbol].len.into(), 3));
    lens().for_each(|len| sink.put_code(length_codes[len]));
}

enum Token<'a> {
    Literals(&'a [u8]),
    Repeat { len: Symbol, distance: Symbol },
}

#[inline(always)]
fn for_each_token(data: &[u8], matches: &[Match], mut visit: impl FnMut(Token)) {
    let mut position = 0;
    for found in matches {
        visit(Token::Literals(&data[position..found.start]));
        let mut left = found.len;
        while left > 0 {
            let len = if left <= LONGEST_MATCH { left } else { LONGEST_MATCH.min(left - SHORTEST_MATCH) };
            let distance = Symbol::in_scale(found.distance - 1, 1);
            visit(Token::Repeat { len: Symbol::of_len(len), distance });
            left -= len;
        }
        position = found.start + found.len;
    }
    visit(Token::Literals(&data[position..]));
}

/// A length or a distance: the symbol for its range, and its place within that.
#[derive(Clone, Copy)]
struct Symbol {
    index: usize,
    extra: usize,
    extra_len: u32,
}

impl Symbol {
    fn of_len(len: usize) -> Self {
        if len == LONGEST_MATCH {
            return Self { index: 285, extra: 0, extra_len: 0 };
        }
        let symbol = Self::in_scale(len - SHORTEST_MATCH, 2);
        Self { index: END_OF_BLOCK + 1 + symbol.index, ..symbol }
    }

    /// The ranges are those of a tiny float with `precision` bits after its leading one.
    fn in_scale(value: usize, precision: u32) -> Self {
        let extra_len = (value | 1).ilog2().saturating_sub(precision);
        let index = ((extra_len as usize) << precision) + (value >> extra_len);
        Self { index, extra: value & ((1 << extra_len) - 1), extra_len }
    }
}

/// Writes bits, the lowest first, into a buffer that has eight bytes to spare.
struct BitSink<'a> {
    bytes: &'a mut [u8],
    position: usize,
    pending: u64,
    pending_len: u32,
}

impl BitSink<'_> {
    /// Takes up to 56 bits.
    #[inline(always)]
    fn put(&mut self, bits: u64, len: u32) {
        self.pending |= bits << self.pending_len;
        self.pending_len += len;
        self.bytes[self.position..self.position + 8].as_chunks_mut().0[0] = self.pending.to_le_bytes();
        self.position += self.pending_len as usize / 8;
        self.pending >>= self.pending_len & !7;
        self.pending_len &= 7;
    }

    #[inline(always)]
    fn put_code(&mut self, code: Code) {
        self.put(code.bits.into(), code.len.into());
    }

    fn put_literals(&mut self, data: &[u8], codes: &[Code; 286]) {
        // A local copy stays in registers.
        let mut sink = BitSink { bytes: self.bytes, ..*self };
        let (groups, rest) = data.as_chunks::<4>();
        for group in groups {
            let (mut bits, mut len) = (0, 0);
            for &byte in group {
                let code = codes[usize::from(byte)];
                bits |= u64::from(code.bits) << len;
                len += u32::from(code.len);
            }
            sink.put(bits, len);
        }
        rest.iter().for_each(|&byte| sink.put_code(codes[usize::from(byte)]));
        (self.position, self.pending, self.pending_len) = (sink.position, sink.pending, sink.pending_len);
    }
}
