//! Recognizes a page that is nothing but a picture, so that it can keep that picture's own pixels.

use tonepress_core::internal::{Colors, Drawing, Item, Paint, Picture, Space};
use tonepress_core::{ColorModel, Depth, Layout, Resolution, Storage};

use super::UNITS_PER_INCH;

/// The share of a page that its scan covers at least, which leaves room for margins.
const LEAST_COVERED: f64 = 0.75;
/// A coarser image is a backdrop.
const LEAST_DPI: f64 = 10.0;

pub(super) struct Scan {
    pub resolution: Resolution,
    pub layout: Layout,
    pub storage: Storage,
}

/// A scan may be in strips or in layers, of which the finest counts.
pub(super) fn recognize(drawing: &Drawing, [width, height]: [f64; 2]) -> Option<Scan> {
    let mut pictures = Vec::new();
    only_pictures(&drawing.items, &mut pictures)?;
    let (mut covered, mut finest) = (0.0, [0.0f64; 2]);
    for Picture { size, transform, .. } in &pictures {
        let pixels = [size.width(), size.height()];
        let (sides, pixels) =
            match [transform.sx, transform.ky, transform.kx, transform.sy].map(|it| f64::from(it.abs())) {
                [across, a, b, down] if a.max(b) < 0.01 => ([across, down], pixels),
                [a, down, across, b] if a.max(b) < 0.01 => ([across, down], [pixels[1], pixels[0]]),
                _ => return None,
            };
        if sides[0] >= LEAST_COVERED * width || sides[1] >= LEAST_COVERED * height {
            covered += sides[0].min(width) * sides[1].min(height);
            finest = [0, 1].map(|axis| finest[axis].max(pixels[axis] as f64 / sides[axis] * UNITS_PER_INCH));
        }
    }
    let [x, y] = finest.map(|dpi| (dpi * 1e3).round() / 1e3);
    let resolution =
        Resolution::new(x, y).filter(|_| covered >= LEAST_COVERED * width * height && x.min(y) >= LEAST_DPI)?;
    let is_gray = pictures.iter().all(|picture| is_gray(&picture.colors));
    let is_bilevel = is_gray
        && matches!(&drawing.items[..], [Item::Mark(mark)] if mark.compositing.alpha == 1.0)
        && has_no_tones(&pictures[0].colors);
    Some(Scan {
        resolution,
        layout: if is_gray { Layout::GRAY } else { Layout::RGB },
        storage: if is_bilevel { Storage::Bilevel } else { Storage::Continuous(Depth::U8) },
    })
}

/// `None` if there is anything else.
fn only_pictures<'a>(items: &'a [Item], pictures: &mut Vec<&'a Picture>) -> Option<()> {
    items.iter().try_for_each(|item| match item {
        Item::Mark(mark) => match &mark.paint {
            Paint::Image(picture) => {
                pictures.push(picture);
                Some(())
            }
            _ => None,
        },
        Item::Group(group) => only_pictures(&group.items, pictures),
        Item::Masked(_, items) => only_pictures(items, pictures),
    })
}

fn is_gray(colors: &Colors) -> bool {
    let is_neutral = |color: &[u8]| color.iter().all(|&sample| sample == color[0]);
    match &*colors.space {
        Space::Device(model) => *model == ColorModel::Gray,
        Space::Icc(profile) => profile.model() == ColorModel::Gray,
        Space::Indexed(table) if matches!(*table.space, Space::Device(ColorModel::Rgb)) => {
            table.samples.chunks(3).all(is_neutral)
        }
        Space::Indexed(table) => is_gray(table),
        Space::Inks { .. } => false,
    }
}

fn has_no_tones(gray: &Colors) -> bool {
    match &*gray.space {
        Space::Indexed(table) => has_no_tones(table),
        _ => gray
            .samples
            .chunks(4096)
            .all(|part| part.iter().fold(0, |most, level| level.wrapping_add(1).max(most)) <= 1),
    }
}
