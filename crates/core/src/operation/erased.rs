//! Operations with their types erased, so that a pipeline can hold any, and each given as much of a page as it needs.

use super::{FromInput, Inflow, IntoOutput, Needs, Operation, Outflow, Streaming};
use crate::image::Transparency;
use crate::page::Page;
use crate::{DecodeHint, Error, Form, Header, Image, Input, InputKind, Job, Output, Result};

pub(crate) trait AnyOperation: Send + Sync {
    fn check(&self, job: &Job) -> Result<()>;
    fn decode_hint(&self, header: &Header) -> DecodeHint;
    fn interpret(&self, image: Image, job: &Job) -> Result<Image>;
    fn start<'a>(&'a self, input: Inflow<'a>, form: Form, job: &'a Job) -> Result<Outflow<'a>>;
}

/// Hides the erased methods from code that uses an operation directly, where their names would clash.
pub(super) struct Applied<T>(pub T);

impl<T: Operation> AnyOperation for Applied<T> {
    fn check(&self, job: &Job) -> Result<()> {
        self.0.check(job)
    }

    fn decode_hint(&self, header: &Header) -> DecodeHint {
        self.0.decode_hint(header)
    }

    fn interpret(&self, image: Image, job: &Job) -> Result<Image> {
        self.0.interpret(image, job)
    }

    fn start<'a>(&'a self, input: Inflow<'a>, form: Form, job: &'a Job) -> Result<Outflow<'a>> {
        let needs = if let Inflow::Page(page) = &input { self.0.needs(page.header()) } else { Needs::Page };
        let apply = move |input| {
            let input = T::Input::from_input(input).ok_or_else(|| wrong_input(T::Input::KIND))?;
            self.0.apply(input, job)?.into_output(form, job)
        };
        feed(input, T::Input::KIND, needs, Box::new(apply), job)
    }
}

type Apply<'a> = Box<dyn Fn(Input) -> Result<Output> + 'a>;

fn feed<'a>(input: Inflow<'a>, kind: InputKind, needs: Needs, apply: Apply<'a>, job: &'a Job) -> Result<Outflow<'a>> {
    let (mut page, margin) = match (input, needs) {
        (Inflow::Page(page), Needs::Band) => (page, 0),
        (Inflow::Page(page), Needs::Margin(margin) | Needs::MarginAndTransparency(margin)) => (page, margin),
        (input, _) => return Outflow::of(job.scoped(|| apply(whole(input, kind)?))?, job),
    };
    let is_weighted = matches!(needs, Needs::MarginAndTransparency(_)) && page.header().layout.alpha;
    let transparency = is_weighted.then(|| transparency_of(&mut page)).transpose()?;
    let change = move |band: Image| match apply(
        band.with_metadata(|metadata| metadata.page_transparency = transparency).into(),
    )? {
        Output::Image(band) => Ok(band.with_metadata(|metadata| metadata.page_transparency = None)),
        _ => Err(Error::internal("An operation on bands gave no image.")),
    };
    Ok(page.map_with_margin(margin, change)?.into())
}

fn whole(input: Inflow, kind: InputKind) -> Result<Input> {
    Ok(match input {
        Inflow::Page(mut page) if kind == InputKind::Header => {
            page.finish()?;
            Input::Header(page.header().clone())
        }
        Inflow::Page(page) => Input::Image(page.collect()?),
        Inflow::Header(header) => Input::Header(*header),
        Inflow::Nothing => Input::Nothing,
    })
}

/// Reads ahead to the first partly transparent pixel.
fn transparency_of(page: &mut Page) -> Result<Transparency> {
    let mut most = Transparency::Opaque;
    page.any_band(|band| {
        most = most.max(Transparency::of(band));
        most == Transparency::Partial
    })?;
    Ok(most)
}

pub(super) struct Streamed<T>(pub T);

impl<T: Streaming> AnyOperation for Streamed<T> {
    fn check(&self, job: &Job) -> Result<()> {
        self.0.check(job)
    }

    fn decode_hint(&self, header: &Header) -> DecodeHint {
        self.0.decode_hint(header)
    }

    fn interpret(&self, image: Image, _: &Job) -> Result<Image> {
        Ok(image)
    }

    fn start<'a>(&'a self, input: Inflow<'a>, _: Form, job: &'a Job) -> Result<Outflow<'a>> {
        match input {
            Inflow::Page(page) => self.0.start(*page, job),
            _ => Err(wrong_input(InputKind::Image)),
        }
    }
}

fn wrong_input(wanted: InputKind) -> Error {
    match wanted {
        InputKind::Nothing => Error::unsuitable("The operation takes no image, but one was given."),
        _ => Error::unsuitable("The operation needs an image, but none was given."),
    }
}
