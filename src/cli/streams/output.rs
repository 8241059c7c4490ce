//! Where a command's data goes. A file appears under its name only when it is complete.

use std::fs::{self, File, FileTimes, Metadata, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use super::files::{is_same_file, is_stdin};
use super::message::Failure;
use super::partial::Partial;
use crate::archive::Error;
use crate::cli::process::signals;
use crate::cli::process::system;
use crate::files::folder_of;

pub(crate) const STDOUT_NAME: &str = "(standard output)";
pub(crate) const EXISTS: &str = "already exists; use -f to overwrite it";

/// Dropping it without [`Output::finish`] leaves no trace of a new file.
pub(crate) struct Output {
    file: File,
    name: PathBuf,
    /// `None` for standard output, a device or a pipe, which are written in place.
    partial: Option<Partial>,
    replaces: bool,
}

/// For short texts, such as a table or a manual page.
pub(crate) fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let written = stdout().and_then(|mut stdout| {
        stdout.write_all(text.as_ref())?;
        system::close(stdout)
    });
    written.map_err(Failure::io(Path::new(STDOUT_NAME)))
}

/// Standard output, unbuffered. The standard library's own takes a closed one for success.
pub(crate) fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// Reports the failed writes to `file` that a file system such as NFS tells only when a descriptor
/// is closed.
pub(crate) fn confirm(file: &File) -> io::Result<()> {
    system::close(file.try_clone()?)
}

/// The descriptor that `name` stands for, as /dev/fd/3, /dev/stderr and links to them do.
fn descriptor_of(name: &Path) -> Option<RawFd> {
    const MAX_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    let number = |path: PathBuf| {
        let number = path.file_name()?.to_str()?.parse().ok()?;
        let folder = fs::canonicalize(folder_of(&path)).ok()?;
        let is_ours = |ours| fs::canonicalize(ours).is_ok_and(|ours| ours == folder);
        ["/dev/fd", "/proc/self/fd"]
            .into_iter()
            .any(is_ours)
            .then_some(number)
    };
    let links = std::iter::successors(Some(name.to_owned()), follow);
    links.take(MAX_LINKS).find_map(number)
}

impl Output {
    /// Standard output for `None` or `-`. `inputs` are the files that it must not turn out to be.
    pub(crate) fn create(
        name: Option<&Path>,
        force: bool,
        inputs: &[Metadata],
    ) -> Result<Output, Failure> {
        let Some(name) = name.filter(|name| !is_stdin(name)) else {
            return Output::stdout(inputs);
        };
        let fail = Failure::io(name);
        // Such a name is written through, and never replaced.
        match descriptor_of(name) {
            Some(libc::STDOUT_FILENO) => return Output::stdout(inputs),
            Some(other) => return Output::inherited(system::duplicate(other), name, inputs),
            None => {}
        }
        if let Ok(target) = fs::metadata(name) {
            refuse_input(name, &target, inputs)?;
            if target.is_dir() {
                return Err(Failure::of(name, "is a directory"));
            }
            if !target.is_file() && (force || !target.file_type().is_block_device()) {
                let file = File::options().write(true).open(name).map_err(fail)?;
                return Ok(Output::in_place(file, name));
            }
        }
        let replaces = match fs::symlink_metadata(name) {
            Ok(_) if !force => return Err(Failure::of(name, EXISTS)),
            Ok(_) => true,
            Err(error) if error.kind() == io::ErrorKind::NotFound => false,
            Err(error) => return Err(fail(error)),
        };
        let (file, partial) = Partial::create(folder_of(name)).map_err(fail)?;
        Ok(Output {
            file,
            name: name.to_owned(),
            partial: Some(partial),
            replaces,
        })
    }

    fn stdout(inputs: &[Metadata]) -> Result<Output, Failure> {
        Output::inherited(stdout(), Path::new(STDOUT_NAME), inputs)
    }

    fn inherited(
        file: io::Result<File>,
        name: &Path,
        inputs: &[Metadata],
    ) -> Result<Output, Failure> {
        let file = file.map_err(Failure::io(name))?;
        refuse_input(name, &file.metadata().map_err(Failure::io(name))?, inputs)?;
        Ok(Output::in_place(file, name))
    }

    fn in_place(file: File, name: &Path) -> Output {
        system::widen_pipe(&file);
        Output {
            file,
            name: name.to_owned(),
            partial: None,
            replaces: false,
        }
    }

    /// For an archive, which a terminal gets only by force.
    pub(crate) fn refuse_terminal(&self, force: bool) -> Result<(), Failure> {
        if self.file.is_terminal() && !force {
            let cause = "an archive is not written to a terminal; use -o, redirect it, or use -f";
            return Err(Failure::of(&self.name, cause));
        }
        Ok(())
    }

    /// Unbuffered. `&File` is `Write`.
    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    /// Where a new file can be read back before it is finished.
    pub(crate) fn partial(&self) -> Option<&Path> {
        self.partial.as_ref().map(Partial::path)
    }

    /// Puts an error in turning `input` into this output down to the one of them that is at fault.
    pub(crate) fn blame(&self, input: &Path, error: Error) -> Failure {
        match error {
            // The system found the bytes to write gone from under the input's map.
            Error::Write(error) if error.raw_os_error() == Some(libc::EFAULT) => {
                Failure::of(input, signals::SHRANK)
            }
            Error::Write(_) => Failure::of(&self.name, error),
            _ => Failure::of(input, error),
        }
    }

    /// Gives a new file its name at once, for an archive that is read while it grows.
    pub(crate) fn publish(&mut self) -> Result<(), Failure> {
        let Some(partial) = self.partial.take() else {
            return Ok(());
        };
        set_mode(&self.file, system::default_mode());
        rename(partial, &self.name, self.replaces)
    }

    /// Gives a new file the mode, owner and times of `source`, and then its name. If `durable`, or
    /// if it replaces another, it is on the disk when this returns.
    pub(crate) fn finish(self, source: Option<&Metadata>, durable: bool) -> Result<(), Failure> {
        self.finish_if(source, durable, |_| Ok(()))
    }

    /// Like [`Output::finish`], but `approve` sees a new file just before it is named.
    pub(crate) fn finish_if(
        self,
        source: Option<&Metadata>,
        durable: bool,
        approve: impl FnOnce(&Metadata) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let fail = Failure::io(&self.name);
        let Some(partial) = self.partial else {
            return system::close(self.file).map_err(fail);
        };
        match source {
            Some(source) => adopt(&self.file, source),
            None => set_mode(&self.file, system::default_mode()),
        }
        if durable || self.replaces {
            self.file.sync_all().map_err(&fail)?;
        }
        let metadata = self.file.metadata().map_err(&fail)?;
        let entry = durable.then(|| Entry::of(&self.file, &self.name));
        let entry = entry.transpose().map_err(&fail)?;
        system::close(self.file).map_err(&fail)?;
        approve(&metadata)?;
        rename(partial, &self.name, self.replaces)?;
        entry.map_or(Ok(()), Entry::sync).map_err(fail)
    }
}

fn rename(partial: Partial, name: &Path, replaces: bool) -> Result<(), Failure> {
    let renamed = match replaces {
        true => partial.replace(name),
        false => partial.claim(name),
    };
    renamed.map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => Failure::of(name, EXISTS),
        _ => Failure::io(name)(error),
    })
}

fn refuse_input(name: &Path, output: &Metadata, inputs: &[Metadata]) -> Result<(), Failure> {
    let holds_data = output.is_file() || output.file_type().is_block_device();
    match holds_data && inputs.iter().any(|input| is_same_file(input, output)) {
        true => Err(Failure::of(
            name,
            "the output is the same file as the input",
        )),
        false => Ok(()),
    }
}

/// Some file systems have no modes. The file then stays private.
fn set_mode(file: &File, mode: u32) {
    let _ = file.set_permissions(Permissions::from_mode(mode));
}

/// Copies times, mode and, where allowed, group and owner. The owner comes last, since a file that
/// has been given away may be changed no more.
fn adopt(file: &File, source: &Metadata) {
    if let (Ok(accessed), Ok(modified)) = (source.accessed(), source.modified()) {
        let _ = file.set_times(
            FileTimes::new()
                .set_accessed(accessed)
                .set_modified(modified),
        );
    }
    let mut mode = source.mode() & 0o777;
    if fchown(file, None, Some(source.gid())).is_err() {
        // Another group must not gain what only the source's had, nor the reverse.
        let shared = (mode >> 3) & mode & 0o7;
        mode = (mode & 0o700) | (shared << 3) | shared;
    }
    set_mode(file, mode);
    let _ = fchown(file, Some(source.uid()), None);
}

/// What must be synced for a file's new name to be on the disk.
enum Entry {
    Folder(File),
    /// For a folder that may be written and not read.
    FileSystem(File),
}

impl Entry {
    fn of(file: &File, name: &Path) -> io::Result<Entry> {
        match File::open(folder_of(name)) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                file.try_clone().map(Entry::FileSystem)
            }
            folder => folder.map(Entry::Folder),
        }
    }

    fn sync(self) -> io::Result<()> {
        match self {
            Entry::FileSystem(file) => system::sync_file_system(&file),
            Entry::Folder(folder) => match folder.sync_all() {
                // Not every file system syncs folders.
                Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
                outcome => outcome,
            },
        }
    }
}
