//! From scans to one plane of samples for each component, on as many cores as the format lets us use.

use std::sync::Mutex;

use fearless_simd::{Level, Simd, dispatch};
use rayon::prelude::*;
use tonepress_core::{Error, Job, Result};

use super::NAME;
use super::frame::{Frame, Scan};
use super::idct::{self, Block};
use super::scan::ScanDecoder;
use crate::read::{cut_off, unsupported};

/// Blocks that are decoded and then transformed in one go: as many as stay in a core's cache.
const BAND_BLOCKS: usize = 4096;
/// Only one thread at a time can follow the codes, and that is about half of the work.
const STREAM_THREADS: usize = 2;

/// The samples of one component.
pub(super) struct Plane {
    pub shape: Shape,
    pub samples: Vec<u8>,
}

impl Plane {
    pub fn blank(&shape: &Shape) -> Self {
        Self { shape, samples: vec![0; shape.width * shape.height] }
    }

    /// Transforms all the `blocks` of its component.
    pub fn fill(&mut self, blocks: &[Block], quantizer: &Block, job: &Job) -> Result<()> {
        let Self { shape, samples } = self;
        let band_rows = BAND_BLOCKS.div_ceil(shape.stride) * shape.rows_per_block();
        job.for_each_band_of(band_rows, samples, shape.width, |rows, band| {
            shape.fill(band, &blocks[rows.start / shape.rows_per_block() * shape.stride..], quantizer);
            Ok(())
        })
    }
}

/// How the blocks of a component become a plane.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub width: usize,
    pub height: usize,
    /// The pixels of the result, across and down, that one sample covers.
    pub coverage: [usize; 2],
    /// How often each block is halved, across and down.
    shrink: [u32; 2],
    /// Blocks in a row, and rows of blocks in a row of units.
    pub stride: usize,
    rows_per_unit: usize,
}

impl Shape {
    /// A subsampled component is shrunk less than the picture, which saves enlarging it again.
    pub fn new(frame: &Frame, component: usize, factor: usize) -> Self {
        let (sampling, max) = (frame.components[component].sampling, frame.max_sampling());
        let subsampling = [0, 1].map(|axis| max[axis] / sampling[axis]);
        let spared = subsampling.map(|ratio| ratio.trailing_zeros().min(factor.ilog2()));
        let coverage = [0, 1].map(|axis| subsampling[axis] >> spared[axis]);
        Self {
            width: frame.size.width().div_ceil(factor * coverage[0]),
            height: frame.size.height().div_ceil(factor * coverage[1]),
            coverage,
            shrink: spared.map(|spared| factor.ilog2() - spared),
            stride: frame.units()[0] * sampling[0],
            rows_per_unit: sampling[1],
        }
    }

    pub fn blocks_per_unit_row(&self) -> usize {
        self.stride * self.rows_per_unit
    }

    fn rows_per_block(&self) -> usize {
        8 >> self.shrink[1]
    }

    /// Fills whole `rows` of the plane from the `blocks` that start at their top left.
    fn fill(&self, rows: &mut [u8], blocks: &[Block], quantizer: &Block) {
        // With a constant, the full size needs no code for averaging.
        match self.shrink {
            [0, 0] => {
                dispatch!(Level::new(), simd => self.fill_with(simd, [0, 0], rows, blocks, quantizer))
            }
            shrink => {
                dispatch!(Level::new(), simd => self.fill_with(simd, shrink, rows, blocks, quantizer))
            }
        }
    }

    #[inline(always)]
    fn fill_with<S: Simd>(&self, simd: S, shrink: [u32; 2], rows: &mut [u8], blocks: &[Block], quantizer: &Block) {
        let (width, step) = (self.width, 8 >> shrink[0]);
        for (rows, blocks) in rows.chunks_mut(width * self.rows_per_block()).zip(blocks.chunks(self.stride)) {
            for (column, block) in blocks[..width.div_ceil(step)].iter().enumerate() {
                let (left, samples) = (column * step, idct::samples(simd, block, quantizer, shrink));
                for (y, samples) in samples[..8 >> shrink[1]].iter().enumerate() {
                    // Eight bytes are the quickest to write. Where they are too many, the next block overwrites them.
                    let Some(row) = rows.get_mut(y * width + left..(y + 1) * width) else { break };
                    match row.first_chunk_mut() {
                        Some(target) => *target = *samples,
                        None => row.copy_from_slice(&samples[..row.len()]),
                    }
                }
            }
        }
    }
}

/// The memory that decoding takes besides its result.
pub(super) fn working_bytes(frame: &Frame, factor: usize, is_streamed: bool) -> usize {
    let shapes = || (0..frame.components.len()).map(|component| Shape::new(frame, component, factor));
    let wanted = frame.colors.channels();
    let planes: usize = shapes().take(wanted).map(|shape| shape.width * shape.height).sum();
    let row_blocks: usize = shapes().map(|shape| shape.blocks_per_unit_row()).sum();
    let blocks = match is_streamed {
        true => STREAM_THREADS * (BAND_BLOCKS + row_blocks),
        false => row_blocks * frame.units()[1],
    };
    // A single plane becomes the result.
    frame.remaining_len() + blocks * size_of::<Block>() + if wanted > 1 { planes } else { 0 }
}

/// The planes that the frame's colors need, shrunk by `factor`.
pub(super) fn decode(mut frame: Frame, factor: usize, job: &Job) -> Result<Vec<Plane>> {
    let max = frame.max_sampling();
    if frame.components.iter().any(|component| (0..2).any(|axis| !max[axis].is_multiple_of(component.sampling[axis]))) {
        return Err(unsupported(NAME, "subsampling by a fraction"));
    }
    let has_one_scan = frame.has_one_scan();
    let scans = frame.scans(job)?;
    let quantizers: Option<Vec<_>> = frame.components.iter().map(|component| component.quantizer).collect();
    let quantizers = quantizers.ok_or_else(|| cut_off(NAME))?;
    let shapes: Vec<_> = (0..quantizers.len()).map(|component| Shape::new(&frame, component, factor)).collect();
    let mut planes: Vec<_> = shapes.iter().take(frame.colors.channels()).map(Plane::blank).collect();
    let work = Work { frame: &frame, shapes: &shapes, quantizers: &quantizers, job };
    if has_one_scan { work.stream(&scans[0], &mut planes) } else { work.accumulate(&scans, &mut planes) }?;
    Ok(planes)
}

struct Work<'a> {
    frame: &'a Frame<'a>,
    shapes: &'a [Shape],
    quantizers: &'a [Block],
    job: &'a Job,
}

impl Work<'_> {
    /// Blocks for so many rows of units, for each component.
    fn blank_blocks(&self, rows: usize) -> Vec<Vec<Block>> {
        self.shapes.iter().map(|shape| bytemuck::zeroed_vec(rows * shape.blocks_per_unit_row())).collect()
    }

    /// Threads take turns at the scan: while one decodes a band, another transforms the band that it decoded.
    fn stream(&self, scan: &Scan, planes: &mut [Plane]) -> Result<()> {
        let rows = self.frame.units()[1];
        let band_rows = BAND_BLOCKS.div_ceil(self.shapes.iter().map(Shape::blocks_per_unit_row).sum()).min(rows);
        let bands = planes.iter_mut().map(|Plane { shape, samples }| {
            samples.chunks_mut(band_rows * shape.rows_per_unit * shape.rows_per_block() * shape.width)
        });
        let data = scan.unstuffed(self.frame);
        let turn = Mutex::new((ScanDecoder::new(self.frame, scan, &data)?, 0, bands.collect::<Vec<_>>()));
        (0..STREAM_THREADS.min(rows.div_ceil(band_rows))).into_par_iter().try_for_each(|_| {
            let mut blocks = self.blank_blocks(band_rows);
            loop {
                let mut turn = turn.lock().map_err(Error::internal)?;
                let (decoder, next_row, bands) = &mut *turn;
                // A failure leaves `next_row` at the end, so the other thread stops without an error of its own.
                let top = std::mem::replace(next_row, rows);
                if top >= rows {
                    return Ok(());
                }
                decoder.decode(top..rows.min(top + band_rows), &mut blocks, self.job)?;
                *next_row = top + band_rows;
                let bands: Vec<_> = bands.iter_mut().filter_map(Iterator::next).collect();
                drop(turn);
                for (component, band) in bands.into_iter().enumerate() {
                    self.shapes[component].fill(band, &blocks[component], &self.quantizers[component]);
                }
                blocks.iter_mut().for_each(|blocks| blocks.as_flattened_mut().fill(0));
            }
        })
    }

    /// Gathers all coefficients first. Scans of a single component don't depend on those of another.
    fn accumulate(&self, scans: &[Scan], planes: &mut [Plane]) -> Result<()> {
        let mut blocks = self.blank_blocks(self.frame.units()[1]);
        for scan in scans.iter().filter(|scan| scan.components.len() > 1) {
            let indices = || scan.components.iter().map(|&(index, _)| index);
            let mut targets: Vec<_> = indices().map(|index| std::mem::take(&mut blocks[index])).collect();
            self.decode_whole(scan, &mut targets)?;
            indices().zip(targets).for_each(|(index, target)| blocks[index] = target);
        }
        planes.par_iter_mut().zip(blocks).enumerate().try_for_each(|(component, (plane, blocks))| {
            let mut target = [blocks];
            for scan in scans.iter().filter(|scan| matches!(scan.components[..], [(only, _)] if only == component)) {
                self.decode_whole(scan, &mut target)?;
            }
            plane.fill(&target[0], &self.quantizers[component], self.job)
        })
    }

    fn decode_whole(&self, scan: &Scan, targets: &mut [Vec<Block>]) -> Result<()> {
        let data = scan.unstuffed(self.frame);
        ScanDecoder::new(self.frame, scan, &data)?.decode(0..scan.units(self.frame)[1], targets, self.job)
    }
}
