//! The types that an [`Operation`](super::Operation) can declare as its input and its output.

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::{Form, Header, Image, Input, InputKind, Job, Output, OutputKind, Result};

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
pub(crate) struct Images(pub Vec<(String, Image)>);

impl IntoOutput for Images {
    const KIND: OutputKind = OutputKind::Images;

    fn into_output(self, _: Form, _: &Job) -> Result<Output> {
        Ok(Output::Images(self.0))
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
        crate::params::json::to_value(&self.0).map(Output::Json)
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
