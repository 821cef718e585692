//! What the server and a contained process send each other: a line of JSON, and then the files that it announces.

use std::io::{self, BufRead, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tonepress_core::params::Given;
use tonepress_core::{Error, Timings};
use tonepress_task::{Preference, Summary};

/// A request that the server has checked.
#[derive(Deserialize, Serialize)]
pub struct Order {
    pub route: String,
    pub given: Given,
    pub preferences: Vec<Preference>,
    pub max_pixels: usize,
    /// The name and length of each input.
    pub images: Vec<(Option<String>, usize)>,
    /// The same for each extra file.
    pub attachments: Vec<(String, usize)>,
}

#[derive(Deserialize, Serialize)]
pub enum Reply {
    Answer {
        extension: String,
        len: usize,
        summary: Summary,
        timings: Timings,
    },
    Failure(Error),
    /// With the message for the log.
    Panic(String),
}

pub fn send(message: &impl Serialize, pipe: &mut impl Write) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    pipe.write_all(&line)
}

pub fn receive<T: DeserializeOwned>(pipe: &mut impl BufRead) -> io::Result<T> {
    let mut line = String::new();
    pipe.read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}
