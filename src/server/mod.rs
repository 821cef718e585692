//! The HTTP service. A request goes one way, once: parse, validate, admit, work on a blocking thread, respond.

mod accept;
mod admission;
mod base64_text;
mod cgroup;
mod config;
mod connections;
mod contained;
mod disposition;
mod header_text;
mod huge_pages;
mod json_body;
mod memory;
mod metrics;
mod middleware;
mod peer;
mod process;
mod response;
mod routes;
mod signals;
mod site;
mod submission;
mod upload;

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::Duration;

pub use config::{Address, Config};
pub use contained::run_contained;
pub use huge_pages::HugePages;
use tokio::net::TcpListener;
use tonepress_task::Presets;

/// How long a blocking thread outlives its last job. As it ends, the allocator returns what has been free for a second.
const THREAD_KEEP_ALIVE: Duration = Duration::from_secs(3);

/// What all requests share.
struct Service {
    config: Config,
    presets: Presets,
    admission: admission::Admission,
    memory: Arc<memory::Budget>,
    metrics: metrics::Metrics,
}

/// Serves until SIGTERM or Ctrl-C, and then until accepted work has finished.
pub fn serve(config: Config, presets: Presets, huge_pages: HugePages) -> io::Result<()> {
    start_logging(config.log_format);
    let runtime =
        tokio::runtime::Builder::new_multi_thread().enable_all().thread_keep_alive(THREAD_KEEP_ALIVE).build()?;
    runtime.block_on(async {
        let listen = config.address.listen;
        let listener = TcpListener::bind(listen).await.map_err(|error| {
            io::Error::new(error.kind(), format!("Can't listen on {listen}: {error}. Choose an address with --listen."))
        })?;
        let service = Arc::new(Service {
            admission: admission::Admission::new(config.workers(), config.queue()),
            memory: Arc::new(memory::Budget::new(config.memory_budget(), huge_pages)),
            metrics: metrics::Metrics::default(),
            config,
            presets,
        });
        let mut signals = signals::StopSignals::new()?;
        let router = routes::router(&service);
        let address = listener.local_addr()?;
        let (workers, memory_budget) = (service.config.workers(), service.memory.total());
        tracing::info!(%address, workers, memory_budget, "listening on http://{address}");
        let drained = async {
            signals.next().await;
            tracing::info!("stopping once accepted work has finished");
            tokio::spawn(async move {
                signals.next().await;
                std::process::exit(130);
            });
            service.admission.drain().await;
        };
        connections::serve(listener, router, &service.config, drained).await;
        Ok(())
    })
}

fn start_logging(format: config::LogFormat) {
    let logs = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
    match format {
        config::LogFormat::Text => logs.with_ansi(io::stderr().is_terminal()).init(),
        config::LogFormat::Json => logs.json().flatten_event(true).with_span_list(false).init(),
    }
    std::panic::set_hook(Box::new(|panic| tracing::error!(panic = panic.to_string(), "a thread panicked")));
}
