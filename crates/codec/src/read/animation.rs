//! Composes the frames of a GIF, PNG or WebP animation, each of which may paint only a part of the picture.

use std::ops::Range;

use tonepress_core::{Color, DecodeHint, Header, Job, Layout, Raster, Result, Size};

use super::loss::Loss;
use super::salvage::{self, Area};
use super::{Decoder, ReadOptions};
use crate::read::decoded_whole;
use tonepress_core::internal::Page;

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

/// The frames of a file.
pub(super) trait Frames: Send {
    /// Fills `pixels` with frame `index`, as far as its data reaches.
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<Option<Loss>>;
}

/// Decodes pages of 8 bits in gray with alpha, RGB or RGBA.
pub(super) struct Animation<'a> {
    frames: Box<dyn Frames + 'a>,
    placements: Vec<Placement>,
    options: ReadOptions,
    /// The canvas, ready for the frame with this index.
    progress: Option<(usize, Vec<Rgba>)>,
}

impl<'a> Animation<'a> {
    pub fn new(frames: impl Frames + 'a, placements: Vec<Placement>, options: ReadOptions) -> Self {
        Self { frames: Box::new(frames), placements, options, progress: None }
    }

    /// Paints a frame, lets `look` see the canvas, and disposes of the frame.
    fn show(
        &mut self,
        index: usize,
        canvas: &mut [Rgba],
        header: &Header,
        look: impl FnOnce(&[Rgba]),
        job: &Job,
    ) -> Result<()> {
        let (placement, size) = (self.placements[index], header.size);
        job.admit(placement.size)?;
        let mut frame = job.buffer(placement.size.area())?;
        let width = placement.size.width();
        if let Some(Loss { held_rows, cause }) = self.frames.read(index, &mut frame, job)? {
            let cause = salvage::tolerate(cause, self.options)?;
            let lost = &mut frame[held_rows * width..];
            if lost.is_empty() {
                salvage::warn_of_flaws(&cause, job)
            } else {
                salvage::warn_of_filling(&cause, job)
            }
            lost.fill(background(header.layout, job)?);
        }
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
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || {
            let (size, layout) = (header.size, header.layout);
            let mut raster = Raster::blank(size, layout, job)?;
            let (next, mut canvas) = match self.progress.take().filter(|&(next, _)| next <= page) {
                Some(progress) => job.reserve(size.area() * size_of::<Rgba>()).map(|()| progress)?,
                None => (0, job.buffer(size.area())?),
            };
            for index in next..page {
                job.check()?;
                job.scoped(|| self.show(index, &mut canvas, header, |_| (), job))?;
            }
            let samples = raster.samples_mut();
            let copy = |canvas: &[Rgba]| match layout.channels() {
                2 => convert(canvas, samples, |[gray, _, _, alpha]| [gray, alpha]),
                3 => convert(canvas, samples, |[red, green, blue, _]| [red, green, blue]),
                _ => samples.copy_from_slice(canvas.as_flattened()),
            };
            job.scoped(|| self.show(page, &mut canvas, header, copy, job))?;
            self.progress = (page + 1 < self.placements.len()).then_some((page + 1, canvas));
            Ok(raster.into())
        })
    }
}

/// The job's background, in gray if `layout` is.
fn background(layout: Layout, job: &Job) -> Result<Rgba> {
    let pixel = Raster::<u8>::blank(Size::new(1, 1)?, layout, job)?;
    let (filled, _) = salvage::fill(pixel.into(), &[Area::rows(0..1)], job)?.into_raster(job)?;
    let mut rgba = [[0; 4]];
    to_rgba(filled.into_depth::<u8>(job)?.samples(), layout.channels(), &mut rgba);
    Ok(rgba[0])
}

/// Widens gray or RGB, with or without alpha.
pub(super) fn to_rgba(samples: &[u8], channels: usize, pixels: &mut [Rgba]) {
    for (pixel, samples) in pixels.iter_mut().zip(samples.chunks_exact(channels)) {
        let color = if channels < 3 { [samples[0]; 3] } else { [samples[0], samples[1], samples[2]] };
        let alpha = if channels.is_multiple_of(2) { samples[channels - 1] } else { u8::MAX };
        *pixel = Color { alpha, ..Color::opaque(color) }.rgba();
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
