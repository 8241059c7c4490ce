//! Where a command's data goes. A file appears under its name only when it is complete.

use std::fs::{self, File, FileTimes, Metadata, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::files::{is_same_file, is_stdin};
use super::message::Failure;
use super::{signals, system};
use crate::archive::Error;

pub(super) const STDOUT_NAME: &str = "(standard output)";
const TEMPORARY_PREFIX: &str = ".cslp-partial-";
const EXISTS: &str = "already exists; use -f to overwrite it";

/// Dropping it without [`Output::finish`] leaves no trace of a new file.
pub(super) struct Output {
    file: File,
    name: PathBuf,
    /// `None` for standard output, a device or a pipe, which are written in place.
    temporary: Option<TempPath>,
    replaces: bool,
}

/// Whether this is the unfinished output of another run.
pub(super) fn is_temporary(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default();
    name.as_encoded_bytes()
        .starts_with(TEMPORARY_PREFIX.as_bytes())
}

/// For short texts, such as a table or a manual page.
pub(super) fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let written = stdout().and_then(|mut stdout| {
        stdout.write_all(text.as_ref())?;
        system::close(stdout)
    });
    written.map_err(Failure::io(Path::new(STDOUT_NAME)))
}

/// Standard output, unbuffered. The standard library's own takes a closed one for success.
pub(super) fn stdout() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// Reports the failed writes to `file` that a file system such as NFS tells only when a descriptor
/// is closed.
pub(super) fn confirm(file: &File) -> io::Result<()> {
    system::close(file.try_clone()?)
}

fn folder_of(file: &Path) -> &Path {
    let parent = file
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

impl Output {
    /// Standard output for `None` or `-`. `inputs` are the files that it must not turn out to be.
    pub(super) fn create(
        name: Option<&Path>,
        force: bool,
        inputs: &[Metadata],
    ) -> Result<Output, Failure> {
        let Some(name) = name.filter(|name| !is_stdin(name)) else {
            return Output::stdout(inputs);
        };
        let fail = Failure::io(name);
        if let Ok(target) = fs::metadata(name) {
            refuse_input(name, &target, inputs)?;
            if target.is_dir() {
                return Err(Failure::of(name, "is a directory"));
            }
            // A link such as /dev/stdout must be written through, never replaced.
            if name.is_symlink()
                && let Ok(stdout) = Output::stdout(&[])
                && stdout
                    .file
                    .metadata()
                    .is_ok_and(|ours| is_same_file(&ours, &target))
            {
                return Ok(stdout);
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
        let create_private = |path: &Path| {
            signals::set_unfinished(Some(path));
            File::options()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(path)
        };
        let mut builder = tempfile::Builder::new();
        let made = builder
            .prefix(TEMPORARY_PREFIX)
            .rand_bytes(12)
            .make_in(folder_of(name), create_private);
        let (file, temporary) = made.map_err(fail)?.into_parts();
        Ok(Output {
            file,
            name: name.to_owned(),
            temporary: Some(temporary),
            replaces,
        })
    }

    fn stdout(inputs: &[Metadata]) -> Result<Output, Failure> {
        let name = Path::new(STDOUT_NAME);
        let file = stdout().map_err(Failure::io(name))?;
        refuse_input(name, &file.metadata().map_err(Failure::io(name))?, inputs)?;
        Ok(Output::in_place(file, name))
    }

    fn in_place(file: File, name: &Path) -> Output {
        system::widen_pipe(&file);
        Output {
            file,
            name: name.to_owned(),
            temporary: None,
            replaces: false,
        }
    }

    /// For an archive, which a terminal gets only by force.
    pub(super) fn refuse_terminal(&self, force: bool) -> Result<(), Failure> {
        if self.file.is_terminal() && !force {
            let cause = "an archive is not written to a terminal; use -o, redirect it, or use -f";
            return Err(Failure::of(&self.name, cause));
        }
        Ok(())
    }

    /// Unbuffered. `&File` is `Write`.
    pub(super) fn file(&self) -> &File {
        &self.file
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    /// Where a new file can be read back before it is finished.
    pub(super) fn temporary(&self) -> Option<&Path> {
        self.temporary.as_deref()
    }

    /// Puts an error in turning `input` into this output down to the one of them that is at fault.
    pub(super) fn blame(&self, input: &Path, error: Error) -> Failure {
        match error {
            // The system found the bytes to write gone from under the input's map.
            Error::Write(error) if error.raw_os_error() == Some(libc::EFAULT) => {
                Failure::of(input, signals::SHRANK)
            }
            Error::Write(_) => Failure::of(&self.name, error),
            _ => Failure::of(input, error),
        }
    }

    /// Gives a new file the mode, owner and times of `source`, and then its name. If `durable`, or
    /// if it replaces another, it is on the disk when this returns.
    pub(super) fn finish(self, source: Option<&Metadata>, durable: bool) -> Result<(), Failure> {
        let Some(temporary) = self.temporary else {
            return confirm(&self.file).map_err(Failure::io(&self.name));
        };
        let fail = Failure::io(&self.name);
        // Some file systems have no owners, modes or times. The file then stays private.
        let mode = source.map_or_else(system::default_mode, |source| adopt(&self.file, source));
        let _ = self.file.set_permissions(Permissions::from_mode(mode));
        if durable || self.replaces {
            self.file.sync_all().map_err(&fail)?;
        }
        let renamed = match self.replaces {
            true => temporary.persist(&self.name),
            false => temporary.persist_noclobber(&self.name),
        };
        renamed.map_err(|failed| match failed.error.kind() {
            io::ErrorKind::AlreadyExists => Failure::of(&self.name, EXISTS),
            _ => fail(failed.error),
        })?;
        signals::set_unfinished(None);
        if durable {
            sync_folder(folder_of(&self.name)).map_err(fail)?;
        }
        Ok(())
    }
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

/// Copies times and, where allowed, owner and group. Returns the mode to go with them.
fn adopt(file: &File, source: &Metadata) -> u32 {
    if let (Ok(accessed), Ok(modified)) = (source.accessed(), source.modified()) {
        let _ = file.set_times(
            FileTimes::new()
                .set_accessed(accessed)
                .set_modified(modified),
        );
    }
    let same_group = fchown(file, None, Some(source.gid())).is_ok();
    let _ = fchown(file, Some(source.uid()), None);
    let mode = source.mode() & 0o777;
    if same_group {
        return mode;
    }
    // Another group must not gain what only the source's had, nor the reverse.
    let shared = (mode >> 3) & mode & 0o7;
    (mode & 0o700) | (shared << 3) | shared
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Not every file system syncs folders.
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
        outcome => outcome,
    }
}
