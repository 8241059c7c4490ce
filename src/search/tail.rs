//! The last selected lines or records.
//!
//! Where an input can be entered anywhere, parts of it are counted from the end until they hold
//! enough, and only those are printed. Otherwise all is searched, and the latest lines are held.

use std::collections::VecDeque;
use std::io;

use super::blocks::Opened;
use super::driver::MAX_HELD_RECORD;
use super::options::{Binary, Error, Options, Report};
use super::sink::{Finder, Line, Sink, Spans, Text};
use super::summary::Summary;
use crate::Natural;
use crate::archive::{self, Input};
use crate::scan::{LineText, LongText};
use crate::time::Time;

/// Only an imported grammar has a block with more lines.
const MOST_PASSED_OVER: u64 = 1 << 33;

type Search<'a> = &'a dyn Fn(&Options, Opened, &mut dyn Sink) -> Result<Summary, Error>;

/// A search for the last `most` lines or records.
pub(super) struct Request<'a> {
    pub(super) options: &'a Options,
    pub(super) most: u64,
    pub(super) null_data: bool,
    pub(super) finder: &'a dyn Finder,
    /// Searches from the start of what is opened.
    pub(super) search: Search<'a>,
}

impl Request<'_> {
    /// `again` is the input that was `opened`, if it can be read more than once.
    pub(super) fn run(
        &self,
        mut opened: Opened,
        again: Option<Input>,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Error> {
        let Request { options, most, .. } = *self;
        let mut tail = Tail::new(sink, self);
        // A NUL in a line that is passed over must not end the search.
        let binary = options.binary;
        tail.stops_at_nul = binary != Binary::Text && !self.null_data;
        let options = &Options {
            binary: Binary::Text,
            ..options.clone()
        };
        let mut counted = Summary::default();
        // `-m` counts from the start, and no header tells the line numbers of `-z`.
        let may_seek = options.max_count.is_none()
            && !options.fields.wants().number
            && !(options.line_numbers && self.null_data);
        if let Some(input) = again.filter(|_| may_seek)
            && let Some(items) = opened.count_if_seekable()
        {
            let again = || input.again().expect("it could be read again before");
            let reopen = || Opened::new(again(), options);
            let start;
            (start, counted) = self.count_from_end(options, most, items, &reopen)?;
            let unwanted = counted.selected.saturating_u64().saturating_sub(most);
            if unwanted.saturating_sub(most).saturating_sub(options.before) > MOST_PASSED_OVER {
                return Err(Error::Unsupported(
                    "--tail cannot pass over the billions of selected lines in one block",
                ));
            }
            tail.unwanted = Some(unwanted);
            opened = reopen()?.part(start..items, options.line_numbers);
        }
        let searched = (self.search)(options, opened, &mut tail);
        if tail.has_overflowed {
            return Err(Error::RecordTooLong);
        }
        let mut summary = searched?;
        tail.release().map_err(Error::Sink)?;
        summary.selected = summary.selected.min(most.into());
        summary.binary_match = tail.has_met_nul && binary == Binary::Binary;
        if tail.has_met_nul && !summary.binary_match {
            summary.selected = Natural::ZERO;
        }
        summary.stats.add(&counted.stats);
        summary.sightings.add(counted.sightings);
        Ok(summary)
    }

    /// The item from which on the text holds the wanted lines and their context, and what it selects.
    fn count_from_end(
        &self,
        options: &Options,
        most: u64,
        items: usize,
        reopen: &dyn Fn() -> Result<Opened, Error>,
    ) -> Result<(usize, Summary), Error> {
        let counting = Options {
            report: Report::Count,
            sample: false,
            ..options.clone()
        };
        // So many more selected lines are sure to reach as far back as the context does.
        let enough = Natural::from(most.saturating_add(options.before));
        let (mut total, mut start, mut end) = (Summary::default(), items, items);
        while end > 0 && total.selected < enough {
            let part = end.saturating_sub((items - end).max(1))..end;
            let mut damage = DamageNoticed(false);
            let found = (self.search)(&counting, reopen()?.part(part.clone(), false), &mut damage)?;
            total.selected += &found.selected;
            total.stats.add(&found.stats);
            total.sightings.add(found.sightings);
            end = part.start;
            if !found.selected.is_zero() || damage.0 || (options.before > 0 && start < items) {
                start = part.start;
            }
        }
        Ok((start, total))
    }
}

/// Damage is reported when the lines are printed.
struct DamageNoticed(bool);

impl Sink for DamageNoticed {
    fn line(&mut self, _: &Line<'_>) -> io::Result<()> {
        Ok(())
    }

    fn damage(&mut self, _: archive::Error) -> io::Result<()> {
        self.0 = true;
        Ok(())
    }
}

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
struct Tail<'s> {
    sink: &'s mut dyn Sink,
    finder: &'s dyn Finder,
    most: u64,
    before: u64,
    /// How many come before the wanted ones, if they have been counted. Then none need be held.
    unwanted: Option<u64>,
    seen: u64,
    /// The lines before the held ones, as many as can be context.
    lead: VecDeque<HeldLine>,
    /// From the start of the oldest selection that may be wanted.
    held: VecDeque<HeldLine>,
    spare: Vec<u8>,
    /// Of the latest record.
    record_bytes: u64,
    has_overflowed: bool,
    has_released: bool,
    /// A wanted line with a NUL makes the text binary, and nothing is passed on from there.
    stops_at_nul: bool,
    has_met_nul: bool,
}

impl<'s> Tail<'s> {
    fn new(sink: &'s mut dyn Sink, request: &Request<'s>) -> Tail<'s> {
        Tail {
            sink,
            finder: request.finder,
            most: request.most,
            before: request.options.before,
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

    fn release(&mut self) -> io::Result<()> {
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
        self.sink.has_enough()
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        self.sink.damage(error)
    }
}
