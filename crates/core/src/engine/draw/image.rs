//! Sampled images: brought to about the size at which they are drawn, so that each pixel needs only one sample.

use std::collections::HashMap;
use std::sync::Arc;

use tiny_skia_path::{PathBuilder, Rect, Transform};

use super::scene::{Bounds, Builder, Fill, Node};
use super::source::{Picker, Slope, Source};
use super::tints::{OverprintScope, Plane};
use crate::drawing::{Compositing, Picture};
use crate::engine::resample::{self, Filter, Scaling};
use crate::{Layout, Raster, Result, Size};

/// Past this enlargement, viewers show an image's pixels as squares.
const SMOOTHED_BELOW: f32 = 1.99;
/// An image that asks to be smoothed is enlarged to at most this many pixels.
const MOST_SMOOTHED_PIXELS: f32 = 4e6;

#[derive(Clone)]
struct Scaled {
    planes: Arc<[Plane]>,
    stencil: Option<Box<Plane>>,
    size: Size,
    scope: OverprintScope,
}

/// An image's samples and stencil, the size that was wanted, and the target.
type Key = (*const Vec<u8>, Option<*const Vec<u8>>, [usize; 2], usize);

/// The images so far.
#[derive(Default)]
pub(super) struct Images(HashMap<Key, Scaled>);

impl Builder<'_> {
    pub(super) fn image(
        &mut self,
        picture: &Picture,
        compositing: Compositing,
        transform: Transform,
        bounds: Bounds,
    ) -> Result<Option<Node>> {
        let transform = transform.pre_concat(picture.transform);
        // Without antialiasing, only an image that is thin or at its own size gains from being moved.
        let keeps_place = |(drawn, own): (f32, f64)| drawn >= 2.0 && (f64::from(drawn) - own).abs() >= 1.0;
        let stays = self.view.is_crisp && sides(transform).into_iter().zip(picture.size.sides()).all(keeps_place);
        let transform = if stays { transform } else { on_pixel_grid(transform) };
        let square = Rect::from_xywh(0.0, 0.0, 1.0, 1.0).map(PathBuilder::from_rect);
        let bounds =
            self.narrowed(bounds, square.and_then(|square| square.transform(transform)).map(|it| (it, false)))?;
        let Some(place) = Slope::inverse(transform).filter(|_| !bounds.area.is_empty()) else { return Ok(None) };

        let wanted = self.wanted_size(picture, transform);
        let stencil = picture.stencil.as_ref().map(Arc::as_ptr);
        let key = (Arc::as_ptr(&picture.colors.samples), stencil, wanted, self.converter.target_key());
        if !self.images.0.contains_key(&key) {
            let scaled = self.scaled(picture, Size::new(wanted[0], wanted[1])?)?;
            self.images.0.insert(key, scaled);
        }
        let Scaled { planes, stencil, size, scope } = self.images.0[&key].clone();
        let (painted, compositing) = match picture.stencil.is_some() && picture.colors.count() == 1 {
            true => scope.of_solid(&planes.iter().map(|plane| plane.at(0)).collect::<Vec<_>>(), compositing),
            false => scope.of(compositing),
        };
        let source = Source::Picked { planes, stencil, picker: Picker::Grid { place, size, repeats: false }.into() };
        self.fill(Fill { outline: None, region: bounds.region, source, painted }, compositing, bounds)
    }

    fn wanted_size(&self, picture: &Picture, transform: Transform) -> [usize; 2] {
        let (own, drawn) = (picture.size.sides().map(|side| side as f32), sides(transform));
        let most = match picture.interpolates {
            true => (MOST_SMOOTHED_PIXELS / (own[0] * own[1])).sqrt().max(1.0),
            false => 1.0,
        };
        let is_smoothed = !self.view.is_crisp && (0..2).all(|axis| drawn[axis] < SMOOTHED_BELOW * own[axis]);
        let side = |axis: usize| if is_smoothed { drawn[axis] } else { drawn[axis].min(own[axis] * most) };
        [0, 1].map(|axis| (side(axis).round() as usize).max(1))
    }

    fn scaled(&mut self, picture: &Picture, wanted: Size) -> Result<Scaled> {
        let (own, job) = (picture.size, self.job);
        let (mut planes, scope) = match picture.colors.count() {
            1 => {
                let (samples, scope) = self.converter.solid(&picture.colors, true)?;
                (samples.iter().map(|&sample| Plane::even(sample)).collect(), scope)
            }
            _ => self.converter.planes(&picture.colors)?,
        };
        let mut stencil = picture.stencil.clone().map(|stencil| Box::new(Plane::of(stencil)));
        let mut varied: Vec<_> = planes.iter_mut().chain(stencil.as_deref_mut()).filter(|it| !it.is_even()).collect();
        let has_tones = |plane: &&mut Plane| (0..own.area()).any(|index| (1..u8::MAX).contains(&plane.at(index)));
        // Line art stays so, since any tone along its edges would become a fringe of dots.
        let size = if wanted == own || self.view.is_crisp && !varied.iter().any(has_tones) { own } else { wanted };
        for plane in varied.iter_mut().filter(|_| size != own) {
            let samples = job.scoped(|| {
                let mut gray = Raster::<u8>::blank(own, Layout::GRAY, job)?;
                job.for_each_row(gray.samples_mut(), own.width(), |y, row| {
                    row.iter_mut().zip(y * own.width()..).for_each(|(sample, index)| *sample = plane.at(index));
                })?;
                let filter = if size.area() < own.area() { Filter::Box } else { Filter::Bilinear };
                let scaled = resample::scaled(gray.into(), Scaling::whole(own, size, filter), job)?;
                scaled.into_raster(job)?.0.into_depth::<u8>(job)
            })?;
            self.charge(size.area())?;
            **plane = Plane::of(samples.into_samples().into());
        }
        Ok(Scaled { planes: planes.into(), stencil, size, scope })
    }
}

/// The lengths that the sides of the unit square get.
pub(super) fn sides(transform: Transform) -> [f32; 2] {
    [transform.sx.hypot(transform.ky), transform.kx.hypot(transform.sy)]
}

/// Moves the edges of an upright image to the nearest edges of pixels, at least one apart.
fn on_pixel_grid(transform: Transform) -> Transform {
    let snap = |start: f32, len: f32| match [start, start + len].map(|edge| (edge - 0.5).ceil()) {
        [first, last] if first == last => ((start + len / 2.0).floor() + f32::from(len < 0.0), len.signum()),
        [first, last] => (first, last - first),
    };
    let Transform { sx, ky, kx, sy, tx, ty } = transform;
    let is_negligible = |first: f32, second: f32| first.abs().max(second.abs()) < 0.01;
    if is_negligible(kx, ky) {
        let ((tx, sx), (ty, sy)) = (snap(tx, sx), snap(ty, sy));
        Transform::from_row(sx, 0.0, 0.0, sy, tx, ty)
    } else if is_negligible(sx, sy) {
        let ((tx, kx), (ty, ky)) = (snap(tx, kx), snap(ty, ky));
        Transform::from_row(0.0, ky, kx, 0.0, tx, ty)
    } else {
        transform
    }
}
