//! No result depends on the height of the bands that a page flows in.

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use serde_json::Value;
use tonepress_core::catalog::{self, Entry};
use tonepress_core::{ErrorKind, Header, Image, InputKind, Job, OutputKind, Pipeline};

use crate::{assert_no_faults, images, parameters, random_for, setting};

/// The result and the report as text, in which NaN equals NaN. `None` if the steps refuse the image.
fn outcome(pipeline: &Pipeline, image: &Image, job: Job) -> Option<String> {
    let job = job.with_max_pixels(20_000);
    match pipeline.run(image.clone(), &job) {
        Ok(output) => {
            let mut report = job.take_report();
            report.warnings.sort();
            Some(format!("{output:?} {report:?}"))
        }
        Err(error) if error.kind() == ErrorKind::Internal => panic!("{error}"),
        Err(_) => None,
    }
}

fn step(entry: &Entry, is_drawn: bool, random: &mut TestRng) -> Value {
    let mut given = if is_drawn { parameters::draw(entry, random) } else { parameters::examples(entry) };
    // The largest values take long, and reach past every image here.
    given.retain(|(_, value)| value.as_f64().is_none_or(|number| number.abs() <= 260.0));
    given.into_iter().chain([("op".to_owned(), entry.name().into())]).collect()
}

/// Whether the steps give the same in bands as at once, if they take the image at all.
fn agrees(steps: &Value, random: &mut TestRng) -> Option<Result<(), String>> {
    let (pipeline, kinds) = (Pipeline::from_steps(steps).ok()?, images::kinds());
    let size = (random.random_range(1..40), random.random_range(2..110));
    let image = kinds[random.random_range(0..kinds.len())].draw(size, random.random_bool(0.2), random);
    let image =
        if random.random_bool(0.5) { images::opaque_above(image, random.random_range(0..=size.1)) } else { image };
    let whole = outcome(&pipeline, &image, Job::new())?;
    let band_rows = [1, 2, 3, 7, 16, 33][random.random_range(0..6)];
    let is_same = outcome(&pipeline, &image, Job::new().with_band_rows(band_rows)) == Some(whole);
    Some(is_same.then_some(()).ok_or_else(|| format!("{steps} in bands of {band_rows} on {:?}", Header::from(&image))))
}

/// Those that take an image and nothing else, and are quick on noise.
fn is_drawable(entry: &Entry) -> bool {
    let is_slow = ["dither/dbs", "geometry/depixelize", "geometry/seam-carve"].contains(&entry.name());
    let example = Pipeline::single(entry.name(), parameters::examples(entry));
    entry.input() != InputKind::Nothing && !is_slow && example.is_ok_and(|example| example.check(&Job::new()).is_ok())
}

fn faults_among(draws: u64, mut draw: impl FnMut(u64) -> Option<Result<(), String>>) -> Vec<String> {
    let outcomes: Vec<_> = (0..50 * draws).filter_map(&mut draw).take(draws as usize).collect();
    let too_few = outcomes.is_empty().then(|| "no draw was accepted".to_owned());
    outcomes.into_iter().filter_map(Result::err).chain(too_few).collect()
}

#[test]
fn every_operation_gives_the_same_in_bands_of_any_height() {
    assert_no_faults(|entry| {
        let mut random = random_for(entry);
        let draw = |number| agrees(&Value::from_iter([step(entry, number % 3 > 0, &mut random)]), &mut random);
        if is_drawable(entry) { faults_among(setting("DRAWS", 24), draw) } else { Vec::new() }
    });
}

#[test]
fn so_does_every_pipeline() {
    let gives_image = |entry: &&Entry| entry.output() == OutputKind::Image && is_drawable(entry);
    let earlier: Vec<_> = catalog::entries().iter().filter(gives_image).collect();
    assert_no_faults(|last| {
        let mut random = random_for(last);
        let draw = |_| {
            let entries = [(); 2].map(|()| earlier[random.random_range(0..earlier.len())]).into_iter().chain([last]);
            let steps = entries.map(|entry| step(entry, random.random_bool(0.4), &mut random)).collect();
            agrees(&steps, &mut random)
        };
        if is_drawable(last) { faults_among(setting("DRAWS", 24) / 4, draw) } else { Vec::new() }
    });
}
