//! The format of a result when no parameter names one: its own, unless the caller prefers another.

use serde::{Deserialize, Serialize};
use tonepress_codec::Format;
use tonepress_core::{Error, Result};

use super::OutputFormat;

/// The `param` of the error for a caller that rules out every format of a result.
pub const ACCEPT: &str = "Accept";

/// How much a caller wants one format. Of two that are wanted alike, the earlier in a list wins.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Preference {
    /// The format in question.
    pub format: OutputFormat,
    /// From 0, which rules the format out, to 1.
    pub weight: f32,
    /// Whether the caller named the format, rather than covering it with a wildcard.
    pub is_named: bool,
}

/// The best of `offered` for a result whose own format is `own`.
pub(super) fn choose(own: OutputFormat, offered: &[OutputFormat], preferences: &[Preference]) -> Result<OutputFormat> {
    let for_own = preferences.iter().find(|preference| preference.format == own);
    let is_own_refused = for_own.is_some_and(|own| own.weight == 0.0);
    // A wildcard stands for the result's own format, unless that has a weight of its own or is ruled out.
    let wildcards_reach_others = is_own_refused || for_own.is_some_and(|own| own.is_named);
    let candidates = preferences.iter().filter(|it| {
        let is_built_in = !matches!(it.format, OutputFormat::Picture(format) if !format.is_built_in());
        is_built_in
            && it.weight > 0.0
            && offered.contains(&it.format)
            && (it.is_named || it.format == own || wildcards_reach_others)
    });
    let rank = |preference: &Preference| match preference.format {
        _ if preference.is_named => 0,
        format if format == own => 1,
        OutputFormat::Picture(Format::Png | Format::Tiff) => 2,
        _ => 3,
    };
    match candidates.min_by(|a, b| b.weight.total_cmp(&a.weight).then(rank(a).cmp(&rank(b)))) {
        Some(best) => Ok(best.format),
        None if is_own_refused => {
            let (own, types) = (own.media_type(), offered.iter().map(|it| it.media_type()).collect::<Vec<_>>());
            let detail = format!("`{ACCEPT}` rules out {own} and allows no other of: {}.", types.join(", "));
            Err(Error::parameter(ACCEPT, detail))
        }
        // Many clients ask for JSON whatever they call.
        None => Ok(own),
    }
}

/// The same, once the result is known to be a picture.
pub(super) fn choose_picture(own: Format, preferences: &[Preference]) -> Result<Format> {
    match choose(OutputFormat::Picture(own), &Format::ALL.map(OutputFormat::Picture), preferences)? {
        OutputFormat::Picture(format) => Ok(format),
        _ => Ok(own),
    }
}

/// The format, if it can be told before the pixels show whether a picture's own is PNG or TIFF.
pub(super) fn choose_early(offered: &[OutputFormat], preferences: &[Preference]) -> Result<Option<OutputFormat>> {
    if offered.first() == Some(&OutputFormat::Json) {
        return choose(OutputFormat::Json, offered, preferences).map(Some);
    }
    match [Format::Png, Format::Tiff].map(|own| choose(OutputFormat::Picture(own), offered, preferences)) {
        [Ok(for_png), Ok(for_tiff)] if for_png == for_tiff => Ok(Some(for_png)),
        // A drawing is made either as pixels or as SVG, so that choice can't wait.
        [Ok(OutputFormat::Svg), _] => Ok(Some(OutputFormat::Svg)),
        [Err(error), Err(_)] => Err(error),
        _ => Ok(None),
    }
}
