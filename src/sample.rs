//! The test picture: shaded spheres for smooth tone and color, above a ramp, a step wedge and ever finer lines.

use std::f32::consts::TAU;

use tonepress_codec::{Format, WriteOptions, Writer};
use tonepress_core::{Image, Job, Layout, Raster, Resolution, Result, Sample, Size};

const WIDTH: usize = 768;
const HEIGHT: usize = 512;
const SCENE_HEIGHT: usize = 416;
const STRIP_HEIGHT: usize = 32;

/// A point, a direction or a color in linear light.
type Triple = [f32; 3];

struct Sphere {
    /// Where it rests on the floor: x to the right, z away from the eye.
    place: [f32; 2],
    radius: f32,
    color: Triple,
    mirror: f32,
}

const SPHERES: [Sphere; 5] = [
    Sphere { place: [-0.15, 0.5], radius: 1.0, color: [0.85, 0.07, 0.05], mirror: 0.05 },
    Sphere { place: [1.9, 1.1], radius: 0.9, color: [0.04, 0.22, 0.85], mirror: 0.12 },
    Sphere { place: [-1.95, 0.1], radius: 0.7, color: [0.98, 0.68, 0.06], mirror: 0.05 },
    Sphere { place: [1.15, -1.0], radius: 0.46, color: [0.92, 0.92, 0.92], mirror: 0.03 },
    Sphere { place: [-0.95, -1.3], radius: 0.34, color: [0.04, 0.55, 0.2], mirror: 0.08 },
];
const EYE: Triple = [0.0, 1.9, -6.5];
const SUN: Triple = [-0.55, 0.68, -0.485];

pub fn png() -> Result<Vec<u8>> {
    let job = Job::new();
    let mut grid = vec![[0.0; 3]; (WIDTH + 1) * (SCENE_HEIGHT + 1)];
    job.for_each_band_of(16, &mut grid, WIDTH + 1, |rows, band| {
        let corners = rows.flat_map(|y| (0..=WIDTH).map(move |x| look(x as f32, y as f32)));
        band.iter_mut().zip(corners).for_each(|(corner, light)| *corner = light);
        Ok(())
    })?;
    let mut raster = Raster::<u8>::blank(Size::new(WIDTH, HEIGHT)?, Layout::RGB, &job)?;
    job.for_each_row(raster.samples_mut(), 3 * WIDTH, |y, row| {
        for (x, pixel) in row.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            *pixel =
                if y < SCENE_HEIGHT { scene(x, y, &grid) } else { [strips(x, y - SCENE_HEIGHT); 3] }.map(u8::from_unit);
        }
    })?;
    let image = Image::from(raster).with_metadata(|metadata| metadata.resolution = Resolution::new(150.0, 150.0));
    let mut writer = Writer::new(Format::Png, &WriteOptions::default())?;
    writer.add(image, &job)?;
    writer.finish(&job)
}

fn strips(x: usize, y: usize) -> f32 {
    let across = x as f32 / (WIDTH - 1) as f32;
    match y / STRIP_HEIGHT {
        0 => across,
        1 => (x * 16 / WIDTH) as f32 / 15.0,
        _ => match [12, 8, 6, 4, 3, 2, 1].get(x * 8 / WIDTH) {
            Some(line_width) => (x / line_width % 2) as f32,
            None => ((x + y) % 2) as f32,
        },
    }
}

/// The light that arrives at a point of the picture.
fn look(x: f32, y: f32) -> Triple {
    let (right, up) = (x - WIDTH as f32 / 2.0, SCENE_HEIGHT as f32 / 2.0 - y);
    trace(EYE, unit([right / 880.0, up / 880.0 - 0.175, 1.0]), 1)
}

/// The gamma-encoded mean of a pixel's four corners, or of nine rays where those show an edge.
fn scene(x: usize, y: usize, grid: &[Triple]) -> Triple {
    let corners = [0, 1, WIDTH + 1, WIDTH + 2].map(|offset| grid[y * (WIDTH + 1) + x + offset]);
    let differs = |corner: &Triple| (0..3).any(|channel| (corner[channel] - corners[0][channel]).abs() > 0.03);
    let mean = |rays: &[Triple]| rays.iter().fold([0.0; 3], |sum, &ray| along(sum, ray, 1.0 / rays.len() as f32));
    let within =
        |ray: usize| look(x as f32 + ((ray % 3) as f32 + 0.5) / 3.0, y as f32 + ((ray / 3) as f32 + 0.5) / 3.0);
    let light =
        if corners.iter().any(differs) { mean(&std::array::from_fn::<_, 9, _>(within)) } else { mean(&corners) };
    light.map(|light| light.powf(1.0 / 2.2))
}

fn trace(from: Triple, direction: Triple, bounces: u8) -> Triple {
    let sky = blend([0.92, 0.86, 0.76], [0.16, 0.36, 0.72], (direction[1] * 7.0).clamp(0.0, 1.0).sqrt());
    let hits = SPHERES.iter().filter_map(|sphere| Some((sphere.distance(from, direction)?, sphere)));
    if let Some((distance, sphere)) = hits.min_by(|a, b| a.0.total_cmp(&b.0)) {
        let point = along(from, direction, distance);
        let normal = unit(along(point, sphere.center(), -1.0));
        let reflected = along(direction, normal, -2.0 * dot(direction, normal));
        let glint = dot(reflected, SUN).max(0.5).powi(50) * sunlight(point);
        let color = lit(sphere.color, point, normal).map(|light| light + glint);
        return if bounces == 0 { color } else { blend(color, trace(point, reflected, bounces - 1), sphere.mirror) };
    }
    if direction[1] >= 0.0 {
        return sky;
    }
    let distance = -from[1] / direction[1];
    let point = along(from, direction, distance);
    let is_light_tile = (point[0] * TAU / 2.4).sin() * (point[2] * TAU / 2.4).sin() > 0.0;
    let tile = if is_light_tile { [0.8, 0.77, 0.7] } else { [0.5, 0.48, 0.45] };
    blend(lit(tile, point, [0.0, 1.0, 0.0]), sky, 1.0 - (-(distance / 26.0).powi(2)).exp())
}

fn lit(color: Triple, point: Triple, normal: Triple) -> Triple {
    // Each sphere hides about its solid angle's share of the sky.
    let open_sky = SPHERES.iter().fold(0.6 + 0.4 * normal[1], |open, sphere| {
        let offset = along(sphere.center(), point, -1.0);
        open * (1.0 - dot(unit(offset), normal).max(0.0) * sphere.radius.powi(2) / dot(offset, offset))
    });
    let light = 0.2 * open_sky + 0.92 * dot(normal, SUN).max(0.0) * sunlight(point);
    color.map(|share| share * light)
}

/// From 0 in full shadow to 1, with an edge that softens with distance.
fn sunlight(point: Triple) -> f32 {
    SPHERES.iter().fold(1.0, |light, sphere| {
        let offset = along(sphere.center(), point, -1.0);
        let ahead = dot(offset, SUN);
        if ahead <= 0.0 {
            return light;
        }
        let miss = (dot(offset, offset) - ahead * ahead).max(0.0).sqrt() - sphere.radius;
        light * (0.5 + 3.5 * miss / ahead).clamp(0.0, 1.0)
    })
}

impl Sphere {
    fn center(&self) -> Triple {
        [self.place[0], self.radius, self.place[1]]
    }

    fn distance(&self, from: Triple, direction: Triple) -> Option<f32> {
        let offset = along(self.center(), from, -1.0);
        let ahead = dot(offset, direction);
        let depth_squared = self.radius.powi(2) - dot(offset, offset) + ahead * ahead;
        Some(ahead - depth_squared.sqrt()).filter(|distance| *distance > 1e-3)
    }
}

fn dot(a: Triple, b: Triple) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn along(from: Triple, direction: Triple, distance: f32) -> Triple {
    [0, 1, 2].map(|axis| from[axis] + direction[axis] * distance)
}

fn unit(vector: Triple) -> Triple {
    along([0.0; 3], vector, dot(vector, vector).sqrt().recip())
}

fn blend(from: Triple, to: Triple, share: f32) -> Triple {
    along(from, along(to, from, -1.0), share)
}
