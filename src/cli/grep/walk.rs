//! Turns operands into the files to search, in a fixed order.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::globs::{Filter, without_final_slashes};
use super::path_of;
use super::settings::{Directories, Settings};
use crate::cli::files::is_stdin;

const STDIN: &[&[u8]] = &[b"-"];

pub(super) struct Entry {
    /// As it is printed.
    pub(super) path: PathBuf,
    pub(super) kind: Kind,
    pub(super) is_in_directory: bool,
}

pub(super) enum Kind {
    Stdin,
    File,
    /// Opening or reading it may wait for ever.
    Device,
    Unreadable(io::Error),
    /// A link to a directory that is being searched.
    Loop,
}

pub(super) struct Walk<'a> {
    settings: &'a Settings<'a>,
    filter: Filter<'a>,
    operands: std::slice::Iter<'a, &'a [u8]>,
    directory: Option<walkdir::IntoIter>,
    /// The working directory is searched without being named, and so is not printed.
    is_implicit: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        operands: &'a [&'a [u8]],
        settings: &'a Settings<'a>,
        filter: Filter<'a>,
    ) -> Walk<'a> {
        let is_implicit = operands.is_empty() && settings.directories == Directories::Recurse;
        let operands = if operands.is_empty() && !is_implicit {
            STDIN
        } else {
            operands
        };
        let mut walk = Walk {
            settings,
            filter,
            operands: operands.iter(),
            directory: None,
            is_implicit,
        };
        if is_implicit {
            walk.enter(b".");
        }
        walk
    }

    pub(super) fn may_have_more(&self) -> bool {
        self.directory.is_some() || self.operands.len() > 0
    }

    fn enter(&mut self, directory: &[u8]) {
        let walk = walkdir::WalkDir::new(path_of(without_final_slashes(directory)))
            .min_depth(1)
            .follow_links(self.settings.follows_links)
            .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()));
        self.directory = Some(walk.into_iter());
    }

    fn operand(&mut self, name: &[u8]) -> Option<Entry> {
        let path = path_of(name);
        let kind = if is_stdin(path) {
            Kind::Stdin
        } else {
            match fs::metadata(path).map(|metadata| metadata.file_type()) {
                Err(error) => Kind::Unreadable(error),
                Ok(kind) if self.filter.skips(name, kind.is_dir()) => return None,
                Ok(kind) if !kind.is_dir() => self.readable(kind.is_file(), true)?,
                Ok(_) if self.settings.directories == Directories::Read => Kind::File,
                Ok(_) => {
                    if self.settings.directories == Directories::Recurse {
                        self.enter(name);
                    }
                    return None;
                }
            }
        };
        Some(Entry {
            path: path.into(),
            kind,
            is_in_directory: false,
        })
    }

    /// The kind of what is neither a directory nor a link, unless it is to be skipped.
    fn readable(&self, is_regular: bool, is_operand: bool) -> Option<Kind> {
        if is_regular {
            return Some(Kind::File);
        }
        let by_default = is_operand || self.settings.follows_links;
        self.settings
            .reads_devices
            .unwrap_or(by_default)
            .then_some(Kind::Device)
    }

    fn inside(&mut self, found: Result<walkdir::DirEntry, walkdir::Error>) -> Option<Entry> {
        let mut skips = |path: &Path, is_directory| {
            self.filter.skips(
                path.file_name().unwrap_or_default().as_encoded_bytes(),
                is_directory,
            )
        };
        let (mut path, kind) = match found {
            Ok(entry) if entry.file_type().is_dir() => {
                if skips(entry.path(), true) {
                    self.directory.as_mut()?.skip_current_dir();
                }
                return None;
            }
            Ok(entry) if entry.file_type().is_symlink() || skips(entry.path(), false) => {
                return None;
            }
            Ok(entry) => {
                let kind = self.readable(entry.file_type().is_file(), false)?;
                (entry.into_path(), kind)
            }
            Err(error) => {
                let path = error.path().unwrap_or(Path::new(".")).to_owned();
                if error.depth() > 0 && skips(&path, path.is_dir()) {
                    return None;
                }
                (
                    path,
                    error.into_io_error().map_or(Kind::Loop, Kind::Unreadable),
                )
            }
        };
        if self.is_implicit
            && let Some(name) = path.as_os_str().as_encoded_bytes().strip_prefix(b"./")
        {
            path = path_of(name).into();
        }
        Some(Entry {
            path,
            kind,
            is_in_directory: true,
        })
    }
}

impl Iterator for Walk<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        loop {
            let entry = match self.directory.as_mut().and_then(Iterator::next) {
                Some(found) => self.inside(found),
                None => {
                    self.directory = None;
                    let name = self.operands.next()?;
                    self.operand(name)
                }
            };
            if entry.is_some() {
                return entry;
            }
        }
    }
}
