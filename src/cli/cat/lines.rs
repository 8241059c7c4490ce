//! `cslp cat` with a window, fields, labels, `--tail`, `--follow` or `--merge`: a search that selects every line.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;

use super::files::{Files, Text};
use super::labels::{Label, Labels};
use super::{BUFFER_BYTES, print_span};
use crate::archive::{self, Input, Span};
use crate::cli::grep::inputs::live;
use crate::cli::grep::inputs::walk::Entry;
use crate::cli::questions::{Notice, time_notice};
use crate::cli::streams::cells::RowWriter;
use crate::cli::streams::clip::write_clipped;
use crate::cli::streams::message::{Failure, say, say_of};
use crate::cli::streams::output::Output;
use crate::search::consume::Format;
use crate::search::{
    Audience, Binary, Encoding, Error, Line, Options, Order, Printed, Searcher, Sink, Summary,
};
use crate::threads::lock;
use crate::{Natural, Pattern, PatternOptions};

struct Cat<'a> {
    searcher: Searcher<'a>,
    look: &'a Look,
    verdict: Verdict<'a>,
}

/// How the texts have fared so far.
struct Verdict<'a> {
    options: &'a Options,
    has_failed: bool,
    has_printed: bool,
    /// Why files printed nothing. It is said only if none did.
    hints: Vec<(PathBuf, String)>,
}

/// An error is a mistake in the command line.
pub(super) fn run(files: &Files<'_>, options: Options, look: &Look) -> Result<ExitCode, String> {
    let order = match options.line_times {
        true => Some(Order::Time),
        false => options.follows.then_some(Order::Coming),
    };
    let reads_text = options.line_times
        || options.time.has_window()
        || options.fields.has_conditions()
        || !look.is_verbatim();
    let options = Options {
        binary: Binary::Text,
        encoding: if reads_text {
            Encoding::Auto
        } else {
            Encoding::Raw
        },
        ..options
    };
    let every_line =
        Pattern::new(&[""], &PatternOptions::default()).expect("the empty pattern is valid");
    let mut cat = Cat {
        searcher: Searcher::new(&every_line, options.clone()).expect("these options go together"),
        look,
        verdict: Verdict {
            options: &options,
            has_failed: false,
            has_printed: false,
            hints: Vec::new(),
        },
    };
    if let Some(order) = order {
        let entries: Vec<Entry> = files.entries().collect();
        if options.follows {
            live::prepare(&entries, files.settings.members)?;
        }
        cat.merge(files, entries, order);
    } else {
        for text in files.texts() {
            let printed = text.and_then(|text| cat.print(text, reads_text));
            printed.unwrap_or_else(|failure| cat.verdict.fail(failure));
        }
    }
    let verdict = cat.verdict;
    if !verdict.has_printed {
        verdict
            .hints
            .iter()
            .for_each(|(path, hint)| say_of(path, hint));
    }
    options.fields.notices().iter().for_each(say);
    Ok(ExitCode::from(u8::from(verdict.has_failed)))
}

impl<'a> Cat<'a> {
    fn print(&mut self, mut text: Text, reads_text: bool) -> Result<(), Failure> {
        // The index says where the last lines are, however long the text.
        if let Some(most) = self.verdict.options.tail.filter(|_| !reads_text) {
            let has_them = |recent: &Input| {
                recent
                    .text_end()
                    .is_some_and(|end| end.newlines > most.into())
            };
            let recent = (!self.look.labels.number).then(|| text.input.with_recent_catalog());
            text.input = recent.flatten().filter(has_them).unwrap_or(text.input);
            if let Some(end) = text.input.text_end() {
                let lines = &end.newlines + &u64::from(!end.starts_line).into();
                let first = &lines.saturating_sub(&most.into()) + &Natural::ONE;
                return print_span(text, &Span::lines(first, Some(lines)), self.look.labels);
            }
        }
        self.write(|searcher, writer| {
            lock(writer.names).push(text.name);
            writer.switch_to(0);
            match searcher.print(text.input, &writer.pen.clone(), writer) {
                Err(Error::Sink(error)) => return Err(Error::Sink(error)),
                outcome => writer.end(0, outcome),
            }
            Ok(())
        })
    }

    /// Prints the lines of all texts as one stream.
    fn merge(&mut self, files: &Files<'_>, entries: Vec<Entry>, order: Order) {
        // The merge opens its inputs together only if it can see that they are few.
        let has_members = files.settings.members || entries.iter().any(|it| it.member.is_some());
        let most = if has_members {
            usize::MAX
        } else {
            entries.len()
        };
        let mut has_failed = false;
        let written = self.write(|searcher, writer| {
            let names = writer.names;
            let parties = entries
                .into_iter()
                .flat_map(|entry| files.parties_of(entry));
            let parties = parties.filter_map(|party| {
                has_failed |= party.is_err();
                let (name, party) = party.map_err(say).ok()?;
                lock(names).push(name);
                Some(party)
            });
            searcher.interleave(parties.take(most), order, writer)
        });
        self.verdict.has_failed |= has_failed;
        written.unwrap_or_else(|failure| self.verdict.fail(failure));
    }

    /// Runs `search` into standard output. An error is one of writing; the others leave it intact.
    fn write(
        &mut self,
        search: impl FnOnce(&Searcher<'_>, &mut LineWriter<'_, 'a>) -> Result<(), Error>,
    ) -> Result<(), Failure> {
        let (output, names) = (Output::create(None, false, &[])?, Mutex::default());
        let mut writer = LineWriter {
            out: BufWriter::with_capacity(BUFFER_BYTES, output.file()),
            pen: Pen {
                look: self.look,
                label: self.look.labels.of(Path::new("")),
            },
            names: &names,
            is_line_open: false,
            input: 0,
            damaged: Vec::new(),
            verdict: &mut self.verdict,
        };
        let searched = search(&self.searcher, &mut writer);
        let flushed = searched.and_then(|()| writer.flush().map_err(Error::Sink));
        drop(writer);
        flushed.map_err(|error| match error {
            Error::Sink(error) => Failure::io(output.name())(error),
            error => Failure::of(Path::new("--merge"), error),
        })?;
        output.finish(None, false)
    }
}

impl Verdict<'_> {
    fn fail(&mut self, failure: Failure) {
        say(failure);
        self.has_failed = true;
    }
}

/// How a line is printed.
pub(super) struct Look {
    /// With `--fields`.
    pub(super) rows: Option<RowWriter>,
    pub(super) max_columns: Option<NonZeroUsize>,
    pub(super) labels: Labels,
}

impl Look {
    /// Whether a line is printed as it is, after any labels.
    pub(super) fn is_verbatim(&self) -> bool {
        self.rows.is_none() && self.max_columns.is_none()
    }
}

/// How the lines of one text are printed.
#[derive(Clone)]
struct Pen<'a> {
    look: &'a Look,
    label: Label,
}

impl Format for Pen<'_> {
    fn shows_matches(&self) -> bool {
        false
    }

    fn print(&self, line: &Line<'_>, printed: &mut Printed) {
        // A vector takes any write.
        _ = self.label.write(line.number, &mut printed.bytes);
        match &self.look.rows {
            Some(rows) => rows.push_fields(line, &mut printed.bytes),
            None => _ = write_clipped(line, self.look.max_columns, &mut printed.bytes),
        }
        printed.bytes.push(b'\n');
    }
}

/// Writes lines as they were, and says what goes wrong with their inputs.
struct LineWriter<'w, 'a> {
    out: BufWriter<&'w File>,
    pen: Pen<'w>,
    /// Of the inputs that have been opened.
    names: &'w Mutex<Vec<PathBuf>>,
    /// The last line had no newline. It gets one if another line follows.
    is_line_open: bool,
    input: usize,
    damaged: Vec<usize>,
    verdict: &'w mut Verdict<'a>,
}

impl Audience for LineWriter<'_, '_> {
    fn sink(&mut self) -> &mut dyn Sink {
        self
    }

    fn end(&mut self, input: usize, outcome: Result<Summary, Error>) {
        // A message comes after the lines. If they cannot be written, the next flush says so.
        let _ = self.out.flush();
        let (name, verdict) = (lock(self.names)[input].clone(), &mut *self.verdict);
        let summary = match outcome {
            Ok(summary) => summary,
            Err(error) => return verdict.fail(Failure::of(&name, error)),
        };
        verdict.has_printed |= !summary.selected.is_zero();
        match time_notice(&summary, verdict.options).filter(|_| !self.damaged.contains(&input)) {
            Some(Notice::Warning(text)) => say_of(&name, text),
            Some(Notice::EmptyWindow(hint)) => verdict.hints.push((name, hint)),
            None => {}
        }
    }
}

impl Sink for LineWriter<'_, '_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        let Pen { look, label } = &self.pen;
        let is_terminated = line.terminated || look.rows.is_some() || look.labels.are_shown();
        if std::mem::replace(&mut self.is_line_open, !is_terminated) {
            self.out.write_all(b"\n")?;
        }
        label.write(line.number, &mut self.out)?;
        match &look.rows {
            Some(rows) => {
                let mut row = Vec::new();
                rows.push_fields(line, &mut row);
                self.out.write_all(&row)?;
            }
            None => write_clipped(line, look.max_columns, &mut self.out)?,
        }
        if is_terminated {
            self.out.write_all(b"\n")
        } else {
            Ok(())
        }
    }

    fn printed(&mut self, printed: &Printed) -> io::Result<()> {
        if std::mem::take(&mut self.is_line_open) {
            self.out.write_all(b"\n")?;
        }
        self.out.write_all(&printed.bytes)
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        self.out.flush()?;
        self.damaged
            .extend((self.damaged.last() != Some(&self.input)).then_some(self.input));
        self.verdict
            .fail(Failure::of(&lock(self.names)[self.input], error));
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn switch_to(&mut self, input: usize) {
        self.input = input;
        if self.pen.look.labels.name {
            self.pen.label = self.pen.look.labels.of(&lock(self.names)[input]);
        }
    }
}
