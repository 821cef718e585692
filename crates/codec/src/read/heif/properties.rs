//! What the property boxes of a picture say: its colors, and how it is cropped and turned.

use heic_rs::boxes::BoxHeader;
use tonepress_core::{ColorModel, Depth, Header, Job, Layout, Orientation, Profile, Result, Size, Storage};

use crate::read::cicp::Cicp;
use crate::read::{StoredPage, damaged, metadata};
use crate::syntax::ByteOrder::Big;

/// The code points of ITU-T H.273, from a box or from a codec's own header.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Signal {
    pub primaries: u8,
    pub transfer: u8,
    pub matrix: u8,
    pub is_full_range: bool,
}

impl Signal {
    /// The color space once the samples are full-range RGB, unless we don't know it.
    pub fn space(self) -> Option<Cicp> {
        const SRGB: (u8, u8) = (1, 13);
        let primaries = if matches!(self.primaries, 0 | 2) { SRGB.0 } else { self.primaries };
        // Browsers and phones show a still that has a video camera's curve as sRGB.
        let transfer = if matches!(self.transfer, 0 | 1 | 2 | 6 | 14 | 15) { SRGB.1 } else { self.transfer };
        Cicp::new(primaries, transfer, true)
    }

    pub fn is_high_range(self) -> bool {
        matches!(self.transfer, 16 | 18)
    }

    pub fn profile(self, model: ColorModel, job: &Job) -> Result<Option<Profile>> {
        let Some(space) = self.space() else {
            let Self { primaries, transfer, .. } = self;
            job.warn(format!(
                "The colors were taken for sRGB: we don't know primaries {primaries} with transfer function {transfer}."
            ));
            return Ok(None);
        };
        space.profile(model)
    }
}

pub(super) struct Properties<'a> {
    pub signal: Option<Signal>,
    pub profile: Option<&'a [u8]>,
    /// The brightest light in cd/m².
    pub peak: Option<f32>,
    pub view: View,
    bits: u8,
    is_gray: bool,
}

impl<'a> Properties<'a> {
    /// Of two boxes of one kind the later counts, except that every crop and turn does.
    pub fn new(size: Size, boxes: impl Iterator<Item = BoxHeader<'a>>, name: &str) -> Result<Self> {
        let view = View { size, origin: [0, 0], across: [1, 0], down: [0, 1] };
        let mut own = Self { signal: None, profile: None, peak: None, view, bits: 8, is_gray: false };
        for BoxHeader { boxtype, payload, .. } in boxes {
            match (&boxtype, payload) {
                (b"colr", &[b'n', b'c', b'l', b'x', _, primaries, _, transfer, _, matrix, range, ..]) => {
                    own.signal = Some(Signal { primaries, transfer, matrix, is_full_range: range >= 0x80 });
                }
                (b"colr", [b'p', b'r', b'o', b'f', profile @ ..] | [b'r', b'I', b'C', b'C', profile @ ..]) => {
                    own.profile = Some(profile);
                }
                (b"clli", _) => own.peak = Big.at(payload, 0, 2).filter(|&nits| nits > 0).map(|nits| nits as f32),
                (b"av1C", &[_, _, flags, ..]) => {
                    (own.bits, own.is_gray) = ([8, 8, 10, 12][usize::from(flags >> 5 & 3)], flags & 0x10 != 0);
                }
                (b"hvcC", _) if payload.len() > 17 => {
                    (own.bits, own.is_gray) = (8 + (payload[17] & 7), payload[16] & 3 == 0);
                }
                (b"irot", &[turns, ..]) => (0..turns & 3).for_each(|_| own.view.turn_counterclockwise()),
                (b"imir", &[axis, ..]) if axis & 1 == 0 => own.view.flip_vertically(),
                (b"imir", _) => own.view.flip_horizontally(),
                (b"clap", _) => own.view.crop(payload).ok_or_else(|| damaged(name, "its crop leaves no picture"))?,
                _ => {}
            }
        }
        Ok(own)
    }

    pub fn describe(&self, has_alpha: bool, name: &str, job: &Job) -> Result<StoredPage> {
        let orientation = self.view.orientation().ok_or_else(|| damaged(name, "its rotation makes no sense"))?;
        let size = if orientation.swaps_axes() { self.view.size.transposed() } else { self.view.size };
        let model = if self.is_gray { ColorModel::Gray } else { ColorModel::Rgb };
        let depth = if self.bits > 8 { Depth::U16 } else { Depth::U8 };
        let mut header = Header::new(size, Layout::new(model, has_alpha), Storage::Continuous(depth));
        header.bits = self.bits;
        header.metadata.profile = match (self.profile, self.signal) {
            (_, Some(signal)) if signal.is_high_range() => signal.profile(model, job)?,
            (Some(profile), _) => metadata::profile_for(&header, profile, job)?,
            (None, Some(signal)) => signal.profile(model, job)?,
            (None, None) => None,
        };
        Ok(StoredPage { header, orientation })
    }
}

/// The picture as it is shown: which coded pixel is at its top left, and the steps along its rows and columns.
pub(super) struct View {
    size: Size,
    origin: [isize; 2],
    across: [isize; 2],
    down: [isize; 2],
}

impl View {
    /// The top left corner of what is shown, in the coded picture.
    pub fn corner(&self) -> [usize; 2] {
        let last = self.at(self.size.width() - 1, self.size.height() - 1);
        [0, 1].map(|axis| self.origin[axis].min(last[axis]) as usize)
    }

    fn at(&self, x: usize, y: usize) -> [isize; 2] {
        [0, 1].map(|axis| self.origin[axis] + x as isize * self.across[axis] + y as isize * self.down[axis])
    }

    fn flip_horizontally(&mut self) {
        (self.origin, self.across) = (self.at(self.size.width() - 1, 0), self.across.map(|step| -step));
    }

    fn flip_vertically(&mut self) {
        (self.origin, self.down) = (self.at(0, self.size.height() - 1), self.down.map(|step| -step));
    }

    fn turn_counterclockwise(&mut self) {
        self.flip_horizontally();
        (self.size, self.across, self.down) = (self.size.transposed(), self.down, self.across);
    }

    /// A clean aperture is four fractions: its width, its height, and the offsets of its center from the picture's.
    fn crop(&mut self, aperture: &[u8]) -> Option<()> {
        let fraction = |index: usize| {
            let (top, bottom) = (Big.at(aperture, 8 * index, 4)?, Big.at(aperture, 8 * index + 4, 4)?);
            (bottom > 0).then(|| f64::from(top as i32) / bottom as f64)
        };
        let span = |axis: usize, side: usize| {
            let len = (fraction(axis)?.round() as usize).min(side);
            let start = (fraction(axis + 2)? + (side - len) as f64 / 2.0).floor() as usize;
            Some((start.min(side - len), len))
        };
        let ((left, width), (top, height)) = (span(0, self.size.width())?, span(1, self.size.height())?);
        (self.size, self.origin) = (Size::new(width, height).ok()?, self.at(left, top));
        Some(())
    }

    fn orientation(&self) -> Option<Orientation> {
        const BY_EXIF_VALUE: [[[isize; 2]; 2]; 8] = [
            [[1, 0], [0, 1]],
            [[-1, 0], [0, 1]],
            [[-1, 0], [0, -1]],
            [[1, 0], [0, -1]],
            [[0, 1], [1, 0]],
            [[0, -1], [1, 0]],
            [[0, -1], [-1, 0]],
            [[0, 1], [-1, 0]],
        ];
        let index = BY_EXIF_VALUE.iter().position(|&steps| steps == [self.across, self.down])?;
        Orientation::from_exif(index as u16 + 1)
    }
}
