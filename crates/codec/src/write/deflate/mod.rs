//! Deflate (RFC 1951) in pieces that are made independently and joined into one zlib stream (RFC 1950).
//!
//! The fast encoder is our own. Filtered photographs and dithered bits have few repeats worth finding, and
//! zlib spends most of its time looking for them. Everything else is zlib-rs.

mod block;
mod huffman;
mod matches;

use std::io::Write;

use flate2::write::ZlibEncoder;
use flate2::{Compress, FlushCompress};
use tonepress_core::{Error, Result};

/// The first bytes of a zlib stream with a 32 KiB window.
pub(super) const HEADER: [u8; 2] = [0x78, 0x01];

/// Deflate blocks that end on a byte boundary, none of them marked as the last.
pub(super) struct Piece {
    pub bytes: Vec<u8>,
    checksum: u32,
    original_len: usize,
}

impl Piece {
    /// `data` as it is.
    pub fn stored(data: &[u8]) -> Self {
        Self::new(block::stored(data), data)
    }

    /// `data` with Huffman codes of its own, and only the repeats that are quick to find.
    pub fn fast(data: &[u8]) -> Self {
        let coded = block::coded(data, &matches::find(data));
        if coded.len() < data.len() { Self::new(coded, data) } else { Self::stored(data) }
    }

    /// `data` after zlib's thorough search.
    pub fn thorough(data: &[u8]) -> Result<Self> {
        // Level 9 takes ten times as long on dithered pixels, for a fraction of a percent.
        const LEVEL: u32 = 7;
        let mut bytes = Vec::with_capacity(data.len() + data.len() / 8 + 128);
        Compress::new(flate2::Compression::new(LEVEL), false)
            .compress_vec(data, &mut bytes, FlushCompress::Sync)
            .map_err(Error::internal)?;
        bytes.shrink_to_fit();
        Ok(Self::new(bytes, data))
    }

    fn new(bytes: Vec<u8>, data: &[u8]) -> Self {
        Self { bytes, checksum: simd_adler32::adler32(&data), original_len: data.len() }
    }
}

/// The Adler-32 of the data of all the pieces so far.
pub(super) struct Checksum {
    sum: u64,
    sum_of_sums: u64,
}

impl Checksum {
    pub const START: Self = Self { sum: 1, sum_of_sums: 0 };

    pub fn add(&mut self, piece: &Piece) {
        const MODULUS: u64 = 65_521;
        // A piece's own sums start from 1; in the stream they start from `sum`.
        let head_start = self.sum + MODULUS - 1;
        self.sum_of_sums += u64::from(piece.checksum >> 16) + piece.original_len as u64 * head_start;
        self.sum_of_sums %= MODULUS;
        self.sum = (head_start + u64::from(piece.checksum & 0xffff)) % MODULUS;
    }

    /// What ends a stream of [`HEADER`] and those pieces: an empty last block, and the checksum.
    pub fn trailer(&self) -> [u8; 6] {
        let [a, b, c, d] = ((self.sum_of_sums << 16 | self.sum) as u32).to_be_bytes();
        [0x03, 0x00, a, b, c, d]
    }
}

/// A whole zlib stream, for data that is small or already one of many strips.
pub(super) fn zlib(data: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    let mut stream = encoder.write_all(data).and_then(|()| encoder.finish()).map_err(Error::internal)?;
    stream.shrink_to_fit();
    Ok(stream)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn inflate(pieces: &[Piece]) -> Vec<u8> {
        let (mut stream, mut checksum) = (HEADER.to_vec(), Checksum::START);
        pieces.iter().for_each(|piece| stream.extend(&piece.bytes));
        pieces.iter().for_each(|piece| checksum.add(piece));
        stream.extend(checksum.trailer());
        let mut data = Vec::new();
        flate2::read::ZlibDecoder::new(&stream[..]).read_to_end(&mut data).unwrap();
        data
    }

    /// Stretches of noise, of few values, and of repeats.
    fn mixed_data() -> impl Strategy<Value = Vec<u8>> {
        let stretch = (vec(any::<u8>(), 1..300), 0..8, prop_oneof![Just(1usize), 1..200usize]);
        vec(stretch, 1..6).prop_map(|stretches| {
            let expand = |(bytes, shift, times): (Vec<u8>, i32, usize)| {
                bytes.iter().map(|byte| byte >> shift).collect::<Vec<_>>().repeat(times)
            };
            stretches.into_iter().flat_map(expand).collect()
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(64))]
        #[test]
        fn zlib_inflates_joined_pieces(a in mixed_data(), b in mixed_data(), c in mixed_data()) {
            let pieces =
                [Piece::fast(&a), Piece::thorough(&b).unwrap(), Piece::stored(&c), Piece::fast(&b)];
            prop_assert!(inflate(&pieces) == [&a[..], &b, &c, &b].concat());
        }
    }

    #[test]
    fn blank_paper_all_but_vanishes() {
        let blank = vec![255; 200_000];
        let piece = Piece::fast(&blank);
        assert!(piece.bytes.len() < 400, "{} bytes", piece.bytes.len());
        assert_eq!(inflate(&[piece]), blank);
    }
}
