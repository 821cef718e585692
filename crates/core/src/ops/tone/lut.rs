use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::spline::Spline;
use crate::color::lookup::{self, interpolate};
use crate::operation::{Needs, Operation};
use crate::params::json_schema;
use crate::{ColorModel, Error, Header, Image, Job, Result};

/// Points closer than this would make slopes that a float can't hold.
const LEAST_STEP: f32 = 0.001;

/// Maps every tone through a table, or through a smooth curve.
///
/// Give either `table` or `points`. Both apply to the samples as they are, so in CMYK to amounts of ink.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"points": [[0, 0], [64, 40], [192, 220], [255, 255]]}))]
pub(super) struct Lut {
    /// The result for each of the 256 levels, or one such list per channel. Deeper samples fall between entries.
    table: Option<Tables>,
    /// `[input, output]` pairs with rising inputs, or one such list per channel. The curve through them never
    /// overshoots, and is flat past its ends.
    points: Option<Curves>,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(untagged)]
enum PerChannel<T> {
    Shared(T),
    Each(Vec<T>),
}

#[derive(Debug, Deserialize, Serialize)]
struct Tables(PerChannel<Vec<f32>>);

#[derive(Debug, Deserialize, Serialize)]
struct Curves(PerChannel<Vec<[f32; 2]>>);

fn list_of(items: Value, least: usize, most: usize) -> Value {
    json!({"type": "array", "items": items, "minItems": least, "maxItems": most})
}

fn levels(count: usize) -> Value {
    list_of(json!({"type": "number", "minimum": 0, "maximum": 255}), count, count)
}

fn one_or_each(one: Value) -> [Value; 2] {
    [one.clone(), list_of(one, 1, 4)]
}

json_schema!(Tables, {
    "title": "a list of 256 levels, or one such list per channel",
    "anyOf": one_or_each(levels(256)),
});
json_schema!(Curves, {
    "title": "a list of `[input, output]` pairs, or one such list per channel",
    "anyOf": one_or_each(list_of(levels(2), 2, 256)),
});

impl<T> PerChannel<T> {
    fn all(&self) -> &[T] {
        match self {
            Self::Shared(one) => std::slice::from_ref(one),
            Self::Each(all) => all,
        }
    }
}

impl Operation for Lut {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        if self.table.is_some() == self.points.is_some() {
            return Err(Error::parameter("points", "Give either `table` or `points`, not both and not neither."));
        }
        let mut pairs = self.points.iter().flat_map(|curves| curves.0.all()).flat_map(|points| points.windows(2));
        pairs.find(|pair| pair[1][0] - pair[0][0] < LEAST_STEP).map_or(Ok(()), |pair| {
            let detail = format!("The inputs of `points` must rise, but {} follows {}.", pair[1][0], pair[0][0]);
            Err(Error::parameter("points", detail))
        })
    }

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        if let Some(Tables(tables)) = &self.table {
            return map_each(image, "table", tables.all(), job, |table, level| interpolate(table, level));
        }
        let curves: Vec<_> =
            self.points.iter().flat_map(|curves| curves.0.all()).map(|points| Spline::through(points)).collect();
        map_each(image, "points", &curves, job, Spline::at)
    }
}

/// Maps each channel by its own curve, or all by the only one. Three curves make a gray image colored.
fn map_each<T: Sync>(
    image: Image,
    param: &str,
    curves: &[T],
    job: &Job,
    at: impl Fn(&T, f32) -> f32 + Sync,
) -> Result<Image> {
    let is_gray = image.layout().model == ColorModel::Gray;
    let image = if is_gray && curves.len() == 3 { image.into_rgb(job)? } else { image };
    let (given, channels) = (curves.len(), image.layout().model.channels());
    if given != 1 && given != channels {
        let detail =
            format!("`{param}` must have one list, or one for each of the {channels} color channels, not {given}.");
        return Err(Error::parameter(param, detail));
    }
    lookup::map_image(image, job, |channel, level| at(&curves[channel % given], level))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::testing::{apply, gray_from_fn, image, run, samples};
    use crate::{Job, Layout};

    #[test]
    fn a_curve_meets_its_points_and_never_turns_back() {
        let points = json!({"points": [[10, 20], [100, 25], [110, 240], [250, 245]]});
        let curve = samples::<u8>(apply("tone/lut", points, gray_from_fn(256, 1, |x, _| x as u8)));
        assert_eq!([0, 10, 100, 110, 250, 255].map(|level| curve[level]), [20, 20, 25, 240, 245, 245]);
        assert!(curve.is_sorted());
    }

    #[test]
    fn three_tables_color_a_gray_image_and_deep_samples_fall_between_entries() {
        let tables = [1, 2, 3].map(|factor| (0..256).map(|level| (level * factor).min(255)).collect::<Vec<_>>());
        let result = apply("tone/lut", json!({"table": tables}), image(1, Layout::GRAY, &[1000u16]));
        assert_eq!(samples::<u16>(result), [1000, 2000, 3000]);
    }

    #[test]
    fn unfit_points_are_refused() {
        let line = [[0, 0], [255, 255]];
        for parameters in [json!({}), json!({"points": [[9, 0], [9, 5]]}), json!({"points": [line, line]})] {
            let result = run("tone/lut", parameters, image(1, Layout::RGB, &[0u8; 3]), &Job::new());
            assert_eq!(result.unwrap_err().param(), Some("points"));
        }
    }
}
