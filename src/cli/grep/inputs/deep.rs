//! Opens files and lists directories at any depth: past PATH_MAX, and with no descriptor kept open.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::{AtFlags, CWD, Dir, FileType, Mode, OFlags, openat, statat};

use crate::files::{Identity, identity};

/// The longest path that every Unix takes in one call.
const LONGEST_PATH: usize = 1000;

pub(crate) struct Listing {
    pub(crate) identity: Identity,
    /// In the order of the names' bytes.
    pub(crate) entries: Vec<(Vec<u8>, io::Result<FileType>)>,
}

pub(crate) fn open(path: &Path) -> io::Result<File> {
    open_with(path, OFlags::empty())
}

/// With `follows_links`, a link has the type of what it points to.
pub(crate) fn list(path: &Path, follows_links: bool) -> io::Result<Listing> {
    let directory = open_with(path, OFlags::DIRECTORY)?;
    let metadata = directory.metadata()?;
    let flags = match follows_links {
        true => AtFlags::empty(),
        false => AtFlags::SYMLINK_NOFOLLOW,
    };
    let mut entries = Vec::new();
    let mut directory = Dir::new(directory)?;
    while let Some(entry) = directory.read() {
        let entry = entry?;
        let (name, kind) = (entry.file_name().to_bytes(), entry.file_type());
        if matches!(name, b"." | b"..") {
            continue;
        }
        let kind = if kind == FileType::Unknown || (follows_links && kind == FileType::Symlink) {
            statat(directory.fd()?, name, flags).map(|stat| FileType::from_raw_mode(stat.st_mode))
        } else {
            Ok(kind)
        };
        entries.push((name.to_vec(), kind.map_err(io::Error::from)));
    }
    entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    Ok(Listing {
        identity: identity(&metadata),
        entries,
    })
}

/// A path that is too long for the system is followed a stretch at a time.
fn open_with(path: &Path, flags: OFlags) -> io::Result<File> {
    let open = |parent: BorrowedFd<'_>, name: &[u8], flags: OFlags| {
        let flags = flags | OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOCTTY;
        openat(parent, name, flags, Mode::empty())
    };
    let mut rest = path.as_os_str().as_encoded_bytes();
    let mut reached: Option<OwnedFd> = None;
    loop {
        let parent = reached.as_ref().map_or(CWD, AsFd::as_fd);
        let opened = open(parent, rest, flags);
        let is_cut = |pair: &[u8]| pair[0] == b'/' && pair[1] != b'/';
        let cut = || rest.get(..LONGEST_PATH)?.windows(2).rposition(is_cut);
        match opened {
            Err(rustix::io::Errno::NAMETOOLONG) if let Some(slash) = cut() => {
                reached = Some(open(parent, &rest[..=slash], OFlags::DIRECTORY)?);
                rest = &rest[slash + 1..];
            }
            _ => return Ok(opened?.into()),
        }
    }
}
