//! The plane of samples of each component, and how its blocks fill it.

use fearless_simd::{Level, dispatch};
use tonepress_core::{Job, Result};

use super::frame::Frame;
use super::idct::{self, Block};

/// Blocks that are decoded and then transformed in one go: as many as stay in a core's cache.
pub(super) const BAND_BLOCKS: usize = 1024;

/// The samples of one component, from row `top` on.
pub(super) struct Plane {
    pub shape: Shape,
    pub top: usize,
    pub samples: Vec<u8>,
}

impl Plane {
    pub fn blank(&shape: &Shape) -> Self {
        Self { shape, top: 0, samples: vec![0; shape.width * shape.height] }
    }

    /// Transforms all the `blocks` of its component.
    pub fn fill(&mut self, blocks: &[Block], quantizer: &Block, job: &Job) -> Result<()> {
        let Self { shape, samples, .. } = self;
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

    pub fn rows_per_unit_row(&self) -> usize {
        self.rows_per_unit * self.rows_per_block()
    }

    fn rows_per_block(&self) -> usize {
        8 >> self.shrink[1]
    }

    /// Fills whole `rows` of the plane from the `blocks` that start at their top left.
    pub fn fill(&self, rows: &mut [u8], blocks: &[Block], quantizer: &Block) {
        // With constants, the usual sizes need no loops for averaging.
        match self.shrink {
            [0, 0] => dispatch!(Level::new(), simd => self.fill_with(rows, blocks, 1, #[inline(always)] |blocks| {
                idct::samples(simd, &blocks[0], quantizer, [0, 0])
            })),
            [1, 1] => dispatch!(Level::new(), simd => self.fill_with(rows, blocks, 2, #[inline(always)] |blocks| {
                idct::halved_samples(simd, [&blocks[0], &blocks[blocks.len() - 1]], quantizer)
            })),
            shrink => dispatch!(Level::new(), simd => self.fill_with(rows, blocks, 1, #[inline(always)] |blocks| {
                idct::samples(simd, &blocks[0], quantizer, shrink)
            })),
        }
    }

    /// `transform` takes up to `at_once` blocks.
    #[inline(always)]
    fn fill_with<const HEIGHT: usize>(
        &self,
        rows: &mut [u8],
        blocks: &[Block],
        at_once: usize,
        transform: impl Fn(&[Block]) -> [[u8; 8]; HEIGHT],
    ) {
        let (width, step) = (self.width, 8 >> self.shrink[0]);
        for (rows, blocks) in rows.chunks_mut(width * self.rows_per_block()).zip(blocks.chunks(self.stride)) {
            for (column, blocks) in blocks[..width.div_ceil(step)].chunks(at_once).enumerate() {
                let left = column * at_once * step;
                for (y, samples) in transform(blocks).iter().enumerate() {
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

/// The memory that decoding all scans at once takes besides its result.
pub(super) fn working_bytes(frame: &Frame, factor: usize) -> usize {
    let shapes = || (0..frame.components.len()).map(|component| Shape::new(frame, component, factor));
    let planes: usize = shapes().take(frame.colors.channels()).map(|shape| shape.width * shape.height).sum();
    let row_blocks: usize = shapes().map(|shape| shape.blocks_per_unit_row()).sum();
    frame.remaining_len() + row_blocks * frame.units()[1] * size_of::<Block>() + planes
}
