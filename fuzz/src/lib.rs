//! What the fuzz targets share. A panic, an internal error, a hang or a huge allocation is a finding.
//!
//! libFuzzer aborts as a panic starts, so it also reports those of other people's decoders, which the reader catches.

use tonepress_codec::{InputRange, ReadOptions, Reader};
use tonepress_core::{DecodeHint, ErrorKind, Header, Job, Result};

/// Any error is a fine answer to bad input, except one that blames the service.
pub fn expect_no_bug<T>(outcome: Result<T>) {
    if let Err(error) = outcome {
        assert_ne!(error.kind(), ErrorKind::Internal, "{error}");
    }
}

/// Reads a file as it is, and again with `salvage` and a range.
pub fn read(file: &[u8]) {
    let mut options = ReadOptions::default();
    read_with(file, options);
    (options.salvage, options.input_range) = (true, file.len().is_multiple_of(3).then_some(InputRange::Auto));
    read_with(file, options);
}

/// Reads the first pages of a file, which must be what their headers promise, and the first with every shortcut.
fn read_with(file: &[u8], options: ReadOptions) {
    let job = Job::new().with_max_pixels(1 << 18);
    let job = if file.len().is_multiple_of(5) { job.with_band_rows(1 + file.len() % 23) } else { job };
    expect_no_bug(Reader::open_with(file, options, &job).and_then(|mut reader| {
        for page in 0..reader.headers().len().min(4) {
            let found = Header::from(&reader.decode(page, DecodeHint::default(), &job)?);
            let promised = &reader.headers()[page];
            assert_eq!((found.size, found.storage), (promised.size, promised.storage));
        }
        let mut hint = DecodeHint::default();
        (hint.gray, hint.max_reduction) = (file.len().is_multiple_of(2), Some(file.len() % 9));
        reader.decode(0, hint, &job)?.into_srgb(&job)
    }));
}
