use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::engine::palette::adaptive::Census;
use crate::engine::resample::{self, Filter, Scaling};
use crate::operation::{Json, Operation};
use crate::{Color, DecodeHint, Error, Header, Image, Job, Layout, Raster, Result, Size};

/// The longest side that ThumbHash takes.
const SIDE: usize = 100;

/// Gives what a web page shows while the picture loads: a ThumbHash, a BlurHash and the dominant color.
///
/// A ThumbHash keeps the proportions and transparency. For the BlurHash, transparency is flattened onto `background`.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub(super) struct Placeholder {}

/// Stand-ins for a picture.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Placeholders {
    /// The picture's width in pixels.
    width: usize,
    /// The picture's height in pixels.
    height: usize,
    /// In Base64 (Wallace, 2023).
    thumbhash: String,
    /// With four components along the longer side and three along the shorter (Ågren, 2018).
    blurhash: String,
    /// The most common of the five colors that stand best for what is visible, as `#rrggbb`.
    color: String,
}

impl Operation for Placeholder {
    type Input = Image;
    type Output = Json<Placeholders>;

    fn decode_hint(&self, header: &Header) -> DecodeHint {
        let factor = header.size.width().max(header.size.height()) / (2 * SIDE);
        DecodeHint { max_reduction: (factor > 1).then_some(factor), ..DecodeHint::default() }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Json<Placeholders>> {
        let full = image.metadata().reduction.map_or(image.size(), |reduction| reduction.full_size);
        let factor = (SIDE as f64 / full.width().max(full.height()) as f64).min(1.0);
        let [width, height] = full.sides().map(|side| ((side * factor).round() as usize).max(1));
        let scaling = Scaling::whole(image.size(), Size::new(width, height)?, Filter::Box);
        let small = resample::scaled(image, scaling, job)?.into_rgb(job)?;
        let (pixels, flat) = (rgba(small.copy(job)?, job)?, rgba(small.flatten(job)?, job)?);

        let [across, down] = if width >= height { [4, 3] } else { [3, 4] };
        let blurhash = blurhash::encode(across, down, width as u32, height as u32, flat.as_flattened());
        Ok(Json(Placeholders {
            width: full.width(),
            height: full.height(),
            thumbhash: BASE64_STANDARD.encode(thumbhash::rgba_to_thumb_hash(width, height, pixels.as_flattened())),
            blurhash: blurhash.map_err(Error::internal)?,
            color: dominant_color(&pixels, job)?.to_string(),
        }))
    }
}

fn rgba(image: Image, job: &Job) -> Result<Vec<[u8; 4]>> {
    let raster = image.into_raster(job)?.0.into_depth::<u8>(job)?;
    let pixels = raster.samples().chunks_exact(raster.layout().channels());
    Ok(pixels.map(|pixel| [pixel[0], pixel[1], pixel[2], pixel.get(3).copied().unwrap_or(u8::MAX)]).collect())
}

/// The background, if nothing is visible.
fn dominant_color(pixels: &[[u8; 4]], job: &Job) -> Result<Color> {
    let visible: Vec<_> =
        pixels.iter().filter(|pixel| pixel[3] >= 128).flat_map(|pixel| &pixel[..3]).copied().collect();
    let Ok(size) = Size::new(visible.len() / 3, 1) else { return Ok(job.background()) };
    let colors = Census::new(&Raster::new(size, Layout::RGB, visible)?.into(), job)?.best_colors(5, job)?;
    Ok(colors.into_iter().max_by_key(|&(_, count)| count).map_or(job.background(), |(color, _)| Color::opaque(color)))
}
