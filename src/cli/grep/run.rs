//! Searches the files: small ones side by side with a thread each, large ones alone with all.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::num::NonZeroUsize;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Mutex, OnceLock};
use std::thread;

use super::deep;
use super::hints::Hints;
use super::outlet::{Outcome, Outlet};
use super::printer::{Layout, Printer};
use super::settings::{Mode, Settings};
use super::walk::{Entry, Kind, Walk};
use crate::Natural;
use crate::archive::{Format, Input, without_code};
use crate::cli::files::{is_same_file, open_bytes};
use crate::pattern::{Pattern, Syntax};
use crate::search::{self, Encoding, Options, Searcher, Summary};
use crate::threads::{cores, lock, spawn_beside};

/// All that the threads share.
pub(super) struct Run<'a> {
    pub(super) settings: &'a Settings<'a>,
    pub(super) options: &'a Options,
    pub(super) hints: Hints,
    pub(super) layout: &'a Layout<'a>,
    pub(super) outlet: &'a Outlet,
    pub(super) has_several_operands: bool,
    /// Standard output, if reading it as well could go on until the disk is full.
    pub(super) output_file: Option<Metadata>,
}

/// The searchers of one pattern.
pub(super) struct Searchers<'p> {
    pub(super) pattern: &'p Pattern,
    /// Uses all threads on one file.
    pub(super) wide: Searcher<'p>,
    /// For small files that are searched side by side.
    narrow: OnceLock<Option<Searcher<'p>>>,
}

impl<'p> Searchers<'p> {
    pub(super) fn new(pattern: &'p Pattern, options: &Options) -> Result<Self, search::Error> {
        Ok(Searchers {
            pattern,
            wide: Searcher::new(pattern, options.clone())?,
            narrow: OnceLock::new(),
        })
    }

    fn narrow(&self, options: &Options) -> Option<&Searcher<'p>> {
        let options = || Options {
            threads: Some(NonZeroUsize::MIN),
            ..options.clone()
        };
        let build = || Searcher::new(self.pattern, options()).ok();
        self.narrow.get_or_init(build).as_ref()
    }
}

impl Run<'_> {
    pub(super) fn search_all(&self, searchers: &Searchers<'_>, mut walk: Walk<'_>) {
        let Some(first) = walk.next() else { return };
        let threads = match walk.may_have_more() {
            true => self.options.threads.map_or_else(cores, NonZeroUsize::get),
            false => 1,
        };
        let queue = Mutex::new(std::iter::once(first).chain(walk).enumerate());
        let next = || lock(&queue).next();
        let work_with = |searchers: &Searchers<'_>, on_file: &mut dyn FnMut()| {
            let mut printer = Printer::new(self.layout, searchers.pattern, self.outlet.channel());
            while let Some((turn, entry)) = next() {
                on_file();
                printer.channel().begin(turn);
                self.search(entry, searchers, threads > 1, &mut printer);
                printer.finish();
            }
        };
        let work = |on_file: &mut dyn FnMut()| {
            // When PCRE2 gives up on one file, that must not cut short those before it.
            let may_give_up = threads > 1 && searchers.pattern.options().syntax == Syntax::Perl;
            let own = may_give_up.then(|| searchers.pattern.renewed());
            match own.as_ref().map(|own| Searchers::new(own, self.options)) {
                Some(Ok(own)) => work_with(&own, on_file),
                _ => work_with(searchers, on_file),
            }
        };
        thread::scope(|scope| recruit(scope, threads, &work));
    }

    fn search(
        &self,
        entry: Entry,
        searchers: &Searchers<'_>,
        is_side_by_side: bool,
        printer: &mut Printer<'_>,
    ) {
        self.name(&entry, printer);
        let is_stdin = matches!(entry.kind, Kind::Stdin);
        let Some((file, metadata)) = self.open(entry.kind, &entry.path, printer) else {
            return;
        };
        let rewind = is_stdin.then(|| self.rewind_of(&file, &metadata)).flatten();
        let Some(input) = self.read(file, &entry.path, is_stdin, printer) else {
            // As in GNU grep, a file that opens and cannot be read still has a count.
            return self.report(Ok(Summary::default()), printer);
        };
        printer.set_width(self.width(&entry.path, &metadata, input.format(), is_stdin));
        printer.resume_at = (rewind.is_some() && input.format() == Format::Plain).then_some(0);
        let is_small = is_side_by_side && !deserves_all_threads(&metadata, input.format());
        let narrow = is_small.then(|| searchers.narrow(self.options)).flatten();
        if is_side_by_side && narrow.is_none() {
            printer.channel().drain();
        }
        let searcher = narrow.unwrap_or(&searchers.wide);
        let searched = searcher.search(input, printer);
        let selected = searched.as_ref().ok().map(|summary| &summary.selected);
        if let Some(((mut file, start), end)) = rewind.zip(printer.resume_at)
            && selected == self.options.max_count.as_ref()
        {
            let _ = file.seek(SeekFrom::Start((start + end).min(metadata.len())));
        }
        self.report(searched, printer);
    }

    /// Makes `entry` the subject of what `printer` prints.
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

    pub(super) fn open(
        &self,
        kind: Kind,
        path: &Path,
        printer: &mut Printer<'_>,
    ) -> Option<(File, Metadata)> {
        if matches!(kind, Kind::Stdin | Kind::Device) {
            printer.channel().drain();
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

    pub(super) fn read(
        &self,
        file: File,
        path: &Path,
        is_stdin: bool,
        printer: &mut Printer<'_>,
    ) -> Option<Input> {
        let opened = match is_stdin {
            true => Input::stdin(),
            false => Input::from_file(file, path).map_err(Into::into),
        };
        opened
            .inspect_err(|error| printer.unreadable(&error.to_string()))
            .ok()
    }

    /// Standard input and its position, if `-m` is to leave it just after the last selected line.
    fn rewind_of(&self, stdin: &File, metadata: &Metadata) -> Option<(File, u64)> {
        let is_wanted = self.options.max_count.is_some() && self.settings.mode() == Mode::Lines;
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
    fn width(&self, path: &Path, metadata: &Metadata, format: Format, is_stdin: bool) -> usize {
        let Options {
            line_numbers,
            byte_offsets,
            ..
        } = self.settings.search;
        if !(self.settings.initial_tab && (line_numbers || byte_offsets)) {
            return 0;
        }
        let length = match format {
            _ if !metadata.is_file() => None,
            Format::Plain => Some(Natural::from(metadata.len())),
            _ if is_stdin => None,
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

    /// Prints what follows the search of the printer's subject.
    pub(super) fn report(
        &self,
        searched: Result<Summary, search::Error>,
        printer: &mut Printer<'_>,
    ) {
        let summary = match searched {
            Ok(summary) => summary,
            Err(error) => {
                printer.say(&error.to_string());
                printer.end(Natural::ZERO);
                return printer.outcome.add(Outcome {
                    trouble: true,
                    is_fatal: printer.has_given_up(),
                    ..Outcome::default()
                });
            }
        };
        let selected = !summary.selected.is_zero();
        match self.settings.mode() {
            Mode::Lines if summary.binary_match => printer.say("binary file matches"),
            Mode::Count => printer.count(&summary.selected),
            Mode::FilesWith if selected => printer.file_name(),
            Mode::FilesWithout if !selected => printer.file_name(),
            _ => {}
        }
        printer.end(Natural::ZERO);
        let hint = (!selected)
            .then(|| self.hints.of(&summary.sample))
            .flatten();
        let hint = hint.map(|hint| (printer.name().to_vec(), hint));
        printer.outcome.add(Outcome {
            selected,
            has_groups: summary.binary_match,
            hint,
            stats: summary.stats,
            ..Outcome::default()
        });
    }
}

/// Works on this thread, and starts the next of `threads` once there proves to be work.
fn recruit<'scope, W>(scope: &'scope thread::Scope<'scope, '_>, threads: usize, work: &'scope W)
where
    W: Fn(&mut dyn FnMut()) + Sync,
{
    let mut has_recruited = threads == 1;
    work(&mut || {
        if !std::mem::replace(&mut has_recruited, true) {
            // If the system has no thread to spare, the others do its share.
            let _ = spawn_beside(scope, move || recruit(scope, threads - 1, work));
        }
    });
}

/// Whether a file has blocks enough to share out. Other formats unpack on one thread anyway.
fn deserves_all_threads(metadata: &Metadata, format: Format) -> bool {
    match format {
        _ if !metadata.is_file() => true,
        Format::Cslp => metadata.len() >= 2 << 20,
        Format::Plain => metadata.len() >= 16 << 20,
        _ => false,
    }
}
