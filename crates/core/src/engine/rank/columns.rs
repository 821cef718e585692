//! The median of a rectangle of small keys in constant time (Perreault and Hébert, 2007).
//!
//! Each column keeps a histogram, and the window's is the sum of its columns'. A histogram is a tree with a level for
//! each hexadecimal digit of the key, and the window's is brought up to date only where the median falls. Counts are
//! cumulative, so that finding a rank in a node is one vector comparison.

use std::ops::{Add, Sub};

use fearless_simd::Simd;

use crate::engine::border::Reach;
use crate::{Job, Result};

/// A number of keys in the window: `u16` while its area fits, which halves the work.
pub(super) trait Count:
    Copy + Default + Ord + From<u16> + Into<u32> + TryFrom<usize> + Add<Output = Self> + Sub<Output = Self>
{
}

impl Count for u16 {}
impl Count for u32 {}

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
                columns.count(&keys.keys[y * keys.stride..], keys.step, Bins::plus);
                if let Some(top) = y.checked_sub(2 * reach.y) {
                    columns.select(&mut window, rank, reach.width(), top, &mut put);
                    columns.count(&keys.keys[top * keys.stride..], keys.step, Bins::minus);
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

impl<C: Count> Bins<C> {
    #[inline(always)]
    fn plus(mut self, other: Bins<u16>) -> Self {
        (0..16).for_each(|bin| self.0[bin] = self.0[bin] + other.0[bin].into());
        self
    }

    #[inline(always)]
    fn minus(mut self, other: Bins<u16>) -> Self {
        (0..16).for_each(|bin| self.0[bin] = self.0[bin] - other.0[bin].into());
        self
    }

    #[inline(always)]
    fn sum(all: &[Bins<u16>]) -> Self {
        let mut sum = Self::default();
        for &bins in all {
            sum = sum.plus(bins);
        }
        sum
    }

    /// The digit of the key that has `rank` others before it, and its rank among those with that digit.
    #[inline(always)]
    fn find(&self, rank: C) -> (usize, C) {
        let mut passed = 0u16;
        for bin in 0..16 {
            passed += u16::from(self.0[bin] <= rank);
        }
        let digit = usize::from(passed % 16);
        (digit, if digit == 0 { rank } else { rank - self.0[digit - 1] })
    }
}

/// A node of the window's histogram, as it was when the window ended before column `end`.
#[derive(Clone, Copy, Default)]
struct Node<C> {
    bins: Bins<C>,
    end: usize,
}

impl<C: Count> Node<C> {
    #[inline(always)]
    fn slide_to(&mut self, end: usize, width: usize, columns: &[Bins<u16>]) {
        let mut bins = self.bins;
        if 2 * (end - self.end) > width {
            bins = Bins::sum(&columns[end - width..end]);
        } else {
            for entering in self.end..end {
                bins = bins.minus(columns[entering - width]).plus(columns[entering]);
            }
        }
        *self = Self { bins, end };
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
    fn count<K: Copy + Into<usize>>(
        &mut self,
        row: &[K],
        step: usize,
        change: impl Fn(Bins<u16>, Bins<u16>) -> Bins<u16>,
    ) {
        let (len, all) = (self.len, self.bins.as_mut_slice());
        for x in 0..len {
            let (key, mut node): (usize, usize) = (row[x * step].into(), 0);
            for place in (0..DIGITS).rev() {
                let (digit, bins) = ((key >> (4 * place)) % 16, &mut all[node * len + x]);
                *bins = change(*bins, self.single[digit]);
                node = 16 * node + 1 + digit;
            }
        }
    }

    /// Slides a window of `width` columns along row `y`, and finds the key of `rank` at each place.
    #[inline(always)]
    fn select<C: Count>(
        &self,
        window: &mut [Node<C>],
        rank: C,
        width: usize,
        y: usize,
        put: &mut impl FnMut(usize, usize, Median),
    ) {
        let (len, all, window) = (self.len, self.bins.as_slice(), &mut window[..nodes(DIGITS)]);
        window.iter_mut().for_each(|node| node.end = 0);
        let mut root = Bins::<C>::sum(&all[..width - 1]);
        for x in 0..=len - width {
            root = root.plus(all[x + width - 1]);
            let (mut key, mut rest) = root.find(rank);
            for level in 1..DIGITS {
                let node = nodes(level) + key;
                window[node].slide_to(x + width, width, &all[node * len..][..len]);
                let (digit, rank) = window[node].bins.find(rest);
                (key, rest) = (16 * key + digit, rank);
            }
            put(x, y, Median { key: key as u16, ties_before: rest.into() });
            root = root.minus(all[x]);
        }
    }
}
