//! The `/channel` routes.

mod choice;

pub(super) use choice::Channel;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::catalog::Entry;
use crate::operation::{Images, Operation};
use crate::{AnyRaster, Image, Job, Metadata, Result, with_raster};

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
        channels.collect::<Result<_>>().map(Images::Named)
    }
}

pub(super) fn extract(image: Image, channel: &Channel, job: &Job) -> Result<Image> {
    let (raster, metadata) = image.into_raster(job)?;
    as_gray(&raster, channel.index_in(raster.layout())?, &metadata, job)
}

fn as_gray(raster: &AnyRaster, index: usize, metadata: &Metadata, job: &Job) -> Result<Image> {
    let metadata = Metadata { profile: None, is_data: false, ..metadata.clone() };
    with_raster!(raster, raster => Ok(Image::new(raster.channel(index, job)?, metadata)))
}
