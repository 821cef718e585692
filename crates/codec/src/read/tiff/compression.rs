//! The compression schemes of TIFF, each of which fills the rows of one strip or tile.

use flate2::{Decompress, FlushDecompress};
use tonepress_core::{Job, Result};

use super::fields::{Fields, Photometric};
use super::{NAME, ccitt, lzw};
use crate::read::jpeg::{Colors, Frame};
use crate::read::{cut_off, damaged, unsupported};
use crate::syntax::tiff_tag as tag;

pub(super) const JPEG: usize = 7;

/// The bytes that are decompressed between two checks of the job.
const STEP_LEN: usize = 1 << 20;

/// The size of a plane, strip or tile. Each row is padded to a whole byte.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub width: usize,
    pub height: usize,
    pub samples: usize,
    pub bits: usize,
}

impl Extent {
    pub fn stride(&self) -> usize {
        (self.width * self.samples * self.bits).div_ceil(8)
    }
}

#[derive(Clone, Copy)]
enum Scheme<'a> {
    None,
    PackBits,
    Lzw,
    Deflate,
    Ccitt(ccitt::Coding),
    Jpeg { tables: &'a [u8], is_ycbcr: bool },
}

pub(super) struct Compression<'a> {
    scheme: Scheme<'a>,
    /// Whether the low bit of each byte comes first.
    is_reversed: bool,
    file_len: usize,
}

impl<'a> Compression<'a> {
    pub fn new(fields: &Fields<'a>) -> Result<Self> {
        let directory = &fields.directory;
        let scheme = match directory.integer(tag::COMPRESSION).unwrap_or(1) {
            1 => Scheme::None,
            2..=4 if fields.bits != 1 => {
                return Err(damaged(NAME, "it has fax compression but is not bilevel"));
            }
            2 => Scheme::Ccitt(ccitt::Coding::Huffman),
            3 => Scheme::Ccitt(ccitt::Coding::Group3 {
                has_2d: directory.integer(tag::T4_OPTIONS).unwrap_or(0) & 1 != 0,
            }),
            4 => Scheme::Ccitt(ccitt::Coding::Group4),
            5 => Scheme::Lzw,
            JPEG => Scheme::Jpeg {
                tables: directory.field(tag::JPEG_TABLES).map(|field| field.bytes).unwrap_or_default(),
                is_ycbcr: fields.photometric == Photometric::YCbCr,
            },
            8 | 32946 => Scheme::Deflate,
            32773 => Scheme::PackBits,
            other => return Err(unsupported(NAME, name(other))),
        };
        let is_reversed = directory.integer(tag::FILL_ORDER) == Some(2) && !matches!(scheme, Scheme::Jpeg { .. });
        Ok(Self { scheme, is_reversed, file_len: directory.file.len() })
    }

    /// Readers ignore the predictor field with the other schemes, so writers leave it there.
    pub fn takes_predictor(&self) -> bool {
        matches!(self.scheme, Scheme::Lzw | Scheme::Deflate)
    }

    /// The most memory that decompressing one chunk takes.
    pub fn working_bytes(&self, chunk: Extent) -> usize {
        let own = match self.scheme {
            // Coefficients, planes and pixels.
            Scheme::Jpeg { .. } => 4 * (chunk.width + 32) * (chunk.height + 32) * chunk.samples,
            Scheme::Ccitt(_) => ccitt::working_bytes(chunk.width * chunk.samples),
            _ => 0,
        };
        own + if self.is_reversed { self.file_len } else { 0 }
    }

    /// Fills `rows`, which may be fewer than the `chunk` has.
    pub fn decompress(&self, data: &[u8], chunk: Extent, rows: &mut [u8], job: &Job) -> Result<()> {
        let reversed: Option<Vec<u8>> = self.is_reversed.then(|| data.iter().map(|byte| byte.reverse_bits()).collect());
        let data = reversed.as_deref().unwrap_or(data);
        match self.scheme {
            Scheme::None => data.get(..rows.len()).map(|data| rows.copy_from_slice(data)).ok_or_else(|| cut_off(NAME)),
            Scheme::PackBits => unpack_bits(data, rows).ok_or_else(|| cut_off(NAME)),
            Scheme::Lzw => lzw::decode(data, rows, job),
            Scheme::Deflate => inflate(data, rows, job),
            Scheme::Ccitt(coding) => ccitt::decode(coding, data, chunk.width * chunk.samples, rows, job),
            Scheme::Jpeg { tables, is_ycbcr } => jpeg(Frame::parse(tables, data)?, is_ycbcr, chunk, rows, job),
        }
    }
}

fn name(compression: usize) -> String {
    let name = match compression {
        6 => "old-style JPEG",
        9 | 10 | 34661 => "JBIG",
        32766 => "NeXT",
        32809 => "ThunderScan",
        32909 => "PixarLog",
        33003..=33005 | 34712 => "JPEG 2000",
        34887 => "LERC",
        34925 => "LZMA",
        50000 => "Zstandard",
        50001 => "WebP",
        50002 | 52546 => "JPEG XL",
        other => return format!("compression number {other}"),
    };
    format!("{name} compression")
}

fn unpack_bits(mut data: &[u8], mut rows: &mut [u8]) -> Option<()> {
    while !rows.is_empty() {
        let control = *data.split_off_first()? as i8;
        let len = rows.len().min(usize::from(control.unsigned_abs()) + 1);
        match control {
            i8::MIN => {}
            0.. => rows.split_off_mut(..len)?.copy_from_slice(data.split_off(..len)?),
            _ => rows.split_off_mut(..len)?.fill(*data.split_off_first()?),
        }
    }
    Some(())
}

fn inflate(data: &[u8], rows: &mut [u8], job: &Job) -> Result<()> {
    let mut inflater = Decompress::new(true);
    let progress = |inflater: &Decompress| (inflater.total_in() as usize, inflater.total_out() as usize);
    while progress(&inflater).1 < rows.len() {
        job.check()?;
        let (read, written) = progress(&inflater);
        let end = rows.len().min(written + STEP_LEN);
        inflater
            .decompress(&data[read..], &mut rows[written..end], FlushDecompress::None)
            .map_err(|_| damaged(NAME, "its Deflate data is corrupt"))?;
        if progress(&inflater) == (read, written) {
            return Err(cut_off(NAME));
        }
    }
    Ok(())
}

fn jpeg(mut frame: Frame, is_ycbcr: bool, chunk: Extent, rows: &mut [u8], job: &Job) -> Result<()> {
    if !frame.is_common() || chunk.bits != 8 {
        return Err(unsupported(NAME, "JPEG compression that is lossless, arithmetic or not of 8 bits"));
    }
    if is_ycbcr && chunk.samples != 3 {
        return Err(unsupported(NAME, "JPEG-compressed YCbCr with planes or extra channels"));
    }
    // Some writers pad the picture to whole blocks.
    let fits = |side: usize, least: usize, most: usize| (least..=most.next_multiple_of(32)).contains(&side);
    let (size, stride) = (frame.size, chunk.stride());
    if frame.colors.channels() != chunk.samples
        || !fits(size.width(), chunk.width, chunk.width)
        || !fits(size.height(), rows.len() / stride, chunk.height)
    {
        return Err(damaged(NAME, format!("a JPEG of {size} doesn't fit its strip or tile")));
    }
    frame.colors = if is_ycbcr { Colors::YCbCr } else { Colors::Plain(chunk.samples) };
    let samples = frame.decode(1, job)?;
    for (row, decoded) in rows.chunks_exact_mut(stride).zip(samples.chunks_exact(size.width() * chunk.samples)) {
        row.copy_from_slice(&decoded[..stride]);
    }
    Ok(())
}
