//! Searches the files: small ones side by side with a thread each, large ones alone with all.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::num::NonZeroUsize;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Mutex, OnceLock};
use std::thread;

use super::hints::Hints;
use super::outlet::{Outcome, Outlet};
use super::printer::{Layout, Printer};
use super::settings::{Mode, Settings};
use super::walk::{Entry, Kind, Walk};
use crate::Natural;
use crate::archive::{Format, Input, without_code};
use crate::cli::files::{is_same_file, open_bytes};
use crate::pattern::Pattern;
use crate::search::{Encoding, Options, Searcher, Summary};
use crate::threads::{cores, lock, spawn_beside};

/// All that the threads share.
pub(super) struct Run<'a> {
    pub(super) settings: &'a Settings<'a>,
    pub(super) pattern: &'a Pattern,
    pub(super) options: &'a Options,
    /// Uses all threads on one file.
    pub(super) searcher: Searcher<'a>,
    pub(super) hints: Hints,
    pub(super) layout: &'a Layout<'a>,
    pub(super) outlet: &'a Outlet,
    pub(super) has_several_operands: bool,
    /// Standard output, if reading it as well could go on until the disk is full.
    pub(super) output_file: Option<Metadata>,
}

impl<'a> Run<'a> {
    pub(super) fn search_all(&self, mut walk: Walk<'_>) {
        let Some(first) = walk.next() else { return };
        let threads = match walk.may_have_more() {
            true => self.options.threads.map_or_else(cores, NonZeroUsize::get),
            false => 1,
        };
        let queue = Mutex::new(std::iter::once(first).chain(walk).enumerate());
        let next = || lock(&queue).next();
        let one_thread = OnceLock::new();
        let work = |on_file: &mut dyn FnMut()| {
            let mut printer = Printer::new(self.layout, self.pattern, self.outlet.channel());
            while let Some((turn, entry)) = next() {
                on_file();
                let outcome = self.search(
                    turn,
                    entry,
                    (threads > 1).then_some(&one_thread),
                    &mut printer,
                );
                printer.channel().finish(outcome);
            }
        };
        thread::scope(|scope| recruit(scope, threads, &work));
    }

    /// `one_thread` is the place of the searcher for small files, if files are searched side by side.
    fn search(
        &self,
        turn: usize,
        entry: Entry,
        one_thread: Option<&OnceLock<Option<Searcher<'a>>>>,
        printer: &mut Printer<'_>,
    ) -> Outcome {
        let name = match entry.kind {
            Kind::Stdin => self.settings.label.unwrap_or(b"(standard input)"),
            _ => entry.path.as_os_str().as_encoded_bytes(),
        };
        let shows_name = self
            .settings
            .with_name
            .unwrap_or(self.has_several_operands || entry.is_in_directory);
        printer.begin(turn, name, shows_name);
        let is_stdin = matches!(entry.kind, Kind::Stdin);
        let summary = self
            .open(entry.kind, &entry.path, printer)
            .and_then(|(file, metadata)| {
                let rewind = is_stdin.then(|| self.rewind_of(&file, &metadata)).flatten();
                let opened = if is_stdin {
                    Input::stdin()
                } else {
                    Input::from_file(file, &entry.path).map_err(Into::into)
                };
                // As in GNU grep, a file that opens and cannot be read still has a count.
                let input = match opened {
                    Ok(input) => input,
                    Err(error) => {
                        printer.unreadable(&error.to_string());
                        return Some(Summary::default());
                    }
                };
                printer.set_width(self.width(&entry.path, &metadata, input.format(), is_stdin));
                printer.resume_at =
                    (rewind.is_some() && input.format() == Format::Plain).then_some(0);
                let narrow = one_thread
                    .filter(|_| !deserves_all_threads(&metadata, input.format()))
                    .and_then(|cell| {
                        let options = || Options {
                            threads: Some(NonZeroUsize::MIN),
                            ..self.options.clone()
                        };
                        cell.get_or_init(|| Searcher::new(self.pattern, options()).ok())
                            .as_ref()
                    });
                if one_thread.is_some() && narrow.is_none() {
                    printer.channel().drain();
                }
                let searched = narrow.unwrap_or(&self.searcher).search(input, printer);
                let summary = searched
                    .inspect_err(|error| printer.say(&error.to_string()))
                    .ok();
                printer.trouble |= summary.is_none();
                let was_cut_short = summary.as_ref().map(|summary| &summary.selected)
                    == self.options.max_count.as_ref();
                if let Some(((mut file, start), end)) =
                    rewind.zip(printer.resume_at).filter(|_| was_cut_short)
                {
                    let _ = file.seek(SeekFrom::Start((start + end).min(metadata.len())));
                }
                summary
            });
        let outcome = summary
            .map(|summary| self.report(summary, name, printer))
            .unwrap_or_default();
        Outcome {
            trouble: printer.trouble,
            ..outcome
        }
    }

    fn open(&self, kind: Kind, path: &Path, printer: &mut Printer<'_>) -> Option<(File, Metadata)> {
        if matches!(kind, Kind::Stdin | Kind::Device) {
            printer.channel().drain();
        }
        let file = match kind {
            Kind::Stdin => open_bytes(path),
            Kind::File | Kind::Device => File::open(path),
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

    /// Prints what follows the search of a file.
    fn report(&self, summary: Summary, name: &[u8], printer: &mut Printer<'_>) -> Outcome {
        let selected = !summary.selected.is_zero();
        match self.settings.mode() {
            Mode::Lines if summary.binary_match => printer.say("binary file matches"),
            Mode::Count => printer.count(&summary.selected),
            Mode::FilesWith if selected => printer.file_name(),
            Mode::FilesWithout if !selected => printer.file_name(),
            _ => {}
        }
        Outcome {
            selected,
            trouble: false,
            has_groups: summary.binary_match,
            hint: self
                .hints
                .of(&summary.sample)
                .map(|hint| (name.to_vec(), hint)),
            stats: summary.stats,
        }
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
