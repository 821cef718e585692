//! CMYK without a profile, black that stays black, and the limit on total ink.

use super::math::{clip, each, ratio};
use super::planes::Planes;
use crate::image::InkFormula;
use crate::{ColorModel, Depth, Image, Job, Pixels, Raster, Result, Sample, with_raster};

impl InkFormula {
    /// The part of the light that black leaves for the other inks to work on.
    #[inline(always)]
    fn scale(self, black: f32) -> f32 {
        if self == Self::Normalized { 1.0 - black } else { 1.0 }
    }

    /// From sRGB to inks, of which black replaces the share `gcr` of what the other three have in common.
    pub(super) fn separate(self, gcr: f32, planes: &mut Planes) {
        planes.map_four(
            #[inline(always)]
            move |[red, green, blue, _]| {
                let inks = each([red, green, blue], |light| 1.0 - clip(light));
                let black = gcr * inks[0].min(inks[1]).min(inks[2]);
                let [cyan, magenta, yellow] = each(inks, |ink| ratio(ink - black, self.scale(black), 0.0));
                [cyan, magenta, yellow, black]
            },
        );
    }

    /// From inks to sRGB.
    pub(super) fn overprint(self, planes: &mut Planes) {
        planes.map_four(
            #[inline(always)]
            move |[cyan, magenta, yellow, black]| {
                let [red, green, blue] =
                    each([cyan, magenta, yellow], |ink| clip(1.0 - black - ink * self.scale(black)));
                [red, green, blue, 0.0]
            },
        );
    }
}

/// What `convert` makes of a picture, but with its pure black, or all of it if it is gray, in black ink alone.
pub(super) fn keeping_black(image: Image, job: &Job, convert: impl FnOnce(Image) -> Result<Image>) -> Result<Image> {
    fn restore<T: Sample>(inks: &mut Raster<T>, grays: &Raster<f32>, is_gray: bool, job: &Job) -> Result<()> {
        let (channels, own_channels, row_len) = (inks.layout().channels(), grays.layout().channels(), inks.row_len());
        job.for_each_row(inks.samples_mut(), row_len, |y, row| {
            for (pixel, own) in row.chunks_exact_mut(channels).zip(grays.row(y).chunks_exact(own_channels)) {
                if is_gray || own[..3].iter().all(|&light| light <= 0.0) {
                    pixel[..4].copy_from_slice(&[0.0, 0.0, 0.0, 1.0 - clip(own[0])].map(T::from_unit));
                }
            }
        })
    }

    let is_gray = match image.pixels() {
        Pixels::Indexed(indexed) => indexed.palette().colors().iter().all(|color| color.is_gray()),
        _ => image.layout().model == ColorModel::Gray,
    };
    if !is_gray && image.layout().model != ColorModel::Rgb {
        return convert(image);
    }
    let own = image.copy(job)?.into_srgb(job)?.into_raster(job)?.0.into_depth::<f32>(job)?;
    let (mut inks, metadata) = convert(image)?.into_raster(job)?;
    with_raster!(&mut inks, inks => restore(inks, &own, is_gray, job))?;
    Ok(Image::new(inks, metadata))
}

/// Thins cyan, magenta and yellow alike wherever the four inks add up to more than `percent`, which is 100 or more.
pub(super) fn limit<T: Sample>(raster: &mut Raster<T>, percent: f32, job: &Job) -> Result<()> {
    let (channels, row_len, thin) = (raster.layout().channels(), raster.row_len(), limiter(percent));
    job.for_each_row(raster.samples_mut(), row_len, |_, row| row.chunks_exact_mut(channels).for_each(&thin))
}

/// [`limit`] for one pixel.
pub(super) fn limiter<T: Sample>(percent: f32) -> impl Fn(&mut [T]) + Sync {
    // The limit is rounded down, or for floats keeps a margin, so that no way of adding them up passes the limit.
    let most = f64::from(percent) * f64::from(T::FULL.to_f32()) / 100.0;
    let most = if T::DEPTH == Depth::F32 { (most - 1e-6) as f32 } else { most.floor() as f32 };
    move |pixel| {
        let mut colored = pixel[0].to_f32() + pixel[1].to_f32() + pixel[2].to_f32();
        let mut room = (most - pixel[3].to_f32()).max(0.0);
        if colored > room {
            // What one ink gains or loses by rounding, the next makes up for.
            for sample in &mut pixel[..3] {
                let ink = sample.to_f32();
                let share = ratio(ink, colored, 0.0) * room;
                *sample = T::from_f32(share);
                (colored, room) = (colored - ink, room - sample.to_f32());
            }
        }
    }
}
