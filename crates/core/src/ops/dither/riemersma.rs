use std::sync::LazyLock;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::engine::dither::{Feedback, Pass};
use crate::engine::palette::Quantizer;
use crate::engine::tones::{ToneRows, Tones};
use crate::operation::{Outflow, Streaming};
use crate::ops::common::target::Target;
use crate::page::Page;
use crate::{DecodeHint, Header, Job, Result, Size};

/// Diffuses error along a Hilbert curve, for a grain without any direction (Riemersma, 1998).
///
/// Each pixel takes a fading share of the last 16 errors. The shares add up to 1, so highlights and shadows keep their tone.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Riemersma {
    #[serde(flatten)]
    target: Target,
}

impl Streaming for Riemersma {
    fn check(&self, job: &Job) -> Result<()> {
        self.target.check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.target.decode_hint()
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        Ok(self.target.reduce(self, page, job)?.into())
    }
}

const REMEMBERED: usize = 16;
/// Each error counts this much of the next newer one.
const FADE: f32 = 0.5;
/// The side of the squares that the curve fills. It leaves each at the top right, next to where it enters the next.
const SIDE: usize = 256;

static CURVE: LazyLock<Vec<[u8; 2]>> = LazyLock::new(|| {
    let mut curve = vec![[0, 0]];
    for half in (0..SIDE.ilog2()).map(|order| 1u8 << order) {
        let last = half - 1;
        let place = |quarter: u8, [x, y]: [u8; 2]| match quarter {
            0 => [y, x],
            1 => [x, half + y],
            2 => [half + x, half + y],
            _ => [half + (last - y), last - x],
        };
        curve = (0..4).flat_map(|quarter| curve.iter().map(move |&at| place(quarter, at))).collect();
    }
    curve
});

impl Feedback for Riemersma {
    fn pass<'a, const C: usize>(
        &self,
        _: Size,
        quantizer: impl Quantizer<C> + 'a,
        job: &'a Job,
    ) -> Result<Pass<'a, C>> {
        // Each row of squares is one thread's work, and starts without errors.
        Ok(Pass::new(SIDE * job.threads(), move |tones, _, output| follow_curve(tones, &quantizer, output, job)))
    }
}

fn follow_curve<const C: usize, Q: Quantizer<C>>(
    tones: &dyn Tones<C>,
    quantizer: &Q,
    output: &mut [u8],
    job: &Job,
) -> Result<()> {
    let (width, height) = (tones.size().width(), tones.size().height());
    let row_len = Q::row_len(width);
    let at_once = rayon::current_num_threads().min(height.div_ceil(SIDE));
    job.reserve(at_once * ToneRows::<C>::bytes(height.min(SIDE) * width))?;
    job.for_each_band_of(SIDE, output, row_len, |rows, output| {
        let mut band = ToneRows::new(rows.len() * width);
        band.read(tones, rows.clone());
        let mut memory = Memory::new();
        for left in (0..width).step_by(SIDE) {
            job.check()?;
            let places = CURVE.iter().map(|&[x, y]| (left + usize::from(x), usize::from(y)));
            for (x, y) in places.filter(|&(x, y)| x < width && y < rows.len()) {
                let (index, error) = quantizer.quantize(memory.added_to(band.levels(y * width + x)));
                memory.push(error);
                Q::store(&mut output[y * row_len..], x, index);
            }
        }
        Ok(())
    })
}

/// The last errors, and their weighted sum.
struct Memory<const C: usize> {
    errors: [[f32; C]; REMEMBERED],
    oldest: usize,
    sum: [f32; C],
}

impl<const C: usize> Memory<C> {
    /// The weight that an error would have just after it is forgotten, relative to the newest.
    const FORGOTTEN: f32 = {
        let squared = FADE * FADE;
        let eighth = (squared * squared) * (squared * squared);
        eighth * eighth
    };
    const NEWEST: f32 = (1.0 - FADE) / (1.0 - Self::FORGOTTEN);

    fn new() -> Self {
        Self { errors: [[0.0; C]; REMEMBERED], oldest: 0, sum: [0.0; C] }
    }

    fn added_to(&self, levels: [f32; C]) -> [f32; C] {
        std::array::from_fn(|channel| levels[channel] + self.sum[channel])
    }

    fn push(&mut self, error: [f32; C]) {
        let forgotten = std::mem::replace(&mut self.errors[self.oldest], error);
        self.oldest = (self.oldest + 1) % REMEMBERED;
        for ((sum, new), old) in self.sum.iter_mut().zip(error).zip(forgotten) {
            *sum = *sum * FADE - old * (Self::NEWEST * Self::FORGOTTEN) + new * Self::NEWEST;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn the_curve_visits_every_pixel_in_single_steps_and_ends_at_the_top_right() {
        assert_eq!(CURVE.iter().collect::<HashSet<_>>().len(), SIDE * SIDE);
        assert!(CURVE.array_windows().all(|[a, b]| a[0].abs_diff(b[0]) + a[1].abs_diff(b[1]) == 1));
        assert_eq!((CURVE[0], CURVE[SIDE * SIDE - 1]), ([0, 0], [255, 0]));
    }

    #[test]
    fn an_error_is_handed_on_in_full_over_sixteen_pixels() {
        let mut memory = Memory::new();
        let mut share = |step| {
            memory.push([if step == 0 { 1.0 } else { 0.0 }]);
            memory.added_to([0.0])[0]
        };
        let shares: Vec<f32> = (0..=REMEMBERED).map(&mut share).collect();
        assert!((shares.iter().sum::<f32>() - 1.0).abs() < 1e-6);
        assert!(shares[REMEMBERED].abs() < 1e-3 * shares[REMEMBERED - 1]);
    }
}
