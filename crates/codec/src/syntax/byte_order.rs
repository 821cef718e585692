//! Numbers of several bytes.

/// The order of the bytes in a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };

    /// The unsigned number in up to eight bytes.
    #[inline]
    pub fn number(self, bytes: &[u8]) -> u64 {
        let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self {
            Self::Big => bytes.iter().fold(0, push),
            Self::Little => bytes.iter().rfold(0, push),
        }
    }

    /// The low `N` bytes of a number.
    #[inline]
    pub fn bytes<const N: usize>(self, number: u64) -> [u8; N] {
        std::array::from_fn(|index| (number >> (8 * if self == Self::Big { N - 1 - index } else { index })) as u8)
    }

    /// The unsigned number of `len` bytes at `offset`, if they are there.
    pub fn at(self, bytes: &[u8], offset: usize, len: usize) -> Option<usize> {
        usize::try_from(self.number(bytes.get(offset..)?.get(..len)?)).ok()
    }
}
