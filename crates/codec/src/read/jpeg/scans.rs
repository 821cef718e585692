//! From scans to the planes of the components, on as many cores as the format lets us use.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;
use tonepress_core::internal::Reservation;
use tonepress_core::{Job, Result};

use super::entropy::ScanDecoder;
use super::frame::{Frame, Scan};
use super::idct::Block;
use super::planes::{BAND_BLOCKS, Plane, Shape, working_bytes};
use super::unstuffed::Unstuffed;
use super::{NAME, color};
use crate::read::{cut_off, unsupported};

/// Only one thread at a time can follow the codes, and that is about half of the work.
const STREAM_THREADS: usize = 2;
/// Fewer are decoded before another thread has woken.
const BLOCKS_WORTH_A_THREAD: usize = 4096;

/// A frame whose scans have been found, to be decoded with everything shrunk by a factor of 1, 2, 4 or 8.
pub(super) struct Scans<'a> {
    frame: Frame<'a>,
    factor: usize,
    scans: Vec<Scan<'a>>,
    shapes: Vec<Shape>,
    quantizers: Vec<Block>,
    /// The data of a scan that has everything, and so can be decoded as its rows are needed.
    only_scan: Option<(Unstuffed, Reservation)>,
}

impl<'a> Scans<'a> {
    pub fn new(mut frame: Frame<'a>, factor: usize, job: &Job) -> Result<Self> {
        let max = frame.max_sampling();
        if frame
            .components
            .iter()
            .any(|component| (0..2).any(|axis| !max[axis].is_multiple_of(component.sampling[axis])))
        {
            return Err(unsupported(NAME, "subsampling by a fraction"));
        }
        let memory = frame.has_one_scan().then(|| job.hold(frame.remaining_len())).transpose()?;
        let scans = frame.scans(job)?;
        let quantizers: Option<Vec<_>> = frame.components.iter().map(|component| component.quantizer).collect();
        let quantizers = quantizers.ok_or_else(|| cut_off(NAME))?;
        let shapes = (0..quantizers.len()).map(|component| Shape::new(&frame, component, factor)).collect();
        let only_scan = memory.map(|memory| (scans[0].unstuffed(&frame), memory));
        Ok(Self { frame, factor, scans, shapes, quantizers, only_scan })
    }

    /// Gives the interleaved samples of any rows, which must be asked for in order.
    pub fn reader<'b>(&'b self, job: &'b Job) -> Result<impl FnMut(Range<usize>) -> Result<Vec<u8>> + 'b> {
        let (width, colors) = (self.frame.reduced_size(self.factor)?.width(), self.frame.colors);
        let wanted = self.shapes.iter().take(colors.channels());
        let (mut planes, mut stream): (Vec<_>, _) = match &self.only_scan {
            Some((data, _)) => {
                let empty = |&shape: &Shape| Plane { shape, top: 0, samples: Vec::new() };
                (wanted.map(empty).collect(), Some((ScanDecoder::new(&self.frame, &self.scans[0], data)?, 0)))
            }
            None => {
                let memory = job.hold(working_bytes(&self.frame, self.factor))?;
                let mut planes: Vec<_> = wanted.map(Plane::blank).collect();
                self.accumulate(&mut planes, job).map(|()| drop(memory))?;
                (planes, None)
            }
        };
        let held_len = |planes: &[Plane]| planes.iter().map(|plane| plane.samples.capacity()).sum();
        let mut _memory = job.hold(held_len(&planes))?;
        Ok(move |rows: Range<usize>| {
            if let Some((decoder, units_done)) = &mut stream {
                let units = *units_done..self.make_room(&mut planes, rows.clone(), job)?;
                *units_done = units.end;
                self.stream(decoder, units, &mut planes, job)?;
            }
            let samples = color::interleave(&mut planes, width, rows, colors, job);
            _memory = Reservation::default();
            _memory = job.hold(held_len(&planes))?;
            samples
        })
    }

    /// Moves the planes down to cover `rows` of the result, and gives the row of units at which they now end.
    fn make_room(&self, planes: &mut [Plane], rows: Range<usize>, job: &Job) -> Result<usize> {
        // Chroma at half the height is interpolated from the row above or below.
        let margin = usize::from(planes.iter().any(|plane| plane.shape.coverage[1] == 2));
        let unit_height = 8 * self.frame.max_sampling()[1] / self.factor;
        let end = (rows.end + margin).div_ceil(unit_height).min(self.frame.units()[1]);
        for Plane { shape, top, samples } in planes {
            let first = (rows.start / shape.coverage[1]).saturating_sub(margin).max(*top);
            samples.drain(..(first - *top) * shape.width);
            *top = first;
            let len = (shape.height.min(end * shape.rows_per_unit_row()) - first) * shape.width;
            job.reserve(len.saturating_sub(samples.capacity()))?;
            if samples.is_empty() {
                *samples = vec![0; len];
            }
            samples.reserve_exact(len - samples.len());
            samples.resize(len, 0);
        }
        Ok(end)
    }

    /// Blocks for so many rows of units, for each component.
    fn blank_blocks(&self, rows: usize) -> Vec<Vec<Block>> {
        self.shapes.iter().map(|shape| bytemuck::zeroed_vec(rows * shape.blocks_per_unit_row())).collect()
    }

    /// Threads take turns at the scan: while one decodes some rows of `units`, another transforms those that it decoded.
    fn stream(&self, decoder: &mut ScanDecoder, units: Range<usize>, planes: &mut [Plane], job: &Job) -> Result<()> {
        if units.is_empty() {
            return Ok(());
        }
        let row_blocks: usize = self.shapes.iter().map(Shape::blocks_per_unit_row).sum();
        let turn_rows = BAND_BLOCKS.div_ceil(row_blocks).min(units.len());
        job.reserve(STREAM_THREADS * turn_rows * row_blocks * size_of::<Block>())?;
        let targets = planes.iter_mut().map(|Plane { shape, top, samples }| {
            let new = &mut samples[(units.start * shape.rows_per_unit_row() - *top) * shape.width..];
            new.chunks_mut(turn_rows * shape.rows_per_unit_row() * shape.width)
        });
        let turn = Mutex::new((decoder, units.start, targets.collect::<Vec<_>>()));
        let threads = (units.len() * row_blocks).div_ceil(BLOCKS_WORTH_A_THREAD);
        job.on_threads(threads.min(STREAM_THREADS), &|_| {
            let mut blocks = self.blank_blocks(turn_rows);
            loop {
                let mut turn = job.lock_soon(&turn)?;
                let (decoder, next_row, targets) = &mut *turn;
                // A failure leaves `next_row` at the end, so the other thread stops without an error of its own.
                let top = std::mem::replace(next_row, units.end);
                if top >= units.end {
                    return Ok(());
                }
                decoder.decode(top..units.end.min(top + turn_rows), &mut blocks, job)?;
                *next_row = top + turn_rows;
                let targets: Vec<_> = targets.iter_mut().filter_map(Iterator::next).collect();
                drop(turn);
                for (component, target) in targets.into_iter().enumerate() {
                    self.shapes[component].fill(target, &blocks[component], &self.quantizers[component]);
                }
                blocks.iter_mut().for_each(|blocks| blocks.as_flattened_mut().fill(0));
            }
        })
    }

    /// Gathers all coefficients first. Scans of a single component don't depend on those of another.
    fn accumulate(&self, planes: &mut [Plane], job: &Job) -> Result<()> {
        let mut blocks = self.blank_blocks(self.frame.units()[1]);
        for scan in self.scans.iter().filter(|scan| scan.components.len() > 1) {
            let indices = || scan.components.iter().map(|&(index, _)| index);
            let mut targets: Vec<_> = indices().map(|index| std::mem::take(&mut blocks[index])).collect();
            self.decode_whole(scan, &mut targets, job)?;
            indices().zip(targets).for_each(|(index, target)| blocks[index] = target);
        }
        planes.par_iter_mut().zip(blocks).enumerate().try_for_each(|(component, (plane, blocks))| {
            let mut target = [blocks];
            for scan in self.scans.iter().filter(|scan| matches!(scan.components[..], [(only, _)] if only == component))
            {
                self.decode_whole(scan, &mut target, job)?;
            }
            plane.fill(&target[0], &self.quantizers[component], job)
        })
    }

    fn decode_whole(&self, scan: &Scan, targets: &mut [Vec<Block>], job: &Job) -> Result<()> {
        let data = scan.unstuffed(&self.frame);
        ScanDecoder::new(&self.frame, scan, &data)?.decode(0..scan.units(&self.frame)[1], targets, job)
    }
}
