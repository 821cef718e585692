//! The median of a rectangle of small keys in constant time (Perreault and Hébert, 2007).
//!
//! Each column keeps a histogram, and the window's is the sum of its columns'. A histogram is a tree with a level for
//! each hexadecimal digit of the key, and the window's is brought up to date only where the median falls. Counts are
//! cumulative, so that finding a rank in a node is one vector comparison.

use std::ops::Sub;

use fearless_simd::{prelude::*, u16x16, u32x16};

use crate::engine::border::Reach;
use crate::{Job, Result};

/// A number of keys in the window: `u16` while its area fits, which halves the work.
pub(super) trait Count: Copy + Default + Into<u32> + TryFrom<usize> + Sub<Output = Self> {
    type Vector<S: Simd>: SimdBase<S, Element = Self, Array = [Self; 16]>;

    fn widened<S: Simd>(counts: u16x16<S>) -> Self::Vector<S>;
}

impl Count for u16 {
    type Vector<S: Simd> = u16x16<S>;

    #[inline(always)]
    fn widened<S: Simd>(counts: u16x16<S>) -> u16x16<S> {
        counts
    }
}

impl Count for u32 {
    type Vector<S: Simd> = u32x16<S>;

    #[inline(always)]
    fn widened<S: Simd>(counts: u16x16<S>) -> u32x16<S> {
        let (low, high) = counts.widen();
        low.combine(high)
    }
}

/// One channel of some rows, margins included.
pub(super) struct Keys<'a, K> {
    pub keys: &'a [K],
    pub width: usize,
    pub height: usize,
    /// From a key to the one on its right.
    pub step: usize,
    /// From a key to the one below it.
    pub stride: usize,
}

/// The median of a window.
pub(super) struct Median {
    pub key: u16,
    /// How many of the keys that equal it come before the middle.
    pub ties_before: u32,
}

/// What [`medians`] allocates for keys of so many `digits`, in rows of `width`.
pub(super) fn scratch_bytes(digits: usize, width: usize) -> usize {
    nodes(digits) * width * size_of::<Bins<u16>>()
}

const fn nodes(digits: usize) -> usize {
    (1 << (4 * digits)) / 15
}

/// Calls `put` with the top left corner of each window and its median. Mark it `#[inline(always)]`.
pub(super) fn medians<K: Copy + Into<usize>, C: Count, const DIGITS: usize>(
    simd: impl Simd,
    keys: Keys<K>,
    reach: Reach,
    job: &Job,
    mut put: impl FnMut(usize, usize, Median),
) -> Result<()> {
    let mut columns = Columns::<DIGITS>::new(keys.width);
    let mut window = vec![Node::<C>::default(); nodes(DIGITS)];
    let rank = C::try_from(reach.area() / 2).unwrap_or_default();
    for y in 0..keys.height {
        job.check()?;
        simd.vectorize(
            #[inline(always)]
            || {
                columns.count::<_, _, true>(simd, &keys.keys[y * keys.stride..], keys.step);
                if let Some(top) = y.checked_sub(2 * reach.y) {
                    columns.select(simd, &mut window, rank, reach.width(), top, &mut put);
                    columns.count::<_, _, false>(simd, &keys.keys[top * keys.stride..], keys.step);
                }
            },
        );
    }
    Ok(())
}

/// For each of 16 digits, how many keys have at most that.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Bins<C>([C; 16]);

impl Bins<u16> {
    #[inline(always)]
    fn vector<S: Simd, C: Count>(&self, simd: S) -> C::Vector<S> {
        C::widened(u16x16::load_array_ref(simd, &self.0))
    }
}

#[inline(always)]
fn sum<S: Simd, C: Count>(simd: S, all: &[Bins<u16>]) -> C::Vector<S> {
    let mut sum = C::Vector::<S>::simd_from(simd, [C::default(); 16]);
    for bins in all {
        sum += bins.vector::<S, C>(simd);
    }
    sum
}

/// The digit of the key that has `rank` others before it, and its rank among those with that digit.
#[inline(always)]
fn find<S: Simd, C: Count>(simd: S, bins: C::Vector<S>, rank: C) -> (usize, C) {
    let digit = bins.simd_le(C::Vector::<S>::simd_from(simd, [rank; 16])).to_bitmask().count_ones() as usize % 16;
    let mut before = [C::default(); 17];
    bins.store_slice(&mut before[1..]);
    (digit, rank - before[digit])
}

/// A node of the window's histogram, as it was when the window ended before column `end`.
#[derive(Clone, Copy, Default)]
struct Node<C> {
    bins: Bins<C>,
    end: usize,
}

impl<C: Count> Node<C> {
    #[inline(always)]
    fn slide_to<S: Simd>(&mut self, simd: S, end: usize, width: usize, columns: &[Bins<u16>]) -> C::Vector<S> {
        let mut bins = C::Vector::<S>::load_array_ref(simd, &self.bins.0);
        if 2 * (end - self.end) > width {
            bins = sum::<S, C>(simd, &columns[end - width..end]);
        } else {
            for entering in self.end..end {
                bins += columns[entering].vector::<S, C>(simd) - columns[entering - width].vector::<S, C>(simd);
            }
        }
        *self = Self { bins: Bins(bins.to_array()), end };
        bins
    }
}

struct Columns<const DIGITS: usize> {
    len: usize,
    /// The root of all columns, then each other node of all columns. Node `n` has the 16 children from `16 * n + 1`.
    bins: Vec<Bins<u16>>,
    /// The bins of one key with each digit.
    single: [Bins<u16>; 16],
}

impl<const DIGITS: usize> Columns<DIGITS> {
    fn new(len: usize) -> Self {
        Self {
            len,
            bins: vec![Bins::default(); nodes(DIGITS) * len],
            single: std::array::from_fn(|digit| Bins(std::array::from_fn(|bin| u16::from(digit <= bin)))),
        }
    }

    #[inline(always)]
    fn count<S: Simd, K: Copy + Into<usize>, const ENTERS: bool>(&mut self, simd: S, row: &[K], step: usize) {
        let (len, all) = (self.len, self.bins.as_mut_slice());
        for x in 0..len {
            let (key, mut node): (usize, usize) = (row[x * step].into(), 0);
            for place in (0..DIGITS).rev() {
                let (digit, bins) = ((key >> (4 * place)) % 16, &mut all[node * len + x]);
                let (before, single) = (bins.vector::<S, u16>(simd), self.single[digit].vector::<S, u16>(simd));
                bins.0 = if ENTERS { before + single } else { before - single }.to_array();
                node = 16 * node + 1 + digit;
            }
        }
    }

    /// Slides a window of `width` columns along row `y`, and finds the key of `rank` at each place.
    #[inline(always)]
    fn select<S: Simd, C: Count>(
        &self,
        simd: S,
        window: &mut [Node<C>],
        rank: C,
        width: usize,
        y: usize,
        put: &mut impl FnMut(usize, usize, Median),
    ) {
        let (len, all, window) = (self.len, self.bins.as_slice(), &mut window[..nodes(DIGITS)]);
        window.iter_mut().for_each(|node| node.end = 0);
        let mut root = sum::<S, C>(simd, &all[..width - 1]);
        for x in 0..=len - width {
            root += all[x + width - 1].vector::<S, C>(simd);
            let (mut key, mut rest) = find(simd, root, rank);
            for level in 1..DIGITS {
                let node = nodes(level) + key;
                let bins = window[node].slide_to(simd, x + width, width, &all[node * len..][..len]);
                let (digit, rank) = find(simd, bins, rest);
                (key, rest) = (16 * key + digit, rank);
            }
            put(x, y, Median { key: key as u16, ties_before: rest.into() });
            root -= all[x].vector::<S, C>(simd);
        }
    }
}
