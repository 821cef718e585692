//! An EXIF block, an ICC profile or a multi-picture index, in a JPEG of one gray pixel.
#![no_main]

const QUANTIZER: &[u8] = &[0xff, 0xdb, 0, 67, 0];
const FRAME: &[u8] = &[0xff, 0xc0, 0, 17, 8, 0, 1, 0, 1, 3, 1, 0x11, 0, 2, 0x11, 0, 3, 0x11, 0];
const SCAN: &[u8] = &[0xff, 0xda, 0, 12, 3, 1, 0, 2, 0, 3, 0, 0, 63, 0, 0x28, 0xa2, 0xbf, 0xff, 0xd9];
const SEGMENTS: [(u8, &[u8]); 3] = [(0xe1, b"Exif\0\0"), (0xe2, b"ICC_PROFILE\0\x01\x01"), (0xe2, b"MPF\0")];

libfuzzer_sys::fuzz_target!(|block: &[u8]| {
    for (marker, prefix) in SEGMENTS {
        let Ok(len) = u16::try_from(2 + prefix.len() + block.len()) else { return };
        let start = [0xff, 0xd8, 0xff, marker];
        tonepress_fuzz::read(
            &[&start, &len.to_be_bytes()[..], prefix, block, QUANTIZER, &[1; 64], FRAME, SCAN].concat(),
        );
    }
});
