//! Which sample values are black and white. Arrays and measurements don't say, so we are told, or guess and warn.

use std::fmt;

use rayon::prelude::*;
use tonepress_core::{Depth, Error, Job, Layout, Raster, Result, Sample, Size};

use super::InputRange;
use super::numbers::{Number, SampleType};

const ADVICE: &str = "Say which values are black and white with `input_range=[low,high]` or `input_range=auto`.";

/// Integers that reach less of their type's range than this, as 12 bits stored in 16 do, look blank.
const LEAST_SHARE: f64 = 1.0 / 16.0;

/// The lowest and highest of some finite values. If there are none, `low` is above `high`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extremes {
    low: f64,
    high: f64,
}

impl Extremes {
    const NONE: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        values
            .filter(|value| value.is_finite())
            .map(|value| Self { low: value, high: value })
            .fold(Self::NONE, Self::and)
    }

    pub fn and(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The least integer depth that holds the values as they are.
    pub fn fitting_depth(self) -> Option<Depth> {
        (self.low >= 0.0 && self.high <= 65535.0).then_some(if self.high <= 255.0 { Depth::U8 } else { Depth::U16 })
    }

    /// Whether integers are so near zero that they look alike on the scale of their type.
    pub fn look_blank(self, kind: SampleType) -> bool {
        let magnitude = self.high.max(-self.low);
        magnitude > 0.0 && magnitude < kind.range()[1] * LEAST_SHARE
    }

    /// Warns that the values were read with `black` and `white`, which may not be what they mean.
    pub fn warn(self, format: &str, kind: SampleType, [black, white]: [f64; 2], job: &Job) {
        let format = format.to_uppercase();
        job.warn(format!(
            "The {format} file has {kind} {self}, and was read on a scale of {black} to {white}. {ADVICE}"
        ));
    }
}

impl fmt::Display for Extremes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let short = |value: f64| match value.abs() {
            size if size < 1e20 && value.fract() == 0.0 => format!("{value}"),
            1e-4..1e20 => format!("{}", value as f32),
            _ => format!("{value:.3e}"),
        };
        match self.low <= self.high {
            true => write!(formatter, "from {} to {}", short(self.low), short(self.high)),
            false => write!(formatter, "that are not finite"),
        }
    }
}

/// The values that become 0 and the full sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    colors: [f64; 2],
    alpha: [f64; 2],
}

impl Scale {
    pub fn uniform(range: [f64; 2]) -> Self {
        Self { colors: range, alpha: range }
    }

    /// Takes integers of a type that pictures don't have for 8-bit or 16-bit values, with a warning.
    pub fn fitting(format: &str, kind: SampleType, found: Extremes, job: &Job) -> Result<Self> {
        let Some(depth) = found.fitting_depth() else {
            let format = format.to_uppercase();
            let detail = format!("The {format} file has {kind} {found}, which don't fit 0 to 65535. {ADVICE}");
            return Err(Error::unsuitable(detail).in_param("input_range"));
        };
        let range = [0.0, if depth == Depth::U8 { 255.0 } else { 65535.0 }];
        found.warn(format, kind, range, job);
        Ok(Self::uniform(range))
    }

    /// What `input_range` asks for. A window on the colors says nothing about alpha, whose own values show its scale.
    pub fn asked(range: InputRange, kind: SampleType, found: Survey, job: &Job) -> Self {
        let colors = match (range, found.colors) {
            (InputRange::Between(low, high), _) => [low, high],
            (InputRange::Auto, Extremes { low, high }) if low < high => [low, high],
            (InputRange::Auto, Extremes { high, .. }) => {
                job.warn(
                    "`input_range=auto` found no two values on a page, which became white if above 0, else black.",
                );
                [0.0, if high > 0.0 { high } else { 1.0 }]
            }
        };
        let (most, usual) = (found.alpha.high, [1.0, 255.0, 65535.0, kind.range()[1]]);
        let opaque = match usual.into_iter().skip(usize::from(kind.number != Number::Float)).find(|&full| most <= full)
        {
            Some(full) if most != colors[1] || most < 255.0 => full,
            _ => most,
        };
        Self { colors, alpha: [0.0, opaque] }
    }
}

/// The values that a page has.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    pub colors: Extremes,
    pub alpha: Extremes,
}

/// Gives the values of row `y` in one channel. Those that the file has lost are not a number.
pub(super) type ReadRow<'a> = &'a (dyn Fn(usize, usize, &mut [f64]) + Sync);

/// A page as the numbers that the file has.
pub(super) struct Values<'a> {
    pub size: Size,
    pub layout: Layout,
    pub read_row: ReadRow<'a>,
}

impl Values<'_> {
    fn reserve_rows(&self, job: &Job) -> Result<()> {
        job.reserve(rayon::current_num_threads().min(self.size.height()) * self.size.width() * size_of::<f64>())
    }

    pub fn survey(&self, job: &Job) -> Result<Survey> {
        let extremes = |channels: std::ops::Range<usize>| {
            let of_row = |values: &mut Vec<f64>, y| {
                job.check()?;
                Ok(channels.clone().fold(Extremes::NONE, |found, channel| {
                    (self.read_row)(y, channel, values);
                    found.and(Extremes::of(values.iter().copied()))
                }))
            };
            let rows = (0..self.size.height()).into_par_iter().map_init(|| vec![0.0; self.size.width()], of_row);
            rows.try_reduce(|| Extremes::NONE, |first, second| Ok(first.and(second)))
        };
        let colors = self.layout.model.channels();
        job.scoped(|| {
            self.reserve_rows(job)?;
            Ok(Survey { colors: extremes(0..colors)?, alpha: extremes(colors..self.layout.channels())? })
        })
    }

    pub fn raster<T: Sample>(&self, scale: Scale, job: &Job) -> Result<Raster<T>> {
        let mut raster = Raster::<T>::blank(self.size, self.layout, job)?;
        let (row_len, channels) = (raster.row_len(), self.layout.channels());
        self.reserve_rows(job)?;
        job.for_each_band(raster.samples_mut(), row_len, |rows, band| {
            let mut values = vec![0.0; self.size.width()];
            for (y, row) in rows.zip(band.chunks_exact_mut(row_len)) {
                for channel in 0..channels {
                    let [low, high] = if channel < self.layout.model.channels() { scale.colors } else { scale.alpha };
                    let factor = f64::from(T::FULL.to_f32()) / (high - low);
                    (self.read_row)(y, channel, &mut values);
                    for (pixel, value) in row.chunks_exact_mut(channels).zip(&values) {
                        pixel[channel] = T::from_f32(((value - low) * factor) as f32);
                    }
                }
            }
            Ok(())
        })?;
        Ok(raster)
    }
}

/// Finds out, band by band, whether floats or 16-bit integers that are taken as they are make a white or black page.
pub(super) struct BlankCheck {
    kind: SampleType,
    is_dark: bool,
    /// Of floats, and of integers for as long as they are dark.
    found: Extremes,
    out_of_range: usize,
    /// Zero is left out of the count, since every scale has it.
    nonzero: usize,
}

impl BlankCheck {
    pub fn new(kind: SampleType) -> Self {
        let is_dark = kind.number == Number::Float || kind.bits == 16;
        Self { kind, is_dark, found: Extremes::NONE, out_of_range: 0, nonzero: 0 }
    }

    pub fn add<T: Sample>(&mut self, band: &Raster<T>) {
        let (layout, is_float) = (band.layout(), self.kind.number == Number::Float);
        let pixels = || band.samples().chunks_exact(layout.channels());
        let colors = || pixels().flat_map(|pixel| &pixel[..layout.model.channels()]).map(|sample| sample.to_f32());
        let limit = if is_float { 1.0 / 255.0 } else { (self.kind.range()[1] * LEAST_SHARE) as f32 };
        self.is_dark = self.is_dark && colors().all(|value| value.abs() < limit);
        if self.is_dark || is_float {
            self.found = self.found.and(Extremes::of(colors().map(f64::from)));
            colors().for_each(|value| {
                self.out_of_range += usize::from(is_float && !(-0.01..=1.01).contains(&value));
                self.nonzero += usize::from(value != 0.0);
            });
        }
    }

    pub fn finish(&self, format: &str, job: &Job) {
        // Highlights and overshoot pass 0 to 1 here and there.
        if (self.is_dark && self.nonzero > 0) || self.out_of_range > self.nonzero / 4 {
            self.found.warn(format, self.kind, self.kind.range(), job);
        }
    }
}
