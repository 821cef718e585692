//! `/halftone/knockout`: a picture as solid dots of color, with the garment showing between them.

use std::ops::Range;

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::device::Device;
use super::ink_list::opaque_paper;
use super::inks;
use super::ruling::Ruling;
use super::screen::Screen;
use crate::engine::tones::Tones;
use crate::operation::{Outflow, Streaming};
use crate::page::{HeldRows, Page};
use crate::{Color, ColorModel, Depth, Error, Image, Job, Layout, Raster, Result, Sample, Size};

/// Removes the garment's color for a direct-to-film transfer, and screens what is partly covered into solid dots.
///
/// Every pixel is opaque or clear, and on the garment they average to the picture. Reports the `lpi` and `angle` achieved.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Knockout {
    /// The garment's color.
    #[default(Color::BLACK)]
    paper: Color,
    #[serde(flatten)]
    ruling: Ruling,
    /// The direction of the rows of dots, in degrees counterclockwise.
    #[default = 45.0]
    #[schema(minimum = -360, maximum = 360)]
    angle: f64,
    #[serde(flatten)]
    device: Device,
}

impl Streaming for Knockout {
    fn check(&self, _: &Job) -> Result<()> {
        if let Some(name) = self.device.negative.then_some("negative").or(self.device.marks.then_some("marks")) {
            return Err(Error::parameter(name, format!("`{name}` is for plates; a transfer would print it.")));
        }
        opaque_paper(self.paper).and_then(|()| self.device.check()).and_then(|()| self.ruling.check(&self.device))
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let (plate, metadata) = (self.device.plate(&page, job)?, page.header().metadata.clone());
        let (size, paper, curve) = (plate.size, self.paper.rgb(), self.device.curve());
        job.admit(size)?;
        let dots = self.ruling.reported_dots(self.angle, &self.device, plate, job)?;
        let mut pass = Screen::Clustered(dots).start(size, job)?;
        let mut page = plate.redrawn(page, size, job);
        let is_line_art = page.size() != size && inks::is_line_art(&mut page)?;
        let mut page = inks::resized(on_paper(page, paper, job)?, size, is_line_art, job)?;

        let transfer = Page::new(size, pass.band_rows(page.band_rows(), job), job, move |rows| {
            let held = page.rows(rows.start.saturating_sub(pass.margin)..size.height().min(rows.end + pass.margin))?;
            let dots =
                Image::from((pass.screen)(&Garment { held, size, paper, curve: curve.as_deref() }, rows.clone())?);
            let mut band = Raster::<u8>::blank(dots.size(), Layout::new(ColorModel::Rgb, true), job)?;
            job.for_each_row(band.samples_mut(), 4 * size.width(), |y, row| {
                let (bits, colors) = (dots.byte_rows().row(y), held.row(rows.start + y).as_chunks().0);
                for (x, (pixel, &color)) in row.as_chunks_mut().0.iter_mut().zip(colors).enumerate() {
                    if bits[x / 8] & 0x80 >> (x % 8) == 0 {
                        *pixel = ink_for(color, paper);
                    }
                }
            })?;
            if rows.end == size.height() {
                page.finish()?;
            }
            self.device.orient(plate.image(band.into(), &metadata), job)
        })?;
        Ok(transfer.into())
    }
}

/// The page as 8-bit sRGB, with the paper showing where it is transparent.
pub(super) fn on_paper<'a>(page: Page<'a>, paper: [u8; 3], job: &'a Job) -> Result<Page<'a>> {
    let on_paper = job.uncharged().with_background(Color::opaque(paper));
    page.map(move |band, _| {
        let band = band.into_rgb(job)?;
        job.reserve(band.byte_len())?;
        band.flatten(&on_paper)?.into_depth(Depth::U8, job)
    })
}

/// The least share of the garment that must be covered to give `color`.
fn cover(color: [u8; 3], paper: [u8; 3]) -> f32 {
    let share = |axis: usize| {
        let room = if color[axis] > paper[axis] { !paper[axis] } else { paper[axis] };
        f32::from(color[axis].abs_diff(paper[axis])) / f32::from(room.max(1))
    };
    share(0).max(share(1)).max(share(2))
}

/// The opaque color that gives `color` when it covers that share.
fn ink_for(color: [u8; 3], paper: [u8; 3]) -> [u8; 4] {
    let cover = cover(color, paper).max(f32::EPSILON);
    let level =
        |axis: usize| u8::from_f32(f32::from(paper[axis]) + (f32::from(color[axis]) - f32::from(paper[axis])) / cover);
    [level(0), level(1), level(2), u8::MAX]
}

/// The share of the garment that stays bare.
struct Garment<'a> {
    held: HeldRows<'a>,
    size: Size,
    paper: [u8; 3],
    curve: Option<&'a [u16]>,
}

impl Tones<1> for Garment<'_> {
    fn size(&self) -> Size {
        self.size
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        for (tone, &color) in plane.iter_mut().zip(rows.flat_map(|y| self.held.row(y).as_chunks().0)) {
            let bare = u16::from_unit(1.0 - cover(color, self.paper));
            *tone = self.curve.map_or(bare, |curve| curve[usize::from(bare)]);
        }
    }
}
