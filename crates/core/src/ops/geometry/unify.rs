//! `/geometry/unify`.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::engine::unify::{UnifyMethod, unify_on};
use crate::job::OtherImage;
use crate::operation::{Images, Operation};
use crate::{Color, Error, Image, Job, Result};

/// Brings two images to the larger of their widths and the larger of their heights.
///
/// The results are named `image` and `other`.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Unify {
    /// The second image.
    other: OtherImage,
    /// `pad` centers each picture on the common canvas, and `resize` stretches it to fill that.
    method: UnifyMethod,
    /// The color to pad with. Without it that is transparent if the image has alpha, and otherwise white.
    fill: Option<Color>,
}

impl Operation for Unify {
    type Input = Image;
    type Output = Images;

    fn check(&self, job: &Job) -> Result<()> {
        if self.fill.is_some() && self.method == UnifyMethod::Resize {
            return Err(Error::parameter("fill", "`fill` needs `method=pad`, not `resize`."));
        }
        self.other.require(job)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Images> {
        let (image, other) = unify_on(self.fill, image, self.other.load(job)?, self.method, job)?;
        Ok(Images(vec![("image".into(), image), ("other".into(), other)]))
    }
}
