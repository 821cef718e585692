//! Moves an adaptive palette outward, to where a dither needs it.
//!
//! Cluster centers lie inside the image's colors, so no mix of them reaches its deepest shadows or its purest hues.
//! Alternating least squares finds each color's mix, then the palette that those mixes fit best, and repeats.

use super::Distance;
use super::adaptive::Weighted;
use super::mix::{Mix, Mixer};
use crate::engine::tones::Scale;
use crate::{Job, Result, Sample};

/// How much grain counts against a wrong average. With more, the palette stays nearer to the cluster centers.
const GRAIN_WEIGHT: f64 = 0.03;
const ROUNDS: usize = 8;
const SWEEPS: usize = 8;

pub(super) fn for_mixing(mut colors: Vec<[u8; 3]>, sample: &[Weighted], job: &Job) -> Result<Vec<[u8; 3]>> {
    let count = colors.len();
    let mut mixes = vec![Mix::FIRST_COLOR; sample.len()];
    for _ in 0..ROUNDS {
        job.check()?;
        let mixer = Mixer::new(&colors, Scale::Encoded, Distance::Rgb).with_variance_weight(GRAIN_WEIGHT);
        // The normal equations: `gram` times the palette should be `moments`.
        let (mut gram, mut moments) = (vec![0.0; count * count], vec![[0.0; 3]; count]);
        for (color, mix) in sample.iter().zip(&mut mixes) {
            mixer.solve(color.point, mix);
            for &(index, share) in mix.parts() {
                let (row, weight) = (usize::from(index), share * f64::from(color.weight));
                for &(other, other_share) in mix.parts() {
                    gram[row * count + usize::from(other)] += weight * other_share;
                }
                gram[row * count + row] += weight * GRAIN_WEIGHT;
                for (channel, moments) in moments[row].iter_mut().enumerate() {
                    *moments += weight * (1.0 + GRAIN_WEIGHT) * f64::from(color.point[channel]);
                }
            }
        }
        colors = solve(&gram, &moments, &colors);
    }
    Ok(colors)
}

/// Gauss-Seidel from `start`, held inside the RGB cube.
fn solve(matrix: &[f64], right: &[[f64; 3]], start: &[[u8; 3]]) -> Vec<[u8; 3]> {
    let mut colors: Vec<_> = start.iter().map(|color| color.map(f64::from)).collect();
    for _ in 0..SWEEPS {
        for (index, row) in matrix.chunks_exact(start.len()).enumerate().filter(|(index, row)| row[*index] > 0.0) {
            colors[index] = std::array::from_fn(|channel| {
                let sum: f64 = row.iter().zip(&colors).map(|(weight, color)| weight * color[channel]).sum();
                (colors[index][channel] + (right[index][channel] - sum) / row[index]).clamp(0.0, 255.0)
            });
        }
    }
    colors.into_iter().map(|color| color.map(|level| u8::from_f32(level as f32))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_grays_move_from_the_quarters_of_a_ramp_toward_its_ends() {
        let ramp: Vec<_> = (0..=200u8).map(|gray| Weighted { point: [gray.into(); 3], weight: 1.0 }).collect();
        let fitted = for_mixing(vec![[50; 3], [150; 3]], &ramp, &Job::new()).unwrap();
        assert!(fitted[0][0] < 25 && fitted[1][0] > 175, "{fitted:?}");
        assert!(fitted.iter().all(|color| *color == [color[0]; 3]));
    }
}
