//! Gives memory back to the system when the server has nothing to do.
//!
//! The allocator keeps freed pages for reuse and tidies up only as it is used, so an idle server would keep them all.

use std::sync::Arc;
use std::time::Duration;

use super::memory::Budget;

/// How long a blocking thread outlives its last job. Its pages are given back only once it has ended.
pub const THREAD_KEEP_ALIVE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(250);
const IDLE_TICKS: u32 = 8;

pub async fn return_memory(budget: Arc<Budget>) {
    let (mut seen, mut idle_ticks) = (None, 0u32);
    loop {
        tokio::time::sleep(TICK).await;
        let now = budget.idle_after();
        idle_ticks = if now.is_some() && now == seen { idle_ticks.saturating_add(1) } else { 0 };
        seen = now;
        if idle_ticks == IDLE_TICKS {
            collect();
            rayon::spawn_broadcast(|_| collect());
        }
    }
}

/// Before it fails a request, mimalloc releases all that the thread can spare. Its direct call for that is `unsafe`.
fn collect() {
    let mut impossible = Vec::<u8>::new();
    impossible.try_reserve_exact(isize::MAX as usize / 2).ok();
    std::hint::black_box(impossible);
}
