//! HEVC's sequence parameter set (ITU-T H.265, 7.3.2.2), as far as its video signal type.
//!
//! It has the size that the decoder will allocate for, and phones state the range and the matrix only there.

use super::properties::Signal;
use crate::read::bits::Bits;

/// What H.265 infers where a stream says nothing.
const UNSPECIFIED: Signal = Signal { primaries: 2, transfer: 2, matrix: 2, is_full_range: false };

pub(super) fn is_sps(unit: &[u8]) -> bool {
    unit.first().is_some_and(|header| header >> 1 & 0x3f == 33)
}

/// The coded width and height, and the signal.
pub(super) fn parse(unit: &[u8]) -> Option<([usize; 2], Signal)> {
    let is_escape = |at: usize| at >= 2 && unit[at - 2..=at] == [0, 0, 3];
    let payload: Vec<_> = (2..unit.len()).filter(|&at| !is_escape(at)).map(|at| unit[at]).collect();
    let sps = &mut Syntax(Bits::new(&payload, 0));

    let sub_layers = sps.0.take(8) >> 1 & 7;
    sps.skip_profiles(sub_layers);
    sps.skip_numbers(1)?;
    let is_full_chroma = sps.number()? == 3;
    sps.skip(is_full_chroma.into());
    let size = [sps.number()? as usize, sps.number()? as usize];
    // The conformance window, and the bit depths.
    let numbers = if sps.flag() { 6 } else { 2 };
    sps.skip_numbers(numbers)?;
    let order_count_bits = sps.number()?.min(12) + 4;
    // The buffering of each sub-layer, and the sizes of blocks.
    let buffered_layers = if sps.flag() { sub_layers + 1 } else { 1 };
    sps.skip_numbers(3 * buffered_layers + 6)?;
    if sps.flag() && sps.flag() {
        sps.skip_scaling_lists()?;
    }
    sps.skip(2);
    let has_pcm = sps.flag();
    if has_pcm {
        sps.skip(8);
        sps.skip_numbers(2)?;
        sps.skip(1);
    }
    sps.skip_reference_sets()?;
    let long_term_pictures = if sps.flag() { sps.number()?.min(32) } else { 0 };
    sps.skip(long_term_pictures * (order_count_bits + 1) + 2);
    let signal = if sps.flag() { sps.usability() } else { UNSPECIFIED };
    (!sps.0.is_overrun()).then_some((size, signal))
}

struct Syntax<'a>(Bits<'a>);

impl Syntax<'_> {
    fn flag(&mut self) -> bool {
        self.0.take(1) == 1
    }

    fn skip(&mut self, bits: u32) {
        (0..bits).for_each(|_| _ = self.flag());
    }

    /// An exponential Golomb code.
    fn number(&mut self) -> Option<u32> {
        let zeros = (0..32).find(|_| self.flag())?;
        Some((1 << zeros) - 1 + self.0.take(zeros))
    }

    fn skip_numbers(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.number().map(drop))
    }

    fn skip_profiles(&mut self, sub_layers: u32) {
        const PROFILE: u32 = 88;
        const LEVEL: u32 = 8;
        self.skip(PROFILE + LEVEL);
        if sub_layers > 0 {
            let present = self.0.take(16) >> (16 - 2 * sub_layers);
            self.skip((present & 0xaaaa).count_ones() * PROFILE + (present & 0x5555).count_ones() * LEVEL);
        }
    }

    fn skip_scaling_lists(&mut self) -> Option<()> {
        // For each size of block: how many lists, and the numbers in one that isn't a copy.
        for (lists, numbers) in [(6, 16), (6, 64), (6, 65), (2, 65)] {
            for _ in 0..lists {
                let numbers = if self.flag() { numbers } else { 1 };
                self.skip_numbers(numbers)?;
            }
        }
        Some(())
    }

    fn skip_reference_sets(&mut self) -> Option<()> {
        let mut pictures = 0;
        for set in 0..self.number()?.min(64) {
            let is_predicted = set > 0 && self.flag();
            if is_predicted {
                self.skip(1);
                self.skip_numbers(1)?;
                pictures = (0..=pictures).filter(|_| self.flag() || self.flag()).count() as u32;
                continue;
            }
            pictures = self.number()?.min(16) + self.number()?.min(16);
            (0..pictures).try_for_each(|_| self.number().map(|_| self.skip(1)))?;
        }
        Some(())
    }

    /// The start of the video usability information (E.2.1).
    fn usability(&mut self) -> Signal {
        const STATED_ASPECT: u32 = 255;
        if self.flag() && self.0.take(8) == STATED_ASPECT {
            self.skip(32);
        }
        let has_overscan = self.flag();
        self.skip(has_overscan.into());
        if !self.flag() {
            return UNSPECIFIED;
        }
        let is_full_range = self.0.take(4) & 1 == 1;
        let [primaries, transfer, matrix] = if self.flag() { [(); 3].map(|()| self.0.take(8) as u8) } else { [2; 3] };
        Signal { primaries, transfer, matrix, is_full_range }
    }
}
