//! Salvages a JPEG that the ordinary decoding has refused.
//!
//! Each restart interval is decoded on its own, so damage ends at the next restart marker. A block without its DC
//! coefficient is lost; one that lacks only later scans is blurred.

use std::ops::Range;

use memchr::{memchr_iter, memmem};
use tonepress_core::{Error, ErrorKind, Image, Job, Raster, Result};

use super::entropy::{ScanDecoder, is_padding};
use super::frame::{Frame, MAX_SCANS, Scan};
use super::idct::{Block, ZIGZAG};
use super::planes::{self, Plane, Shape};
use super::unstuffed::Unstuffed;
use super::{color, with_ink_as_amounts};
use crate::read::salvage::{self, Area};
use crate::syntax::jpeg::{RST0, RST7, Segments};

/// Restart markers count up to this and start over.
const MARKERS: usize = 8;

pub(super) fn decode(mut frame: Frame, cause: &Error, job: &Job) -> Result<Image> {
    let (size, colors) = (frame.size, frame.colors);
    let (samples, lost) = job.scoped(|| {
        job.reserve(planes::working_bytes(&frame, 1))?;
        let mut gathered = Gathered::new(&frame);
        for count in 0..MAX_SCANS {
            let before = frame.remaining_len();
            let outcome = match frame.next_scan(count, Segments::damaged_coded_data) {
                Ok(Some(scan)) => gathered.add(&frame, &scan, job),
                Ok(None) => break,
                Err(error) if frame.remaining_len() == before && error.kind() == ErrorKind::DamagedImage => break,
                Err(error) => Err(error),
            };
            // A scan with a malformed header or table is passed over.
            outcome.or_else(|error| if error.kind() == ErrorKind::DamagedImage { Ok(()) } else { Err(error) })?;
        }
        if !gathered.has_dc.contains(&true) {
            return Err(salvage::nothing_left(cause));
        }
        Ok((
            color::interleave(&mut gathered.planes(&frame, job)?, size.width(), 0..size.height(), colors, job)?,
            gathered.lost_areas(&frame),
        ))
    })?;
    let image = with_ink_as_amounts(Raster::new(size, colors.layout(), samples)?).into();
    if lost.is_empty() {
        salvage::warn_of_flaws(cause, job);
        return Ok(image);
    }
    salvage::patch(image, &lost, cause, job)
}

/// The coefficients of the scans so far.
struct Gathered {
    shapes: Vec<Shape>,
    blocks: Vec<Vec<Block>>,
    /// For each block of the first component. Without the others, it is gray.
    has_dc: Vec<bool>,
    /// For each component, whether AC coefficients are missing, which those that refine them would misread.
    lacks_ac: Vec<bool>,
}

impl Gathered {
    fn new(frame: &Frame) -> Self {
        let shapes: Vec<_> = (0..frame.components.len()).map(|component| Shape::new(frame, component, 1)).collect();
        let blank = |shape: &Shape| bytemuck::zeroed_vec(frame.units()[1] * shape.blocks_per_unit_row());
        let blocks: Vec<Vec<Block>> = shapes.iter().map(blank).collect();
        Self { has_dc: vec![false; blocks[0].len()], lacks_ac: vec![false; shapes.len()], shapes, blocks }
    }

    fn add(&mut self, frame: &Frame, scan: &Scan, job: &Job) -> Result<()> {
        let (first, is_ac) = (scan.components[0].0, *scan.band.start() > 0);
        if is_ac && scan.is_refinement && self.lacks_ac[first] {
            return Ok(());
        }
        let indices = || scan.components.iter().map(|&(index, _)| index);
        let mut targets: Vec<_> = indices().map(|index| std::mem::take(&mut self.blocks[index])).collect();
        let is_whole = self.decode(frame, scan, &mut targets, job);
        indices().zip(targets).for_each(|(index, target)| self.blocks[index] = target);
        self.lacks_ac[first] |= is_ac && !matches!(is_whole, Ok(true));
        is_whole.map(drop)
    }

    /// Gives whether every unit was there.
    fn decode(&mut self, frame: &Frame, scan: &Scan, targets: &mut [Vec<Block>], job: &Job) -> Result<bool> {
        let units: usize = scan.units(frame).iter().product();
        let per_interval = if scan.restart_interval == 0 { units } else { scan.restart_interval };
        let count = units.div_ceil(per_interval);
        let data = Unstuffed::new(scan.data, if count == 1 { 0 } else { 2 * count });
        let mut decoder = ScanDecoder::new(frame, scan, &data)?;
        let (intervals, is_cut_off) = (intervals(scan.data, &data), frame.remaining_len() == 0);
        // Markers can't tell that eight intervals are gone, but a scan that has its end falls short by as many.
        let shortfall = intervals.last().map_or(0, |(last, _)| count.saturating_sub(last + 1));
        let gone = if is_cut_off || !shortfall.is_multiple_of(MARKERS) { 0 } else { shortfall };
        let (mut offset, mut units_done) = (0, 0);
        for (index, (number, bytes)) in intervals.iter().enumerate() {
            let has_own_end = intervals.get(index + 1).is_none_or(|(next, _)| *next == number + 1);
            let start = (number + offset) * per_interval;
            let wanted = start.min(units)..units.min(start + per_interval);
            let mut failed = decoder.decode_interval(bytes.clone(), wanted.clone(), targets, job)?;
            let is_in_step = has_own_end
                && failed.is_none()
                && data.bytes.get(decoder.position()..bytes.end).is_some_and(is_padding);
            // A blanked sector decodes without an error, but throws off all that follows.
            if !(is_in_step || is_cut_off || scan.is_refinement)
                && count == 1
                && let Some(blank) = memmem::find(&data.bytes, &[0; 256])
            {
                failed = decoder.decode_interval(0..blank, wanted.clone(), targets, job)?;
            }
            // Damage shows some units late. Where the data simply ends, or is all there is, those before it are kept.
            let is_last = is_cut_off && bytes.end == data.bytes.len();
            let good_end =
                if is_in_step || is_last || count == 1 { failed.unwrap_or(wanted.end) } else { wanted.start };
            if !is_in_step {
                offset = gone;
            }
            units_done += good_end - wanted.start;
            self.note(frame, scan, wanted.start..good_end, good_end..wanted.end, targets);
        }
        Ok(units_done == units)
    }

    /// Records which units a scan has given, and takes back what it wrote into the `bad` ones.
    fn note(&mut self, frame: &Frame, scan: &Scan, good: Range<usize>, bad: Range<usize>, targets: &mut [Vec<Block>]) {
        if scan.is_refinement {
            return;
        }
        for (&(component, _), target) in scan.components.iter().zip(targets) {
            let [across, down] = if scan.components.len() == 1 { [1, 1] } else { frame.components[component].sampling };
            let (columns, stride) = (scan.units(frame)[0], self.shapes[component].stride);
            let blocks_of = |unit: usize| {
                let first = unit / columns * down * stride + unit % columns * across;
                (0..across * down).map(move |index| first + index / across * stride + index % across)
            };
            if component == 0 && *scan.band.start() == 0 {
                good.clone().flat_map(blocks_of).for_each(|block| self.has_dc[block] = true);
            }
            for block in bad.clone().flat_map(blocks_of) {
                scan.band.clone().for_each(|index| target[block][usize::from(ZIGZAG[index])] = 0);
            }
        }
    }

    fn planes(&self, frame: &Frame, job: &Job) -> Result<Vec<Plane>> {
        let plane = |((shape, blocks), quantizer): ((&Shape, &Vec<Block>), Option<Block>)| {
            let mut plane = Plane::blank(shape);
            plane.fill(blocks, &quantizer.unwrap_or([0; 64]), job).map(|()| plane)
        };
        let quantizers = frame.components.iter().map(|component| component.quantizer);
        self.shapes.iter().zip(&self.blocks).zip(quantizers).map(plane).collect()
    }

    fn lost_areas(&self, frame: &Frame) -> Vec<Area> {
        let [width, height] = self.shapes[0].coverage.map(|coverage| 8 * coverage);
        let visible = frame.size.width().div_ceil(width);
        let mut areas = Vec::new();
        for (y, row) in self.has_dc.chunks(self.shapes[0].stride).take(frame.size.height().div_ceil(height)).enumerate()
        {
            let mut x = 0;
            for run in row[..visible].chunk_by(|one, next| one == next) {
                if !run[0] {
                    areas
                        .push(Area { columns: x * width..(x + run.len()) * width, rows: y * height..(y + 1) * height });
                }
                x += run.len();
            }
        }
        areas
    }
}

/// The number of each interval whose start can be trusted, and its place in `data`, which is made of `coded`.
fn intervals(coded: &[u8], data: &Unstuffed) -> Vec<(usize, Range<usize>)> {
    let markers =
        memchr_iter(0xff, coded).filter_map(|at| coded.get(at + 1)).filter(|code| (RST0..=RST7).contains(code));
    let markers: Vec<_> = markers.map(|code| usize::from(code - RST0)).take(data.ends.len() - 1).collect();
    let (mut intervals, mut number) = (vec![(0, 0..data.ends[0])], 0);
    for (index, &marker) in markers.iter().enumerate() {
        // Damage can spell a marker, or wipe some out. One that is out of turn counts if the next follows on from it.
        let skipped = (marker + MARKERS - number % MARKERS) % MARKERS;
        let is_confirmed = markers.get(index + 1).is_none_or(|&next| next == (marker + 1) % MARKERS);
        // If the next one is in turn, this one was spelled by chance.
        let is_extra = skipped == MARKERS - 1;
        if skipped == 0 || (is_confirmed && !is_extra) {
            number += skipped + 1;
            intervals.push((number, data.ends[index]..data.ends[index + 1]));
        }
    }
    intervals
}
