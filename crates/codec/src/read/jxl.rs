//! JPEG XL (ISO/IEC 18181), still or animated, decoded by `jxl`.

use std::borrow::Cow;
use std::time::Duration;

use jxl::api::{
    AlphaMode, Endianness, Event, ExtraChannel, JxlAuxBoxType, JxlBasicInfo, JxlBitDepth, JxlColorEncoding,
    JxlColorProfile, JxlColorType, JxlDataFormat, JxlDecoder, JxlDecoderOptions, JxlOutputBuffer, JxlParallelRunner,
    JxlParallelRunnerFun, JxlPixelFormat, JxlPrimaries, JxlTransferFunction, ProfileLevel,
};
use rayon::prelude::*;
use tonepress_core::internal::Page;
use tonepress_core::{
    ColorModel, DecodeHint, Depth, Error, FrameTiming, Header, Image, Job, Layout, Raster, Result, Sample, Storage,
};

use super::cicp::Cicp;
use super::metadata::tags::Blocks;
use super::signature::JXL;
use super::{
    Decoder, Opened, ReadOptions, StoredPage, admit_pages, cut_off, damaged, decoded_whole, metadata, salvage,
    stated_size, without_panic,
};

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let mut scan = Stream::new(bytes, |own| own.scan_frames_only = true)?;
    let (info, is_gray) = (scan.info()?, scan.decoder.embedded_color_profile().is_some_and(|own| own.channels() == 1));
    let has = |kind| info.extra_channels.iter().any(|channel| channel.ec_type == kind);
    let layout = match (has(ExtraChannel::Black), is_gray) {
        (true, _) => Layout::CMYK,
        (_, is_gray) => Layout::new(if is_gray { ColorModel::Gray } else { ColorModel::Rgb }, has(ExtraChannel::Alpha)),
    };
    if has(ExtraChannel::Alpha) && !layout.alpha {
        job.warn("The transparency of the CMYK JPEG XL file was dropped.");
    }
    let (JxlBitDepth::Int { bits_per_sample: bits } | JxlBitDepth::Float { bits_per_sample: bits, .. }) =
        info.bit_depth;
    let storage = Storage::Continuous(if bits > 8 { Depth::U16 } else { Depth::U8 });
    let mut header = Header::new(stated_size(JXL, info.size.0, info.size.1)?, layout, storage);
    header.bits = bits as u8;

    scan.set_format(&header)?;
    let colors = scan.decoder.output_color_profile().filter(|own| !is_srgb(own));
    let high_range = colors.and_then(high_range).map(|space| (space, info.tone_mapping.intensity_target));
    if let Some(profile) = colors.filter(|_| high_range.is_none()).and_then(JxlColorProfile::try_as_icc) {
        header.metadata.profile = metadata::profile_for(&header, &profile, job)?;
    }
    let timings = scan.timings(&info, options, job)?;
    let decoder = Box::new(Frames { bytes, options, high_range, progress: None });
    Ok(Opened { pages: StoredPage::from(header).with_timings(timings), decoder })
}

fn is_srgb(colors: &JxlColorProfile) -> bool {
    let srgb = |is_gray| JxlColorProfile::Simple(JxlColorEncoding::srgb(is_gray));
    colors.same_color_encoding(&srgb(false)) || colors.same_color_encoding(&srgb(true))
}

fn high_range(colors: &JxlColorProfile) -> Option<Cicp> {
    let transfer = match colors.transfer_function()? {
        JxlTransferFunction::PQ => 16,
        JxlTransferFunction::HLG => 18,
        _ => return None,
    };
    let primaries = match colors {
        JxlColorProfile::Simple(JxlColorEncoding::RgbColorSpace { primaries: JxlPrimaries::SRGB, .. }) => 1,
        JxlColorProfile::Simple(JxlColorEncoding::RgbColorSpace { primaries: JxlPrimaries::P3, .. }) => 12,
        _ => 9,
    };
    Cicp::new(primaries, transfer, true)
}

/// A decoder that has read the file's header, and what it hasn't read.
struct Stream<'a> {
    decoder: JxlDecoder,
    rest: &'a [u8],
}

impl<'a> Stream<'a> {
    fn new(bytes: &'a [u8], choose: impl FnOnce(&mut JxlDecoderOptions)) -> Result<Self> {
        let mut options = JxlDecoderOptions::default();
        (options.alpha_mode, options.max_profile_level) = (AlphaMode::Unpremultiplied, ProfileLevel::Main10);
        choose(&mut options);
        let mut stream = Self { decoder: JxlDecoder::new(options), rest: bytes };
        stream.advance(None).map(|_| stream)
    }

    fn info(&self) -> Result<JxlBasicInfo> {
        self.decoder.basic_info().cloned().ok_or_else(corrupt)
    }

    fn set_format(&mut self, header: &Header) -> Result<()> {
        let color_type = match (header.layout.model, header.layout.alpha) {
            (ColorModel::Cmyk, _) => JxlColorType::Cmyk,
            (ColorModel::Gray, false) => JxlColorType::Grayscale,
            (ColorModel::Gray, true) => JxlColorType::GrayscaleAlpha,
            (_, false) => JxlColorType::Rgb,
            (_, true) => JxlColorType::Rgba,
        };
        let color_data_format = Some(match header.depth() {
            Depth::U8 => JxlDataFormat::U8 { bit_depth: 8 },
            _ => JxlDataFormat::U16 { endianness: Endianness::native(), bit_depth: 16 },
        });
        let extra_channel_format = vec![None; self.info()?.extra_channels.len()];
        let format = JxlPixelFormat { color_type, color_data_format, extra_channel_format };
        self.decoder.set_pixel_format(format).map_err(|_| corrupt())
    }

    fn advance(&mut self, pixels: Option<&mut [JxlOutputBuffer]>) -> Result<Event> {
        match without_panic(JXL, || {
            self.decoder.process(&mut self.rest, pixels, Some(&mut Pool)).map_err(|_| corrupt())
        })? {
            Event::NeedMoreInput { .. } => Err(cut_off(JXL)),
            event => Ok(event),
        }
    }

    /// One for each frame. A still needs no scan, so its damage shows only when it is decoded.
    fn timings(&mut self, info: &JxlBasicInfo, options: ReadOptions, job: &Job) -> Result<Vec<Option<FrameTiming>>> {
        let Some(animation) = &info.animation else { return Ok(vec![None]) };
        loop {
            job.check().and_then(|()| admit_pages(self.decoder.scanned_frames().len()))?;
            match self.advance(None) {
                Ok(Event::Complete | Event::FrameComplete { has_more_frames: false }) => break,
                Ok(_) => {}
                Err(error) => {
                    let cause = salvage::tolerate(error, options)?;
                    salvage::warn_of_lost_pages(&cause, self.decoder.scanned_frames().len(), job);
                    break;
                }
            }
        }
        let plays = Some(animation.num_loops).filter(|&plays| plays > 0);
        let delays = self.decoder.scanned_frames().iter().map(|frame| frame.duration_ms.round() as u64);
        Ok(delays.map(|delay| Some(FrameTiming { delay: Duration::from_millis(delay), plays })).collect())
    }
}

fn corrupt() -> Error {
    damaged(JXL, "its image data is corrupt")
}

struct Pool;

impl JxlParallelRunner for Pool {
    fn run(&mut self, count: usize, work: &JxlParallelRunnerFun<'_>) -> jxl::error::Result<()> {
        (0..count).into_par_iter().try_for_each(work)
    }

    fn num_threads(&self) -> usize {
        rayon::current_num_threads()
    }
}

struct Frames<'a> {
    bytes: &'a [u8],
    options: ReadOptions,
    /// With its brightest light.
    high_range: Option<(Cicp, f32)>,
    /// The stream, ready for the frame with this index.
    progress: Option<(usize, Stream<'a>)>,
}

impl Decoder for Frames<'_> {
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || match header.depth() {
            Depth::U8 => self.decode::<u8>(page, header, job),
            _ => self.decode::<u16>(page, header, job),
        })
    }
}

impl Frames<'_> {
    fn decode<T: Sample>(&mut self, page: usize, header: &Header, job: &Job) -> Result<Image> {
        let (next, mut stream) = match self.progress.take().filter(|(next, _)| *next <= page) {
            Some(progress) => progress,
            // A frame may be larger than the picture.
            None => (0, Stream::new(self.bytes, |own| own.sample_limit = Some(job.max_pixels().saturating_mul(4)))?),
        };
        stream.set_format(header)?;
        job.reserve(header.size.area() * header.layout.channels() * size_of::<f32>())?;
        let mut raster = Raster::<T>::blank(header.size, header.layout, job)?;
        let bytes = bytemuck::cast_slice_mut(raster.samples_mut());
        let pixels = &mut [JxlOutputBuffer::new(bytes, header.size.height(), header.row_len() * size_of::<T>())];
        let decoded = (next..=page).try_for_each(|_| {
            job.check()?;
            match (stream.advance(None)?, stream.advance(Some(pixels))?) {
                (Event::FrameHeader, Event::FrameComplete { .. }) => Ok(()),
                _ => Err(corrupt()),
            }
        });
        match decoded {
            Ok(()) => self.progress = header.metadata.timing.map(|_| (page + 1, stream)),
            Err(error) => {
                let cause = salvage::tolerate(error, self.options)?;
                if !without_panic(JXL, || Ok(stream.decoder.flush_pixels(pixels, None).unwrap_or(false)))? {
                    return Err(salvage::nothing_left(&cause));
                }
                salvage::warn_of_flaws(&cause, job);
            }
        }
        let bits = if header.depth() == Depth::U8 { 8 } else { 12 };
        let tone_map = self.high_range.and_then(|(space, peak)| space.conversion(bits, Some(peak), job));
        job.for_each_band(raster.samples_mut(), header.row_len(), |_, samples| {
            tone_map.iter().for_each(|tone_map| tone_map.apply(samples, header.layout));
            // The file has 0 for full ink.
            if header.layout == Layout::CMYK {
                samples.iter_mut().for_each(|sample| *sample = T::from_unit(1.0 - sample.to_unit()));
            }
            Ok(())
        })?;
        Ok(raster.into())
    }
}

pub(super) fn tags(bytes: &[u8]) -> Blocks<'_> {
    let wanted = [JxlAuxBoxType::EXIF, JxlAuxBoxType::XMP];
    let stream = Stream::new(bytes, |own| (own.scan_frames_only, own.request_aux_boxes) = (true, wanted.into()));
    let Ok(mut stream) = stream else { return Blocks::default() };
    stream.decoder.close_input();
    while stream.advance(None).is_ok_and(|event| event != Event::Complete) {}
    let [exif, xmp] = wanted.map(|kind| {
        let trailing = stream.decoder.trailing_box().filter(|own| own.box_type() == kind);
        let found = stream.decoder.aux_boxes(kind).first().map(|own| own.data(&[]));
        found.or_else(|| trailing.map(|own| own.data(stream.rest)))?.ok().map(Cow::into_owned)
    });
    // EXIF starts with the offset of its TIFF header.
    let exif =
        exif.and_then(|block| Some(block.get(4 + u32::from_be_bytes(*block.first_chunk()?) as usize..)?.to_vec()));
    Blocks { exif: exif.map(Cow::Owned), xmp: xmp.map(Cow::Owned) }
}
