//! Two images brought to one size.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::resample::{self, Filter, Scaling};
use crate::engine::moves;
use crate::{Color, Image, Job, Result, Size};

/// How an image is brought to a larger size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum UnifyMethod {
    #[default]
    Pad,
    Resize,
}

/// Both images at the larger width and the larger height: centered on black, or stretched.
pub(crate) fn unify(image: Image, other: Image, method: UnifyMethod, job: &Job) -> Result<(Image, Image)> {
    unify_on(Some(Color::BLACK), image, other, method, job)
}

/// [`unify`] with another color to pad with, as for `with_fill`.
pub(crate) fn unify_on(
    fill: Option<Color>,
    image: Image,
    other: Image,
    method: UnifyMethod,
    job: &Job,
) -> Result<(Image, Image)> {
    let (first, second) = (image.size(), other.size());
    let size = Size::new(first.width().max(second.width()), first.height().max(second.height()))?;
    let enlarged = |image: Image| match method {
        UnifyMethod::Pad => moves::centered(image, size, fill, job),
        UnifyMethod::Resize => {
            let scaling = Scaling::whole(image.size(), size, Filter::default());
            Ok(resample::scaled(image, scaling, job)?.with_resolution_times(scaling.factors()))
        }
    };
    Ok((enlarged(image)?, enlarged(other)?))
}
