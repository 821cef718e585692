//! The standard's code words, and a stream to write them to.

use std::sync::LazyLock;

use fax::maps::{self, Mode};
use tonepress_core::{Job, Result};

use crate::write::FileBytes;

/// Runs shorter than this take a single code.
const SHORT_RUN: usize = 64;
const LONGEST_MAKEUP: usize = 2560;

/// Up to 56 bits, sent from the highest.
#[derive(Clone, Copy, Default)]
pub(super) struct Code {
    pub bits: u64,
    pub len: u32,
}

impl Code {
    #[inline(always)]
    pub fn then(self, next: Self) -> Self {
        Self { bits: self.bits << next.len | next.bits, len: self.len + next.len }
    }
}

pub(super) struct Codes {
    black_and_white: [RunCodes; 2],
    /// For an edge from three left of the one above to three right.
    pub vertical: [Code; 7],
}

pub(super) struct RunCodes {
    pub short: [Code; SHORT_RUN],
    /// For each multiple of [`SHORT_RUN`].
    makeup: [Code; LONGEST_MAKEUP / SHORT_RUN + 1],
}

impl Codes {
    #[inline(always)]
    pub fn runs(&self, is_white: bool) -> &RunCodes {
        &self.black_and_white[usize::from(is_white)]
    }
}

pub(super) static CODES: LazyLock<Codes> = LazyLock::new(|| {
    let code = |bits: Option<fax::Bits>| {
        bits.map_or(Code::default(), |bits| Code { bits: bits.data.into(), len: bits.len.into() })
    };
    let black_and_white = [maps::black::encode, maps::white::encode].map(|encode| RunCodes {
        short: std::array::from_fn(|run| code(encode(run as u16))),
        makeup: std::array::from_fn(|index| code(encode((index * SHORT_RUN) as u16))),
    });
    let vertical = |offset| code(maps::mode::encode(Mode::Vertical(offset as i8 - 3)));
    Codes { black_and_white, vertical: std::array::from_fn(vertical) }
});

#[derive(Default)]
pub(super) struct BitStream {
    bytes: Vec<u8>,
    end: Cursor,
}

/// A place in a stream: the whole bytes before it, and up to seven more bits in the low end of `pending`.
#[derive(Clone, Copy, Default)]
struct Cursor {
    position: usize,
    pending: u64,
    pending_len: u32,
}

/// Each write stores a whole word.
const SLACK: usize = 8;

impl BitStream {
    /// Makes room for `most_bytes` more.
    #[inline(always)]
    pub fn sink(&mut self, most_bytes: usize) -> BitSink<'_> {
        let needed = self.end.position + most_bytes + SLACK;
        if self.bytes.len() < needed {
            self.bytes.resize(needed, 0);
        }
        BitSink { bytes: &mut self.bytes, cursor: self.end, end: &mut self.end }
    }

    pub fn with_capacity(bytes: usize) -> Self {
        Self { bytes: Vec::with_capacity(bytes + SLACK), end: Cursor::default() }
    }

    pub fn append(&mut self, other: &Self) {
        self.sink(other.end.position + 1).put_stream(other);
    }

    /// Appends `mark`, and zeros up to a whole byte.
    pub fn end_with(&mut self, mark: Code) {
        let padding = Code { bits: 0, len: (self.end.pending_len + mark.len).wrapping_neg() % 8 };
        self.sink(SLACK).put(mark.then(padding));
    }

    /// Leaves only the bits that don't fill a byte.
    pub fn move_bytes_to(&mut self, file: &mut FileBytes, job: &Job) -> Result<()> {
        file.push(&self.bytes[..std::mem::take(&mut self.end.position)], job)
    }
}

/// Appends to a [`BitStream`], with a copy of its cursor that can stay in registers.
pub(super) struct BitSink<'a> {
    bytes: &'a mut [u8],
    cursor: Cursor,
    end: &'a mut Cursor,
}

impl BitSink<'_> {
    #[inline(always)]
    pub fn put(&mut self, code: Code) {
        let Cursor { position, pending, pending_len } = self.cursor;
        let (pending, len) = (pending << code.len | code.bits, pending_len + code.len);
        // With no bits at all this writes stale ones, which lie past the end.
        let aligned = pending.wrapping_shl(len.wrapping_neg());
        self.bytes[position..position + 8].as_chunks_mut().0[0] = aligned.to_be_bytes();
        self.cursor = Cursor { position: position + len as usize / 8, pending, pending_len: len % 8 };
    }

    #[inline(always)]
    pub fn put_run(&mut self, mut run: usize, codes: &RunCodes) {
        while run >= SHORT_RUN {
            let steps = run.min(LONGEST_MAKEUP) / SHORT_RUN;
            self.put(codes.makeup[steps]);
            run -= steps * SHORT_RUN;
        }
        self.put(codes.short[run]);
    }

    fn put_stream(mut self, stream: &BitStream) {
        let (groups, rest) = stream.bytes[..stream.end.position].as_chunks::<7>();
        for &[a, b, c, d, e, f, g] in groups {
            self.put(Code { bits: u64::from_be_bytes([0, a, b, c, d, e, f, g]), len: 56 });
        }
        rest.iter().for_each(|&byte| self.put(Code { bits: byte.into(), len: 8 }));
        let Cursor { pending, pending_len: len, .. } = stream.end;
        self.put(Code { bits: pending & ((1 << len) - 1), len });
    }
}

impl Drop for BitSink<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.end = self.cursor;
    }
}
