//! A smooth curve through points that never overshoots them (Fritsch and Butland, 1984; SciPy's PCHIP).

#[derive(Debug)]
pub(super) struct Spline {
    points: Vec<[f32; 2]>,
    slopes: Vec<f32>,
}

impl Spline {
    /// Needs two or more points, with rising x.
    pub fn through(points: &[[f32; 2]]) -> Self {
        let chords: Vec<_> = points.windows(2).map(|pair| Chord::between(pair[0], pair[1])).collect();
        let last = chords.len() - 1;
        let mut slopes = vec![chords[0].end_slope(chords[1.min(last)])];
        slopes.extend(chords.windows(2).map(|pair| pair[0].joint_slope(pair[1])));
        slopes.push(chords[last].end_slope(chords[last.saturating_sub(1)]));
        Self { points: points.to_vec(), slopes }
    }

    /// The curve is flat past its first and last point.
    pub fn at(&self, x: f32) -> f32 {
        let index = self.points.partition_point(|point| point[0] <= x).clamp(1, self.points.len() - 1) - 1;
        let ([left, low], [right, high]) = (self.points[index], self.points[index + 1]);
        let t = ((x - left) / (right - left)).clamp(0.0, 1.0);
        let bend = (right - left) * (self.slopes[index] * (1.0 - t) - self.slopes[index + 1] * t);
        low + (high - low) * t * t * (3.0 - 2.0 * t) + bend * t * (1.0 - t)
    }
}

#[derive(Clone, Copy)]
struct Chord {
    width: f32,
    slope: f32,
}

impl Chord {
    fn between(from: [f32; 2], to: [f32; 2]) -> Self {
        Self { width: to[0] - from[0], slope: (to[1] - from[1]) / (to[0] - from[0]) }
    }

    /// A weighted harmonic mean, or level at a peak or a trough.
    fn joint_slope(self, next: Self) -> f32 {
        let weights = [self.width + 2.0 * next.width, 2.0 * self.width + next.width];
        if self.slope * next.slope > 0.0 {
            (weights[0] + weights[1]) / (weights[0] / self.slope + weights[1] / next.slope)
        } else {
            0.0
        }
    }

    /// The slope of the parabola through this chord and the `inner` one, kept from overshooting.
    fn end_slope(self, inner: Self) -> f32 {
        let slope = self.slope + self.width * (self.slope - inner.slope) / (self.width + inner.width);
        slope.clamp((3.0 * self.slope).min(0.0), (3.0 * self.slope).max(0.0))
    }
}
