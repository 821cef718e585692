//! Color lookup tables (CLUTs) of one, three or four inputs, with tetrahedral or multilinear interpolation.

use fearless_simd::{Simd, SimdBase, dispatch, f32x4};

use super::unusable;
use crate::color::math::clip;
use crate::color::planes::{self, Planes, RUN};
use crate::image::round_clipped;
use crate::{Job, Result, Sample};

/// Pixels that are located in the grid at a time.
const BLOCK: usize = 64;

/// For each corner of its tetrahedron, each pixel's node and that node's weight.
struct Tetrahedra {
    nodes: [[u32; BLOCK]; 4],
    weights: [[f32; BLOCK]; 4],
}

#[derive(Clone, Debug)]
pub(super) struct Grid {
    /// The number of nodes along each input. The last input varies fastest.
    shape: Vec<usize>,
    nodes: Vec<[f32; 4]>,
    /// Tetrahedra share the cube's diagonal, which suits inputs whose grays lie on it. Lab's don't.
    is_tetrahedral: bool,
}

impl Grid {
    pub fn new(shape: Vec<usize>, nodes: Vec<[f32; 4]>, is_indexed_by_lab: bool) -> Result<Self> {
        if shape.iter().any(|&len| len < 2) || shape.iter().product::<usize>() != nodes.len() {
            return Err(unusable("one of its tables has the wrong size"));
        }
        Ok(Self { is_tetrahedral: shape.len() >= 3 && !is_indexed_by_lab, shape, nodes })
    }

    /// Tabulates a `formula` of three or four `inputs`.
    pub fn sample(inputs: usize, formula: impl Fn(&mut Planes)) -> Self {
        let len: usize = if inputs == 3 { 33 } else { 17 };
        let node = |mut index: usize| {
            let mut color = [0.0; 4];
            for component in color[..inputs].iter_mut().rev() {
                *component = (index % len) as f32 / (len - 1) as f32;
                index /= len;
            }
            color
        };
        let mut nodes: Vec<_> = (0..len.pow(inputs as u32)).map(node).collect();
        planes::convert_colors(&mut nodes, formula);
        nodes.as_flattened_mut().iter_mut().for_each(|value| *value = clip(*value));
        Self { shape: vec![len; inputs], nodes, is_tetrahedral: true }
    }

    /// Makes the input's white give exactly the output's, so that bare paper gets no stray dots of ink.
    pub fn pin_white(&mut self, output_is_ink: bool) {
        let white = if self.shape.len() == 4 { 0 } else { self.nodes.len() - 1 };
        self.nodes[white] = [if output_is_ink { 0.0 } else { 1.0 }; 4];
    }

    pub fn apply(&self, planes: &mut Planes) {
        if self.is_tetrahedral {
            self.apply_tetrahedral(planes);
        } else {
            (0..RUN).for_each(|index| planes.set(index, self.multilinear(0, 0, planes.get(index))));
        }
    }

    /// The distance between neighboring nodes along an input.
    fn stride(&self, input: usize) -> usize {
        self.shape[input + 1..].iter().product()
    }

    /// Interpolates along `input` and all after it, from the node `first` on.
    fn multilinear(&self, input: usize, first: usize, color: [f32; 4]) -> [f32; 4] {
        let Some(&len) = self.shape.get(input) else { return self.nodes[first] };
        let (cell, fraction) = locate(clip(color[input]), len as f32);
        let [low, high] =
            [cell, cell + 1].map(|node| self.multilinear(input + 1, first + node as usize * self.stride(input), color));
        between(low, high, fraction)
    }

    /// Tetrahedral in the last three inputs, and linear in a fourth before them.
    fn apply_tetrahedral(&self, planes: &mut Planes) {
        let (first, mut found, mut colors) = (self.shape.len() - 3, Tetrahedra::EMPTY, [[0.0; 4]; BLOCK]);
        let (len, stride) = (self.shape[0] as f32, self.stride(0));
        dispatch!(planes.level, simd => simd.vectorize(#[inline(always)] || {
            for start in (0..RUN).step_by(BLOCK) {
                let input = |axis: usize| &planes.channels[first + axis].as_chunks::<BLOCK>().0[start / BLOCK];
                let (a, b, c) = (input(0), input(1), input(2));
                self.find(&mut found, #[inline(always)] |index| [clip(a[index]), clip(b[index]), clip(c[index])]);
                // Whole colors first and planes after, so that neither loop takes a vector apart lane by lane.
                if first == 0 {
                    found.mix_all(simd, &self.nodes, &mut colors);
                } else {
                    for (index, color) in colors.iter_mut().enumerate() {
                        let (cell, fraction) = locate(clip(planes.channels[0][start + index]), len);
                        let nodes = &self.nodes[cell as usize * stride..];
                        let (low, high) = (found.mix(simd, nodes, index), found.mix(simd, &nodes[stride..], index));
                        *color = (low * (1.0 - fraction) + high * fraction).into();
                    }
                }
                for (index, &color) in colors.iter().enumerate() {
                    planes.set(start + index, color);
                }
            }
        }));
    }

    /// The same as [`Grid::apply`] from 8-bit RGB to 8-bit inks, the bulk of a separation, without going by planes.
    pub fn separate(&self, rgb: &[u8], inks: &mut [u8], job: &Job) {
        let (mut found, mut colors) = (Tetrahedra::EMPTY, [[0.0; 4]; BLOCK]);
        let mut padded = [0; 3 * BLOCK];
        dispatch!(job.vector_level(), simd => simd.vectorize(#[inline(always)] || {
            for (rgb, inks) in rgb.chunks(3 * BLOCK).zip(inks.chunks_mut(4 * BLOCK)) {
                let block = rgb.first_chunk::<{ 3 * BLOCK }>().unwrap_or_else(|| {
                    padded[..rgb.len()].copy_from_slice(rgb);
                    &padded
                });
                let pixels = block.as_chunks::<3>().0;
                self.find(&mut found, #[inline(always)] |index| {
                    let [red, green, blue] = pixels[index];
                    [red.to_unit(), green.to_unit(), blue.to_unit()]
                });
                found.mix_all(simd, &self.nodes, &mut colors);
                for (ink, &amount) in inks.iter_mut().zip(colors.as_flattened()) {
                    *ink = u8::from_unit(amount);
                }
            }
        }));
    }

    /// Locates a block of pixels along the last three inputs.
    #[inline(always)]
    fn find(&self, found: &mut Tetrahedra, color: impl Fn(usize) -> [f32; 3]) {
        let [.., a, b, c] = self.shape[..] else { return };
        let (lens, strides) = ([a as f32, b as f32, c as f32], [(b * c) as u32, c as u32, 1]);
        for index in 0..BLOCK {
            let (nodes, weights) = tetrahedron(color(index), lens, strides);
            for corner in 0..4 {
                (found.nodes[corner][index], found.weights[corner][index]) = (nodes[corner], weights[corner]);
            }
        }
    }
}

impl Tetrahedra {
    const EMPTY: Self = Self { nodes: [[0; BLOCK]; 4], weights: [[0.0; BLOCK]; 4] };

    /// The color of pixel `index`. A node is one vector, which beats the gathers that a compiler would choose.
    #[inline(always)]
    fn mix<S: Simd>(&self, simd: S, nodes: &[[f32; 4]], index: usize) -> f32x4<S> {
        let mut sum = f32x4::from_slice(simd, &nodes[self.nodes[0][index] as usize]) * self.weights[0][index];
        for corner in 1..4 {
            sum += f32x4::from_slice(simd, &nodes[self.nodes[corner][index] as usize]) * self.weights[corner][index];
        }
        sum
    }

    #[inline(always)]
    fn mix_all<S: Simd>(&self, simd: S, nodes: &[[f32; 4]], colors: &mut [[f32; 4]; BLOCK]) {
        for (index, color) in colors.iter_mut().enumerate() {
            *color = self.mix(simd, nodes, index).into();
        }
    }
}

/// The cell that holds a `value` of 0 to 1 along an input of `len` nodes, and how far into it the value is.
#[inline(always)]
fn locate(value: f32, len: f32) -> (u32, f32) {
    let position = value * (len - 1.0);
    // A mask, since narrowing to 16 bits and back costs shuffles.
    let cell = round_clipped(position - 0.5, len - 2.0) & 0xffff;
    (cell, position - cell as f32)
}

/// The four nodes around a color and their weights: a walk across its cell, along the axis it is farthest on first.
#[inline(always)]
fn tetrahedron(color: [f32; 3], lens: [f32; 3], strides: [u32; 3]) -> ([u32; 4], [f32; 4]) {
    let ((cell_a, a), (cell_b, b), (cell_c, c)) =
        (locate(color[0], lens[0]), locate(color[1], lens[1]), locate(color[2], lens[2]));
    let start = cell_a * strides[0] + cell_b * strides[1] + cell_c * strides[2];
    let end = start + strides[0] + strides[1] + strides[2];
    let sorted = |x: (f32, u32), y: (f32, u32)| if x.0 >= y.0 { (x, y) } else { (y, x) };
    let (higher, lower) = sorted((a, strides[0]), (b, strides[1]));
    let (most, rest) = sorted(higher, (c, strides[2]));
    let (middle, least) = sorted(lower, rest);
    ([start, start + most.1, end - least.1, end], [1.0 - most.0, most.0 - middle.0, middle.0 - least.0, least.0])
}

fn between(low: [f32; 4], high: [f32; 4], fraction: f32) -> [f32; 4] {
    std::array::from_fn(|channel| low[channel] * (1.0 - fraction) + high[channel] * fraction)
}
