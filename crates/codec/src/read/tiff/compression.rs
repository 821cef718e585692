//! The compression schemes of TIFF, each of which fills the rows of one strip or tile.

use flate2::{Decompress, FlushDecompress};
use tonepress_core::{Job, Result};

use super::fields::Fields;
use super::jpeg::Jpeg;
use super::old_jpeg::OldJpeg;
use super::{NAME, ccitt, lzw};
use crate::read::{cut_off, damaged, unsupported, without_panic};
use crate::syntax::tiff_tag as tag;

pub(super) const OLD_JPEG: usize = 6;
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

/// How far the decoding of a chunk came.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    /// If it failed, the bytes that it had made by then.
    pub len: usize,
    /// Fax rows that had errors, after which it went on.
    pub noisy_rows: usize,
}

/// Where the decoding of a chunk can start again.
#[derive(Default)]
pub(super) struct Bookmark {
    restart: Restart,
    /// The bytes from there on that have been given out.
    done: usize,
    inflater: Option<Decompress>,
}

/// A place in the data at which a decoder needs nothing that came before.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Restart {
    /// In bytes, or for LZW in bits.
    pub position: usize,
    /// What the call that found it had written by then.
    pub written: usize,
}

enum Scheme<'a> {
    None,
    PackBits,
    Lzw,
    Deflate,
    Ccitt(ccitt::Coding),
    Jpeg(Jpeg<'a>),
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
            OLD_JPEG => Scheme::Jpeg(Jpeg::new(fields, Some(OldJpeg::new(fields)?))),
            JPEG => Scheme::Jpeg(Jpeg::new(fields, None)),
            8 | 32946 => Scheme::Deflate,
            32773 => Scheme::PackBits,
            other => return Err(unsupported(NAME, name(other))),
        };
        let is_reversed = directory.integer(tag::FILL_ORDER) == Some(2) && !matches!(scheme, Scheme::Jpeg(_));
        Ok(Self { scheme, is_reversed, file_len: directory.file.len() })
    }

    /// Readers ignore the predictor field with the other schemes, so writers leave it there.
    pub fn takes_predictor(&self) -> bool {
        matches!(self.scheme, Scheme::Lzw | Scheme::Deflate)
    }

    /// The data of the whole page, if it isn't divided as the fields say.
    pub fn whole_page(&self) -> Option<&'a [u8]> {
        if let Scheme::Jpeg(jpeg) = &self.scheme { jpeg.whole_page() } else { None }
    }

    /// How many rows a chunk whose bytes are all there can lack through line noise alone.
    pub fn rows_lost_to_noise(&self, progress: Progress) -> usize {
        if let Scheme::Ccitt(_) = self.scheme { ccitt::rows_lost_to_noise(progress.noisy_rows) } else { 0 }
    }

    /// Its chunks are copied, to give them a header.
    fn is_old_jpeg(&self) -> bool {
        matches!(&self.scheme, Scheme::Jpeg(jpeg) if jpeg.is_old())
    }

    /// The most memory that decompressing one chunk takes.
    pub fn working_bytes(&self, chunk: Extent) -> usize {
        let own = match self.scheme {
            // Coefficients, planes and pixels.
            Scheme::Jpeg(_) => 4 * (chunk.width + 32) * (chunk.height + 32) * chunk.samples,
            Scheme::Ccitt(_) => ccitt::working_bytes(chunk.width * chunk.samples),
            _ => 0,
        };
        own + if self.is_reversed || self.is_old_jpeg() { self.file_len } else { 0 }
    }

    /// Fills `rows`, which may be fewer than the `chunk` has.
    pub fn decompress(
        &self,
        data: &[u8],
        chunk: Extent,
        rows: &mut [u8],
        progress: &mut Progress,
        job: &Job,
    ) -> Result<()> {
        *progress = Progress::default();
        let reversed: Option<Vec<u8>> = self.is_reversed.then(|| data.iter().map(|byte| byte.reverse_bits()).collect());
        let data = reversed.as_deref().unwrap_or(data);
        match &self.scheme {
            Scheme::None => copy(data, rows, &mut progress.len).ok_or_else(|| cut_off(NAME)),
            Scheme::PackBits => unpack_bits(data, 0, rows, &mut progress.len).map(drop).ok_or_else(|| cut_off(NAME)),
            Scheme::Lzw => lzw::decode(data, 0, rows, &mut progress.len, job).map(drop),
            Scheme::Deflate => inflate(&mut Decompress::new(true), data, rows, &mut progress.len, job),
            Scheme::Ccitt(coding) => ccitt::decode(*coding, data, chunk.width * chunk.samples, rows, progress, job),
            Scheme::Jpeg(jpeg) => jpeg.decode(data, chunk, rows, progress, job),
        }
    }

    /// Fills `rows` with what follows `bookmark`, if the scheme can go on from one.
    pub fn resume(&self, data: &[u8], bookmark: &mut Bookmark, rows: &mut [u8], job: &Job) -> Option<Result<()>> {
        let Bookmark { restart, done, inflater } = bookmark;
        let from_restart = |decode: &dyn Fn(&mut [u8]) -> Result<Restart>| {
            let mut output = job.buffer(*done + rows.len())?;
            Ok((decode(&mut output)?, output))
        };
        let decoded: Result<(Restart, Vec<u8>)> = match self.scheme {
            _ if self.is_reversed => return None,
            Scheme::None => {
                let rest = &data[*done..];
                *done += rows.len();
                return Some(copy(rest, rows, &mut 0).ok_or_else(|| cut_off(NAME)));
            }
            Scheme::Deflate => {
                return Some(inflate(inflater.get_or_insert_with(|| Decompress::new(true)), data, rows, &mut 0, job));
            }
            Scheme::PackBits => {
                from_restart(&|output| unpack_bits(data, restart.position, output, &mut 0).ok_or_else(|| cut_off(NAME)))
            }
            Scheme::Lzw => from_restart(&|output| lzw::decode(data, restart.position, output, &mut 0, job)),
            Scheme::Ccitt(_) | Scheme::Jpeg(_) => return None,
        };
        Some(decoded.map(|(last, output)| {
            rows.copy_from_slice(&output[*done..]);
            (*restart, *done) = (last, output.len() - last.written);
        }))
    }
}

fn name(compression: usize) -> String {
    let name = match compression {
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

/// Fills `target` if `data` is enough for it. Like those below, it counts the bytes that it has `written`.
fn copy(data: &[u8], target: &mut [u8], written: &mut usize) -> Option<()> {
    let len = data.len().min(target.len());
    target[..len].copy_from_slice(&data[..len]);
    *written += len;
    (len == target.len()).then_some(())
}

/// Starts at byte `start`, and gives the start of the last packet.
fn unpack_bits(all: &[u8], start: usize, mut rows: &mut [u8], written: &mut usize) -> Option<Restart> {
    let (mut data, mut last) = (&all[start..], Restart::default());
    while !rows.is_empty() {
        last = Restart { position: all.len() - data.len(), written: *written };
        let control = *data.split_off_first()? as i8;
        let len = rows.len().min(usize::from(control.unsigned_abs()) + 1);
        match control {
            i8::MIN => {}
            0.. => {
                copy(data, rows.split_off_mut(..len)?, written)?;
                data = &data[len..];
            }
            _ => {
                rows.split_off_mut(..len)?.fill(*data.split_off_first()?);
                *written += len;
            }
        }
    }
    Some(last)
}

fn inflate(inflater: &mut Decompress, data: &[u8], rows: &mut [u8], written: &mut usize, job: &Job) -> Result<()> {
    while *written < rows.len() {
        job.check()?;
        let before = (inflater.total_in(), inflater.total_out());
        let end = rows.len().min(*written + STEP_LEN);
        let (source, target) = (&data[before.0 as usize..], &mut rows[*written..end]);
        let status = without_panic(NAME, || Ok(inflater.decompress(source, target, FlushDecompress::None)))?;
        *written += (inflater.total_out() - before.1) as usize;
        status.map_err(|_| damaged(NAME, "its Deflate data is corrupt"))?;
        if (inflater.total_in(), inflater.total_out()) == before {
            return Err(cut_off(NAME));
        }
    }
    Ok(())
}
