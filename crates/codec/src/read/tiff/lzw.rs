//! LZW (TIFF 6.0, section 13). Every string in the table has been written before, so it is copied from the output.

use tonepress_core::{Job, Result};

use super::NAME;
use super::compression::Restart;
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

/// Starts at bit `start` with an empty table, and gives the last place where the table was empty.
///
/// On damage, `sound_len` is set to the bytes that came before it.
pub(super) fn decode(
    data: &[u8],
    start: usize,
    output: &mut [u8],
    sound_len: &mut usize,
    job: &Job,
) -> Result<Restart> {
    let is_old = is_old_style(data);
    let mut table = vec![Entry::default(); 1 << MAX_BITS];
    (0..CLEAR).for_each(|byte| table[byte] = Entry { head: byte as u64, start: 0, len: 1 });
    let (mut position, mut written, mut last) = (start, 0, Restart { position: start, written: 0 });
    let (mut bits, mut free, mut previous) = (MIN_BITS, FIRST_FREE, Entry::default());
    while written < output.len() {
        let code = code_at(data, position, bits, is_old);
        position += bits;
        if code == END || position > 8 * data.len() {
            *sound_len = written;
            return Err(cut_off(NAME));
        } else if code == CLEAR {
            job.check()?;
            (bits, free, previous) = (MIN_BITS, FIRST_FREE, Entry::default());
            last = Restart { position, written };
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
            *sound_len = written;
            return Err(damaged(NAME, "its LZW data is corrupt"));
        }
        previous = table[code];
        match output[written..].first_chunk_mut() {
            Some(target) if previous.len <= 8 => *target = previous.head.to_le_bytes(),
            _ => write_exactly(previous, output, written),
        }
        written += previous.len;
    }
    Ok(last)
}

/// Before TIFF 6.0, codes had their low bit first and grew one code later. That shows in the first, a clear code.
fn is_old_style(data: &[u8]) -> bool {
    matches!(data, [0, second, ..] if second & 1 == 1)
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
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::Index;
    use tonepress_core::ErrorKind;
    use weezl::BitOrder;
    use weezl::decode::Decoder;
    use weezl::encode::Encoder;

    use super::*;

    /// Few levels give long strings, and many fill the table.
    fn noise() -> impl Strategy<Value = Vec<u8>> {
        (prop_oneof![1..4u64, 1..=256u64], prop_oneof![1..300u64, 1..30_000u64]).prop_map(|(levels, len)| {
            (0..len).map(|at| (((at * at).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) % levels) as u8).collect()
        })
    }

    fn encode(bytes: &[u8], is_old: bool) -> Vec<u8> {
        match is_old {
            true => Encoder::new(BitOrder::Lsb, 8).encode(bytes).unwrap(),
            false => Encoder::with_tiff_size_switch(BitOrder::Msb, 8).encode(bytes).unwrap(),
        }
    }

    /// Whatever weezl decodes before it stops must come out, and asking for a byte more must fail.
    fn assert_decodes_as_weezl_does(data: &[u8]) {
        let mut decoder = match is_old_style(data) {
            true => Decoder::new(BitOrder::Lsb, 8),
            false => Decoder::with_tiff_size_switch(BitOrder::Msb, 8),
        };
        let mut expected = Vec::new();
        let _ = decoder.into_vec(&mut expected).decode_all(data);
        let mut output = vec![0; expected.len()];
        decode(data, 0, &mut output, &mut 0, &Job::new()).unwrap();
        assert!(output == expected);
        output.push(0);
        let mut sound_len = 0;
        assert_eq!(
            decode(data, 0, &mut output, &mut sound_len, &Job::new()).unwrap_err().kind(),
            ErrorKind::DamagedImage
        );
        assert_eq!(sound_len, expected.len());
    }

    proptest! {
        #[test]
        fn any_start_of_what_weezl_wrote_comes_back(bytes in noise(), cut in 0..20usize, is_old: bool) {
            let mut output = vec![0; bytes.len().saturating_sub(cut)];
            decode(&encode(&bytes, is_old), 0, &mut output, &mut 0, &Job::new()).unwrap();
            prop_assert!(bytes.starts_with(&output));
        }

        #[test]
        fn changed_and_cut_off_streams_decode_as_in_weezl(
            bytes in noise(),
            is_old: bool,
            flips in vec((any::<Index>(), 0..8), 0..4),
            end: Option<Index>,
        ) {
            let mut data = encode(&bytes, is_old);
            flips.iter().for_each(|(index, bit)| *index.get_mut(&mut data) ^= 1u8 << bit);
            data.truncate(end.map_or(data.len(), |end| end.index(data.len())));
            assert_decodes_as_weezl_does(&data);
        }

        /// With few ones most codes are valid, so some streams go on past a full table.
        #[test]
        fn arbitrary_streams_decode_as_in_weezl(
            start: [u8; 3],
            len in prop_oneof![0..40usize, 0..9000usize],
            ones in vec((any::<Index>(), 0..8), 0..200),
        ) {
            let mut data = [&start[..], &vec![0; len]].concat();
            ones.iter().for_each(|(index, bit)| *index.get_mut(&mut data) |= 1u8 << bit);
            assert_decodes_as_weezl_does(&data);
            assert_decodes_as_weezl_does(&data[start.len()..]);
        }
    }
}
