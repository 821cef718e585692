//! Prometheus metrics. Every label comes from a fixed list, never from the request.

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::Service;
use tonepress_core::Timings;

pub const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Durations = Family<[(&'static str, &'static str); 1], Histogram>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct RequestLabels {
    route: &'static str,
    status: u16,
}

pub struct Metrics {
    requests: Family<RequestLabels, Counter>,
    request_durations: Durations,
    stage_durations: Durations,
}

impl Default for Metrics {
    fn default() -> Self {
        let durations = || Durations::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 2.5, 13)));
        Self { requests: Family::default(), request_durations: durations(), stage_durations: durations() }
    }
}

impl Metrics {
    pub fn record_request(&self, route: &'static str, status: u16, seconds: f64) {
        self.requests.get_or_create(&RequestLabels { route, status }).inc();
        self.request_durations.get_or_create(&[("route", route)]).observe(seconds);
    }

    pub fn record_stages(&self, timings: Timings) {
        for (stage, time) in timings.stages() {
            self.stage_durations.get_or_create(&[("stage", stage)]).observe(time.as_secs_f64());
        }
    }
}

pub fn render(service: &Service) -> Result<String, std::fmt::Error> {
    let Service { metrics, admission, memory, .. } = service;
    let mut registry = Registry::with_prefix("tonepress");
    registry.register("requests", "Requests by route and status; 499 means the client left", metrics.requests.clone());
    registry.register("request_duration_seconds", "Time until the answer began", metrics.request_durations.clone());
    registry.register("stage_duration_seconds", "Time per stage of a successful job", metrics.stage_durations.clone());
    for (name, help, value) in [
        ("jobs_running", "Jobs that hold a worker", admission.running()),
        ("jobs_waiting", "Jobs in the queue", admission.waiting()),
        ("memory_reserved_bytes", "Memory held by uploads, jobs and unsent answers", memory.reserved()),
        ("memory_budget_bytes", "The memory budget", memory.total()),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map(|()| text)
}
