//! Photoshop's image resources: a list of numbered blocks, each with a name that is seldom used.

use tonepress_core::Resolution;

use crate::syntax::ByteOrder;

/// It is stored in pixels per inch, whichever unit the block says to show it in.
pub(in crate::read) fn resolution(resources: &[u8]) -> Option<Resolution> {
    const RESOLUTION_INFO: usize = 1005;
    let block = find(resources, RESOLUTION_INFO)?;
    let fixed_point = |offset| Some(ByteOrder::Big.at(block, offset, 4)? as f64 / 65536.0);
    Resolution::new(fixed_point(0)?, fixed_point(8)?)
}

fn find(mut resources: &[u8], wanted: usize) -> Option<&[u8]> {
    loop {
        let (id, name_len) = (ByteOrder::Big.at(resources, 4, 2)?, ByteOrder::Big.at(resources, 6, 1)?);
        let head = resources.split_off(..6 + (1 + name_len).next_multiple_of(2))?;
        let len = ByteOrder::Big.number(resources.split_off(..4)?) as usize;
        if id == wanted && head.starts_with(b"8BIM") {
            return resources.get(..len);
        }
        resources = resources.get(len.next_multiple_of(2)..)?;
    }
}
