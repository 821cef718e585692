//! What pipelines take and give.

use serde::Serialize;
use serde_json::Value;

use crate::page::{Page, PageSet};
use crate::{Header, Image, Job, Result};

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

/// An [`Input`] whose pixels may be yet to come.
pub enum Inflow<'a> {
    /// Pixels.
    Page(Box<Page<'a>>),
    /// Only what a file's header says.
    Header(Box<Header>),
    /// No image at all.
    Nothing,
}

impl<'a> Inflow<'a> {
    pub(crate) fn of(input: Input, job: &'a Job) -> Result<Self> {
        Ok(match input {
            Input::Image(image) => Page::of(image, job)?.into(),
            Input::Header(header) => Self::Header(header.into()),
            Input::Nothing => Self::Nothing,
        })
    }
}

impl<'a> From<Page<'a>> for Inflow<'a> {
    fn from(page: Page<'a>) -> Self {
        Self::Page(page.into())
    }
}

/// An [`Output`] whose pixels may be yet to come.
pub enum Outflow<'a> {
    /// One image.
    Page(Box<Page<'a>>),
    /// Several, with a name for each.
    Pages(Vec<String>, PageSet<'a>),
    /// An answer in JSON.
    Json(Value),
    /// An SVG document.
    Svg(String),
}

impl<'a> Outflow<'a> {
    pub(crate) fn of(output: Output, job: &'a Job) -> Result<Self> {
        Ok(match output {
            Output::Image(image) => Page::of(image, job)?.into(),
            Output::Images(named) => {
                let (names, images) = named.into_iter().unzip();
                Self::Pages(names, PageSet::of(images, job)?)
            }
            Output::Json(answer) => Self::Json(answer),
            Output::Svg(drawing) => Self::Svg(drawing),
        })
    }

    pub(crate) fn collect(self) -> Result<Output> {
        Ok(match self {
            Self::Page(page) => Output::Image(page.collect()?),
            Self::Pages(names, pages) => Output::Images(names.into_iter().zip(pages.collect()?).collect()),
            Self::Json(answer) => Output::Json(answer),
            Self::Svg(drawing) => Output::Svg(drawing),
        })
    }
}

impl<'a> From<Page<'a>> for Outflow<'a> {
    fn from(page: Page<'a>) -> Self {
        Self::Page(page.into())
    }
}
