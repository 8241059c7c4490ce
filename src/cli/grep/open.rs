//! Opens a file for searching, and makes it the subject of what is printed.

use std::fs::{File, Metadata};
use std::io::{self, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::arguments::settings::Mode;
use super::inputs::texts::{Inside, Text};
use super::inputs::walk::{Entry, Kind};
use super::inputs::{deep, live};
use super::job::Job;
use super::print::printer::Printer;
use crate::Natural;
use crate::archive::{Format, Input, without_code};
use crate::cli::streams::files::{is_same_file, open_bytes};
use crate::search::{Encoding, Options};

pub(super) struct Opened<'g> {
    pub(super) input: Input,
    pub(super) metadata: Metadata,
    /// Standard input and its position, if `-m` is to leave it just after the last selected line.
    pub(super) rewind: Option<(File, u64)>,
    /// With `--members`, or for an operand that names one.
    pub(super) inside: Option<Inside<'g>>,
}

/// How far opening came. The cause has been printed.
pub(super) enum Unopened {
    AtAll,
    AsText,
}

impl Job<'_> {
    pub(super) fn open(
        &self,
        entry: Entry,
        printer: &mut Printer<'_>,
    ) -> Result<Opened<'_>, Unopened> {
        self.name(&entry, printer);
        let inside = Inside::new(&entry, self.settings, self.globs);
        let (path, is_stdin) = (&entry.path, matches!(entry.kind, Kind::Stdin));
        let (file, metadata) = self
            .open_file(entry.kind, path, printer)
            .ok_or(Unopened::AtAll)?;
        let rewind = is_stdin.then(|| self.rewind_of(&file, &metadata)).flatten();
        let input = match is_stdin {
            _ if self.settings.follow => live::followed(file, path, is_stdin),
            true => Input::stdin(),
            false => Input::from_file(file, path).map_err(Into::into),
        };
        let input = input.map_err(|error| {
            printer.unreadable(&error.to_string());
            Unopened::AsText
        })?;
        if self.settings.follow && !self.settings.no_messages && !entry.is_in_directory {
            live::notice(&input).inspect(|notice| printer.say(notice));
        }
        let whole = Some(&metadata).filter(|file| file.is_file() && inside.is_none());
        printer.subject.pen.width = self.width(path, whole, input.format(), is_stdin);
        Ok(Opened {
            input,
            metadata,
            rewind,
            inside,
        })
    }

    /// Makes `text` the printer's subject, which must be its file so far.
    pub(super) fn begin_text(&self, text: Text, printer: &mut Printer<'_>) -> Option<Input> {
        if let Some(name) = &text.name {
            let is_one_of_many = self.has_several_operands || !text.is_operand;
            printer.begin(name, self.settings.with_name.unwrap_or(is_one_of_many));
        }
        text.input
            .inspect_err(|error| printer.unreadable(&error.to_string()))
            .ok()
    }

    pub(super) fn name(&self, entry: &Entry, printer: &mut Printer<'_>) {
        let name = match (&entry.kind, self.settings.label) {
            (Kind::Stdin, Some(label)) => label,
            (Kind::Stdin, None) if self.settings.json => b"<stdin>",
            (Kind::Stdin, None) => b"(standard input)",
            _ => entry.path.as_os_str().as_encoded_bytes(),
        };
        let is_one_of_many = self.has_several_operands || entry.is_in_directory;
        printer.begin(name, self.settings.with_name.unwrap_or(is_one_of_many));
    }

    fn open_file(
        &self,
        kind: Kind,
        path: &Path,
        printer: &mut Printer<'_>,
    ) -> Option<(File, Metadata)> {
        if matches!(kind, Kind::Stdin | Kind::Device) {
            printer.channel.drain();
        }
        let file = match kind {
            Kind::Stdin => open_bytes(path),
            Kind::File | Kind::Device => deep::open(path),
            Kind::Unreadable(error) => Err(error),
            Kind::Loop => {
                if !self.settings.no_messages {
                    printer.say("warning: recursive directory loop");
                }
                return None;
            }
        };
        let opened = file.and_then(|file| {
            let metadata = file.metadata()?;
            match &self.output_file {
                Some(output) if is_same_file(output, &metadata) => {
                    Err(io::Error::other("input file is also the output"))
                }
                _ => Ok((file, metadata)),
            }
        });
        opened
            .inspect_err(|error| printer.unreadable(&without_code(error)))
            .ok()
    }

    fn rewind_of(&self, stdin: &File, metadata: &Metadata) -> Option<(File, u64)> {
        let is_wanted = self.options.max_count.is_some()
            && self.options.tail.is_none()
            && !self.settings.members
            && !self.settings.follow
            && self.settings.mode() == Mode::Lines;
        if !is_wanted || !metadata.is_file() {
            return None;
        }
        let mut stdin = stdin.try_clone().ok()?;
        let start = stdin.stream_position().ok()?;
        let mut mark = [0; 3];
        stdin.read_at(&mut mark, start).ok()?;
        let offsets_are_the_files = match self.options.encoding {
            Encoding::Auto => encoding_rs::Encoding::for_bom(&mark).is_none(),
            ref other => *other == Encoding::Raw,
        };
        offsets_are_the_files.then_some((stdin, start))
    }

    /// The columns of a number under `-T`: enough for the length of the text, if that can be known.
    /// `file` is given if the text is all of a regular one.
    pub(super) fn width(
        &self,
        path: &Path,
        file: Option<&Metadata>,
        format: Format,
        is_stdin: bool,
    ) -> usize {
        let Options {
            line_numbers,
            byte_offsets,
            ..
        } = self.settings.search;
        if !(self.settings.initial_tab && (line_numbers || byte_offsets)) {
            return 0;
        }
        let length = match format {
            Format::Plain => file.map(|file| Natural::from(file.len())),
            _ if is_stdin || file.is_none() => None,
            _ => Input::open(path).ok().map(|input| {
                input
                    .blocks()
                    .flatten()
                    .fold(Natural::ZERO, |sum, block| &sum + &block.facts().bytes)
            }),
        };
        let largest = length.map(|length| &length + &Natural::from(u64::from(line_numbers)));
        largest
            .map_or(i64::MAX.to_string(), |largest| largest.to_string())
            .len()
    }
}
