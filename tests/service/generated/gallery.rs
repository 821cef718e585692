//! The gallery: each operation on the sample picture, with its parameters' examples.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;

use image::imageops::{FilterType, resize};
use serde_json::{Value, json};
use tonepress_core::OutputKind;
use tonepress_core::catalog::{self, Entry};

use super::{ADVICE, assert_current, in_project, is_updating};
use crate::client::Part::{Field, File};
use crate::client::Server;

const INTRODUCTION: &str = "<!-- Generated from the catalog by tests/service/generated. -->
# Gallery

Each operation on the sample picture, `GET /sample.png`, made smaller. Where one needs a second image, that is the same
picture mirrored. View halftones at 100%, since scaling adds moire. The [reference](operations.md) has the parameters.

![The sample picture](gallery/sample.webp)
";

struct Gallery {
    server: Server,
    sample: Vec<u8>,
    pictures: BTreeMap<String, Vec<u8>>,
}

impl Gallery {
    fn convert(&self, path: &str, file: &[u8]) -> Vec<u8> {
        self.server.post(path, file).ok().body
    }

    /// Stores halftones exactly and continuous tone small, and gives the link.
    fn keep(&mut self, stem: &str, png: &[u8]) -> String {
        let model = self.server.post("/analyze/info", png).ok().json()["color_model"].clone();
        let is_exact = model == "bilevel" || model == "indexed";
        let (extension, options) =
            if is_exact { ("png", "compression=best") } else { ("webp", "format=webp&quality=80") };
        let name = format!("{stem}.{extension}");
        self.pictures.insert(name.clone(), self.convert(&format!("/convert/format?depth=8&{options}"), png));
        format!("![{stem}](gallery/{name})")
    }

    fn cell(&mut self, entry: &Entry) -> String {
        let width = if has_large_pictures(entry) { 384 } else { 240 };
        let image = self.convert(&format!("/geometry/resize?width={width}"), &self.sample);
        let other = self.convert("/geometry/flip?axis=horizontal", &image);
        let examples = entry
            .schema()
            .parameters()
            .iter()
            .filter_map(|own| Some((own.name.as_str(), own.schema["examples"].get(0)?)));
        let examples: Value = examples.map(|(name, example)| (name, example.clone())).collect();
        let (path, params) = (format!("/{}?format=png", entry.name()), examples.to_string());
        let parts = [File("image", "sample.png", &image), Field("params", &params), File("other", "other.png", &other)];
        let mut answer = self.server.post_form(&path, &parts[..2]);
        if answer.status == 422 && entry.parts().any(|part| part.name == "other") {
            answer = self.server.post_form(&path, &parts);
        }
        assert_eq!(answer.status, 200, "{path} {params}: {}", String::from_utf8_lossy(&answer.body));
        let stem = entry.name().replace('/', "-");
        let links: Vec<_> = if answer.header("content-type") == "application/zip" {
            let files = answer.unzip().0.into_iter();
            files.map(|(name, file)| self.keep(&format!("{stem}-{}", name.trim_end_matches(".png")), &file)).collect()
        } else {
            vec![self.keep(&stem, &answer.body)]
        };
        let settings = if examples == json!({}) { String::new() } else { format!("<br>`{params}`") };
        format!("{}<br>[/{}](operations.md#{}){settings}", links.join(" "), entry.name(), entry.name().replace('/', ""))
    }

    /// The previews in docs/print.md, enlarged so that their dots show.
    fn keep_print_jobs(&mut self, sample: &[u8]) {
        let flyer = flyer(&self.convert("/convert/format?format=jpeg", sample));
        let (size, preview) = ("width_mm=60&output_dpi=200&lpi=40", "separations?preview=true");
        for (stem, file, job) in [
            ("offset", &flyer[..], format!("{preview}&press=gracol&marks=true")),
            ("riso", sample, format!("{preview}&inks=riso-fluorescent-pink,riso-blue")),
            ("shirt", sample, format!("{preview}&inks=yellow,red,dodgerblue&paper=black&underbase=true")),
            ("transfer", sample, "knockout?paper=black&background=black&format=ppm".to_owned()),
        ] {
            let print = self.convert(&format!("/halftone/{job}&{size}"), file);
            self.keep(&format!("job-{stem}"), &print);
        }
    }

    fn page(&mut self) -> String {
        let sample = self.convert("/geometry/resize?width=384", &self.sample);
        self.keep("sample", &sample);
        self.keep_print_jobs(&sample);
        let mut page = INTRODUCTION.to_owned();
        let shown: Vec<_> = catalog::entries().iter().filter(|entry| entry.output() != OutputKind::Json).collect();
        for family in shown.chunk_by(|a, b| a.family() == b.family()) {
            let columns = if has_large_pictures(family[0]) { 2 } else { 3 };
            write!(page, "\n## {}\n\n|{}\n|{}\n", family[0].family(), " |".repeat(columns), "---|".repeat(columns))
                .unwrap();
            for row in family.chunks(columns) {
                writeln!(page, "| {} |", row.iter().map(|entry| self.cell(entry)).collect::<Vec<_>>().join(" | "))
                    .unwrap();
            }
        }
        page
    }
}

/// A PDF with a photograph of 384x256 pixels, a spot color that overprints it, and black text.
fn flyer(jpeg: &[u8]) -> Vec<u8> {
    let content = "q 150 0 0 100 0 0 cm /I Do Q /Over gs /S cs 1 scn 0 80 150 20 re f \
                   0 g BT /F 15 Tf 8 85 Td (Five inks) Tj ET";
    let page = format!(
        "%PDF-1.7
        1 0 obj << /Type /Catalog /Pages 2 0 R >> endobj
        2 0 obj << /Type /Pages /Kids [3 0 R] /Count 1 >> endobj
        3 0 obj << /Type /Page /Parent 2 0 R /MediaBox [0 0 150 100] /Contents 4 0 R /Resources <<
            /XObject << /I 5 0 R >> /ExtGState << /Over << /op true >> >>
            /Font << /F << /Subtype /Type1 /BaseFont /Helvetica-Bold >> >>
            /ColorSpace << /S [/Separation /Orange /DeviceRGB
                << /FunctionType 2 /Domain [0 1] /N 1 /C0 [1 1 1] /C1 [1 0.55 0.1] >>] >> >> >> endobj
        4 0 obj << /Length {} >> stream\n{content}\nendstream endobj
        5 0 obj << /Subtype /Image /Width 384 /Height 256 /BitsPerComponent 8 /ColorSpace /DeviceRGB
            /Filter /DCTDecode /Length {} >> stream\n",
        content.len(),
        jpeg.len(),
    );
    let page: Vec<_> = page.split('\n').map(str::trim_start).collect();
    [page.join("\n").as_bytes(), jpeg, b"\nendstream endobj\ntrailer << /Root 1 0 R >>\n%%EOF\n"].concat()
}

fn has_large_pictures(entry: &Entry) -> bool {
    ["dither", "quantize"].contains(&entry.family())
}

/// The stored pictures are made on x86-64 Linux. Elsewhere the last bit of a sine differs, which moves dots about, so
/// only the tones can be compared.
fn look_alike(first: &[u8], second: &[u8]) -> bool {
    let [first, second] = [first, second].map(|file| image::load_from_memory(file).unwrap().into_rgba8());
    if cfg!(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu")) {
        return first == second;
    }
    let [near, far] = [&first, &second].map(|image| resize(image, 12, 8, FilterType::Triangle));
    first.dimensions() == second.dimensions() && near.iter().zip(far.iter()).all(|(near, far)| near.abs_diff(*far) <= 6)
}

#[test]
fn the_gallery_is_current() {
    let server = Server::start(&[]);
    let mut gallery = Gallery { sample: server.get("/sample.png").ok().body, server, pictures: BTreeMap::new() };
    assert_current("docs/gallery.md", &gallery.page());

    let folder = in_project("docs/gallery");
    if is_updating() {
        fs::remove_dir_all(&folder).ok();
        fs::create_dir(&folder).unwrap();
        gallery.pictures.iter().for_each(|(name, file)| fs::write(folder.join(name), file).unwrap());
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), gallery.pictures.len(), "docs/gallery {ADVICE}");
    gallery.pictures.retain(|name, file| !fs::read(folder.join(name)).is_ok_and(|stored| look_alike(&stored, file)));
    assert!(gallery.pictures.is_empty(), "each of {:?} {ADVICE}", gallery.pictures.keys());
}
