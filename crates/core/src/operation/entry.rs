//! One operation's declaration, as routes, documents and forms read it.

use std::sync::LazyLock;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::erased::{Applied, Streamed};
use super::{AnyOperation, FromInput, IntoOutput, Operation, Streaming};
use crate::job::PART_FORMAT;
use crate::params::{self, Parameter, Schema};
use crate::{InputKind, OutputKind, Result};

type Build = dyn Fn(&Map<String, Value>) -> Result<Box<dyn AnyOperation>> + Send + Sync;

/// One operation, as the catalog describes it.
pub struct Entry {
    name: String,
    /// Empty if it is the schema's.
    description: String,
    /// Made when it is first needed, since a command or a contained request uses few of them.
    schema: LazyLock<Schema>,
    input: InputKind,
    output: OutputKind,
    answer_schema: LazyLock<Option<Value>>,
    build: Box<Build>,
}

impl Entry {
    /// An operation that is its own parameter struct, described by that struct's documentation.
    pub(crate) fn of<T: Operation + DeserializeOwned + ToSchema>(name: &str) -> Self {
        Self::variant(name, "", |operation: T| operation)
    }

    /// [`Entry::of`] for a [`Streaming`] operation.
    pub(crate) fn streaming<T: Streaming + DeserializeOwned + ToSchema>(name: &str) -> Self {
        Self::streaming_variant(name, "", |operation: T| operation)
    }

    /// One of several routes that share the parameters `P`: a row of a table. Without a description it has that of `P`.
    pub(crate) fn variant<P: DeserializeOwned + ToSchema, T: Operation>(
        name: &str,
        description: &str,
        complete: impl Fn(P) -> T + Send + Sync + 'static,
    ) -> Self {
        let entry = Self::new(name, description, T::Output::KIND, move |given| Applied(complete(given)));
        Self { input: T::Input::KIND, answer_schema: LazyLock::new(T::Output::answer_schema), ..entry }
    }

    /// [`Entry::variant`] for a [`Streaming`] operation.
    pub(crate) fn streaming_variant<P: DeserializeOwned + ToSchema, T: Streaming>(
        name: &str,
        description: &str,
        complete: impl Fn(P) -> T + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, description, T::OUTPUT, move |given| Streamed(complete(given)))
    }

    fn new<P: DeserializeOwned + ToSchema, T: AnyOperation + 'static>(
        name: &str,
        description: &str,
        output: OutputKind,
        complete: impl Fn(P) -> T + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            schema: LazyLock::new(Schema::of::<P>),
            input: InputKind::Image,
            output,
            answer_schema: LazyLock::new(|| None),
            build: Box::new(move |values| Ok(Box::new(complete(params::deserialize(values)?)))),
        }
    }

    pub(crate) fn in_family(self, family: &str) -> Self {
        Self { name: format!("{family}/{}", self.name), ..self }
    }

    /// The full name, such as `threshold/otsu`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The part of the name before the slash.
    pub fn family(&self) -> &str {
        self.name.split('/').next().unwrap_or_default()
    }

    /// What the operation does, in Markdown.
    pub fn description(&self) -> &str {
        if self.description.is_empty() { self.schema.description() } else { &self.description }
    }

    /// The first paragraph of the description.
    pub fn summary(&self) -> &str {
        self.description().split("\n\n").next().unwrap_or_default()
    }

    /// The operation's own parameters.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The parameters that name a file part. By default, each names the part that is called like itself.
    pub fn parts(&self) -> impl Iterator<Item = &Parameter> {
        self.schema.parameters().iter().filter(|parameter| parameter.schema["format"] == PART_FORMAT)
    }

    /// What the operation needs.
    pub fn input(&self) -> InputKind {
        self.input
    }

    /// What the operation gives.
    pub fn output(&self) -> OutputKind {
        self.output
    }

    /// The JSON schema of the answer, if the operation has a JSON form.
    pub fn answer_schema(&self) -> Option<&Value> {
        self.answer_schema.as_ref()
    }

    pub(crate) fn build(&self, values: &Map<String, Value>) -> Result<Box<dyn AnyOperation>> {
        (self.build)(values)
    }
}
