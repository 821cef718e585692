//! Files built byte by byte or by other crates' encoders, and what reading them must give.

mod damage;
mod fax;
mod flaws;
mod jpeg;
mod limits;
mod marks;
mod others;
mod ranges;
mod recovery;
mod salvage;
mod tiff;
mod tiff_faults;

use tonepress_core::{DecodeHint, ErrorKind, Header, Image, Job, Result, Sample};

use super::{InputRange, ReadOptions, Reader};

const SALVAGE: ReadOptions =
    ReadOptions { input_range: None, salvage: true, password: None, page_box: super::PageBox::Crop, dpi: None };

/// Every page, each checked against its header.
fn read_with(bytes: &[u8], job: &Job) -> Result<Vec<Image>> {
    read_as(bytes, ReadOptions::default(), job)
}

fn read_as(bytes: &[u8], options: ReadOptions, job: &Job) -> Result<Vec<Image>> {
    let mut reader = Reader::open_with(bytes, options, job)?;
    let pages = 0..reader.headers().len();
    let page = |page| {
        let image = reader.decode(page, DecodeHint::default(), job)?;
        let (promised, found) = (&reader.headers()[page], Header::from(&image));
        assert_eq!((promised.size, promised.storage, &promised.metadata), (found.size, found.storage, &found.metadata));
        Ok(image)
    };
    pages.map(page).collect()
}

fn read_all(bytes: &[u8]) -> Result<Vec<Image>> {
    read_with(bytes, &Job::new())
}

fn read(bytes: &[u8]) -> Image {
    read_all(bytes).unwrap().remove(0)
}

fn samples<T: Sample>(image: &Image) -> Vec<T> {
    let job = Job::new();
    image.clone().into_raster(&job).unwrap().0.into_depth(&job).unwrap().into_samples()
}

fn warnings(bytes: &[u8]) -> String {
    let job = Job::new();
    read_with(bytes, &job).unwrap();
    job.take_report().warnings.concat()
}

/// The samples of the first page, and the warnings.
fn outcome<T: Sample>(bytes: &[u8], options: ReadOptions) -> (Vec<T>, String) {
    let job = Job::new();
    (samples(&read_as(bytes, options, &job).unwrap()[0]), job.take_report().warnings.concat())
}

fn with_range(range: InputRange) -> ReadOptions {
    ReadOptions { input_range: Some(range), ..ReadOptions::default() }
}

#[track_caller]
fn assert_refused(bytes: &[u8], kind: ErrorKind, words: &str) {
    let error = read_all(bytes).map(drop).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

/// Ramps with some noise on them.
fn texture(width: usize, height: usize, channels: usize) -> Vec<u8> {
    let sample = |index: usize| {
        let (x, y, channel) = (index / channels % width, index / channels / width, index % channels);
        let ramp = (x * (channel + 1) + y * (3 - channel % 3)) % 400;
        (ramp.min(400 - ramp) + (index.wrapping_mul(2_654_435_761) >> 16) % 24) as u8
    };
    (0..width * height * channels).map(sample).collect()
}
