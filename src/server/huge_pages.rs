//! Transparent huge pages, for as long as whole pictures are held.
//!
//! They make a picture several times quicker to fault in. But jobs that stream touch a little of many, which would
//! add 40 MB to the memory that they need.

/// Whether the process may get huge pages. Memory that it already has stays as it is.
pub struct HugePages {
    /// `None` where the operator has turned them off, or the system has no such switch.
    are_allowed: Option<bool>,
}

impl HugePages {
    pub fn off() -> Self {
        let mut pages = Self { are_allowed: system::are_allowed().then_some(true) };
        pages.allow(false);
        pages
    }

    pub fn allow(&mut self, allow: bool) {
        if self.are_allowed == Some(!allow) {
            system::allow(allow);
            self.are_allowed = Some(allow);
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    pub fn are_allowed() -> bool {
        rustix::thread::transparent_huge_pages_are_disabled() == Ok(false)
    }

    pub fn allow(allow: bool) {
        // Without the switch, the work is the same.
        rustix::thread::disable_transparent_huge_pages(!allow).ok();
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn are_allowed() -> bool {
        false
    }

    pub fn allow(_: bool) {}
}
