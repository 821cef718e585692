//! What must hold for every operation in the catalog, whatever it is.
//!
//! The draws are seeded, so a failure repeats. `DRAWS=500 SEED=7 cargo test --test catalog` searches further.

mod bands;
mod images;
mod layers;
mod parameters;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use rayon::prelude::*;
use serde_json::Value;
use tonepress_codec::{Format, WriteOptions, Writer};
use tonepress_core::catalog::{self, Entry};
use tonepress_core::params::Given;
use tonepress_core::{AnyRaster, ErrorKind, Header, Image, Input, InputKind, Job, Output, Pipeline, Pixels, Result};

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

fn random_for(entry: &Entry) -> TestRng {
    let seed = setting("SEED", 0).to_le_bytes().into_iter().chain(entry.name().bytes().rev().cycle()).take(32);
    TestRng::from_seed(RngAlgorithm::ChaCha, &seed.collect::<Vec<_>>())
}

/// Runs an operation in one of its forms, with `other` and `mask` if it takes them.
fn run(
    entry: &Entry,
    given: &Given,
    image: &Image,
    other: &Image,
    form: usize,
    job: impl Fn() -> Job,
) -> Result<Output> {
    let pipeline = Pipeline::single(entry.name(), given.clone())?;
    let forms = entry.output().forms();
    let attempt = |job: Job| {
        pipeline.check(&job)?;
        let input = if entry.input() == InputKind::Nothing { Input::Nothing } else { image.clone().into() };
        pipeline.run_as(forms[form % forms.len()], input, &job)
    };
    let parts = entry.parts().filter(|part| part.name != "profile");
    let with_parts = parts.fold(job(), |job, part| job.with_attachment(&part.name, Arc::new(other.clone())));
    attempt(with_parts)
        .or_else(|error| if entry.parts().next().is_some() { attempt(job()).map_err(|_| error) } else { Err(error) })
}

fn images_of(output: Output) -> Vec<Image> {
    match output {
        Output::Image(image) => vec![image],
        Output::Images(named) => named.into_iter().map(|(_, image)| image).collect(),
        _ => Vec::new(),
    }
}

fn is_finite(image: &Image) -> bool {
    let Pixels::Continuous(AnyRaster::F32(raster)) = image.pixels() else { return true };
    raster.samples().iter().all(|sample| sample.is_finite())
}

/// Fails with the faults of all operations, not just the first.
fn assert_no_faults(faults_of: impl Fn(&Entry) -> Vec<String> + Sync) {
    let of_entry = |entry: &Entry| {
        faults_of(entry).into_iter().take(3).map(|fault| format!("{}: {fault}", entry.name())).collect::<Vec<_>>()
    };
    let faults: Vec<_> = catalog::entries().par_iter().flat_map(of_entry).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn every_operation_and_parameter_is_documented_and_bounded() {
    fn is_bounded(schema: &Value) -> bool {
        let has = |keywords: &[&str]| keywords.iter().any(|keyword| schema.get(keyword).is_some());
        let is_number = schema["type"] == "integer" || schema["type"] == "number";
        !is_number || has(&["enum"]) || (has(&["minimum", "exclusiveMinimum"]) && has(&["maximum", "exclusiveMaximum"]))
    }
    assert_no_faults(|entry| {
        let mut faults = Vec::from_iter((!entry.summary().ends_with('.')).then(|| "has no summary".to_owned()));
        for parameter in entry.schema().parameters() {
            let schema = &parameter.schema;
            let needs = [
                (schema["description"].as_str().is_some_and(|text| text.ends_with('.')), "a description"),
                (is_bounded(schema), "a range"),
                (!parameter.required || schema["examples"].is_array(), "an example"),
            ];
            faults.extend(
                needs.iter().filter(|(has, _)| !has).map(|(_, what)| format!("`{}` needs {what}", parameter.name)),
            );
        }
        faults
    });
}

/// Forms and generated clients send every default.
#[test]
fn giving_the_defaults_changes_nothing() {
    let image = images::photograph();
    assert_no_faults(|entry| {
        let examples = parameters::examples(entry);
        let unset = entry.schema().parameters().iter().filter(|own| own.schema.get("examples").is_none());
        let defaults = unset.filter_map(|own| Some((own.name.clone(), own.schema.get("default")?.clone())));
        let [plain, explicit] = [examples.clone(), examples.into_iter().chain(defaults).collect()]
            .map(|given| run(entry, &given, &image, &image, 0, Job::new).map_err(|error| error.to_string()));
        let is_same = plain.is_ok() && plain == explicit;
        Vec::from_iter((!is_same).then(|| format!("differs: {:?}, {:?}", plain.err(), explicit.err())))
    });
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let image = images::large_photograph();
    let pools = [1, 3].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for entry in catalog::entries() {
        let given = parameters::examples(entry);
        for form in 0..entry.output().forms().len() {
            let [one, three] = pools.each_ref().map(|pool| {
                let output = pool.install(|| run(entry, &given, &image, &image, form, Job::new));
                output.unwrap_or_else(|error| panic!("{} failed: {error}", entry.name()))
            });
            assert!(one == three, "{} depends on the number of threads", entry.name());
        }
    }
}

/// Only a parameter that doesn't fit a tiny image, such as a region, is a reason to refuse one.
#[test]
fn every_operation_takes_every_kind_of_image() {
    assert_no_faults(|entry| {
        let (mut random, given) = (random_for(entry), parameters::examples(entry));
        let fault = |(kind, size): (&images::Kind, _)| {
            let image = kind.draw(size, false, &mut random);
            let fault = match run(entry, &given, &image, &image, 0, Job::new) {
                Ok(output) => {
                    images_of(output).iter().any(|result| !is_finite(result)).then(|| "not finite".to_owned())
                }
                Err(error) => (error.kind() != ErrorKind::InvalidParameter).then(|| error.to_string()),
            };
            fault.map(|fault| format!("{kind:?} {size:?}: {fault}"))
        };
        let kinds = images::kinds();
        kinds.iter().flat_map(|kind| [(kind, (1, 1)), (kind, (17, 9))]).filter_map(fault).collect()
    });
}

#[test]
fn no_parameters_and_no_image_make_an_operation_or_an_encoder_panic() {
    let kinds = images::kinds();
    let job = || Job::new().with_max_pixels(100_000).with_deadline(Instant::now(), Duration::from_millis(500));
    assert_no_faults(|entry| {
        let mut random = random_for(entry);
        let fault = |draw: usize| {
            let given = parameters::draw(entry, &mut random);
            let size = images::draw_size(&mut random);
            let other_size = if random.random_bool(0.7) { size } else { images::draw_size(&mut random) };
            let image = kinds[draw % kinds.len()].draw(size, random.random_bool(0.3), &mut random);
            let other = kinds[random.random_range(0..kinds.len())].draw(other_size, true, &mut random);
            let (form, format) = (random.random_range(0..2), Format::ALL[random.random_range(0..Format::ALL.len())]);
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                images_of(run(entry, &given, &image, &other, form, job)?).into_iter().try_for_each(|result| {
                    let mut writer = Writer::new(format, &WriteOptions::default())?;
                    writer.add(result, &job())?;
                    writer.finish(&job()).map(drop)
                })
            }));
            let fault = match outcome {
                Ok(Err(error)) if error.kind() == ErrorKind::Internal => error.to_string(),
                Ok(_) => return None,
                Err(_) => "panicked".to_owned(),
            };
            Some(format!("{fault} with {} on {:?} to {format:?}", Value::from_iter(given), Header::from(&image)))
        };
        (0..setting("DRAWS", 2 * kinds.len() as u64) as usize).filter_map(fault).collect()
    });
}
