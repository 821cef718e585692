//! PDF, with each image filling a page of its physical size. Nothing is compressed with loss.

mod objects;
mod picture;

use objects::Objects;
use pdf_writer::writers::{Catalog, PageLabel};
use pdf_writer::{Content, Filter, Name, Rect, Ref, TextStr};
use picture::{ImageStream, split_alpha};
use tonepress_core::{Error, Image, Job, Metadata, Pixels, Profile, Resolution, Result, Size, with_raster};

use super::{FileBytes, deflate};

const POINTS_PER_INCH: f64 = 72.0;
/// Acrobat takes no side longer than this many units, so larger pages get larger units.
const LONGEST_SIDE: f64 = 14_400.0;

/// A page whose bands are still coming.
pub(super) struct PdfPage {
    size: Size,
    points: [f64; 2],
    metadata: Metadata,
    /// The colors, and then any alpha.
    streams: Vec<ImageStream>,
}

impl PdfPage {
    pub fn new(first: &Image, size: Size, job: &Job) -> Self {
        let resolution = first.metadata().resolution.unwrap_or_else(|| {
            let dpi = Resolution::ASSUMED.x();
            job.warn(format!("The image has no resolution, so the PDF's page size assumes {dpi} dpi; set `dpi`."));
            Resolution::ASSUMED
        });
        let inches = [size.width() as f64 / resolution.x(), size.height() as f64 / resolution.y()];
        let (points, metadata) = (inches.map(|side| side * POINTS_PER_INCH), first.metadata().clone());
        Self { size, points, metadata, streams: Vec::new() }
    }

    pub fn write(&mut self, band: Image, job: &Job) -> Result<()> {
        let parts = match band.into_parts().0 {
            Pixels::Continuous(raster) if raster.layout().alpha => {
                let (colors, alpha) = with_raster!(raster, raster => split_alpha(&raster, job)?);
                vec![colors.into(), alpha.into()]
            }
            opaque => vec![opaque],
        };
        if self.streams.is_empty() {
            self.streams = parts.iter().map(|part| ImageStream::new(part, self.size)).collect();
        }
        self.streams.iter_mut().zip(&parts).try_for_each(|(stream, part)| stream.write(part, job))
    }
}

/// A file that takes pages one by one.
pub(super) struct Pdf {
    objects: Objects,
    catalog: Ref,
    page_tree: Ref,
    /// Each page, and the ink that it is the plate for.
    pages: Vec<(Ref, Option<String>)>,
    /// A press profile can outweigh the pages, so pages that follow each other share one.
    last_profile: Option<(Profile, Ref)>,
}

impl Pdf {
    pub fn new() -> Self {
        let mut objects = Objects::default();
        let (catalog, page_tree) = (objects.reserve(), objects.reserve());
        Self { objects, catalog, page_tree, pages: Vec::new(), last_profile: None }
    }

    pub fn add(&mut self, page: PdfPage, job: &Job) -> Result<()> {
        let mut streams = page.streams.into_iter();
        let colors = streams.next().ok_or_else(|| Error::internal("A PDF page has no pixels."))?;
        let mask = streams.next().map(|alpha| alpha.finish(None, None, &mut self.objects, job)).transpose()?;
        let profile = page.metadata.profile.map(|profile| self.write_profile(profile, job)).transpose()?;
        let picture = colors.finish(profile, mask, &mut self.objects, job)?;
        let id = self.write_page(picture, page.points, job)?;
        self.pages.push((id, page.metadata.ink));
        Ok(())
    }

    pub fn byte_len(&self) -> usize {
        self.objects.byte_len()
    }

    pub fn finish(mut self, job: &Job) -> Result<FileBytes> {
        self.objects.write(self.page_tree, job, |chunk| {
            let pages = self.pages.iter().map(|(page, _)| *page);
            chunk.pages(self.page_tree).count(pages.len() as i32).kids(pages);
        })?;
        self.objects.write(self.catalog, job, |chunk| {
            let mut catalog = chunk.indirect(self.catalog).start::<Catalog>();
            catalog.pages(self.page_tree);
            if self.pages.iter().any(|(_, ink)| ink.is_some()) {
                let mut labels = catalog.insert(Name(b"PageLabels")).dict();
                let mut list = labels.insert(Name(b"Nums")).array();
                for (index, (_, ink)) in (0..).zip(&self.pages) {
                    let label = ink.clone().unwrap_or_else(|| (index + 1).to_string());
                    list.item(index).push().start::<PageLabel>().prefix(TextStr(&label));
                }
            }
        })?;
        self.objects.finish(self.catalog, job)
    }

    fn write_page(&mut self, picture: Ref, points: [f64; 2], job: &Job) -> Result<Ref> {
        const NAME: Name = Name(b"Image");
        let unit = (points[0].max(points[1]) / LONGEST_SIDE).ceil();
        let [width, height] = points.map(|side| (side / unit) as f32);
        let (id, contents) = (self.objects.reserve(), self.objects.reserve());
        let mut drawing = Content::new();
        drawing.transform([width, 0.0, 0.0, height, 0.0, 0.0]).x_object(NAME);
        self.objects.write(contents, job, |chunk| drop(chunk.stream(contents, &drawing.finish())))?;
        self.objects.write(id, job, |chunk| {
            let mut page = chunk.page(id);
            page.parent(self.page_tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(contents);
            if unit > 1.0 {
                page.user_unit(unit as f32);
            }
            page.resources().x_objects().pair(NAME, picture);
        })?;
        Ok(id)
    }

    fn write_profile(&mut self, profile: Profile, job: &Job) -> Result<Ref> {
        if let Some((_, id)) = self.last_profile.as_ref().filter(|(last, _)| *last == profile) {
            return Ok(*id);
        }
        let (id, data) = (self.objects.reserve(), deflate::zlib(profile.bytes())?);
        self.objects.write(id, job, |chunk| {
            chunk.icc_profile(id, &data).n(profile.model().channels() as i32).filter(Filter::FlateDecode);
        })?;
        self.last_profile = Some((profile, id));
        Ok(id)
    }
}
