//! How much of each ink a picture takes.

use serde_json::{Map, Value};

use super::inks::{INKS, process_names};
use crate::page::Page;
use crate::{AnyRaster, Job, Pixels, Raster, Result, Sample, Size};

/// Passes on a page of 8-bit or 16-bit CMYK, and reports its `coverage` and `highest_total` after the last band.
pub(super) fn reporting<'a>(page: Page<'a>, job: &'a Job) -> Result<Page<'a>> {
    let (size, full) = (page.size(), f64::from(page.header().depth().value_of(255.0)));
    let mut tally = Tally::new(INKS);
    page.map(move |band, top| {
        match band.pixels() {
            Pixels::Continuous(AnyRaster::U8(raster)) => tally.add_pixels(raster, job)?,
            Pixels::Continuous(AnyRaster::U16(raster)) => tally.add_pixels(raster, job)?,
            _ => {}
        }
        if top + band.size().height() == size.height() {
            tally.report(&process_names(), size, full, job);
        }
        Ok(band)
    })
}

pub(super) struct Tally {
    pub sums: Vec<u64>,
    pub highest_total: u32,
}

impl Tally {
    pub fn new(inks: usize) -> Self {
        Self { sums: vec![0; inks], highest_total: 0 }
    }

    pub fn add(&mut self, sums: &[u64], highest_total: u32) {
        self.sums.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        self.highest_total = self.highest_total.max(highest_total);
    }

    /// For a page of `size`, where `full` is solid ink.
    pub fn report(&self, names: &[String], size: Size, full: f64, job: &Job) {
        let percent = |amount: f64| (amount / full * 1e4).round() / 100.0;
        let means = self.sums.iter().map(|&sum| Value::from(percent(sum as f64 / size.area() as f64)));
        job.report("coverage", names.iter().cloned().zip(means).collect::<Map<_, _>>());
        job.report("highest_total", percent(self.highest_total.into()));
    }

    /// Adds one row of some inks, each with its index and with 255 for none. `totals` is scratch.
    pub fn add_planes(&mut self, planes: &[(usize, &[u8])], totals: &mut Vec<u16>, job: &Job) {
        /// Samples that can be added up in 16 bits.
        const RUN: usize = 256;
        totals.clear();
        job.vectorized(
            #[inline(always)]
            || {
                for &(ink, plane) in planes {
                    totals.resize(plane.len(), 0);
                    for (totals, samples) in totals.chunks_mut(RUN).zip(plane.chunks(RUN)) {
                        let mut sum = 0u16;
                        for (total, &sample) in totals.iter_mut().zip(samples) {
                            (*total, sum) = (total.wrapping_add((!sample).into()), sum.wrapping_add((!sample).into()));
                        }
                        self.sums[ink] += u64::from(sum);
                    }
                }
                self.highest_total = self.highest_total.max(totals.iter().copied().fold(0, u16::max).into());
            },
        );
    }

    fn add_pixels<T: Sample + Into<u32>>(&mut self, raster: &Raster<T>, job: &Job) -> Result<()> {
        /// Pixels whose 16-bit samples can be added up in 32 bits.
        const RUN: usize = 1 << 16;
        let pixels = raster.samples().as_chunks::<INKS>().0;
        let mut runs = vec![([0u32; INKS], 0u32); pixels.len().div_ceil(RUN)];
        job.for_each_band_of(1, &mut runs, 1, |run, tally| {
            let own = &pixels[run.start * RUN..pixels.len().min(run.end * RUN)];
            tally[0] = job.vectorized(
                #[inline(always)]
                || {
                    let (mut sums, mut highest) = ([0; INKS], 0);
                    for &[cyan, magenta, yellow, black] in own {
                        let inks: [u32; INKS] = [cyan.into(), magenta.into(), yellow.into(), black.into()];
                        sums = [sums[0] + inks[0], sums[1] + inks[1], sums[2] + inks[2], sums[3] + inks[3]];
                        highest = highest.max(inks[0] + inks[1] + inks[2] + inks[3]);
                    }
                    (sums, highest)
                },
            );
            Ok(())
        })?;
        runs.into_iter().for_each(|(sums, highest)| self.add(&sums.map(u64::from), highest));
        Ok(())
    }
}
