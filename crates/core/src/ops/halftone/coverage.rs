//! How much of each ink a picture takes.

use serde_json::{Map, Value};

use super::inks::INKS;
use crate::page::Page;
use crate::{AnyRaster, ColorModel, Job, Pixels, Raster, Result, Sample};

/// Passes on a page of 8-bit or 16-bit CMYK, and reports its `coverage` and `highest_total` after the last band.
pub(super) fn reporting<'a>(page: Page<'a>, job: &'a Job) -> Result<Page<'a>> {
    let (size, full) = (page.size(), f64::from(page.header().depth().value_of(255.0)));
    let mut tally = Tally::default();
    page.map(move |band, top| {
        match band.pixels() {
            Pixels::Continuous(AnyRaster::U8(raster)) => tally.add(raster, job)?,
            Pixels::Continuous(AnyRaster::U16(raster)) => tally.add(raster, job)?,
            _ => {}
        }
        if top + band.size().height() == size.height() {
            let percent = |amount: f64| (amount / full * 1e4).round() / 100.0;
            let means = tally.sums.map(|sum| Value::from(percent(sum as f64 / size.area() as f64)));
            let names = ColorModel::Cmyk.channel_names().iter().map(|name| name.to_string());
            job.report("coverage", names.zip(means).collect::<Map<_, _>>());
            job.report("highest_total", percent(tally.highest_total.into()));
        }
        Ok(band)
    })
}

#[derive(Default)]
struct Tally {
    sums: [u64; INKS],
    highest_total: u32,
}

impl Tally {
    fn add<T: Sample + Into<u32>>(&mut self, raster: &Raster<T>, job: &Job) -> Result<()> {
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
        for (sums, highest) in runs {
            self.sums.iter_mut().zip(sums).for_each(|(total, sum)| *total += u64::from(sum));
            self.highest_total = self.highest_total.max(highest);
        }
        Ok(())
    }
}
