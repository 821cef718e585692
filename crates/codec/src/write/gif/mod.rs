//! GIF, still or animated. After the first, a frame of an animation holds only the pixels that changed.

mod canvas;
mod palette;

use std::borrow::Cow;
use std::time::Duration;

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use tonepress_core::{Error, Image, Job, Result, Size};

use self::canvas::{Canvas, Rect};
use super::{SLIDE_SHOW, fit};

/// Red, green, blue, and an alpha of 255; or all zeros.
type Rgba = [u8; 4];
const CLEAR: Rgba = [0; 4];

/// Compressed frames, held until the last has settled the size of the canvas.
#[derive(Default)]
pub(super) struct Gif {
    frames: Vec<Frame<'static>>,
    /// The newest frame, whose disposal depends on the next, and the size of its picture.
    open: Option<(Patch, Size, Duration)>,
    canvas: Option<Canvas>,
    plays: Option<u32>,
}

/// What one frame paints.
struct Patch {
    rect: Rect,
    colors: Vec<[u8; 3]>,
    indices: Vec<u8>,
    /// It may be the index after the last color.
    transparent: Option<u8>,
}

impl Gif {
    pub fn add(&mut self, image: Image, job: &Job) -> Result<()> {
        let (size, timing) = (image.size(), image.metadata().timing);
        if fit::any_alpha(&image, |alpha| alpha > 0.0 && alpha < 1.0) {
            job.warn("Partial transparency was made hard-edged: gif has no other kind.");
        }
        let mut last = self.open.take();
        let (patch, clears_last) = match self.canvas.as_mut().filter(|canvas| canvas.size() == size) {
            Some(canvas) if let Some((last, ..)) = &mut last => canvas.advance(image, last, job)?,
            _ => {
                let patch;
                (patch, self.canvas) = match timing {
                    Some(_) => Canvas::begin(image, job).map(|(patch, canvas)| (patch, Some(canvas)))?,
                    None => (Patch::whole(image, job)?, None),
                };
                // A whole picture must not show the last one through or beside it.
                let covered = last.as_mut().filter(|(_, own, _)| patch.transparent.is_some() || *own != size);
                (patch, covered.map(|(last, own, _)| last.grow(Rect::of(*own))).is_some())
            }
        };
        if let Some((last, _, delay)) = last {
            self.close(last, delay, clears_last, job)?;
        }
        let timing = timing.unwrap_or(SLIDE_SHOW);
        (self.open, self.plays) = (Some((patch, size, timing.delay)), timing.plays);
        job.check()
    }

    fn close(&mut self, patch: Patch, delay: Duration, is_cleared: bool, job: &Job) -> Result<()> {
        let Patch { rect, colors, indices, transparent } = patch;
        job.reserve(indices.len() * 3 / 2)?;
        let mut frame = Frame {
            left: rect.columns.start as u16,
            top: rect.rows.start as u16,
            width: rect.columns.len() as u16,
            height: rect.rows.len() as u16,
            delay: (delay.as_secs_f64() * 100.0).round() as u16,
            dispose: if is_cleared { DisposalMethod::Background } else { DisposalMethod::Keep },
            transparent,
            palette: Some(colors.into_flattened()),
            buffer: Cow::Owned(indices),
            ..Frame::default()
        };
        frame.make_lzw_pre_encoded();
        frame.buffer.to_mut().shrink_to_fit();
        self.frames.push(frame);
        Ok(())
    }

    pub fn byte_len(&self) -> usize {
        let open = self.open.as_ref().map_or(0, |(patch, ..)| patch.indices.len());
        open + self.frames.iter().map(|frame| frame.buffer.len()).sum::<usize>()
    }

    pub fn finish(mut self, job: &Job) -> Result<Vec<u8>> {
        if let Some((last, _, delay)) = self.open.take() {
            self.close(last, delay, false, job)?;
        }
        job.reserve(self.byte_len())?;
        self.write().map_err(Error::internal)
    }

    fn write(self) -> Result<Vec<u8>, gif::EncodingError> {
        let larger = |(width, height): (u16, u16), frame: &Frame| (width.max(frame.width), height.max(frame.height));
        let (width, height) = self.frames.iter().fold((0, 0), larger);
        let is_animated = self.frames.len() > 1;
        let shared = self.frames.first().and_then(|frame| frame.palette.clone()).unwrap_or_default();
        let table = |colors: &[u8], transparent: Option<u8>| {
            let mut table = colors.to_vec();
            table.resize(table.len().max(transparent.map_or(0, |index| 3 * usize::from(index) + 3)), 0);
            table
        };
        let sharing = self.frames.iter().filter(|frame| frame.palette.as_ref() == Some(&shared));
        let global = table(&shared, sharing.filter_map(|frame| frame.transparent).max());
        let mut encoder = Encoder::new(Vec::with_capacity(self.byte_len()), width, height, &global)?;
        match self.plays {
            None if is_animated => encoder.set_repeat(Repeat::Infinite)?,
            Some(plays @ 2..) if is_animated => {
                encoder.set_repeat(Repeat::Finite((plays - 1).try_into().unwrap_or(u16::MAX)))?;
            }
            _ => {}
        }
        for mut frame in self.frames {
            frame.palette = frame.palette.filter(|own| *own != shared).map(|own| table(&own, frame.transparent));
            frame.delay = if is_animated { frame.delay } else { 0 };
            encoder.write_lzw_pre_encoded_frame(&frame)?;
        }
        encoder.into_inner()
    }
}

impl Patch {
    fn whole(image: Image, job: &Job) -> Result<Self> {
        // An alpha channel that hides nothing shouldn't cost a palette entry.
        let is_opaque = !fit::any_alpha(&image, |alpha| alpha < 1.0);
        Self::indexed(if is_opaque { image.flatten(job)? } else { image }, job)
    }

    fn indexed(image: Image, job: &Job) -> Result<Self> {
        let rect = Rect::of(image.size());
        let (palette, mut indices) = image.into_indexed(job)?.into_parts();
        // A frame has one transparent index, so all entries that are less than half opaque become the first of them.
        let is_clear: Vec<_> = palette.colors().iter().map(|color| color.alpha < 128).collect();
        let transparent = is_clear.iter().position(|&is_clear| is_clear).map(|index| index as u8);
        if let Some(transparent) = transparent {
            let clear = indices.iter_mut().filter(|index| is_clear[usize::from(**index)]);
            clear.for_each(|index| *index = transparent);
        }
        Ok(Self { rect, colors: palette.colors().iter().map(|color| color.rgb()).collect(), indices, transparent })
    }

    /// An index that no opaque pixel has.
    fn spare_index(&self) -> Option<u8> {
        let mut is_used = [false; 256];
        self.indices.iter().for_each(|&index| is_used[usize::from(index)] = true);
        self.transparent.or_else(|| is_used.iter().position(|is_used| !is_used).map(|index| index as u8))
    }

    /// Reaches over `wanted` too, with transparent pixels, so that disposing of it clears that.
    fn grow(&mut self, wanted: Rect) {
        // Only a whole picture can use every index.
        let (rect, Some(transparent)) = (self.rect.union(&wanted), self.spare_index()) else { return };
        let mut indices = vec![transparent; rect.area()];
        for (y, row) in self.rect.rows.clone().zip(self.indices.chunks_exact(self.rect.columns.len())) {
            let start = (y - rect.rows.start) * rect.columns.len() + self.rect.columns.start - rect.columns.start;
            indices[start..][..row.len()].copy_from_slice(row);
        }
        // Some readers clear to the background color unless the frame has a transparent index.
        (self.rect, self.indices, self.transparent) = (rect, indices, Some(transparent));
    }

    fn pixels(&self) -> impl Iterator<Item = Rgba> {
        self.indices.iter().map(|&index| match self.colors.get(usize::from(index)) {
            Some(&[red, green, blue]) if self.transparent != Some(index) => [red, green, blue, u8::MAX],
            _ => CLEAR,
        })
    }
}
