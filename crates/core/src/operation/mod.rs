//! What an operation is: a parameter struct and its `apply`.
//!
//! The two associated types give its shape. The catalog reads them to know what the route takes and answers. One that
//! has to carry something from band to band, or changes the page's size, is a [`Streaming`] instead.

pub(crate) mod entry;
mod erased;
mod shapes;
mod values;

pub(crate) use entry::Entry;
pub(crate) use erased::AnyOperation;
pub(crate) use shapes::{Charted, Draw, Drawn, Images, Json, Vector};
use shapes::{FromInput, IntoOutput};
pub use values::{Form, Inflow, Input, InputKind, Outflow, Output, OutputKind};

use crate::page::Page;
use crate::{Header, Image, Job, Result};

pub(crate) trait Operation: Send + Sync + 'static {
    /// [`Image`], [`Header`] or `()`.
    type Input: FromInput;
    /// [`Image`], [`Images`], [`Json`], [`Charted`] or [`Drawn`].
    type Output: IntoOutput;

    /// Checks what the schema can't (parameters that depend on each other, parts) before any pixel is decoded.
    fn check(&self, _job: &Job) -> Result<()> {
        Ok(())
    }

    /// The shortcuts that the decoder may take when this is the first step.
    fn decode_hint(&self, _header: &Header) -> DecodeHint {
        DecodeHint::default()
    }

    /// Says what a decoded file's samples mean when this is the first step, before their depth is changed.
    fn interpret(&self, image: Image, _job: &Job) -> Result<Image> {
        Ok(image)
    }

    /// How much of a page like this `apply` has to see at once.
    fn needs(&self, _header: &Header) -> Needs {
        Needs::Page
    }

    fn apply(&self, input: Self::Input, job: &Job) -> Result<Self::Output>;
}

/// How much of a page an operation from image to image has to see to make a band of its result.
#[derive(Clone, Copy)]
pub(crate) enum Needs {
    /// That band alone.
    Band,
    /// That band, and so many rows above and below it.
    Margin(usize),
    /// The same, and the transparency of the whole page in the band's metadata.
    MarginAndTransparency(usize),
    /// All of it.
    Page,
}

/// An operation that takes the bands of a page in order.
pub(crate) trait Streaming: Send + Sync + 'static {
    /// [`OutputKind::Image`] or [`OutputKind::Images`].
    const OUTPUT: OutputKind = OutputKind::Image;

    /// As [`Operation::check`].
    fn check(&self, _job: &Job) -> Result<()> {
        Ok(())
    }

    /// As [`Operation::decode_hint`].
    fn decode_hint(&self, _header: &Header) -> DecodeHint {
        DecodeHint::default()
    }

    /// Sets up the result, whose bands are made as they are read. What is reserved here stays so until the page ends.
    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>>;
}

/// What a decoder may leave out, because the first step would discard it anyway.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecodeHint {
    /// Only the BT.601 gray of the sRGB picture is needed.
    pub gray: bool,
    /// The picture may be shrunk by a whole factor up to this, if its [`Reduction`](crate::Reduction) says so.
    pub max_reduction: Option<usize>,
    /// The step's result is bilevel, so a drawing is better without antialiasing.
    pub(crate) is_bilevel: bool,
}

impl DecodeHint {
    /// Only gray is needed.
    pub const GRAY: Self = Self { gray: true, max_reduction: None, is_bilevel: false };
    pub(crate) const BILEVEL: Self = Self { is_bilevel: true, ..Self::GRAY };
}
