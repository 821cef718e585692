//! Spreads and chokes, which hide plates that are slightly out of register. Both are gray-scale morphology.
//!
//! An ink is spread from where the color is flat to where a darker ink takes over, if the color is flat there too. A
//! photograph has no such edges, and bare paper has no darker ink.

use super::planar::Planes;
use crate::engine::border::{Border, Reach};
use crate::engine::footprint::Footprint;
use crate::engine::rank::{self, Extreme};
use crate::{Job, Layout, Raster, Resolution, Result, Size};

/// The levels by which neighbors in a flat color may differ.
const NOISE: u8 = 2;
/// The levels by which an ink must fall for its edge to need a trap.
const STEP: u8 = 64;
/// The least width of a flat color that is spread, and of one that is spread into. The stems of text have the second.
const FLAT_MM: [f64; 2] = [0.4, 0.1];

#[derive(Default)]
pub(super) struct TrapAndChoke {
    trap: Option<Trap>,
    /// Of the first ink.
    choke: Option<Reach>,
}

struct Trap {
    width: Reach,
    /// Half of each of [`FLAT_MM`].
    flat: [Reach; 2],
    darkest_first: Vec<usize>,
}

fn sum(first: Reach, second: Reach) -> Reach {
    Reach { x: first.x + second.x, y: first.y + second.y }
}

/// The pixel at an edge, which never counts as flat.
const EDGE: Reach = Reach { x: 1, y: 1 };

impl TrapAndChoke {
    pub fn new(trap_mm: f64, choke_mm: f64, darkest_first: &[usize], resolution: Resolution) -> Self {
        let reach = |mm: f64| {
            let [x, y] = [resolution.x(), resolution.y()].map(|dpi| ((mm * dpi / 25.4).round() as usize).max(1));
            Reach { x, y }
        };
        let trap = || Trap {
            width: reach(trap_mm),
            flat: FLAT_MM.map(|mm| reach(mm / 2.0)),
            darkest_first: darkest_first.to_vec(),
        };
        Self { trap: (trap_mm > 0.0).then(trap), choke: (choke_mm > 0.0).then(|| reach(choke_mm)) }
    }

    /// The rows above and below that a pixel depends on.
    pub fn margin(&self) -> usize {
        let trap = self.trap.as_ref().map_or(0, |trap| trap.width.y + 2 * (trap.flat[0].y + trap.flat[1].y + EDGE.y));
        trap.max(self.choke.map_or(0, |choke| choke.y))
    }

    pub fn apply(&self, planes: &mut Planes, job: &Job) -> Result<()> {
        if let Some(trap) = &self.trap {
            trap.apply(planes, job)?;
        }
        if let Some(choke) = self.choke {
            let choked = filtered(
                plane(planes, job, |y, row| row.copy_from_slice(planes.row(y, 0)))?,
                Extreme::Max,
                choke,
                job,
            )?;
            store(&choked, 0, planes);
        }
        Ok(())
    }
}

/// A plane of the rows that are held.
fn plane(planes: &Planes, job: &Job, fill: impl Fn(usize, &mut [u8]) + Sync) -> Result<Raster<u8>> {
    let mut plane = Raster::blank(Size::new(planes.width, planes.rows.len())?, Layout::GRAY, job)?;
    job.for_each_row(plane.samples_mut(), planes.width, |y, row| fill(planes.rows.start + y, row))?;
    Ok(plane)
}

fn store(plane: &Raster<u8>, ink: usize, planes: &mut Planes) {
    for (index, y) in planes.rows.clone().enumerate() {
        let range = planes.range(y, ink);
        planes.samples[range].copy_from_slice(plane.row(index));
    }
}

fn filtered(mut plane: Raster<u8>, extreme: Extreme, reach: Reach, job: &Job) -> Result<Raster<u8>> {
    job.scoped(|| rank::extreme(&mut plane, extreme, &Footprint::rectangle(reach), Border::Replicate, job))?;
    Ok(plane)
}

impl Trap {
    fn apply(&self, planes: &mut Planes, job: &Job) -> Result<()> {
        let top = planes.rows.start;
        let has_ink = |ink: &usize| {
            planes.rows.clone().any(|y| planes.row(y, *ink).iter().fold(u8::MAX, |all, level| all & level) < u8::MAX)
        };
        let inks: Vec<_> = self.darkest_first.iter().copied().filter(has_ink).collect();
        if inks.len() < 2 {
            return Ok(());
        }
        // 255 where the color differs from a neighbor's.
        let changes = plane(planes, job, |y, row| {
            for &ink in &inks {
                let own = planes.row(y, ink);
                let mark = |changes: &mut [u8], own: &[u8], other: &[u8]| {
                    let pairs = changes.iter_mut().zip(own.iter().zip(other));
                    pairs.for_each(|(change, (a, b))| *change |= u8::MAX * u8::from(a.abs_diff(*b) > NOISE));
                };
                mark(row, own, planes.row(y.saturating_sub(1).max(top), ink));
                mark(row, own, planes.row((y + 1).min(planes.rows.end - 1), ink));
                mark(row, own, &own[1..]);
                mark(&mut row[1..], own, &own[1..]);
            }
        })?;
        let uneven_sources = filtered(changes.copy(job)?, Extreme::Max, self.flat[0], job)?;
        let uneven_targets = filtered(changes, Extreme::Max, self.flat[1], job)?;
        // 255 where one of the inks so far, which are darker, is flat and near its edge.
        let mut under_darker = plane(planes, job, |_, _| {})?;
        for &ink in &inks {
            job.scoped(|| {
                let own = |y: usize, row: &mut [u8]| row.copy_from_slice(planes.row(y, ink));
                let lightest = filtered(plane(planes, job, own)?, Extreme::Max, sum(self.width, EDGE), job)?;
                // The most of the ink that a flat color within reach has.
                let darkest_flat = |uneven: &Raster<u8>, reach: Reach| {
                    let flat = plane(planes, job, |y, row| {
                        let levels = planes.row(y, ink).iter().zip(uneven.row(y - top));
                        row.iter_mut().zip(levels).for_each(|(flat, (level, uneven))| *flat = level | uneven);
                    })?;
                    filtered(flat, Extreme::Min, sum(reach, sum(self.flat[0], EDGE)), job)
                };
                let (mut spread, flat_near) =
                    (darkest_flat(&uneven_sources, self.width)?, darkest_flat(&uneven_targets, self.flat[1])?);
                job.for_each_row(spread.samples_mut(), planes.width, |y, row| {
                    for (spread, (&own, &darker)) in
                        row.iter_mut().zip(planes.row(top + y, ink).iter().zip(under_darker.row(y)))
                    {
                        *spread = if darker != 0 && own.saturating_sub(*spread) > STEP { *spread } else { own };
                    }
                })?;
                job.for_each_row(under_darker.samples_mut(), planes.width, |y, row| {
                    let levels = planes.row(top + y, ink).iter().zip(lightest.row(y)).zip(flat_near.row(y));
                    for (darker, ((&own, &lightest), &flat)) in row.iter_mut().zip(levels) {
                        *darker |= u8::MAX * u8::from(lightest.saturating_sub(own.max(flat)) > STEP);
                    }
                })?;
                store(&spread, ink, planes);
                Result::<()>::Ok(())
            })?;
        }
        Ok(())
    }
}
