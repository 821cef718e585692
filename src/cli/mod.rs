//! The command line.

mod apply;
mod destination;
mod health;
mod operations;
mod presets;
mod progress;

use std::io::{self, Write};

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, Parser, Subcommand};

use self::presets::PresetFile;
use crate::{describe, pool, server};

/// A sentence for the terminal.
type Failure = Box<dyn std::error::Error + Send + Sync>;

const EXAMPLES: &str = "\
Examples:
  tonepress                                   Serve on 127.0.0.1:8080, with a playground at /
  tonepress apply preset/receipt-80mm in.jpg -o receipt.escpos
  tonepress apply dither/stucki in.jpg -o out.png palette=gray-4
  tonepress operations dither/stucki          Show an operation's parameters";

/// Halftoning and classical image processing. Without a command, starts the server.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, after_help = EXAMPLES, max_term_width = 120)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten, next_help_heading = "Server options")]
    serve: Serve,
}

#[derive(Args)]
struct Serve {
    #[command(flatten)]
    config: server::Config,
    #[command(flatten)]
    presets: PresetFile,
}

#[derive(Subcommand)]
enum Command {
    /// Start the server
    Serve(Serve),
    /// Run an operation, a preset or a pipeline on files, without a server
    Apply(apply::Apply),
    /// List the operations, or show one with its parameters
    Operations {
        /// An operation such as dither/stucki, or a family such as dither
        name: Option<String>,
    },
    /// List the presets
    Presets(PresetFile),
    /// Print the OpenAPI document
    Openapi(PresetFile),
    /// Exit with 0 if the server answers
    Health(server::Address),
    /// Run one request for a server
    #[command(hide = true)]
    Contained,
}

pub fn run() -> Result<(), Failure> {
    let arguments = Arguments::try_parse().unwrap_or_else(|error| with_parameter_tip(error).exit());
    let command = arguments.command.unwrap_or(Command::Serve(arguments.serve));
    if matches!(command, Command::Apply(_) | Command::Contained) {
        pool::start()?;
    }
    match command {
        Command::Serve(Serve { config, presets }) => {
            // First, or each thread would start with a huge page of its own.
            let huge_pages = server::HugePages::off();
            pool::start()?;
            Ok(server::serve(config, presets.load()?, huge_pages)?)
        }
        Command::Apply(apply) => apply.run(),
        Command::Operations { name } => print(operations::describe(name.as_deref())?.as_bytes()),
        Command::Contained => Ok(server::run_contained()?),
        Command::Presets(file) => print(presets::describe(&file.load()?).as_bytes()),
        Command::Openapi(file) => print(format!("{:#}\n", describe::openapi(&file.load()?)).as_bytes()),
        Command::Health(address) => health::check(address.listen),
    }
}

/// `apply --palette bw` is a natural guess, for which clap's own tip would lead astray.
fn with_parameter_tip(mut error: clap::Error) -> clap::Error {
    if error.kind() == ErrorKind::UnknownArgument
        && std::env::args_os().nth(1).is_some_and(|command| command == "apply")
    {
        let tip = "write an operation's parameters as NAME=VALUE, such as palette=gray-4";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no failure.
fn print(bytes: &[u8]) -> Result<(), Failure> {
    let mut output = io::stdout().lock();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
