//! `cslp cat` with a window, fields, labels, `--tail` or `--merge`: a search that selects every line.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;

use super::files::{Files, Text};
use super::labels::{Label, Labels};
use super::{BUFFER_BYTES, print_span};
use crate::archive::{self, Span};
use crate::cli::grep::inputs::walk::Entry;
use crate::cli::questions::{Notice, time_notice};
use crate::cli::streams::cells::RowWriter;
use crate::cli::streams::clip::write_clipped;
use crate::cli::streams::message::{Failure, conclude, say, say_of};
use crate::cli::streams::output::Output;
use crate::search::consume::Format;
use crate::search::{Binary, Encoding, Error, Line, Options, Printed, Searcher, Sink, Summary};
use crate::threads::lock;
use crate::{Natural, Pattern, PatternOptions};

struct Cat<'a> {
    searcher: Searcher<'a>,
    options: &'a Options,
    look: &'a Look,
    has_printed: bool,
    /// Why files printed nothing. It is said only if none did.
    hints: Vec<(PathBuf, String)>,
}

/// It merges if the `options` ask for the lines' times.
pub(super) fn run(files: &Files<'_>, options: Options, look: &Look) -> ExitCode {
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
        options: &options,
        look,
        has_printed: false,
        hints: Vec::new(),
    };
    let code = match options.line_times {
        true => conclude(cat.merge(files).into_iter().map(Err)),
        false => conclude(
            files
                .texts()
                .flat_map(|text| all_failures(text.and_then(|text| cat.print(text, reads_text))))
                .map(Err),
        ),
    };
    if !cat.has_printed {
        cat.hints.iter().for_each(|(path, hint)| say_of(path, hint));
    }
    options.fields.notices().iter().for_each(say);
    code
}

/// How the search of each text went.
type Outcomes = Vec<Result<Summary, Error>>;

impl Cat<'_> {
    fn print(&mut self, text: Text, reads_text: bool) -> Result<Vec<Failure>, Failure> {
        // The index says where the last lines are, however long the text.
        if let Some(most) = self.options.tail.filter(|_| !reads_text)
            && let Some(end) = text.input.text_end()
        {
            let lines = &end.newlines + &u64::from(!end.starts_line).into();
            let first = &lines.saturating_sub(&most.into()) + &Natural::ONE;
            let span = Span::lines(first, Some(lines));
            return print_span(text, &span, self.look.labels).map(|()| Vec::new());
        }
        self.write(|searcher, writer| {
            lock(writer.names).push(text.name);
            writer.switch_to(0);
            match searcher.print(text.input, &writer.pen.clone(), writer) {
                Err(Error::Sink(error)) => Err(Error::Sink(error)),
                outcome => Ok(vec![outcome]),
            }
        })
    }

    fn merge(&mut self, files: &Files<'_>) -> Vec<Failure> {
        let mut failures = Vec::new();
        let entries: Vec<Entry> = files.entries().collect();
        // The merge opens its inputs together only if it can see that they are few.
        let has_members = files.settings.members || entries.iter().any(|it| it.member.is_some());
        let most = if has_members {
            usize::MAX
        } else {
            entries.len()
        };
        let written = self.write(|searcher, writer| {
            let names = writer.names;
            let texts = entries.into_iter().flat_map(|entry| files.texts_of(entry));
            let inputs = texts.filter_map(|text| {
                let text = text.map_err(|failure| failures.push(failure)).ok()?;
                lock(names).push(text.name);
                Some(text.input)
            });
            searcher.merge(inputs.take(most), writer)
        });
        failures.extend(all_failures(written));
        failures
    }

    /// Runs `search` into standard output. An error is one of writing; the others leave it intact.
    fn write(
        &mut self,
        search: impl FnOnce(&Searcher<'_>, &mut LineWriter<'_>) -> Result<Outcomes, Error>,
    ) -> Result<Vec<Failure>, Failure> {
        let (output, names) = (Output::create(None, false, &[])?, Mutex::default());
        let mut writer = LineWriter::new(output.file(), self.look, &names);
        let outcomes = search(&self.searcher, &mut writer).map_err(|error| match error {
            Error::Sink(error) => Failure::io(output.name())(error),
            error => Failure::of(Path::new("--merge"), error),
        })?;
        let damage = writer.finish().map_err(Failure::io(output.name()))?;
        output.finish(None, false)?;
        let names = std::mem::take(&mut *lock(&names));
        let mut failures: Vec<Failure> = damage
            .iter()
            .map(|(input, error)| Failure::of(&names[*input], error))
            .collect();
        for (number, (name, outcome)) in names.into_iter().zip(outcomes).enumerate() {
            match outcome {
                Err(error) => failures.push(Failure::of(&name, error)),
                Ok(summary) => {
                    self.has_printed |= !summary.selected.is_zero();
                    let is_intact = damage.iter().all(|(input, _)| *input != number);
                    match time_notice(&summary, self.options).filter(|_| is_intact) {
                        Some(Notice::Warning(text)) => say_of(&name, text),
                        Some(Notice::EmptyWindow(hint)) => self.hints.push((name, hint)),
                        None => {}
                    }
                }
            }
        }
        Ok(failures)
    }
}

fn all_failures(written: Result<Vec<Failure>, Failure>) -> Vec<Failure> {
    written.unwrap_or_else(|failure| vec![failure])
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

/// Writes lines as they were, and keeps the damage with its input's number.
struct LineWriter<'a> {
    out: BufWriter<&'a File>,
    pen: Pen<'a>,
    /// Of the inputs that have been opened.
    names: &'a Mutex<Vec<PathBuf>>,
    /// The last line had no newline. It gets one if another line follows.
    is_line_open: bool,
    input: usize,
    damage: Vec<(usize, archive::Error)>,
}

impl<'a> LineWriter<'a> {
    fn new(out: &'a File, look: &'a Look, names: &'a Mutex<Vec<PathBuf>>) -> LineWriter<'a> {
        let label = look.labels.of(Path::new(""));
        LineWriter {
            out: BufWriter::with_capacity(BUFFER_BYTES, out),
            pen: Pen { look, label },
            names,
            is_line_open: false,
            input: 0,
            damage: Vec::new(),
        }
    }

    fn finish(mut self) -> io::Result<Vec<(usize, archive::Error)>> {
        self.out.flush().map(|()| self.damage)
    }
}

impl Sink for LineWriter<'_> {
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
        self.damage.push((self.input, error));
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
