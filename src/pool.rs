//! The threads that work on pixels.

use rayon::{ThreadPoolBuildError, ThreadPoolBuilder};

/// Starts rayon's shared pool.
pub fn start() -> Result<(), ThreadPoolBuildError> {
    ThreadPoolBuilder::new().thread_name(|index| format!("pixels-{index}")).start_handler(take_own_core).build_global()
}

/// After a pause, Linux often wakes several threads on one core, and a kernel is over before it has spread them out.
#[cfg(target_os = "linux")]
fn take_own_core(index: usize) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    let Ok(allowed) = sched_getaffinity(None) else { return };
    let cores: Vec<_> = (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).collect();
    // A smaller pool, as under a CPU quota, must stay free to move: all replicas on a host would take the same cores.
    if cores.len() == rayon::current_num_threads() {
        let mut own = CpuSet::new();
        own.set(cores[index]);
        // A thread that may not be bound does the same work.
        sched_setaffinity(None, &own).ok();
    }
}

#[cfg(not(target_os = "linux"))]
fn take_own_core(_: usize) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::thread::sched_getaffinity;

    use super::*;

    #[test]
    fn threads_are_bound_only_if_there_is_one_for_each_core() {
        let allowed = sched_getaffinity(None).unwrap();
        let bindings = |threads: usize| {
            let pool = ThreadPoolBuilder::new().num_threads(threads).start_handler(take_own_core).build().unwrap();
            pool.broadcast(|_| sched_getaffinity(None).unwrap())
        };
        let cores = allowed.count() as usize;
        let bound = bindings(cores);
        assert!(bound.iter().enumerate().all(|(index, own)| own.count() == 1 && !bound[..index].contains(own)));
        assert!(bindings(cores + 1).iter().all(|own| *own == allowed));
    }
}
