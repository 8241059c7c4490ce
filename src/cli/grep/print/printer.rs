//! Prints lines, matches, counts and names in their order, byte for byte as GNU grep does.

use std::io;
use std::time::Instant;

use super::json::{self, Tally};
use super::out::{Out, put_number};
use super::outlet::{Channel, Outcome};
use super::pen::{Layout, Pen};
use crate::cli::streams::clip::write_clipped;
use crate::search::{Line, Printed, Sink};
use crate::{Natural, archive};

/// The sink of one thread, for one file after another.
pub(crate) struct Printer<'a> {
    pub(crate) channel: Channel<'a>,
    pub(crate) subject: Subject<'a>,
    /// Room for a JSON message, or a row of fields.
    message: Vec<u8>,
    /// Of all subjects in this turn.
    pub(crate) outcome: Outcome,
    /// The offset after the last selected line, if the search gives offsets and this is not `None`.
    pub(crate) resume_at: Option<u64>,
}

/// The file or member whose lines are printed.
#[derive(Clone)]
pub(crate) struct Subject<'a> {
    pub(crate) name: Vec<u8>,
    pub(crate) pen: Pen<'a>,
    /// Some of it could not be read or printed.
    pub(crate) has_trouble: bool,
    /// With `--json`: what has been printed of it, and when its search began.
    json: Option<(Tally, Instant)>,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(layout: &'a Layout<'a>, channel: Channel<'a>) -> Printer<'a> {
        Printer {
            channel,
            subject: Subject {
                name: Vec::new(),
                pen: Pen::new(layout, b"", false),
                has_trouble: false,
                json: None,
            },
            message: Vec::new(),
            outcome: Outcome::default(),
            resume_at: None,
        }
    }

    /// Begins a subject. It keeps the width of the last.
    pub(crate) fn begin(&mut self, name: &[u8], shows_name: bool) {
        let Pen { layout, width, .. } = self.subject.pen;
        self.subject = Subject {
            name: name.to_vec(),
            pen: Pen {
                width,
                ..Pen::new(layout, name, shows_name)
            },
            has_trouble: false,
            json: layout
                .settings
                .json
                .then(|| (Tally::default(), Instant::now())),
        };
        self.resume_at = None;
    }

    /// Ends the subject.
    pub(crate) fn end(&mut self, bytes_searched: Natural) {
        let Some((tally, start)) = self.subject.json.take() else {
            return;
        };
        let tally = Tally {
            elapsed: start.elapsed(),
            searches: 1,
            searches_with_match: u64::from(tally.matched_lines > 0),
            bytes_searched,
            ..tally
        };
        if tally.bytes_printed > 0 {
            self.channel.put(&json::end(&self.subject.name, &tally));
        }
        self.outcome.tally.add(&tally);
    }

    /// Ends the turn.
    pub(crate) fn finish(&mut self) {
        self.channel.finish(std::mem::take(&mut self.outcome));
    }

    pub(crate) fn say(&mut self, text: &str) {
        self.channel.say(&self.subject.name, text);
    }

    /// Reports that the file, or some of it, cannot be read.
    pub(crate) fn unreadable(&mut self, cause: &str) {
        (self.outcome.trouble, self.subject.has_trouble) = (true, true);
        if !self.subject.pen.layout.settings.no_messages {
            self.say(cause);
        }
    }

    pub(crate) fn count(&mut self, count: &Natural) {
        self.channel.put(&self.subject.pen.prefixes[1]);
        put_number(&mut self.channel, count, 0);
        self.end_line(b'\n');
    }

    pub(crate) fn file_name(&mut self) {
        let Layout {
            colors, settings, ..
        } = self.subject.pen.layout;
        self.channel.put_painted(&colors.name, &self.subject.name);
        self.end_line(if settings.null_after_name { 0 } else { b'\n' });
    }

    fn end_line(&mut self, terminator: u8) {
        self.channel.put_byte(terminator);
        self.show();
    }

    fn show(&mut self) {
        if self.subject.pen.layout.line_buffered {
            self.channel.drain();
        }
    }

    /// Writes the `bytes` of so many selected lines with so many matches. The first JSON message
    /// about a subject comes after its `begin`.
    fn put_lines(&mut self, bytes: &[u8], lines: u64, matches: u64) {
        if let Some((tally, _)) = &mut self.subject.json {
            if tally.bytes_printed == 0 {
                let begin = json::begin(&self.subject.name);
                self.channel.put(&begin);
                tally.bytes_printed = begin.len() as u64;
            }
            tally.bytes_printed += bytes.len() as u64;
            tally.matched_lines += lines;
            tally.matches += matches;
        }
        self.channel.put(bytes);
        self.show();
    }
}

impl Sink for Printer<'_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        let pen = &self.subject.pen;
        let Layout {
            settings,
            colors,
            terminator,
            has_groups,
            ..
        } = pen.layout;
        if *has_groups && line.gap_before {
            self.channel.open_group();
        }
        if line.selected && self.resume_at.is_some() {
            let place = line.offset.and_then(Natural::to_u64).zip(line.text.bytes());
            self.resume_at = place.map(|(offset, text)| offset + text.len() as u64 + 1);
        }
        if let Some(rows) = &pen.layout.rows {
            self.message.clear();
            pen.row(rows, line, &mut self.message);
            self.channel.put(&self.message);
            self.show();
            return Ok(());
        }
        let (color, has_match) = (usize::from(line.selected), pen.has_match(line));
        let is_painted =
            !colors.line[color].is_none() || (has_match && !colors.matched[color].is_none());
        let needs_bytes = settings.json
            || is_painted
            || settings.only_matching
            || settings.initial_tab
            || settings.replace.is_some();
        if settings.only_matching && !settings.json && !has_match {
            return Ok(());
        }
        match needs_bytes.then(|| line.text.bytes()).flatten() {
            Some(text) if settings.json => {
                let mut message = std::mem::take(&mut self.message);
                message.clear();
                let matches = pen
                    .message(line, text, &mut message)
                    .map_err(io::Error::other)?;
                let lines = u64::from(line.selected);
                self.put_lines(&message, lines, lines * matches);
                self.message = message;
            }
            Some(text) => {
                (pen.line(line, text, &mut self.channel)).map_err(io::Error::other)?;
                self.show();
            }
            None if settings.json => {
                self.unreadable("a line is too long for memory, and --json needs all of it at once")
            }
            None if settings.only_matching => {
                self.unreadable("a line is too long for memory, and -o needs all of it at once")
            }
            None if settings.replace.is_some() => self
                .unreadable("a line is too long for memory, and --replace needs all of it at once"),
            None => {
                pen.head(line, line.offset, false, &mut self.channel);
                write_clipped(line, settings.max_columns, &mut self.channel)?;
                self.end_line(*terminator);
            }
        }
        Ok(())
    }

    fn printed(&mut self, printed: &Printed) -> io::Result<()> {
        self.put_lines(&printed.bytes, printed.lines, printed.matches);
        Ok(())
    }

    fn occurrence(&mut self, offset: &Natural, text: &[u8]) -> io::Result<()> {
        let (pen, out) = (&self.subject.pen, &mut self.channel);
        out.put(&pen.prefixes[1]);
        pen.field(&pen.layout.colors.offset, offset, true, out);
        out.put_painted(&pen.layout.colors.matched[1], text);
        self.end_line(pen.layout.terminator);
        Ok(())
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        self.unreadable(&error.to_string());
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.channel.drain();
        Ok(())
    }
}
