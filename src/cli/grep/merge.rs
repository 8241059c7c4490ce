//! `--merge`: the lines of all files as one stream, each under its own file's name.

use std::io;
use std::sync::Mutex;

use super::inputs::texts;
use super::inputs::walk::{Entry, Walk};
use super::job::{Job, Searchers};
use super::print::printer::{Printer, Subject};
use crate::archive;
use crate::cli::streams::message::say;
use crate::search::{Line, Sink};
use crate::threads::lock;

/// Prints for one subject after another, in any order.
struct Switchboard<'a, 'p> {
    printer: &'a mut Printer<'p>,
    /// One for each input. The current one has changed places with the printer's own.
    subjects: &'a Mutex<Vec<Subject<'p>>>,
    current: Option<usize>,
}

impl Job<'_> {
    pub(super) fn merge_all(&self, searchers: &Searchers<'_>, walk: Walk<'_>) {
        let printer = || Printer::new(self.layout, self.outlet.channel());
        let (mut opener, mut printer) = (printer(), printer());
        let (subjects, mut remarks) = (Mutex::new(Vec::new()), Vec::new());
        let mut board = Switchboard {
            printer: &mut printer,
            subjects: &subjects,
            current: None,
        };
        let mut entries = walk.collect::<Vec<Entry>>().into_iter();
        // The merge opens its inputs together only if it can see that they are few.
        let names_member = (entries.as_slice().iter()).any(|entry| entry.member.is_some());
        let most = if self.settings.members || names_member {
            usize::MAX
        } else {
            entries.len()
        };
        let mut texts = None;
        let inputs = std::iter::from_fn(|| {
            loop {
                let Some(text) = texts.as_mut().and_then(Iterator::next) else {
                    let opened = self.open(entries.next()?, &mut opener).ok();
                    texts = opened.map(|opened| {
                        texts::texts(opened.input, opener.subject.name.clone(), opened.inside)
                    });
                    continue;
                };
                if let Some(input) = self.begin_text(text, &mut opener) {
                    lock(&subjects).push(opener.subject.clone());
                    remarks.push(input.remarks());
                    return Some(input);
                }
            }
        });
        let merged = searchers.shared.merge(inputs.take(most), &mut board);
        match merged {
            Ok(searches) => {
                for (number, (searched, remarks)) in searches.into_iter().zip(&remarks).enumerate()
                {
                    board.switch_to(number);
                    self.report(
                        searched,
                        |sample| remarks.unread_packing(sample),
                        board.printer,
                    );
                }
            }
            Err(error) => {
                printer.channel.drain();
                say(error);
                printer.outcome.trouble = true;
            }
        }
        printer.outcome.add(opener.outcome);
        printer.finish();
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
            std::mem::swap(&mut self.printer.subject, &mut subjects[index]);
        }
    }
}
