//! HEVC pictures, decoded by `hpvcd`. The decoder of `heic-rs` fails on 4:2:2 and 4:4:4, which cameras write.

use heic_rs::boxes::BoxHeader;
use hpvcd::{ChromaFormat, DecodeError, SampleBuf, VideoDecoder};
use tonepress_core::{Job, Result, Size};

use super::frame::{Frame, Sampling};
use super::{HEIC, failure, sps};
use crate::read::{damaged, stated_size, unsupported, without_panic};

pub(super) fn decode(configuration: &BoxHeader, data: &[u8], size: Size, threads: usize, job: &Job) -> Result<Frame> {
    const START_CODE: &[u8] = &[0, 0, 0, 1];
    // Encoders pad a picture to whole coding units.
    const PADDING: usize = 128;
    let configuration = heic_rs::props::hvcc::parse(configuration).map_err(|error| failure(HEIC, &error))?;
    let (sets, mut signal) = (configuration.parameter_sets(), None);
    for set in sets.iter().filter(|set| sps::is_sps(set)) {
        let (coded, own) = sps::parse(set).ok_or_else(|| damaged(HEIC, "a picture's parameters are corrupt"))?;
        if coded[0] > size.width() + PADDING || coded[1] > size.height() + PADDING {
            return Err(damaged(HEIC, "it gives a picture two sizes"));
        }
        signal = signal.or(Some(own));
    }
    let signal = signal.ok_or_else(|| damaged(HEIC, "a picture lacks its parameters"))?;
    let units = configuration.split_nals(data).map_err(|error| failure(HEIC, &error))?;
    let stream: Vec<_> = sets.iter().chain(&units).flat_map(|unit| [START_CODE, unit]).collect();
    let corrupt = || damaged(HEIC, "its image data is corrupt");
    let frames = without_panic(HEIC, || {
        VideoDecoder::with_threads(threads).decode_all(&stream.concat()).map_err(|error| match error {
            DecodeError::Unsupported(_) | DecodeError::UnsupportedBitDepth(_) => {
                unsupported(HEIC, "a rare HEVC profile")
            }
            _ => corrupt(),
        })
    })?;
    let frame = frames.into_iter().next().ok_or_else(corrupt)?.to_yuv();
    let chroma_shifts = match frame.chroma {
        ChromaFormat::Monochrome => None,
        ChromaFormat::Yuv420 => Some([1, 1]),
        ChromaFormat::Yuv422 => Some([1, 0]),
        ChromaFormat::Yuv444 => Some([0, 0]),
    };
    let wide = |samples| match samples {
        SampleBuf::U8(narrow) => narrow.into_iter().map(u16::from).collect(),
        SampleBuf::U16(wide) => wide,
    };
    let chroma_stride = frame.chroma_width.max(1);
    Ok(Frame {
        size: stated_size(HEIC, frame.width, frame.height)?,
        sampling: Sampling { bits: frame.bit_depth, chroma_shifts },
        signal,
        _memory: job.hold(2 * (frame.width * frame.height + 2 * frame.chroma_width * frame.chroma_height))?,
        planes: vec![(wide(frame.y), frame.width), (wide(frame.cb), chroma_stride), (wide(frame.cr), chroma_stride)],
    })
}
