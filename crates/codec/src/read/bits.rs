//! Reads codes of varying length, high bit first, as JPEG and the fax formats store them.

/// A position in a stream of bits. Past the end it reads zeros, so a loop need only ask [`Bits::is_overrun`] after.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    next_byte: usize,
    /// The coming bits, from the top. At least 24 of them are valid.
    window: u64,
    held: u32,
}

impl<'a> Bits<'a> {
    /// Starts `offset` bytes into `bytes`.
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        let mut bits = Self { bytes, next_byte: offset, window: 0, held: 0 };
        bits.refill();
        bits
    }

    /// The next 1 to 24 bits.
    #[inline(always)]
    pub fn peek(&self, count: u32) -> usize {
        (self.window >> (64 - count)) as usize
    }

    /// Consumes up to 32 bits. Refilling here, and not before a peek, lets it overlap with the lookup of a code.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        self.refill();
        let taken = self.window >> 1 >> (63 - count);
        self.window <<= count;
        self.held -= count;
        taken as u32
    }

    /// The number of bytes that have been read, in whole or in part.
    pub fn bytes_read(&self) -> usize {
        self.next_byte - self.held as usize / 8
    }

    /// Skips the rest of the current byte.
    pub fn align(&mut self) {
        self.take(self.held % 8);
    }

    /// Whether more was read than there is.
    pub fn is_overrun(&self) -> bool {
        self.bytes_read() > self.bytes.len()
    }

    /// Tops the window up to 56 bits or more without a loop (Giesen, "Reading bits in far too many ways", variant 4).
    #[inline(always)]
    fn refill(&mut self) {
        let rest = self.bytes.get(self.next_byte..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        self.window |= u64::from_be_bytes(word) >> self.held;
        self.next_byte += (63 - self.held as usize) / 8;
        self.held |= 56;
    }
}

#[cold]
fn padded(rest: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))
}
