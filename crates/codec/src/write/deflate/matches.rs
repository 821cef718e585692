//! A quick search for repeats, which strides ever faster through data that has none.

const WINDOW: usize = 1 << 15;
const HASH_BITS: u32 = 14;
/// About what a length and a distance take.
const MATCH_BITS: usize = 32;
/// The stride grows by a byte after this many misses in a row.
const MISSES_PER_STEP: usize = 4;
const LONGEST_STEP: usize = 60;

/// The `len` bytes at `start` repeat those `distance` before them.
pub(super) struct Match {
    pub start: usize,
    pub len: usize,
    pub distance: usize,
}

/// Repeats of eight bytes or more that are cheaper than those bytes, in order and without overlap.
pub(super) fn find(data: &[u8]) -> Vec<Match> {
    let literal_bits = estimate_literal_bits(data);
    let mut last_seen = vec![0u32; 1 << HASH_BITS];
    let mut matches = Vec::new();
    let (mut position, mut covered, mut misses) = (1, 0, 0usize);
    while let Some(key) = word_at(data, position) {
        let hash = key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASH_BITS);
        let earlier = std::mem::replace(&mut last_seen[hash as usize], position as u32) as usize;
        if word_at(data, earlier) == Some(key) && position - earlier <= WINDOW {
            let found = extend(data, covered, position, position - earlier);
            if is_worth_it(&data[found.start..][..found.len], &literal_bits) {
                covered = found.start + found.len;
                // One short repeat is no reason to slow down much.
                (position, misses) = (covered, misses.saturating_sub(found.len));
                matches.push(found);
                continue;
            }
        }
        misses = (misses + 1).min(LONGEST_STEP * MISSES_PER_STEP);
        position += 1 + misses / MISSES_PER_STEP;
    }
    matches
}

fn is_worth_it(repeat: &[u8], literal_bits: &[usize; 256]) -> bool {
    let mut saved = 0;
    for &byte in repeat {
        saved += literal_bits[usize::from(byte)];
        if saved > MATCH_BITS {
            return true;
        }
    }
    false
}

/// The length that each byte's code would have, from a sample.
fn estimate_literal_bits(data: &[u8]) -> [usize; 256] {
    const SAMPLE_STEP: usize = 31;
    let mut counts = [0; 256];
    data.iter().step_by(SAMPLE_STEP).for_each(|&byte| counts[usize::from(byte)] += 1);
    let total = data.len() / SAMPLE_STEP + 1;
    counts.map(|count: usize| (total / count.max(1)).max(2).ilog2() as usize)
}

/// Grows a repeat at `position` forward, and backward as far as `earliest`.
fn extend(data: &[u8], earliest: usize, position: usize, distance: usize) -> Match {
    let repeats = |at: usize| data[at] == data[at - distance];
    let (mut start, mut end) = (position, position);
    while start > earliest.max(distance) && repeats(start - 1) {
        start -= 1;
    }
    while word_at(data, end).is_some_and(|word| Some(word) == word_at(data, end - distance)) {
        end += 8;
    }
    while end < data.len() && repeats(end) {
        end += 1;
    }
    Match { start, len: end - start, distance }
}

#[inline(always)]
fn word_at(data: &[u8], position: usize) -> Option<u64> {
    data.get(position..)?.first_chunk().copied().map(u64::from_le_bytes)
}
