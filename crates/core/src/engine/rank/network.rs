//! Medians of small footprints by a sorting network, which has no branches and so sorts a vector of windows at once.

use crate::engine::border::Reach;
use crate::engine::footprint::Footprint;
use crate::engine::padded::{Band, Bands};
use crate::{Depth, Job, Result, Sample};

/// Windows sorted side by side.
const LANES: usize = 128;

pub(super) fn median<T: Sample>(bands: Bands, samples: &mut [T], footprint: &Footprint, job: &Job) -> Result<()> {
    if *footprint == Footprint::rectangle(Reach::square(3)) {
        return bands.rewrite(samples, job, &|band, target| {
            for (y, row) in target.chunks_exact_mut(band.row_len).enumerate() {
                three_by_three(band, y, row, job);
            }
            Ok(())
        });
    }
    let area = footprint.area();
    let is_five_by_five = *footprint == Footprint::rectangle(Reach::square(5));
    let exchanges = selection_network(area, area / 2);
    bands.rewrite(samples, job, &|band, target| {
        let offsets: Vec<_> = footprint.pixels().map(|(x, y)| y * band.stride + x * band.channels).collect();
        let mut wires = vec![Wire([T::default(); LANES]); area];
        for (y, row) in target.chunks_exact_mut(band.row_len).enumerate() {
            job.check()?;
            for (index, medians) in row.chunks_mut(LANES).enumerate() {
                let source = &band.samples[y * band.stride + index * LANES..];
                if T::DEPTH == Depth::U8 && is_five_by_five {
                    wires[area / 2] = five_by_five(source, &offsets, job);
                } else {
                    run_network(source, &offsets, &exchanges, &mut wires, job);
                }
                medians.copy_from_slice(&wires[area / 2].0[..medians.len()]);
            }
        }
        Ok(())
    })
}

/// Aligned, because a store that straddles two cache lines takes twice as long.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Wire<T>([T; LANES]);

fn run_network<T: Sample>(source: &[T], offsets: &[usize], exchanges: &[[usize; 2]], wires: &mut [Wire<T>], job: &Job) {
    job.vectorized(
        #[inline(always)]
        || {
            for (wire, &offset) in wires.iter_mut().zip(offsets) {
                wire.0 = *lanes_at(source, offset);
            }
            for &[low, high] in exchanges {
                let (before, rest) = wires.split_at_mut(high);
                exchange(&mut before[low].0, &mut rest[0].0);
            }
        },
    );
}

#[inline(always)]
fn lanes_at<T>(source: &[T], offset: usize) -> &[T; LANES] {
    source[offset..].first_chunk().expect("a band has room for an overrun")
}

#[inline(always)]
fn exchange<T: Sample>(low: &mut [T; LANES], high: &mut [T; LANES]) {
    for lane in 0..LANES {
        (low[lane], high[lane]) = sorted(low[lane], high[lane]);
    }
}

/// Batcher's merge exchange (Knuth, algorithm 5.2.2 M), without the exchanges that can't affect wire `wanted`.
fn selection_network(len: usize, wanted: usize) -> Vec<[usize; 2]> {
    let halvings = |from: usize| std::iter::successors(Some(from), |size| Some(size / 2)).take_while(|&size| size > 0);
    let top = len.next_power_of_two() / 2;
    let mut exchanges = Vec::new();
    for bit in halvings(top) {
        let merges = halvings(top).take_while(|&size| size > bit).map(|size| (size - bit, bit));
        for (distance, side) in [(bit, 0)].into_iter().chain(merges) {
            exchanges.extend((0..len - distance).filter(|low| low & bit == side).map(|low| [low, low + distance]));
        }
    }
    let mut matters = vec![false; len];
    matters[wanted] = true;
    exchanges.reverse();
    exchanges.retain(|&[low, high]| {
        let is_needed = matters[low] || matters[high];
        (matters[low], matters[high]) = (is_needed, is_needed);
        is_needed
    });
    exchanges.reverse();
    exchanges
}

/// The commonest case stays in registers: with each row sorted, the median is that of the greatest low, the middle
/// middle and the least high.
fn three_by_three<T: Sample>(band: &Band<T>, y: usize, medians: &mut [T], job: &Job) {
    job.vectorized(
        #[inline(always)]
        || {
            let len = medians.len();
            let shifted = |y: usize, x: usize| &band.padded_row(y)[x * band.channels..][..len];
            let (a0, a1, a2) = (shifted(y, 0), shifted(y, 1), shifted(y, 2));
            let (b0, b1, b2) = (shifted(y + 1, 0), shifted(y + 1, 1), shifted(y + 1, 2));
            let (c0, c1, c2) = (shifted(y + 2, 0), shifted(y + 2, 1), shifted(y + 2, 2));
            for x in 0..len {
                let a = sorted_three(a0[x], a1[x], a2[x]);
                let b = sorted_three(b0[x], b1[x], b2[x]);
                let c = sorted_three(c0[x], c1[x], c2[x]);
                let low = sorted_three(a.0, b.0, c.0).2;
                let middle = sorted_three(a.1, b.1, c.1).1;
                let high = sorted_three(a.2, b.2, c.2).0;
                medians[x] = sorted_three(low, middle, high).1;
            }
        },
    );
}

/// The same one size up: with rows and columns sorted, only the three middle antidiagonals can hold the median.
fn five_by_five<T: Sample>(source: &[T], offsets: &[usize], job: &Job) -> Wire<T> {
    job.vectorized(
        #[inline(always)]
        || {
            let mut window = [[lanes_at(source, 0); 5]; 5];
            for (lanes, &offset) in window.as_flattened_mut().iter_mut().zip(offsets) {
                *lanes = lanes_at(source, offset);
            }
            let mut medians = Wire([T::default(); LANES]);
            for lane in 0..LANES {
                let (a, b) = (sorted_row(window[0], lane), sorted_row(window[1], lane));
                let (c, d) = (sorted_row(window[2], lane), sorted_row(window[3], lane));
                let e = sorted_row(window[4], lane);
                let first = sorted_five([a[0], b[0], c[0], d[0], e[0]]);
                let second = sorted_five([a[1], b[1], c[1], d[1], e[1]]);
                let third = sorted_five([a[2], b[2], c[2], d[2], e[2]]);
                let fourth = sorted_five([a[3], b[3], c[3], d[3], e[3]]);
                let fifth = sorted_five([a[4], b[4], c[4], d[4], e[4]]);
                let low = sorted(sorted_three(first[3], second[2], third[1]).2, fourth[0]).1;
                let middle = sorted_five([first[4], second[3], third[2], fourth[1], fifth[0]])[2];
                let high = sorted(sorted_three(second[4], third[3], fourth[2]).0, fifth[1]).0;
                medians.0[lane] = sorted_three(low, middle, high).1;
            }
            medians
        },
    )
}

#[inline(always)]
fn sorted_row<T: Sample>([a, b, c, d, e]: [&[T; LANES]; 5], lane: usize) -> [T; 5] {
    sorted_five([a[lane], b[lane], c[lane], d[lane], e[lane]])
}

#[inline(always)]
fn sorted_five<T: Sample>([a, b, c, d, e]: [T; 5]) -> [T; 5] {
    let ((a, b), (c, d, e)) = (sorted(a, b), sorted_three(c, d, e));
    let ((a, d), (b, e)) = (sorted(a, d), sorted(b, e));
    let ((a, c), (b, d)) = (sorted(a, c), sorted(b, d));
    let (b, c) = sorted(b, c);
    [a, b, c, d, e]
}

#[inline(always)]
fn sorted<T: Sample>(a: T, b: T) -> (T, T) {
    let is_nan = a.partial_cmp(&a).is_none();
    if (b < a) | is_nan { (b, a) } else { (a, b) }
}

#[inline(always)]
fn sorted_three<T: Sample>(a: T, b: T, c: T) -> (T, T, T) {
    let (a, b) = sorted(a, b);
    let (b, c) = sorted(b, c);
    let (a, b) = sorted(a, b);
    (a, b, c)
}
