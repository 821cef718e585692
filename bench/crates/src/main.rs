//! Times the crates that Tonepress could use in place of its own code. `bench/suites/crates.py` runs this.
//!
//! Usage: `JOB WIDTH HEIGHT`, with the job's input on standard input. The result goes to standard output, and the
//! milliseconds of a second, warm run to standard error.

use std::error::Error;
use std::io::{Read, Write, stdin, stdout};
use std::time::Instant;

use fast_image_resize::images::{Image, ImageRef};
use fast_image_resize::{PixelType, Resizer};
use fax::{Color, VecWriter};
use quantette::deps::palette::cast;
use quantette::{PaletteSize, Pipeline, QuantizeMethod};

type Output = Result<Vec<u8>, Box<dyn Error>>;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, width, height] = &arguments[..] else { return Err("usage: JOB WIDTH HEIGHT".into()) };
    let (width, height, mut input) = (width.parse()?, height.parse()?, Vec::new());
    stdin().read_to_end(&mut input)?;
    let run = |buffer| match job.as_str() {
        "lzw" => unpack_lzw(&input, buffer),
        "deflate-1" => deflate(&input, 1),
        "deflate-2" => deflate(&input, 2),
        "jpeg" => Ok(libjpeg_turbo_rs::decompress(&input)?.data),
        "read-g4" => read_g4(&input, width, height),
        "write-g4" => write_g4(&input, width),
        "resize" => fifth_size(&input, width, height),
        "quantize" => sixteen_colors(&input, width, height),
        _ => Err("unknown job".into()),
    };
    let buffer = run(vec![0; width as usize * height as usize])?;
    let start = Instant::now();
    let output = run(buffer)?;
    eprintln!("{}", start.elapsed().as_secs_f64() * 1e3);
    Ok(stdout().write_all(&output)?)
}

fn unpack_lzw(data: &[u8], mut pixels: Vec<u8>) -> Output {
    let configuration = weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    let (mut read, mut written) = (0, 0);
    while written < pixels.len() {
        let step = decoder.decode_bytes(&data[read..], &mut pixels[written..]);
        if !matches!(step.status?, weezl::LzwStatus::Ok) {
            break;
        }
        (read, written) = (read + step.consumed_in, written + step.consumed_out);
    }
    Ok(pixels)
}

fn deflate(data: &[u8], level: u32) -> Output {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(level));
    encoder.write_all(data)?;
    Ok(encoder.finish()?)
}

/// Gives only each row's number of transitions, so that making pixels doesn't count against the crate.
fn read_g4(data: &[u8], width: u32, height: u32) -> Output {
    let mut counts = Vec::new();
    fax::decoder::decode_g4(data.iter().copied(), width, Some(height), |row| counts.push(row.len() as u8))
        .ok_or("the data is not G4")?;
    Ok(counts)
}

fn write_g4(gray: &[u8], width: u32) -> Output {
    let mut encoder = fax::encoder::Encoder::new(VecWriter::new());
    for row in gray.chunks(width as usize) {
        encoder.encode_line(row.iter().map(|&level| if level == 0 { Color::Black } else { Color::White }), width)?;
    }
    Ok(encoder.finish()?.finish())
}

/// With Lanczos's filter, which is the crate's default and ours.
fn fifth_size(rgb: &[u8], width: u32, height: u32) -> Output {
    let mut small = Image::new(width / 5, height / 5, PixelType::U8x3);
    Resizer::new().resize(&ImageRef::new(width, height, rgb, PixelType::U8x3)?, &mut small, None)?;
    Ok(small.into_vec())
}

fn sixteen_colors(rgb: &[u8], width: u32, height: u32) -> Output {
    let picture = quantette::ImageRef::new(width, height, cast::from_component_slice(rgb)).map_err(|_| "wrong size")?;
    let pipeline = Pipeline::new().palette_size(PaletteSize::from_u8_clamped(16)).ditherer(None);
    let result = pipeline.quantize_method(QuantizeMethod::kmeans()).input_image(picture).output_srgb8_image();
    Ok(cast::into_component_slice(result.as_slice()).to_vec())
}
