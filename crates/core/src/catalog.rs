//! The list of all operations, from which routes, documents, forms and tests are made.

use std::sync::LazyLock;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::operation::{AnyOperation, Erased, FromInput, IntoOutput, Operation};
use crate::params::{self, Parameter, Schema};
use crate::{Error, ErrorKind, InputKind, OutputKind, Result};

type Build = dyn Fn(&Map<String, Value>) -> Result<Box<dyn AnyOperation>> + Send + Sync;

/// One operation, as the catalog describes it.
pub struct Entry {
    name: String,
    description: String,
    schema: Schema,
    input: InputKind,
    output: OutputKind,
    answer_schema: Option<Value>,
    build: Box<Build>,
}

impl Entry {
    /// An operation that is its own parameter struct, described by that struct's documentation.
    pub(crate) fn of<T: Operation + DeserializeOwned + ToSchema>(name: &str) -> Self {
        let mut entry = Self::variant(name, "", |operation: T| operation);
        entry.description = entry.schema.description().to_owned();
        entry
    }

    /// One of several routes that share the parameters `P`: a row of a table.
    pub(crate) fn variant<P: DeserializeOwned + ToSchema, T: Operation>(
        name: &str,
        description: &str,
        complete: impl Fn(P) -> T + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            schema: Schema::of::<P>(),
            input: T::Input::KIND,
            output: T::Output::KIND,
            answer_schema: T::Output::answer_schema(),
            build: Box::new(move |values| Ok(Box::new(Erased(complete(params::deserialize(values)?))))),
        }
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
        &self.description
    }

    /// The first paragraph of the description.
    pub fn summary(&self) -> &str {
        self.description.split("\n\n").next().unwrap_or_default()
    }

    /// The operation's own parameters.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The parameters that name a file part. By default, each names the part that is called like itself.
    pub fn parts(&self) -> impl Iterator<Item = &Parameter> {
        self.schema.parameters().iter().filter(|parameter| parameter.schema["format"] == params::PART_FORMAT)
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

/// Every operation, family by family.
pub fn entries() -> &'static [Entry] {
    static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        let named = |(family, entries): (&'static str, Vec<Entry>)| {
            entries.into_iter().map(move |entry| Entry { name: format!("{family}/{}", entry.name), ..entry })
        };
        crate::ops::families().into_iter().flat_map(named).collect()
    });
    &ENTRIES
}

/// The operation called `name`, however that is spelled. The error suggests the nearest one.
pub fn find(name: &str) -> Result<&'static Entry> {
    let name = name.trim().trim_matches('/');
    let exact = entries().iter().find(|entry| entry.name == name);
    exact.or_else(|| entries().iter().find(|entry| params::same_name(&entry.name, name))).ok_or_else(|| {
        let hint = params::suggestion(name, entries().iter().map(Entry::name));
        let detail = format!("There is no operation {}.{hint}", params::quoted(&name.into()));
        Error::new(ErrorKind::UnknownOperation, detail)
    })
}
