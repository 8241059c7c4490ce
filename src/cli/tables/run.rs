//! Goes through the inputs of a table, and says what is wrong with them.

use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use crate::Pattern;
use crate::archive::{self, Input, without_code};
use crate::cli::grep::arguments::settings::Settings;
use crate::cli::grep::inputs::deep;
use crate::cli::grep::inputs::globs::Globs;
use crate::cli::grep::inputs::texts::{Inside, texts};
use crate::cli::grep::inputs::walk::{Entry, Kind, Walk};
use crate::cli::questions::{Notice, time_notice};
use crate::cli::streams::files::open_bytes;
use crate::cli::streams::message::{Failure, say};
use crate::search::{Error, OnDamage, Options, Searcher, Stats, Summary};
use crate::tables::TableError;
use crate::time::TimeRules;

/// Why no table, or not all of one, is printed.
pub(super) enum Stopped {
    Usage(String),
    Failure(String),
    /// A failure that has been reported.
    Said,
}

impl Stopped {
    pub(super) fn usage(cause: impl Display) -> Stopped {
        Stopped::Usage(cause.to_string())
    }

    pub(super) fn failure(cause: impl Display) -> Stopped {
        Stopped::Failure(cause.to_string())
    }
}

impl From<Failure> for Stopped {
    fn from(failure: Failure) -> Stopped {
        Stopped::failure(failure)
    }
}

/// How often the inputs are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    Only,
    /// What can be read only once is copied.
    First,
    /// What the first has reported is not said again.
    Second,
}

pub(super) struct Run<'a> {
    pub(super) settings: &'a Settings<'a>,
    pub(super) pattern: &'a Pattern,
    pub(super) options: Options,
    globs: &'a Globs,
    operands: &'a [&'a [u8]],
    pub(super) pass: Pass,
    copies: VecDeque<File>,
    /// How many texts have been read.
    pub(super) inputs: usize,
    pub(super) has_failed: bool,
    pub(super) stats: Stats,
    has_selected: bool,
    /// Why files gave no lines. It is said only if none gave any.
    hints: Vec<String>,
}

pub(super) fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl<'a> Run<'a> {
    pub(super) fn new(
        settings: &'a Settings<'a>,
        pattern: &'a Pattern,
        options: Options,
        globs: &'a Globs,
        operands: &'a [&'a [u8]],
    ) -> Run<'a> {
        Run {
            settings,
            pattern,
            options,
            globs,
            operands,
            pass: Pass::Only,
            copies: VecDeque::new(),
            inputs: 0,
            has_failed: false,
            stats: Stats::default(),
            has_selected: false,
            hints: Vec::new(),
        }
    }

    /// The same selection, from all of other files and by other rules of time.
    pub(super) fn of_other_files(&self, operands: &'a [&'a [u8]], time: TimeRules) -> Run<'a> {
        let options = Options {
            time,
            shard: None,
            ..self.options.clone()
        };
        Run::new(self.settings, self.pattern, options, self.globs, operands)
    }

    /// What to say once the table is printed.
    pub(super) fn notices(&self) -> Vec<String> {
        let hints = self.hints.iter().filter(|_| !self.has_selected).cloned();
        hints.chain(self.options.fields.notices()).collect()
    }

    /// Gives `search` each text. One that cannot be read is reported, and the others still count.
    pub(super) fn each_input(
        &mut self,
        mut search: impl FnMut(&Searcher<'_>, Input, OnDamage<'_>) -> Result<Summary, Error>,
    ) -> Result<(), Stopped> {
        let searcher = Searcher::new(self.pattern, self.options.clone()).map_err(Stopped::usage)?;
        for entry in Walk::new(self.operands, self.settings, self.globs.filter()) {
            let name = match entry.kind {
                Kind::Stdin => self.settings.label.unwrap_or(b"(standard input)").to_vec(),
                _ => entry.path.as_os_str().as_encoded_bytes().to_vec(),
            };
            let inside = Inside::new(&entry, self.settings, self.globs);
            let input = match self.open(entry) {
                Ok(Some(input)) => input,
                Ok(None) => continue,
                Err(error) => {
                    self.unreadable(&name, error);
                    continue;
                }
            };
            for member in texts(input, name.clone(), inside) {
                let name = member.name.as_ref().unwrap_or(&name);
                match member.input {
                    Ok(input) => {
                        let mut damage = Vec::new();
                        let searched = search(&searcher, input, &mut |error| {
                            damage.push(error);
                            Ok(())
                        });
                        let is_intact = damage.is_empty();
                        damage
                            .into_iter()
                            .for_each(|error| self.unreadable(name, error));
                        self.conclude(name, searched, is_intact)?;
                    }
                    Err(error) => self.unreadable(name, error),
                }
            }
        }
        // The process is about to end, and freeing takes time.
        std::mem::forget(searcher);
        Ok(())
    }

    /// `None` for a link to a directory that is being read anyway.
    fn open(&mut self, entry: Entry) -> Result<Option<Input>, archive::Error> {
        let file = match entry.kind {
            Kind::Loop => return Ok(None),
            Kind::Unreadable(error) => return Err(error.into()),
            Kind::File => deep::open(&entry.path)?,
            Kind::Stdin if self.pass == Pass::Only => return Input::stdin().map(Some),
            Kind::Device if self.pass == Pass::Only => deep::open(&entry.path)?,
            Kind::Stdin | Kind::Device => self.copy_of(&entry.path)?,
        };
        Ok(Some(Input::from_file(file, &entry.path)?))
    }

    fn copy_of(&mut self, path: &Path) -> io::Result<File> {
        let mut copy = match self.pass {
            Pass::Second => self.copies.pop_front().ok_or(io::ErrorKind::NotFound)?,
            _ => {
                let mut copy = tempfile::tempfile().map_err(|error| {
                    io::Error::other(format!(
                        "cannot use a temporary file: {}; TMPDIR says where it goes",
                        without_code(&error)
                    ))
                })?;
                self.copies.push_back(copy.try_clone()?);
                io::copy(&mut open_bytes(path)?, &mut copy)?;
                copy
            }
        };
        copy.rewind()?;
        Ok(copy)
    }

    fn unreadable(&mut self, name: &[u8], cause: impl Display) {
        self.has_failed = true;
        if !self.settings.no_messages && self.pass != Pass::Second {
            say(format_args!("{}: {cause}", text(name)));
        }
    }

    fn conclude(
        &mut self,
        name: &[u8],
        searched: Result<Summary, Error>,
        is_intact: bool,
    ) -> Result<(), Stopped> {
        let summary = match searched {
            Ok(summary) => summary,
            Err(Error::Table(error @ (TableError::TooManyGroups | TableError::TooManyLines))) => {
                return Err(Stopped::failure(error));
            }
            // Some of its lines may have been counted, so no table would be right.
            Err(error) => return Err(Stopped::Failure(format!("{}: {error}", text(name)))),
        };
        self.stats.add(&summary.stats);
        self.inputs += 1;
        self.has_selected |= !summary.selected.is_zero();
        let says = is_intact
            && !self.settings.no_messages
            && self.pass != Pass::Second
            && self.options.max_count.is_none();
        match time_notice(&summary, &self.options).filter(|_| says) {
            Some(Notice::Warning(notice)) => say(format_args!("{}: {notice}", text(name))),
            Some(Notice::EmptyWindow(hint)) => self.hints.push(format!("{}: {hint}", text(name))),
            None => {}
        }
        Ok(())
    }
}
