//! Prints lines, matches, counts and names byte for byte as GNU grep does.

use std::convert::Infallible;
use std::io;
use std::ops::Range;
use std::time::Instant;

use super::colors::Color;
use super::json::Messages;
use super::outlet::{Channel, Outcome};
use super::pen::{Layout, Pen, Subject, put_number};
use crate::pattern::{Matcher, Pattern};
use crate::search::{Line, Sink};
use crate::{Natural, archive};

/// The sink of one thread, for one file after another.
pub(crate) struct Printer<'a> {
    pen: Pen<'a>,
    matcher: Matcher<'a>,
    /// Room for a line with its terminator, and for its matches.
    whole_line: Vec<u8>,
    spans: Vec<Range<usize>>,
    /// Of all subjects in this turn.
    pub(crate) outcome: Outcome,
    /// The offset after the last selected line, if the search gives offsets and this is not `None`.
    pub(crate) resume_at: Option<u64>,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(
        layout: &'a Layout<'a>,
        pattern: &'a Pattern,
        channel: Channel<'a>,
    ) -> Printer<'a> {
        let pen = Pen {
            layout,
            channel,
            subject: Subject::default(),
        };
        Printer {
            pen,
            matcher: pattern.matcher(),
            whole_line: Vec::new(),
            spans: Vec::new(),
            outcome: Outcome::default(),
            resume_at: None,
        }
    }

    pub(crate) fn channel(&mut self) -> &mut Channel<'a> {
        &mut self.pen.channel
    }

    /// Begins a subject.
    pub(crate) fn begin(&mut self, name: &[u8], shows_name: bool) {
        let Layout {
            settings,
            colors,
            marks,
            ..
        } = self.pen.layout;
        let subject = &mut self.pen.subject;
        name.clone_into(&mut subject.name);
        subject.json = settings.json.then(|| (Messages::default(), Instant::now()));
        (subject.has_trouble, self.resume_at) = (false, None);
        for (prefix, mark) in subject.prefixes.iter_mut().zip(marks) {
            prefix.clear();
            if shows_name {
                let mark = if settings.null_after_name {
                    b"\0"
                } else {
                    &mark[..]
                };
                [&colors.name.start, name, colors.name.end, mark]
                    .iter()
                    .for_each(|part| prefix.extend_from_slice(part));
            }
        }
    }

    /// Ends the subject.
    pub(crate) fn end(&mut self, bytes_searched: Natural) {
        if let Some((messages, start)) = self.pen.subject.json.take()
            && let Ok(tally) = messages.end(&mut self.pen.channel, bytes_searched, start.elapsed())
        {
            self.outcome.tally.add(&tally);
        }
    }

    /// Ends the turn.
    pub(crate) fn finish(&mut self) {
        self.pen.channel.finish(std::mem::take(&mut self.outcome));
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.pen.subject.name
    }

    /// Whether a part of the subject could not be read or printed.
    pub(crate) fn has_trouble(&self) -> bool {
        self.pen.subject.has_trouble
    }

    /// Sets the subject aside. The next one has the same width.
    pub(crate) fn take_subject(&mut self) -> Subject {
        let mut subject = Subject {
            width: self.pen.subject.width,
            ..Subject::default()
        };
        self.swap_subject(&mut subject);
        subject
    }

    pub(crate) fn swap_subject(&mut self, other: &mut Subject) {
        std::mem::swap(&mut self.pen.subject, other);
    }

    pub(crate) fn set_width(&mut self, width: usize) {
        self.pen.subject.width = width;
    }

    pub(crate) fn say(&mut self, text: &str) {
        self.pen.channel.say(&self.pen.subject.name, text);
    }

    /// Reports that the file, or a part of it, cannot be read.
    pub(crate) fn unreadable(&mut self, cause: &str) {
        (self.outcome.trouble, self.pen.subject.has_trouble) = (true, true);
        if !self.pen.layout.settings.no_messages {
            self.say(cause);
        }
    }

    pub(crate) fn count(&mut self, count: &Natural) {
        let pen = &mut self.pen;
        pen.channel.put(&pen.subject.prefixes[1]);
        put_number(&mut pen.channel, count, 0);
        pen.end_line(b'\n');
    }

    pub(crate) fn file_name(&mut self) {
        let layout = self.pen.layout;
        let name = self.name().to_vec();
        self.pen.painted(&layout.colors.name, &name);
        self.pen.end_line(if layout.settings.null_after_name {
            0
        } else {
            b'\n'
        });
    }

    fn only_matches(&mut self, line: &Line<'_>, text: &[u8]) {
        let pen = &mut self.pen;
        let Ok(()) = self.matcher.matches(text, |span| {
            let offset = line
                .offset
                .map(|offset| offset + &Natural::from(span.start as u64));
            pen.head(line, offset.as_ref(), false);
            pen.painted(
                &pen.layout.colors.matched[usize::from(line.selected)],
                &text[span],
            );
            pen.end_line(pen.layout.terminator);
            Ok::<(), Infallible>(())
        });
    }

    fn json_line(&mut self, line: &Line<'_>, has_match: bool) -> io::Result<()> {
        let Some(text) = line.text.bytes() else {
            self.unreadable("a line is too long for memory, and --json needs all of it at once");
            return Ok(());
        };
        self.spans.clear();
        if has_match {
            let Ok(()) = self.matcher.matches(text, |span| {
                self.spans.push(span);
                Ok::<(), Infallible>(())
            });
        }
        let Pen {
            layout,
            channel,
            subject,
        } = &mut self.pen;
        text.clone_into(&mut self.whole_line);
        self.whole_line
            .extend(line.terminated.then_some(layout.terminator));
        if let Some((messages, _)) = &mut subject.json {
            messages.write_line(channel, &subject.name, line, &self.whole_line, &self.spans)?;
        }
        if layout.line_buffered {
            channel.drain();
        }
        Ok(())
    }

    fn colored(&mut self, text: &[u8], line_color: &Color, match_color: Option<&Color>) {
        let pen = &mut self.pen;
        let mut printed = 0;
        if let Some(match_color) = match_color {
            let Ok(()) = self.matcher.matches(text, |span| {
                pen.channel.put(&line_color.start);
                pen.channel.put(&text[printed..span.start]);
                printed = span.end;
                pen.painted(match_color, &text[span]);
                Ok::<(), Infallible>(())
            });
        }
        // Erasing to the end of the line after a carriage return would erase the line.
        let rest = &text[printed..];
        let tail = rest.strip_suffix(b"\r").unwrap_or(rest);
        if !tail.is_empty() {
            pen.painted(line_color, tail);
        }
        pen.channel.put(&rest[tail.len()..]);
    }
}

impl Sink for Printer<'_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        let Layout {
            settings,
            colors,
            terminator,
            has_groups,
            ..
        } = self.pen.layout;
        if *has_groups && line.gap_before {
            self.pen.channel.open_group();
        }
        if line.selected && self.resume_at.is_some() {
            let place = line.offset.and_then(Natural::to_u64).zip(line.text.bytes());
            self.resume_at = place.map(|(offset, text)| offset + text.len() as u64 + 1);
        }
        let has_match = line.selected != settings.search.invert;
        if settings.json {
            return self.json_line(line, has_match);
        } else if settings.only_matching {
            match has_match.then(|| line.text.bytes()) {
                Some(Some(text)) => self.only_matches(line, text),
                Some(None) => {
                    self.unreadable("a line is too long for memory, and -o needs all of it at once")
                }
                None => {}
            }
            return Ok(());
        }
        let is_empty = settings.initial_tab && line.text.bytes().is_some_and(<[u8]>::is_empty);
        self.pen.head(line, line.offset, is_empty);
        let line_color = &colors.line[usize::from(line.selected)];
        let match_color = Some(&colors.matched[usize::from(line.selected)])
            .filter(|color| has_match && !color.is_none());
        if (match_color.is_some() || !line_color.is_none())
            && let Some(text) = line.text.bytes()
        {
            self.colored(text, line_color, match_color);
        } else {
            line.text.write_to(&mut self.pen.channel)?;
        }
        self.pen.end_line(*terminator);
        Ok(())
    }

    fn occurrence(&mut self, offset: &Natural, text: &[u8]) -> io::Result<()> {
        let (layout, pen) = (self.pen.layout, &mut self.pen);
        pen.channel.put(&pen.subject.prefixes[1]);
        pen.field(&layout.colors.offset, offset, true);
        pen.painted(&layout.colors.matched[1], text);
        pen.end_line(layout.terminator);
        Ok(())
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        self.unreadable(&error.to_string());
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pen.channel.drain();
        Ok(())
    }
}
