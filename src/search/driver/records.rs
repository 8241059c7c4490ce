//! Selects whole records, from the lines that match the main pattern.
//!
//! Those lines, the *hits*, are found as in any search. Around each, lines are fetched one at a time:
//! back to the start of its record, and on to the start of the next. The other clauses of the pattern
//! are tried on these alone. No record's text is held: it is fetched again when it is printed.

use std::collections::VecDeque;
use std::ops::Range;

use super::condition::Condition;
use super::history::AtHand;
use super::output::{Output, Role};
use crate::collage::Natural;
use crate::fields::Origin;
use crate::pattern::Pattern;
use crate::scan::LineText;
use crate::search::blocks::{Piece, Position};
use crate::search::consume::RecordStart;
use crate::search::options::{Error, Options};
use crate::search::stop::Stop;

/// So much of a record may come before it is known to be selected.
pub(crate) const MAX_HELD_RECORD: u64 = 32 << 20;

/// The record whose end has not been found yet.
struct Open {
    /// The first line that has not been looked at.
    end: Natural,
    /// The first line that has not been printed.
    printed: Natural,
    is_counted: bool,
    /// It started in an earlier shard.
    is_foreign: bool,
}

pub(crate) struct RecordSelection<'p> {
    start: RecordStart<'p>,
    condition: Condition<'p>,
    terminator: u8,
    /// The first line of the first record that is not finished. `None` until a piece tells.
    judged: Option<Natural>,
    open: Option<Open>,
    /// All lines before this one have arrived.
    arrived: Natural,
    /// Lines before this one may be forgotten.
    oldest: Natural,
    /// The bytes of all pieces so far.
    bytes: Natural,
    /// The ends of the pieces after `oldest`, by ordinal and by those bytes.
    piece_ends: VecDeque<Position>,
    /// The first line may go on with a record of an earlier shard.
    follows_shard: bool,
    /// The first line of a later shard that is not known to go on with this shard's last record.
    past_shard: Option<Natural>,
    has_seen_start: bool,
    /// The search began at the start of the text.
    is_whole: bool,
}

impl<'p> RecordSelection<'p> {
    pub(crate) fn new(
        pattern: &'p Pattern,
        options: &'p Options,
        origin: &'p Origin,
        starts_text: bool,
    ) -> Option<RecordSelection<'p>> {
        Some(RecordSelection {
            start: RecordStart::new(options)?,
            condition: Condition::new(pattern, options, origin),
            terminator: pattern.options().terminator(),
            judged: None,
            open: None,
            arrived: Natural::ZERO,
            oldest: Natural::ZERO,
            bytes: Natural::ZERO,
            piece_ends: VecDeque::new(),
            follows_shard: !starts_text,
            past_shard: None,
            has_seen_start: false,
            is_whole: starts_text,
        })
    }

    /// Comes before anything else about a piece.
    pub(crate) fn enter(&mut self, piece: &Piece, first_own_line: &Natural) {
        self.bytes += &piece.facts().bytes;
        if self.judged.is_none() {
            self.judged = Some(first_own_line.clone());
            (self.arrived, self.oldest) = (first_own_line.clone(), first_own_line.clone());
        }
        if piece.is_past_shard && self.past_shard.is_none() {
            self.past_shard = Some(first_own_line.clone());
        }
    }

    fn judged(&self) -> &Natural {
        self.judged.as_ref().unwrap_or(&self.arrived)
    }

    /// The first line of the open record, which cannot be finished without all that follows.
    pub(crate) fn open_start(&self) -> Option<&Natural> {
        self.judged.as_ref().filter(|_| self.open.is_some())
    }

    /// The lines before `line` are lost, so those from it up to the next start are one record.
    pub(crate) fn lose_before(&mut self, line: &Natural) {
        self.judged = self.judged.take().max(Some(line.clone()));
        self.oldest = line.max(&self.oldest).clone();
    }

    /// `line` matches the main pattern.
    pub(crate) fn hit(
        &mut self,
        line: &Natural,
        output: &mut Output<'_>,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        let end = line + &Natural::ONE;
        self.advance(&end, output, hand)?;
        if self.open.is_none() && !output.is_full() {
            let start = self.start_of(line, output, hand)?;
            self.follows_shard &= start == *self.judged();
            self.open_at(start);
            // Only a clause, or the question whose record it is, needs those lines again.
            if let Some(open) = self
                .open
                .as_mut()
                .filter(|_| !self.condition.has_clauses() && !self.follows_shard)
            {
                open.end = end.clone();
            }
            self.follow(&end, output, hand)?;
        }
        self.condition.has_hit = true;
        match self.open.as_ref().and_then(|open| self.verdict(open)) {
            Some(true) => self.deliver(output, hand),
            _ => Ok(()),
        }
    }

    /// All hits before `end` are known. Prints what is certain by now, and the context that is due.
    pub(crate) fn pass(
        &mut self,
        end: &Natural,
        output: &mut Output<'_>,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        self.advance(end, output, hand)?;
        let decided = match self.open.as_ref().map(|open| self.verdict(open)) {
            Some(None) => self.judged(),
            Some(Some(true)) => self.deliver(output, hand).map(|()| end)?,
            _ => end,
        };
        output.pass(decided, hand)
    }

    /// The oldest line that may still be needed, after a piece with these `own` lines.
    pub(crate) fn oldest_after(
        &mut self,
        piece: &Piece,
        own: &Range<Natural>,
        output: &Output<'_>,
    ) -> Result<&Natural, Stop> {
        let end = Position {
            line: own.end.clone(),
            offset: self.bytes.clone(),
        };
        let needed = match self.open.as_ref().map(|open| self.verdict(open)) {
            _ if output.is_full() => &end.line,
            Some(Some(_)) => &end.line,
            // A piece of an archive costs next to nothing to remember.
            None if self.has_start(piece) => (&own.start).max(self.judged()),
            _ => self.judged(),
        };
        self.oldest = needed.max(&self.oldest).clone();
        self.piece_ends.push_back(end.clone());
        let reach = end.offset.saturating_sub(&MAX_HELD_RECORD.into());
        while let Some(passed) = self
            .piece_ends
            .pop_front_if(|it| it.line <= self.oldest || it.offset < reach)
        {
            if passed.line > self.oldest && self.open.is_some() && output.is_owed(self.judged()) {
                return Err(Stop::Failed(Error::RecordTooLong));
            }
            self.oldest = passed.line.max(self.oldest.clone());
        }
        Ok(&self.oldest)
    }

    /// The text has ended, or breaks off here.
    pub(crate) fn finish(&mut self, output: &mut Output<'_>) -> Result<(), Stop> {
        let has_seen_all =
            self.is_whole && self.judged().is_zero() && self.open.is_some() && !output.is_full();
        if has_seen_all && !self.has_seen_start && matches!(self.start, RecordStart::Stamp(_)) {
            output.outlet.summary.sightings.has_text = true;
        }
        self.close(output, &mut None)?;
        output.pass(&self.arrived, &mut None)
    }

    /// Text is missing here, so no record reaches across.
    pub(crate) fn cut(&mut self) {
        (self.judged, self.open, self.follows_shard) = (None, None, false);
        self.piece_ends.clear();
    }

    /// Whether a piece of plain text has a record's start among its own lines.
    fn has_start(&mut self, piece: &Piece) -> bool {
        let text = piece.plain_text().unwrap_or_default();
        let mut start = 0;
        let lines = memchr::memchr_iter(self.terminator, text)
            .map(|end| &text[std::mem::replace(&mut start, end + 1)..end]);
        let mut own_lines = lines.skip(usize::from(!piece.starts_line));
        own_lines.any(|line| matches!(self.start.is_in(&LineText::Bytes(line)), Ok(true)))
    }

    /// Takes in the lines before `end`. A shard ends at the first record that starts after it.
    fn advance(
        &mut self,
        end: &Natural,
        output: &mut Output<'_>,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        self.arrived.clone_from(end);
        while let Some(line) = self.past_shard.take_if(|line| *line < *end) {
            if self.start.is_in(&output.history.line(&line, hand)?.1)? {
                self.follow(&line, output, hand)?;
                self.close(output, hand)?;
                output.pass(&line, hand)?;
                return Err(Stop::Done);
            }
            self.past_shard = Some(&line + &Natural::ONE);
        }
        self.follow(end, output, hand)
    }

    /// Follows the open record up to `end`, and those after it that matter even without a hit.
    fn follow(
        &mut self,
        end: &Natural,
        output: &mut Output<'_>,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        loop {
            let judged = self.judged().clone();
            let Some(open) = &mut self.open else {
                if output.is_full()
                    || judged >= *end
                    || !(self.condition.invert || output.is_owed(&judged))
                {
                    return Ok(());
                }
                self.open_at(judged);
                continue;
            };
            // Once a record is being printed, one fetch of a line serves both to find its end and to print.
            let is_streamed =
                open.printed > judged && open.printed == open.end && output.times.is_none();
            while is_streamed && open.end < *end {
                let is_past = |text: &LineText<'_>| self.start.is_in(text);
                if !output.print_of_record(&open.end, Role::RestOfRecord, hand, is_past)? {
                    self.has_seen_start = true;
                    break;
                }
                open.end += &Natural::ONE;
                open.printed.clone_from(&open.end);
            }
            while !is_streamed && open.end < *end {
                let time = output.time_for_conditions(&open.end, hand)?;
                let (at, text) = output.history.line(&open.end, hand)?;
                let is_first = open.end == judged;
                if !is_first || !self.has_seen_start || self.follows_shard {
                    let is_start = self.start.is_in(&text)?;
                    self.has_seen_start |= is_start;
                    open.is_foreign |= std::mem::take(&mut self.follows_shard) && !is_start;
                    if is_start && !is_first {
                        break;
                    }
                }
                self.condition.take(&text, &at, time)?;
                open.end += &Natural::ONE;
            }
            if open.end >= *end {
                return Ok(());
            }
            self.close(output, hand)?;
        }
    }

    /// The first line of the record that holds `line`.
    fn start_of(
        &mut self,
        line: &Natural,
        output: &mut Output<'_>,
        hand: AtHand<'_, '_>,
    ) -> Result<Natural, Stop> {
        let (mut at, mut bytes) = (line.clone(), Natural::ZERO);
        loop {
            let (_, text) = output.history.line(&at, hand)?;
            if at < *line {
                bytes += &(&text.length() + &Natural::ONE);
            }
            let is_start = self.start.is_in(&text)?;
            self.has_seen_start |= is_start;
            if is_start || at <= *self.judged() {
                return Ok(at);
            } else if at <= self.oldest || bytes > MAX_HELD_RECORD.into() {
                return Err(Stop::Failed(Error::RecordTooLong));
            }
            at = &at - &Natural::ONE;
        }
    }

    fn open_at(&mut self, start: Natural) {
        self.condition.restart();
        self.open = Some(Open {
            end: start.clone(),
            printed: start.clone(),
            is_counted: false,
            is_foreign: false,
        });
        self.judged = Some(start);
    }

    /// Whether the record is selected, if no further line can change that.
    fn verdict(&self, open: &Open) -> Option<bool> {
        if open.is_foreign {
            Some(false)
        } else {
            self.condition.verdict()
        }
    }

    /// The open record is selected: prints the lines of it that have come, or counts it.
    fn deliver(&mut self, output: &mut Output<'_>, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        let (Some(open), Some(start)) = (&mut self.open, &self.judged) else {
            return Ok(());
        };
        if !output.prints() {
            let was_counted = std::mem::replace(&mut open.is_counted, true);
            return output.count(&u64::from(!was_counted).into());
        } else if open.printed < self.oldest {
            return Err(Stop::Failed(Error::RecordTooLong));
        }
        while open.printed < open.end {
            let role = if open.printed == *start {
                Role::Selected
            } else {
                Role::RestOfRecord
            };
            output.lead_up_to(&open.printed, hand)?;
            output.print_of_record(&open.printed, role, hand, |_| Ok(false))?;
            open.printed += &Natural::ONE;
        }
        Ok(())
    }

    fn close(&mut self, output: &mut Output<'_>, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        let is_own = self.open.as_ref().is_some_and(|open| !open.is_foreign);
        let is_selected = is_own && self.condition.is_selected();
        if is_selected {
            self.deliver(output, hand)?;
        }
        let Some(open) = self.open.take() else {
            return Ok(());
        };
        self.judged = Some(open.end);
        output.count(&u64::from(is_selected && !open.is_counted).into())
    }
}
