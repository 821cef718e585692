use proptest::prelude::*;

use super::*;
use crate::engine::border::Reach;
use crate::engine::random::Random;
use crate::engine::window_cases::{Case, cases};
use crate::{Bitmap, Layout, Size};

fn ranked<T: Sample>(case: &Case, rank: usize) -> Vec<T> {
    case.expected(|window: &mut [T]| *window.select_nth_unstable_by(rank, |a, b| a.partial_cmp(b).unwrap()).1)
}

fn check_median<T: Sample>(case: &Case) {
    let actual = case.at_each_level(|raster, job| median::<T>(raster, &case.footprint, case.border, job));
    assert_eq!(actual, ranked(case, case.footprint.area() / 2));
}

fn check_extremes<T: Sample>(case: &Case) {
    for (which, rank) in [(Extreme::Min, 0), (Extreme::Max, case.footprint.area() - 1)] {
        let actual = case.at_each_level(|raster, job| extreme::<T>(raster, which, &case.footprint, case.border, job));
        assert_eq!(actual, ranked(case, rank));
    }
}

fn packed(samples: &[u8], size: Size, is_white: impl Fn(u8) -> bool + Sync) -> Bitmap {
    let pack = |y: usize, bytes: &mut [u8]| {
        for (x, &sample) in samples[y * size.width()..][..size.width()].iter().enumerate() {
            bytes[x / 8] |= u8::from(is_white(sample)) << (7 - x % 8);
        }
    };
    Bitmap::from_rows(size, &Job::new(), pack).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(40))]

    #[test]
    fn the_median_is_the_middle_of_the_sorted_window(case in prop_oneof![cases(1), cases(4), cases(10)]) {
        check_median::<u8>(&case);
        check_median::<u16>(&case);
        check_median::<f32>(&case);
    }

    #[test]
    fn the_small_squares_have_it_too(mut case in cases(0), side in prop_oneof![Just(3), Just(5)]) {
        case.footprint = Footprint::rectangle(Reach::square(side));
        check_median::<u8>(&case);
        check_median::<f32>(&case);
    }

    #[test]
    fn the_extremes_are_the_ends_of_the_sorted_window(case in cases(6)) {
        check_extremes::<u8>(&case);
        check_extremes::<u16>(&case.whole_window());
        check_extremes::<f32>(&case);
    }

    /// A threshold commutes with a rank filter. One near the extreme leaves both colors in the result.
    #[test]
    fn packed_bits_give_what_gray_does(mut case in cases(10)) {
        case.layout = Layout::GRAY;
        let area = case.footprint.area();
        let rare = (128 / area).max(1) as u8;
        for (which, rank, level) in [(Extreme::Min, 0, rare), (Extreme::Max, area - 1, 255 - rare)] {
            let pack = |samples: &[u8]| packed(samples, case.size, |sample| sample >= level);
            let expected = pack(&ranked(&case, rank));
            for job in Job::at_each_vector_level() {
                let bitmap = pack(case.raster().samples());
                prop_assert_eq!(&extreme_of_bitmap(bitmap, which, &case.footprint, case.border, &job)?, &expected);
            }
        }
    }
}

#[test]
fn a_median_of_more_samples_than_16_bits_count_is_right() {
    // Wrapped around, a window of 301 holds each of 7 columns equally often.
    let mut raster = Raster::new(Size::new(7, 1).unwrap(), Layout::GRAY, vec![9u8, 200, 31, 77, 140, 0, 255]).unwrap();
    median(&mut raster, &Footprint::rectangle(Reach::square(301)), Border::Wrap, &Job::new()).unwrap();
    assert_eq!(raster.samples(), [77; 7]);
}

#[test]
fn deep_medians_are_right_in_tiles_of_any_size() {
    // Several tiles; counts past 16 bits; and tiles so large that their groups have three digits.
    for (width, height, side) in [(300, 150, 15), (40, 30, 301), (40, 30, 1001)] {
        let (size, mut random) = (Size::new(width, height).unwrap(), Random::new(side as u64, 0));
        let samples: Vec<u16> = (0..size.area()).map(|at| (at % width * 100 + random.below(30_000)) as u16).collect();
        let mut raster = Raster::new(size, Layout::GRAY, samples.clone()).unwrap();
        median(&mut raster, &Footprint::rectangle(Reach::square(side)), Border::Replicate, &Job::new()).unwrap();
        for (at, &found) in raster.samples().iter().enumerate().step_by(1 + side / 8) {
            let near = |center: usize, len: usize| {
                (0..side).map(move |step| (center + step).saturating_sub(side / 2).min(len - 1))
            };
            let window = near(at / width, height).flat_map(|y| near(at % width, width).map(move |x| y * width + x));
            let mut window: Vec<_> = window.map(|index| samples[index]).collect();
            assert_eq!(found, *window.select_nth_unstable(side * side / 2).1, "size {side} at {at}");
        }
    }
}

#[test]
fn a_lone_nan_is_filtered_out_and_negatives_keep_their_order() {
    let samples = vec![-1.0, -3.0, f32::NAN, -2.0, 5.0];
    let row = Raster::new(Size::new(5, 1).unwrap(), Layout::GRAY, samples).unwrap();
    for reach in [2, 72] {
        let footprint = Footprint::rectangle(Reach { x: reach, y: 0 });
        let (mut medians, mut least) = (row.clone(), row.clone());
        median(&mut medians, &footprint, Border::Wrap, &Job::new()).unwrap();
        extreme(&mut least, Extreme::Min, &footprint, Border::Wrap, &Job::new()).unwrap();
        assert_eq!((medians.samples(), least.samples()), (&[-1.0; 5][..], &[-3.0; 5][..]));
    }
}

#[test]
fn strips_and_wide_spans_meet_without_a_seam() {
    // One dark pixel spreads to exactly its window, here across several strips and several blocks of rows.
    let (width, height, reach) = (3000, 420, Reach { x: 700, y: 150 });
    let spots = [(5, 3), (1500, 200), (2990, 419)];
    let mut samples = vec![1.0f32; width * height];
    spots.iter().for_each(|(x, y)| samples[y * width + x] = 0.0);
    let mut raster = Raster::new(Size::new(width, height).unwrap(), Layout::GRAY, samples).unwrap();
    extreme(&mut raster, Extreme::Min, &Footprint::rectangle(reach), Border::Reflect, &Job::new()).unwrap();
    for (index, &sample) in raster.samples().iter().enumerate() {
        let is_near =
            |&(x, y): &(usize, usize)| x.abs_diff(index % width) <= reach.x && y.abs_diff(index / width) <= reach.y;
        assert_eq!(sample == 0.0, spots.iter().any(is_near), "at {index}");
    }
}
