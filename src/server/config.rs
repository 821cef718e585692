//! The server's flags, each of which is also an environment variable.

use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use axum::http::HeaderValue;
use clap::{Args, ValueEnum};
use tonepress_core::Job;

use super::cgroup;

#[derive(Args)]
pub struct Address {
    /// The server's address; port 0 takes any free one
    #[arg(long, env = "TONEPRESS_LISTEN", default_value = "127.0.0.1:8080", value_name = "HOST:PORT", value_parser = address)]
    pub listen: SocketAddr,
}

#[derive(Args)]
pub struct Config {
    #[command(flatten)]
    pub address: Address,
    /// Jobs that run at once [default: one per core]
    #[arg(long, env = "TONEPRESS_WORKERS", value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    workers: Option<u16>,
    /// Jobs that may wait in all; further ones get a 503 [default: 16 per worker]
    #[arg(long, env = "TONEPRESS_QUEUE", value_name = "N")]
    queue: Option<u32>,
    /// The deadline of a request, from the end of its upload
    #[arg(long, env = "TONEPRESS_TIMEOUT", default_value = "60", value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Duration,
    /// How long a connection may stay silent [default: the deadline, kept between 2 and 20]
    #[arg(long, env = "TONEPRESS_IDLE_TIMEOUT", value_name = "SECONDS", value_parser = seconds)]
    idle_timeout: Option<Duration>,
    /// The largest request body
    #[arg(long, env = "TONEPRESS_MAX_UPLOAD_BYTES", default_value = "512MiB", value_name = "SIZE", value_parser = size)]
    pub max_upload_bytes: usize,
    /// The most pixels over all pages, in and out; bilevel output may have 16 times as many, and plates 48
    #[arg(long, env = "TONEPRESS_MAX_PIXELS", default_value_t = Job::DEFAULT_MAX_PIXELS, value_name = "N")]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..))]
    pub max_pixels: usize,
    /// The memory that uploads and jobs share, such as 2GiB [default: half of the cgroup's limit or of the machine's]
    #[arg(long, env = "TONEPRESS_MEMORY_BUDGET", value_name = "SIZE", value_parser = size)]
    memory_budget: Option<usize>,
    /// Require `Authorization: Bearer KEY` for operations and metrics
    #[arg(long, env = "TONEPRESS_API_KEY", hide_env_values = true, value_name = "KEY", value_parser = key)]
    pub api_key: Option<String>,
    /// Origins whose pages may call the service, comma-separated, or * for any
    #[arg(long, env = "TONEPRESS_CORS_ORIGIN", value_name = "ORIGIN", value_delimiter = ',', value_parser = origin)]
    pub cors_origin: Vec<HeaderValue>,
    /// The form of the log, which goes to standard error
    #[arg(long, env = "TONEPRESS_LOG_FORMAT", default_value = "text", value_name = "FORMAT", ignore_case = true)]
    pub log_format: LogFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

impl Config {
    pub fn workers(&self) -> usize {
        self.workers.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from)
    }

    pub fn queue(&self) -> usize {
        self.queue.map_or(16 * self.workers(), |queue| queue as usize)
    }

    pub fn idle_timeout(&self) -> Duration {
        self.idle_timeout.unwrap_or(self.timeout.clamp(Duration::from_secs(2), Duration::from_secs(20)))
    }

    pub fn memory_budget(&self) -> usize {
        self.memory_budget.unwrap_or_else(|| {
            let mut system = sysinfo::System::new();
            system.refresh_memory();
            let limit = cgroup::memory_limit(Path::new("/")).unwrap_or(u64::MAX);
            usize::try_from(system.total_memory().min(limit) / 2).unwrap_or(usize::MAX / 2)
        })
    }
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.trim().to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    found.ok_or_else(|| "expected a host and a port, such as 0.0.0.0:8080".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().trim_end_matches('s').parse().ok().filter(|seconds| *seconds > 0.0 && *seconds <= 1e6);
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "expected seconds above 0, up to 1000000".to_owned())
}

fn size(text: &str) -> Result<usize, String> {
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let unit = match text[number.len()..].trim_end_matches('b') {
        "" => Some(1),
        "k" => Some(1_000),
        "m" => Some(1_000_000),
        "g" => Some(1_000_000_000),
        "ki" => Some(1 << 10),
        "mi" => Some(1 << 20),
        "gi" => Some(1 << 30),
        _ => None,
    };
    let bytes = number.trim().parse::<f64>().ok().zip(unit).map(|(number, unit)| number * f64::from(unit));
    let bytes = bytes.filter(|bytes| (1.0..1e15).contains(bytes));
    bytes.map(|bytes| bytes as usize).ok_or_else(|| "expected a size such as 1000000, 512MiB or 1.5GiB".to_owned())
}

/// An empty key is most likely an unset variable, and must not leave the service open.
fn key(text: &str) -> Result<String, String> {
    Some(text.trim().to_owned()).filter(|key| !key.is_empty()).ok_or_else(|| "the key is empty".to_owned())
}

fn origin(text: &str) -> Result<HeaderValue, String> {
    let text = text.trim().trim_end_matches('/').to_ascii_lowercase();
    let is_origin = text == "*" || text.split_once("://").is_some_and(|(_, host)| !host.contains('/'));
    let value = HeaderValue::from_str(&text).ok().filter(|_| is_origin);
    value.ok_or_else(|| "expected an origin such as https://example.com, or *".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        let sizes = ["100", "512MiB", "1.5 gib", "2Gi", "10MB"].map(|text| size(text).unwrap());
        assert_eq!(sizes, [100, 512 << 20, 3 << 29, 2 << 30, 10_000_000]);
        assert!(["", "0", "-1MiB", "1,5GiB", "3 furlongs"].iter().all(|text| size(text).is_err()));
    }
}
