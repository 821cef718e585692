//! What every two-level threshold shares: its options, and the way from an image to planes and back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::engine::alpha::keeping_alpha;
use crate::{AnyRaster, Bitmap, DecodeHint, Image, Job, Layout, Metadata, Raster, Result, Sample, with_raster};

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Binarize {
    /// Swap black and white in the result.
    invert: bool,
    /// Threshold each channel on its own instead of the gray value.
    per_channel: bool,
    /// Keep a hard-edged transparency instead of flattening onto `background`.
    keep_alpha: bool,
}

impl Binarize {
    pub fn decode_hint(&self) -> DecodeHint {
        if self.per_channel { DecodeHint::default() } else { DecodeHint::BILEVEL }
    }

    /// Lets `split` decide each pixel of the gray plane, or of each channel in turn.
    pub fn run(&self, image: Image, job: &Job, split: &mut dyn FnMut(AnyRaster) -> Result<Bitmap>) -> Result<Image> {
        self.run_on(image, job, &|image| image.into_flat_gray(job), split)
    }

    /// The same, but unless the channels are to be split one by one, `split` gets what `prepare` makes of the image.
    pub fn run_on(
        &self,
        image: Image,
        job: &Job,
        prepare: &dyn Fn(Image) -> Result<(AnyRaster, Metadata)>,
        split: &mut dyn FnMut(AnyRaster) -> Result<Bitmap>,
    ) -> Result<Image> {
        let mut split =
            |plane| split(plane).and_then(|bitmap| if self.invert { bitmap.inverted() } else { Ok(bitmap) });
        keeping_alpha(self.keep_alpha, image, job, |image| {
            let (mut raster, metadata) = if self.per_channel { planes_of(image, true, job)? } else { prepare(image)? };
            if !self.per_channel || raster.layout() == Layout::GRAY {
                return Ok(Image::new(split(raster)?, metadata));
            }
            for channel in 0..raster.layout().channels() {
                job.scoped(|| {
                    let plane = with_raster!(&raster, raster => raster.channel(channel, job)?.into());
                    let bitmap = split(plane)?;
                    with_raster!(&mut raster, raster => paint(raster, channel, &bitmap, job))
                })?;
            }
            Ok(Image::new(raster, metadata))
        })
    }
}

/// What a threshold works on: the opaque image's own channels, or its gray.
pub(super) fn planes_of(image: Image, per_channel: bool, job: &Job) -> Result<(AnyRaster, Metadata)> {
    if per_channel { image.flatten(job)?.into_channels(job) } else { image.into_flat_gray(job) }
}

/// Reports what was chosen for the one plane, or a list if there were several.
pub(super) fn report_thresholds<T: Serialize>(chosen: &[T], job: &Job) {
    match chosen {
        [only] => job.report("threshold", only),
        several => job.report("threshold", several),
    }
}

/// Sets one channel to the bottom or the top of its scale.
fn paint<T: Sample>(raster: &mut Raster<T>, channel: usize, bitmap: &Bitmap, job: &Job) -> Result<()> {
    let (layout, row_len) = (raster.layout(), raster.row_len());
    let packing = layout.model.packing(channel);
    let ends = [0, u8::MAX].map(|end| packing.pack::<T>(packing.unpack(end)));
    job.for_each_row(raster.samples_mut(), row_len, |y, row| {
        for (x, pixel) in row.chunks_exact_mut(layout.channels()).enumerate() {
            pixel[channel] = ends[usize::from(bitmap.is_white(x, y))];
        }
    })
}
