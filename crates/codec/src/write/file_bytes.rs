//! A file in pieces. A plate's file can take a gigabyte, which must never be moved to grow or to be joined.

use std::io::{self, Write};

use tonepress_core::internal::Reservation;
use tonepress_core::{Job, Result};

/// Small files stay small, and pieces of this one size are all that the allocator has to reuse for large ones.
const PIECE_LENS: [usize; 2] = [1 << 12, 1 << 19];

/// The bytes of a file, in consecutive pieces that are charged to the job that made them.
#[derive(Default)]
pub struct FileBytes {
    pieces: Vec<(Vec<u8>, Reservation)>,
    len: usize,
}

impl FileBytes {
    /// The number of bytes.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Gives up the pieces, one at a time.
    pub fn into_pieces(self) -> impl Iterator<Item = Vec<u8>> + Send {
        self.pieces.into_iter().map(|(piece, _)| piece)
    }

    /// All the bytes in one buffer.
    pub fn into_vec(self) -> Vec<u8> {
        let whole = Vec::with_capacity(self.len);
        self.into_pieces().fold(whole, |mut whole, piece| {
            whole.extend_from_slice(&piece);
            whole
        })
    }

    /// Writes all the bytes.
    pub fn write_to(&self, mut writer: impl Write) -> io::Result<()> {
        self.pieces.iter().try_for_each(|(piece, _)| writer.write_all(piece))
    }

    #[doc(hidden)]
    pub fn of(bytes: Vec<u8>, job: &Job) -> Result<Self> {
        let memory = job.hold(bytes.len())?;
        Ok(Self { len: bytes.len(), pieces: vec![(bytes, memory)] })
    }

    #[doc(hidden)]
    pub fn push(&mut self, mut bytes: &[u8], job: &Job) -> Result<()> {
        while !bytes.is_empty() {
            if let Some((piece, _)) = self.pieces.last_mut() {
                let fitting;
                (fitting, bytes) = bytes.split_at(bytes.len().min(piece.capacity() - piece.len()));
                piece.extend_from_slice(fitting);
                self.len += fitting.len();
            }
            if !bytes.is_empty() {
                let capacity = self.len.max(bytes.len()).clamp(PIECE_LENS[0], PIECE_LENS[1]);
                let memory = job.hold(capacity)?;
                self.pieces.push((Vec::with_capacity(capacity), memory));
            }
        }
        Ok(())
    }

    /// Replaces bytes that are already there.
    #[doc(hidden)]
    pub fn overwrite(&mut self, position: usize, bytes: &[u8]) {
        let mut end = self.len;
        for (piece, _) in self.pieces.iter_mut().rev() {
            let start = end - piece.len();
            let shared = position.max(start)..end.min(position + bytes.len());
            if !shared.is_empty() {
                piece[shared.start - start..][..shared.len()]
                    .copy_from_slice(&bytes[shared.start - position..][..shared.len()]);
            }
            if start <= position {
                return;
            }
            end = start;
        }
    }

    pub(super) fn push_all(&mut self, parts: &[impl AsRef<[u8]>], job: &Job) -> Result<()> {
        parts.iter().try_for_each(|part| self.push(part.as_ref(), job))
    }

    pub(super) fn join(&mut self, mut other: Self) {
        self.len += other.len;
        self.pieces.append(&mut other.pieces);
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn pieces_behave_as_one_buffer(parts in vec(vec(any::<u8>(), 0..6000), 1..6), at: usize, len in 0..9000usize) {
            let (job, mut file, mut expected) = (Job::new(), FileBytes::default(), parts.concat());
            file.join(FileBytes::of(parts[0].clone(), &job).unwrap());
            file.push_all(&parts[1..], &job).unwrap();
            let at = at % (expected.len() + 1);
            let patch: Vec<_> = (0..len.min(expected.len() - at)).map(|index| index as u8).collect();
            file.overwrite(at, &patch);
            expected[at..][..patch.len()].copy_from_slice(&patch);
            prop_assert_eq!((file.len(), file.into_vec()), (expected.len(), expected));
        }
    }
}
