//! Dot gain: how much darker a tint prints than its dots are on the plate.

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The `dot_gain` parameter, in percent.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Value", untagged)]
pub(super) enum DotGain {
    /// The gain at 50%. It falls off toward both ends as a parabola.
    Midtone(f64),
    /// Nominal and printed coverage, rising from 0 to 100, with straight lines between.
    Measured(Vec<[f64; 2]>),
}

crate::params::json_schema!(DotGain, {
    "title": "a percentage from -25 to 45, or a list of `[nominal, printed]` percentages",
    "anyOf": [
        {"type": "number", "minimum": -25, "maximum": 45},
        {
            "type": "array",
            "minItems": 1,
            "maxItems": 256,
            "items": {
                "type": "array",
                "minItems": 2,
                "maxItems": 2,
                "items": {"type": "number", "minimum": 0, "maximum": 100},
            },
        },
    ],
});

impl TryFrom<Value> for DotGain {
    type Error = String;

    fn try_from(given: Value) -> Result<Self, String> {
        if let Some(gain) = given.as_f64() {
            return Ok(Self::Midtone(gain));
        }
        let mut points = Vec::<[f64; 2]>::deserialize(given).map_err(|error| error.to_string())?;
        if points.iter().flatten().all(|&coverage| coverage <= 1.0) {
            return Err("the points are percentages, such as [50, 68], but none is above 1".into());
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        if let Some([a, b]) = points.array_windows().find(|[a, b]| a[0] == b[0] || a[1] > b[1]) {
            return Err(format!(
                "each nominal value may come once, and the printed ones may not fall, but there are {a:?} and {b:?}"
            ));
        }
        if points[0][0] > 0.0 {
            points.insert(0, [0.0; 2]);
        }
        if points[points.len() - 1][0] < 100.0 {
            points.push([100.0; 2]);
        }
        Ok(Self::Measured(points))
    }
}

impl DotGain {
    /// For each 16-bit tone, the one that prints as it. Paper and solid ink stay as they are.
    pub fn compensation(&self) -> Vec<u16> {
        let white = f64::from(u16::MAX);
        let compensate = |tone: u16| match tone {
            0 | u16::MAX => tone,
            _ => (white * (1.0 - self.nominal(1.0 - f64::from(tone) / white))).round() as u16,
        };
        (0..=u16::MAX).map(compensate).collect()
    }

    /// The least coverage that prints as `printed`; both are from 0 to 1.
    fn nominal(&self, printed: f64) -> f64 {
        match self {
            // The smaller root of printed = n + bulge n (1 - n), in a form that holds without any gain too.
            Self::Midtone(gain) => {
                let bulge = 4.0 * gain / 100.0;
                let slope = 1.0 + bulge;
                2.0 * printed / (slope + (slope * slope - 4.0 * bulge * printed).sqrt())
            }
            Self::Measured(points) => {
                let above = points.partition_point(|point| point[1] < 100.0 * printed);
                match (above.checked_sub(1).map(|below| points[below]), points.get(above)) {
                    (Some(low), Some(high)) => {
                        let share = (100.0 * printed - low[1]) / (high[1] - low[1]);
                        (low[0] + share * (high[0] - low[0])) / 100.0
                    }
                    (None, _) => 0.0,
                    (_, None) => 1.0,
                }
            }
        }
    }
}
