//! Requests with a PDF, an SVG or one of the newer formats run in a process of their own.
//!
//! Their codecs are large, and parts of them can't be stopped or held to a budget. So the server watches from outside:
//! it charges the process's resident memory to the job, and kills it at the deadline or when the budget has no more.

mod child;
mod wire;

use std::io::{self, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use bytes::Bytes;
pub use child::run as run_contained;
use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};
use tonepress_codec::{FileBytes, Reader};
use tonepress_core::internal::Reservation;
use tonepress_core::params::Given;
use tonepress_core::{Error, Job, Result, Timings};
use tonepress_task::{InputFile, OutputFile, OutputFormat, Preference, Route, Summary, Task};

use self::wire::{Order, Reply};
use crate::problem::Problem;

/// How often the process is looked at.
const POLL: Duration = Duration::from_millis(4);
/// The memory that it is granted beyond what it has: more than it can touch between two looks.
const HEADROOM: usize = 16 << 20;

/// What a process needs to run a request.
pub struct Contained {
    route: Route,
    given: Given,
    preferences: Vec<Preference>,
    attachments: Vec<(String, Bytes)>,
}

impl Contained {
    /// `None` for a request that the server runs itself.
    pub fn if_needed(
        task: &Task,
        route: Route,
        given: &Given,
        preferences: &[Preference],
        images: &[InputFile],
        attachments: &[(String, Bytes)],
    ) -> Option<Self> {
        let mut files = images.iter().map(|image| &image.bytes).chain(attachments.iter().map(|(_, bytes)| bytes));
        let own = || Self {
            route,
            given: given.clone(),
            preferences: preferences.to_vec(),
            attachments: attachments.to_vec(),
        };
        (task.has_unstoppable_encoder() || files.any(|file| Reader::is_unstoppable(file))).then(own)
    }

    pub fn answer(self, images: &[InputFile], job: &Job) -> Result<(OutputFile, Summary, Timings)> {
        let order = Order {
            route: self.route.name().to_owned(),
            given: self.given,
            preferences: self.preferences,
            max_pixels: job.max_pixels(),
            images: images.iter().map(|image| (image.name.clone(), image.bytes.len())).collect(),
            attachments: self.attachments.iter().map(|(name, bytes)| (name.clone(), bytes.len())).collect(),
        };
        let files = images.iter().map(|image| &image.bytes).chain(self.attachments.iter().map(|(_, bytes)| bytes));
        job.await_memory(files.clone().map(Bytes::len).sum::<usize>() + 2 * HEADROOM)?;
        std::thread::scope(|scope| {
            // It is killed as this closure ends, which also ends the thread.
            let mut process = Process::start()?;
            let (mut input, output) =
                process.child.stdin.take().zip(process.child.stdout.take()).ok_or_else(crashed)?;
            let (sender, replies) = mpsc::channel();
            scope.spawn(move || {
                let mut output = BufReader::new(output);
                let sent = wire::send(&order, &mut input)
                    .and_then(|()| files.into_iter().try_for_each(|file| input.write_all(file)));
                sender.send(sent.and_then(|()| wire::receive(&mut output)).map(|reply| (reply, input, output))).ok();
            });
            loop {
                match replies.recv_timeout(POLL) {
                    Err(RecvTimeoutError::Timeout) => job.check().and_then(|()| process.charge(job))?,
                    Ok(Ok((reply, _input, output))) => return process.finish(reply, output, job),
                    _ => return Err(crashed()),
                }
            }
        })
    }
}

fn crashed() -> Error {
    Error::damaged("The file is damaged, or too intricate: its decoder could not finish it.")
}

struct Process {
    child: Child,
    system: System,
    granted: usize,
    memory: Vec<Reservation>,
}

impl Process {
    fn start() -> Result<Self> {
        // This path still works after an upgrade has replaced the file.
        let program = if cfg!(target_os = "linux") { Ok("/proc/self/exe".into()) } else { std::env::current_exe() };
        let mut command = Command::new(program.map_err(Error::internal)?);
        command.arg("contained").env_remove("TONEPRESS_API_KEY");
        // Ctrl-C is for the server, which lets accepted work finish.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let child =
            child.map_err(|error| Error::internal(format!("The request's own process can't start: {error}.")))?;
        Ok(Self { child, system: System::new(), granted: 0, memory: Vec::new() })
    }

    /// Grows the job's share to what the process has. It is paused meanwhile, since the job may have to wait.
    fn charge(&mut self, job: &Job) -> Result<()> {
        let (id, memory) =
            (Pid::from_u32(self.child.id()), ProcessRefreshKind::nothing().without_tasks().with_memory());
        self.system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, memory);
        let Some(process) = self.system.process(id) else { return Ok(()) };
        let more = (process.memory() as usize + HEADROOM).saturating_sub(self.granted).next_multiple_of(HEADROOM / 2);
        if more > 0 {
            process.kill_with(sysinfo::Signal::Stop);
            self.memory.push(job.hold(more)?);
            self.granted += more;
            process.kill_with(sysinfo::Signal::Continue);
        }
        Ok(())
    }

    fn finish(
        &mut self,
        reply: Reply,
        mut output: BufReader<ChildStdout>,
        job: &Job,
    ) -> Result<(OutputFile, Summary, Timings)> {
        let (extension, len, summary, timings) = match reply {
            Reply::Answer { extension, len, summary, timings } => (extension, len, summary, timings),
            Reply::Failure(error) => return Err(error),
            Reply::Panic(panic) => {
                tracing::error!(panic, "a contained process panicked");
                return Err(Error::internal(Problem::panicked().detail));
            }
        };
        let (mut bytes, mut piece) = (FileBytes::default(), vec![0; len.min(1 << 16)]);
        while bytes.len() < len {
            match output.read(&mut piece) {
                Ok(read @ 1..) => job.check().and_then(|()| bytes.push(&piece[..read], job))?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                _ => return Err(crashed()),
            }
        }
        let file = match OutputFormat::named(&extension) {
            Some(format) => format.file(bytes),
            None => OutputFile::zip(bytes),
        };
        Ok((file, summary, timings))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
