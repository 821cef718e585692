//! The `channel` parameter.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::params::{json_schema, quoted, same_name, suggestion};
use crate::{AnyRaster, ColorModel, Error, Image, Job, Layout, Metadata, Result, with_raster};

/// One channel as a parameter: its name or its index.
#[derive(Debug, Default, Deserialize, Serialize)]
pub struct Channel(Value);

json_schema!(Channel, {
    "title": "a channel's name, or its index from 0 to 4",
    "anyOf": [
        {"type": "integer", "minimum": 0, "maximum": 4},
        {"type": "string", "examples": ["red", "saturation", "alpha"]},
    ],
});

/// Other names that people use, and the channels they mean.
const SYNONYMS: [(&str, &str); 5] =
    [("k", "black"), ("key", "black"), ("luma", "y"), ("luminance", "y"), ("lightness", "l")];

impl Channel {
    pub fn index_in(&self, layout: Layout) -> Result<usize> {
        let names: Vec<_> = layout.channel_names().collect();
        let index = match &self.0 {
            Value::String(name) => find(name, &names, layout.model),
            index => index.as_u64().map(|index| index as usize).filter(|&index| index < names.len()),
        };
        index.ok_or_else(|| {
            let hint = suggestion(self.0.as_str().unwrap_or_default(), names.iter().copied());
            let (allowed, last, actual) = (names.join(", "), names.len() - 1, quoted(&self.0));
            Error::parameter(
                "channel",
                format!("`channel` must be one of {allowed} or an index up to {last}, not {actual}.{hint}"),
            )
        })
    }
}

pub fn extract(image: Image, channel: &Channel, job: &Job) -> Result<Image> {
    let (raster, metadata) = image.into_raster(job)?;
    as_gray(&raster, channel.index_in(raster.layout())?, &metadata, job)
}

pub fn as_gray(raster: &AnyRaster, index: usize, metadata: &Metadata, job: &Job) -> Result<Image> {
    let metadata = Metadata { profile: None, is_data: false, ..metadata.clone() };
    with_raster!(raster, raster => Ok(Image::new(raster.channel(index, job)?, metadata)))
}

fn find(typed: &str, names: &[&str], model: ColorModel) -> Option<usize> {
    let position = |wanted: &str| names.iter().position(|name| same_name(name, wanted));
    match (model, typed) {
        // Only the letter's case tells the two apart.
        (ColorModel::Xyy(_), "Y") => return Some(2),
        // A file may store a picture without color as gray, and each of its primaries is that gray.
        (ColorModel::Gray, _) if find(typed, ColorModel::Rgb.channel_names(), ColorModel::Rgb).is_some() => {
            return Some(0);
        }
        _ => {}
    }
    position(typed)
        .or_else(|| position(SYNONYMS.iter().find(|(synonym, _)| same_name(synonym, typed))?.1))
        .or_else(|| names.iter().position(|name| same_name(&name[..1], typed)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_channel_goes_by_name_initial_synonym_or_index() {
        let layout = Layout::new(ColorModel::Cmyk, true);
        let typed = [json!("Cyan"), json!("M"), json!(2), json!("k"), json!("alpha")];
        assert_eq!(typed.map(|typed| Channel(typed).index_in(layout).unwrap()), [0, 1, 2, 3, 4]);
    }

    #[test]
    fn a_missing_channel_lists_those_there_are() {
        for typed in [json!(3), json!("alpha")] {
            let error = Channel(typed).index_in(Layout::RGB).unwrap_err();
            assert!(error.to_string().contains("red, green, blue or an index up to 2"), "{error}");
        }
    }
}
