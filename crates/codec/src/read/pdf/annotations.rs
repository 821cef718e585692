//! Appearances for the annotations that the reader passes over: form fields that leave theirs to the viewer, and
//! annotations that are direct objects.

use stet_graphics::display_list::DisplayList;
use stet_pdf_reader::{PdfDict, PdfDocument, PdfObj};
use tonepress_core::{Job, Result};

use super::resources::entry;
use super::{NAME, name_text, rewrite};
use crate::read::without_panic;

/// The flags Hidden and NoView.
const UNSEEN: i64 = 2 | 32;
/// Those that the reader draws without an appearance, and those that show nothing.
const NEED_NO_APPEARANCE: [&str; 12] = [
    "Line",
    "PolyLine",
    "Polygon",
    "Ink",
    "Highlight",
    "StrikeOut",
    "Underline",
    "Squiggly",
    "Square",
    "Circle",
    "Link",
    "Popup",
];
/// Helvetica's, in ems.
const MEAN_LETTER_WIDTH: f64 = 0.52;

struct Annotation<'a> {
    document: &'a PdfDocument<'a>,
    dictionary: &'a PdfDict,
    /// The document's AcroForm.
    form: &'a PdfDict,
}

/// What is to be drawn over the page, if anything.
pub(super) fn display_list(document: &PdfDocument, page: usize, dpi: f64, job: &Job) -> Result<Option<DisplayList>> {
    let inside = |object: Option<PdfObj>, key: &[u8]| entry(document, object?.as_dict()?, key);
    let form = inside(entry(document, document.resolver().trailer(), b"Root"), b"AcroForm");
    let form = form.as_ref().and_then(PdfObj::as_dict).cloned().unwrap_or_default();
    let resolve = |object: &PdfObj| without_panic(NAME, || Ok(document.resolver().deref(object).ok()));
    let listed = inside(resolve(&PdfObj::Ref(document.pages()[page].obj_num, 0))?, b"Annots");
    let mut content = Vec::new();
    for item in listed.as_ref().and_then(PdfObj::as_array).unwrap_or_default() {
        let Some(PdfObj::Dict(dictionary)) = resolve(item)? else { continue };
        let (annotation, is_direct) =
            (Annotation { document, dictionary: &dictionary, form: &form }, item.as_dict().is_some());
        let kind = name_text(dictionary.get_name(b"Subtype").unwrap_or_default());
        let drawn = match kind.as_str() {
            _ if dictionary.get_int(b"F").unwrap_or(0) & UNSEEN != 0 => None,
            "Widget" => annotation.field(job),
            "Highlight" if is_direct => annotation.highlight(),
            "Ink" if is_direct => annotation.ink(),
            "Link" | "Popup" => None,
            kind if !is_direct && (dictionary.get(b"AP").is_some() || NEED_NO_APPEARANCE.contains(&kind)) => None,
            kind => {
                job.warn(format!("A `{kind:.40}` annotation was not drawn."));
                None
            }
        };
        content.extend(drawn.map(|operators| format!("q {operators} Q\n")));
    }
    let interpret =
        || rewrite::interpreter(document, page, dpi, resources())?.interpret(content.concat().as_bytes()).ok();
    if content.is_empty() { Ok(None) } else { without_panic(NAME, || Ok(interpret())) }
}

/// Helvetica as `/Own`, and the blend mode Multiply likewise.
fn resources() -> PdfDict {
    let one = |key: &str, value: PdfObj| (key.as_bytes().to_vec(), value);
    let own = |kind, names: &[(&str, &str)]| {
        let entries = names.iter().map(|&(key, name)| one(key, PdfObj::Name(name.into()))).collect();
        one(kind, PdfObj::Dict(PdfDict::from_entries(vec![one("Own", PdfObj::Dict(PdfDict::from_entries(entries)))])))
    };
    let font = [("Subtype", "Type1"), ("BaseFont", "Helvetica"), ("Encoding", "WinAnsiEncoding")];
    PdfDict::from_entries(vec![own("Font", &font), own("ExtGState", &[("BM", "Multiply")])])
}

fn numbers(object: Option<&PdfObj>) -> Vec<f64> {
    object.and_then(PdfObj::as_array).unwrap_or_default().iter().filter_map(PdfObj::as_f64).collect()
}

/// The operators that make a color that of both fills and strokes.
fn color(components: &[f64]) -> Option<String> {
    let operator = ["", "g", "", "rg", "k"].get(components.len()).filter(|operator| !operator.is_empty())?;
    let operands: String = components.iter().map(|component| format!("{component} ")).collect();
    Some(format!("{operands}{operator} {operands}{}", operator.to_uppercase()))
}

impl Annotation<'_> {
    /// A field inherits entries from its parents and from the form.
    fn get(&self, key: &[u8]) -> Option<PdfObj> {
        let parent = |child: &PdfDict| entry(self.document, child, b"Parent")?.as_dict().cloned();
        let line = std::iter::successors(Some(self.dictionary.clone()), parent).take(16);
        line.chain([self.form.clone()]).find_map(|dictionary| entry(self.document, &dictionary, key))
    }

    fn within(&self, outer: &[u8], key: &[u8]) -> Option<PdfObj> {
        entry(self.document, self.get(outer)?.as_dict()?, key)
    }

    fn highlight(&self) -> Option<String> {
        let corners = numbers(self.get(b"QuadPoints").as_ref());
        let quad = |[a, b, c, d, e, f, g, h]: &[f64; 8]| format!(" {a} {b} m {c} {d} l {g} {h} l {e} {f} l");
        let quads: String = corners.as_chunks().0.iter().map(quad).collect();
        Some(format!("/Own gs {}{quads} f", color(&numbers(self.get(b"C").as_ref()))?))
    }

    fn ink(&self) -> Option<String> {
        let mut operators = color(&numbers(self.get(b"C").as_ref()))?;
        for line in self.get(b"InkList")?.as_array()? {
            for (index, [x, y]) in numbers(Some(line)).as_chunks().0.iter().enumerate() {
                operators += &format!(" {x} {y} {}", if index == 0 { "m" } else { "l" });
            }
        }
        Some(operators + " S")
    }

    /// What a form field's own appearance lacks: its border, and its text.
    fn field(&self, job: &Job) -> Option<String> {
        let &[x0, y0, x1, y1] = &numbers(self.get(b"Rect").as_ref())[..] else { return None };
        let (width, height) = ((x1 - x0).abs(), (y1 - y0).abs());
        let own = self.get(b"AP").and_then(|all| all.as_dict()?.get(b"N").cloned());
        let is_left_to_viewer = self.get(b"NeedAppearances").is_some_and(|it| it.as_bool() == Some(true));
        (own.is_none() || is_left_to_viewer).then_some(())?;
        let mut operators = format!("1 0 0 1 {} {} cm 0 0 {width} {height} re W n", x0.min(x1), y0.min(y1));
        let characteristic = |key: &[u8]| color(&numbers(self.within(b"MK", key).as_ref()));
        if let Some(fill) = characteristic(b"BG").filter(|_| own.is_none()) {
            operators += &format!(" {fill} 0 0 {width} {height} re f");
        }
        let border = self.within(b"BS", b"W").and_then(|width| width.as_f64()).unwrap_or(1.0);
        if let Some(stroke) = characteristic(b"BC").filter(|_| border > 0.0) {
            operators += &format!(" {stroke} {} w 0 0 {width} {height} re S", 2.0 * border);
        }
        let read =
            |own: &PdfObj| without_panic(NAME, || Ok(self.document.resolver().stream_data_from_obj(own).ok())).ok()?;
        let has_text =
            own.as_ref().and_then(read).is_some_and(|own| own.windows(2).any(|it| it.eq_ignore_ascii_case(b"Tj")));
        let text = if has_text { None } else { self.text(width, height, job) };
        Some(operators + &text.unwrap_or_default())
    }

    fn text(&self, width: f64, height: f64, job: &Job) -> Option<String> {
        const MULTILINE: i64 = 1 << 12;
        const PASSWORD: i64 = 1 << 13;
        let integer = |key: &[u8]| self.get(key).and_then(|value| value.as_int()).unwrap_or(0);
        let value = match self.get(b"V").filter(|_| integer(b"Ff") & PASSWORD == 0)?.as_str()? {
            [0xfe, 0xff, units @ ..] => String::from_utf16_lossy(
                &units.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect::<Vec<_>>(),
            ),
            bytes => bytes.iter().map(|&byte| char::from(byte)).collect(),
        };
        let style = String::from_utf8_lossy(self.get(b"DA")?.as_str()?).into_owned();
        let style: Vec<_> = style.split_whitespace().collect();
        let operands = |operator: &str, count: usize| {
            let end = style.iter().position(|word| *word == operator)?;
            style[end.checked_sub(count)?..end].iter().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()
        };
        let paint = [("g", 1), ("rg", 3), ("k", 4)]
            .into_iter()
            .find_map(|(operator, count)| color(&operands(operator, count)?));
        let size =
            operands("Tf", 1).map(|size| size[0]).filter(|&size| size > 0.0).unwrap_or(12.0).min(height.max(1.0));
        let is_multiline = integer(b"Ff") & MULTILINE != 0;
        let most_letters = if is_multiline { (width / size / MEAN_LETTER_WIDTH) as usize } else { usize::MAX };
        let mut baseline = if is_multiline { height - size * 0.9 } else { height / 2.0 - size * 0.3 };
        let mut operators = format!(" {} BT /Own {size} Tf", paint.unwrap_or_else(|| "0 g".into()));
        for line in wrapped(&value, most_letters) {
            let room = width - 4.0 - line.chars().count() as f64 * size * MEAN_LETTER_WIDTH;
            let code = |letter| {
                u8::try_from(letter)
                    .inspect_err(|_| job.warn("Letters of a form field that are not Latin-1 were drawn as `?`."))
            };
            let codes: String = line.chars().map(|letter| format!("{:02x}", code(letter).unwrap_or(b'?'))).collect();
            operators +=
                &format!(" 1 0 0 1 {} {baseline} Tm <{codes}> Tj", 2.0 + room.max(0.0) * integer(b"Q") as f64 / 2.0);
            baseline -= 1.15 * size;
        }
        Some(operators + " ET")
    }
}

fn wrapped(text: &str, most_letters: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for paragraph in text.replace("\r\n", "\n").split(['\r', '\n']) {
        for (index, word) in paragraph.split_inclusive(' ').enumerate() {
            match lines.last_mut().filter(|line| index > 0 && line.len() + word.trim_end().len() <= most_letters) {
                Some(line) => line.push_str(word),
                None => lines.push(word.to_owned()),
            }
        }
    }
    lines
}
