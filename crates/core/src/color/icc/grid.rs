//! Colors tabulated on a grid of one, three or four dimensions.

use super::unusable;
use crate::color::math::clip;
use crate::color::planes::{self, Planes, RUN};
use crate::{Result, Sample};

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
        let (cell, fraction) = locate(color[input], len as f32);
        let [low, high] =
            [cell, cell + 1].map(|node| self.multilinear(input + 1, first + node as usize * self.stride(input), color));
        between(low, high, fraction)
    }

    /// Tetrahedral in the last three inputs, and linear in a fourth before them.
    fn apply_tetrahedral(&self, planes: &mut Planes) {
        let first = self.shape.len() - 3;
        let lens = [0, 1, 2].map(|axis| self.shape[first + axis] as f32);
        let strides = [0, 1, 2].map(|axis| self.stride(first + axis) as u32);
        let mut corners = [[0u32; RUN]; 4];
        let mut weights = [[0f32; RUN]; 4];
        planes.vectorized(
            #[inline(always)]
            |planes| {
                let inputs = &planes.channels[first..first + 3];
                for index in 0..RUN {
                    let (nodes, shares) =
                        tetrahedron([inputs[0][index], inputs[1][index], inputs[2][index]], lens, strides);
                    for corner in 0..4 {
                        (corners[corner][index], weights[corner][index]) = (nodes[corner], shares[corner]);
                    }
                }
            },
        );
        if first == 0 {
            // Whole colors first and planes after, so that neither loop takes a vector apart lane by lane.
            let mut colors = [[0.0; 4]; RUN];
            return planes.vectorized(
                #[inline(always)]
                |planes| {
                    for (index, color) in colors.iter_mut().enumerate() {
                        *color = within(&self.nodes, &corners, &weights, index);
                    }
                    for (index, &color) in colors.iter().enumerate() {
                        planes.set(index, color);
                    }
                },
            );
        }
        let (len, stride) = (self.shape[0] as f32, self.stride(0));
        for index in 0..RUN {
            let (cell, fraction) = locate(planes.channels[0][index], len);
            let nodes = &self.nodes[cell as usize * stride..];
            let (low, high) =
                (within(nodes, &corners, &weights, index), within(&nodes[stride..], &corners, &weights, index));
            planes.set(index, between(low, high, fraction));
        }
    }
}

/// The cell that holds `value` along an input of `len` nodes, and how far into it the value is.
#[inline(always)]
fn locate(value: f32, len: f32) -> (u32, f32) {
    let position = clip(value) * (len - 1.0);
    let cell = u16::from_f32((position - 0.5).min(len - 2.0));
    (cell.into(), position - f32::from(cell))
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

/// The color of pixel `index` within its tetrahedron.
#[inline(always)]
fn within(nodes: &[[f32; 4]], corners: &[[u32; RUN]; 4], weights: &[[f32; RUN]; 4], index: usize) -> [f32; 4] {
    let mut sum = [0.0; 4];
    for corner in 0..4 {
        add_share(&mut sum, &nodes[corners[corner][index] as usize], weights[corner][index]);
    }
    sum
}

#[inline(always)]
fn between(low: [f32; 4], high: [f32; 4], fraction: f32) -> [f32; 4] {
    let mut sum = [0.0; 4];
    add_share(&mut sum, &low, 1.0 - fraction);
    add_share(&mut sum, &high, fraction);
    sum
}

#[inline(always)]
fn add_share(sum: &mut [f32; 4], color: &[f32; 4], share: f32) {
    for channel in 0..4 {
        sum[channel] += color[channel] * share;
    }
}
