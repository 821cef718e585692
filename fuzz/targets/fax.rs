//! Fax code in a sound TIFF. Four bytes before it choose the coding, the height and the width.
#![no_main]

/// The compression and T4Options of Huffman, Group 3 in one and two dimensions, and Group 4.
const CODINGS: [(u32, u32); 4] = [(2, 0), (3, 0), (3, 1), (4, 0)];
const LONG: u16 = 4;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[coding, height, low, high], code)) = input.split_first_chunk() else { return };
    let (compression, options) = CODINGS[usize::from(coding) % CODINGS.len()];
    let (width, len) = (u32::from(u16::from_le_bytes([low, high])) % 4096, code.len() as u32);
    let fields = [(256u16, width), (257, height.into()), (259, compression), (273, 8), (279, len), (292, options)];
    let mut file = [b"II*\0", &(8 + len).to_le_bytes(), code, &(fields.len() as u16).to_le_bytes()].concat();
    for (tag, value) in fields {
        file.extend([tag, LONG].map(u16::to_le_bytes).as_flattened());
        file.extend([1, value].map(u32::to_le_bytes).as_flattened());
    }
    file.extend([0; 4]);
    tonepress_fuzz::read(&file);
});
