//! The built-in press profiles. The script `build` beside them makes them from the measurements in ANSI CGATS TR 002,
//! TR 003 and TR 006.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Error, Profile, Result};

#[derive(Clone, Copy, Debug, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PressName {
    Gracol,
    Swop,
    Snap,
}

fn parsed(once: &OnceLock<Result<Profile>>, bytes: &[u8]) -> Result<Profile> {
    once.get_or_init(|| Profile::new(bytes.to_vec())).clone()
}

/// The profile that a request chose by `press` or uploaded, if it did either.
pub(crate) fn chosen_profile(press: Option<PressName>, uploaded: Option<Profile>) -> Result<Option<Profile>> {
    static PARSED: [OnceLock<Result<Profile>>; 3] = [const { OnceLock::new() }; 3];
    const FILES: [&[u8]; 3] = [include_bytes!("gracol.icc"), include_bytes!("swop.icc"), include_bytes!("snap.icc")];
    match (press, uploaded) {
        (Some(_), Some(_)) => {
            Err(Error::parameter("press", "`press` and `profile` both give a profile; give only one."))
        }
        (Some(press), None) => parsed(&PARSED[press as usize], FILES[press as usize]).map(Some),
        (None, uploaded) => Ok(uploaded),
    }
}

/// How CMYK looks in a document that names no press, and in other viewers: SWOP as measured in CGATS TR 001.
///
/// The profile is CGATS001Compat-v2-micro, of Clinton Ingram's Compact ICC Profiles (CC0).
pub(crate) fn usual_cmyk() -> Result<Profile> {
    static PARSED: OnceLock<Result<Profile>> = OnceLock::new();
    parsed(&PARSED, include_bytes!("cgats001.icc"))
}
