//! What all screens are told about the device and the press, and the plate that follows from it.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::gain::DotGain;
use super::marks::Frame;
use super::screen::Screen;
use crate::drawing::Artwork;
use crate::engine::draw::drawn_page;
use crate::page::Page;
use crate::params::Dpi;
use crate::{
    Error, ErrorKind, Header, Image, Job, Layout, Metadata, Orientation, Pixels, Resolution, Result, Size, Storage,
};

const MM_PER_INCH: f64 = 25.4;
/// Cameras and screenshots claim 72 or 96 dpi without meaning a size by it.
const NOMINAL_DPI: f64 = 100.0;
/// With such a resolution, a longer side than this is taken for a mistake.
const LONGEST_UNASKED_MM: f64 = 1000.0;

#[derive(Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Device {
    /// The device's resolution. Without it, the input's; an input that has none counts as 300 dpi.
    pub output_dpi: Option<Dpi>,
    /// The printed width in millimeters; the height follows. Without it, the input keeps its physical size.
    #[schema(minimum = 0.1, maximum = 100_000)]
    width_mm: Option<f64>,
    /// The printed height in millimeters. With a width too, the picture fits within both.
    #[schema(minimum = 0.1, maximum = 100_000)]
    height_mm: Option<f64>,
    /// The printed width in inches, in place of `width_mm`.
    #[schema(minimum = 0.004, maximum = 4000)]
    width_in: Option<f64>,
    /// The printed height in inches, in place of `height_mm`.
    #[schema(minimum = 0.004, maximum = 4000)]
    height_in: Option<f64>,
    /// The press's dot gain, to compensate for: the percentage gained at 50%, or measured `[nominal, printed]` pairs
    /// in percent. Without it, tones go to the plate as they are.
    dot_gain: Option<DotGain>,
    /// The area of the smallest dot or hole that the plate holds, in device pixels. Lighter and darker tones get
    /// fewer dots or holes of this size instead of smaller ones.
    #[default = 1]
    #[schema(minimum = 1, maximum = 256)]
    pub min_dot: usize,
    /// Swap black and white, for negative film.
    pub negative: bool,
    /// Swap left and right, for film that is exposed from the back.
    mirror: bool,
    /// Add a margin of 12 mm with crop and registration marks, the plate's ink, ruling and angle, and a step wedge.
    pub marks: bool,
}

/// The pixels that the device will make.
#[derive(Clone, Copy)]
pub(super) struct Plate {
    /// Without any margin.
    pub size: Size,
    pub resolution: Resolution,
    /// The margin for marks in tones, and the device pixels along the side of one tone.
    pub frame: Option<(Frame, usize)>,
}

impl Plate {
    pub fn outer_size(self) -> Result<Size> {
        let [x, y] = self.frame.map_or([0; 2], |(frame, dot_size)| frame.margin.map(|tones| 2 * tones * dot_size));
        Size::new(self.size.width() + x, self.size.height() + y)
    }

    /// The page drawn with one pixel for each tone of the plate's `grid`, if it is artwork that can be.
    pub fn redrawn<'a>(self, page: Page<'a>, grid: Size, job: &'a Job) -> Page<'a> {
        match page.scalable_artwork() {
            Some(artwork) => drawn_page(self.view_of(artwork, grid), job).into_plate(),
            None => page,
        }
    }

    /// All of `artwork` at `size`, without antialiasing.
    pub fn view_of(self, artwork: &Artwork, size: Size) -> Artwork {
        let mut resized =
            artwork.resized([0.0; 2], artwork.exact_size(), size, Some(self.resolution)).aligned_to_bottom();
        resized.view.is_crisp = true;
        resized
    }

    /// Pixels on this plate, made from a picture that had `source` for its metadata.
    pub fn image(self, pixels: Image, source: &Metadata) -> Image {
        let (ink, timing) = (source.ink.clone(), source.timing);
        let trim = self.frame.and(self.outer_size().ok()).map(|outer| [outer, self.size].into());
        Image::new(
            pixels.into_parts().0,
            Metadata { resolution: Some(self.resolution), ink, timing, trim, ..Metadata::default() },
        )
    }
}

impl Device {
    pub fn check(&self) -> Result<()> {
        let sides = [("width", self.width_mm.and(self.width_in)), ("height", self.height_mm.and(self.height_in))];
        match sides.into_iter().find(|(_, both)| both.is_some()) {
            Some((side, _)) => Err(Error::parameter(
                &format!("{side}_in"),
                format!("`{side}_mm` and `{side}_in` both set the {side}; give only one."),
            )),
            None => Ok(()),
        }
    }

    /// The width and the height that were asked for, in millimeters.
    fn asked(&self) -> [Option<f64>; 2] {
        [(self.width_mm, self.width_in), (self.height_mm, self.height_in)]
            .map(|(mm, inches)| mm.or(inches.map(|inches| inches * MM_PER_INCH)))
    }

    fn has_size(&self) -> bool {
        self.asked() != [None; 2]
    }

    /// Gives the plate room for marks, if they are wanted.
    pub fn add_margin(&self, plate: &mut Plate, screen: &Screen, job: &Job) -> Result<()> {
        let dot_size = screen.dot_size();
        let resolution = plate.resolution.times([1.0 / dot_size as f64; 2]).unwrap_or(plate.resolution);
        plate.frame = self.marks.then_some((Frame::new(screen.grid(plate.size)?, resolution), dot_size));
        job.admit_in_bands(&Header::new(plate.outer_size()?, Layout::GRAY, Storage::Bilevel))
    }

    /// Fails if the plate would be past the job's limit, or huge by mistake.
    pub fn plate(&self, page: &Page, job: &Job) -> Result<Plate> {
        let (header, [columns, rows]) = (page.header(), page.exact_size());
        let input = self.input_resolution(&header.metadata, job);
        let resolution = self.output_dpi.map_or(input, |Dpi(output)| output);
        let [width, height] = [columns / input.x() * MM_PER_INCH, rows / input.y() * MM_PER_INCH];
        let [width, height] = match self.asked() {
            [Some(across), down] if down.is_none_or(|down| across / width <= down / height) => {
                [across, height * across / width]
            }
            [_, Some(down)] => [width * down / height, down],
            _ => [width, height],
        };
        let [columns, rows] =
            [width * resolution.x(), height * resolution.y()].map(|side| (side / MM_PER_INCH).round().max(1.0));

        let cause = match self.has_size() {
            true => "The plate".to_owned(),
            false => format!("At the input's {:.0} dpi the plate", input.x()),
        };
        let physical = format!("{cause} is {width:.0} x {height:.0} mm");
        let advice = "Give the input a higher `dpi`, or set the printed `width_mm`.";
        if columns * rows > job.max_plate_pixels() as f64 {
            let detail = format!(
                "{physical}, or {columns}x{rows} pixels at {:.0} dpi; the limit is {} pixels. {advice}",
                resolution.x(),
                job.max_plate_pixels()
            );
            return Err(Error::new(ErrorKind::TooManyPixels, detail));
        }
        let size = Size::new(columns as usize, rows as usize)?;
        if !self.has_size() && input.x() < NOMINAL_DPI && width.max(height) > LONGEST_UNASKED_MM {
            let doubt = format!("{physical}, which is probably not meant. {advice}");
            if size.area() > header.size.area() {
                return Err(Error::parameter("width_mm", doubt));
            }
            job.warn(doubt);
        }
        Ok(Plate { size, resolution, frame: None })
    }

    fn input_resolution(&self, metadata: &Metadata, job: &Job) -> Resolution {
        metadata.resolution.unwrap_or_else(|| {
            if !self.has_size() || self.output_dpi.is_none() {
                let dpi = Resolution::ASSUMED.x();
                job.warn(format!("The image has no resolution, so it counts as {dpi} dpi; set `dpi`."));
            }
            Resolution::ASSUMED
        })
    }

    /// For each tone, the one that prints as it. `None` leaves tones as they are.
    pub fn curve(&self) -> Option<Vec<u16>> {
        self.dot_gain.as_ref().map(DotGain::compensation)
    }

    /// Whether anything is set that makes the plate differ from the print.
    pub fn differs_from_print(&self) -> bool {
        self.dot_gain.is_some() || self.negative || self.mirror
    }

    /// The bits as the film takes them. A negative is the exact complement, so that it prints the same dots.
    pub fn expose(&self, plate: Image) -> Result<Image> {
        Ok(match plate.into_parts() {
            (Pixels::Bilevel(bitmap), metadata) if self.negative => Image::new(bitmap.inverted()?, metadata),
            (pixels, metadata) => Image::new(pixels, metadata),
        })
    }

    /// The plate the way round that the film takes it. Its screen is mirrored too, so that it prints at its angle.
    pub fn orient(&self, plate: Image, job: &Job) -> Result<Image> {
        if self.mirror { plate.oriented(Orientation::FlipHorizontal, job) } else { Ok(plate) }
    }
}
