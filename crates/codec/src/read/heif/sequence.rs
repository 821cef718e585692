//! Animated AVIF: a track of AV1 frames, as in an MP4 file (ISO/IEC 14496-12), and perhaps one of their alpha.

use std::time::Duration;

use heic_rs::boxes::{BoxHeader, BoxIter};
use tonepress_core::internal::Page;
use tonepress_core::{DecodeHint, FrameTiming, Header, Job, Result, Size};

use super::AVIF;
use super::av1::Av1;
use super::frame::Mosaic;
use super::properties::Properties;
use super::rgb::Conversion;
use crate::read::{Decoder, Opened, Reader, admit_pages, cut_off, damaged};
use crate::syntax::ByteOrder::Big;

/// `None` unless the file has a track of AV1.
pub(super) fn open<'a>(bytes: &'a [u8], job: &Job) -> Result<Option<Opened<'a>>> {
    let boxes = children(descend(bytes, &[b"moov"]).unwrap_or_default()).filter(|own| own.is(b"trak"));
    let coded = boxes.map(|own| own.payload).filter(|track| description(track).is_some());
    let (auxiliary, main): (Vec<_>, Vec<_>) = coded.partition(|track| descend(track, &[b"tref", b"auxl"]).is_some());
    let Some(&main) = main.first() else { return Ok(None) };

    let corrupt = || damaged(AVIF, "its list of frames is corrupt");
    let color = Track::new(bytes, main).ok_or_else(corrupt)?;
    admit_pages(color.samples.len())?;
    let is_alpha = |track: &&[u8]| {
        let kind = description(track).and_then(|(_, boxes)| descend(boxes, &[b"auxi"]));
        kind.is_none_or(|kind| kind.ends_with(b"alpha\0"))
    };
    let alpha = auxiliary.into_iter().find(is_alpha).map(|track| Track::new(bytes, track).ok_or_else(corrupt));
    let alpha = alpha.transpose()?;
    let properties = Properties::new(color.size, children(description(main).ok_or_else(corrupt)?.1), AVIF)?;
    let timings = timings(main, color.samples.len()).ok_or_else(corrupt)?;
    let pages = properties.describe(alpha.is_some(), AVIF, job)?.with_timings(timings);
    let is_premultiplied = descend(main, &[b"tref", b"prem"]).is_some();
    Ok(Some(Opened { pages, decoder: Box::new(Sequence { properties, color, alpha, is_premultiplied }) }))
}

fn children(bytes: &[u8]) -> impl Iterator<Item = BoxHeader<'_>> {
    BoxIter::new(bytes).map_while(Result::ok)
}

/// The content of the box at the end of `path`.
fn descend<'a>(bytes: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(bytes, |bytes, name| Some(children(bytes).find(|own| own.is(name))?.payload))
}

/// One of a track's sample tables, after its version and flags.
fn table<'a>(track: &'a [u8], name: &[u8; 4]) -> Option<&'a [u8]> {
    descend(track, &[b"mdia", b"minf", b"stbl", name])?.get(4..)
}

/// The size and the property boxes of an AV1 track.
fn description(track: &[u8]) -> Option<(Size, &[u8])> {
    let entry = descend(table(track, b"stsd")?.get(4..)?, &[b"av01"])?;
    Some((Size::new(Big.at(entry, 24, 2)?, Big.at(entry, 26, 2)?).ok()?, entry.get(78..)?))
}

fn timings(track: &[u8], count: usize) -> Option<Vec<Option<FrameTiming>>> {
    // Version 1 of each box has times of eight bytes, not four.
    let word = |content: &[u8]| if content.first() == Some(&1) { 8 } else { 4 };
    let media = descend(track, &[b"mdia", b"mdhd"])?;
    let ticks_per_second = Big.at(media, 4 + 2 * word(media), 4).filter(|&ticks| ticks > 0)?;
    let plays = descend(track, &[b"edts", b"elst"]).and_then(|edits| {
        let header = descend(track, &[b"tkhd"])?;
        let (once, all) = (Big.at(edits, 8, word(edits))?, Big.at(header, 12 + 2 * word(header), word(header))?);
        let (repeats, is_endless) = (edits.get(3)? & 1 == 1, all == usize::MAX || all == u32::MAX as usize);
        if repeats { (!is_endless && once > 0).then(|| all.div_ceil(once) as u32) } else { Some(1) }
    });
    let runs = table(track, b"stts")?.get(4..)?.chunks_exact(8);
    let ticks = runs.flat_map(|run| std::iter::repeat_n(Big.number(&run[4..]), Big.number(&run[..4]) as usize));
    let delays = ticks.chain(std::iter::repeat(0)).map(|ticks| ticks as f64 / ticks_per_second as f64);
    let timing = |delay| (count > 1).then(|| FrameTiming { delay: Duration::from_secs_f64(delay), plays });
    Some(delays.map(timing).take(count).collect())
}

struct Track<'a> {
    size: Size,
    /// `None` for one that lies past the end of the file.
    samples: Vec<Option<&'a [u8]>>,
    /// The decoder, ready for the frame with this index.
    progress: Option<(usize, Av1)>,
}

impl<'a> Track<'a> {
    fn new(file: &'a [u8], track: &[u8]) -> Option<Self> {
        let (lens, runs) = (table(track, b"stsz")?, table(track, b"stsc")?.get(4..)?);
        let (fixed_len, count) = (Big.at(lens, 0, 4)?, Big.at(lens, 4, 4)?.min(Reader::MAX_PAGES + 1));
        let (offsets, word) = table(track, b"stco").map(|own| (own, 4)).or(table(track, b"co64").map(|own| (own, 8)))?;
        let (mut samples, mut runs, mut per_chunk) = (Vec::new(), runs.chunks_exact(12).peekable(), 0);
        for (chunk, offset) in (1..).zip(offsets.get(4..)?.chunks_exact(word)) {
            if let Some(run) = runs.next_if(|run| Big.number(&run[..4]) <= chunk) {
                per_chunk = Big.at(run, 4, 4)?;
            }
            let mut rest = file.get(Big.at(offset, 0, word)?..);
            for _ in 0..per_chunk.min(count - samples.len()) {
                let len = if fixed_len > 0 { fixed_len } else { Big.at(lens, 8 + 4 * samples.len(), 4)? };
                let (sample, after) = rest.and_then(|rest| rest.split_at_checked(len)).unzip();
                samples.push(sample);
                rest = after;
            }
        }
        (samples.len() == count).then_some(Self { size: description(track)?.0, samples, progress: None })
    }

    fn frame(&mut self, index: usize, job: &Job) -> Result<Mosaic> {
        job.admit(self.size)?;
        let (next, mut decoder) = match self.progress.take().filter(|(next, _)| *next <= index) {
            Some(progress) => progress,
            None => (0, Av1::new(self.size, job.threads())?),
        };
        let mut frame = None;
        for at in next..=index {
            job.check()?;
            frame = Some(decoder.decode(self.samples.get(at).copied().flatten().ok_or_else(|| cut_off(AVIF))?, job)?);
        }
        self.progress = Some((index + 1, decoder));
        Mosaic::new(self.size, 1, self.size, vec![frame], AVIF)
    }
}

struct Sequence<'a> {
    properties: Properties<'a>,
    color: Track<'a>,
    alpha: Option<Track<'a>>,
    is_premultiplied: bool,
}

impl Decoder for Sequence<'_> {
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let (color, alpha) = (self.color.frame(page, job)?, self.alpha.as_mut().map(|alpha| alpha.frame(page, job)));
        Conversion::new(color, alpha.transpose()?, self.is_premultiplied, &self.properties, AVIF, job)?
            .into_page(header, job)
    }
}
