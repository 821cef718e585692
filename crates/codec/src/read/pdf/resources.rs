//! What a page's resources say that its display list doesn't.

use std::collections::HashSet;

use stet_pdf_reader::content::color_space::{ResolvedColorSpace, resolve_color_space_obj};
use stet_pdf_reader::{PdfDict, PdfDocument, PdfObj};
use tonepress_core::{Job, Result};

use super::{NAME, name_text};
use crate::read::without_panic;

/// Keys that lead away from what a page draws.
const ELSEWHERE: [&[u8]; 9] = [b"Parent", b"P", b"Dest", b"A", b"AA", b"Properties", b"PieceInfo", b"OC", b"Colorants"];

/// All that a page has at hand, whether or not it uses it.
#[derive(Default)]
pub(super) struct Resources {
    /// Separation and DeviceN.
    pub ink_spaces: Vec<ResolvedColorSpace>,
    pub fonts_not_embedded: Vec<String>,
    /// Whether there is an image or a shading of inks that the reader can give only as RGB.
    pub has_inks_as_rgb: bool,
}

pub(super) fn entry(document: &PdfDocument, dictionary: &PdfDict, key: &[u8]) -> Option<PdfObj> {
    without_panic(NAME, || Ok(dictionary.get(key).and_then(|it| document.resolver().deref(it).ok()))).ok()?
}

impl Resources {
    pub fn of(document: &PdfDocument, page: usize, job: &Job) -> Result<Self> {
        let (resolver, info) = (document.resolver(), &document.pages()[page]);
        let annotations = info.annots.iter().map(|&(number, generation)| PdfObj::Ref(number, generation));
        let mut pending: Vec<_> = annotations.chain([PdfObj::Dict(info.resources.clone())]).collect();
        let (mut found, mut seen) = (Self::default(), HashSet::new());
        while let Some(object) = pending.pop() {
            job.check()?;
            match &object {
                &PdfObj::Ref(number, _) if seen.insert(number) => {
                    pending.extend(without_panic(NAME, || Ok(resolver.deref(&object).ok()))?);
                }
                PdfObj::Array(items) => match items.first().and_then(PdfObj::as_name) {
                    Some(b"Separation" | b"DeviceN") => {
                        found
                            .ink_spaces
                            .extend(without_panic(NAME, || Ok(resolve_color_space_obj(&object, resolver).ok()))?);
                    }
                    _ => pending.extend(items.iter().filter(|item| item.as_f64().is_none()).cloned()),
                },
                PdfObj::Dict(dictionary) | PdfObj::Stream { dict: dictionary, .. } => {
                    found.fonts_not_embedded.extend(missing_font(document, dictionary));
                    found.has_inks_as_rgb |= comes_as_rgb(document, dictionary);
                    let is_typed =
                        dictionary.get(b"Subtype").or(dictionary.get(b"Font")).or(dictionary.get(b"Type")).is_some();
                    let leads_on = |(key, _): &&(Vec<u8>, _)| !(is_typed && ELSEWHERE.contains(&&key[..]));
                    pending.extend(dictionary.entries().iter().filter(leads_on).map(|(_, value)| value.clone()));
                }
                _ => {}
            }
        }
        found.fonts_not_embedded.sort();
        found.fonts_not_embedded.dedup();
        Ok(found)
    }
}

fn color_space(document: &PdfDocument, dictionary: &PdfDict) -> Option<ResolvedColorSpace> {
    let space = dictionary.get(b"ColorSpace")?;
    without_panic(NAME, || Ok(resolve_color_space_obj(space, document.resolver()).ok())).ok()?
}

/// Whether the colors of an image or a shading are amounts of ink.
pub(super) fn has_inks(document: &PdfDocument, dictionary: &PdfDict) -> bool {
    let space = match color_space(document, dictionary) {
        Some(ResolvedColorSpace::Indexed { base, .. }) => Some(*base),
        space => space,
    };
    use ResolvedColorSpace::{DeviceN, Separation};
    space.is_some_and(|space| space.num_components() == 4 || matches!(space, Separation { .. } | DeviceN { .. }))
}

fn comes_as_rgb(document: &PdfDocument, dictionary: &PdfDict) -> bool {
    use ResolvedColorSpace::{DeviceGray, DeviceN, DeviceRGB};
    if dictionary.get_int(b"ShadingType") == Some(1) || dictionary.get(b"Mask").is_some() {
        return has_inks(document, dictionary);
    }
    let space = dictionary.get(b"Width").and_then(|_| color_space(document, dictionary));
    matches!(space, Some(DeviceN { alt, .. }) if matches!(*alt, DeviceGray | DeviceRGB))
}

/// The name of the font that `dictionary` is, if its program is not in the file.
fn missing_font(document: &PdfDocument, dictionary: &PdfDict) -> Option<String> {
    let kinds: [&[u8]; 5] = [b"Type1", b"MMType1", b"TrueType", b"CIDFontType0", b"CIDFontType2"];
    dictionary.get_name(b"Subtype").filter(|kind| kinds.contains(kind))?;
    let descriptor = entry(document, dictionary, b"FontDescriptor");
    let has = |key: &[u8]| descriptor.as_ref().and_then(PdfObj::as_dict).is_some_and(|it| it.get(key).is_some());
    let name = entry(document, dictionary, b"BaseFont");
    let name = name.as_ref().and_then(PdfObj::as_name).map_or_else(|| "unnamed".to_owned(), name_text);
    (!has(b"FontFile") && !has(b"FontFile2") && !has(b"FontFile3")).then_some(name)
}

/// Whether a form or a pattern of the page draws itself, at any remove. The reader breaks such a loop in silence.
pub(super) fn draws_itself(document: &PdfDocument, page: usize, job: &Job) -> Result<bool> {
    let mut walk = Walk { document, open: Vec::new(), done: HashSet::new(), job };
    walk.finds_loop(&document.pages()[page].resources, &|| document.page_contents(page).ok())
}

struct Walk<'a> {
    document: &'a PdfDocument<'a>,
    /// The numbers of the streams that are being drawn.
    open: Vec<u32>,
    done: HashSet<u32>,
    job: &'a Job,
}

impl Walk<'_> {
    /// Deeper than this, the reader itself objects.
    const DEEPEST: usize = 64;

    fn finds_loop(&mut self, resources: &PdfDict, read: &dyn Fn() -> Option<Vec<u8>>) -> Result<bool> {
        let (document, mut names) = (self.document, None);
        let lists = [&b"XObject"[..], b"Pattern"].map(|kind| entry(document, resources, kind));
        for list in lists.iter().flatten().filter_map(PdfObj::as_dict) {
            for (name, reference) in list.entries() {
                self.job.check()?;
                let Some((number, _)) = reference.as_ref().filter(|(number, _)| !self.done.contains(number)) else {
                    continue;
                };
                let Some(PdfObj::Stream { dict, .. }) = entry(document, list, name) else { continue };
                if dict.get_name(b"Subtype") == Some(b"Image") || self.open.len() > Self::DEEPEST {
                    continue;
                }
                // Resources are often shared, so only the content says what is drawn.
                let names = match &names {
                    Some(names) => names,
                    None => names.insert(drawn_names(&without_panic(NAME, || Ok(read()))?.unwrap_or_default())),
                };
                if !names.contains(name) {
                    continue;
                }
                if self.open.contains(&number) {
                    return Ok(true);
                }
                let own = entry(document, &dict, b"Resources");
                self.open.push(number);
                let read = || document.resolver().stream_data_from_obj(reference).ok();
                if self.finds_loop(own.as_ref().and_then(PdfObj::as_dict).unwrap_or(resources), &read)? {
                    return Ok(true);
                }
                self.done.extend(self.open.pop());
            }
        }
        Ok(false)
    }
}

/// The operands of `Do`, `scn` and `SCN` that are names.
fn drawn_names(content: &[u8]) -> HashSet<Vec<u8>> {
    let drawn = |start: usize| {
        let ahead = &content[start + 1..content.len().min(start + 256)];
        let mut words = ahead.split(|byte| byte.is_ascii_whitespace() || *byte == b'/').filter(|word| !word.is_empty());
        let (name, operator) = (words.next()?, words.next()?);
        matches!(operator, b"Do" | b"scn" | b"SCN").then(|| name.to_vec())
    };
    memchr::memchr_iter(b'/', content).filter_map(drawn).collect()
}
