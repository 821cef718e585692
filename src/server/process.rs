//! The one handler behind every operation, every preset and `/pipeline`.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use axum::extract::Request;
use axum::response::Response;
use tonepress_core::{Error, ErrorKind, Job};

use super::contained::Contained;
use super::memory::JobShare;
use super::response::Answer;
use super::submission::{self, Submission};
use super::{Service, accept, upload};
use crate::problem::Problem;
use tonepress_task::{Preset, Route, Task, safe_stem};

/// A `preset` gives the steps of a pipeline.
pub async fn process(
    service: &Service,
    route: Route,
    preset: Option<&Preset>,
    request: Request,
) -> Result<Response, Problem> {
    let _accepted = service.admission.accept()?;
    let (head, body) = request.into_parts();
    let (content, upload_share) = upload::read(&head.headers, body, service).await?;
    let is_slow = Submission::has_encoded_files(route, &content);
    let read = move || (Submission::read(route, head.uri.query().unwrap_or_default(), content), upload_share);
    let (submission, upload_share) = match is_slow {
        true => tokio::task::spawn_blocking(read).await.map_err(|_| Problem::panicked())?,
        false => read(),
    };
    let Submission { given, images, attachments, .. } = submission?;
    let given = match preset {
        Some(preset) => preset.parameters(given)?,
        None => given,
    };

    let preferences = accept::preferences(&head.headers);
    let task = Task::new(route, given.clone(), &preferences)?;
    let contained = Contained::if_needed(&task, route, &given, &preferences, &images, &attachments);
    let (start, timeout) = (Instant::now(), service.config.timeout);
    let cancellation = CancelOnDrop::default();
    let job = Job::new().with_deadline(start, timeout).with_cancellation(cancellation.0.clone());
    let job = task.prepare(job.with_max_pixels(service.config.max_pixels), attachments)?;
    submission::check_images(&images, task.needs_image())?;

    let slot = tokio::time::timeout(timeout, service.admission.slot()).await.map_err(|_| {
        let detail = format!("The deadline of {} seconds passed in the queue.", timeout.as_secs_f64());
        Error::new(ErrorKind::DeadlineExceeded, detail)
    })??;

    let span = tracing::Span::current();
    let work = tokio::task::spawn_blocking(move || {
        let (_slot, _span) = (slot, span.entered());
        let waited = start.elapsed();
        let memory = Arc::new(JobShare::new(&upload_share));
        let job = job.with_memory(memory.clone());
        let answered = match contained {
            Some(contained) => contained.answer(&images, &job),
            None => task.answer(&images, &job, Problem::listed).map(|(file, summary)| (file, summary, job.timings())),
        };
        let stem = if let [only] = images.as_slice() { safe_stem(only.name.as_deref()) } else { "results".to_owned() };
        drop((job, images, upload_share));
        answered.map(|(file, summary, mut timings)| {
            timings.queue += waited;
            Answer { memory: memory.keep_for_answer(file.bytes.len()), file, stem, summary, timings }
        })
    });
    let answer = work.await.map_err(|_| Problem::panicked())??;
    service.metrics.record_stages(answer.timings);
    Ok(answer.into_response())
}

/// Dropped with the handler when the client leaves, which tells the blocking thread to stop.
#[derive(Default)]
struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
