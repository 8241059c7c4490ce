//! `--merge` and `--follow`: the lines of all files as one stream, each under its own file's name.

use std::io;
use std::sync::Mutex;

use super::arguments::settings::Mode;
use super::inputs::walk::Entry;
use super::inputs::{live, texts};
use super::job::{Job, Searchers};
use super::print::printer::{Printer, Subject};
use crate::archive::{self, Remarks};
use crate::cli::streams::message::say;
use crate::search::{self, Audience, Line, Order, Party, Sink, Summary};
use crate::threads::lock;

/// Prints for one subject after another, in any order.
struct Switchboard<'a, 'p> {
    job: &'a Job<'p>,
    printer: &'a mut Printer<'p>,
    /// One for each input. The current one has changed places with the printer's own.
    subjects: &'a Mutex<Vec<(Subject<'p>, Option<Remarks>)>>,
    current: Option<usize>,
}

impl Job<'_> {
    pub(super) fn merge_all(&self, searchers: &Searchers<'_>, entries: Vec<Entry>) {
        let printer = || Printer::new(self.layout, self.outlet.channel());
        let (mut opener, mut printer, subjects) = (printer(), printer(), Mutex::default());
        let mut board = Switchboard {
            job: self,
            printer: &mut printer,
            subjects: &subjects,
            current: None,
        };
        // The merge opens its inputs together only if it can see that they are few.
        let has_members = self.settings.members || entries.iter().any(|it| it.member.is_some());
        let most = if has_members {
            usize::MAX
        } else {
            entries.len()
        };
        let (mut entries, mut texts) = (entries.into_iter(), None);
        let parties = std::iter::from_fn(|| {
            loop {
                let Some(text) = texts.as_mut().and_then(Iterator::next) else {
                    let entry = entries.next()?;
                    let may_wait = !self.settings.members && entry.member.is_none();
                    if let Some(party) = may_wait
                        .then(|| self.await_entry(&entry, &mut opener))
                        .flatten()
                    {
                        lock(&subjects).push((opener.subject.clone(), None));
                        return Some(party);
                    }
                    texts = self.open(entry, &mut opener).ok().map(|opened| {
                        texts::texts(opened.input, opener.subject.name.clone(), opened.inside)
                    });
                    continue;
                };
                if let Some(input) = self.begin_text(text, &mut opener) {
                    lock(&subjects).push((opener.subject.clone(), Some(input.remarks())));
                    return Some(Party::Present(input));
                }
            }
        });
        let order = match self.settings.merges() {
            true => Order::Time,
            false => Order::Coming,
        };
        if let Err(error) = (searchers.shared).interleave(parties.take(most), order, &mut board) {
            printer.channel.drain();
            say(error);
            printer.outcome.trouble = true;
        }
        printer.outcome.add(opener.outcome);
        printer.finish();
    }

    /// For what is not there to be opened yet. It becomes the printer's subject.
    fn await_entry(&self, entry: &Entry, printer: &mut Printer<'_>) -> Option<Party> {
        self.name(entry, printer);
        printer.subject.pen.width = self.width(&entry.path, None, archive::Format::Plain, false);
        let Some(input) = self.settings.follow.then(|| live::missing(entry)).flatten() else {
            return live::awaited(entry, &printer.subject.name);
        };
        if !self.settings.no_messages {
            printer.say(live::NOT_THERE_YET);
        }
        Some(Party::Present(input))
    }
}

impl Audience for Switchboard<'_, '_> {
    fn sink(&mut self) -> &mut dyn Sink {
        self
    }

    fn end(&mut self, input: usize, outcome: Result<Summary, search::Error>) {
        self.switch_to(input);
        let remarks = lock(self.subjects)[input].1.take();
        let unread_packing = |sample: &[u8]| remarks.as_ref()?.unread_packing(sample);
        self.job.report(outcome, unread_packing, self.printer);
        let (outcome, settings) = (&self.printer.outcome, self.job.settings);
        if settings.follow
            && (outcome.is_fatal || (outcome.selected && settings.mode() == Mode::Quiet))
        {
            // This ends the process.
            self.printer.finish();
        }
    }
}

impl Sink for Switchboard<'_, '_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        self.printer.line(line)
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        self.printer.damage(error)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.printer.flush()
    }

    fn switch_to(&mut self, input: usize) {
        let mut subjects = lock(self.subjects);
        for index in self.current.replace(input).into_iter().chain([input]) {
            std::mem::swap(&mut self.printer.subject, &mut subjects[index].0);
        }
    }
}
