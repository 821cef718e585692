//! The parameters that choose inks other than those of the process.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{PartialSchema, ToSchema};

use super::gain::DotGain;
use crate::engine::inks::{self, MOST_INKS, Model, Pigment, riso};
use crate::page::Page;
use crate::params::{same_name, suggestion};
use crate::{Color, Error, Job, Result};

const MOST_LISTED: usize = MOST_INKS - 1;
const UNDERBASE: &str = "underbase";

#[derive(Clone, Debug, Serialize)]
pub(super) struct Ink {
    pub name: String,
    color: Color,
    #[serde(skip)]
    pub angle: Option<f64>,
    #[serde(skip)]
    opacity: f32,
    #[serde(skip)]
    pub dot_gain: Option<DotGain>,
}

impl Ink {
    fn plain(name: String, color: Color) -> Self {
        Self { name, color, angle: None, opacity: 0.0, dot_gain: None }
    }

    /// A built-in ink, or a color that is named as it was typed.
    fn typed(value: &Value) -> Result<Self, String> {
        let text = value.as_str().map(str::trim);
        if let Some((name, color)) = riso::inks().find(|(name, _)| text.is_some_and(|text| same_name(name, text))) {
            return Ok(Self::plain(name, Color::opaque(color)));
        }
        match Color::try_from(value.clone()) {
            Ok(color) if color.alpha == u8::MAX => {
                Ok(Self::plain(text.map_or_else(|| color.to_string(), String::from), color))
            }
            Ok(color) => Err(format!("the ink `{color}` has alpha; give it an `opacity` instead")),
            Err(_) => {
                let names: Vec<_> = riso::inks().map(|(name, _)| name).collect();
                let hint = suggestion(text.unwrap_or_default(), names.iter().map(String::as_str));
                Err(format!(
                    "{} is neither a color nor a built-in ink.{hint} GET /inks lists those",
                    crate::params::quoted(value)
                ))
            }
        }
    }

    fn read(value: &Value) -> Result<Self, String> {
        let Value::Object(fields) = value else { return Self::typed(value) };
        let plain = Self::typed(fields.get("color").or(fields.get("name")).ok_or("an ink needs a `color`")?)?;
        Ok(Self {
            name: fields
                .get("name")
                .and_then(Value::as_str)
                .map_or(plain.name, |name| name.replace(char::is_control, " ")),
            angle: fields.get("angle").and_then(Value::as_f64),
            opacity: fields.get("opacity").and_then(Value::as_f64).unwrap_or(0.0) as f32,
            dot_gain: fields.get("dot_gain").cloned().map(DotGain::try_from).transpose()?,
            color: plain.color,
        })
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Value")]
enum InkList {
    Listed(Vec<Ink>),
    Automatic(usize),
}

crate::params::json_schema!(InkList, {
    "title": format!("`auto-N`, or a list of 1 to {MOST_LISTED} colors, built-in inks or objects with a `color`"),
    "anyOf": [
        {"type": "string", "examples": ["auto-2", "riso-blue"]},
        {"type": "array", "minItems": 1, "maxItems": MOST_LISTED, "items": ink_schema()},
    ],
});

fn ink_schema() -> Value {
    let levels = serde_json::json!({"type": "array", "minItems": 3, "maxItems": 3, "items": {"type": "integer", "minimum": 0, "maximum": 255}});
    let name =
        serde_json::json!({"type": "string", "examples": ["riso-fluorescent-pink", "riso-yellow", "#0078bf", "black"]});
    serde_json::json!({"anyOf": [name, levels, {
        "type": "object",
        "properties": {
            "name": {"type": "string"},
            "color": {"anyOf": [name, levels]},
            "angle": {"type": "number", "minimum": -360, "maximum": 360},
            "opacity": {"type": "number", "minimum": 0, "maximum": 1},
            "dot_gain": DotGain::schema(),
        },
    }]})
}

impl TryFrom<Value> for InkList {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let text = value.as_str().unwrap_or_default().to_lowercase();
        if let Some(count) = text.strip_prefix("auto") {
            let count =
                count.trim_start_matches(['-', '_']).parse().ok().filter(|count| (1..=MOST_LISTED).contains(count));
            return count.map(Self::Automatic).ok_or_else(|| format!("`auto-N` takes an N from 1 to {MOST_LISTED}"));
        }
        let items = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
        items.iter().map(Ink::read).collect::<Result<_, _>>().map(Self::Listed)
    }
}

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct OwnInks {
    /// Inks to use instead of cyan, magenta, yellow and black, in printing order.
    ///
    /// Each is a color, a name from `/inks`, or `{name, color, angle, opacity, dot_gain}`. A color is the ink's solid on
    /// white paper, and `opacity` goes from 0 (the default) to 1. `auto-N` chooses the N that suit the picture.
    inks: Option<InkList>,
    /// With `inks`, the color of the stock. Without it, white.
    paper: Option<Color>,
    /// With `inks`, add a first plate of opaque white, for dark garments.
    underbase: bool,
    /// How far the underbase is pulled in from its edges, in millimeters.
    #[schema(minimum = 0, maximum = 3)]
    pub choke_mm: f64,
}

impl OwnInks {
    pub fn are_given(&self) -> bool {
        self.inks.is_some()
    }

    pub fn check(&self) -> Result<()> {
        let needs =
            |name: &str, other: &str| Err(Error::parameter(name, format!("`{name}` has no effect without `{other}`.")));
        let listed = match &self.inks {
            _ if self.choke_mm > 0.0 && !self.underbase => return needs("choke_mm", "underbase"),
            None if self.underbase => return needs("underbase", "inks"),
            None if self.paper.is_some() => return needs("paper", "inks"),
            Some(InkList::Listed(inks)) => &inks[..],
            _ => &[],
        };
        opaque_paper(self.paper.unwrap_or(Color::WHITE))?;
        let names: Vec<_> =
            self.underbase.then_some(UNDERBASE).into_iter().chain(listed.iter().map(|ink| &ink.name[..])).collect();
        match names
            .iter()
            .enumerate()
            .find(|(index, name)| names[..*index].iter().any(|other| other.to_lowercase() == name.to_lowercase()))
        {
            Some((_, name)) => {
                Err(Error::parameter("inks", format!("Two inks are called `{name:.60}`; give each its own `name`.")))
            }
            None => Ok(()),
        }
    }

    pub fn paper(&self) -> [u8; 3] {
        self.paper.unwrap_or(Color::WHITE).rgb()
    }

    /// Every plate's ink, and their model. `page` is in 8-bit RGB, and is read whole only if the inks depend on it.
    pub fn resolve<'a>(&self, mut page: Page<'a>, job: &'a Job) -> Result<(Page<'a>, Vec<Ink>, Model)> {
        const SAMPLES: usize = 1 << 16;
        let mut chosen = match self.inks.clone() {
            Some(InkList::Listed(inks)) => inks,
            Some(InkList::Automatic(count)) => {
                let picture = job.scoped(|| page.collect())?;
                let pixels = picture.byte_rows().rows(0..picture.size().height()).as_chunks::<3>().0;
                // Steps of the golden ratio never fall in with a pattern.
                let place =
                    |step: usize| ((step as f64 * 0.618_033_988_749_895).fract() * pixels.len() as f64) as usize;
                let sample: Vec<_> = (0..SAMPLES).map(|step| pixels[place(step)]).collect();
                page = Page::sliced(picture, job)?;
                let name = |color| {
                    riso::inks()
                        .find(|(_, own)| *own == color)
                        .map_or_else(|| Color::opaque(color).to_string(), |(name, _)| name)
                };
                let choose = |sample: Vec<_>| inks::best_inks(&sample, count, self.paper(), self.underbase, job);
                let own = sample[..SAMPLES.div_ceil(job.animation_len().unwrap_or(1))].to_vec();
                let best = job.measure(own, |all, own| [all, own].concat(), choose)?.unwrap_or(vec![[0; 3]]);
                best.into_iter().map(|color| Ink::plain(name(color), Color::opaque(color))).collect()
            }
            None => Vec::new(),
        };
        if !self.underbase && inks::lab_of(self.paper())[0] < 30.0 && chosen.iter().all(|ink| ink.opacity == 0.0) {
            job.warn("Transparent inks hardly show on such dark `paper`; set `underbase`, or give them an `opacity`.");
        }
        let model = Model::new(
            self.paper(),
            chosen.iter().map(|ink| Pigment { color: ink.color.rgb(), opacity: ink.opacity }),
            self.underbase,
        );
        chosen.splice(..0, self.underbase.then(|| Ink::plain(UNDERBASE.to_owned(), Color::WHITE)));
        job.report("inks", &chosen);
        Ok((page, chosen, model))
    }
}

pub(super) fn opaque_paper(paper: Color) -> Result<()> {
    if paper.alpha == u8::MAX {
        Ok(())
    } else {
        Err(Error::parameter("paper", format!("`paper` must be opaque, not `{paper}`.")))
    }
}
