//! The forms of a request, sorted into parameters, images and extra files.

use bytes::Bytes;
use tonepress_core::params::{Given, same_name};
use tonepress_core::{Error, ErrorKind};

use super::json_body::{self, JsonBody};
use super::upload::{Content, Part};
use crate::problem::Problem;
use tonepress_task::{InputFile, Route, is_image_part, parameters_from_field};

const MAX_FILES: usize = 64;
pub const MAX_PARAMETER_BYTES: usize = 1 << 20;
const MAX_PARAMETERS: usize = 512;

#[derive(Default)]
pub struct Submission {
    pub given: Given,
    pub images: Vec<InputFile>,
    pub attachments: Vec<(String, Bytes)>,
    parameter_bytes: usize,
}

impl Submission {
    /// Whether reading has to decode files, which takes too long for an async thread.
    pub fn has_encoded_files(route: Route, content: &Content) -> bool {
        matches!(content, Content::Raw(bytes) if route.takes_image() && json_body::is_object(bytes))
    }

    pub fn read(route: Route, query: &str, content: Content) -> Result<Self, Problem> {
        let mut submission = Self::default();
        submission.add_pairs(query.as_bytes())?;
        let is_json = Self::has_encoded_files(route, &content);
        match content {
            Content::Multipart(parts) => parts.into_iter().try_for_each(|part| submission.add_part(route, part))?,
            Content::Raw(bytes) if bytes.is_empty() => {}
            Content::Raw(bytes) if is_json => submission.add_json(json_body::read(route, bytes)?)?,
            Content::Raw(bytes) if route.takes_image() => submission.images.push(InputFile { name: None, bytes }),
            // `curl -d` labels both JSON and key=value pairs as a form, so the text decides.
            Content::Raw(bytes) if bytes[0].is_ascii_alphabetic() && bytes.contains(&b'=') => {
                submission.add_pairs(&bytes)?
            }
            Content::Raw(bytes) => submission.add_field("params", &bytes)?,
        }
        let files = submission.images.len() + submission.attachments.len();
        if files > MAX_FILES {
            let detail = format!("There are {files} files; the limit is {MAX_FILES}.");
            return Err(Problem::too_large("too_many_files", detail));
        }
        Ok(submission)
    }

    fn add_pairs(&mut self, encoded: &[u8]) -> Result<(), Problem> {
        self.check_size(encoded.len())?;
        form_urlencoded::parse(encoded).try_for_each(|(name, value)| self.add_field(&name, value.as_bytes()))
    }

    fn add_json(&mut self, JsonBody { parameters, files }: JsonBody) -> Result<(), Problem> {
        for (name, bytes) in files {
            if is_image_part(&name) {
                self.images.push(InputFile { name: None, bytes });
            } else {
                self.attachments.push((name, bytes));
            }
        }
        parameters.iter().try_for_each(|text| self.add_field("params", text.as_bytes()))
    }

    fn add_part(&mut self, route: Route, Part { name, file_name, bytes }: Part) -> Result<(), Problem> {
        let file_name = file_name.filter(|file_name| !file_name.is_empty());
        let is_image = is_image_part(&name);
        let takes_file = is_image || route.takes_file(&name);
        if takes_file && file_name.is_none() && bytes.is_empty() {
            // A browser's file input with nothing chosen.
            return Ok(());
        }
        let is_params = same_name(&name, "params");
        if (takes_file || is_params) && file_name.is_none() && is_path(&bytes) {
            let detail = format!("`{name}` holds a file's name, not its content. With curl, write {name}=@FILE.");
            return Err(Problem::bad_request(if is_image { "missing_image" } else { "invalid_multipart" }, detail));
        }
        if is_image {
            self.images.push(InputFile { name: file_name, bytes });
            return Ok(());
        }
        if is_params && file_name.is_some() && bytes.is_empty() {
            let error = Error::new(ErrorKind::InvalidJson, "The uploaded `params` file is empty.");
            return Err(error.in_param(&name).into());
        }
        // Some clients send files without a name.
        let is_file = file_name.is_some() || bytes.len() > 256 || str::from_utf8(&bytes).is_err();
        if !is_file || is_params || route.takes_value(&name) {
            return self.add_field(&name, &bytes);
        }
        self.attachments.push((name, bytes));
        Ok(())
    }

    fn add_field(&mut self, name: &str, bytes: &[u8]) -> Result<(), Problem> {
        self.check_size(bytes.len())?;
        self.parameter_bytes += bytes.len();
        self.given.extend(parameters_from_field(name, bytes)?);
        if self.given.len() > MAX_PARAMETERS {
            let detail = format!("There are {} parameters; the limit is {MAX_PARAMETERS}.", self.given.len());
            return Err(Problem::too_large("parameters_too_large", detail));
        }
        Ok(())
    }

    fn check_size(&self, more: usize) -> Result<(), Problem> {
        let total = self.parameter_bytes + more;
        if total <= MAX_PARAMETER_BYTES { Ok(()) } else { Err(too_many_parameter_bytes(total)) }
    }
}

pub fn too_many_parameter_bytes(total: usize) -> Problem {
    let detail = format!("The parameters have at least {total} bytes; the limit is {MAX_PARAMETER_BYTES}.");
    Problem::too_large("parameters_too_large", detail)
}

/// Fails unless there is an image exactly if one is needed.
pub fn check_images(images: &[InputFile], is_needed: bool) -> Result<(), Problem> {
    match images {
        [_, ..] if !is_needed => {
            Err(Error::new(ErrorKind::UnusedPart, "This operation takes no image.").in_param("image").into())
        }
        [] if is_needed => {
            let detail = "The request has no image. Send one as the body, as the file part `image`, or as base64 under the JSON key `image`.";
            Err(Problem::bad_request("missing_image", detail))
        }
        [only] if only.bytes.is_empty() => Err(Problem::bad_request("missing_image", "The uploaded image is empty.")),
        _ => Ok(()),
    }
}

/// Whether a field looks like `photo.jpg`.
fn is_path(bytes: &[u8]) -> bool {
    let text = str::from_utf8(bytes).ok().filter(|text| text.len() < 256 && !text.contains(char::is_control));
    let extension = text.and_then(|text| text.rsplit_once('.')).map(|(_, extension)| extension);
    extension
        .is_some_and(|extension| !extension.is_empty() && extension.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}
