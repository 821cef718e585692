//! A page interpreted with resources that steer the reader around two of its faults.
//!
//! It caches a stencil by its object number with the color of its first use, so stencils become direct objects. And it
//! turns an image with a `Mask` into RGB, so images of inks get that as their `SMask`.

use std::collections::HashMap;

use stet_fonts::geometry::Matrix;
use stet_graphics::display_list::DisplayList;
use stet_pdf_reader::content::ContentInterpreter;
use stet_pdf_reader::{PdfDict, PdfDocument, PdfObj};

use super::resources::{entry, has_inks};

/// Forms that share their resources would otherwise be copied into each other without end.
const MOST_ENTRIES: usize = 100_000;
const DEEPEST: usize = 20;

/// `None` if nothing can be rewritten. A direct stream can't be decrypted, so that holds for any locked file.
pub(super) fn display_list(document: &PdfDocument, page: usize, dpi: f64) -> Option<DisplayList> {
    let (resolver, info) = (document.resolver(), &document.pages()[page]);
    resolver.trailer().get(b"Encrypt").is_none().then_some(())?;
    let resources = Rewriter { document, forms: HashMap::new(), entries: 0 }.resources(&info.resources, 0)?;

    let mut interpreter = interpreter(document, page, dpi, resources)?;
    // Whatever fails here failed the first time too, and has been reported.
    interpreter.interpret_stream_public(&document.page_contents(page).ok()?).ok();
    interpreter.unwind_gstate_stack();
    interpreter.reset_clip_for_annotations();
    for &(number, generation) in &info.annots {
        interpreter.render_annotation(number, generation).ok();
    }
    Some(interpreter.into_display_list())
}

/// An interpreter for a page's coordinates, with other resources than its own.
pub(super) fn interpreter<'a>(
    document: &'a PdfDocument,
    page: usize,
    dpi: f64,
    resources: PdfDict,
) -> Option<ContentInterpreter<'a>> {
    let ([left, bottom, right, top], scale) = (document.page_area_rect(page).ok()?, dpi / 72.0);
    let [a, b, c, d, x, y] = match document.pages()[page].rotate.rem_euclid(360) {
        90 => [0.0, 1.0, 1.0, 0.0, -bottom, -left],
        180 => [-1.0, 0.0, 0.0, 1.0, right, -bottom],
        270 => [0.0, -1.0, -1.0, 0.0, top, right],
        _ => [1.0, 0.0, 0.0, -1.0, -left, top],
    }
    .map(|value| value * scale);
    let hidden = document.layers().iter().filter(|layer| !layer.default_visible).map(|layer| layer.ocg_id).collect();
    let matrix = Matrix::new(a, b, c, d, x, y);
    Some(ContentInterpreter::new(document.resolver(), resources, matrix, document.icc_cache(), None, true, &hidden))
}

struct Rewriter<'a> {
    document: &'a PdfDocument<'a>,
    /// Each form that has been begun, and if it changed, what it became and how many entries that has.
    forms: HashMap<u32, Option<(PdfObj, usize)>>,
    entries: usize,
}

impl Rewriter<'_> {
    /// `None` if they stay as they are.
    fn resources(&mut self, resources: &PdfDict, depth: usize) -> Option<PdfDict> {
        let mut objects = entry(self.document, resources, b"XObject")?.as_dict()?.clone().into_entries();
        self.entries += objects.len();
        let mut has_changed = false;
        for (_, object) in &mut objects {
            if let Some(rewritten) = self.object(object, depth) {
                (*object, has_changed) = (rewritten, true);
            }
        }
        has_changed.then(|| with(resources, b"XObject", Some(PdfObj::Dict(PdfDict::from_entries(objects)))))
    }

    fn object(&mut self, reference: &PdfObj, depth: usize) -> Option<PdfObj> {
        let (number, _) = reference.as_ref().filter(|_| self.entries < MOST_ENTRIES && depth < DEEPEST)?;
        if let Some(known) = self.forms.get(&number) {
            let (form, entries) = known.as_ref()?;
            self.entries += entries;
            return Some(form.clone());
        }
        let object = self.document.resolver().deref(reference).ok()?;
        let own = object.as_dict()?;
        if own.get_bool(b"ImageMask") == Some(true) {
            return Some(object);
        }
        if let Some(resources) = entry(self.document, own, b"Resources") {
            let before = self.entries;
            self.forms.insert(number, None);
            let resources = self.resources(resources.as_dict()?, depth + 1)?;
            let form = with_dictionary(&object, with(own, b"Resources", Some(PdfObj::Dict(resources))))?;
            self.forms.insert(number, Some((form.clone(), self.entries - before)));
            return Some(form);
        }
        let mask = entry(self.document, own, b"Mask").filter(|_| has_inks(self.document, own))?;
        let hides_ones = mask.as_dict()?.get_array(b"Decode").and_then(|ends| ends.first()?.as_f64()) != Some(1.0);
        let ends = PdfObj::Array([hides_ones, !hides_ones].map(|end| PdfObj::Int(end.into())).into());
        let gray = with(&with(mask.as_dict()?, b"Decode", Some(ends)), b"BitsPerComponent", Some(PdfObj::Int(1)));
        with_dictionary(&object, with(&with(own, b"Mask", None), b"SMask", Some(with_dictionary(&mask, gray)?)))
    }
}

/// The dictionary with `key` set or removed.
fn with(dictionary: &PdfDict, key: &[u8], value: Option<PdfObj>) -> PdfDict {
    let others = dictionary.entries().iter().filter(|(own, _)| own != key).cloned();
    PdfDict::from_entries(others.chain(value.map(|value| (key.to_vec(), value))).collect())
}

fn with_dictionary(stream: &PdfObj, dict: PdfDict) -> Option<PdfObj> {
    let &PdfObj::Stream { data_offset, data_len, .. } = stream else { return None };
    Some(PdfObj::Stream { dict, data_offset, data_len })
}
