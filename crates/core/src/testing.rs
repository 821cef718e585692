//! Small images and short calls for unit tests.

use serde_json::Value;

use crate::{Image, Job, Layout, Output, Pipeline, Raster, Result, Sample, Size};

/// An image from its samples; the height follows from their number.
pub fn image<T: Sample>(width: usize, layout: Layout, samples: &[T]) -> Image {
    let size = Size::new(width, samples.len() / width / layout.channels()).unwrap();
    Raster::new(size, layout, samples.to_vec()).unwrap().into()
}

/// An 8-bit gray image with `tone(x, y)` at each pixel.
pub fn gray_from_fn(width: usize, height: usize, mut tone: impl FnMut(usize, usize) -> u8) -> Image {
    image(width, Layout::GRAY, &(0..width * height).map(|i| tone(i % width, i / width)).collect::<Vec<_>>())
}

/// The samples of an image in continuous tone, converted to `T`.
pub fn samples<T: Sample>(image: Image) -> Vec<T> {
    let job = Job::new();
    image.into_raster(&job).unwrap().0.into_depth(&job).unwrap().into_samples()
}

/// Runs an operation as a request would.
pub fn run(name: &str, parameters: Value, image: Image, job: &Job) -> Result<Output> {
    Pipeline::single(name, parameters.as_object().unwrap().clone().into_iter().collect())?.run(image, job)
}

/// The image that an operation makes in `job`.
pub fn apply_in(job: &Job, name: &str, parameters: Value, image: Image) -> Result<Image> {
    match run(name, parameters, image, job)? {
        Output::Image(image) => Ok(image),
        other => panic!("{name} gave {other:?}"),
    }
}

/// The image that an operation makes.
pub fn apply(name: &str, parameters: Value, image: Image) -> Image {
    apply_in(&Job::new(), name, parameters, image).unwrap()
}

/// Each case is an operation of `family`, its parameters, the one at fault, and words that the error must have.
pub fn assert_refused(family: &str, image: &Image, cases: &[(&str, Value, &str, &str)]) {
    for (name, parameters, param, words) in cases {
        let error = run(&format!("{family}/{name}"), parameters.clone(), image.clone(), &Job::new()).unwrap_err();
        assert_eq!(error.param(), Some(*param), "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}
