//! Several images in one request.

use serde_json::json;

use crate::client::Part::File;
use crate::client::Server;
use crate::pictures::{flat_pgm, png};

#[test]
fn one_bad_file_does_not_lose_the_others() {
    let server = Server::start(&[]);
    let (dark, light) = (flat_pgm(2, 1, 10), flat_pgm(3, 1, 200));
    let parts = [
        File("image", "../a/scan.pgm", &dark),
        File("image", "notes.txt", b"Some words.\n"),
        File("image", "Scan.jpg", &light),
    ];
    let answer = server.post_form("/tone/invert", &parts);
    assert_eq!((&answer.report()["inputs"], &answer.report()["failed"]), (&json!(3), &json!(1)));
    assert!(answer.body == server.post_form("/tone/invert", &parts).body);

    let (entries, manifest) = answer.unzip();
    let tones = entries.iter().map(|(name, file)| (name.as_str(), image::load_from_memory(file).unwrap().into_bytes()));
    assert_eq!(tones.collect::<Vec<_>>(), [("scan.png", vec![245; 2]), ("Scan-2.png", vec![55; 3])]);
    let report = json!({"width": 3, "height": 1, "warnings": []});
    assert_eq!(manifest["inputs"][2], json!({"name": "Scan.jpg", "files": ["Scan-2.png"], "report": report}));
    assert_eq!(manifest["inputs"][1]["error"]["status"], 415);
}

#[test]
fn results_of_every_shape_get_names_of_their_own() {
    let (server, png) = (Server::start(&[]), png());
    let parts = [File("image", "manifest.png", &png), File("image", "b.png", &png)];
    let names = |route| server.post_form(route, &parts).unzip().0.into_iter().map(|(name, _)| name).collect::<Vec<_>>();
    assert_eq!(names("/analyze/info"), ["manifest-2.json", "b.json"]);
    assert_eq!(names("/channel/split")[2..4], ["manifest-blue.png", "b-red.png"]);
}

#[test]
fn a_batch_has_at_most_64_files() {
    let (server, pgm) = (Server::start(&[]), flat_pgm(1, 1, 0));
    let parts = [File("image", "a.pgm", &pgm); 65];
    assert_eq!(server.post_form("/convert/format", &parts[..64]).unzip().0.len(), 64);
    server.post_form("/convert/format", &parts).problem(413, "too_many_files", "65");
}

#[test]
fn a_parameter_that_fails_every_file_fails_the_request() {
    let png = png();
    let answer = Server::start(&[]).post_form("/dither/stucki?compression=lzw", &[File("image", "a.png", &png); 2]);
    answer.problem(422, "invalid_parameter", "lzw");
}
