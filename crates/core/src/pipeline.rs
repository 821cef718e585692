//! Operations with their parameters, run in order. A single operation is a pipeline of one step.

use serde_json::Value;

use crate::catalog::{self, Entry};
use crate::engine::draw::drawn_page;
use crate::engine::stillness;
use crate::job::Phase;
use crate::operation::{AnyOperation, Inflow, Outflow};
use crate::page::Page;
use crate::params::{self, Given};
use crate::{DecodeHint, Error, ErrorKind, Form, Header, Image, Input, InputKind, Job, Output, OutputKind, Result};

/// Checked steps, ready to run on any number of images.
pub struct Pipeline {
    first: Step,
    rest: Vec<Step>,
}

struct Step {
    entry: &'static Entry,
    operation: Box<dyn AnyOperation>,
    /// The position in a list of steps, for errors.
    number: Option<usize>,
    parts: Vec<PartUse>,
}

/// A file part that a step may read.
struct PartUse {
    name: String,
    /// The caller named it, so it has to exist.
    is_explicit: bool,
}

impl Pipeline {
    /// The most steps that a pipeline may have.
    pub const MAX_STEPS: usize = 32;

    /// One operation of the [`catalog`] with its parameters.
    pub fn single(name: &str, parameters: Given) -> Result<Self> {
        Ok(Self { first: Step::new(name, parameters, None)?, rest: Vec::new() })
    }

    /// Reads a list such as `[{"op": "convert/gray"}, {"op": "dither/atkinson", "serpentine": true}]`.
    pub fn from_steps(steps: &Value) -> Result<Self> {
        let listed =
            steps.as_array().filter(|steps| (1..=Self::MAX_STEPS).contains(&steps.len())).ok_or_else(|| {
                let actual = steps.as_array().map_or_else(|| params::quoted(steps), |steps| steps.len().to_string());
                let detail = format!("`steps` must be a list of 1 to {} steps, not {actual}.", Self::MAX_STEPS);
                Error::parameter("steps", detail)
            })?;
        let read = |(step, number)| Step::from_json(step, number, listed.len()).map_err(|error| error.in_step(number));
        let mut rest = listed.iter().zip(1..).map(read).collect::<Result<Vec<_>>>()?;
        Ok(Self { first: rest.remove(0), rest })
    }

    /// What the first step needs.
    pub fn input(&self) -> InputKind {
        self.first.entry.input()
    }

    /// What the last step gives.
    pub fn output(&self) -> OutputKind {
        self.rest.last().unwrap_or(&self.first).entry.output()
    }

    /// The shortcuts that a decoder may take for a page with this header.
    pub fn decode_hint(&self, header: &Header) -> DecodeHint {
        DecodeHint { is_bilevel: false, ..self.first.operation.decode_hint(header) }
    }

    /// A decoded image as the first step reads it. Call this before changing its depth, since models differ in units.
    pub fn interpret(&self, image: Image, job: &Job) -> Result<Image> {
        self.first.operation.interpret(image, job).map_err(|error| self.first.blame(error))
    }

    /// Checks everything that needs no pixels, the job's attachments included.
    pub fn check(&self, job: &Job) -> Result<()> {
        let usable: Vec<_> = self.steps().flat_map(|step| &step.parts).map(|part| part.name.as_str()).collect();
        let is_usable = |name: &str| usable.iter().any(|usable| params::same_name(usable, name));
        if let Some(name) = job.attachment_names().find(|name| !is_usable(name)) {
            let allowed: Vec<_> = ["image"].into_iter().chain(usable).collect();
            let hint = format!("{} Allowed: {}.", params::suggestion(name, allowed.clone()), allowed.join(", "));
            return Err(unused_part(name, &hint));
        }
        self.steps().try_for_each(|step| step.check(job).map_err(|error| step.blame(error)))
    }

    /// Runs the steps, and gives the result in its default form.
    pub fn run(&self, input: impl Into<Input>, job: &Job) -> Result<Output> {
        self.check(job)?;
        self.run_as(self.output().forms()[0], input.into(), job)
    }

    /// Runs steps that passed [`Pipeline::check`]. `form` is one of those that [`Pipeline::output`] offers.
    pub fn run_as(&self, form: Form, input: Input, job: &Job) -> Result<Output> {
        let output = job.scoped(|| self.start(form, Inflow::of(input, job)?, job)?.collect())?;
        self.check_parts_were_used(job).map(|()| output)
    }

    /// Connects the steps. Those that need the whole page run now, and the others as the result is read.
    #[doc(hidden)]
    pub fn start<'a>(&'a self, form: Form, mut input: Inflow<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        if let Inflow::Page(page) = &input
            && let Some(mut artwork) = page.artwork().cloned()
            && self.steps().any(|step| step.operation.decode_hint(page.header()).is_bilevel)
        {
            artwork.view.is_crisp = true;
            input = job.during(Phase::Decode, || Ok(drawn_page(artwork, job)))?.into();
        }
        let mut step = &self.first;
        for next in &self.rest {
            let Outflow::Page(page) = step.start(input, Form::Picture, job)? else {
                return Err(Error::internal("A step in the middle of a pipeline gave no image."));
            };
            (input, step) = (Inflow::Page(page), next);
        }
        step.start(input, form, job)
    }

    /// Runs a frame as far as the first step that has yet to measure the whole animation.
    #[doc(hidden)]
    pub fn survey<'a>(&'a self, mut frame: Page<'a>, job: &'a Job) -> Result<()> {
        for step in self.steps().take_while(|step| step.entry.output().forms()[0] == Form::Picture) {
            match step.start(frame.into(), Form::Picture, job)? {
                Outflow::Page(result) if !job.has_open_measurement() => frame = *result,
                _ => break,
            }
        }
        Ok(())
    }

    /// Whether the steps leave every picture as it is.
    #[doc(hidden)]
    pub fn changes_nothing(&self) -> bool {
        self.steps().all(|step| step.entry.name() == "convert/format")
    }

    /// Fails if the steps, now that they have run, have ignored an attachment.
    #[doc(hidden)]
    pub fn check_parts_were_used(&self, job: &Job) -> Result<()> {
        job.unused_attachment()
            .map_or(Ok(()), |name| Err(unused_part(name, " With these parameters no step reads it.")))
    }

    fn steps(&self) -> impl Iterator<Item = &Step> {
        [&self.first].into_iter().chain(&self.rest)
    }
}

fn unused_part(name: &str, hint: &str) -> Error {
    let detail = format!("Nothing uses the file part {}.{hint}", params::quoted(&name.into()));
    Error::new(ErrorKind::UnusedPart, detail).in_param(name)
}

impl Step {
    fn new(name: &str, parameters: Given, number: Option<usize>) -> Result<Self> {
        let entry = catalog::find(name)?;
        let values = entry.schema().normalize(parameters)?;
        let parts = entry.parts().map(|part| {
            let explicit = values.get(&part.name).and_then(Value::as_str).filter(|name| *name != part.name);
            PartUse { name: explicit.unwrap_or(&part.name).to_owned(), is_explicit: explicit.is_some() }
        });
        Ok(Self { entry, operation: entry.build(&values)?, number, parts: parts.collect() })
    }

    fn from_json(step: &Value, number: usize, count: usize) -> Result<Self> {
        let fields = step.as_object().cloned().unwrap_or_default();
        let (names, parameters): (Given, Given) = fields.into_iter().partition(|(key, _)| params::same_name(key, "op"));
        let [(_, Value::String(name))] = names.as_slice() else {
            let detail = r#"A step must be an object with one `op`, such as {"op": "dither/atkinson"}."#;
            return Err(Error::parameter("op", detail));
        };
        let entry = catalog::find(name).map_err(|error| error.in_param("op"))?;
        if number < count && !matches!(entry.output(), OutputKind::Image | OutputKind::Drawing) {
            let detail = format!("`{}` doesn't give a single image, so it can only be the last step.", entry.name());
            return Err(Error::parameter("op", detail));
        }
        if number > 1 && entry.input() == InputKind::Nothing {
            let detail = format!("`{}` takes no image, so it can't follow another step.", entry.name());
            return Err(Error::parameter("op", detail));
        }
        Self::new(name, parameters, Some(number))
    }

    fn check(&self, job: &Job) -> Result<()> {
        self.parts.iter().filter(|part| part.is_explicit).try_for_each(|part| job.require_attachment(&part.name))?;
        self.operation.check(job)
    }

    fn start<'a>(&'a self, input: Inflow<'a>, form: Form, job: &'a Job) -> Result<Outflow<'a>> {
        job.during(job.begin_step(self.entry.name(), self.number), || {
            job.check()?;
            match input {
                Inflow::Page(page) if self.may_flicker() && job.animation_len().is_some() => self.steadied(*page, job),
                input => self.operation.start(input, form, job),
            }
        })
    }

    /// Whether a change in one place can change the result anywhere.
    fn may_flicker(&self) -> bool {
        self.entry.family() == "dither" || matches!(self.entry.name(), "halftone/fm" | "threshold/document")
    }

    fn steadied<'a>(&'a self, frame: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let input = frame.collect()?;
        match self.operation.start(Page::of(input.copy(job)?, job)?.into(), Form::Picture, job)? {
            Outflow::Page(result) => Ok(Page::of(stillness::steadied(input, result.collect()?, job)?, job)?.into()),
            other => Ok(other),
        }
    }

    fn blame(&self, error: Error) -> Error {
        error.placed(self.number)
    }
}
