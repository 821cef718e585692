//! JBIG2 (ITU-T T.88) as PDF embeds it, in generic regions alone: matching symbols can swap one digit for another.

use jbig2enc_rust::Jbig2ArithCoder;
use jbig2enc_rust::jbig2sym::BitImage;
use tonepress_core::{Error, Job, Result, Size};

use crate::write::FileBytes;
use crate::write::rows::Rows;
use crate::write::strips::{Strip, StripCutter};

/// Each strip is a region of its own, for which the coder has to learn the page anew.
const STRIP_PIXELS: usize = 1 << 22;
/// The usual places of the first template's four adaptive pixels.
const ADAPTIVE_PIXELS: [(i8, i8); 4] = [(3, -1), (-3, -1), (2, -2), (-2, -2)];

pub(super) struct Jbig2Encoder {
    size: Size,
    cutter: StripCutter,
    segments: u32,
}

impl Jbig2Encoder {
    pub fn new(rows: &Rows, size: Size) -> Self {
        let strips = size.area().div_ceil(STRIP_PIXELS);
        Self { size, cutter: StripCutter::new(rows, size.height(), size.height().div_ceil(strips), 0), segments: 0 }
    }

    /// `rows` have 1 for black.
    pub fn encode(&mut self, rows: &Rows, data: &mut FileBytes, job: &Job) -> Result<()> {
        const PAGE_INFORMATION: u8 = 48;
        const LOSSLESS_GENERIC_REGION: u8 = 39;
        if self.segments == 0 {
            // No resolution, lossless, and not striped.
            let page = [&numbers([self.size.width(), self.size.height(), 0, 0])[..], &[1, 0, 0]].concat();
            self.write_segment(PAGE_INFORMATION, &page, data, job)?;
        }
        let regions = self.cutter.encode(rows, job, &region)?;
        regions.iter().try_for_each(|region| self.write_segment(LOSSLESS_GENERIC_REGION, region, data, job))
    }

    fn write_segment(&mut self, kind: u8, content: &[u8], data: &mut FileBytes, job: &Job) -> Result<()> {
        self.segments += 1;
        // It refers to no other segment, and belongs to page 1.
        let [number, len] = [self.segments - 1, content.len() as u32].map(u32::to_be_bytes);
        data.push_all(&[&number[..], &[kind, 0, 1], &len, content], job)
    }
}

/// As wide as its whole bytes; readers cut it to the page.
fn region(strip: Strip) -> Result<Vec<u8>> {
    let (width, height) = (8 * strip.stride, strip.height());
    let bitmap = BitImage::from_bytes(width, height, strip.bytes()).map_err(Error::internal)?;
    let coded = Jbig2ArithCoder::encode_generic_payload(&bitmap, 0, &ADAPTIVE_PIXELS).map_err(Error::internal)?;
    let adaptive = ADAPTIVE_PIXELS.map(|(x, y)| [x as u8, y as u8]);
    // It is combined by OR, and coded arithmetically with the first template.
    Ok([&numbers([width, height, 0, strip.top])[..], &[0, 0], adaptive.as_flattened(), &coded].concat())
}

fn numbers(values: [usize; 4]) -> Vec<u8> {
    values.into_iter().flat_map(|value| (value as u32).to_be_bytes()).collect()
}
