//! `cslp cat` with a window, fields, `--tail` or `--merge`: a search that selects every line.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::print_span;
use crate::archive::{self, Input, Span};
use crate::cli::questions::{Notice, time_notice};
use crate::cli::streams::cells::RowWriter;
use crate::cli::streams::clip::write_clipped;
use crate::cli::streams::files::{self, examine_source, is_stdin};
use crate::cli::streams::message::{Failure, conclude, name_of, say, say_of};
use crate::cli::streams::output::Output;
use crate::search::consume::Format;
use crate::search::{Binary, Encoding, Error, Line, Options, Printed, Searcher, Sink, Summary};
use crate::{Natural, Pattern, PatternOptions};

const BUFFER_BYTES: usize = 128 << 10;

struct Cat<'a> {
    searcher: Searcher<'a>,
    options: &'a Options,
    look: &'a Look,
    /// Reads a terminal too.
    force: bool,
    has_printed: bool,
    /// Why files printed nothing. It is said only if none did.
    hints: Vec<(&'a Path, String)>,
}

/// It merges if the `options` ask for the lines' times.
pub(super) fn run(paths: &[PathBuf], options: Options, look: &Look, force: bool) -> ExitCode {
    let reads_text = options.line_times
        || options.time.has_window()
        || options.fields.has_conditions()
        || !look.is_plain();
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
        force,
        has_printed: false,
        hints: Vec::new(),
    };
    let code = match options.line_times {
        true => conclude(cat.merge(paths).into_iter().map(Err)),
        false => conclude(
            paths
                .iter()
                .flat_map(|path| all_failures(cat.print(path, reads_text)))
                .map(Err),
        ),
    };
    if !cat.has_printed {
        cat.hints.iter().for_each(|(path, hint)| say_of(path, hint));
    }
    options.fields.notices().iter().for_each(say);
    code
}

fn open(path: &Path, force: bool) -> Result<Input, Failure> {
    if is_stdin(path) && !force && io::stdin().is_terminal() {
        return Err(Failure::of(
            path,
            "a terminal is not read; name a file, or use -f",
        ));
    }
    // This refuses a file that is also the output.
    Output::create(None, false, &[examine_source(path, true)?])?;
    let input = files::open(path).map_err(|error| Failure::of(path, error))?;
    Ok(match is_stdin(path) {
        true => input.with_name(name_of(path).as_bytes()),
        false => input.with_name(path.as_os_str().as_encoded_bytes()),
    })
}

/// Each file that was searched, and how that went.
type Outcomes<'a> = Vec<(&'a Path, Result<Summary, Error>)>;

impl<'a> Cat<'a> {
    fn print(&mut self, path: &'a Path, reads_text: bool) -> Result<Vec<Failure>, Failure> {
        let input = open(path, self.force)?;
        // The index says where the last lines are, however long the text.
        if let Some(most) = self.options.tail.filter(|_| !reads_text)
            && let Some(end) = input.text_end()
        {
            let lines = &end.newlines + &u64::from(!end.starts_line).into();
            let first = &lines.saturating_sub(&most.into()) + &Natural::ONE;
            return print_span(path, input, &Span::lines(first, Some(lines))).map(|()| Vec::new());
        }
        self.write(
            |searcher, writer| match searcher.print(input, writer.look, writer) {
                Err(Error::Sink(error)) => Err(Error::Sink(error)),
                outcome => Ok(vec![(path, outcome)]),
            },
        )
    }

    fn merge(&mut self, paths: &'a [PathBuf]) -> Vec<Failure> {
        let (mut failures, force) = (Vec::new(), self.force);
        let written = self.write(|searcher, writer| {
            let mut opened = Vec::new();
            let inputs = paths.iter().filter_map(|path| {
                let input = open(path, force)
                    .map_err(|failure| failures.push(failure))
                    .ok()?;
                opened.push(path.as_path());
                Some(input)
            });
            let outcomes = searcher.merge(inputs, writer)?;
            Ok(opened.into_iter().zip(outcomes).collect())
        });
        failures.extend(all_failures(written));
        failures
    }

    /// Runs `search` into standard output. An error is one of writing; the others leave it intact.
    fn write(
        &mut self,
        search: impl FnOnce(&Searcher<'_>, &mut LineWriter<'_>) -> Result<Outcomes<'a>, Error>,
    ) -> Result<Vec<Failure>, Failure> {
        let output = Output::create(None, false, &[])?;
        let mut writer = LineWriter::new(output.file(), self.look);
        let outcomes = search(&self.searcher, &mut writer).map_err(|error| match error {
            Error::Sink(error) => Failure::io(output.name())(error),
            error => Failure::of(Path::new("--merge"), error),
        })?;
        let damage = writer.finish().map_err(Failure::io(output.name()))?;
        output.finish(None, false)?;
        let mut failures: Vec<Failure> = damage
            .iter()
            .map(|(input, error)| Failure::of(outcomes[*input].0, error))
            .collect();
        for (number, (path, outcome)) in outcomes.into_iter().enumerate() {
            match outcome {
                Err(error) => failures.push(Failure::of(path, error)),
                Ok(summary) => {
                    self.has_printed |= !summary.selected.is_zero();
                    let is_intact = damage.iter().all(|(input, _)| *input != number);
                    match time_notice(&summary, self.options).filter(|_| is_intact) {
                        Some(Notice::Warning(text)) => say_of(path, text),
                        Some(Notice::EmptyWindow(hint)) => self.hints.push((path, hint)),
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
}

impl Look {
    pub(super) fn is_plain(&self) -> bool {
        self.rows.is_none() && self.max_columns.is_none()
    }
}

impl Format for Look {
    fn shows_matches(&self) -> bool {
        false
    }

    fn print(&self, line: &Line<'_>, printed: &mut Printed) {
        match &self.rows {
            Some(rows) => rows.push_fields(line, &mut printed.bytes),
            // A vector takes any write.
            None => _ = write_clipped(line, self.max_columns, &mut printed.bytes),
        }
        printed.bytes.push(b'\n');
    }
}

/// Writes lines as they were, and keeps the damage with its input's number.
struct LineWriter<'a> {
    out: BufWriter<&'a File>,
    look: &'a Look,
    /// The last line had no newline. It gets one if another line follows.
    is_line_open: bool,
    input: usize,
    damage: Vec<(usize, archive::Error)>,
}

impl<'a> LineWriter<'a> {
    fn new(out: &'a File, look: &'a Look) -> LineWriter<'a> {
        LineWriter {
            out: BufWriter::with_capacity(BUFFER_BYTES, out),
            look,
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
        let is_terminated = line.terminated || self.look.rows.is_some();
        if std::mem::replace(&mut self.is_line_open, !is_terminated) {
            self.out.write_all(b"\n")?;
        }
        match &self.look.rows {
            Some(rows) => {
                let mut row = Vec::new();
                rows.push_fields(line, &mut row);
                self.out.write_all(&row)?;
            }
            None => write_clipped(line, self.look.max_columns, &mut self.out)?,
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
    }
}
