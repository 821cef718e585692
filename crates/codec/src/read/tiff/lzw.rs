//! LZW (TIFF 6.0, section 13). Every string in the table has been written before, so it is copied from the output.

use tonepress_core::{Job, Result};

use super::NAME;
use crate::read::{cut_off, damaged};

const CLEAR: usize = 256;
const END: usize = 257;
const FIRST_FREE: usize = 258;
const MIN_BITS: usize = 9;
const MAX_BITS: usize = 12;

#[derive(Clone, Copy, Default)]
struct Entry {
    /// The first eight bytes, lowest first. In a photograph that is nearly always all of them.
    head: u64,
    /// Where the output has the whole string.
    start: usize,
    len: usize,
}

pub(super) fn decode(data: &[u8], output: &mut [u8], job: &Job) -> Result<()> {
    // Before TIFF 6.0, codes had their low bit first and grew one code later. That shows in the first, a clear code.
    let is_old = matches!(data, [0, second, ..] if second & 1 == 1);
    let mut table = vec![Entry::default(); 1 << MAX_BITS];
    (0..CLEAR).for_each(|byte| table[byte] = Entry { head: byte as u64, start: 0, len: 1 });
    let (mut position, mut written) = (0, 0);
    let (mut bits, mut free, mut previous) = (MIN_BITS, FIRST_FREE, Entry::default());
    while written < output.len() {
        let code = code_at(data, position, bits, is_old);
        position += bits;
        if code == END || position > 8 * data.len() {
            return Err(cut_off(NAME));
        } else if code == CLEAR {
            job.check()?;
            (bits, free, previous) = (MIN_BITS, FIRST_FREE, Entry::default());
            continue;
        }
        if previous.len > 0 && free < table.len() {
            // The previous string and the first byte of this one, which may be the very string that they make.
            let byte = if code == free { previous.head } else { table[code].head } & 0xff;
            let head = previous.head | byte.unbounded_shl(8 * previous.len as u32);
            table[free] = Entry { head, start: written - previous.len, len: previous.len + 1 };
            free += 1;
            bits += usize::from(free + usize::from(!is_old) == 1 << bits && bits < MAX_BITS);
        }
        if code >= free {
            return Err(damaged(NAME, "its LZW data is corrupt"));
        }
        previous = table[code];
        match output[written..].first_chunk_mut() {
            Some(target) if previous.len <= 8 => *target = previous.head.to_le_bytes(),
            _ => write_exactly(previous, output, written),
        }
        written += previous.len;
    }
    Ok(())
}

#[inline(always)]
fn code_at(data: &[u8], position: usize, bits: usize, is_low_bit_first: bool) -> usize {
    let rest = &data[position / 8..];
    let padded = || std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
    let word = rest.first_chunk().copied().unwrap_or_else(padded);
    let skipped = position % 8;
    let code = match is_low_bit_first {
        true => u32::from_le_bytes(word) >> skipped,
        false => u32::from_be_bytes(word) >> (32 - skipped - bits),
    };
    code as usize & ((1 << bits) - 1)
}

/// Writes a long string, or as much of any string as there is room for.
fn write_exactly(entry: Entry, output: &mut [u8], at: usize) {
    let len = entry.len.min(output.len() - at);
    if let Some(head) = entry.head.to_le_bytes().get(..len) {
        return output[at..][..len].copy_from_slice(head);
    }
    // The last byte may be the first of this very copy.
    output.copy_within(entry.start..entry.start + len - 1, at);
    output[at + len - 1] = output[entry.start + len - 1];
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use weezl::{BitOrder, encode::Encoder};

    use super::*;

    proptest! {
        #[test]
        fn any_start_of_what_weezl_wrote_comes_back(levels in 1..=256u64, len in 1..30_000u64, cut in 0..20u64, is_old: bool) {
            let bytes: Vec<u8> = (0..len).map(|at| (((at * at).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) % levels) as u8).collect();
            let mut encoder = if is_old { Encoder::new(BitOrder::Lsb, 8) } else { Encoder::with_tiff_size_switch(BitOrder::Msb, 8) };
            let data = encoder.encode(&bytes).unwrap();
            let mut output = vec![0; len.saturating_sub(cut) as usize];
            decode(&data, &mut output, &Job::new()).unwrap();
            prop_assert!(bytes.starts_with(&output));
            prop_assert!(decode(&data, &mut vec![0; bytes.len() + 1], &Job::new()).is_err());
        }
    }
}
