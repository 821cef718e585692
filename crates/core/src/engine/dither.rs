//! What every dither is to the palettes: a way to turn the tones of a page into indices, band by band.

use super::diffuser::{Diffuser, Kernel};
use super::palette::{Bilevel, Colors, Distance, Grays, Quantizer};
use super::tones::{Scale, Tones};
use crate::{Job, Result, Size};

/// Fills a band's rows, which are all zeros, from its tones and the number of its first row.
type DitherBand<'a, const C: usize> = Box<dyn FnMut(&dyn Tones<C>, usize, &mut [u8]) -> Result<()> + 'a>;

/// A dither on its way down a page.
pub(crate) struct Pass<'a, const C: usize> {
    /// Bands must start at multiples of this.
    pub alignment: usize,
    pub dither: DitherBand<'a, C>,
}

impl<'a, const C: usize> Pass<'a, C> {
    pub fn new(alignment: usize, dither: impl FnMut(&dyn Tones<C>, usize, &mut [u8]) -> Result<()> + 'a) -> Self {
        Self { alignment, dither: Box::new(dither) }
    }
}

/// Each function begins a page of `size`.
pub(crate) trait Dither {
    /// Whether colors between the palette's are shown as mixes.
    fn mixes(&self) -> bool {
        true
    }

    fn black_and_white<'a>(&self, size: Size, job: &'a Job) -> Result<Pass<'a, 1>>;

    fn grays<'a>(&self, size: Size, grays: &[u8], scale: Scale, job: &'a Job) -> Result<Pass<'a, 1>>;

    fn colors<'a>(&self, size: Size, colors: ColorSet, job: &'a Job) -> Result<Pass<'a, 3>>;
}

/// A palette's colors, and how to compare and mix them.
#[derive(Clone, Copy)]
pub(crate) struct ColorSet<'a> {
    pub colors: &'a [[u8; 3]],
    pub scale: Scale,
    pub distance: Distance,
}

/// A [`Dither`] that picks the nearest entry and hands on the error, and so needs to know nothing about palettes.
pub(crate) trait Feedback {
    fn hands_on_error(&self) -> bool {
        true
    }

    fn bilevel(&self) -> Bilevel {
        Bilevel::NEAREST
    }

    fn pass<'a, const C: usize>(
        &self,
        size: Size,
        quantizer: impl Quantizer<C> + 'a,
        job: &'a Job,
    ) -> Result<Pass<'a, C>>;
}

impl<T: Feedback> Dither for T {
    fn mixes(&self) -> bool {
        self.hands_on_error()
    }

    fn black_and_white<'a>(&self, size: Size, job: &'a Job) -> Result<Pass<'a, 1>> {
        self.pass(size, self.bilevel(), job)
    }

    fn grays<'a>(&self, size: Size, grays: &[u8], scale: Scale, job: &'a Job) -> Result<Pass<'a, 1>> {
        self.pass(size, Grays::new(grays, scale), job)
    }

    fn colors<'a>(&self, size: Size, set: ColorSet, job: &'a Job) -> Result<Pass<'a, 3>> {
        let quantizer = if self.hands_on_error() { Colors::new } else { Colors::undithered };
        self.pass(size, quantizer(set.colors, set.scale, set.distance), job)
    }
}

/// The pass of any error diffusion.
pub(crate) fn diffusing<'a, const C: usize>(
    diffuser: Diffuser,
    size: Size,
    quantizer: impl Quantizer<C> + 'a,
    job: &'a Job,
) -> Result<Pass<'a, C>> {
    let mut diffuser = diffuser.start(size, job)?;
    Ok(Pass::new(diffuser.alignment(), move |tones, _, output| diffuser.advance(tones, &quantizer, output, job)))
}

/// The nearest color is what diffusion gives when it has nowhere to put the error.
pub(crate) struct NoDither;

impl Feedback for NoDither {
    fn hands_on_error(&self) -> bool {
        false
    }

    fn pass<'a, const C: usize>(
        &self,
        size: Size,
        quantizer: impl Quantizer<C> + 'a,
        job: &'a Job,
    ) -> Result<Pass<'a, C>> {
        diffusing(Diffuser { kernel: Kernel::default(), serpentine: false }, size, quantizer, job)
    }
}
