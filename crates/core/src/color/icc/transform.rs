//! Two profiles joined into one chain of stages, and that chain applied to pictures.

use std::sync::{Arc, OnceLock};

use super::curve::Curve;
use super::grid::Grid;
use super::shaper::Shaper;
use super::stage::{self, D50, Stage};
use super::tags::Direction;
use super::{Intent, Profile, Rendering, black_point};
use crate::color::cie;
use crate::color::lookup;
use crate::color::math::Matrix;
use crate::color::planes::{self, Planes};
use crate::job::Cache;
use crate::{AnyRaster, Color, ColorModel, Indexed, Job, Layout, Result, Sample, White};

/// The bytes of the profiles that a transform was built from, and its rendering.
type Key = ([Option<Arc<[u8]>>; 2], Rendering);

pub(in crate::color) struct Transform {
    stages: Vec<Stage>,
    /// The model of the result.
    model: ColorModel,
    shaper: Option<Shaper>,
    is_idle: OnceLock<bool>,
}

impl Transform {
    /// The transform between two profiles, where `None` is sRGB. From gray to sRGB the result is gray.
    pub fn between(source: Option<&Profile>, destination: Option<&Profile>, rendering: Rendering) -> Result<Arc<Self>> {
        static RECENT: Cache<Key, Transform> = Cache::new(32 << 20);
        let profiles = [source, destination].map(|profile| profile.map(Profile::shared_bytes));
        let bytes = profiles.iter().flatten().map(|bytes| bytes.len()).sum();
        RECENT.get_or_make((profiles, rendering), || Ok((Self::build(source, destination, rendering)?, bytes)))
    }

    fn build(source: Option<&Profile>, destination: Option<&Profile>, rendering: Rendering) -> Result<Self> {
        let from = source.map_or(ColorModel::Rgb, Profile::model);
        let model = match destination {
            Some(profile) => profile.model(),
            None if from == ColorModel::Gray => from,
            None => ColorModel::Rgb,
        };
        let mut stages = stage::merged(chain(source, destination, rendering)?);
        // One lookup in a table of the whole chain replaces the several that profiles with tables need.
        if from != ColorModel::Gray && stages.iter().any(|stage| matches!(stage, Stage::Grid(_))) {
            let mut grid = Grid::sample(from.channels(), |planes| stage::run(&stages, planes));
            if rendering.intent != Intent::Absolute {
                grid.pin_white(model == ColorModel::Cmyk);
            }
            stages = vec![Stage::Grid(grid)];
        }
        let shaper = (from == ColorModel::Rgb && destination.is_none()).then(|| Shaper::new(&stages));
        Ok(Self { stages, model, shaper: shaper.flatten(), is_idle: OnceLock::new() })
    }

    /// Whether a transform from gray or RGB moves no 8-bit color by more than a level.
    pub fn is_idle(&self) -> bool {
        *self.is_idle.get_or_init(|| {
            let cube = (0..216u8).map(|index| [index / 36, index / 6 % 6, index % 6, 0].map(|step| step * 51));
            let probes: Vec<[u8; 4]> = (0..=u8::MAX).map(|level| [level; 4]).chain(cube).collect();
            let results = stage::evaluate(&self.stages, probes.iter().map(|probe| probe.map(Sample::to_unit)));
            probes.iter().zip(results).all(|(before, after)| {
                (0..self.model.channels()).all(|channel| before[channel].abs_diff(u8::from_unit(after[channel])) <= 1)
            })
        })
    }

    pub fn apply(&self, planes: &mut Planes) {
        stage::run(&self.stages, planes);
    }

    pub fn raster(&self, mut raster: AnyRaster, job: &Job) -> Result<AnyRaster> {
        match (&mut raster, &self.shaper) {
            (AnyRaster::U8(bytes), Some(shaper)) => shaper.apply(bytes, job)?,
            (AnyRaster::U8(_), None) if self.model == ColorModel::Gray => {
                let table = stage::evaluate(&self.stages, (0..=u8::MAX).map(|level| [level.to_unit(); 4]));
                lookup::map_samples(&mut raster, job, &|_, level| table[level as usize][0] * 255.0)?;
            }
            (AnyRaster::U8(bytes), None)
                if let [Stage::Grid(grid)] = &self.stages[..]
                    && (bytes.layout(), self.model) == (Layout::RGB, ColorModel::Cmyk) =>
            {
                let inks = bytes.map_bands(Layout::CMYK, job, |rgb, inks| grid.separate(rgb, inks, job))?;
                return job.recycle(raster.into()).map(|()| inks.into());
            }
            _ => {
                let layout = Layout::new(self.model, raster.layout().alpha);
                return planes::convert(raster, layout, job, &|planes| self.apply(planes));
            }
        }
        Ok(raster)
    }

    pub fn palette(&self, indexed: Indexed) -> Indexed {
        let colors = indexed.palette().colors().iter().map(|color| color.rgba().map(Sample::to_unit));
        let mut converted = stage::evaluate(&self.stages, colors).into_iter();
        indexed.recolor(|old| {
            converted.next().map_or(old, |new| Color { alpha: old.alpha, ..Color::new(new.map(u8::from_unit)) })
        })
    }
}

fn chain(source: Option<&Profile>, destination: Option<&Profile>, rendering: Rendering) -> Result<Vec<Stage>> {
    const SRGB: Matrix = cie::srgb_to_xyz(White::D50);
    let mut stages = match source {
        Some(profile) => profile.stages(Direction::ToXyz, rendering.intent)?,
        None => vec![Stage::Curves(vec![Curve::SRGB; 3]), Stage::linear(SRGB)],
    };
    stages.extend(connection(source, destination, rendering));
    stages.extend(match destination {
        Some(profile) => profile.stages(Direction::FromXyz, rendering.intent)?,
        None => vec![Stage::linear(SRGB.inverse()), Stage::Curves(vec![Curve::SRGB.inverse(); 3])],
    });
    Ok(stages)
}

/// What happens to XYZ between the two profiles.
fn connection(source: Option<&Profile>, destination: Option<&Profile>, rendering: Rendering) -> Option<Stage> {
    let Rendering { intent, compensates_black } = rendering;
    if intent == Intent::Absolute {
        let [from, to] = [source, destination].map(|profile| profile.map_or(D50, Profile::media_white));
        return Some(Stage::linear(Matrix::diagonal([0, 1, 2].map(|axis| from[axis] / to[axis]))));
    }
    // The perceptual and saturation tables of version 4 expect a black that only compensation gives them.
    let is_implied = intent != Intent::Relative && destination.is_none_or(Profile::is_version_4);
    (compensates_black || is_implied).then(|| black_point::compensation(source, destination, intent))
}
