//! The amounts of ink for one color: projected Gauss-Newton on the difference in Lab.
//!
//! Many mixes give the same color. A small penalty on ink picks one of them, and makes it vary smoothly with the color.

use super::model::{Amounts, MOST_INKS, Model};

/// In squared ΔE for one solid, and for its square.
const INK_PENALTIES: [f32; 2] = [6.0, 4.0];
/// In ΔE for each solid past the limit.
const EXCESS_PENALTY: f32 = 400.0;
const MOST_STEPS: usize = 24;

#[derive(Clone, Copy)]
pub(super) struct Solver<'a> {
    pub model: &'a Model,
    /// Of the errors in L, a and b.
    pub weights: [f32; 3],
    /// The most solids that the inks on top of any underbase may add up to.
    pub limit: f32,
    /// The penalty, in squared ΔE, of each squared solid by which the answer differs from the start.
    pub proximal_weight: f32,
}

type Residuals = [f32; 4];

fn dot(first: &Residuals, second: &Residuals) -> f32 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

impl Solver<'_> {
    fn residuals(&self, amounts: &Amounts, wanted: [f32; 3]) -> Residuals {
        let (lab, total) =
            (self.model.lab(amounts), amounts[usize::from(self.model.has_underbase)..].iter().sum::<f32>());
        let [lightness, a, b] = [0, 1, 2].map(|axis| (lab[axis] - wanted[axis]) * self.weights[axis]);
        [lightness, a, b, (total - self.limit).max(0.0) * EXCESS_PENALTY]
    }

    fn penalty(&self, amounts: &Amounts, start: &Amounts) -> f32 {
        let penalty = |(amount, start): (&f32, &f32)| {
            amount * (INK_PENALTIES[0] + INK_PENALTIES[1] * amount) + self.proximal_weight * (amount - start).powi(2)
        };
        amounts.iter().zip(start).take(self.model.inks.len()).map(penalty).sum()
    }

    /// The best of the answers from no ink, from half tones and from solids.
    pub fn solve_afresh(&self, wanted: [f32; 3]) -> (Amounts, f32) {
        let start = |amount: f32| std::array::from_fn(|ink| if ink < self.model.inks.len() { amount } else { 0.0 });
        let answers = [0.0, 0.4, 0.9].map(|amount| self.solve(wanted, start(amount)));
        answers[1..].iter().fold(answers[0], |best, &answer| if answer.1 < best.1 { answer } else { best })
    }

    /// The nearest minimum, and its cost.
    pub fn solve(&self, wanted: [f32; 3], start: Amounts) -> (Amounts, f32) {
        let (count, mut amounts) = (self.model.inks.len(), start);
        let mut residuals = self.residuals(&amounts, wanted);
        let mut cost = dot(&residuals, &residuals) + self.penalty(&amounts, &start);
        for _ in 0..MOST_STEPS {
            let (mut slopes, mut gradient) = ([[0.0; 4]; MOST_INKS], [0.0; MOST_INKS]);
            for ink in 0..count {
                let (mut moved, step) = (amounts, if amounts[ink] > 0.5 { -2e-3 } else { 2e-3 });
                moved[ink] += step;
                let after = self.residuals(&moved, wanted);
                slopes[ink] = std::array::from_fn(|axis| (after[axis] - residuals[axis]) / step);
                slopes[ink][3] = if residuals[3] > 0.0 && ink >= usize::from(self.model.has_underbase) {
                    EXCESS_PENALTY
                } else {
                    0.0
                };
                let penalty = INK_PENALTIES[0] / 2.0
                    + INK_PENALTIES[1] * amounts[ink]
                    + self.proximal_weight * (amounts[ink] - start[ink]);
                gradient[ink] = dot(&slopes[ink], &residuals) + penalty;
            }
            let step = bounded_step(&slopes[..count], &gradient, INK_PENALTIES[1] + self.proximal_weight, &amounts);
            let length = step.iter().fold(0.0, |most: f32, change| most.max(change.abs()));
            let improvement =
                [1.0, 0.5, 0.2, 0.05].into_iter().filter(|share| share * length > 5e-4).find_map(|share| {
                    let tried = std::array::from_fn(|ink| (amounts[ink] + share * step[ink]).clamp(0.0, 1.0));
                    let residuals = self.residuals(&tried, wanted);
                    let tried_cost = dot(&residuals, &residuals) + self.penalty(&tried, &start);
                    (tried_cost < cost).then_some((tried, residuals, tried_cost))
                });
            let Some(better) = improvement else { break };
            (amounts, residuals, cost) = better;
            if length < 0.01 {
                break;
            }
        }
        (amounts, cost)
    }
}

/// The step that minimizes the quadratic model and keeps every amount from 0 to 1, by the active-set method.
fn bounded_step(slopes: &[Residuals], gradient: &Amounts, damping: f32, amounts: &Amounts) -> Amounts {
    let (count, mut step) = (slopes.len(), [0.0; MOST_INKS]);
    let mut is_free: [bool; MOST_INKS] = std::array::from_fn(|ink| amounts[ink] > 0.0 && amounts[ink] < 1.0);
    let gradient_at = |step: &Amounts| {
        let change: Residuals =
            std::array::from_fn(|axis| slopes.iter().zip(step).map(|(slope, step)| slope[axis] * step).sum());
        let own =
            |ink: usize| slopes.get(ink).map_or(0.0, |slope| gradient[ink] + dot(slope, &change) + damping * step[ink]);
        std::array::from_fn::<_, MOST_INKS, _>(own)
    };
    for _ in 0..4 * count {
        let direction = newton_direction(slopes, &gradient_at(&step), damping, &is_free);
        let room = |ink: usize| (f32::from(direction[ink] > 0.0) - amounts[ink] - step[ink]) / direction[ink];
        let nearest = (0..count)
            .filter(|&ink| direction[ink] != 0.0)
            .map(|ink| (room(ink), ink))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let blocked = nearest.filter(|&(room, _)| room < 1.0);
        (0..count).for_each(|ink| step[ink] += blocked.map_or(1.0, |(room, _)| room.max(0.0)) * direction[ink]);
        if let Some((_, ink)) = blocked {
            (is_free[ink], step[ink]) = (false, f32::from(direction[ink] > 0.0) - amounts[ink]);
            continue;
        }
        let gradient = gradient_at(&step);
        let pull = |ink: usize| if amounts[ink] + step[ink] > 0.5 { gradient[ink] } else { -gradient[ink] };
        match (0..count).filter(|&ink| !is_free[ink] && pull(ink) > 0.02).max_by(|&a, &b| pull(a).total_cmp(&pull(b))) {
            Some(ink) => is_free[ink] = true,
            None => break,
        }
    }
    step
}

/// Solves the normal equations of the free inks by Gaussian elimination. Their matrix is positive definite.
fn newton_direction(slopes: &[Residuals], gradient: &Amounts, damping: f32, is_free: &[bool]) -> Amounts {
    let (mut free, mut len, mut direction) = ([0; MOST_INKS], 0, [0.0; MOST_INKS]);
    for ink in (0..slopes.len()).filter(|&ink| is_free[ink]) {
        (free[len], len) = (ink, len + 1);
    }
    let mut rows = [[0.0; MOST_INKS + 1]; MOST_INKS];
    for (index, (row, &ink)) in rows.iter_mut().zip(&free[..len]).enumerate() {
        row.iter_mut().zip(&free[..len]).for_each(|(cell, &other)| *cell = dot(&slopes[ink], &slopes[other]));
        (row[index], row[len]) = (row[index] + damping, -gradient[ink]);
    }
    for pivot in 0..len {
        let own = rows[pivot];
        for (_, row) in rows[..len].iter_mut().enumerate().filter(|(index, _)| *index != pivot) {
            let factor = row[pivot] / own[pivot];
            row.iter_mut().zip(own).for_each(|(cell, own)| *cell -= factor * own);
        }
    }
    (0..len).for_each(|index| direction[free[index]] = rows[index][len] / rows[index][index]);
    direction
}
