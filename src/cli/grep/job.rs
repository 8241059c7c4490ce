//! Searches the files: small ones side by side with a thread each, large ones alone with all.

use std::fs::Metadata;
use std::io::{Seek, SeekFrom};
use std::num::NonZeroUsize;
use std::sync::{Mutex, OnceLock};
use std::thread;

use super::arguments::settings::{Mode, Settings};
use super::hints::{Findings, Hints};
use super::inputs::globs::Globs;
use super::inputs::texts::texts;
use super::inputs::walk::{Entry, Walk};
use super::open::Unopened;
use super::print::outlet::{Outcome, Outlet};
use super::print::pen::Layout;
use super::print::printer::Printer;
use crate::Natural;
use crate::archive::Format;
use crate::cli::questions::{Notice, Period, time_notice};
use crate::pattern::Pattern;
use crate::search::{self, Options, Searcher, Summary};
use crate::threads::{cores, lock, spawn_beside};

/// All that the threads share.
pub(super) struct Job<'a> {
    pub(super) settings: &'a Settings<'a>,
    pub(super) options: &'a Options,
    pub(super) globs: &'a Globs,
    /// `None` under `-s` and `-q`.
    pub(super) hints: Option<Hints>,
    pub(super) layout: &'a Layout<'a>,
    pub(super) outlet: &'a Outlet,
    pub(super) has_several_operands: bool,
    /// Standard output, if reading it as well could go on until the disk is full.
    pub(super) output_file: Option<Metadata>,
}

/// The searchers of one pattern.
pub(super) struct Searchers<'p> {
    pattern: &'p Pattern,
    /// Uses all threads on one file.
    pub(super) shared: Searcher<'p>,
    /// For small files that are searched side by side.
    single: OnceLock<Option<Searcher<'p>>>,
}

impl<'p> Searchers<'p> {
    pub(super) fn new(pattern: &'p Pattern, options: &Options) -> Result<Self, search::Error> {
        Ok(Searchers {
            pattern,
            shared: Searcher::new(pattern, options.clone())?,
            single: OnceLock::new(),
        })
    }

    fn single(&self, options: &Options) -> Option<&Searcher<'p>> {
        let options = || Options {
            threads: Some(NonZeroUsize::MIN),
            ..options.clone()
        };
        let build = || Searcher::new(self.pattern, options()).ok();
        self.single.get_or_init(build).as_ref()
    }
}

impl Job<'_> {
    pub(super) fn search_all(&self, searchers: &Searchers<'_>, mut walk: Walk<'_>) {
        let Some(first) = walk.next() else { return };
        let threads = match walk.may_have_more() {
            true => self.options.threads.map_or_else(cores, NonZeroUsize::get),
            false => 1,
        };
        let queue = Mutex::new(std::iter::once(first).chain(walk).enumerate());
        let next = || lock(&queue).next();
        let work = |on_file: &mut dyn FnMut()| {
            let mut printer = Printer::new(self.layout, self.outlet.channel());
            while let Some((turn, entry)) = next() {
                on_file();
                printer.channel.begin(turn);
                self.search(entry, searchers, threads > 1, &mut printer);
                printer.finish();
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
        let mut opened = match self.open(entry, printer) {
            Ok(opened) => opened,
            Err(Unopened::AtAll) => return,
            // As in GNU grep, a file that opens and cannot be read still has a count.
            Err(Unopened::AsText) => return self.report(Ok(Summary::default()), |_| None, printer),
        };
        let is_small =
            is_side_by_side && !deserves_all_threads(&opened.metadata, opened.input.format());
        let single = is_small.then(|| searchers.single(self.options)).flatten();
        if is_side_by_side && single.is_none() {
            printer.channel.drain();
        }
        let searcher = single.unwrap_or(&searchers.shared);
        let (mut rewind, size) = (opened.rewind.take(), opened.metadata.len());
        for text in texts(opened.input, printer.subject.name.clone(), opened.inside) {
            let Some(input) = self.begin_text(text, printer) else {
                continue;
            };
            printer.resume_at = (rewind.is_some() && input.format() == Format::Plain).then_some(0);
            let remarks = input.remarks();
            // A separator depends on the line before it.
            let searched = match self.layout.has_groups {
                true => searcher.search(input, printer),
                false => searcher.print(input, &printer.subject.pen.clone(), printer),
            };
            let selected = searched.as_ref().ok().map(|summary| &summary.selected);
            if let Some(((mut file, start), end)) = rewind.take().zip(printer.resume_at)
                && selected == self.options.max_count.as_ref()
            {
                let _ = file.seek(SeekFrom::Start((start + end).min(size)));
            }
            self.report(searched, |sample| remarks.unread_packing(sample), printer);
            let outcome = &printer.outcome;
            if outcome.is_fatal || (outcome.selected && self.settings.mode() == Mode::Quiet) {
                break;
            }
        }
    }

    /// Prints what follows the search of the printer's subject. `unread_packing` judges the text's start.
    pub(super) fn report(
        &self,
        searched: Result<Summary, search::Error>,
        unread_packing: impl Fn(&[u8]) -> Option<String>,
        printer: &mut Printer<'_>,
    ) {
        let summary = match searched {
            Ok(summary) => summary,
            Err(error) => {
                printer.say(&error.to_string());
                printer.end(Natural::ZERO);
                return printer.outcome.add(Outcome {
                    trouble: true,
                    is_fatal: matches!(error, search::Error::Pattern(_)),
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
        let findings = self.findings(&summary, unread_packing, printer);
        printer.end(summary.bytes_searched);
        printer.outcome.add(Outcome {
            selected,
            has_groups: summary.binary_match,
            findings,
            stats: summary.stats,
            ..Outcome::default()
        });
    }

    /// Why nothing was selected, if that can be told. A lack of stamps is said at once.
    fn findings(
        &self,
        summary: &Summary,
        unread_packing: impl Fn(&[u8]) -> Option<String>,
        printer: &mut Printer<'_>,
    ) -> Findings {
        let Some(hints) = &self.hints else {
            return Findings::default();
        };
        match time_notice(summary, self.options).filter(|_| !printer.subject.has_trouble) {
            Some(Notice::Warning(notice)) => printer.say(&notice),
            Some(Notice::EmptyWindow(_)) => {
                let period = Period::outside_window(summary, self.options);
                return Findings::of_empty_window(&printer.subject.name, period);
            }
            None => {}
        }
        let guess = || unread_packing(&summary.sample).or_else(|| hints.of(&summary.sample));
        // A condition is as likely a cause as the pattern.
        let may_guess = summary.selected.is_zero() && !self.options.fields.has_conditions();
        Findings::of_guess(&printer.subject.name, may_guess.then(guess).flatten())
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
