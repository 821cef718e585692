//! Named pipelines. A preset stands for the parameters of a request to [`Route::Pipeline`], and is nothing more.

use serde_json::{Map, Value};
use tonepress_codec::WriteOptions;
use tonepress_core::params::{self, Given, Schema, same_name};
use tonepress_core::{Error, ErrorKind, Job, OutputKind, Result};

use super::options::FileOptions;
use super::{OutputFormat, Route, Task, parameters_from_json};

const BUILT_IN: &[u8] = include_bytes!("presets.json");

/// Steps under a name, with the common parameters that go with them.
#[derive(Clone, Debug)]
pub struct Preset {
    name: String,
    description: String,
    steps: Value,
    /// Under the schema's names and in its order.
    common: Map<String, Value>,
    output: OutputKind,
}

/// The built-in presets, and any of an operator's.
///
/// ```
/// use tonepress_task::{Presets, Route, Task};
///
/// let presets = Presets::built_in();
/// let parameters = presets.find("receipt-58mm")?.parameters(vec![("format".into(), "png".into())])?;
/// let task = Task::new(Route::Pipeline, parameters, &[])?;
/// # Ok::<(), tonepress_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Presets(Vec<Preset>);

impl Presets {
    /// Those that come with Tonepress.
    pub fn built_in() -> Self {
        // A test checks their steps, since that loads press profiles which most servers never need.
        Self(Vec::new()).with_checked(BUILT_IN, |_| Ok(())).expect("the built-in presets are valid")
    }

    /// Adds and checks those of a file such as `{"name": {"steps": [...], "format": "png"}}`. A known name is replaced.
    pub fn with_file(self, json: &[u8]) -> Result<Self> {
        self.with_checked(json, check_steps)
    }

    fn with_checked(mut self, json: &[u8], check: Check) -> Result<Self> {
        let definitions = parameters_from_json(json)?;
        for (index, (name, definition)) in definitions.iter().enumerate() {
            let in_preset = |error: Error| Error::new(error.kind(), format!("Preset `{name}`: {error}"));
            if let Some((twin, _)) = definitions[..index].iter().find(|(earlier, _)| same_name(earlier, name)) {
                return Err(in_preset(Error::parameter("name", format!("It has the same name as `{twin}`."))));
            }
            let preset = Preset::new(name, definition, check).map_err(in_preset)?;
            match self.0.iter_mut().find(|known| same_name(&known.name, name)) {
                Some(known) => *known = preset,
                None => self.0.push(preset),
            }
        }
        Ok(self)
    }

    /// Every preset, in the order of the files.
    pub fn all(&self) -> &[Preset] {
        &self.0
    }

    /// The preset called `name`, however that is spelled.
    pub fn find(&self, name: &str) -> Result<&Preset> {
        self.0.iter().find(|preset| same_name(&preset.name, name)).ok_or_else(|| {
            let names: Vec<_> = self.0.iter().map(Preset::name).collect();
            let (shown, hint) = (params::quoted(&name.into()), params::suggestion(name, names.clone()));
            let detail = format!("There is no preset {shown}.{hint} Allowed: {}.", names.join(", "));
            Error::new(ErrorKind::UnknownOperation, detail)
        })
    }
}

type Check = fn(&Task) -> Result<()>;

fn check_steps(task: &Task) -> Result<()> {
    match task.prepare(Job::new(), Vec::new()) {
        // Extra files come with the request.
        Err(error) if error.kind() != ErrorKind::MissingPart => Err(error),
        _ => Ok(()),
    }
}

impl Preset {
    fn new(name: &str, definition: &Value, check: Check) -> Result<Self> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        if name.len() > 64 || !name.starts_with(char::is_alphanumeric) || !name.bytes().all(is_plain) {
            let detail = "A name has up to 64 ASCII letters, digits and `-_.`, and starts with a letter or digit.";
            return Err(Error::parameter("name", detail));
        }
        let Some(mut fields) = definition.as_object().cloned() else {
            return Err(Error::parameter(
                "steps",
                r#"It must be an object, such as {"steps": [{"op": "dither/dbs"}]}."#,
            ));
        };
        let description = match fields.shift_remove("description") {
            None => String::new(),
            Some(Value::String(text)) => text,
            Some(_) => return Err(Error::parameter("description", "`description` must be text.")),
        };
        let given: Given = fields.into_iter().collect();
        let task = Task::new(Route::Pipeline, given.clone(), &[])?;
        if !task.needs_image() {
            return Err(Error::parameter("steps", "Its first step must take an image."));
        }
        check(&task)?;
        let value_of = |name: &str| given.iter().find(|(key, _)| same_name(key, name)).map(|(_, value)| value.clone());
        if value_of("password").is_some() {
            return Err(Error::parameter("password", "Anyone can list the presets, so they can't hold a `password`."));
        }
        let names = FileOptions::schema().parameters().iter().map(|parameter| &parameter.name);
        let common = names.filter_map(|name| Some((name.clone(), value_of(name)?))).collect();
        let steps = super::steps(value_of("steps").map(|steps| (String::new(), steps)).into_iter().collect())?;
        Ok(Self { name: name.to_owned(), description, steps, common, output: task.pipeline.output() })
    }

    /// The end of its route.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is for. An operator's may have none.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The list that `/pipeline` would take.
    pub fn steps(&self) -> &Value {
        &self.steps
    }

    /// Its common parameters, such as `format`.
    pub fn common(&self) -> &Map<String, Value> {
        &self.common
    }

    /// What its last step gives.
    pub fn output(&self) -> OutputKind {
        self.output
    }

    /// The parameters for [`Route::Pipeline`], in which the common ones of `request` override the preset's.
    ///
    /// The preset's options for its format are left out where they don't go with what the request asks for.
    pub fn parameters(&self, mut request: Given) -> Result<Given> {
        let known = FileOptions::schema();
        if let Some((key, _)) = request.iter().find(|(key, _)| known.find(key).is_none()) {
            let error = params::unknown_parameter(key, known.parameters().iter().map(|it| it.name.as_str()));
            let detail = format!("{error} A preset's steps are fixed; to change them, send them to /pipeline.");
            return Err(Error::new(error.kind(), detail).in_param(error.param().unwrap_or_default()));
        }
        let write_options = Schema::of::<WriteOptions>();
        let is_blank = |value: &Value| value.is_null() || value.as_str().is_some_and(|text| text.trim().is_empty());
        for (name, value) in &self.common {
            if request.iter().any(|(key, value)| same_name(key, name) && !is_blank(value)) {
                continue;
            }
            request.push((name.clone(), value.clone()));
            if write_options.find(name).is_some() && !self.can_write(&request) {
                request.pop();
            }
        }
        request.push(("steps".to_owned(), self.steps.clone()));
        Ok(request)
    }

    fn can_write(&self, common: &Given) -> bool {
        let options = FileOptions::schema().parse::<FileOptions>(common.clone());
        options.and_then(|options| options.settled(self.output, &[])).is_ok()
    }

    /// The formats that its result can have.
    pub fn formats(&self) -> Vec<OutputFormat> {
        OutputFormat::offered(self.output)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_presets_pass_the_checks_of_an_operators() {
        assert_eq!(Presets(Vec::new()).with_file(BUILT_IN).unwrap().all().len(), Presets::built_in().all().len());
    }
}
