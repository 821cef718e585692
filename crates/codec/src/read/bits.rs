//! Reads codes of varying length, high bit first, as JPEG and the fax formats store them.

/// A position in a stream of bits. Past the end it reads zeros, so a loop need only ask [`Bits::is_overrun`] after.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
    /// At least 24 of the coming bits, from the top.
    window: u64,
}

impl<'a> Bits<'a> {
    /// Starts `offset` bytes into `bytes`.
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        let mut bits = Self { bytes, position: 8 * offset, window: 0 };
        bits.take(0);
        bits
    }

    /// The next 1 to 24 bits.
    #[inline(always)]
    pub fn peek(&self, count: u32) -> usize {
        (self.window >> (64 - count)) as usize
    }

    /// Consumes up to 32 bits. The load doesn't depend on `count`, so it overlaps with the lookup that gives it.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        let start = self.position / 8;
        let word = match self.bytes.get(start..start + 8).and_then(<[u8]>::first_chunk) {
            Some(&word) => u64::from_be_bytes(word),
            None => last_word(self.bytes, start),
        };
        let coming = word << (self.position % 8);
        self.window = coming << count;
        self.position += count as usize;
        (coming >> 1 >> (63 - count)) as u32
    }

    /// The number of bytes that have been read, in whole or in part.
    pub fn bytes_read(&self) -> usize {
        self.position.div_ceil(8)
    }

    /// Skips the rest of the current byte.
    pub fn align(&mut self) {
        *self = Self::new(self.bytes, self.bytes_read());
    }

    /// Whether more was read than there is.
    pub fn is_overrun(&self) -> bool {
        self.bytes_read() > self.bytes.len()
    }
}

#[cold]
#[inline(never)]
fn last_word(bytes: &[u8], start: usize) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|index| bytes.get(start + index).copied().unwrap_or(0)))
}
