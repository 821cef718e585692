//! AV1 pictures, decoded by `re_rav1d`.

use re_rav1d::pixel::YUVRange;
use re_rav1d::{Decoder, Picture, PixelLayout, PlanarImageComponent, Settings};
use tonepress_core::{Error, Job, Result, Size};

use super::AVIF;
use super::frame::{Frame, Sampling};
use super::properties::Signal;
use crate::read::{damaged, stated_size, without_panic};

/// A decoder for one still, or for the frames of a sequence in order.
pub(super) struct Av1(Decoder);

impl Av1 {
    /// It refuses pictures of much more than `size`.
    pub fn new(size: Size, threads: usize) -> Result<Self> {
        let mut settings = Settings::new();
        settings.set_n_threads(threads as u32);
        settings.set_max_frame_delay(1);
        settings.set_all_layers(false);
        settings.set_frame_size_limit(((size.width() + 8) * (size.height() + 8)).try_into().unwrap_or(u32::MAX));
        Decoder::with_settings(&settings).map(Self).map_err(|_| Error::internal("The AV1 decoder didn't start."))
    }

    pub fn decode(&mut self, data: &[u8], job: &Job) -> Result<Frame> {
        let corrupt = || damaged(AVIF, "its image data is corrupt");
        if data.is_empty() {
            return Err(corrupt());
        }
        let (picture, signal) = without_panic(AVIF, || {
            let sent = self.0.send_data(data.to_vec(), None, None, None);
            let picture = self.0.get_picture().ok().filter(|_| sent.is_ok()).ok_or_else(corrupt)?;
            let signal = Signal {
                primaries: picture.color_primaries() as u8,
                transfer: picture.transfer_characteristic() as u8,
                matrix: picture.matrix_coefficients() as u8,
                is_full_range: picture.color_range() == YUVRange::Full,
            };
            Ok((picture, signal))
        })?;
        let size = stated_size(AVIF, picture.width() as usize, picture.height() as usize)?;
        let chroma_shifts = match picture.pixel_layout() {
            PixelLayout::I400 => None,
            PixelLayout::I420 => Some([1, 1]),
            PixelLayout::I422 => Some([1, 0]),
            PixelLayout::I444 => Some([0, 0]),
        };
        let chroma_area = chroma_shifts.map_or(0, |[across, down]| size.area() >> (across + down));
        let _memory = job.hold(2 * (size.area() + 2 * chroma_area))?;
        let components = [PlanarImageComponent::Y, PlanarImageComponent::U, PlanarImageComponent::V];
        let components = components.into_iter().take(chroma_shifts.map_or(1, |_| 3));
        let planes = components.map(|component| plane(&picture, component)).collect();
        Ok(Frame {
            size,
            sampling: Sampling { bits: picture.bit_depth() as u8, chroma_shifts },
            signal,
            planes,
            _memory,
        })
    }
}

fn plane(picture: &Picture, component: PlanarImageComponent) -> (Vec<u16>, usize) {
    let (bytes, stride) = (picture.plane(component), picture.stride(component) as usize);
    match picture.bit_depth() {
        8 => (bytes.iter().map(|&sample| sample.into()).collect(), stride),
        _ => (bytes.as_chunks().0.iter().map(|&pair| u16::from_ne_bytes(pair)).collect(), stride / 2),
    }
}
