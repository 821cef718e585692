//! SVG and SVGZ, which `resvg` parses and draws. Nothing outside the file is ever read.

mod fonts;
mod painter;

use std::sync::{Arc, Mutex, PoisonError};

use resvg::usvg::{self, ImageHrefResolver, ImageKind, Resolvers, Tree, roxmltree};
use tonepress_core::internal::{Artwork, Content, Page, drawn_page};
use tonepress_core::{DecodeHint, Error, ErrorKind, Header, Job, Resolution, Result};

use self::fonts::Fonts;
use self::painter::SvgPainter;
use super::{Decoder, Opened, ReadOptions, Reader, damaged, svg_text, without_panic};

const NAME: &str = super::signature::SVG;

const PIXELS_PER_INCH: f64 = 96.0;

struct Svg(Artwork);

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let tree = parse(&svg_text::decode(bytes, job)?, job)?;
    let extent = [tree.size().width(), tree.size().height()].map(f64::from);
    let resolution = options.dpi.or(Resolution::new(PIXELS_PER_INCH, PIXELS_PER_INCH)).unwrap_or(Resolution::ASSUMED);
    let content = Content::Painter(Arc::new(SvgPainter::new(tree)));
    let mut artwork = Artwork::new(content, extent, PIXELS_PER_INCH, resolution)?;
    artwork.keeps_resolution = options.dpi.is_some();
    Ok(Opened { pages: vec![artwork.header().into()], decoder: Box::new(Svg(artwork)) })
}

impl Decoder for Svg {
    fn page<'b>(&'b mut self, _: usize, _: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        Ok(drawn_page(self.0.clone(), job))
    }

    fn is_drawn(&self) -> bool {
        true
    }
}

fn parse(text: &str, job: &Job) -> Result<Tree> {
    let reading = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let xml = without_panic(NAME, || roxmltree::Document::parse_with_options(text, reading).map_err(of_xml))?;
    warn_of_what_is_left_out(&xml, job);

    let (embedded, fonts, refusal) = (ImageHrefResolver::default_data_resolver(), Fonts { job }, Mutex::new(None));
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|kind, bytes, options, resolvers| {
            let image =
                embedded(kind, bytes, options, resolvers).ok_or_else(|| Error::damaged("Its format is unknown."));
            match image.and_then(|image| check_image(&image, job).map(|()| image)) {
                Ok(image) => return Some(image),
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::DamagedImage | ErrorKind::UnsupportedFormat | ErrorKind::UnsupportedFeature
                    ) =>
                {
                    job.warn(format!("An image in the SVG file was left out. {error}"));
                }
                Err(error) => *refusal.lock().unwrap_or_else(PoisonError::into_inner) = Some(error),
            }
            None
        }),
        resolve_string: Box::new(|_, _, _| None),
    };
    let options = usvg::Options { font_family: "serif".into(), ..Default::default() };
    let tree = without_panic(NAME, || Ok(Tree::from_xmltree(&xml, &options, &Resolvers { image_href, font: &fonts })))?;
    refusal.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), Err)?;
    tree.map_err(|error| match error {
        usvg::Error::InvalidSize => damaged(NAME, "its width or height is not positive"),
        usvg::Error::ParsingFailed(error) => of_xml(error),
        _ => too_intricate(),
    })
}

fn too_intricate() -> Error {
    Error::new(ErrorKind::MemoryLimit, "The SVG file has too many elements, or nests them too deeply.")
}

fn of_xml(error: roxmltree::Error) -> Error {
    match error {
        roxmltree::Error::NodesLimitReached => too_intricate(),
        roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => damaged(NAME, "it is cut off"),
        error => damaged(NAME, format!("{:.200}", error.to_string())),
    }
}

/// The renderer skips an image that it can't decode, and has no pixel limit.
fn check_image(image: &ImageKind, job: &Job) -> Result<()> {
    match image {
        ImageKind::JPEG(bytes) | ImageKind::PNG(bytes) | ImageKind::GIF(bytes) | ImageKind::WEBP(bytes) => {
            if Reader::is_document(bytes) {
                return Err(Error::damaged("It is not of the type that it claims."));
            }
            job.scoped(|| Reader::open(bytes, job)?.decode(0, DecodeHint::default(), job).map(drop))
        }
        ImageKind::SVG(_) => Ok(()),
    }
}

fn warn_of_what_is_left_out(xml: &roxmltree::Document, job: &Job) {
    for node in xml.descendants() {
        let name = node.tag_name().name();
        let link = node.attributes().find(|attribute| attribute.name() == "href").map(|link| link.value().trim());
        let is_outside = |link: &&str| !link.is_empty() && !link.starts_with('#') && !link.starts_with("data:");
        match (name, link.filter(is_outside)) {
            ("image" | "use" | "feImage", Some(link)) => {
                job.warn(format!("The SVG file links to '{link:.100}', which was left out: links are never followed."));
            }
            ("script", _) => job.warn("The SVG file's scripts were not run."),
            ("animate" | "animateTransform" | "animateMotion" | "set", _) => {
                job.warn("The SVG file's animation was left out.");
            }
            // In a `switch` it has a fallback.
            ("foreignObject" | "flowRoot" | "video" | "meshgradient", _)
                if node.parent_element().is_none_or(|parent| parent.tag_name().name() != "switch") =>
            {
                job.warn(format!("The SVG file's `{name}` was left out."));
            }
            _ => {}
        }
    }
}
