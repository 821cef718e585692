//! Any picture as palette indices, for formats that hold nothing else.

use super::adaptive::Census;
use super::{Colors, Distance, named};
use crate::engine::alpha::keeping_alpha;
use crate::engine::diffuser::Diffuser;
use crate::engine::tones::{Picture, Scale};
use crate::{Color, Error, Image, Indexed, Job, Layout, Palette, Pixels, Result};

impl Image {
    /// The picture in sRGB and at most 256 colors: exact if it has no more, or else dithered, with a warning.
    ///
    /// In continuous tone, whatever is less than half opaque becomes transparent, and the rest opaque.
    pub fn into_indexed(self, job: &Job) -> Result<Indexed> {
        let image = self.into_srgb(job)?;
        // Transparency takes one of the entries.
        let room = if image.layout().alpha { 255 } else { 256 };
        let image = match image.pixels() {
            Pixels::Indexed(_) => image,
            _ => keeping_alpha(true, image, job, |opaque| Ok(index(opaque, room, job)?.into()))?,
        };
        match image.into_parts().0 {
            Pixels::Indexed(indexed) => Ok(indexed),
            _ => Err(Error::internal("A picture was left without a palette.")),
        }
    }

    /// An opaque sRGB picture as indices into `colors`, by error diffusion.
    #[doc(hidden)]
    pub fn dithered_to(self, colors: &[[u8; 3]], job: &Job) -> Result<Vec<u8>> {
        let mut indices = job.buffer(self.size().area())?;
        let (picture, _) = Picture::<3>::new(self, Scale::Encoded, job)?;
        let quantizer = Colors::new(colors, Scale::Encoded, Distance::Rgb);
        Diffuser::floyd_steinberg().run(&picture, &quantizer, &mut indices, job)?;
        Ok(indices)
    }
}

fn index(image: Image, room: usize, job: &Job) -> Result<Indexed> {
    let size = image.size();
    if let Pixels::Bilevel(bitmap) = image.pixels() {
        return bitmap.to_indexed(job);
    }
    if image.layout() == Layout::GRAY && room == 256 {
        let indices = image.into_raster(job)?.0.into_depth::<u8>(job)?.into_samples();
        return Indexed::new(size, Palette::new(named::grays(256))?, indices);
    }
    let warning = format!("The image was dithered to {room} colors, all that its palette holds.");
    let colors = Census::new(&image, job)?.all_or_best(room, warning, job)?;
    let indices = image.dithered_to(&colors, job)?;
    Indexed::new(size, Palette::new(colors.into_iter().map(Color::opaque).collect())?, indices)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{image, samples};

    #[test]
    fn colors_are_exact_until_there_are_too_many() {
        for (count, warnings) in [(256, 0), (257, 1)] {
            let color = |index: usize| [index as u8, (index * 7) as u8, (index / 2) as u8];
            let original: Vec<_> = (0..1024).flat_map(|place| color(place % count)).collect();
            let job = Job::new();
            let indexed = image(32, Layout::RGB, &original).into_indexed(&job).unwrap();
            assert_eq!(job.take_report().warnings.len(), warnings);
            assert_eq!(samples::<u8>(indexed.into()) == original, warnings == 0);
        }
    }
}
