//! Pale print with darker writing across it, such as a watermark or a stamp.
//!
//! Taking the writing away leaves patches of shade. Unlike a shadow or a stain, a patch of print is even and sharp.
//! Unlike a tinted cell or a highlighter's stroke, it pays no heed to the writing, so letters cross its edge.

use crate::Result;
use crate::engine::paper::{Plane, Survey};
use crate::engine::rank::Extreme;
use crate::engine::regions::{Bounds, Member};

// Each of these is a darkness, in 255ths of the paper.
/// The palest print that is kept: 25% contrast, less what a scanner loses.
const PALEST: f64 = 50.0;
/// A patch ends at about half of that.
const PATCH_EDGE: u8 = 28;
/// Writing is this dark, and stands out from what is under it by [`STANDING_OUT`].
const WRITING: u8 = 96;
const STANDING_OUT: u8 = 50;
/// Nothing could be read on anything darker.
const SOLID: u8 = 175;

/// What a pixel is to the writing.
const CLEAR: u8 = 0;
/// It stays white, which keeps the writing legible.
const HALO: u8 = 1;
const LETTER_WITHIN: u8 = 2;
const LETTER_ACROSS: u8 = 3;

/// A connected piece of the writing.
#[derive(Clone, Default)]
struct Letter {
    area: f32,
    on_shade: f32,
    bounds: Bounds,
}

impl Letter {
    fn role(&self, stroke_width: usize) -> u8 {
        // The rules of a table do cross its tinted columns.
        let is_rule = self.bounds.columns.len().max(self.bounds.rows.len()) > 30 * stroke_width;
        if is_rule {
            HALO
        } else if self.on_shade < 0.88 * self.area {
            LETTER_ACROSS
        } else {
            LETTER_WITHIN
        }
    }
}

#[derive(Clone, Default)]
struct Patch {
    /// Its pixels, by what they are to the writing.
    roles: [f64; 4],
    rim: f64,
    /// The runs of its pixels along the rows and along the columns.
    row_runs: f64,
    column_runs: f64,
    /// Sums over the clear pixels, of the deepest shade around each and of its square.
    depth: f64,
    squared_depth: f64,
    /// The clear part of the rim, and the sum of the steps there.
    clear_rim: f64,
    step: f64,
}

impl Patch {
    fn is_print(&self, survey: Survey) -> bool {
        let ([clear, _, within, across], area) = (self.roles, self.roles.iter().sum::<f64>());
        let (stroke_width, depth) = (survey.stroke_width() as f64, self.depth / clear);
        let is_even = self.squared_depth / clear - depth * depth < (0.15 * depth).powi(2);
        let is_sharp = self.step > 0.8 * depth * self.clear_rim;
        let is_no_tint = if clear == area {
            area > survey.widest_stroke().pow(2) as f64 / 2.0
        } else {
            let is_too_narrow_for_text = area < 2.0 * stroke_width * self.rim;
            let follows_a_line = self.column_runs > 2.5 * self.row_runs;
            (is_too_narrow_for_text || across > 0.05 * (across + within)) && !follows_a_line
        };
        // A blurred mark is a thin ring of shade around a core that passes for writing.
        let least_clear = if across == 0.0 && within > 0.0 { 0.6 } else { 0.1 };
        clear > stroke_width.powi(2).max(least_clear * area) && depth > PALEST && is_even && is_sharp && is_no_tint
    }
}

pub(super) fn draw(soft: &Plane, survey: Survey, bytes: &mut [u8]) -> Result<()> {
    let (size, stroke_width) = (soft.size(), survey.stroke_width());
    let (shade, writing, mut roles) = layers_of(soft, survey)?;
    let shaded = shade.regions(|shade| shade > PATCH_EDGE)?;

    let letters = writing.regions(|is_writing| is_writing != 0)?;
    let totals = letters.measure(|letter: &mut Letter, Member { x, y, .. }| {
        letter.area += 1.0;
        letter.on_shade += f32::from(shade.at(x, y) > PATCH_EDGE);
        letter.bounds.include(x, y);
    })?;
    for role in [LETTER_WITHIN, LETTER_ACROSS] {
        for (y, columns) in letters.runs(|letter| totals[letter].role(stroke_width) == role) {
            roles.row_mut(y)[columns].fill(role);
        }
    }

    let window = 2 * survey.detail() + 1;
    let (least, most) = (shade.copy()?.extreme(Extreme::Min, window)?, shade.copy()?.extreme(Extreme::Max, window)?);
    let patches = shaded.measure(|patch: &mut Patch, Member { x, y, is_rim }| {
        let role = roles.at(x, y);
        patch.roles[usize::from(role)] += 1.0;
        if is_rim {
            patch.rim += 1.0;
            patch.row_runs += f64::from(x == 0 || shade.at(x - 1, y) <= PATCH_EDGE);
            patch.column_runs += f64::from(y == 0 || shade.at(x, y - 1) <= PATCH_EDGE);
        }
        if role == CLEAR {
            let depth = f64::from(most.at(x, y));
            patch.depth += depth;
            patch.squared_depth += depth * depth;
            if is_rim {
                patch.clear_rim += 1.0;
                patch.step += depth - f64::from(least.at(x, y));
            }
        }
    })?;
    for (y, columns) in shaded.runs(|patch| patches[patch].is_print(survey)) {
        let row = &mut bytes[y * size.width().div_ceil(8)..];
        // Half of its own depth gives a patch its true outline.
        let is_ink = |&x: &usize| roles.at(x, y) == CLEAR && shade.at(x, y) > most.at(x, y) / 2;
        columns.filter(is_ink).for_each(|x| row[x / 8] &= !(0x80 >> (x % 8)));
    }
    Ok(())
}

/// The darkness of the page without its writing; 1 for the writing; and [`HALO`] for all that is near it.
fn layers_of<'a>(soft: &Plane<'a>, survey: Survey) -> Result<(Plane<'a>, Plane<'a>, Plane<'a>)> {
    let (size, job) = (soft.size(), soft.job);
    let unwritten = soft.copy()?.closed(2 * survey.stroke_width() + 1)?;
    let paper = unwritten.copy()?.closed(size.area().isqrt() / 8)?;
    let darkness = survey.darkness(soft.copy()?, &paper)?;
    let writing = survey.darkness(soft.copy()?, &unwritten)?.combine(&darkness, |excess, darkness| {
        u8::from((excess > STANDING_OUT) & (darkness > WRITING) | (darkness > SOLID))
    })?;
    let halo = writing.copy()?.extreme(Extreme::Max, survey.detail() + 2)?;
    // Only near the writing, since the closing takes narrow pale strokes away too.
    let (beneath, near, elsewhere) = (&survey.darkness(unwritten, &paper)?, &halo, &darkness);
    let shade = Plane::from_rows(
        size,
        job,
        #[inline(always)]
        move |y, shades| {
            let choices = beneath.row(y).iter().zip(elsewhere.row(y));
            for ((shade, &role), (&beneath, &elsewhere)) in shades.iter_mut().zip(near.row(y)).zip(choices) {
                *shade = if role == HALO { beneath } else { elsewhere };
            }
        },
    )?;
    Ok((shade, writing, halo))
}
