//! `cslp decompress --untar`: the tree in a tar archive, made in the current folder.
//!
//! Every path is resolved by `cap-std`, beneath that folder. So no name, and no link that an earlier
//! member has made or that was there before, leads out of it.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::{File, FileTimes, Permissions};
use std::io::{self, ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, PermissionsExt, fchown};
use std::path::{Component, Path, PathBuf};
use std::process::ExitCode;
use std::time::UNIX_EPOCH;

use cap_std::fs::{
    Dir, DirBuilder, DirBuilderExt, Metadata, MetadataExt, OpenOptions, OpenOptionsExt,
};
use rustix::fs::{AtFlags, Gid, Timespec, Timestamps, Uid};

use super::progress::Progress;
use super::transfer::Options;
use crate::archive::{Tar, TarEntry, TarKind, without_code};
use crate::cli::grep::inputs::globs::Filter;
use crate::cli::streams::files::{self, is_stdin, open_compressed};
use crate::cli::streams::message::{Failure, conclude, name_of, say, say_of, wrong_usage};
use crate::cli::streams::output::EXISTS;
use crate::cli::streams::partial::new_name;

const BUFFER_BYTES: usize = 256 << 10;

pub(super) fn run(options: &Options) -> ExitCode {
    if options.recursive {
        return wrong_usage("--untar takes archives by name: it does not go with -r");
    }
    let globs = match options.globs.compile() {
        Ok(globs) => globs,
        Err(cause) => return wrong_usage(cause),
    };
    let archives = files::or_stdin(options.files.clone());
    conclude(
        archives
            .iter()
            .map(|path| extract(path, options, globs.filter())),
    )
}

fn extract(path: &Path, options: &Options, mut filter: Filter<'_>) -> Result<(), Failure> {
    let input = match is_stdin(path) && io::IsTerminal::is_terminal(&io::stdin()) {
        true => open_compressed(path)?,
        false => files::open(path).map_err(|error| Failure::of(path, error))?,
    };
    let total = input.text_end().and_then(|end| end.offset.to_u64());
    let tar = input.into_tar().map_err(|error| Failure::of(path, error))?;
    let here = Dir::open_ambient_dir(".", cap_std::ambient_authority());
    let mut tree = Tree {
        tar: tar.ok_or_else(|| Failure::of(path, "its text is not a tar archive"))?,
        root: here.map_err(Failure::io(Path::new(".")))?,
        force: options.force,
        is_root: rustix::process::geteuid().is_root(),
        made: HashSet::new(),
        folders: Vec::new(),
        buffer: vec![0; BUFFER_BYTES],
        progress: Progress::new(name_of(path), total, !options.work.quiet),
    };
    let mut failures = 0;
    let mut fail = |name: Option<&[u8]>, error: io::Error| {
        let member =
            name.map(|name| format!("{{{}}}", String::from_utf8_lossy(name).escape_debug()));
        let (archive, member) = (name_of(path), member.unwrap_or_default());
        say(format_args!("{archive}{member}: {}", without_code(&error)));
        failures += 1;
    };
    loop {
        match tree.tar.next_entry() {
            Ok(None) => break,
            Ok(Some(entry)) if tree.tar.is_stray() || is_skipped(&entry, &mut filter) => {}
            Ok(Some(entry)) => {
                let name = entry.name.clone();
                match tree.add(entry) {
                    Ok(()) if options.work.verbose => say_of(path, String::from_utf8_lossy(&name)),
                    Ok(()) => {}
                    Err(Fault::OfMember(error)) => fail(Some(&name), error),
                    Err(Fault::OfArchive(error)) => break fail(Some(&name), error),
                }
            }
            Err(error) if tree.tar.goes_on() => fail(None, error),
            Err(error) => break fail(None, error),
        }
    }
    // What is made in a folder changes its time, and its own mode may forbid that.
    for (folder, entry) in std::mem::take(&mut tree.folders).iter().rev() {
        (tree.close_folder(folder, entry)).unwrap_or_else(|error| fail(Some(&entry.name), error));
    }
    match failures {
        0 => Ok(()),
        _ => Err(Failure::of(path, "not all of it was extracted")),
    }
}

fn is_skipped(entry: &TarEntry, filter: &mut Filter<'_>) -> bool {
    match entry.kind {
        TarKind::Note => true,
        TarKind::Folder => filter.excludes_member(&entry.name),
        _ => filter.excludes_member(&entry.name) || filter.skips_member(&entry.name),
    }
}

/// A name as tar takes it, without a leading `/`.
fn relative(name: &[u8]) -> io::Result<PathBuf> {
    let parts = Path::new(OsStr::from_bytes(name)).components();
    let parts = parts.filter_map(|part| match part {
        Component::Normal(part) => Some(Ok(part)),
        Component::ParentDir => Some(Err(io::Error::other("refused, since its name holds '..'"))),
        _ => None,
    });
    parts.collect()
}

enum Fault {
    OfMember(io::Error),
    /// Nothing more can be read.
    OfArchive(io::Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        let leads_out =
            error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none();
        Fault::OfMember(match leads_out {
            true => io::Error::other("refused, since it leads out of the current folder"),
            false => error,
        })
    }
}

fn identity(file: &Metadata) -> [u64; 2] {
    [file.dev(), file.ino()]
}

struct Tree {
    tar: Tar,
    root: Dir,
    force: bool,
    /// As in tar, only root gives files their owners, and their modes whatever the umask.
    is_root: bool,
    /// A later member may replace these without `-f`.
    made: HashSet<[u64; 2]>,
    folders: Vec<(PathBuf, TarEntry)>,
    buffer: Vec<u8>,
    progress: Progress,
}

impl Tree {
    fn add(&mut self, entry: TarEntry) -> Result<(), Fault> {
        let path = relative(&entry.name)?;
        let Some((folder, name)) = path.parent().zip(path.file_name()) else {
            return match entry.kind {
                TarKind::Folder => Ok(()),
                _ => Err(io::Error::other("it has no name").into()),
            };
        };
        let (folder, name) = (self.open_folder(folder)?, Path::new(name));
        let old = folder.symlink_metadata(name).ok();
        let may_replace = |old: &Metadata| self.force || self.made.contains(&identity(old));
        match &old {
            Some(old) if entry.kind == TarKind::Folder && old.is_dir() => {
                self.folders
                    .extend(may_replace(old).then_some((path, entry)));
                return Ok(());
            }
            Some(old) if !may_replace(old) => return Err(io::Error::other(EXISTS).into()),
            Some(old) if old.is_dir() => folder.remove_dir(name)?,
            Some(_) if entry.kind == TarKind::Folder => folder.remove_file(name)?,
            // The old file stays until the new one is whole.
            Some(_) => {
                let partial = PathBuf::from(new_name());
                self.make(&folder, &partial, &entry)?;
                let renamed = folder.rename(&partial, &folder, name);
                // Renaming one link of a file to another does nothing.
                let _ = folder.remove_file(&partial);
                return Ok(renamed?);
            }
            None => {}
        }
        self.make(&folder, name, &entry)?;
        self.folders
            .extend((entry.kind == TarKind::Folder).then_some((path, entry)));
        Ok(())
    }

    /// Makes it, and those that it lies in, if need be.
    fn open_folder(&mut self, path: &Path) -> io::Result<Dir> {
        let (mut folder, mut reached) = (self.root.try_clone()?, PathBuf::new());
        match self.root.open_dir(Path::new(".").join(path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            opened => return opened,
        }
        for name in path {
            reached.push(name);
            if folder.symlink_metadata(name).is_err() {
                folder.create_dir(name)?;
                self.made.insert(identity(&folder.symlink_metadata(name)?));
            }
            folder = self.root.open_dir(&reached)?;
        }
        Ok(folder)
    }

    /// Nothing has this `name` yet, and after a failure nothing has.
    fn make(&mut self, folder: &Dir, name: &Path, entry: &TarEntry) -> Result<(), Fault> {
        let mode = entry.mode & 0o777;
        match entry.kind {
            TarKind::HardLink => {
                return Ok(self
                    .root
                    .hard_link(relative(&entry.target)?, folder, name)?);
            }
            TarKind::Folder => {
                folder.create_dir_with(name, DirBuilder::new().mode(mode | 0o700))?
            }
            TarKind::SymbolicLink => {
                folder.symlink_contents(OsStr::from_bytes(&entry.target), name)?;
                self.stamp_unopened(folder, name, entry);
            }
            #[cfg(target_os = "linux")]
            TarKind::Pipe => {
                rustix::fs::mkfifoat(folder, name, mode.into()).map_err(io::Error::from)?;
                self.stamp_unopened(folder, name, entry);
            }
            TarKind::File => {
                let mut options = OpenOptions::new();
                let file =
                    folder.open_with(name, options.write(true).create_new(true).mode(mode))?;
                let file = file.into_std();
                let written = self.fill(&file, entry.size);
                let written = written.and_then(|()| Ok(self.stamp(&file, entry, mode)?));
                written.inspect_err(|_| drop(folder.remove_file(name)))?;
            }
            TarKind::Continued => {
                return Err(io::Error::other("it began in an earlier volume").into());
            }
            _ => return Err(io::Error::other("a special file, which cslp does not make").into()),
        }
        self.made.insert(identity(&folder.symlink_metadata(name)?));
        Ok(())
    }

    /// Holes stay holes.
    fn fill(&mut self, file: &File, size: u64) -> Result<(), Fault> {
        let mut end = 0;
        loop {
            let offset = self.tar.skip_hole();
            match self.tar.read(&mut self.buffer).map_err(Fault::OfArchive)? {
                0 if end == size => return Ok(()),
                0 => return Ok(file.set_len(size)?),
                read => {
                    file.write_all_at(&self.buffer[..read], offset)?;
                    self.progress.advance(read as u64);
                    end = offset + read as u64;
                }
            }
        }
    }

    fn stamp(&self, file: &File, entry: &TarEntry, mode: u32) -> io::Result<()> {
        if self.is_root {
            // Some file systems have no owners or modes.
            let _ = fchown(file, entry.owner[0], entry.owner[1]);
            let _ = file.set_permissions(Permissions::from_mode(mode));
        }
        (entry.modified).map_or(Ok(()), |time| {
            file.set_times(FileTimes::new().set_modified(time))
        })
    }

    /// For a link or a pipe. `name` is in the folder itself, and is not followed.
    fn stamp_unopened(&self, folder: &Dir, name: &Path, entry: &TarEntry) {
        let flags = AtFlags::SYMLINK_NOFOLLOW;
        if self.is_root {
            let [user, group] = entry.owner.map(|id| id.filter(|&id| id != u32::MAX));
            let _ = rustix::fs::chownat(
                folder,
                name,
                user.map(Uid::from_raw),
                group.map(Gid::from_raw),
                flags,
            );
        }
        let age = entry
            .modified
            .and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        if let Some(time) = age.and_then(|age| Timespec::try_from(age).ok()) {
            let times = Timestamps {
                last_access: time,
                last_modification: time,
            };
            let _ = rustix::fs::utimensat(folder, name, &times, flags);
        }
    }

    fn close_folder(&self, path: &Path, entry: &TarEntry) -> io::Result<()> {
        // A later member may have replaced it.
        if !self.root.symlink_metadata(path).is_ok_and(|it| it.is_dir()) {
            return Ok(());
        }
        let folder = self.root.open(path)?.into_std();
        self.stamp(&folder, entry, entry.mode & 0o7777)?;
        let (mode, denied) = (folder.metadata()?.permissions().mode(), !entry.mode & 0o700);
        match mode & denied {
            0 => Ok(()),
            _ => folder.set_permissions(Permissions::from_mode(mode & !denied)),
        }
    }
}
