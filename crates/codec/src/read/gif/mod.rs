//! GIF. A single picture stays indexed; frames are composed in RGB, since each may bring its own palette.

mod blocks;
mod indices;

use tonepress_core::{ColorModel, DecodeHint, Depth, FrameTiming, Header, Job, Layout, Result, Size, Storage};

use self::blocks::{File, Frame};
use super::animation::{Animation, Disposal, Frames, Rgba};
use super::loss::Loss;
use super::packed::ColorTable;
use super::{Decoder, Opened, ReadOptions, StoredPage, damaged, metadata};
use crate::read::decoded_whole;
use tonepress_core::internal::Page;

pub(super) const NAME: &str = "gif";

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let File { screen: [width, height], mut frames, repeats, profile, .. } = File::parse(bytes, options, job)?;
    let plays = match repeats {
        Some(0) => None,
        repeats => Some(u32::from(repeats.unwrap_or(0)) + 1),
    };
    let timing = |frame: &Frame| (frames.len() > 1).then_some(FrameTiming { delay: frame.delay, plays });
    let timings: Vec<_> = frames.iter().map(timing).collect();
    let placements: Vec<_> = frames.iter().map(|frame| frame.placement).collect();
    let first = placements[0];
    // The canvas grows to hold the first frame, as some writers give it no size.
    let size = Size::new(width.max(first.left + first.size.width()), height.max(first.top + first.size.height()))?;
    let (mut header, decoder): (_, Box<dyn Decoder>) = if frames.len() == 1 && first.size == size {
        let frame = frames.remove(0);
        (ColorTable::new(8, frame.colors().into_iter())?.header(size), Box::new(Still { frame, options }))
    } else {
        let is_opaque = first.size == size
            && !first.blends
            && first.disposal == Disposal::Keep
            && placements.iter().all(|placement| placement.disposal != Disposal::Clear);
        let header = Header::new(size, Layout::new(ColorModel::Rgb, !is_opaque), Storage::Continuous(Depth::U8));
        (header, Box::new(Animation::new(frames, placements, options)))
    };
    if let Some(pieces) = profile {
        let profile: Vec<_> = pieces.flatten().copied().take(metadata::MAX_PROFILE_BYTES + 1).collect();
        header.metadata.profile = metadata::profile_for(&header, &profile, job)?;
    }
    Ok(Opened { pages: StoredPage::from(header).with_timings(timings), decoder })
}

struct Still<'a> {
    frame: Frame<'a>,
    options: ReadOptions,
}

impl Decoder for Still<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || {
            let (indices, loss) = indices::read(&self.frame, job)?;
            let image = ColorTable::new(8, self.frame.colors().into_iter())?
                .read(header.size, indices, self.options, job)?
                .into();
            Loss::settle(loss, image, self.options, job)
        })
    }
}

impl Frames for Vec<Frame<'_>> {
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<Option<Loss>> {
        let frame = &self[index];
        let ((indices, loss), colors) = (indices::read(frame, job)?, frame.colors());
        for (position, (pixel, index)) in pixels.iter_mut().zip(indices).enumerate() {
            let Some(color) = colors.get(usize::from(index)) else {
                let cause = damaged(NAME, "a pixel is not in the palette");
                return Ok(Some(Loss { held_rows: position / frame.placement.size.width(), cause }));
            };
            *pixel = color.rgba();
        }
        Ok(loss)
    }
}
