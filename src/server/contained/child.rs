//! The contained process: one request from standard input, and its answer to standard output.

use std::io::{self, Read, Write};

use bytes::Bytes;
use tonepress_core::{Job, Result, Timings};
use tonepress_task::{InputFile, OutputFile, Route, Summary, Task};

use super::wire::{self, Order, Reply};
use crate::problem::Problem;
use crate::server::huge_pages::HugePages;

pub fn run() -> io::Result<()> {
    HugePages::off();
    // If the machine runs out of memory after all, this process should go, not the server.
    std::fs::write("/proc/self/oom_score_adj", "1000").ok();
    let mut input = io::stdin().lock();
    let order: Order = wire::receive(&mut input)?;
    let mut read = |len: usize| {
        let mut bytes = vec![0; len];
        input.read_exact(&mut bytes).map(|()| Bytes::from(bytes))
    };
    let image = |(name, len): &(Option<String>, usize)| Ok(InputFile { name: name.clone(), bytes: read(*len)? });
    let images = order.images.iter().map(image).collect::<io::Result<Vec<_>>>()?;
    let attachments = order.attachments.iter().map(|(name, len)| Ok((name.clone(), read(*len)?)));
    let attachments = attachments.collect::<io::Result<_>>()?;
    drop(input);
    // The pipe closes when the server is gone, however it went.
    std::thread::spawn(|| {
        io::copy(&mut io::stdin(), &mut io::sink()).ok();
        std::process::exit(1);
    });

    static LAST_PANIC: std::sync::Mutex<String> = std::sync::Mutex::new(String::new());
    std::panic::set_hook(Box::new(|panic| LAST_PANIC.lock().iter_mut().for_each(|last| **last = panic.to_string())));
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| answer(order, &images, attachments)));
    let mut output = io::stdout().lock();
    match outcome {
        Ok(Ok((file, summary, timings))) => {
            let (extension, len) = (file.extension.to_owned(), file.bytes.len());
            wire::send(&Reply::Answer { extension, len, summary, timings }, &mut output)?;
            file.bytes.into_pieces().try_for_each(|piece| output.write_all(&piece))?;
        }
        Ok(Err(error)) => wire::send(&Reply::Failure(error), &mut output)?,
        Err(_) => {
            wire::send(&Reply::Panic(LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default()), &mut output)?
        }
    }
    output.flush()
}

fn answer(
    order: Order,
    images: &[InputFile],
    attachments: Vec<(String, Bytes)>,
) -> Result<(OutputFile, Summary, Timings)> {
    let task = Task::new(Route::named(&order.route)?, order.given, &order.preferences)?;
    let job = task.prepare(Job::new().with_max_pixels(order.max_pixels), attachments)?;
    let (file, summary) = task.answer(images, &job, Problem::listed)?;
    Ok((file, summary, job.timings()))
}
