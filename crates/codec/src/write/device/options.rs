//! The parameters of the device formats.

use serde::{Deserialize, Serialize};
use tonepress_core::{Error, Result};
use utoipa::ToSchema;

use crate::Format::{self, BrotherQl, Escpos, Pwg, Raw, Tspl, Zpl};

/// How to encode for a display or a printer.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// How `raw` orders its bits: `rows` (its default); `planes`, for black, white and red e-paper; or `pages`, for
    /// the SSD1306 and its kin.
    pub layout: Option<RawLayout>,
    /// Whether `raw` flips every bit of every pixel.
    pub invert_bits: Option<bool>,
    /// The one plane to flip, in `raw` with `layout=planes`.
    #[schema(minimum = 1, maximum = 2)]
    pub invert_plane: Option<u8>,
    /// The command that `escpos` prints with: `raster` (its default) is `GS v 0`, and `graphics` is `GS ( L`.
    pub escpos_command: Option<EscposCommand>,
    /// The rows in each command of `escpos`. By default, as many as small printers take at once.
    #[schema(minimum = 1, maximum = 65535)]
    pub band_height: Option<u16>,
    /// The gap between the labels of `tspl`; 3 without it, and 0 for continuous paper.
    #[schema(minimum = 0, maximum = 25.4)]
    pub gap_mm: Option<f64>,
    /// Whether `brother-ql` prints on die-cut labels instead of endless tape.
    pub die_cut: Option<bool>,
    /// The dots across the device, for `raw`, `escpos`, `zpl`, `tspl` and `pwg`. A wider result is an error. Without
    /// it, one that is wider than the usual printers gets a warning.
    #[schema(minimum = 1, maximum = 1_000_000)]
    pub device_width: Option<u32>,
}

/// The order of the bits in a raw file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RawLayout {
    /// Each pixel's code, row after row.
    Rows,
    /// A plane in which 0 is black, then one in which 1 is the third color.
    Planes,
    /// Each byte is a column of eight pixels, with the top one in the low bit.
    Pages,
}

/// An ESC/POS command that prints a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum EscposCommand {
    /// `GS v 0`, which nearly every printer has.
    Raster,
    /// `GS ( L`, which Epson prefers.
    Graphics,
}

impl DeviceOptions {
    /// Each option's name, whether it is set, and the formats that take it.
    pub(in crate::write) fn uses(&self) -> [(&'static str, bool, &'static [Format]); 8] {
        [
            ("layout", self.layout.is_some(), &[Raw]),
            ("invert_bits", self.invert_bits.is_some(), &[Raw]),
            ("invert_plane", self.invert_plane.is_some(), &[Raw]),
            ("escpos_command", self.escpos_command.is_some(), &[Escpos]),
            ("band_height", self.band_height.is_some(), &[Escpos]),
            ("gap_mm", self.gap_mm.is_some(), &[Tspl]),
            ("die_cut", self.die_cut.is_some(), &[BrotherQl]),
            ("device_width", self.device_width.is_some(), &[Raw, Escpos, Zpl, Tspl, Pwg]),
        ]
    }

    /// The formats that take the option called `name`; none if it is not one of these.
    #[doc(hidden)]
    pub fn formats_taking(name: &str) -> &'static [Format] {
        Self::default().uses().into_iter().find(|(option, ..)| *option == name).map_or(&[], |(.., formats)| formats)
    }

    pub(in crate::write) fn check(&self, format: Format) -> Result<()> {
        let refuse = |name: &str, reason: &str| Err(Error::parameter(name, format!("`{name}` {reason}.")));
        for (name, is_set, formats) in self.uses() {
            if is_set && !formats.contains(&format) {
                let names: Vec<_> = formats.iter().map(|format| format.name()).collect();
                return refuse(name, &format!("is for {}, but the format is {}", names.join(", "), format.name()));
            }
        }
        match self.invert_plane {
            Some(_) if self.layout != Some(RawLayout::Planes) => refuse("invert_plane", "needs `layout=planes`"),
            Some(_) if self.invert_bits == Some(true) => {
                refuse("invert_plane", "flips one plane and `invert_bits` both; give one or the other")
            }
            Some(0 | 3..) => refuse("invert_plane", "must be 1 or 2"),
            _ if self.band_height == Some(0) => refuse("band_height", "must be at least 1"),
            _ if self.gap_mm.is_some_and(|gap| !(0.0..=25.4).contains(&gap)) => {
                refuse("gap_mm", "must be from 0 to 25.4")
            }
            _ => Ok(()),
        }
    }
}
