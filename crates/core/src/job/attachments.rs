//! The extra inputs of a job: a second image, a mask, a profile.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::Job;
use crate::drawing::Artwork;
use crate::{Error, ErrorKind, Image, Profile, Result};

/// An extra input, which a step reads as an image or as bytes. [`Image`] and `Vec<u8>` are attachments.
pub trait Attachment: Send + Sync {
    /// The attachment as an image.
    fn image(&self, _job: &Job) -> Result<Image> {
        Err(Error::unsuitable("The attachment is a file, but the step needs a decoded image."))
    }

    /// What it is drawn from, if it is a PDF or an SVG.
    #[doc(hidden)]
    fn artwork(&self, _job: &Job) -> Result<Option<Artwork>> {
        Ok(None)
    }

    /// The attachment as a file.
    fn bytes(&self) -> Result<&[u8]> {
        Err(Error::unsuitable("The attachment is a decoded image, but the step needs a file."))
    }
}

impl Attachment for Image {
    fn image(&self, job: &Job) -> Result<Image> {
        self.copy(job)
    }
}

impl Attachment for Vec<u8> {
    fn bytes(&self) -> Result<&[u8]> {
        Ok(self)
    }
}

pub(super) struct Attached {
    name: String,
    content: Arc<dyn Attachment>,
    used: AtomicBool,
    /// Parsed once, since every band asks for it.
    profile: OnceLock<Profile>,
}

impl Job {
    /// Adds an extra input. Steps look for the names `other`, `mask` and `profile` unless told another.
    #[must_use]
    pub fn with_attachment(mut self, name: &str, content: Arc<dyn Attachment>) -> Self {
        let (used, profile) = Default::default();
        self.attachments.push(Attached { name: name.to_owned(), content, used, profile });
        self
    }

    pub(crate) fn attachment_names(&self) -> impl Iterator<Item = &str> {
        self.attachments.iter().map(|attached| attached.name.as_str())
    }

    pub(crate) fn unused_attachment(&self) -> Option<&str> {
        let unused = self.attachments.iter().find(|attached| !attached.used.load(Ordering::Relaxed));
        unused.map(|attached| attached.name.as_str())
    }

    /// The attachment called `name`, which from now on counts as used.
    pub(crate) fn attachment(&self, name: &str) -> Result<&dyn Attachment> {
        let attached = self.find_attachment(name)?;
        attached.used.store(true, Ordering::Relaxed);
        Ok(attached.content.as_ref())
    }

    /// The attachment called `name` as an ICC profile.
    pub(super) fn attached_profile(&self, name: &str) -> Result<Profile> {
        let parsed = &self.find_attachment(name)?.profile;
        if let Some(profile) = parsed.get() {
            return Ok(profile.clone());
        }
        let profile = Profile::new(self.attachment(name)?.bytes()?.to_vec()).map_err(Profile::blame_part)?;
        Ok(parsed.get_or_init(|| profile).clone())
    }

    /// Fails unless there is an attachment called `name`.
    pub(crate) fn require_attachment(&self, name: &str) -> Result<()> {
        self.find_attachment(name).map(drop)
    }

    fn find_attachment(&self, name: &str) -> Result<&Attached> {
        self.attachments.iter().find(|attached| crate::params::same_name(&attached.name, name)).ok_or_else(|| {
            let detail = format!("The file part `{name}` is needed, but was not supplied.");
            Error::new(ErrorKind::MissingPart, detail).in_param(name)
        })
    }
}
