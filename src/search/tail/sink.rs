//! The sink that lets only the last selected lines or records through.

use std::collections::VecDeque;
use std::io;

use crate::scan::{LineText, LongText};
use crate::search::driver::MAX_HELD_RECORD;
use crate::search::options::Options;
use crate::search::sink::{Finder, Line, Sink, Spans, Text};
use crate::time::Time;
use crate::{Natural, archive};

#[derive(Default)]
struct HeldLine {
    selected: bool,
    number: Option<Natural>,
    offset: Option<Natural>,
    time: Option<Time>,
    gap_before: bool,
    continues_record: bool,
    terminated: bool,
    bytes: Vec<u8>,
    /// Stands in for the bytes.
    long: Option<LongText>,
}

impl HeldLine {
    /// `bytes` is memory to reuse.
    fn new(line: &Line<'_>, mut bytes: Vec<u8>) -> HeldLine {
        bytes.clear();
        let long = match line.text.text {
            LineText::Long(long) => Some(long.clone()),
            LineText::Bytes(text) => {
                bytes.extend_from_slice(text);
                None
            }
        };
        HeldLine {
            selected: line.selected,
            number: line.number.cloned(),
            offset: line.offset.cloned(),
            time: line.time,
            gap_before: line.gap_before,
            continues_record: line.continues_record,
            terminated: line.terminated,
            bytes,
            long,
        }
    }

    fn as_line<'a>(&'a self, finder: &'a dyn Finder) -> Line<'a> {
        let long = self.long.as_ref();
        Line {
            selected: self.selected,
            number: self.number.as_ref(),
            offset: self.offset.as_ref(),
            time: self.time,
            gap_before: self.gap_before,
            continues_record: self.continues_record,
            terminated: self.terminated,
            spans: Spans::Found(finder),
            fields: &[],
            text: Text::new(long.map_or(LineText::Bytes(&self.bytes), LineText::Long)),
        }
    }

    fn starts_selection(&self) -> bool {
        self.selected && !self.continues_record
    }
}

/// Passes on the last `most` selected lines or records, with their context.
pub(super) struct Tail<'s> {
    sink: &'s mut dyn Sink,
    finder: &'s dyn Finder,
    most: u64,
    before: u64,
    /// The text may never end.
    follows: bool,
    /// How many come before the wanted ones, if they have been counted. Then none need be held.
    pub(super) unwanted: Option<u64>,
    seen: u64,
    /// The lines before the held ones, as many as can be context.
    lead: VecDeque<HeldLine>,
    /// From the start of the oldest selection that may be wanted.
    held: VecDeque<HeldLine>,
    spare: Vec<u8>,
    /// Of the latest record.
    record_bytes: u64,
    pub(super) has_overflowed: bool,
    has_released: bool,
    /// A wanted line with a NUL makes the text binary, and nothing is passed on from there.
    pub(super) stops_at_nul: bool,
    pub(super) has_met_nul: bool,
}

impl<'s> Tail<'s> {
    pub(super) fn new(
        sink: &'s mut dyn Sink,
        finder: &'s dyn Finder,
        options: &Options,
    ) -> Tail<'s> {
        Tail {
            sink,
            finder,
            most: options.tail.unwrap_or(u64::MAX),
            before: options.before,
            follows: options.follows,
            unwanted: None,
            seen: 0,
            lead: VecDeque::new(),
            held: VecDeque::new(),
            spare: Vec::new(),
            record_bytes: 0,
            has_overflowed: false,
            has_released: false,
            stops_at_nul: false,
            has_met_nul: false,
        }
    }

    /// A line that is too early to be selected may still be context.
    fn demote(&mut self, line: HeldLine) {
        self.lead.push_back(HeldLine {
            selected: false,
            continues_record: false,
            ..line
        });
        if self.lead.len() as u64 > self.before
            && let Some(dropped) = self.lead.pop_front()
        {
            self.spare = dropped.bytes;
        }
    }

    pub(super) fn release(&mut self) -> io::Result<()> {
        if self.held.is_empty() {
            return Ok(());
        }
        while let Some(mut line) = self.lead.pop_front().or_else(|| self.held.pop_front()) {
            line.gap_before |= !std::mem::replace(&mut self.has_released, true);
            self.pass_on(&line.as_line(self.finder))?;
        }
        Ok(())
    }

    fn pass_on(&mut self, line: &Line<'_>) -> io::Result<()> {
        self.has_met_nul |= self.stops_at_nul && line.selected && line.text.text.has_nul();
        match self.has_met_nul || self.sink.has_enough() {
            true => Ok(()),
            false => self.sink.line(line),
        }
    }
}

impl Sink for Tail<'_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        if self.has_released {
            return self.pass_on(line);
        }
        let line = HeldLine::new(line, std::mem::take(&mut self.spare));
        self.seen += u64::from(line.starts_selection());
        if self.seen <= self.unwanted.unwrap_or(0) {
            self.demote(line);
            return Ok(());
        }
        let (is_one_too_many, size) = (
            line.starts_selection() && self.seen > self.most,
            line.bytes.len() as u64 + 1,
        );
        self.record_bytes = if line.continues_record {
            self.record_bytes + size
        } else {
            0
        };
        self.held.push_back(line);
        if self.unwanted.is_some() {
            return self.release();
        }
        let mut oldest = is_one_too_many.then(|| self.held.pop_front()).flatten();
        while let Some(line) = oldest {
            self.demote(line);
            oldest = self.held.pop_front_if(|next| !next.starts_selection());
        }
        self.has_overflowed = self.record_bytes > MAX_HELD_RECORD;
        match self.has_overflowed {
            true => Err(io::ErrorKind::OutOfMemory.into()),
            false => Ok(()),
        }
    }

    fn has_enough(&self) -> bool {
        self.sink.has_enough() || (self.has_met_nul && self.follows)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        self.sink.damage(error)
    }
}
