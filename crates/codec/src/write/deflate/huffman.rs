//! Canonical Huffman codes of limited length.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A symbol's bits, in the order that Deflate sends them: the lowest first.
#[derive(Clone, Copy, Default)]
pub(super) struct Code {
    pub bits: u16,
    pub len: u8,
}

/// A complete code for symbols that occur `counts` times, with no word longer than `longest`, at most 15.
pub(super) fn codes<const N: usize>(mut counts: [u32; N], longest: u8) -> [Code; N] {
    // A code of fewer than two words is incomplete, and decoders differ on whether that is allowed.
    if counts.iter().filter(|&&count| count > 0).count() < 2 {
        counts[..2].iter_mut().for_each(|count| *count += 1);
    }
    // Counting rare symbols as commoner than they are flattens the tree, at almost no cost.
    let mut floor = counts.iter().sum::<u32>() >> longest;
    let lens = loop {
        let lens = depths(&counts.map(|count| if count == 0 { 0 } else { count.max(floor) }));
        if lens.iter().all(|&len| len <= longest) {
            break lens;
        }
        floor = 2 * floor + 1;
    };
    let mut codes = [Code::default(); N];
    let mut next = 0u32;
    for len in 1..=longest {
        for (code, _) in codes.iter_mut().zip(&lens).filter(|(_, own)| **own == len) {
            *code = Code { bits: (next as u16).reverse_bits() >> (16 - len), len };
            next += 1;
        }
        next <<= 1;
    }
    codes
}

/// Each symbol's depth in Huffman's tree; 0 for those that don't occur.
fn depths(counts: &[u32]) -> Vec<u8> {
    let leaves = counts.iter().copied().zip(0..).filter(|&(count, _)| count > 0);
    let mut roots: BinaryHeap<_> = leaves.map(Reverse).collect();
    let mut parents = vec![None; counts.len()];
    while let (Some(Reverse(rarest)), Some(Reverse(second))) = (roots.pop(), roots.pop()) {
        let parent = parents.len();
        parents.push(None);
        (parents[rarest.1], parents[second.1]) = (Some(parent), Some(parent));
        roots.push(Reverse((rarest.0 + second.0, parent)));
    }
    let mut depths = vec![0; parents.len()];
    for (node, parent) in parents.into_iter().enumerate().rev() {
        depths[node] = parent.map_or(0, |parent| depths[parent] + 1);
    }
    depths.truncate(counts.len());
    depths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_steepest_counts_still_give_a_complete_code_within_the_limit() {
        let codes = codes::<24>(std::array::from_fn(|symbol| 1 << symbol), 7);
        assert!(codes.iter().all(|code| (1..=7).contains(&code.len)));
        assert_eq!(codes.iter().map(|code| 128 >> code.len).sum::<u32>(), 128);
    }
}
