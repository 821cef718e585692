//! The memory limit of the process's own control group, as systemd, Docker and Kubernetes set it.

use std::fs;
use std::path::{Component, Path, PathBuf};

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

/// The tightest limit from the process's group upward. `root` holds `proc` and `sys`.
pub fn memory_limit(root: &Path) -> Option<u64> {
    let mounts = read(&root.join("proc/self/mountinfo"));
    let mut limits = Vec::new();
    for membership in read(&root.join("proc/self/cgroup")).lines() {
        let (version, group) = match membership.splitn(3, ':').collect::<Vec<_>>()[..] {
            ["0", "", group] => (Version::Two, group),
            [_, controllers, group] if has_memory(controllers) => (Version::One, group),
            _ => continue,
        };
        for (top_group, mount_point) in mounts.lines().filter_map(|line| version.mount(line)) {
            // A container sees only its own part of the tree, whose top may have another name from inside.
            let below = Path::new(group).strip_prefix(top_group).ok();
            let below = below.filter(|below| below.components().all(|name| name != Component::ParentDir));
            let top = root.join(mount_point.trim_start_matches('/'));
            let folders = below.unwrap_or(Path::new("")).ancestors().map(|group| top.join(group));
            limits.extend(folders.filter_map(|folder| version.limit(&folder)));
        }
    }
    limits.into_iter().min()
}

impl Version {
    /// The topmost group and the mount point, if this line of `mountinfo` has this version's memory limits.
    fn mount(self, line: &str) -> Option<(PathBuf, String)> {
        let (place, source) = line.split_once(" - ")?;
        let holds_limits = match (self, &source.split(' ').collect::<Vec<_>>()[..]) {
            (Self::One, ["cgroup", _, options]) => has_memory(options),
            (Self::Two, ["cgroup2", ..]) => true,
            _ => false,
        };
        let mut paths = place.split(' ').skip(3).map(|path| path.replace(r"\040", " ").replace(r"\134", r"\"));
        holds_limits.then_some((paths.next()?.into(), paths.next()?))
    }

    fn limit(self, folder: &Path) -> Option<u64> {
        let bytes = |text: &str| text.trim().parse().ok();
        match self {
            Self::Two => bytes(&read(&folder.join("memory.max"))),
            Self::One => {
                // This also counts the groups above those that a container can see.
                let statistics = read(&folder.join("memory.stat"));
                let inherited = statistics.lines().find_map(|line| line.strip_prefix("hierarchical_memory_limit "));
                [inherited.and_then(bytes), bytes(&read(&folder.join("memory.limit_in_bytes")))]
                    .into_iter()
                    .flatten()
                    .min()
            }
        }
    }
}

fn has_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// Empty where there is no such file, as on other systems and in groups without the memory controller.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNIFIED: &str = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate";
    const HYBRID: &str = "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
        36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n\
        42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw";

    /// `files` are under `/sys/fs/cgroup`.
    fn limit(memberships: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        };
        write("proc/self/cgroup", memberships);
        write("proc/self/mountinfo", mounts);
        files.iter().for_each(|(path, text)| write(&format!("sys/fs/cgroup/{path}"), text));
        memory_limit(root.path())
    }

    #[test]
    fn the_tightest_limit_on_the_way_up_counts() {
        let with = |slice, service| {
            let files =
                [("a.slice/memory.max", slice), ("a.slice/b:1/memory.max", service), ("a.slice/c/memory.max", "1")];
            limit("0::/a.slice/b:1", UNIFIED, &files)
        };
        assert_eq!([with("max", "500"), with("300", "500"), with("300", "max")], [Some(500), Some(300), Some(300)]);
        assert_eq!(with("max", "max"), None);
    }

    #[test]
    fn version_one_is_read_from_the_memory_controller_s_group() {
        let files = [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/a/memory.limit_in_bytes", "700"),
            ("memory/a/b/memory.limit_in_bytes", "900"),
            ("memory/c/memory.limit_in_bytes", "1"),
        ];
        assert_eq!(limit("4:memory:/a/b\n1:cpu:/c\n0::/", HYBRID, &files), Some(700));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_top() {
        assert_eq!(limit("0::/", UNIFIED, &[("memory.max", "400")]), Some(400));
        assert_eq!(limit("0::/../x", UNIFIED, &[("memory.max", "400"), ("../x/memory.max", "1")]), Some(400));

        let mount = r"9 8 0:33 /docker/a\134x2db /sys/fs/cgroup/memory ro - cgroup cgroup rw,cpu,memory";
        let own = ("memory/app/memory.limit_in_bytes", "600");
        let pod = ("memory/memory.stat", "cache 1\nhierarchical_memory_limit 200");
        assert_eq!(limit(r"4:cpu,memory:/docker/a\x2db/app", mount, &[own]), Some(600));
        assert_eq!(limit(r"4:cpu,memory:/docker/a\x2db/app", mount, &[own, pod]), Some(200));
    }

    #[test]
    fn a_system_without_control_groups_has_no_limit() {
        assert_eq!(memory_limit(tempfile::tempdir().unwrap().path()), None);
    }
}
