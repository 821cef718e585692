//! Files that flow through in bands: from every decoder, through steps, to every encoder.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use serde_json::{Value, json};
use tonepress_core::{ErrorKind, Job, MemoryAccount, Result};
use tonepress_task::{Route, Task, parameters_from_json};

fn run(file: &[u8], parameters: &Value, job: Job) -> Result<Vec<u8>> {
    let task = Task::new(Route::Pipeline, parameters_from_json(parameters.to_string().as_bytes())?, &[])?;
    let job = task.prepare(job, Vec::new())?;
    let outcome = task.run(file, &job)?;
    let report = json!(outcome.summary).to_string().into_bytes();
    Ok([outcome.files.into_one(&outcome.summary, &job)?.bytes.into_vec(), report].concat())
}

/// Smooth color with some grain and a blank stretch, as PPM.
fn picture(width: usize, height: usize) -> Vec<u8> {
    let sample = |at: usize| match (at / 3 % width, at / 3 / width, at % 3) {
        (_, 20..40, _) => 255,
        (x, y, channel) => (x * (channel + 1) + 2 * y + at * at % 7) as u8,
    };
    format!("P6 {width} {height} 255\n").bytes().chain((0..3 * width * height).map(sample)).collect()
}

/// The picture after a `step`, in the format that `options` give.
fn saved(picture: &[u8], step: &str, options: Value) -> Vec<u8> {
    let mut parameters = options;
    parameters["steps"] = json!([{"op": step}]);
    let task =
        Task::new(Route::Pipeline, parameters_from_json(parameters.to_string().as_bytes()).unwrap(), &[]).unwrap();
    let outcome = task.run(picture, &Job::new()).unwrap();
    outcome.files.into_one(&outcome.summary, &Job::new()).unwrap().bytes.into_vec()
}

/// A file for each way in which a decoder goes on from band to band.
fn inputs(width: usize, height: usize) -> Vec<Vec<u8>> {
    let (picture, mut files) = (picture(width, height), Vec::new());
    for step in ["convert/format", "convert/gray", "dither/bayer"] {
        let tiffs = ["none", "packbits", "lzw", "deflate"].map(|name| json!({"format": "tiff", "compression": name}));
        let others = [json!({"format": "png"}), json!({"format": "jpeg"}), json!({"format": "tiff", "depth": 16})];
        files.extend(tiffs.into_iter().chain(others).map(|options| saved(&picture, step, options)));
    }
    files.push(saved(&picture, "dither/bayer", json!({"format": "pbm"})));
    files.push(saved(&picture, "convert/cmyk", json!({"format": "jpeg", "quality": 95})));
    let plain = (0..width * height).map(|at| format!(" {}", at % 251)).collect::<String>();
    files.extend([format!("P2 {width} {height} 255{plain}").into_bytes(), picture]);
    files
}

fn assert_same_in_bands(file: &[u8], parameters: Value, heights: &[usize]) {
    let whole = run(file, &parameters, Job::new()).unwrap();
    for &rows in heights {
        let in_bands = run(file, &parameters, Job::new().with_band_rows(rows)).unwrap();
        assert!(in_bands == whole, "{parameters} in bands of {rows} from {}", file[..12].escape_ascii());
    }
}

#[test]
fn every_decoder_gives_the_same_in_bands_of_any_height() {
    // The larger has several strips, of which some bands have more than one and others a part.
    for file in inputs(67, 45).into_iter().chain(inputs(700, 260)) {
        for step in [
            json!({"op": "convert/format"}),
            json!({"op": "convert/gray"}),
            json!({"op": "geometry/resize", "width": 15}),
        ] {
            assert_same_in_bands(&file, json!({"steps": [step], "format": "npy"}), &[1, 7, 16, 100]);
        }
    }
}

#[test]
fn every_encoder_writes_the_same_bytes_from_bands_of_any_height() {
    // More than the encoders let wait, so that strips are cut from the middle of bands.
    let file = picture(2400, 900);
    for format in ["png", "jpeg", "tiff", "pdf", "ppm", "pgm", "bmp"] {
        assert_same_in_bands(&file, json!({"steps": [{"op": "convert/format"}], "format": format}), &[7, 333]);
    }
    let screen = json!([{"op": "halftone/fm", "output_dpi": 900}]);
    for format in ["png", "tiff", "pdf", "pbm", "raw", "escpos", "zpl", "tspl", "pwg"] {
        assert_same_in_bands(&file, json!({"steps": screen, "format": format}), &[50, 1999]);
    }
    for format in ["tiff", "pdf"] {
        let plates = json!({"steps": [{"op": "halftone/separations", "min_dot": 3}], "format": format});
        assert_same_in_bands(&picture(200, 300), plates, &[7, 64]);
    }
}

#[test]
fn damage_in_the_last_band_is_an_error_even_if_no_step_needs_that_band() {
    let picture = picture(300, 200);
    for format in ["png", "jpeg", "ppm"] {
        let file = saved(&picture, "convert/format", json!({"format": format}));
        let cut_off = &file[..file.len() - 200];
        for step in [
            json!({"op": "dither/stucki"}),
            json!({"op": "geometry/crop", "height": 2}),
            json!({"op": "geometry/resize", "width": 300, "height": 20, "fit": "cover"}),
            json!({"op": "geometry/resize", "height": 2, "filter": "nearest"}),
            json!({"op": "halftone/separations"}),
            json!({"op": "analyze/info"}),
        ] {
            let steps = json!({"steps": [{"op": "tone/invert"}, step]});
            let error = run(cut_off, &steps, Job::new().with_band_rows(16)).unwrap_err();
            assert_eq!((error.kind(), error.step()), (ErrorKind::DamagedImage, None), "{format}, {step}: {error}");
        }
    }
}

#[test]
fn a_job_can_be_canceled_between_bands() {
    let (canceled, bands) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicUsize::new(0)));
    let (flag, count) = (canceled.clone(), bands.clone());
    let job = Job::new().with_band_rows(10).with_cancellation(canceled).with_progress(move |share| {
        count.fetch_add(1, Ordering::Relaxed);
        flag.store(share >= 0.5, Ordering::Relaxed);
    });
    let error = run(&picture(50, 100), &json!({"steps": [{"op": "dither/bayer"}]}), job).unwrap_err();
    assert_eq!((error.kind(), bands.load(Ordering::Relaxed)), (ErrorKind::Canceled, 5));
}

#[derive(Default)]
struct Peak(AtomicUsize);

impl MemoryAccount for Peak {
    fn grow_to(&self, bytes: usize, _: &Job) -> Result<()> {
        self.0.fetch_max(bytes, Ordering::Relaxed);
        Ok(())
    }
}

fn peak(file: &[u8], steps: &Value) -> usize {
    let account = Arc::new(Peak::default());
    let job = Job::new().with_band_rows(32).with_memory(account.clone());
    // Cropping keeps the answer, which is charged too, from growing with the page.
    let steps: Vec<_> =
        steps.as_array().unwrap().iter().cloned().chain([json!({"op": "geometry/crop", "height": 9})]).collect();
    run(file, &json!({"steps": steps, "format": "tiff"}), job).unwrap();
    account.0.load(Ordering::Relaxed)
}

#[test]
fn memory_grows_with_the_page_only_if_a_step_needs_all_of_it() {
    let (short, tall) = (picture(600, 500), picture(600, 2500));
    let growth = |steps: Value| {
        // The first run also builds what is then cached.
        let [_, of_short, of_tall] = [&short, &short, &tall].map(|file| peak(file, &steps));
        of_tall.saturating_sub(of_short) as f64 / (tall.len() - short.len()) as f64
    };
    for step in [
        json!({"op": "convert/lab"}),
        json!({"op": "tone/gamma"}),
        json!({"op": "threshold/sauvola"}),
        json!({"op": "filter/unsharp"}),
        json!({"op": "filter/median"}),
        json!({"op": "morphology/open"}),
        json!({"op": "geometry/resize", "scale": 0.5}),
        json!({"op": "dither/blue-noise", "palette": "gray-4"}),
        json!({"op": "dither/floyd-steinberg"}),
        json!({"op": "halftone/am", "output_dpi": 600}),
    ] {
        // Tables with an entry for each row, such as a resampler's weights, do grow.
        let share = growth(json!([step]));
        assert!(share < 0.1, "{step}: {share}");
    }
    assert!(growth(json!([{"op": "tone/gamma"}, {"op": "threshold/otsu"}])) > 1.0);
}
