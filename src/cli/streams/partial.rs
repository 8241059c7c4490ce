//! The private file that output goes to until it is complete, and the ways to give it its name.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use crate::cli::process::signals;
use crate::cli::process::system;

const PREFIX: &str = ".cslp-partial-";

/// Whether this is the unfinished output of another run.
pub(crate) fn is_partial(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default();
    name.as_encoded_bytes().starts_with(PREFIX.as_bytes())
}

pub(crate) fn new_name() -> String {
    let random = RandomState::new().hash_one(std::process::id());
    format!("{PREFIX}{random:016x}")
}

fn create_private(path: &Path) -> io::Result<File> {
    File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
}

/// Removed when it is dropped, or by a fatal signal. Its path stays relative, unlike those of the
/// `tempfile` crate: the folders above the working one may be closed to us.
pub(crate) struct Partial {
    path: PathBuf,
    is_gone: bool,
}

impl Partial {
    pub(crate) fn create(folder: &Path) -> io::Result<(File, Partial)> {
        let path = folder.join(new_name());
        signals::set_unfinished(Some(&path));
        let file = create_private(&path).inspect_err(|_| signals::set_unfinished(None))?;
        let is_gone = false;
        Ok((file, Partial { path, is_gone }))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn replace(mut self, name: &Path) -> io::Result<()> {
        fs::rename(&self.path, name)?;
        self.is_gone = true;
        Ok(())
    }

    /// Fails with `AlreadyExists` if the name is taken. File systems differ in which way they have.
    pub(crate) fn claim(mut self, name: &Path) -> io::Result<()> {
        let is_settled = |outcome: &io::Result<()>| !matches!(outcome, Err(error) if error.kind() != io::ErrorKind::AlreadyExists);
        let renamed = system::rename_exclusively(&self.path, name);
        if is_settled(&renamed) {
            self.is_gone = renamed.is_ok();
            return renamed;
        }
        let linked = fs::hard_link(&self.path, name);
        if is_settled(&linked) {
            return linked;
        }
        create_private(name)?;
        self.replace(name)
            .inspect_err(|_| drop(fs::remove_file(name)))
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        if !self.is_gone {
            let _ = fs::remove_file(&self.path);
        }
        signals::set_unfinished(None);
    }
}
