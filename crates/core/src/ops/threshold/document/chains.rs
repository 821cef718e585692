//! Which edges belong to ink, decided for each connected chain of them.

use super::edges::{EdgeFeatures, Edges};
use crate::engine::paper::Plane;
use crate::engine::regions::{Bounds, Member, Regions};
use crate::{Result, Size};

/// The share of each side of the page in which the edges of a book are looked for.
const MARGIN: f32 = 0.16;

/// Hysteresis has a low threshold, which an edge must pass to continue a chain.
fn may_be_ink(edge: EdgeFeatures) -> bool {
    edge.signal_to_noise > 3.5 && (edge.strength > 0.22 || (edge.sharpness > 0.75 && edge.height > 14.0))
}

/// A connected line of edges, with the number of them that pass each test.
#[derive(Clone, Default)]
struct Chain {
    length: f32,
    /// About as steep as the main writing.
    strong: f32,
    /// About as sharp as the main writing, and well clear of the noise.
    clear: f32,
    /// Nearly so.
    likely: f32,
    bounds: Bounds,
}

impl Chain {
    fn add(&mut self, EdgeFeatures { strength, sharpness, signal_to_noise, height }: EdgeFeatures) {
        self.length += 1.0;
        self.strong += f32::from(strength > 0.85 && signal_to_noise > 6.0 && height > 28.0);
        // Blur leaves a thin stroke of 25% contrast only about a third of its height.
        self.clear += f32::from(sharpness > 0.85 && signal_to_noise > 8.0 && height > 22.0);
        self.likely += f32::from(sharpness > 0.7 && signal_to_noise > 4.5 && height > 17.0);
    }

    fn is_strong(&self) -> bool {
        self.strong > 0.05 * self.length
    }

    fn is_clear(&self) -> bool {
        self.clear > 0.5 * self.length
    }

    fn is_likely(&self) -> bool {
        self.likely > 0.4 * self.length
    }

    /// Whether it is long and narrow and keeps to a margin, as the edges of a book and its gutter do.
    fn runs_along_margin(&self, page: Size) -> bool {
        let Bounds { columns, rows } = &self.bounds;
        [(columns, rows, page.height()), (rows, columns, page.width())].into_iter().any(|(along, across, side)| {
            let margin = (MARGIN * side as f32) as usize;
            let is_long = along.len() > page.area().isqrt() / 25 && along.len() > 5 * across.len();
            is_long && (across.end <= margin || across.start >= side - margin)
        })
    }
}

/// The slope at the edges that belong to ink, and 0 elsewhere.
pub(super) fn of_ink<'a>(edges: &Edges<'a>, paper: &Plane) -> Result<Plane<'a>> {
    let (size, job) = (edges.slopes.size(), edges.slopes.job);
    let regions = Regions::find(size, job, |y, flags| {
        for (x, _) in edges.heights.row(y).iter().enumerate().filter(|(_, height)| **height > 0) {
            flags[x] = may_be_ink(edges.features(x, y, paper));
        }
    })?;
    let chains = regions.measure(|chain: &mut Chain, Member { x, y, .. }| {
        chain.add(edges.features(x, y, paper));
        chain.bounds.include(x, y);
    })?;
    let has_pale_print = has_pale_print(&chains);
    let is_ink = |chain: &Chain| {
        chain.is_clear()
            || (has_pale_print && chain.is_likely())
            || (chain.is_strong() && !chain.runs_along_margin(size))
    };
    let mut weights = Plane::from_rows(size, job, |_, _| {})?;
    for (y, columns) in regions.runs(|chain| is_ink(&chains[chain])) {
        weights.row_mut(y)[columns.clone()].copy_from_slice(&edges.slopes.row(y)[columns]);
    }
    Ok(weights)
}

/// Whether the faint marks are clear about as often as not. If so, the likely ones are kept too.
///
/// Among stains and writing from the back, clear marks are the exception.
fn has_pale_print(chains: &[Chain]) -> bool {
    let length_of = |wanted: fn(&Chain) -> bool| {
        chains.iter().filter(|chain| wanted(chain)).map(|chain| f64::from(chain.length)).sum::<f64>()
    };
    let clear = length_of(|chain| chain.strong == 0.0 && chain.is_clear());
    let doubtful = length_of(|chain| chain.strong == 0.0 && !chain.is_clear() && chain.is_likely());
    clear > 0.8 * doubtful && clear > 0.004 * length_of(Chain::is_strong)
}
