//! AVIF of 8 bits, coded by `rav1e`.

mod container;

use rav1e::prelude::{
    BlockSize, ChromaSampling, ColorDescription, ColorPrimaries, Config, Context, EncoderConfig, EncoderStatus,
    MatrixCoefficients, PartitionRange, PixelRange, SpeedSettings, TransferCharacteristics, Tune,
};
use tonepress_core::{ColorModel, Error, Image, Job, Pixels, Raster, Result, Size};

use self::container::Coded;
use super::jpeg::FULL_CHROMA_QUALITY;
use super::{WriteOptions, fit, lossy};
use crate::Tags;

/// The planes, their reconstruction, and the encoder's copies at other sizes.
const WORKING_BYTES_PER_PIXEL: usize = 24;
/// Tiles are coded side by side. Their number depends on the picture alone, so that the file does.
const PIXELS_PER_TILE: usize = 1 << 17;

pub(super) fn encode(image: Image, options: &WriteOptions, tags: &Tags, job: &Job) -> Result<Vec<u8>> {
    let has_alpha = fit::any_alpha(&image, |alpha| alpha < 1.0);
    let is_sharp = !matches!(image.pixels(), Pixels::Continuous(_)) || image.metadata().is_data;
    let (raster, metadata) = image.into_raster(job)?;
    let raster = raster.into_depth::<u8>(job)?;
    let (size, layout) = (raster.size(), raster.layout());
    job.reserve(size.area() * WORKING_BYTES_PER_PIXEL)?;
    let profile = metadata.profile.filter(|profile| !profile.is_srgb());
    lossy::best_file(options, job, |quality| {
        let sampling = match layout.model {
            ColorModel::Gray => ChromaSampling::Cs400,
            _ if is_sharp || quality >= FULL_CHROMA_QUALITY => ChromaSampling::Cs444,
            _ => ChromaSampling::Cs420,
        };
        let colors = ColorDescription {
            color_primaries: profile.as_ref().map_or(ColorPrimaries::BT709, |_| ColorPrimaries::Unspecified),
            transfer_characteristics: (profile.as_ref())
                .map_or(TransferCharacteristics::SRGB, |_| TransferCharacteristics::Unspecified),
            matrix_coefficients: MatrixCoefficients::BT601,
        };
        let color = code(size, &color_planes(&raster, sampling, job)?, sampling, Some(colors), quantizer(quality))?;
        let alpha = || {
            let plane = plane(&raster, 1, job, |pixel| pixel[layout.channels() - 1].into())?;
            // Errors in alpha show as halos.
            code(size, &[plane], ChromaSampling::Cs400, None, quantizer(quality) / 3)
        };
        let alpha = has_alpha.then(alpha).transpose()?;
        job.check().map(|()| container::file(size, &color, alpha.as_ref(), colors, profile.as_ref(), tags))
    })
}

/// From 255 down to 1, so that a photograph has about the SSIM of a JPEG of this quality.
fn quantizer(quality: u8) -> usize {
    const KNOTS: [(usize, usize); 6] = [(1, 255), (19, 200), (54, 155), (80, 122), (92, 72), (100, 1)];
    let quality = usize::from(quality);
    let [(low, coarse), (high, fine)] =
        KNOTS.array_windows().find(|[_, high]| quality <= high.0).unwrap_or(&[KNOTS[4], KNOTS[5]]);
    coarse - (coarse - fine) * (quality - low) / (high - low)
}

/// Its samples, and how many are in a row.
type Plane = (Vec<u8>, usize);

/// Full-range BT.601, as in JPEG.
fn color_planes(raster: &Raster<u8>, sampling: ChromaSampling, job: &Job) -> Result<Vec<Plane>> {
    if sampling == ChromaSampling::Cs400 {
        return Ok(vec![plane(raster, 1, job, |pixel| pixel[0].into())?]);
    }
    let luma = |pixel: &[u8]| 0.299 * f32::from(pixel[0]) + 0.587 * f32::from(pixel[1]) + 0.114 * f32::from(pixel[2]);
    let step = if sampling == ChromaSampling::Cs420 { 2 } else { 1 };
    let chroma = |channel: usize, span: f32| {
        plane(raster, step, job, |pixel| 128.0 + (f32::from(pixel[channel]) - luma(pixel)) / span)
    };
    Ok(vec![plane(raster, 1, job, luma)?, chroma(2, 1.772)?, chroma(0, 1.402)?])
}

/// The mean `value` of each square of `step` pixels.
fn plane(raster: &Raster<u8>, step: usize, job: &Job, value: impl Fn(&[u8]) -> f32 + Sync) -> Result<Plane> {
    let (size, channels) = (raster.size(), raster.layout().channels());
    let width = size.width().div_ceil(step);
    let mut samples = job.buffer(width * size.height().div_ceil(step))?;
    job.for_each_row(&mut samples, width, |y, row| {
        let lines = [y * step, (y * step + step).min(size.height()) - 1].map(|y| raster.row(y));
        for (x, sample) in row.iter_mut().enumerate() {
            let columns = [x * step, (x * step + step).min(size.width()) - 1];
            let corners = lines.iter().flat_map(|line| columns.map(|x| value(&line[x * channels..])));
            *sample = (corners.sum::<f32>() / 4.0 + 0.5) as u8;
        }
    })?;
    Ok((samples, width))
}

fn code(
    size: Size,
    planes: &[Plane],
    chroma_sampling: ChromaSampling,
    color_description: Option<ColorDescription>,
    quantizer: usize,
) -> Result<Coded> {
    let config = EncoderConfig {
        width: size.width(),
        height: size.height(),
        chroma_sampling,
        color_description,
        pixel_range: PixelRange::Full,
        still_picture: true,
        quantizer,
        min_quantizer: quantizer as u8,
        tune: Tune::Psychovisual,
        tiles: size.area().div_ceil(PIXELS_PER_TILE).min(16),
        speed_settings: speed_settings(quantizer),
        ..EncoderConfig::default()
    };
    let mut context: Context<u8> = Config::new().with_encoder_config(config).new_context().map_err(Error::internal)?;
    let mut frame = context.new_frame();
    frame
        .planes
        .iter_mut()
        .zip(planes)
        .for_each(|(plane, (samples, width))| plane.copy_from_raw_u8(samples, *width, 1));
    context.send_frame(frame).map_err(Error::internal)?;
    context.flush();
    loop {
        match context.receive_packet() {
            Ok(packet) => {
                let channels = planes.len() as u8;
                return Ok(Coded { configuration: context.container_sequence_header(), channels, data: packet.data });
            }
            Err(EncoderStatus::Encoded) => {}
            Err(error) => return Err(Error::internal(error)),
        }
    }
}

/// The fastest preset, with one size of block: trying two takes twice as long and saves 3%.
fn speed_settings(quantizer: usize) -> SpeedSettings {
    let block = if quantizer > 130 { BlockSize::BLOCK_16X16 } else { BlockSize::BLOCK_8X8 };
    let mut settings = SpeedSettings::from_preset(10);
    settings.partition.partition_range = PartitionRange::new(block, block);
    (settings.cdef, settings.lrf) = (quantizer > 130, false);
    settings
}
