//! Filtered and deflated rows: the image data of PNG, which PDF takes too.

use std::ops::Range;

use tonepress_core::{Job, Result};

use super::Compression;
use super::deflate::{self, Piece};
use super::rows::Rows;

/// Small enough to stay in cache, and for the Huffman codes to follow the picture.
const FAST_BAND_LEN: usize = 1 << 17;
/// Large enough that starting each band with an empty window costs little.
const BEST_BAND_LEN: usize = 1 << 19;

/// What each byte is stored as the difference from. The values are PNG's.
#[derive(Clone, Copy)]
enum Filter {
    None = 0,
    Left = 1,
    Up = 2,
    Average = 3,
    Paeth = 4,
}

/// A zlib stream, in consecutive parts. Only rows of continuous tone gain from a filter as a rule.
pub(super) fn compress(rows: &Rows, compression: Compression, job: &Job) -> Result<Vec<Vec<u8>>> {
    let band_len = if compression == Compression::Best { BEST_BAND_LEN } else { FAST_BAND_LEN };
    let pieces = rows.encode_bands(rows.band_rows(band_len), job, &|band| {
        let filtered = |filter| filter_band(rows, band.clone(), filter, job);
        Ok(match compression {
            Compression::None => Piece::stored(&filtered(Filter::None)),
            Compression::Best => smallest(filtered)?,
            _ if rows.is_continuous => Piece::fast(&filtered(Filter::Paeth)),
            _ => Piece::fast(&filtered(Filter::None)),
        })
    })?;
    let trailer = deflate::trailer(&pieces);
    let body = pieces.into_iter().map(|piece| piece.bytes);
    Ok([deflate::HEADER.to_vec()].into_iter().chain(body).chain([trailer.to_vec()]).collect())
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

fn filter_band(rows: &Rows, band: Range<usize>, filter: Filter, job: &Job) -> Vec<u8> {
    let stride = rows.stride();
    let pixel_len = (rows.channels * rows.bits).div_ceil(8);
    let mut filtered = vec![filter as u8; band.len() * (stride + 1)];
    let (mut scratch, zeros) = (Vec::new(), vec![0; stride]);
    let source = rows.get(band.start.saturating_sub(1)..band.end, &mut scratch);
    let (mut above, source) = if band.start == 0 { (&zeros[..], source) } else { source.split_at(stride) };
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
