//! The `/channel` routes.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::catalog::Entry;
use crate::operation::{Images, Operation};
use crate::{Image, Job, Metadata, Result, with_raster};

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<Split>("split")]
}

/// Gives each channel, alpha included, as a gray image.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Split {}

impl Operation for Split {
    type Input = Image;
    type Output = Images;

    fn apply(&self, image: Image, job: &Job) -> Result<Images> {
        let (raster, metadata) = image.into_raster(job)?;
        let metadata = Metadata { profile: None, is_data: false, ..metadata };
        let channels = raster.layout().channel_names().enumerate().map(|(index, name)| {
            let channel = with_raster!(&raster, raster => Image::new(raster.channel(index, job)?, metadata.clone()));
            Ok((name.to_owned(), channel))
        });
        channels.collect::<Result<_>>().map(Images::Named)
    }
}
