//! The formats that can be written, and their names.

use tonepress_core::{ColorModel, Depth, Image};

/// A file format that a [`Writer`](crate::Writer) makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// PNG, at 1 to 16 bits.
    Png,
    /// JPEG, baseline or progressive.
    Jpeg,
    /// TIFF, with any number of pages.
    Tiff,
    /// WebP, lossy or lossless.
    Webp,
    /// GIF, still or animated.
    Gif,
    /// Windows bitmap.
    Bmp,
    /// Binary Netpbm, bilevel.
    Pbm,
    /// Binary Netpbm, gray.
    Pgm,
    /// Binary Netpbm, RGB.
    Ppm,
    /// PDF, with each image as a page of its physical size.
    Pdf,
    /// A NumPy array.
    Npy,
    /// Rows of palette codes without a header, for displays.
    Raw,
    /// Raster commands for ESC/POS receipt printers.
    Escpos,
    /// A label for ZPL printers.
    Zpl,
    /// Labels for TSPL printers.
    Tspl,
    /// Labels for Brother's QL printers.
    BrotherQl,
    /// PWG Raster, for driverless printers.
    Pwg,
    /// AVIF, lossy.
    Avif,
}

impl Format {
    /// Every format.
    pub const ALL: [Self; 18] = [
        Self::Png,
        Self::Jpeg,
        Self::Tiff,
        Self::Webp,
        Self::Avif,
        Self::Gif,
        Self::Bmp,
        Self::Pbm,
        Self::Pgm,
        Self::Ppm,
        Self::Pdf,
        Self::Npy,
        Self::Raw,
        Self::Escpos,
        Self::Zpl,
        Self::Tspl,
        Self::BrotherQl,
        Self::Pwg,
    ];

    /// The value of the `format` parameter.
    pub fn name(self) -> &'static str {
        self.labels().0
    }

    /// The end of a file's name, without the dot.
    pub fn extension(self) -> &'static str {
        self.labels().1
    }

    /// The value of `Content-Type`.
    pub fn media_type(self) -> &'static str {
        self.labels().2
    }

    /// Whether one file can hold several pages or frames.
    pub fn holds_pages(self) -> bool {
        matches!(self, Self::Tiff | Self::Pdf | Self::Gif | Self::Tspl | Self::BrotherQl | Self::Pwg)
    }

    /// Whether one file can hold the frames of an animation, which [`Writer::animated`](crate::Writer::animated) takes.
    pub fn holds_frames(self) -> bool {
        matches!(self, Self::Png | Self::Webp | Self::Gif)
    }

    /// Whether this build can write it.
    pub fn is_built_in(self) -> bool {
        self != Self::Avif || cfg!(feature = "avif")
    }

    /// Whether its bytes are sent to a display or a printer as they are.
    pub fn is_for_device(self) -> bool {
        matches!(self, Self::Raw | Self::Escpos | Self::Zpl | Self::Tspl | Self::BrotherQl | Self::Pwg)
    }

    /// The format for a result when none is asked for: PNG, or TIFF for CMYK, float and plates.
    pub fn native_for(image: &Image) -> Self {
        let needs_tiff =
            image.layout().model == ColorModel::Cmyk || image.depth() == Depth::F32 || image.metadata().ink.is_some();
        if needs_tiff { Self::Tiff } else { Self::Png }
    }

    fn labels(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Png => ("png", "png", "image/png"),
            Self::Jpeg => ("jpeg", "jpg", "image/jpeg"),
            Self::Tiff => ("tiff", "tif", "image/tiff"),
            Self::Webp => ("webp", "webp", "image/webp"),
            Self::Avif => ("avif", "avif", "image/avif"),
            Self::Gif => ("gif", "gif", "image/gif"),
            Self::Bmp => ("bmp", "bmp", "image/bmp"),
            Self::Pbm => ("pbm", "pbm", "image/x-portable-bitmap"),
            Self::Pgm => ("pgm", "pgm", "image/x-portable-graymap"),
            Self::Ppm => ("ppm", "ppm", "image/x-portable-pixmap"),
            Self::Pdf => ("pdf", "pdf", "application/pdf"),
            Self::Npy => ("npy", "npy", "application/x-npy"),
            Self::Raw => ("raw", "raw", "application/octet-stream"),
            Self::Escpos => ("escpos", "escpos", "application/vnd.escpos"),
            Self::Zpl => ("zpl", "zpl", "application/x-zpl"),
            Self::Tspl => ("tspl", "tspl", "application/x-tspl"),
            Self::BrotherQl => ("brother-ql", "ql", "application/x-brother-ql"),
            Self::Pwg => ("pwg", "pwg", "image/pwg-raster"),
        }
    }
}
