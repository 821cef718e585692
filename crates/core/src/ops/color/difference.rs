use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::given::GivenColor;
use super::rounded;
use crate::color::difference::{delta_e76, delta_e2000};
use crate::operation::{Json, Operation};
use crate::{Job, Result};

/// Measures how different two colors look, and says who would notice.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"a": "tomato", "b": "#f86050"}))]
pub(super) struct Difference {
    /// The first color, written in any way that `color/convert` takes.
    #[schema(required)]
    a: GivenColor,
    /// The second color.
    #[schema(required)]
    b: GivenColor,
}

/// The difference between two colors.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Distances {
    /// The straight distance in Lab (CIE 1976).
    delta_e76: f64,
    /// CIEDE2000, which follows the eye more closely.
    delta_e2000: f64,
    /// Who would notice `delta_e2000`: from 1 an expert and from 2.5 anyone; past 7 it is no longer tolerated, and
    /// from 10 it is obvious.
    verdict: &'static str,
}

impl Operation for Difference {
    type Input = ();
    type Output = Json<Distances>;

    fn apply(&self, (): (), job: &Job) -> Result<Self::Output> {
        let [a, b] = [&self.a, &self.b].map(|color| color.opaque(job).lab);
        let delta_e2000 = rounded(delta_e2000(a, b), 4);
        let verdict = match delta_e2000 {
            ..1.0 => "Nobody would notice the difference.",
            ..2.5 => "An expert would notice the difference.",
            ..=7.0 => "Anyone would notice the difference, but it is usually tolerated.",
            ..10.0 => "Anyone would notice the difference, and few would accept it.",
            _ => "The difference is obvious.",
        };
        Ok(Json(Distances { delta_e76: rounded(delta_e76(a, b), 4), delta_e2000, verdict }))
    }
}
