//! `--presets` and `tonepress presets`.

use std::path::PathBuf;

use clap::Args;
use tonepress_task::Presets;

use super::Failure;

#[derive(Args)]
pub struct PresetFile {
    /// A JSON file of more presets, such as {"name": {"steps": [...], "format": "png"}}
    #[arg(long, env = "TONEPRESS_PRESETS", value_name = "FILE")]
    presets: Option<PathBuf>,
}

impl PresetFile {
    /// The built-in presets and the file's.
    pub fn load(&self) -> Result<Presets, Failure> {
        let Some(path) = &self.presets else { return Ok(Presets::built_in()) };
        let json = std::fs::read(path).map_err(|error| format!("Can't read {}: {error}.", path.display()))?;
        Presets::built_in().with_file(&json).map_err(|error| format!("{}: {error}", path.display()).into())
    }
}

pub fn describe(presets: &Presets) -> String {
    let width = presets.all().iter().map(|preset| preset.name().len()).fold(0, usize::max);
    presets.all().iter().map(|preset| format!("preset/{:width$}  {}\n", preset.name(), preset.description())).collect()
}
