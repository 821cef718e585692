use proptest::prelude::*;

use super::*;
use crate::Layout;
use crate::engine::palette::{Colors, Distance, Grays};
use crate::engine::random::Random;
use crate::engine::tones::{Picture, Scale};
use crate::testing::image;

fn noise<const C: usize>(width: usize, height: usize, seed: u64, job: &Job) -> Picture<'_, C> {
    let mut random = Random::new(seed, 0);
    let samples: Vec<_> = (0..width * height * C).map(|_| random.next_u64() as u16).collect();
    let layout = if C == 1 { Layout::GRAY } else { Layout::RGB };
    Picture::new(image(width, layout, &samples), Scale::Encoded, job).unwrap().0
}

fn assert_paths_agree<const C: usize, Q: Quantizer<C>>(
    kernel: &Kernel,
    quantizer: &Q,
    (width, height, seed): (usize, usize, u64),
) {
    let job = Job::new();
    let tones = noise::<C>(width, height, seed, &job);
    let run = |path: &dyn Fn(&mut [u8]) -> Result<()>| {
        let mut output = vec![0; Q::row_len(width) * height];
        path(&mut output).unwrap();
        if Q::BITS == 1 { Bitmap::new(tones.size(), output).unwrap().into_bytes() } else { output }
    };
    let diffuser = Diffuser { kernel: kernel.clone(), serpentine: false };
    let expected = run(&|output| {
        scalar::diffuse(
            &diffuser,
            &mut scalar::ErrorRing::new(kernel, tones.size(), &job)?,
            &tones,
            quantizer,
            output,
            &job,
        )
    });
    for job in Job::at_each_vector_level() {
        let actual = run(&|output| {
            wavefront::diffuse(kernel, &mut wavefront::LastLanes::new(width, &job)?, &tones, quantizer, output, &job)
        });
        assert!(actual == expected, "{:?} differs", job.vector_level());
    }
}

/// Any kernel that fits the wavefront.
fn kernels() -> impl Strategy<Value = Kernel> {
    (1..=7usize, 1..=5usize).prop_flat_map(|(reach, rows)| {
        let weight = prop_oneof![Just(0.0), 0.0..8.0];
        let matrix = prop::collection::vec(prop::collection::vec(weight, 2 * reach + 1), rows);
        (matrix, prop_oneof![Just(1.0), 0.5..1.0]).prop_map(move |(mut matrix, gain): (Vec<Vec<f64>>, f64)| {
            matrix[0][..=reach].fill(0.0);
            Kernel::new(&matrix, matrix.iter().flatten().sum::<f64>().max(1.0) / gain)
        })
    })
}

fn images() -> impl Strategy<Value = (usize, usize, u64)> {
    (prop_oneof![8..40usize, 250..275usize], 1..70usize, any::<u64>())
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn the_wavefront_equals_the_scalar_path_in_black_and_white(
        kernel in kernels(), threshold in 0.0..255.0f32, image in images(),
    ) {
        assert_paths_agree(&kernel, &Bilevel::new(threshold), image);
    }

    #[test]
    fn the_wavefront_equals_the_scalar_path_in_gray(
        kernel in kernels(), grays in prop::collection::vec(any::<u8>(), 1..90), image in images(),
    ) {
        assert_paths_agree(&kernel, &Grays::new(&grays, Scale::Linear), image);
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(10))]

    #[test]
    fn the_wavefront_equals_the_scalar_path_in_color(
        kernel in kernels(), colors in prop::collection::vec(any::<[u8; 3]>(), 1..60), image in images(),
    ) {
        assert_paths_agree(&kernel, &Colors::new(&colors, Scale::Encoded, Distance::Rgb), image);
    }
}

#[test]
fn bands_on_any_number_of_threads_join_without_a_seam() {
    for threads in [1, 2, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let kernel = Diffuser::floyd_steinberg().kernel;
        pool.install(|| assert_paths_agree(&kernel, &Bilevel::NEAREST, (1801, 170, 1)));
    }
}

#[test]
fn a_passed_deadline_stops_every_band() {
    let job = Job::new();
    let late = Job::new().with_deadline(std::time::Instant::now(), std::time::Duration::ZERO);
    let error = Diffuser::floyd_steinberg().bitmap(&noise(1100, 130, 0, &job), &late).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::DeadlineExceeded);
}
