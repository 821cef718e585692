//! What becomes of results outside the scale.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::color::lookup;
use crate::engine::histogram::{Bin, Histogram};
use crate::{AnyRaster, Job, Result};

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Range {
    /// `clip` cuts results off at 0 and 255, except floats; `scale` shrinks all results if the largest is past 255;
    /// `normalize` stretches them to reach from 0 to 255.
    range: Policy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Policy {
    #[default]
    Clip,
    Scale,
    Normalize,
}

/// The results that become 0 and `full`.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    low: f32,
    span: f32,
    full: f32,
}

impl Fit {
    #[inline(always)]
    pub fn apply(self, result: f32) -> f32 {
        if self.span == self.full { result - self.low } else { (result - self.low) / self.span * self.full }
    }
}

impl Range {
    /// `extremes` finds the smallest and the largest result, if they are needed. `full` is the sample for level 255.
    pub fn fit(&self, full: f32, extremes: impl FnOnce() -> Result<[f32; 2]>) -> Result<Fit> {
        let plain = Fit { low: 0.0, span: full, full };
        if self.range == Policy::Clip {
            return Ok(plain);
        }
        let [least, most] = extremes()?;
        Ok(match self.range {
            Policy::Scale if most > full && most.is_finite() => Fit { span: most, ..plain },
            Policy::Normalize if (most - least).is_normal() && most > least => {
                Fit { low: least, span: most - least, full }
            }
            _ => plain,
        })
    }

    /// Applies a `function` that only rises or only falls to every color sample, as one table lookup.
    /// `extremes` gives those of the samples, if they are needed.
    pub fn map(
        &self,
        raster: &mut AnyRaster,
        job: &Job,
        extremes: impl FnOnce(&AnyRaster) -> Result<[f32; 2]>,
        function: impl Fn(f32) -> f32 + Sync,
    ) -> Result<()> {
        let fit = self.fit(raster.depth().value_of(255.0), || {
            let [first, last] = extremes(raster)?.map(&function);
            Ok([first.min(last), first.max(last)])
        })?;
        lookup::map_samples(raster, job, &|_, sample| fit.apply(function(sample)))
    }
}

/// The smallest and the largest sample of all color channels.
pub(super) fn extremes(raster: &AnyRaster, job: &Job) -> Result<[f32; 2]> {
    let totals = Histogram::of_each_color(raster, job)?.into_iter().map(|tones| tones.total());
    let all = totals.fold(Bin::default(), Bin::plus);
    Ok([all.least, all.most])
}

#[inline(always)]
pub(super) fn widest(first: [f32; 2], second: [f32; 2]) -> [f32; 2] {
    [first[0].min(second[0]), first[1].max(second[1])]
}
