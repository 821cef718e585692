//! PDF, with each image filling a page of its physical size. Nothing is compressed with loss.

use pdf_writer::types::Predictor;
use pdf_writer::writers::{ImageXObject, PageLabel};
use pdf_writer::{Content, Filter, Finish, Name, Rect, Ref, Str, TextStr};
use tonepress_core::{
    AnyRaster, ColorModel, Image, Job, Layout, Pixels, Profile, Raster, Resolution, Result, Sample, with_raster,
};

use super::bands::append;
use super::rows::Rows;
use super::{Compression, ccitt, deflate, fit, scanlines};
use crate::syntax::ByteOrder;

const CATALOG: Ref = Ref::new(1);
const PAGE_TREE: Ref = Ref::new(2);

const POINTS_PER_INCH: f64 = 72.0;
/// Acrobat takes no side longer than this many units, so larger pages get larger units.
const LONGEST_SIDE: f64 = 14_400.0;

/// A file that takes pages one by one.
pub(super) struct Pdf {
    file: pdf_writer::Pdf,
    next_id: Ref,
    /// Each page, and the ink that it is the plate for.
    pages: Vec<(Ref, Option<String>)>,
    /// A press profile can outweigh the pages, so pages that follow each other share one.
    last_profile: Option<(Profile, Ref)>,
}

impl Pdf {
    pub fn new() -> Self {
        let (file, next_id) = (pdf_writer::Pdf::new(), PAGE_TREE.next());
        Self { file, next_id, pages: Vec::new(), last_profile: None }
    }

    pub fn add(&mut self, image: Image, job: &Job) -> Result<()> {
        let (size, metadata) = (image.size(), image.metadata().clone());
        let resolution = metadata.resolution.unwrap_or_else(|| {
            let dpi = Resolution::ASSUMED.x();
            job.warn(format!("The image has no resolution, so the PDF's page size assumes {dpi} dpi; set `dpi`."));
            Resolution::ASSUMED
        });
        let inches = [size.width() as f64 / resolution.x(), size.height() as f64 / resolution.y()];
        let picture = self.write_picture(fit::without_palette_alpha(image, job)?, job)?;
        let page = self.write_page(picture, inches.map(|side| side * POINTS_PER_INCH));
        self.pages.push((page, metadata.ink));
        Ok(())
    }

    pub fn byte_len(&self) -> usize {
        self.file.len()
    }

    pub fn finish(mut self) -> Vec<u8> {
        let pages = self.pages.iter().map(|(page, _)| *page);
        self.file.pages(PAGE_TREE).count(pages.len() as i32).kids(pages);
        let mut catalog = self.file.catalog(CATALOG);
        catalog.pages(PAGE_TREE);
        if self.pages.iter().any(|(_, ink)| ink.is_some()) {
            let mut labels = catalog.insert(Name(b"PageLabels")).dict();
            let mut list = labels.insert(Name(b"Nums")).array();
            for (index, (_, ink)) in (0..).zip(&self.pages) {
                let label = ink.clone().unwrap_or_else(|| (index + 1).to_string());
                list.item(index).push().start::<PageLabel>().prefix(TextStr(&label));
            }
        }
        catalog.finish();
        self.file.finish()
    }

    fn write_page(&mut self, picture: Ref, points: [f64; 2]) -> Ref {
        const NAME: Name = Name(b"Image");
        let unit = (points[0].max(points[1]) / LONGEST_SIDE).ceil();
        let [width, height] = points.map(|side| (side / unit) as f32);
        let (id, contents) = (self.next_id.bump(), self.next_id.bump());
        let mut drawing = Content::new();
        drawing.transform([width, 0.0, 0.0, height, 0.0, 0.0]).x_object(NAME);
        self.file.stream(contents, &drawing.finish());

        let mut page = self.file.page(id);
        page.parent(PAGE_TREE).media_box(Rect::new(0.0, 0.0, width, height)).contents(contents);
        if unit > 1.0 {
            page.user_unit(unit as f32);
        }
        page.resources().x_objects().pair(NAME, picture);
        id
    }

    fn write_picture(&mut self, image: Image, job: &Job) -> Result<Ref> {
        let (mut pixels, metadata) = image.into_parts();
        let mut mask = None;
        if let Pixels::Continuous(raster) = &pixels
            && raster.layout().alpha
        {
            let (colors, alpha) = with_raster!(raster, raster => split_alpha(raster, job)?);
            pixels = colors.into();
            mask = Some(self.write_picture(alpha.into(), job)?);
        }
        let profile = metadata.profile.map(|profile| self.write_profile(profile)).transpose()?;

        let rows = Rows::new(&pixels, ByteOrder::Big);
        let mut data = Vec::new();
        match &pixels {
            Pixels::Bilevel(bitmap) => ccitt::encode_g4(bitmap, &mut data, job)?,
            _ => append(&mut data, &scanlines::compress(&rows, Compression::Fast, job)?, job)?,
        }
        job.reserve(data.len())?;
        let id = self.next_id.bump();
        let mut object = self.file.image_xobject(id, &data);
        object.width(rows.width as i32).height(rows.height as i32);
        object.bits_per_component(rows.bits as i32);
        describe_colors(&pixels, profile, &mut object);
        describe_compression(&pixels, &rows, &mut object);
        if let Some(mask) = mask {
            object.s_mask(mask);
        }
        Ok(id)
    }

    fn write_profile(&mut self, profile: Profile) -> Result<Ref> {
        if let Some((_, id)) = self.last_profile.as_ref().filter(|(last, _)| *last == profile) {
            return Ok(*id);
        }
        let (id, data) = (self.next_id.bump(), deflate::zlib(profile.bytes())?);
        let channels = profile.model().channels() as i32;
        self.file.icc_profile(id, &data).n(channels).filter(Filter::FlateDecode);
        self.last_profile = Some((profile, id));
        Ok(id)
    }
}

fn describe_colors(pixels: &Pixels, profile: Option<Ref>, object: &mut ImageXObject) {
    let write_space = |model, space: pdf_writer::writers::ColorSpace| match (profile, model) {
        (Some(profile), _) => space.icc_based(profile),
        (None, ColorModel::Gray) => space.device_gray(),
        (None, ColorModel::Cmyk) => space.device_cmyk(),
        (None, _) => space.device_rgb(),
    };
    match pixels {
        Pixels::Bilevel(_) => write_space(ColorModel::Gray, object.color_space()),
        Pixels::Continuous(raster) => write_space(raster.layout().model, object.color_space()),
        Pixels::Indexed(indexed) => {
            let colors = indexed.palette().colors();
            // Grays as gray, so that a press prints them with black ink alone.
            let is_gray = profile.is_none() && indexed.palette().is_gray();
            let model = if is_gray { ColorModel::Gray } else { ColorModel::Rgb };
            let entries = colors.iter().flat_map(|color| color.rgb().into_iter().take(model.channels()));
            let mut space = object.insert(Name(b"ColorSpace")).array();
            write_space(model, space.item(Name(b"Indexed")).push().start());
            space.item(colors.len() as i32 - 1).item(Str(&entries.collect::<Vec<_>>()));
        }
    }
}

fn describe_compression(pixels: &Pixels, rows: &Rows, object: &mut ImageXObject) {
    if matches!(pixels, Pixels::Bilevel(_)) {
        object.filter(Filter::CcittFaxDecode);
        object.decode_parms().k(-1).columns(rows.width as i32).rows(rows.height as i32);
    } else {
        object.filter(Filter::FlateDecode);
        let mut parameters = object.decode_parms();
        parameters.predictor(Predictor::PngOptimum).columns(rows.width as i32);
        parameters.colors(rows.channels as i32).bits_per_component(rows.bits as i32);
    }
}

/// The colors, and the alpha as gray: PDF keeps transparency in an image of its own.
fn split_alpha<T: Sample>(raster: &Raster<T>, job: &Job) -> Result<(AnyRaster, AnyRaster)> {
    let extract = |layout: Layout, first: usize| {
        let mut part = Raster::<T>::blank(raster.size(), layout, job)?;
        let row_len = part.row_len();
        job.for_each_row(part.samples_mut(), row_len, |y, row| {
            let sources = raster.row(y).chunks_exact(raster.layout().channels());
            for (to, from) in row.chunks_exact_mut(layout.channels()).zip(sources) {
                to.iter_mut().zip(&from[first..]).for_each(|(to, from)| *to = *from);
            }
        })?;
        Result::<AnyRaster>::Ok(part.into())
    };
    let model = raster.layout().model;
    Ok((extract(Layout::new(model, false), 0)?, extract(Layout::GRAY, model.channels())?))
}
