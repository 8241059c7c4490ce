//! Turns operands into the files to search, in a fixed order.

use std::fs;
use std::io;
use std::path::PathBuf;

use rustix::fs::FileType;

use super::deep;
use super::globs::{Filter, without_final_slashes};
use crate::cli::grep::arguments::settings::{Directories, Settings};
use crate::cli::grep::path_of;
use crate::cli::streams::files::is_stdin;
use crate::files::Identity;

const STDIN: &[&[u8]] = &[b"-"];

pub(crate) struct Entry {
    /// As it is printed.
    pub(crate) path: PathBuf,
    pub(crate) kind: Kind,
    pub(crate) is_in_directory: bool,
    /// What stands in the braces of an operand `BUNDLE{MEMBER}`. The path is then the bundle's.
    pub(crate) member: Option<Vec<u8>>,
}

pub(crate) enum Kind {
    Stdin,
    File,
    /// Opening or reading it may wait for ever.
    Device,
    Unreadable(io::Error),
    /// A link to a directory that is being searched.
    Loop,
}

pub(crate) struct Walk<'a> {
    settings: &'a Settings<'a>,
    filter: Filter<'a>,
    operands: std::slice::Iter<'a, &'a [u8]>,
    /// The directories that are being searched, outermost first.
    levels: Vec<Level>,
    /// The working directory is yet to be searched, without being named.
    is_implicit: bool,
}

struct Level {
    /// What stands before the names in it.
    prefix: Vec<u8>,
    identity: Identity,
    entries: std::vec::IntoIter<(Vec<u8>, io::Result<FileType>)>,
}

impl<'a> Walk<'a> {
    pub(crate) fn new(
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
        Walk {
            settings,
            filter,
            operands: operands.iter(),
            levels: Vec::new(),
            is_implicit,
        }
    }

    pub(crate) fn may_have_more(&self) -> bool {
        !self.levels.is_empty() || self.operands.len() > 0
    }

    /// Goes into a directory, or says why not. The empty path is the working directory.
    fn enter(&mut self, path: &[u8]) -> Option<Kind> {
        let name = if path.is_empty() { b"." } else { path };
        let listing = match deep::list(path_of(name), self.settings.follows_links) {
            Ok(listing) => listing,
            Err(error) => return Some(Kind::Unreadable(error)),
        };
        if self
            .levels
            .iter()
            .any(|level| level.identity == listing.identity)
        {
            return Some(Kind::Loop);
        }
        let slash: &[u8] = if matches!(path, [] | [.., b'/']) {
            b""
        } else {
            b"/"
        };
        self.levels.push(Level {
            prefix: [path, slash].concat(),
            identity: listing.identity,
            entries: listing.entries.into_iter(),
        });
        None
    }

    /// With `--members`, a file that is not included may hold one that is.
    fn skips(&mut self, name: &[u8], is_directory: bool) -> bool {
        match self.settings.members {
            true => self.filter.excludes(name, is_directory),
            false => self.filter.skips(name, is_directory),
        }
    }

    fn operand(&mut self, name: &[u8]) -> Option<Entry> {
        let path = path_of(name);
        let kind = if is_stdin(path) {
            Kind::Stdin
        } else {
            match fs::metadata(path).map(|metadata| metadata.file_type()) {
                Err(_) if let Some(entry) = member_operand(name) => return Some(entry),
                Err(error) => Kind::Unreadable(error),
                Ok(kind) if self.skips(name, kind.is_dir()) => return None,
                Ok(kind) if !kind.is_dir() => self.readable(kind.is_file(), true)?,
                Ok(_) if self.settings.directories == Directories::Read => Kind::File,
                Ok(_) if self.settings.directories == Directories::Skip => return None,
                Ok(_) => self.enter(without_final_slashes(name))?,
            }
        };
        Some(Entry {
            path: path.into(),
            kind,
            is_in_directory: false,
            member: None,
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

    /// What to do with the next name in the innermost directory.
    fn inside(&mut self) -> Option<Entry> {
        let level = self.levels.last_mut()?;
        let Some((name, kind)) = level.entries.next() else {
            self.levels.pop();
            return None;
        };
        let path = [&level.prefix[..], &name].concat();
        let kind = match kind {
            Ok(FileType::Symlink) => return None,
            _ if self.skips(&name, matches!(kind, Ok(FileType::Directory))) => {
                return None;
            }
            Ok(FileType::Directory) => self.enter(&path)?,
            Ok(kind) => self.readable(kind == FileType::RegularFile, false)?,
            Err(error) => Kind::Unreadable(error),
        };
        Some(Entry {
            path: path_of(&path).into(),
            kind,
            is_in_directory: true,
            member: None,
        })
    }
}

/// Reads the name of no file as grep prints a member's. Either part may have braces of its own.
fn member_operand(name: &[u8]) -> Option<Entry> {
    let name = name.strip_suffix(b"}")?;
    memchr::memchr_iter(b'{', name).find_map(|brace| {
        let path = path_of(&name[..brace]);
        let bundle = fs::metadata(path).ok().filter(|it| !it.is_dir())?;
        Some(Entry {
            path: path.into(),
            kind: if bundle.is_file() {
                Kind::File
            } else {
                Kind::Device
            },
            is_in_directory: false,
            member: Some(name[brace + 1..].to_vec()),
        })
    })
}

impl Iterator for Walk<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        loop {
            let entry = if std::mem::take(&mut self.is_implicit) {
                self.enter(b"").map(|kind| Entry {
                    path: ".".into(),
                    kind,
                    is_in_directory: true,
                    member: None,
                })
            } else if self.levels.is_empty() {
                let name = self.operands.next()?;
                self.operand(name)
            } else {
                self.inside()
            };
            if entry.is_some() {
                return entry;
            }
        }
    }
}
