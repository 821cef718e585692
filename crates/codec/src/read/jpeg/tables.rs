//! The tables that scans are decoded with.

use tonepress_core::Result;

use super::frame::malformed;
use super::huffman::Definitions;
use super::idct::{Block, ZIGZAG};
use crate::syntax::ByteOrder;
use crate::syntax::jpeg::{DHT, DQT, DRI};

/// What segments between the scans can define.
#[derive(Default)]
pub(super) struct Tables<'a> {
    pub quantizers: [Option<Block>; 4],
    pub huffman: Definitions<'a>,
    pub restart_interval: usize,
}

impl<'a> Tables<'a> {
    pub fn define(&mut self, marker: u8, content: &'a [u8]) -> Result<()> {
        match marker {
            DQT => self.define_quantizers(content).ok_or_else(|| malformed("quantization table")),
            DHT => self.huffman.define(content).ok_or_else(|| malformed("Huffman table")),
            DRI => {
                self.restart_interval =
                    ByteOrder::Big.at(content, 0, 2).ok_or_else(|| malformed("restart interval"))?;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn define_quantizers(&mut self, mut content: &[u8]) -> Option<()> {
        while let Some(&kind) = content.split_off_first() {
            let step_len = if kind >> 4 == 0 { 1 } else { 2 };
            let quantizer = self.quantizers.get_mut(usize::from(kind & 15))?.insert([0; 64]);
            for (step, position) in content.split_off(..64 * step_len)?.chunks_exact(step_len).zip(ZIGZAG) {
                quantizer[usize::from(position)] = ByteOrder::Big.number(step) as i16;
            }
        }
        Some(())
    }
}
