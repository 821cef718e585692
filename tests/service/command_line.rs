//! `tonepress apply` and the other commands.

use std::fs;
use std::process::{Command, Output};

use tempfile::TempDir;

use crate::client::{BINARY, Server};
use crate::pictures::{flat_pgm, png};

/// A folder with `in.png` and `notes.txt`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("in.png", &png());
        folder.write("notes.txt", b"Some words.\n");
        folder
    }

    fn write(&self, name: &str, content: &[u8]) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.0.path().join(name)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Standard input is `in.png`.
    fn run(&self, arguments: &str) -> Output {
        let input = fs::File::open(self.0.path().join("in.png")).unwrap();
        Command::new(BINARY).args(arguments.split(' ')).current_dir(&self.0).stdin(input).output().unwrap()
    }

    #[track_caller]
    fn succeed(&self, arguments: &str) -> Vec<u8> {
        let output = self.run(arguments);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        output.stdout
    }

    #[track_caller]
    fn fail(&self, arguments: &str, cause: &str) {
        let output = self.run(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(cause), "{message}");
    }
}

#[test]
fn apply_gives_the_bytes_that_the_server_gives() {
    let (folder, server) = (Folder::new(), Server::start(&[]));
    let served = |format| server.post(&format!("/dither/stucki?palette=gray-4&format={format}"), &png()).ok().body;
    folder.succeed("apply dither/stucki in.png -o out.png palette=gray-4");
    assert!(folder.read("out.png") == served("png"));
    assert!(folder.succeed("apply dither/stucki - -o - palette=gray-4 format=gif") == served("gif"));

    folder.write("steps.json", b"\xef\xbb\xbf{\"steps\": [{\"op\": \"dither/stucki\", \"palette\": \"gray-4\"}]}\r\n");
    folder.succeed("apply steps.json in.png -o OUT.TIF");
    assert!(folder.read("OUT.TIF") == served("tiff"));
}

#[test]
fn extra_files_and_answers_work_without_a_server() {
    let folder = Folder::new();
    folder.write("a=1.pgm", &flat_pgm(1, 1, 100));
    folder.write("b.pgm", &flat_pgm(1, 1, 11));
    assert_eq!(folder.succeed("apply arithmetic/add a=1.pgm other=@b.pgm format=pgm").last(), Some(&111));
    assert_eq!(folder.succeed("apply arithmetic/add image=@b.pgm other=@b.pgm format=pgm").last(), Some(&22));
    assert!(folder.succeed("apply analyze/info in.png").starts_with(br#"{"format":"png","width":64"#));
    assert!(String::from_utf8(folder.succeed("apply color/convert color=navy")).unwrap().contains("#000080"));
}

#[test]
fn many_inputs_go_into_a_folder_and_one_bad_file_loses_no_other() {
    let folder = Folder::new();
    folder.write("in.pgm", &flat_pgm(2, 2, 0));
    folder.fail("apply threshold/otsu in.png notes.txt in.pgm -o results", "1 of 3 files failed");
    assert_eq!(folder.list("results"), ["in-2.png", "in.png"]);
    folder.succeed("apply channel/split in.png -o channels/");
    assert_eq!(folder.list("channels"), ["in-blue.png", "in-green.png", "in-red.png"]);
}

#[test]
fn a_failure_leaves_no_file_and_harms_none() {
    let folder = Folder::new();
    for (arguments, cause) in [
        ("dither/stucki notes.txt -o out.png", "text"),
        ("dither/stucki missing.jpg -o out.png", "missing.jpg"),
        ("dither/stuki in.png -o out.png", "Did you mean `dither/stucki`?"),
        ("dither/stucki in.png -o out.png palete=bw", "Did you mean `palette`?"),
        ("dither/stucki in.png -o out.png format=gif", "twice"),
        ("dither/stucki in.png -o out.heic", ".heic"),
        ("dither/stucki -o out.png", "input"),
        ("dither/stucki in.png --palette bw", "NAME=VALUE"),
        ("arithmetic/add in.png other=@in.png other=@in.png -o out.png", "`other` is given twice"),
        ("convert/gray in.png -o out.pbm", "ither"),
        ("convert/gray notes.txt -o in.png", "text"),
        ("convert/gray in.png -o .", "replace the input"),
        ("convert/gray in.png in.png -o out.png", "folder"),
        ("channel/split in.png -o out.png", "3 results"),
    ] {
        folder.fail(&format!("apply {arguments}"), cause);
    }
    assert_eq!(folder.list("."), ["in.png", "notes.txt"]);
    assert!(folder.read("in.png") == png());
}

#[test]
fn operations_lists_all_a_family_or_one() {
    let folder = Folder::new();
    let text = |arguments| String::from_utf8(folder.succeed(arguments)).unwrap();
    assert_eq!(text("operations").lines().count(), tonepress_core::catalog::entries().len());
    assert!(text("operations channel").lines().all(|line| line.starts_with("channel/")));
    assert!(text("operations threshold/fixed").contains("threshold: a number from 0 to 255 [default: 127]"));
}
