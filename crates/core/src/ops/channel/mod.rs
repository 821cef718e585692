//! The `/channel` routes.

use serde::Deserialize;
use utoipa::ToSchema;

use super::common::channel::{Channel, as_gray, extract};
use crate::operation::{Entry, Images, Needs, Operation};
use crate::{Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<Extract>("extract"), Entry::of::<Split>("split")]
}

/// Gives one channel as a gray image, with its samples unchanged.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"channel": "green"}))]
struct Extract {
    /// The channel's name, such as `green`, `saturation` or `alpha`, its initial, or its index from 0.
    #[schema(required)]
    channel: Channel,
}

impl Operation for Extract {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        extract(image, &self.channel, job)
    }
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
        let names = raster.layout().channel_names().enumerate();
        let channels = names.map(|(index, name)| Ok((name.to_owned(), as_gray(&raster, index, &metadata, job)?)));
        channels.collect::<Result<_>>().map(Images)
    }
}
