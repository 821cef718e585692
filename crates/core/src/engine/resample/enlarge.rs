//! Tones enlarged for a screen, by linear interpolation in 16-bit integers.
//!
//! A plate can have a hundred times the pixels of its picture. Here each of them costs one blend of two rows and is
//! never stored, where the float scaler would make a band of every ink at the plate's size.

use std::ops::Range;

use crate::engine::tones::{RowWork, Tones};
use crate::{Job, Result, Size};

/// The weight of the second of two neighbors counts in parts of this.
const WHOLE: u32 = 1 << 15;

/// The way from one size to another that is no smaller along either axis.
pub(crate) struct Enlargement<'a> {
    from: Size,
    to: Size,
    /// Without it, pixels are repeated.
    interpolates: bool,
    /// Empty if the width stays.
    columns: Vec<Between>,
    job: &'a Job,
}

/// A place from one pixel toward the next.
#[derive(Clone, Copy)]
struct Between {
    first: u32,
    weight: u32,
}

impl<'a> Enlargement<'a> {
    pub fn new(from: Size, to: Size, interpolates: bool, job: &'a Job) -> Result<Self> {
        let mut enlargement = Self { from, to, interpolates, columns: Vec::new(), job };
        if to.width() != from.width() {
            job.reserve(to.width() * size_of::<Between>())?;
            enlargement.columns = (0..to.width()).map(|x| enlargement.locate(x, to.width(), from.width())).collect();
        }
        job.reserve(rayon::current_num_threads() * 3 * to.width() * size_of::<u16>())?;
        Ok(enlargement)
    }

    /// The rows of the source that `rows` of the result are made from.
    pub fn source_rows(&self, rows: Range<usize>) -> Range<usize> {
        if self.from == self.to {
            return rows;
        }
        let upper = |y| self.locate(y, self.to.height(), self.from.height()).first as usize;
        upper(rows.start)..self.from.height().min(upper(rows.end - 1) + 2)
    }

    pub fn of<'b>(&'b self, source: &'b dyn Tones<1>) -> impl Tones<1> + 'b {
        Interpolated { way: self, source }
    }

    /// Where pixel `index` of `count` lies among the `own` pixels of the source along that axis.
    fn locate(&self, index: usize, count: usize, own: usize) -> Between {
        let center = (index as f64 + 0.5) * own as f64 / count as f64;
        let place = if self.interpolates { center - 0.5 } else { center.floor() };
        let place = place.clamp(0.0, (own - 1) as f64);
        Between { first: place as u32, weight: (place.fract() * f64::from(WHOLE)).round() as u32 }
    }
}

#[inline(always)]
fn mix(first: u16, second: u16, weight: u32) -> u16 {
    ((u32::from(first) * (WHOLE - weight) + u32::from(second) * weight + WHOLE / 2) / WHOLE) as u16
}

struct Interpolated<'a> {
    way: &'a Enlargement<'a>,
    source: &'a dyn Tones<1>,
}

impl Interpolated<'_> {
    /// Fills `widened` with row `y` of the source at the full width.
    fn widen(&self, y: usize, widened: &mut [u16]) {
        let Enlargement { from, columns, job, .. } = self.way;
        let y = y.min(from.height() - 1);
        if columns.is_empty() {
            return self.source.read(y..y + 1, [widened]);
        }
        // One more for the last pixel's neighbor, which has no weight.
        let mut row = vec![0; from.width() + 1];
        self.source.read(y..y + 1, [&mut row[..from.width()]]);
        job.vectorized(
            #[inline(always)]
            || {
                // Each pixel with its neighbor in one word, and no index to check, lets the compiler gather them.
                let mut pairs = vec![0; from.width()];
                for ((pair, &first), &second) in pairs.iter_mut().zip(&row).zip(&row[1..]) {
                    *pair = u32::from(first) | u32::from(second) << 16;
                }
                let Some(last) = pairs.len().checked_sub(1) else { return };
                for (tone, &Between { first, weight }) in widened.iter_mut().zip(columns) {
                    let pair = pairs[if (first as usize) < last { first as usize } else { last }];
                    *tone = mix(pair as u16, (pair >> 16) as u16, weight);
                }
            },
        );
    }
}

impl Tones<1> for Interpolated<'_> {
    fn size(&self) -> Size {
        self.way.to
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        let (top, width) = (rows.start, self.way.to.width());
        self.read_each(rows, &mut |y, [row]| plane[(y - top) * width..][..width].copy_from_slice(row));
    }

    fn read_each(&self, rows: Range<usize>, work: RowWork<1>) {
        let Enlargement { from, to, job, .. } = self.way;
        if from == to {
            return self.source.read_each(rows, work);
        }
        let [mut upper, mut lower, mut row] = [(); 3].map(|()| vec![0; to.width()]);
        let mut loaded = None;
        for y in rows {
            let Between { first, weight } = self.way.locate(y, to.height(), from.height());
            if loaded != Some(first) {
                if loaded.is_some_and(|last| last + 1 == first) {
                    std::mem::swap(&mut upper, &mut lower);
                } else {
                    self.widen(first as usize, &mut upper);
                }
                self.widen(first as usize + 1, &mut lower);
                loaded = Some(first);
            }
            job.vectorized(
                #[inline(always)]
                || {
                    for ((tone, &upper), &lower) in row.iter_mut().zip(&upper).zip(&lower) {
                        *tone = mix(upper, lower, weight);
                    }
                },
            );
            work(y, [&row]);
        }
    }
}
