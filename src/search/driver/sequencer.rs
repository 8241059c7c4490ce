//! Joins the pieces' results into one text again: their order, damage, and lines that span pieces.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use super::history::{AtHand, Placed};
use super::open_line::OpenLine;
use super::output::Output;
use super::records::RecordSelection;
use super::turns::Ordered;
use crate::archive;
use crate::collage::Natural;
use crate::fields::{Filter, LineFacts};
use crate::pattern::Matcher;
use crate::scan::{Edge, Fault, LineText, Occurrences, Order, Spot};
use crate::search::blocks::{Opened, Piece, Position, Skipped};
use crate::search::consume::{Partial, field_bytes};
use crate::search::options::Error;
use crate::search::select::{Query, Stage};
use crate::search::stop::Stop;
use crate::search::summary::Summary;
use crate::threads::lock;

/// What a worker hands in. A piece that is searched is an `Enter`, any partials, and a `Leave`.
pub(super) enum Step {
    /// With its number of terminators, and the stage that has scanned it.
    Enter(Piece, Natural, Option<Stage>),
    Partial(Partial),
    Leave,
    Skip(Vec<Skipped>),
    /// In place of a piece, or of the rest of it.
    Stop(Stop),
}

pub(super) struct Sequencer<'a, 'p> {
    query: Query<'a, 'p>,
    output: Output<'a>,
    records: Option<RecordSelection<'a>>,
    /// For lines that span pieces.
    filter: Option<Filter<'a>>,
    /// Set if occurrences are looked for.
    order: Option<Order>,
    matcher: Matcher<'p>,
    /// Where partials go once they are empty.
    spare: &'a Mutex<Vec<Partial>>,
    /// The piece that has been entered, unless nothing more is wanted of it.
    current: Option<Arc<Placed>>,
    stage: Option<Stage>,
    /// Where the last piece has ended, and the ordinal of the line there.
    end: Position,
    next_line: Natural,
    /// Only the next piece can say where it starts: this is a later shard, or text was lost.
    is_adrift: bool,
    /// `None` at the start of a line, and in a line whose start is lost or another shard's.
    open_line: Option<OpenLine<'p>>,
    flushes: bool,
}

impl<'a, 'p> Sequencer<'a, 'p> {
    pub(super) fn new(
        query: Query<'a, 'p>,
        opened: &Opened,
        output: Output<'a>,
        records: Option<RecordSelection<'a>>,
        filter: Option<Filter<'a>>,
        spare: &'a Mutex<Vec<Partial>>,
    ) -> Self {
        let trie = query.plan.finds_occurrences().then(|| query.plan.trie());
        Sequencer {
            query,
            output,
            records,
            filter,
            order: trie.flatten().cloned().map(Order::new),
            matcher: query.plan.pattern.matcher(),
            spare,
            current: None,
            stage: None,
            end: Position {
                offset: opened.first_offset.into(),
                ..Position::default()
            },
            next_line: Natural::ZERO,
            is_adrift: !opened.starts_text(),
            open_line: None,
            flushes: opened.is_stream,
        }
    }

    /// A piece that has no whole lines needs its selection at hand.
    pub(super) fn take(&mut self, step: Step, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        let outcome = match (step, self.current.clone()) {
            (Step::Enter(piece, terminators, stage), _) => {
                self.stage = stage;
                self.enter(piece, &terminators, hand)
            }
            (Step::Partial(mut partial), Some(placed)) => {
                let outcome = self.take_partial(&mut partial, &placed, hand);
                partial.clear();
                lock(self.spare).push(partial);
                outcome
            }
            (Step::Leave, Some(placed)) => self.leave(&placed, hand),
            (Step::Partial(_) | Step::Stop(Stop::Invalid(_)) | Step::Leave, None) => Ok(()),
            (Step::Skip(pieces), _) => pieces.into_iter().try_for_each(|piece| self.skip(piece)),
            (Step::Stop(stop), _) => Err(stop),
        };
        self.settle(outcome)
    }

    pub(super) fn take_occurrences(
        &mut self,
        piece: &Piece,
        found: &mut dyn Occurrences,
    ) -> Result<(), Stop> {
        let outcome = self.start_of(piece).and_then(|start| {
            let order = self.order.as_mut().expect("occurrences are looked for");
            self.output.take_occurrences(order, found, &start.offset)?;
            self.flush()
        });
        self.settle(outcome)
    }

    /// The text has ended, or `halt` has ended the search.
    pub(super) fn finish(mut self, halt: Option<Stop>) -> Result<Summary, Error> {
        let halt = halt.or_else(|| {
            self.output.outlet.unterminated =
                self.open_line.as_ref().map(|_| self.next_line.clone());
            let outcome = self.close_line().and_then(|()| self.finish_open());
            self.settle(outcome).err()
        });
        if let Some(Stop::Failed(error)) = halt {
            return Err(error);
        }
        let mut summary = self.output.outlet.summary;
        summary.stats.bytes_expanded = self.output.history.bytes_expanded;
        summary.bytes_searched = self.end.offset;
        Ok(summary)
    }

    /// Reports damage, after which the search goes on.
    fn settle(&mut self, outcome: Result<(), Stop>) -> Result<(), Stop> {
        let error = match (outcome, &self.current) {
            (Err(Stop::Damage(error)), _) => error,
            (Err(Stop::Invalid(cause)), Some(placed)) => placed.piece.invalid(cause),
            (Err(Stop::Invalid(cause)), None) => archive::Error::damaged(cause, None),
            (outcome, _) => return outcome,
        };
        let ended = match self.finish_open() {
            // The record's own lines may be what is damaged.
            Err(Stop::Invalid(_)) => Ok(()),
            outcome => outcome,
        };
        if self.order.is_some() && ended.is_err() {
            return ended;
        }
        (self.current, self.open_line, self.is_adrift) = (None, None, true);
        // Whatever follows is not the text's first line.
        self.next_line += &Natural::ONE;
        self.output.cut();
        self.records.iter_mut().for_each(RecordSelection::cut);
        self.output.outlet.sink.damage(error)?;
        match self.output.is_full() {
            true => Err(Stop::Done),
            false => ended,
        }
    }

    /// Where a piece starts. If it cannot say that after lost text, the sink is told so.
    fn start_of(&mut self, piece: &Piece) -> Result<Position, Stop> {
        let options = self.output.options;
        if options.stop.as_ref().is_some_and(|stop| stop.load(Relaxed)) {
            return Err(io::Error::from(io::ErrorKind::Interrupted).into());
        }
        let (mut start, was_adrift) = (piece.start(), std::mem::take(&mut self.is_adrift));
        let counts_newlines = self.query.needs.rules.terminator == b'\n';
        if !counts_newlines && (!was_adrift || piece.place().is_none()) {
            start.line = self.end.line.clone();
        }
        let is_off = match piece.place() {
            Some(_) => options.line_numbers && !counts_newlines,
            None => options.line_numbers || options.byte_offsets || options.occurrences,
        };
        if was_adrift && is_off && self.output.prints() {
            let cause = "line numbers and offsets after the damage do not count the lost text";
            (self.output.outlet.sink).damage(archive::Error::damaged(cause, None))?;
        }
        Ok(start)
    }

    /// If the lines of a piece with no match are selected, they are only counted.
    fn skip(&mut self, skipped: Skipped) -> Result<(), Stop> {
        let piece = match skipped {
            Skipped::Unmatched(piece) => piece,
            Skipped::LeftOut(piece, size) => {
                return self
                    .start_of(&piece)
                    .map(|start| self.end = start.plus(&size));
            }
        };
        if let Some(order) = &mut self.order {
            self.output.finish_occurrences(order)?;
        }
        let lines = piece.facts().newlines.clone();
        self.enter(piece, &lines, &mut None)?;
        if self.query.needs.rules.invert {
            self.output.count(&lines)?;
        }
        let placed = self.current.clone().expect("it has been entered");
        let left = self.leave(&placed, &mut None);
        self.settle(left)
    }

    fn enter(
        &mut self,
        piece: Piece,
        terminators: &Natural,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        let (start, first) = (self.start_of(&piece)?, self.next_line.clone());
        let own = &first + &u64::from(!piece.starts_line).into()..&first + terminators;
        let end = Spot {
            index: terminators.clone(),
            offset: piece.facts().bytes.clone(),
        };
        self.end = piece.locate(&start, &end);
        if let Some((times, inherited)) = self.output.times.as_mut().zip(piece.inherited) {
            times.mark(&first, inherited.before, true);
            times.mark(&own.start, inherited.before, inherited.has_stamps);
            times.date(&own.start, piece.source_date());
        }
        (self.records.iter_mut()).for_each(|records| records.enter(&piece, &own.start));
        let placed = Arc::new(Placed {
            piece,
            start,
            first,
            own,
        });
        self.current = Some(placed.clone());

        if let Some(selection) = hand {
            let piece = &placed.piece;
            if piece.starts_line && !selection.has_terminator() {
                self.open_line = Some(self.line_at(&placed, &Spot::default()));
            }
            if let Some(line) = &mut self.open_line {
                line.extend(self.query.plan, self.stage, *selection, Edge::Head)?;
            }
            if !selection.has_terminator() {
                self.current = None;
                let is_done = piece.overhang && self.open_line.is_none();
                return if is_done { Err(Stop::Done) } else { Ok(()) };
            }
            self.close_line()?;
            if piece.overhang {
                return Err(Stop::Done);
            }
        }
        self.next_line = placed.own.end.clone();
        if self.query.context > 0 {
            self.output.history.push_piece(placed);
        }
        Ok(())
    }

    fn line_at(&self, placed: &Placed, spot: &Spot) -> OpenLine<'p> {
        let at = placed.piece.locate(&placed.start, spot);
        OpenLine::new(self.query.plan, self.stage, at, self.query.needs.lines)
    }

    fn take_partial(
        &mut self,
        partial: &mut Partial,
        placed: &Placed,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        if partial.printed.lines > 0 {
            self.output.outlet.sink.printed(&partial.printed)?;
            partial.counted += &partial.printed.lines.into();
        }
        self.output.count(&partial.counted)?;
        if let Some(lines) = partial.around.take() {
            self.output.history.keep(lines);
        }
        let has_nul = placed.piece.facts().has_nul;
        for place in 0..partial.lines.len() {
            if self.output.is_full() {
                break;
            }
            let (spot, text) = partial.lines.get(place);
            let at = placed.piece.locate(&placed.start, spot);
            self.take_line(&(&placed.first + &spot.index), &at, text, has_nul, hand)?;
        }
        Ok(())
    }

    /// Takes a selected line, or for records one that matches, with what goes with it.
    #[inline]
    fn take_line(
        &mut self,
        line: &Natural,
        at: &Position,
        text: LineText<'_>,
        may_have_nul: bool,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        if may_have_nul && self.records.is_none() {
            self.output.outlet.check_binary(&text)?;
        }
        if self.query.context > 0 {
            self.past_damage(line, |this| match &mut this.records {
                Some(records) => records.hit(line, &mut this.output, hand),
                None => this.output.lead_up_to(line, hand),
            })?;
        }
        match self.records {
            Some(_) => Ok(()),
            None => self.output.select(line, at, text),
        }
    }

    fn leave(&mut self, placed: &Placed, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        let Placed { piece, own, .. } = placed;
        if let Some(selection) = hand.as_mut().filter(|_| !piece.ends_line) {
            let tail = Spot {
                index: &own.end - &placed.first,
                offset: selection.tail_offset()?,
            };
            let line = self.open_line.insert(self.line_at(placed, &tail));
            line.extend(self.query.plan, self.stage, *selection, Edge::Tail)?;
        }
        if self.query.context > 0 {
            if let Some((times, inherited)) = self.output.times.as_mut().zip(piece.inherited) {
                times.mark(&own.end, inherited.after, true);
            }
            self.pass(&own.start, &own.end, hand)?;
            let oldest = match &mut self.records {
                Some(records) => records.oldest_after(piece, own, &self.output)?,
                None => &own.end,
            };
            self.output.forget_before(oldest);
        }
        self.current = None;
        self.flush()?;
        if let Some((reached, inherited)) =
            self.output.options.reached.as_ref().zip(piece.inherited)
        {
            *lock(reached) = Some(inherited.after);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Stop> {
        match self.flushes {
            true => Ok(self.output.outlet.sink.flush()?),
            false => Ok(()),
        }
    }

    /// Takes a `step` that may fetch lines from skipped pieces before `line`. If one of those proves
    /// damaged, that is reported, and the step is taken again without it.
    fn past_damage(
        &mut self,
        line: &Natural,
        mut step: impl FnMut(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        loop {
            let outcome = step(self);
            if !matches!(outcome, Err(Stop::Invalid(_))) {
                return outcome;
            }
            let open = self.records.as_ref().and_then(RecordSelection::open_start);
            let needed = open.unwrap_or(line).min(line);
            let Some((end, error)) = self.output.history.forget_damaged(needed) else {
                return outcome;
            };
            (self.records.iter_mut()).for_each(|records| records.lose_before(&end));
            self.output.outlet.sink.damage(error)?;
        }
    }

    /// Ends the open record, or reports the occurrences that wait.
    fn finish_open(&mut self) -> Result<(), Stop> {
        let open = self.records.as_ref().and_then(RecordSelection::open_start);
        self.past_damage(&open.cloned().unwrap_or_default(), |this| {
            match (&mut this.records, &mut this.order) {
                (Some(records), _) => records.finish(&mut this.output),
                (_, Some(order)) => this.output.finish_occurrences(order),
                _ => Ok(()),
            }
        })
    }

    /// All lines before `end` have been taken, of which those from `first` on are new.
    fn pass(&mut self, first: &Natural, end: &Natural, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        self.past_damage(first, |this| match &mut this.records {
            Some(records) => records.pass(end, &mut this.output, hand),
            None => this.output.pass(end, hand),
        })
    }

    /// Whether a line that has just been closed meets the conditions.
    fn admits(&mut self, line: &Natural, open: &OpenLine<'_>) -> Result<bool, Fault> {
        let Some(filter) = &mut self.filter else {
            return Ok(true);
        };
        let facts = LineFacts {
            number: Some(&(&open.at.line + &Natural::ONE)),
            time: self.output.time_for_conditions(line, &mut None)?,
        };
        Ok(filter.admits(&field_bytes(&open.text.as_text()), facts)?)
    }

    /// Ends the open line, if there is one.
    fn close_line(&mut self) -> Result<(), Stop> {
        let Some(open) = self.open_line.take() else {
            return Ok(());
        };
        let (line, needs) = (&self.next_line.clone(), self.query.needs);
        if self.query.context > 0 {
            (self.output.history).push_line(line, open.at.clone(), open.text.clone());
        }
        if !self.output.is_full()
            && open.is_match(&mut self.matcher)? != needs.rules.invert
            && self.admits(line, &open)?
        {
            match self.output.prints() || self.records.is_some() {
                true => self.take_line(line, &open.at, open.text.as_text(), true, &mut None)?,
                false => self.output.count(&Natural::ONE)?,
            }
        }
        match self.query.context {
            0 => Ok(()),
            _ => self.pass(line, &(line + &Natural::ONE), &mut None),
        }
    }
}

impl Ordered for Sequencer<'_, '_> {
    type Deposit = Vec<Step>;

    fn accept(&mut self, steps: Vec<Step>) -> Result<(), Stop> {
        (steps.into_iter()).try_for_each(|step| self.take(step, &mut None))
    }
}
