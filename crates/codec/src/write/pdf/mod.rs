//! PDF, with each image filling a page of its physical size. Nothing is lost without a `quality`.

mod jbig2;
mod objects;
mod page;
mod picture;

use objects::Objects;
pub(super) use page::PdfPage;
use pdf_writer::types::OutputIntentSubtype;
use pdf_writer::writers::{Catalog, PageLabel};
use pdf_writer::{Content, Filter, Name, Rect, Ref, TextStr};
use tonepress_core::{ColorModel, Error, Job, Metadata, Orientation, Profile, Result};

use super::{FileBytes, deflate};

const PICTURE: Name = Name(b"Image");
/// Acrobat takes no side longer than this many units, so larger pages get larger units.
const LONGEST_SIDE: f64 = 14_400.0;

/// The matrix that lays a stored picture upright on a page of `width` and `height`.
fn placement(orientation: Orientation, [width, height]: [f32; 2]) -> [f32; 6] {
    match orientation {
        Orientation::Upright => [width, 0.0, 0.0, height, 0.0, 0.0],
        Orientation::FlipHorizontal => [-width, 0.0, 0.0, height, width, 0.0],
        Orientation::Rotate180 => [-width, 0.0, 0.0, -height, width, height],
        Orientation::FlipVertical => [width, 0.0, 0.0, -height, 0.0, height],
        Orientation::Transpose => [0.0, -height, -width, 0.0, width, height],
        Orientation::RotateClockwise => [0.0, -height, width, 0.0, 0.0, height],
        Orientation::Transverse => [0.0, height, width, 0.0, 0.0, 0.0],
        Orientation::RotateCounterclockwise => [0.0, height, -width, 0.0, width, 0.0],
    }
}

/// What a page's dictionary says.
struct PageEntry {
    id: Ref,
    picture: Ref,
    contents: Ref,
    unit: f64,
    /// The width and height of the sheet and of the picture in its middle, in those units.
    sides: [f32; 2],
    trimmed: Option<[f32; 2]>,
    /// The ink that it is the plate for.
    ink: Option<String>,
}

/// A file that takes pages one by one.
pub(super) struct Pdf {
    objects: Objects,
    catalog: Ref,
    page_tree: Ref,
    /// They are written last, since a plate lists the others of its page.
    pages: Vec<PageEntry>,
    /// The profile of the first CMYK page that has a press's, and its name.
    output_intent: Option<(Ref, String)>,
    /// A press profile can outweigh the pages, so pages that follow each other share one.
    last_profile: Option<(Profile, Ref)>,
}

impl Pdf {
    pub fn new() -> Self {
        let mut objects = Objects::default();
        let (catalog, page_tree) = (objects.reserve(), objects.reserve());
        Self { objects, catalog, page_tree, pages: Vec::new(), output_intent: None, last_profile: None }
    }

    pub fn add(&mut self, page: PdfPage, job: &Job) -> Result<()> {
        let mut streams = page.streams.into_iter();
        let colors = streams.next().ok_or_else(|| Error::internal("A PDF page has no pixels."))?;
        let mask = streams.next().map(|alpha| alpha.finish(None, None, &mut self.objects, job)).transpose()?;
        let Metadata { profile, ink, trim, .. } = page.metadata;
        let press = profile.as_ref().filter(|profile| profile.model() == ColorModel::Cmyk && profile.is_for_output());
        let press = press.map(|profile| profile.name().unwrap_or("Custom").to_owned());
        let profile = profile.map(|profile| self.write_profile(profile, job)).transpose()?;
        self.output_intent = self.output_intent.take().or(profile.zip(press));
        let picture = colors.finish(profile, mask, &mut self.objects, job)?;

        let unit = (page.points[0].max(page.points[1]) / LONGEST_SIDE).ceil();
        let [width, height] = page.points.map(|side| (side / unit) as f32);
        let (id, contents, mut drawing) = (self.objects.reserve(), self.objects.reserve(), Content::new());
        drawing.transform(placement(page.orientation, [width, height])).x_object(PICTURE);
        self.objects.write(contents, job, |chunk| drop(chunk.stream(contents, &drawing.finish())))?;
        // A later step may have changed the size, and with it where the marks are.
        let inner =
            trim.filter(|sizes| sizes[0] == page.size).map(|sizes| sizes[1]).or(ink.as_ref().map(|_| page.size));
        let share = |inner: usize, outer: usize| inner as f32 / outer as f32;
        let trimmed = inner.map(|inner| {
            [width * share(inner.width(), page.size.width()), height * share(inner.height(), page.size.height())]
        });
        self.pages.push(PageEntry { id, picture, contents, unit, sides: [width, height], trimmed, ink });
        Ok(())
    }

    pub fn byte_len(&self) -> usize {
        self.objects.byte_len()
    }

    pub fn finish(mut self, job: &Job) -> Result<FileBytes> {
        let entries = std::mem::take(&mut self.pages);
        let mut rest = &entries[..];
        while !rest.is_empty() {
            // A page's plates end where an ink comes again.
            let repeats = |index: &usize| {
                rest[*index].ink.is_none()
                    || rest[..*index].iter().any(|earlier| earlier.ink.is_none() || earlier.ink == rest[*index].ink)
            };
            let set;
            (set, rest) = rest.split_at((1..rest.len()).find(repeats).unwrap_or(rest.len()));
            set.iter().try_for_each(|entry| self.write_page(entry, set, job))?;
        }
        self.objects.write(self.page_tree, job, |chunk| {
            let pages = entries.iter().map(|entry| entry.id);
            chunk.pages(self.page_tree).count(pages.len() as i32).kids(pages);
        })?;
        self.objects.write(self.catalog, job, |chunk| {
            let mut catalog = chunk.indirect(self.catalog).start::<Catalog>();
            catalog.pages(self.page_tree);
            if let Some((profile, name)) = &self.output_intent {
                let mut intents = catalog.output_intents();
                let mut intent = intents.push();
                intent.subtype(OutputIntentSubtype::PDFX).output_condition_identifier(TextStr("Custom"));
                intent.info(TextStr(name)).dest_output_profile(*profile);
            }
            if entries.iter().any(|entry| entry.ink.is_some()) {
                let mut labels = catalog.insert(Name(b"PageLabels")).dict();
                let mut list = labels.insert(Name(b"Nums")).array();
                for (index, PageEntry { ink, .. }) in (0..).zip(&entries) {
                    let label = ink.clone().unwrap_or_else(|| (index + 1).to_string());
                    list.item(index).push().start::<PageLabel>().prefix(TextStr(&label));
                }
            }
        })?;
        self.objects.finish(self.catalog, job)
    }

    /// `set` is the plates of the page that it is one of.
    fn write_page(&mut self, entry: &PageEntry, set: &[PageEntry], job: &Job) -> Result<()> {
        self.objects.write(entry.id, job, |chunk| {
            let ([width, height], mut page) = (entry.sides, chunk.page(entry.id));
            page.parent(self.page_tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(entry.contents);
            if entry.unit > 1.0 {
                page.user_unit(entry.unit as f32);
            }
            page.resources().x_objects().pair(PICTURE, entry.picture);
            if let Some([across, down]) = entry.trimmed {
                let (left, bottom) = ((width - across) / 2.0, (height - down) / 2.0);
                page.trim_box(Rect::new(left, bottom, left + across, bottom + down));
            }
            if let Some(ink) = &entry.ink {
                let colorant =
                    ["Cyan", "Magenta", "Yellow", "Black"].into_iter().find(|name| name.to_lowercase() == *ink);
                let mut info = page.insert(Name(b"SeparationInfo")).dict();
                info.insert(Name(b"Pages")).array().items(set.iter().map(|plate| plate.id));
                info.pair(Name(b"DeviceColorant"), Name(colorant.unwrap_or(ink).as_bytes()));
            }
        })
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
