//! Parameters that name a file part. Declaring one is what lets an operation's route accept that part.

use serde::{Deserialize, Serialize};

use crate::drawing::Artwork;
use crate::{Image, Job, Profile, Result};

/// The schema `format` that marks a parameter as the name of a file part.
pub(crate) const PART_FORMAT: &str = "file-part";

macro_rules! part_name {
    ($(#[$doc:meta])* $type:ident, $default:literal) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Deserialize, Serialize)]
        pub(crate) struct $type(String);

        crate::params::json_schema!($type, {"type": "string", "format": PART_FORMAT, "title": "the name of a file part"});

        impl Default for $type {
            fn default() -> Self {
                Self($default.to_owned())
            }
        }

        impl $type {
            pub fn is_supplied(&self, job: &Job) -> bool {
                job.require_attachment(&self.0).is_ok()
            }
        }
    };
}

part_name!(
    /// A second image.
    OtherImage,
    "other"
);
part_name!(
    /// An image that marks areas.
    MaskImage,
    "mask"
);
part_name!(
    /// An ICC profile.
    ProfileFile,
    "profile"
);

impl OtherImage {
    /// Fails if the part is missing.
    pub fn require(&self, job: &Job) -> Result<()> {
        job.require_attachment(&self.0)
    }

    pub fn load(&self, job: &Job) -> Result<Image> {
        load_image(&self.0, job)
    }

    pub fn artwork(&self, job: &Job) -> Result<Option<Artwork>> {
        job.attachment(&self.0)?.artwork(job).map_err(|error| error.in_param(&self.0))
    }
}

impl MaskImage {
    pub fn load(&self, job: &Job) -> Result<Image> {
        load_image(&self.0, job)
    }
}

impl ProfileFile {
    /// The profile, if the part was supplied.
    pub fn load(&self, job: &Job) -> Result<Option<Profile>> {
        self.is_supplied(job).then(|| job.attached_profile(&self.0)).transpose()
    }
}

fn load_image(name: &str, job: &Job) -> Result<Image> {
    job.attachment(name)?.image(job).map_err(|error| error.in_param(name))
}
