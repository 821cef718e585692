//! PDF. `stet-pdf-reader` parses the file and interprets a page's content; we turn its display list into a drawing.

mod annotations;
mod colors;
mod faults;
mod images;
mod items;
mod resources;
mod rewrite;
mod scan;
mod shadings;

use std::sync::Arc;

use stet_graphics::icc::IccCache;
use stet_pdf_reader::{PageArea, PdfDocument};
use tonepress_core::internal::{Artwork, Content, Drawing, Page, PageBoxes, PageDetails, drawn_page};
use tonepress_core::{ColorModel, DecodeHint, Header, Job, Layout, Profile, Resolution, Result};

use self::items::Translator;
use self::resources::Resources;
use super::options::PageBox;
use super::{Decoder, Opened, ReadOptions, admit_pages, without_panic};

const NAME: &str = super::signature::PDF;

const POINTS_PER_INCH: f64 = 72.0;
/// The unit of a drawing, and so the resolution at which the reader samples shadings that are given by a function.
const UNITS_PER_INCH: f64 = 300.0;
/// The most that a page's content streams may add up to, decompressed.
const MAX_CONTENT_BYTES: u64 = 1 << 30;

struct Pdf<'a> {
    document: PdfDocument<'a>,
    options: ReadOptions,
    output_intent: Option<Profile>,
}

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    // We convert CMYK ourselves. With a default that it can't find, the reader doesn't load its own profile.
    let mut profiles = IccCache::new();
    profiles.set_default_cmyk_hash(Default::default());
    let password = options.password.as_ref().map_or(&[][..], |password| password.as_bytes());
    let opened = without_panic(NAME, || Ok(PdfDocument::from_bytes_with_password(bytes, profiles, password)))?;
    let mut document = opened.map_err(|error| faults::of_opening(error, bytes, options))?;
    faults::check_file(&document, bytes, options, job)?;
    admit_pages(document.page_count())?;
    document.set_host_files(false);
    document.set_max_image_pixels(Some(job.max_pixels() as u64));
    document.set_max_content_bytes(Some(MAX_CONTENT_BYTES));
    document.set_page_area(match options.page_box {
        PageBox::Crop => PageArea::CropBox,
        PageBox::Media => PageArea::MediaBox,
        PageBox::Bleed => PageArea::BleedBox,
        PageBox::Trim => PageArea::TrimBox,
        PageBox::Art => PageArea::ArtBox,
    });
    let intent = document.output_intent_icc().map(|bytes| Profile::new(bytes.to_vec())).transpose();
    let intent = intent.inspect_err(|error| job.warn(format!("{error} The output intent is ignored.")));
    let output_intent = intent.ok().flatten().filter(|profile| profile.model() == ColorModel::Cmyk);

    let pdf = Pdf { document, options, output_intent };
    let blank = |page| Ok(pdf.artwork(page, Drawing::default())?.header().into());
    Ok(Opened { pages: (0..pdf.document.page_count()).map(blank).collect::<Result<_>>()?, decoder: Box::new(pdf) })
}

impl Decoder for Pdf<'_> {
    fn page<'b>(&'b mut self, page: usize, _: &'b Header, hint: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let mut artwork = self.artwork(page, self.drawing(page, job)?)?;
        if hint.gray {
            artwork.layout = Layout::GRAY;
        }
        Ok(drawn_page(artwork, job))
    }

    fn is_drawn(&self) -> bool {
        true
    }

    fn details(&self, page: usize, job: &Job) -> Result<Option<PageDetails>> {
        let (boxes, resources) = (self.boxes(page)?, Resources::of(&self.document, page, job)?);
        // Only the content says which of the inks that a page has at hand are used.
        let spots = if resources.ink_spaces.is_empty() { Vec::new() } else { self.drawing(page, job)?.spots };
        let process = ColorModel::Cmyk.channel_names().iter().map(|name| name.to_string());
        let rounded = |value: f64| (value * 100.0).round() / 100.0;
        let [width_mm, height_mm] = self.extent(page)?.map(|units| rounded(units / UNITS_PER_INCH * 25.4));
        let crop = boxes.crop_box.unwrap_or(boxes.media_box);
        let in_points = |own: Option<[f64; 4]>| own.unwrap_or(crop).map(|side| rounded(side * boxes.user_unit));
        let [media, crop, bleed, trim, art] =
            [Some(boxes.media_box), None, boxes.bleed_box, boxes.trim_box, boxes.art_box].map(in_points);
        Ok(Some(PageDetails {
            page: page + 1,
            width_mm,
            height_mm,
            rotation: boxes.rotate,
            boxes: PageBoxes { media, crop, bleed, trim, art },
            inks: process.chain(spots.into_iter().map(|spot| spot.name)).collect(),
            fonts_not_embedded: resources.fonts_not_embedded,
        }))
    }
}

impl Pdf<'_> {
    fn boxes(&self, page: usize) -> Result<stet_pdf_reader::PageBoxes> {
        without_panic(NAME, || self.document.page_boxes(page).map_err(|error| faults::of_page(error, page)))
    }

    /// The upright width and height, in the drawing's units.
    fn extent(&self, page: usize) -> Result<[f64; 2]> {
        let (width, height) = self.document.page_size(page).map_err(|error| faults::of_page(error, page))?;
        let scale = self.boxes(page)?.user_unit * UNITS_PER_INCH / POINTS_PER_INCH;
        Ok([width * scale, height * scale])
    }

    fn drawing(&self, page: usize, job: &Job) -> Result<Drawing> {
        let dpi = UNITS_PER_INCH * self.boxes(page)?.user_unit;
        let list = without_panic(NAME, || Ok(self.document.render_page(page, dpi)))?;
        let list = list.map_err(|error| faults::of_page(error, page))?;
        faults::check_page(&self.document, page, self.options, job)?;
        let annotations = annotations::display_list(&self.document, page, dpi, job)?;
        let translate =
            |list| Translator::new(&self.document, page, job).finish([list].into_iter().chain(annotations.clone()));
        let (mut drawing, mut doubts) = translate(list)?;
        if (doubts.reuses_stencil || doubts.has_rgba)
            && let Some(list) = without_panic(NAME, || Ok(rewrite::display_list(&self.document, page, dpi)))?
        {
            (drawing, doubts) = translate(list)?;
        }
        if doubts.reuses_stencil {
            job.warn("A stencil that the PDF file paints several times has the color of the first time throughout.");
        }
        let has_lost_inks = doubts.has_rgba && Resources::of(&self.document, page, job)?.has_inks_as_rgb;
        Ok(Drawing { has_lost_inks, output_intent: self.output_intent.clone(), ..drawing })
    }

    fn artwork(&self, page: usize, drawing: Drawing) -> Result<Artwork> {
        let extent = self.extent(page)?;
        let scan = scan::recognize(&drawing, extent);
        let resolution = self.options.dpi.or(scan.as_ref().map(|scan| scan.resolution));
        let content = Content::Drawing(Arc::new(drawing));
        let mut artwork = Artwork::new(content, extent, UNITS_PER_INCH, resolution.unwrap_or(Resolution::ASSUMED))?;
        artwork.keeps_resolution = resolution.is_some();
        if let Some(scan) = scan {
            artwork.layout = scan.layout;
            artwork.storage = if resolution == Some(scan.resolution) { scan.storage } else { artwork.storage };
        }
        Ok(artwork)
    }
}

/// A name as text. Names are UTF-8 by the standard, and Latin-1 in older files.
fn name_text(name: &[u8]) -> String {
    let text = str::from_utf8(name).map_or_else(|_| name.iter().map(|&byte| char::from(byte)).collect(), String::from);
    text.replace(char::is_control, "\u{fffd}")
}
