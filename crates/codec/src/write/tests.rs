//! Every kind of image into every format, read back by other decoders where the build has one.

use std::io::Cursor;

use tonepress_core::{
    Bitmap, Color, ColorModel, Depth, ErrorKind, Indexed, Layout, Palette, Raster, Resolution, Size, White,
};

use super::*;

fn write_with(image: Image, format: Format, options: &WriteOptions, job: &Job) -> Result<Vec<u8>> {
    let mut writer = Writer::new(format, options)?;
    writer.add(image, job)?;
    writer.finish(job)
}

fn write(image: Image, format: Format) -> Vec<u8> {
    write_with(image, format, &WriteOptions::default(), &Job::new()).unwrap()
}

fn warnings(image: Image, format: Format) -> Vec<String> {
    let job = Job::new();
    write_with(image, format, &WriteOptions::default(), &job).unwrap();
    job.take_report().warnings
}

fn size(width: usize, height: usize) -> Size {
    Size::new(width, height).unwrap()
}

/// Bytes with both a trend and some noise.
fn texture(len: usize) -> impl Iterator<Item = u8> {
    (0..len).map(|at| (at / 3 + (at.wrapping_mul(2_654_435_761) >> 13) % 9) as u8)
}

fn continuous(size: Size, layout: Layout) -> Image {
    Raster::new(size, layout, texture(size.area() * layout.channels()).collect()).unwrap().into()
}

fn bilevel(size: Size) -> Image {
    Bitmap::new(size, texture(size.width().div_ceil(8) * size.height()).collect()).unwrap().into()
}

fn indexed(size: Size, count: u8, first_alpha: u8) -> Image {
    let alpha = |index| if index == 0 { first_alpha } else { 255 };
    let colors = (0..count).map(|index| Color::new([index, 255 - index, 7, alpha(index)]));
    let indices = texture(size.area()).map(|byte| byte % count).collect();
    Indexed::new(size, Palette::new(colors.collect()).unwrap(), indices).unwrap().into()
}

/// Those that PNG, BMP and lossless WebP all hold exactly.
fn eight_bit_pictures(size: Size) -> Vec<Image> {
    let layouts = [Layout::GRAY, Layout::new(ColorModel::Gray, true), Layout::RGB, Layout::RGBA];
    let palettes = [(2, 255), (3, 255), (16, 255), (200, 255), (5, 100)];
    let indexed = palettes.map(|(count, alpha)| indexed(size, count, alpha));
    [&layouts.map(|layout| continuous(size, layout))[..], &indexed, &[bilevel(size)]].concat()
}

fn rgba(image: Image) -> Vec<u8> {
    image.into_dynamic(&Job::new()).unwrap().into_rgba8().into_raw()
}

fn decoded_png(file: &[u8]) -> Vec<u8> {
    let mut decoder = ::png::Decoder::new(Cursor::new(file));
    decoder.set_transformations(::png::Transformations::EXPAND);
    decoder.ignore_checksums(false);
    let mut reader = decoder.read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut samples).unwrap();
    samples
}

#[test]
fn every_format_takes_every_image_or_says_why_not() {
    let models = [ColorModel::Cmyk, ColorModel::YCbCr, ColorModel::Lab(White::D65)];
    for size in [size(1, 1), size(19, 5)] {
        let mut images = eight_bit_pictures(size);
        for (model, alpha) in models.into_iter().flat_map(|model| [(model, false), (model, true)]) {
            let picture = continuous(size, Layout::new(model, alpha));
            images.extend([picture.clone().with_metadata(|own| own.is_data = true), picture]);
        }
        for (image, format) in images.iter().flat_map(|image| Format::ALL.map(|to| (image, to))) {
            for depth in [Depth::U8, Depth::U16, Depth::F32] {
                let (job, options) = (Job::new(), WriteOptions::default());
                let image = image.clone().into_depth(depth, &job).unwrap();
                let may_refuse = match format {
                    Format::Pbm | Format::Raw | Format::Escpos | Format::Zpl => true,
                    Format::Tspl | Format::BrotherQl => true,
                    _ => format == Format::Pgm && image.metadata().is_data,
                };
                if let Err(error) = write_with(image, format, &options, &job) {
                    assert!(may_refuse && error.kind() == ErrorKind::UnsuitableImage, "{error}");
                }
            }
        }
    }
}

#[test]
fn png_is_exact_with_each_compression_and_across_bands() {
    for image in [eight_bit_pictures(size(21, 9)), vec![continuous(size(300, 310), Layout::RGB)]].concat() {
        let (raster, _) = image.clone().into_raster(&Job::new()).unwrap();
        let expected = raster.into_depth::<u8>(&Job::new()).unwrap().into_samples();
        for compression in [Compression::Fast, Compression::Best, Compression::None] {
            let options = WriteOptions { compression: Some(compression), ..Default::default() };
            let file = write_with(image.clone(), Format::Png, &options, &Job::new()).unwrap();
            assert!(decoded_png(&file) == expected, "{compression:?} {:?}", image.layout());
        }
    }
}

#[test]
fn bmp_and_lossless_webp_are_exact() {
    let lossless = WriteOptions { lossless: Some(true), ..Default::default() };
    for image in eight_bit_pictures(size(21, 9)) {
        let webp = write_with(image.clone(), Format::Webp, &lossless, &Job::new()).unwrap();
        for file in [write(image.clone(), Format::Bmp), webp] {
            let decoded = image::load_from_memory(&file).unwrap().into_rgba8().into_raw();
            assert_eq!(decoded, rgba(image.clone()));
        }
    }
}

#[test]
fn jpeg_in_bands_decodes_as_if_encoded_whole() {
    use libjpeg_turbo_rs::{PixelFormat, Subsampling};
    let (width, height) = (1001, 1300);
    let samples: Vec<u8> = texture(width * height * 3).collect();
    let whole = libjpeg_turbo_rs::compress(&samples, width, height, PixelFormat::Rgb, 85, Subsampling::S420);
    let banded = write(continuous(size(width, height), Layout::RGB), Format::Jpeg);
    let decode = |file: &[u8]| image::load_from_memory(file).unwrap().into_bytes();
    assert!(decode(&banded) == decode(&whole.unwrap()));
}

#[test]
fn raw_writes_a_devices_own_codes() {
    let colors = (0..6).map(|level| Color::opaque([level; 3])).collect();
    let palette = Palette::with_codes(colors, vec![0, 1, 2, 3, 5, 6]).unwrap();
    let image = Indexed::new(size(3, 2), palette, vec![0, 1, 2, 3, 4, 5]).unwrap();
    assert_eq!(write(image.into(), Format::Raw), [0x01, 0x20, 0x35, 0x60]);
}

#[test]
fn printers_have_one_for_black_and_blank_padding() {
    let image = Image::from(Bitmap::new(size(10, 1), vec![0b1100_0000, 0b0100_0000]).unwrap());
    assert_eq!(write(image, Format::Escpos), b"\x1dv0\0\x02\0\x01\0\x3f\x80");
}

#[test]
fn bilevel_formats_take_black_and_white_in_any_form_and_nothing_else() {
    let gray = |samples: [u16; 3]| Raster::new(size(3, 1), Layout::GRAY, samples.to_vec()).unwrap();
    assert_eq!(write(gray([0, 65_535, 0]).into(), Format::Raw), [0b0100_0000]);
    for format in [Format::Raw, Format::Pbm, Format::Escpos, Format::Zpl, Format::Tspl, Format::BrotherQl] {
        let result = write_with(gray([0, 60_000, 0]).into(), format, &Default::default(), &Job::new());
        assert!(result.unwrap_err().to_string().contains("dither or threshold"));
    }
}

#[test]
fn data_keeps_its_components_and_a_picture_its_colors() {
    let layout = Layout::new(ColorModel::YCbCr, false);
    let gray = Image::from(Raster::new(size(1, 1), layout, vec![70u8, 128, 128]).unwrap());
    assert_eq!(decoded_png(&write(gray.clone(), Format::Png)), [70, 70, 70]);
    let data = gray.with_metadata(|own| own.is_data = true);
    assert_eq!(decoded_png(&write(data, Format::Png)), [70, 128, 128]);
}

#[test]
fn each_loss_gives_one_warning() {
    let size = size(40, 40);
    let deep = continuous(size, Layout::RGB).into_depth(Depth::U16, &Job::new()).unwrap();
    let fax = bilevel(size).with_metadata(|own| own.resolution = Resolution::new(204.0, 98.0));
    let cases = [
        (continuous(size, Layout::RGBA), Format::Jpeg, "Transparency"),
        (continuous(size, Layout::CMYK), Format::Png, "sRGB"),
        (continuous(size, Layout::RGB), Format::Pgm, "gray"),
        (continuous(size, Layout::RGB), Format::Gif, "256 colors"),
        (deep, Format::Bmp, "8 bits"),
        (fax, Format::Pbm, "204x98"),
    ];
    for (image, format, word) in cases {
        let given = warnings(image.clone(), format);
        assert!(given.len() == 1 && given[0].contains(word), "{format:?}: {given:?}");
        assert_eq!(warnings(image, Format::Tiff), [""; 0]);
    }
}

#[test]
fn an_option_that_the_format_cannot_use_is_named() {
    let none = WriteOptions::default;
    let cases = [
        (WriteOptions { quality: Some(80), ..none() }, Format::Png, "quality"),
        (WriteOptions { quality: Some(80), lossless: Some(true), ..none() }, Format::Webp, "quality"),
        (WriteOptions { lossless: Some(true), ..none() }, Format::Jpeg, "lossless"),
        (WriteOptions { compression: Some(Compression::G4), ..none() }, Format::Png, "compression"),
        (WriteOptions { compression: Some(Compression::G4), ..none() }, Format::Tiff, "compression"),
    ];
    for (options, format, name) in cases {
        let result = write_with(continuous(size(9, 9), Layout::GRAY), format, &options, &Job::new());
        assert_eq!(result.unwrap_err().param(), Some(name));
    }
}

#[test]
fn only_formats_with_pages_take_a_second() {
    for format in Format::ALL {
        let (job, page) = (Job::new(), bilevel(size(8, 8)));
        let mut writer = Writer::new(format, &WriteOptions::default()).unwrap();
        writer.add(page.clone(), &job).unwrap();
        assert_eq!(writer.add(page, &job).is_ok(), format.holds_pages());
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    for image in [continuous(size(400, 400), Layout::RGB), bilevel(size(1200, 1000))] {
        for format in [Format::Png, Format::Tiff, Format::Jpeg] {
            let file = |threads| pool(threads).install(|| write(image.clone(), format));
            assert!(file(1) == file(3), "{format:?}");
        }
    }
}
