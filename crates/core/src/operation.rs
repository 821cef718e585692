//! What an operation is: a parameter struct and its `apply`.
//!
//! The two associated types give its shape. The catalog reads them to know what the route takes and answers.

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::{Error, Header, Image, Job, Result};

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

    fn apply(&self, input: Self::Input, job: &Job) -> Result<Self::Output>;
}

/// What a decoder may leave out, because the first step would discard it anyway.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecodeHint {
    /// Only the BT.601 gray of the sRGB picture is needed.
    pub gray: bool,
    /// The picture may be shrunk by a whole factor up to this, if its [`Reduction`](crate::Reduction) says so.
    pub max_reduction: Option<usize>,
}

impl DecodeHint {
    /// Only gray is needed.
    pub const GRAY: Self = Self { gray: true, max_reduction: None };
}

/// What a pipeline starts from.
#[derive(Clone, Debug)]
pub enum Input {
    /// Pixels.
    Image(Image),
    /// Only what a file's header says.
    Header(Header),
    /// No image at all.
    Nothing,
}

impl From<Image> for Input {
    fn from(image: Image) -> Self {
        Self::Image(image)
    }
}

/// The least [`Input`] that an operation needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum InputKind {
    /// Pixels.
    Image,
    /// A file's header.
    Header,
    /// Parameters alone.
    Nothing,
}

/// What a pipeline ends with.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Output {
    /// One image.
    Image(Image),
    /// Several images with their names, such as plates or channels.
    Images(Vec<(String, Image)>),
    /// An answer in JSON.
    Json(Value),
    /// An SVG document.
    Svg(String),
}

/// The forms of [`Output`] that an operation offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OutputKind {
    /// One image.
    Image,
    /// Several named images, or one where a parameter says so.
    Images,
    /// JSON.
    Json,
    /// JSON, or a chart of it.
    Chart,
    /// An image, or the same drawing as SVG.
    Drawing,
}

/// One of the forms in which a result can be asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Pixels.
    Picture,
    /// JSON.
    Json,
    /// SVG.
    Svg,
}

impl OutputKind {
    /// The forms on offer, the default first.
    pub fn forms(self) -> &'static [Form] {
        match self {
            Self::Image | Self::Images => &[Form::Picture],
            Self::Json => &[Form::Json],
            Self::Chart => &[Form::Json, Form::Picture],
            Self::Drawing => &[Form::Picture, Form::Svg],
        }
    }
}

pub(crate) trait FromInput: Sized {
    const KIND: InputKind;

    fn from_input(input: Input) -> Option<Self>;
}

impl FromInput for Image {
    const KIND: InputKind = InputKind::Image;

    fn from_input(input: Input) -> Option<Self> {
        if let Input::Image(image) = input { Some(image) } else { None }
    }
}

impl FromInput for Header {
    const KIND: InputKind = InputKind::Header;

    fn from_input(input: Input) -> Option<Self> {
        match input {
            Input::Image(image) => Some(Self::from(&image)),
            Input::Header(header) => Some(header),
            Input::Nothing => None,
        }
    }
}

impl FromInput for () {
    const KIND: InputKind = InputKind::Nothing;

    fn from_input(input: Input) -> Option<Self> {
        matches!(input, Input::Nothing).then_some(())
    }
}

pub(crate) trait IntoOutput {
    const KIND: OutputKind;

    /// The schema of the JSON form, if there is one.
    fn answer_schema() -> Option<Value> {
        None
    }

    /// `form` is one of those that [`Self::KIND`] offers.
    fn into_output(self, form: Form, job: &Job) -> Result<Output>;
}

impl IntoOutput for Image {
    const KIND: OutputKind = OutputKind::Image;

    fn into_output(self, _: Form, _: &Job) -> Result<Output> {
        Ok(Output::Image(self))
    }
}

/// The result of an operation that makes several images.
pub(crate) enum Images {
    Named(Vec<(String, Image)>),
    /// One image that stands for them all, such as a preview.
    Combined(Image),
}

impl IntoOutput for Images {
    const KIND: OutputKind = OutputKind::Images;

    fn into_output(self, _: Form, _: &Job) -> Result<Output> {
        Ok(match self {
            Self::Named(images) => Output::Images(images),
            Self::Combined(image) => Output::Image(image),
        })
    }
}

/// An answer in JSON.
pub(crate) struct Json<T>(pub T);

impl<T: Serialize + ToSchema> IntoOutput for Json<T> {
    const KIND: OutputKind = OutputKind::Json;

    fn answer_schema() -> Option<Value> {
        Some(crate::params::self_contained::<T>())
    }

    fn into_output(self, _: Form, _: &Job) -> Result<Output> {
        crate::json::to_value(&self.0).map(Output::Json)
    }
}

/// A result that can be turned into pixels.
pub(crate) trait Draw {
    fn draw(&self, job: &Job) -> Result<Image>;
}

/// An answer in JSON, drawn instead when a picture format is asked for.
pub(crate) struct Charted<T>(pub T);

impl<T: Serialize + ToSchema + Draw> IntoOutput for Charted<T> {
    const KIND: OutputKind = OutputKind::Chart;

    fn answer_schema() -> Option<Value> {
        Json::<T>::answer_schema()
    }

    fn into_output(self, form: Form, job: &Job) -> Result<Output> {
        if form == Form::Picture { self.0.draw(job).map(Output::Image) } else { Json(self.0).into_output(form, job) }
    }
}

/// A result made of curves.
pub(crate) trait Vector: Draw {
    fn to_svg(&self, job: &Job) -> Result<String>;
}

/// Curves, rasterized unless SVG is asked for.
pub(crate) struct Drawn<T>(pub T);

impl<T: Vector> IntoOutput for Drawn<T> {
    const KIND: OutputKind = OutputKind::Drawing;

    fn into_output(self, form: Form, job: &Job) -> Result<Output> {
        if form == Form::Svg { self.0.to_svg(job).map(Output::Svg) } else { self.0.draw(job).map(Output::Image) }
    }
}

/// An [`Operation`] with its types erased, so that a pipeline can hold any.
pub(crate) trait AnyOperation: Send + Sync {
    fn check(&self, job: &Job) -> Result<()>;
    fn decode_hint(&self, header: &Header) -> DecodeHint;
    fn interpret(&self, image: Image, job: &Job) -> Result<Image>;
    fn run(&self, input: Input, form: Form, job: &Job) -> Result<Output>;
}

/// Hides the erased methods from code that uses an operation directly, where their names would clash.
pub(crate) struct Erased<T>(pub T);

impl<T: Operation> AnyOperation for Erased<T> {
    fn check(&self, job: &Job) -> Result<()> {
        self.0.check(job)
    }

    fn decode_hint(&self, header: &Header) -> DecodeHint {
        self.0.decode_hint(header)
    }

    fn interpret(&self, image: Image, job: &Job) -> Result<Image> {
        self.0.interpret(image, job)
    }

    fn run(&self, input: Input, form: Form, job: &Job) -> Result<Output> {
        let input = T::Input::from_input(input).ok_or_else(|| match T::Input::KIND {
            InputKind::Nothing => Error::unsuitable("The operation takes no image, but one was given."),
            _ => Error::unsuitable("The operation needs an image, but none was given."),
        })?;
        self.0.apply(input, job)?.into_output(form, job)
    }
}
