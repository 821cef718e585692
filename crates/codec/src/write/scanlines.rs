//! Filtered and deflated rows: the image data of PNG, which PDF takes too.

use tonepress_core::{Job, Result};

use super::Compression;
use super::deflate::{self, Checksum, Piece};
use super::rows::Rows;
use super::strips::{Strip, StripCutter};

/// Small enough to stay in cache, and for the Huffman codes to follow the picture.
const FAST_STRIP_LEN: usize = 1 << 17;
/// Large enough that starting each strip with an empty window costs little.
const BEST_STRIP_LEN: usize = 1 << 19;

/// What each byte is stored as the difference from. The values are PNG's.
#[derive(Clone, Copy)]
enum Filter {
    None = 0,
    Left = 1,
    Up = 2,
    Average = 3,
    Paeth = 4,
}

/// The zlib stream of a page.
pub(super) struct Scanlines {
    cutter: StripCutter,
    compression: Compression,
    checksum: Checksum,
}

impl Scanlines {
    /// For a page of `height` rows like `rows`.
    pub fn new(rows: &Rows, height: usize, compression: Compression) -> Self {
        let strip_len = if compression == Compression::Best { BEST_STRIP_LEN } else { FAST_STRIP_LEN };
        let cutter = StripCutter::new(rows, height, rows.strip_rows(strip_len), 0);
        Self { cutter, compression, checksum: Checksum::START }
    }

    pub fn is_done(&self) -> bool {
        self.cutter.is_done()
    }

    /// Takes the next band, and gives the parts of the stream that are ready.
    pub fn compress(&mut self, rows: &Rows, job: &Job) -> Result<Vec<Vec<u8>>> {
        let (compression, pixel_len) = (self.compression, (rows.channels * rows.bits).div_ceil(8));
        let pieces = self.cutter.encode(rows, job, &|strip| {
            let filtered = |filter| filter_strip(strip, pixel_len, filter, job);
            let mut piece = match compression {
                Compression::None => Piece::stored(&filtered(Filter::None)),
                Compression::Best => smallest(filtered)?,
                // Only rows of continuous tone gain from a filter as a rule.
                _ if rows.is_continuous => Piece::fast(&filtered(Filter::Paeth)),
                _ => Piece::fast(&filtered(Filter::None)),
            };
            if strip.top == 0 {
                piece.bytes.splice(..0, deflate::HEADER);
            }
            Ok(piece)
        })?;
        pieces.iter().for_each(|piece| self.checksum.add(piece));
        let mut parts: Vec<_> = pieces.into_iter().map(|piece| piece.bytes).collect();
        if let Some(last) = parts.last_mut().filter(|_| self.is_done()) {
            last.extend(self.checksum.trailer());
        }
        Ok(parts)
    }
}

/// Tries every filter with the fast encoder, then the thorough one on the winner and on the unfiltered rows, whose
/// repeats the fast one undervalues.
fn smallest(filtered: impl Fn(Filter) -> Vec<u8>) -> Result<Piece> {
    let unfiltered = filtered(Filter::None);
    let (mut best, mut winner) = (Piece::fast(&unfiltered), None);
    for filter in [Filter::Left, Filter::Up, Filter::Average, Filter::Paeth] {
        let data = filtered(filter);
        let piece = Piece::fast(&data);
        if piece.bytes.len() < best.bytes.len() {
            (best, winner) = (piece, Some(data));
        }
    }
    for data in winner.into_iter().chain([unfiltered]) {
        best = std::cmp::min_by_key(best, Piece::thorough(&data)?, |piece| piece.bytes.len());
    }
    Ok(best)
}

fn filter_strip(strip: Strip, pixel_len: usize, filter: Filter, job: &Job) -> Vec<u8> {
    let stride = strip.stride;
    let mut filtered = vec![filter as u8; strip.height() * (stride + 1)];
    let (mut above, source) = strip.with_row_above.split_at(stride);
    for (row, line) in source.chunks_exact(stride).zip(filtered.chunks_exact_mut(stride + 1)) {
        let target = &mut line[1..];
        match filter {
            Filter::None => target.copy_from_slice(row),
            Filter::Left => subtract(row, above, pixel_len, target, |left, _, _| left),
            Filter::Up => subtract(row, above, pixel_len, target, |_, up, _| up),
            Filter::Average => subtract(row, above, pixel_len, target, |left, up, _| left.midpoint(up)),
            Filter::Paeth => job.vectorized(
                #[inline(always)]
                || subtract(row, above, pixel_len, target, paeth),
            ),
        }
        above = row;
    }
    filtered
}

/// Takes from each byte what `predict` makes of its neighbors to the left, above and above left.
#[inline(always)]
fn subtract(row: &[u8], above: &[u8], pixel_len: usize, target: &mut [u8], predict: impl Fn(u8, u8, u8) -> u8) {
    let (first, rest) = target.split_at_mut(pixel_len);
    for (x, to) in first.iter_mut().enumerate() {
        *to = row[x].wrapping_sub(predict(0, above[x], 0));
    }
    let len = rest.len();
    let (own, up) = (&row[pixel_len..][..len], &above[pixel_len..][..len]);
    let (left, corner) = (&row[..len], &above[..len]);
    for x in 0..len {
        rest[x] = own[x].wrapping_sub(predict(left[x], up[x], corner[x]));
    }
}

/// The neighbor nearest to `left + up - corner`.
#[inline(always)]
fn paeth(left: u8, up: u8, corner: u8) -> u8 {
    let (rise, run) = (i16::from(up) - i16::from(corner), i16::from(left) - i16::from(corner));
    let (to_left, to_up, to_corner) = (rise.abs(), run.abs(), (rise + run).abs());
    let other = if to_up <= to_corner { up } else { corner };
    if to_left <= to_up.min(to_corner) { left } else { other }
}
