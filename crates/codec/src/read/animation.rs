//! Composes the frames of a GIF, PNG or WebP animation, each of which may paint only a part of the picture.

use std::ops::Range;

use tonepress_core::{DecodeHint, Header, Image, Job, Raster, Result, Size};

use super::Decoder;

pub(super) type Rgba = [u8; 4];

/// What becomes of a frame's area before the next frame is painted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Disposal {
    Keep,
    /// It becomes transparent, as in every browser, whatever background color the file names.
    Clear,
    Restore,
}

/// Where and how a frame is painted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    pub left: usize,
    pub top: usize,
    pub size: Size,
    /// Whether what is beneath shows through its transparency.
    pub blends: bool,
    pub disposal: Disposal,
}

impl Placement {
    /// For each of its rows, the pixels of the canvas that it covers.
    fn rows(&self, canvas: Size) -> impl Iterator<Item = Range<usize>> {
        let [left, right] = [self.left, self.left + self.size.width()].map(|x| x.min(canvas.width()));
        let rows = self.top..canvas.height().min(self.top + self.size.height());
        rows.map(move |y| y * canvas.width() + left..y * canvas.width() + right)
    }
}

/// The frames of a file, which can only be read in order.
pub(super) trait Frames: Send {
    /// Fills `pixels` with frame `index`, which is either 0 or the one after the last that was read.
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<()>;
}

/// Decodes pages of 8 bits in gray with alpha, RGB or RGBA.
pub(super) struct Animation<'a> {
    frames: Box<dyn Frames + 'a>,
    placements: Vec<Placement>,
    /// The canvas, ready for the frame with this index.
    progress: Option<(usize, Vec<Rgba>)>,
}

impl<'a> Animation<'a> {
    pub fn new(frames: impl Frames + 'a, placements: Vec<Placement>) -> Self {
        Self { frames: Box::new(frames), placements, progress: None }
    }

    /// Paints a frame, lets `look` see the canvas, and disposes of the frame.
    fn show(
        &mut self,
        index: usize,
        canvas: &mut [Rgba],
        size: Size,
        look: impl FnOnce(&[Rgba]),
        job: &Job,
    ) -> Result<()> {
        let placement = self.placements[index];
        job.admit(placement.size)?;
        let mut frame = job.buffer(placement.size.area())?;
        self.frames.read(index, &mut frame, job)?;
        let width = placement.size.width();
        // The frame's buffer takes what the frame covers, in case that must be restored.
        for (covered, row) in placement.rows(size).zip(frame.chunks_exact_mut(width)) {
            for (below, above) in canvas[covered].iter_mut().zip(row) {
                *above = std::mem::replace(below, if placement.blends { over(*above, *below) } else { *above });
            }
        }
        look(canvas);
        for (covered, before) in placement.rows(size).zip(frame.chunks_exact(width)) {
            match placement.disposal {
                Disposal::Keep => {}
                Disposal::Clear => canvas[covered].fill([0; 4]),
                Disposal::Restore => canvas[covered.clone()].copy_from_slice(&before[..covered.len()]),
            }
        }
        Ok(())
    }
}

impl Decoder for Animation<'_> {
    fn decode(&mut self, page: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let (size, layout) = (header.size, header.layout);
        let mut raster = Raster::blank(size, layout, job)?;
        let (next, mut canvas) = match self.progress.take().filter(|&(next, _)| next <= page) {
            Some(progress) => job.reserve(size.area() * size_of::<Rgba>()).map(|()| progress)?,
            None => (0, job.buffer(size.area())?),
        };
        for index in next..page {
            job.check()?;
            job.scoped(|| self.show(index, &mut canvas, size, |_| (), job))?;
        }
        let samples = raster.samples_mut();
        let copy = |canvas: &[Rgba]| match layout.channels() {
            2 => convert(canvas, samples, |[gray, _, _, alpha]| [gray, alpha]),
            3 => convert(canvas, samples, |[red, green, blue, _]| [red, green, blue]),
            _ => samples.copy_from_slice(canvas.as_flattened()),
        };
        job.scoped(|| self.show(page, &mut canvas, size, copy, job))?;
        self.progress = (page + 1 < self.placements.len()).then_some((page + 1, canvas));
        Ok(raster.into())
    }
}

fn convert<const N: usize>(canvas: &[Rgba], samples: &mut [u8], channels: impl Fn(Rgba) -> [u8; N]) {
    samples.as_chunks_mut().0.iter_mut().zip(canvas).for_each(|(pixel, &rgba)| *pixel = channels(rgba));
}

/// Porter and Duff's "over", for alpha that is not premultiplied.
fn over(above: Rgba, below: Rgba) -> Rgba {
    match above[3] {
        0 => below,
        u8::MAX => above,
        alpha => {
            let (upper, lower) = (u32::from(alpha) * 255, u32::from(below[3]) * u32::from(!alpha));
            let total = upper + lower;
            let mix = |channel: usize| {
                (u32::from(above[channel]) * upper + u32::from(below[channel]) * lower + total / 2) / total
            };
            [mix(0), mix(1), mix(2), (total + 127) / 255].map(|sample| sample as u8)
        }
    }
}
