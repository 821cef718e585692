//! GIF, still or animated.

use std::borrow::Cow;
use std::time::Duration;

use gif::{DisposalMethod, Encoder, Frame, Repeat};
use tonepress_core::{Error, FrameTiming, Image, Job, Result};

use super::fit;

/// For pages that were not frames of an animation.
const SLIDE_SHOW: FrameTiming = FrameTiming { delay: Duration::from_secs(1), plays: None };

/// Compressed frames, held until the last has settled the size of the canvas.
#[derive(Default)]
pub(super) struct Gif {
    frames: Vec<Frame<'static>>,
    plays: Option<u32>,
}

impl Gif {
    pub fn add(&mut self, image: Image, job: &Job) -> Result<()> {
        let timing = image.metadata().timing.unwrap_or(SLIDE_SHOW);
        if fit::any_alpha(&image, |alpha| alpha > 0.0 && alpha < 1.0) {
            job.warn("Partial transparency was made hard-edged: gif has no other kind.");
        }
        // An alpha channel that hides nothing shouldn't cost a palette entry.
        let is_opaque = !fit::any_alpha(&image, |alpha| alpha < 1.0);
        let image = if is_opaque { image.flatten(job)? } else { image };
        let indexed = image.into_indexed(job)?;
        let size = indexed.size();
        let (palette, mut indices) = indexed.into_parts();

        // A frame has one transparent index, so all entries that are less than half opaque become the first of them.
        let is_clear: Vec<_> = palette.colors().iter().map(|color| color.alpha < 128).collect();
        let transparent = is_clear.iter().position(|&is_clear| is_clear).map(|index| index as u8);
        if let Some(transparent) = transparent {
            let clear = indices.iter_mut().filter(|index| is_clear[usize::from(**index)]);
            clear.for_each(|index| *index = transparent);
        }
        job.reserve(indices.len() * 3 / 2)?;
        let mut frame = Frame {
            width: size.width() as u16,
            height: size.height() as u16,
            delay: (timing.delay.as_secs_f64() * 100.0).round() as u16,
            transparent,
            palette: Some(palette.colors().iter().flat_map(|color| color.rgb()).collect()),
            buffer: Cow::Owned(indices),
            ..Frame::default()
        };
        frame.make_lzw_pre_encoded();
        frame.buffer.to_mut().shrink_to_fit();
        self.frames.push(frame);
        self.plays = timing.plays;
        job.check()
    }

    pub fn byte_len(&self) -> usize {
        self.frames.iter().map(|frame| frame.buffer.len()).sum()
    }

    pub fn finish(self, job: &Job) -> Result<Vec<u8>> {
        job.reserve(self.byte_len())?;
        self.write().map_err(Error::internal)
    }

    fn write(self) -> Result<Vec<u8>, gif::EncodingError> {
        let larger = |(width, height): (u16, u16), frame: &Frame| (width.max(frame.width), height.max(frame.height));
        let (width, height) = self.frames.iter().fold((0, 0), larger);
        let is_animated = self.frames.len() > 1;
        // Frames are whole pictures, so one that doesn't cover the canvas must not show the last through it.
        let must_clear = self
            .frames
            .iter()
            .any(|frame| frame.transparent.is_some() || (frame.width, frame.height) != (width, height));

        let shared = self.frames.first().and_then(|frame| frame.palette.clone()).unwrap_or_default();
        let mut encoder = Encoder::new(Vec::with_capacity(self.byte_len()), width, height, &shared)?;
        match self.plays {
            None if is_animated => encoder.set_repeat(Repeat::Infinite)?,
            Some(plays @ 2..) if is_animated => {
                encoder.set_repeat(Repeat::Finite((plays - 1).try_into().unwrap_or(u16::MAX)))?;
            }
            _ => {}
        }
        for mut frame in self.frames {
            frame.palette.take_if(|own| *own == shared);
            if !is_animated {
                frame.delay = 0;
            } else if must_clear {
                frame.dispose = DisposalMethod::Background;
            }
            encoder.write_lzw_pre_encoded_frame(&frame)?;
        }
        encoder.into_inner()
    }
}
