//! The histograms drawn as bar charts with axes, one below the other.

use std::ops::Range;

use super::{Channel, Histograms};
use crate::operation::Draw;
use crate::ops::common::font;
use crate::{Color, Image, Indexed, Job, Palette, Result, Size};

pub(super) const BAR_WIDTH: usize = 3;
pub(super) const PLOT_HEIGHT: usize = 200;
/// The margins around each plot.
pub(super) const LEFT: usize = 90;
const RIGHT: usize = 30;
const TOP: usize = 44;
const BOTTOM: usize = 36;
const PANEL_HEIGHT: usize = TOP + PLOT_HEIGHT + BOTTOM;
const PLOT_END: usize = LEFT + 256 * BAR_WIDTH;
const WIDTH: usize = PLOT_END + RIGHT;
const TICK: usize = 6;
/// The side of one dot of a letter.
const DOT: usize = 2;

/// Palette indices. The channels' own colors follow.
const INK: u8 = 1;
const GRID: u8 = 2;
const FIXED_COLORS: [Color; 3] = [Color::WHITE, Color::opaque([32; 3]), Color::opaque([225; 3])];
pub(super) const NEUTRAL: Color = Color::opaque([105, 112, 122]);

impl Draw for Histograms {
    fn draw(&self, job: &Job) -> Result<Image> {
        let size = Size::new(WIDTH, PANEL_HEIGHT * self.channels.len())?;
        job.admit(size)?;
        let (mut indices, mut colors) = (job.buffer(size.area())?, FIXED_COLORS.to_vec());
        for (channel, panel) in self.channels.iter().zip(indices.chunks_exact_mut(WIDTH * PANEL_HEIGHT)) {
            Panel(panel).plot(channel, colors.len() as u8);
            colors.push(color_of(channel.name));
        }
        Ok(Indexed::new(size, Palette::new(colors)?, indices)?.into())
    }
}

fn color_of(channel: &str) -> Color {
    Color::opaque(match channel {
        "red" => [214, 58, 48],
        "green" => [46, 158, 72],
        "blue" => [48, 98, 214],
        "cyan" => [0, 164, 220],
        "magenta" => [220, 30, 140],
        "yellow" => [232, 190, 0],
        _ => return NEUTRAL,
    })
}

struct Panel<'a>(&'a mut [u8]);

impl Panel<'_> {
    fn plot(&mut self, channel: &Channel, color: u8) {
        let base = TOP + PLOT_HEIGHT;
        let largest = channel.counts.iter().copied().max().unwrap_or_default();
        let step = round_step(largest);
        let top = largest.div_ceil(step).max(1) * step;
        let y_of = |count: u64| base - (count * PLOT_HEIGHT as u64).div_ceil(top) as usize;
        for count in (0..=top).step_by(step as usize) {
            let (y, label) = (y_of(count), abbreviated(count));
            self.fill(LEFT..PLOT_END, y..y + 1, GRID);
            self.fill(LEFT - TICK..LEFT, y..y + 1, INK);
            self.write(&label, (LEFT - 2 * TICK).saturating_sub(text_width(&label)), y - font::HEIGHT * DOT / 2);
        }
        for (level, &count) in channel.counts.iter().enumerate() {
            self.fill(LEFT + level * BAR_WIDTH..LEFT + (level + 1) * BAR_WIDTH, y_of(count)..base, color);
        }
        for level in (0..255).step_by(32).chain([255]) {
            let (x, label) = (LEFT + level * BAR_WIDTH + BAR_WIDTH / 2, level.to_string());
            self.fill(x..x + 1, base..base + TICK, INK);
            self.write(&label, x - text_width(&label) / 2, base + 2 * TICK);
        }
        self.fill(LEFT - 1..LEFT, TOP..base, INK);
        self.fill(LEFT..PLOT_END, base..base + 1, INK);
        let figures = format!("mean {:.1}   deviation {:.1}", channel.mean, channel.variance.sqrt());
        self.write(channel.name, LEFT, TOP / 3);
        self.write(&figures, PLOT_END.saturating_sub(text_width(&figures)), TOP / 3);
    }

    fn fill(&mut self, columns: Range<usize>, rows: Range<usize>, color: u8) {
        for y in rows {
            self.0[y * WIDTH..][columns.start.min(WIDTH)..columns.end.min(WIDTH)].fill(color);
        }
    }

    fn write(&mut self, text: &str, left: usize, top: usize) {
        for (x, y) in font::dots(text) {
            let (x, y) = (left + x * DOT, top + y * DOT);
            self.fill(x..x + DOT, y..y + DOT, INK);
        }
    }
}

fn text_width(text: &str) -> usize {
    (text.len() * font::ADVANCE - 1) * DOT
}

/// The least of 1, 2, 5, 10, 20 and so on that reaches `largest` in five steps.
fn round_step(largest: u64) -> u64 {
    let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    steps.find(|&step| largest.div_ceil(step) <= 5).unwrap_or(largest)
}

fn abbreviated(count: u64) -> String {
    match count {
        0..1_000 => count.to_string(),
        1_000..1_000_000 => format!("{}k", count as f64 / 1e3),
        _ => format!("{}m", count as f64 / 1e6),
    }
}
