//! From a profile's tags to the stages between its device colors and XYZ.

use moxcms::{
    DataColorSpace, LutDataType, LutMultidimensionalType, LutStore, LutType, LutWarehouse, Matrix3d, ProfileClass,
    ToneReprCurve, Xyzd,
};

use super::curve::Curve;
use super::grid::Grid;
use super::stage::{D50, Stage};
use super::{Intent, Profile, unusable};
use crate::color::math::Matrix;
use crate::{ColorModel, Result, Sample};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    ToXyz,
    FromXyz,
}

impl Profile {
    /// The stages for `intent`: from its table, or else the perceptual one, or else from curves and primaries.
    pub(super) fn stages(&self, direction: Direction, intent: Intent) -> Result<Vec<Stage>> {
        if !matches!(self.tags().pcs, DataColorSpace::Xyz | DataColorSpace::Lab) {
            return Err(unusable("it links two devices instead of describing one"));
        }
        let table = self.table(direction, intent).or(self.table(direction, Intent::Perceptual));
        match (table, self.model(), direction) {
            (Some(table), ..) => self.table_stages(table, direction),
            (None, ColorModel::Rgb, _) => self.primary_stages(direction),
            (None, ColorModel::Gray, Direction::ToXyz) => self.gray_stages(),
            (None, _, Direction::ToXyz) => Err(unusable("it has no table from its own colors")),
            (None, ..) => Err(unusable("it only describes existing files, and has no table to its own colors")),
        }
    }

    pub(super) fn table(&self, direction: Direction, intent: Intent) -> Option<&LutWarehouse> {
        let tags = &self.tags();
        let (to_xyz, from_xyz) = match intent {
            Intent::Perceptual => (&tags.lut_a_to_b_perceptual, &tags.lut_b_to_a_perceptual),
            Intent::Saturation => (&tags.lut_a_to_b_saturation, &tags.lut_b_to_a_saturation),
            Intent::Relative | Intent::Absolute => (&tags.lut_a_to_b_colorimetric, &tags.lut_b_to_a_colorimetric),
        };
        if direction == Direction::ToXyz { to_xyz } else { from_xyz }.as_ref()
    }

    /// Whether the profile can be used without tables.
    pub(super) fn has_curves(&self) -> bool {
        self.tags().gray_trc.is_some() || self.tags().red_trc.is_some()
    }

    /// The color of the bare medium. Version 2 display profiles give theirs unadapted, which is of no use.
    pub(super) fn media_white(&self) -> [f32; 3] {
        let is_adapted = self.is_version_4() || self.tags().profile_class != ProfileClass::DisplayDevice;
        let white = self.tags().media_white_point.map(xyz);
        white.filter(|white| is_adapted && white.iter().all(|&value| value > 0.0)).unwrap_or(D50)
    }

    fn is_lab(&self) -> bool {
        self.tags().pcs == DataColorSpace::Lab
    }

    fn gray_stages(&self) -> Result<Vec<Stage>> {
        let mut stages = vec![Stage::Curves(vec![required(&self.tags().gray_trc)?]), Stage::Spread];
        if self.is_lab() {
            stages.extend([Stage::linear(Matrix::diagonal([100.0, 0.0, 0.0])), Stage::LabToXyz]);
        } else {
            stages.push(Stage::linear(Matrix::diagonal(D50)));
        }
        Ok(stages)
    }

    fn primary_stages(&self, direction: Direction) -> Result<Vec<Stage>> {
        let tags = &self.tags();
        let curves = [required(&tags.red_trc)?, required(&tags.green_trc)?, required(&tags.blue_trc)?];
        let columns = [tags.red_colorant, tags.green_colorant, tags.blue_colorant].map(xyz);
        let primaries = Matrix([0, 1, 2].map(|row| columns.map(|column| column[row])));
        let inverse = primaries.inverse();
        if !inverse.0.as_flattened().iter().all(|entry| entry.is_finite()) {
            return Err(unusable("its primaries are missing or span no color space"));
        }
        Ok(match direction {
            Direction::ToXyz => vec![Stage::Curves(curves.into()), Stage::linear(primaries)],
            Direction::FromXyz => {
                vec![Stage::linear(inverse), Stage::Curves(curves.map(Curve::inverse).into())]
            }
        })
    }

    fn table_stages(&self, table: &LutWarehouse, direction: Direction) -> Result<Vec<Stage>> {
        let (inputs, outputs) = match direction {
            Direction::ToXyz => (self.model().channels(), 3),
            Direction::FromXyz => (3, self.model().channels()),
        };
        let is_indexed_by_lab = self.is_lab() && direction == Direction::FromXyz;
        let reader = TableReader { inputs, outputs, is_indexed_by_lab };
        let (mut stages, is_legacy) = match table {
            LutWarehouse::Lut(table) => (reader.classic(table)?, table.lut_type == LutType::Lut16),
            LutWarehouse::Multidimensional(table) => (reader.modular(table, direction)?, false),
        };
        // Tables hold the connection space on the scale 0 to 1. The 16-bit ones of version 2 end Lab at 0xff00.
        let (decode, offset) = if self.is_lab() {
            let stretch = if is_legacy { 65535.0 / 65280.0 } else { 1.0 };
            (Matrix::diagonal([100.0, 255.0, 255.0].map(|span| span * stretch)), [0.0, -128.0, -128.0])
        } else {
            (Matrix::diagonal([65535.0 / 32768.0; 3]), [0.0; 3])
        };
        if direction == Direction::ToXyz {
            stages.push(Stage::Affine(decode, offset));
            stages.extend(self.is_lab().then_some(Stage::LabToXyz));
        } else {
            let encode = Stage::Affine(decode.inverse(), decode.inverse().apply(offset).map(|value| -value));
            stages.splice(..0, self.is_lab().then_some(Stage::XyzToLab).into_iter().chain([encode]));
        }
        Ok(stages)
    }
}

/// Reads a table, which must have these numbers of channels.
struct TableReader {
    inputs: usize,
    outputs: usize,
    is_indexed_by_lab: bool,
}

impl TableReader {
    /// `lut8Type` and `lut16Type`.
    fn classic(&self, table: &LutDataType) -> Result<Vec<Stage>> {
        self.check_channels(table.num_input_channels, table.num_output_channels)?;
        let curves = |store, len: u16| {
            let entries = units(store);
            let tables = entries.chunks_exact(usize::from(len).max(2));
            Stage::Curves(tables.map(|table| Curve::Table(table.to_vec())).collect())
        };
        let mut stages = Vec::from_iter((self.inputs == 3).then(|| Stage::linear(matrix(table.matrix))));
        stages.extend([
            curves(&table.input_table, table.num_input_table_entries),
            self.grid(&[table.num_clut_grid_points; 4], &table.clut_table)?,
            curves(&table.output_table, table.num_output_table_entries),
        ]);
        Ok(stages)
    }

    /// `lutAToBType`, and `lutBToAType`, which has the same elements in reverse.
    fn modular(&self, table: &LutMultidimensionalType, direction: Direction) -> Result<Vec<Stage>> {
        self.check_channels(table.num_input_channels, table.num_output_channels)?;
        let curves =
            |curves: &[ToneReprCurve]| curves.iter().map(Curve::read).collect::<Result<_>>().map(Stage::Curves);
        let mut stages = vec![curves(&table.a_curves)?];
        match &table.clut {
            Some(nodes) => stages.push(self.grid(&table.grid_points, nodes)?),
            None if self.inputs == self.outputs => {}
            None => return Err(unusable("one of its tables has no grid")),
        }
        stages.extend([
            curves(&table.m_curves)?,
            Stage::Affine(matrix(table.matrix), table.bias.v.map(|value| value as f32)),
            curves(&table.b_curves)?,
        ]);
        if direction == Direction::FromXyz {
            stages.reverse();
        }
        Ok(stages)
    }

    fn check_channels(&self, inputs: u8, outputs: u8) -> Result<()> {
        let fits = (usize::from(inputs), usize::from(outputs)) == (self.inputs, self.outputs);
        fits.then_some(()).ok_or_else(|| unusable("one of its tables is for another color model"))
    }

    fn grid(&self, shape: &[u8], nodes: &LutStore) -> Result<Stage> {
        let padded = |node: &[f32]| std::array::from_fn(|channel| node.get(channel).copied().unwrap_or(0.0));
        let nodes = units(nodes).chunks_exact(self.outputs).map(padded).collect();
        let shape = shape[..self.inputs].iter().map(|&len| len.into()).collect();
        Grid::new(shape, nodes, self.is_indexed_by_lab).map(Stage::Grid)
    }
}

fn required(curve: &Option<ToneReprCurve>) -> Result<Curve> {
    Curve::read(curve.as_ref().ok_or_else(|| unusable("it has neither tables nor tone curves"))?)
}

fn units(store: &LutStore) -> Vec<f32> {
    match store {
        LutStore::Store8(entries) => entries.iter().map(|entry| entry.to_unit()).collect(),
        LutStore::Store16(entries) => entries.iter().map(|entry| entry.to_unit()).collect(),
    }
}

fn matrix(matrix: Matrix3d) -> Matrix {
    Matrix(matrix.v.map(|row| row.map(|entry| entry as f32)))
}

fn xyz(color: Xyzd) -> [f32; 3] {
    [color.x, color.y, color.z].map(|value| value as f32)
}
