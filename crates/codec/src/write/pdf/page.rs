//! One page of a PDF, while its bands are coming.

use tonepress_core::{Depth, Image, Job, Metadata, Orientation, Pixels, Resolution, Result, Size, with_raster};

use super::picture::{ImageStream, split_alpha};
use crate::CodedJpeg;
use crate::write::{WriteOptions, fit};

const POINTS_PER_INCH: f64 = 72.0;

pub(in crate::write) struct PdfPage {
    pub(super) size: Size,
    pub(super) points: [f64; 2],
    pub(super) metadata: Metadata,
    /// The colors, and then any alpha.
    pub(super) streams: Vec<ImageStream>,
    /// What sets them upright.
    pub(super) orientation: Orientation,
    options: WriteOptions,
}

impl PdfPage {
    /// With the JPEG that it was decoded from, the page holds that, and its bands are passed over.
    pub fn new(first: &Image, size: Size, options: &WriteOptions, file: Option<CodedJpeg>, job: &Job) -> Result<Self> {
        warn_of_unused_options(first, options, job);
        let resolution = first.metadata().resolution.unwrap_or_else(|| {
            let dpi = Resolution::ASSUMED.x();
            job.warn(format!("The image has no resolution, so the PDF's page size assumes {dpi} dpi; set `dpi`."));
            Resolution::ASSUMED
        });
        let inches = [size.width() as f64 / resolution.x(), size.height() as f64 / resolution.y()];
        let (points, metadata) = (inches.map(|side| side * POINTS_PER_INCH), first.metadata().clone());
        let orientation = file.as_ref().map_or(Orientation::Upright, |file| file.orientation);
        let streams = file.map(|file| ImageStream::of_jpeg(file, first.layout().model, job)).transpose()?;
        Ok(Self {
            size,
            points,
            metadata,
            streams: streams.into_iter().collect(),
            orientation,
            options: options.clone(),
        })
    }

    pub fn write(&mut self, band: Image, job: &Job) -> Result<()> {
        let band = match band.pixels() {
            Pixels::Continuous(_) if self.options.quality.is_some() => fit::at_most(Depth::U8, band, "JPEG", job)?,
            _ => band,
        };
        let parts: Vec<Image> = match band.into_parts().0 {
            Pixels::Continuous(raster) if raster.layout().alpha => {
                let (colors, alpha) = with_raster!(raster, raster => split_alpha(&raster, job)?);
                vec![colors.into(), alpha.into()]
            }
            opaque => vec![Image::new(opaque, Metadata::default())],
        };
        if self.streams.is_empty() {
            // Alpha loses nothing.
            let options = [&self.options, &WriteOptions::default()];
            self.streams =
                parts.iter().zip(options).map(|(part, options)| ImageStream::new(part, self.size, options)).collect();
        }
        self.streams.iter_mut().zip(&parts).try_for_each(|(stream, part)| stream.write(part, job))
    }
}

/// With both options, each kind of page has one.
fn warn_of_unused_options(page: &Image, options: &WriteOptions, job: &Job) {
    match (page.pixels(), options.quality, options.compression) {
        (Pixels::Bilevel(_), Some(_), None) | (Pixels::Indexed(_), Some(_), _) => {
            job.warn("`quality` had no effect on a bilevel or indexed page, which PDF stores without loss.");
        }
        (Pixels::Indexed(_) | Pixels::Continuous(_), None, Some(_)) => {
            job.warn("`compression` had no effect on a page that isn't bilevel; threshold it, or set `quality`.");
        }
        _ => {}
    }
}
