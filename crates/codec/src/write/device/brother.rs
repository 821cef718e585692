//! The raster commands of Brother's QL label printers, at 300 dpi.

use tonepress_core::{Error, Job, Result, Size};

use super::{DeviceOptions, black_bits};
use crate::write::Started;

const ROW_LEN: usize = 90;
/// A meter.
const LONGEST_LABEL: usize = 11_811;
/// Ends a command that was cut short, resets the printer, and selects raster mode.
pub(super) const JOB_START: [&[u8]; 2] = [&[0; 200], b"\x1b@\x1bia\x01"];
/// Where a page says whether others came before it.
pub(super) const LATER_PAGE_AT: usize = 11;
pub(super) const PRINT: u8 = 0x0c;
pub(super) const PRINT_LAST: u8 = 0x1a;

/// A roll, and the dots of it that can be printed. The figures are those of the `brother_ql` driver.
#[derive(Clone, Copy)]
struct Medium {
    width_mm: u8,
    /// 0 for endless tape.
    length_mm: u8,
    width: usize,
    length: usize,
    /// The dots of the head that lie to the right of it.
    unused: usize,
}

const fn tape(width_mm: u8, width: usize, unused: usize) -> Medium {
    Medium { width_mm, length_mm: 0, width, length: LONGEST_LABEL, unused }
}

const fn label([width_mm, length_mm]: [u8; 2], [width, length]: [usize; 2], unused: usize) -> Medium {
    Medium { width_mm, length_mm, width, length, unused }
}

/// From the narrowest.
const TAPES: [Medium; 6] =
    [tape(12, 106, 29), tape(29, 306, 6), tape(38, 413, 12), tape(50, 554, 12), tape(54, 590, 0), tape(62, 696, 12)];

const LABELS: [Medium; 12] = [
    label([17, 54], [165, 566], 0),
    label([17, 87], [165, 956], 0),
    label([23, 23], [202, 202], 42),
    label([29, 42], [306, 425], 6),
    label([29, 90], [306, 991], 6),
    label([38, 90], [413, 991], 12),
    label([39, 48], [425, 495], 6),
    label([52, 29], [578, 271], 0),
    label([54, 29], [598, 271], 60),
    label([60, 87], [672, 954], 18),
    label([62, 29], [696, 271], 12),
    label([62, 100], [696, 1109], 12),
];

/// A page without the command that prints it, which depends on whether it is the last.
pub(super) fn start(size: Size, options: &DeviceOptions, job: &Job) -> Result<Started> {
    let is_die_cut = options.die_cut == Some(true);
    let medium = if is_die_cut { label_of(size)? } else { tape_for(size, job)? };
    let (kind, feed_dots) = if is_die_cut { (0x0b, 0) } else { (0x0a, 35) };
    // Recover from errors, favor quality, and check the medium's kind, width and length.
    let checks = 0xce;
    let header = [
        &[0x1b, b'i', b'z', checks, kind, medium.width_mm, medium.length_mm][..],
        &(size.height() as u32).to_le_bytes(),
        &[0, 0],
        // Cut by itself, after every label, and at the end.
        b"\x1biM\x40\x1biA\x01\x1biK\x08",
        &[0x1b, b'i', b'd', feed_dots, 0],
    ];
    // The head's first dot is at the right.
    let leftmost = medium.unused + (medium.width - size.width()) / 2 + size.width() - 1;
    Ok(Started::new(header.concat(), move |band, file, job| {
        let rows = black_bits(band);
        rows.after(&[], job)?.chunks_exact(rows.stride()).try_for_each(|row| {
            let mut mirrored = [0; ROW_LEN];
            for (x, dot) in (0..rows.width).map(|x| (x, leftmost - x)) {
                mirrored[dot / 8] |= (row[x / 8] >> (7 - x % 8) & 1) << (7 - dot % 8);
            }
            file.push_all(&[&[b'g', 0, ROW_LEN as u8][..], &mirrored], job)
        })
    }))
}

/// The narrowest tape that holds the picture.
fn tape_for(size: Size, job: &Job) -> Result<Medium> {
    let Some(&tape) = TAPES.iter().find(|tape| size.width() <= tape.width && size.height() <= tape.length) else {
        let widths = TAPES.map(|tape| format!("{} for {} mm", tape.width, tape.width_mm)).join(", ");
        let detail = format!(
            "The result is {size} dots, but brother-ql holds at most 696x{LONGEST_LABEL}. Resize it to a tape's \
             width: {widths}."
        );
        return Err(Error::unsuitable(detail).in_param("format"));
    };
    if size.width() < tape.width {
        let (width, Medium { width_mm, width: full, .. }) = (size.width(), tape);
        job.warn(format!("No tape is {width} dots wide; the picture is centered on {width_mm} mm tape, of {full}."));
    }
    Ok(tape)
}

fn label_of(size: Size) -> Result<Medium> {
    LABELS.into_iter().find(|label| (label.width, label.length) == (size.width(), size.height())).ok_or_else(|| {
        let sizes = LABELS.map(|it| format!("{}x{} for {}x{} mm", it.width, it.length, it.width_mm, it.length_mm));
        let detail = format!("The result is {size} dots, but a die-cut label is one of: {}.", sizes.join(", "));
        Error::unsuitable(detail).in_param("die_cut")
    })
}
