//! Joins the pieces' findings into one text again: line numbers, offsets, and lines that span pieces.

use crate::archive;
use crate::collage::Natural;
use crate::pattern::Matcher;
use crate::scan::{BlockView, Edge, Fault, LineText, Needs, Spot};
use crate::search::input::feed::Opened;
use crate::search::input::piece::Piece;
use crate::search::input::route::{Route, Skipped};
use crate::search::output::history::Position;
use crate::search::output::left_out::LeftOut;
use crate::search::output::line_times::Mark;
use crate::search::output::lines::{Output, Stop};
use crate::search::output::neighbours::{AtHand, Current};
use crate::search::output::open_line::OpenLine;
use crate::search::output::records::RecordSelection;
use crate::search::schedule::findings::Findings;
use crate::search::schedule::line_worker::Task;
use crate::search::schedule::plan::{Plan, Stage};
use crate::search::schedule::turns::{Halt, Ordered};
use crate::search::{Error, Options, Summary};
use crate::time::Time;

/// The piece's view and the stage that scanned it, for findings that need more than they hold.
pub(in crate::search) type InHand<'v> = (&'v mut dyn BlockView, Option<Stage>);

pub(in crate::search) struct Sequencer<'a, 'p> {
    plan: &'a Plan<'p>,
    options: &'a Options,
    needs: Needs,
    output: Output<'a>,
    records: Option<RecordSelection<'a>>,
    /// Lines are fetched around the selected ones.
    keeps_history: bool,
    matcher: Matcher<'p>,
    /// Where the next piece starts, not counting what a window has left out.
    position: Position,
    /// The position must be taken from the next piece: this is a later shard, or text was lost.
    is_adrift: bool,
    /// `None` at the start of a line, and in a line whose start is lost or another shard's.
    open_line: Option<OpenLine<'p>>,
    flushes: bool,
}

impl<'a, 'p> Sequencer<'a, 'p> {
    pub(in crate::search) fn new(
        task: &Task<'a, 'p>,
        options: &'a Options,
        opened: &Opened,
        output: Output<'a>,
        records: Option<RecordSelection<'a>>,
    ) -> Self {
        let Task { plan, needs, .. } = *task;
        Sequencer {
            plan,
            options,
            needs,
            output,
            records,
            keeps_history: task.context > 0,
            matcher: plan.pattern.matcher(),
            position: Position {
                line: Natural::ZERO,
                offset: opened.first_offset.into(),
            },
            is_adrift: !opened.starts_text(),
            open_line: None,
            flushes: opened.is_stream,
        }
    }

    /// Whether `findings` can be taken without the view that they came from.
    pub(in crate::search) fn is_complete(findings: &Findings, context: u64) -> bool {
        let piece = &findings.piece;
        piece.starts_line
            && piece.ends_line
            && findings.unfetched.is_none()
            && (context == 0 || (context < u64::MAX && findings.batch.is_empty()))
    }

    pub(in crate::search) fn take(
        &mut self,
        findings: &Findings,
        in_hand: Option<InHand<'_>>,
    ) -> Result<(), Halt> {
        if let Route::Skip(run) = &findings.piece.notes.route {
            return run.pieces.iter().try_for_each(|skipped| self.skip(skipped));
        }
        self.anchor(&findings.piece)?;
        let outcome = self.take_piece(findings, in_hand);
        self.settle(outcome, Some(&findings.piece))?;
        if self.flushes {
            self.output.printer.sink.flush().map_err(sink_failed)
        } else {
            Ok(())
        }
    }

    fn skip(&mut self, skipped: &Skipped) -> Result<(), Halt> {
        match skipped {
            Skipped::LeftOut(piece, size) => {
                self.anchor(piece)?;
                self.output
                    .printer
                    .left_out
                    .add(self.position.line.clone(), size);
                Ok(())
            }
            Skipped::Unmatched(piece) => {
                self.take(&Findings::unmatched(piece.clone(), self.needs), None)
            }
        }
    }

    pub(in crate::search) fn damage(&mut self, error: archive::Error) -> Result<(), Halt> {
        let ended = match self.finish_record() {
            // The record's own lines may be what is damaged.
            Err(Stop::Fault(Fault::Invalid(_))) => Ok(()),
            outcome => self.settle(outcome, None),
        };
        (self.open_line, self.is_adrift) = (None, true);
        self.output.cut();
        self.output
            .printer
            .sink
            .damage(error)
            .map_err(sink_failed)?;
        if self.output.is_full() {
            Err(Halt::Done)
        } else {
            ended
        }
    }

    fn finish_record(&mut self) -> Result<(), Stop> {
        self.records
            .as_mut()
            .map_or(Ok(()), |records| records.finish(&mut self.output))
    }

    pub(in crate::search) fn settle(
        &mut self,
        outcome: Result<(), Stop>,
        piece: Option<&Piece>,
    ) -> Result<(), Halt> {
        match (outcome, piece) {
            (Ok(()), _) => Ok(()),
            (Err(Stop::Done), _) => Err(Halt::Done),
            (Err(Stop::Failed(error)), _) => Err(Halt::Failed(error)),
            (Err(Stop::Fault(Fault::LineTooLong)), _) => Err(Halt::Failed(Error::LineTooLong)),
            (Err(Stop::Fault(Fault::Invalid(cause))), Some(piece)) => {
                self.damage(piece.invalid(cause))
            }
            (Err(Stop::Fault(Fault::Invalid(cause))), None) => {
                self.damage(archive::Error::damaged(cause, None))
            }
        }
    }

    /// The text has ended, or `halt` has ended the search.
    pub(in crate::search) fn finish(mut self, halt: Option<Halt>) -> Result<Summary, Error> {
        let halt = halt.or_else(|| {
            self.output.printer.unterminated =
                self.open_line.as_ref().map(|_| self.position.line.clone());
            let outcome = self.close_line().and_then(|()| self.finish_record());
            self.settle(outcome, None).err()
        });
        if let Some(Halt::Failed(error)) = halt {
            return Err(error);
        }
        self.output.summary.stats.bytes_expanded = self.output.history.bytes_expanded();
        let left_out = self.output.printer.left_out.before(&self.position.line);
        self.output.summary.bytes_searched = &self.position.offset + &left_out.offset;
        Ok(self.output.summary)
    }

    /// Takes the position from the piece's header, if it is not known. Where the header cannot say,
    /// the sink is told that positions are off.
    pub(in crate::search) fn anchor(&mut self, piece: &Piece) -> Result<(), Halt> {
        if !std::mem::take(&mut self.is_adrift) {
            return Ok(());
        }
        let place = piece.place();
        if let Some(place) = place {
            self.position = Position {
                line: place.newlines.clone(),
                offset: place.offset.clone(),
            };
            self.output.printer.left_out = LeftOut::default();
        }
        let Options {
            line_numbers,
            byte_offsets,
            ..
        } = *self.options;
        let is_off = match place {
            Some(_) => line_numbers && self.needs.rules.terminator != b'\n',
            None => line_numbers || byte_offsets,
        };
        if is_off && self.output.prints() {
            return self
                .output
                .printer
                .sink
                .damage(positions_unknown())
                .map_err(sink_failed);
        }
        Ok(())
    }

    fn take_piece(&mut self, findings: &Findings, in_hand: Option<InHand<'_>>) -> Result<(), Stop> {
        let piece = &findings.piece;
        let start = self.position.clone();
        let first_own_line = &start.line + &u64::from(!piece.starts_line).into();
        self.position.offset += &piece.facts().bytes;
        self.enter(piece, &start, &first_own_line);
        let Some((view, stage)) = in_hand else {
            self.take_own_lines(findings, &start, &first_own_line, None)?;
            return self.leave(piece, start, first_own_line, &findings.terminators, None);
        };

        if piece.starts_line && !view.has_terminator() {
            self.open_line = Some(OpenLine::new(
                self.plan,
                stage,
                start.offset.clone(),
                self.needs.lines,
            ));
        }
        if let Some(line) = &mut self.open_line {
            line.extend(self.plan, stage, view, Edge::Head)?;
        }
        if !view.has_terminator() {
            return if piece.overhang && self.open_line.is_none() {
                Err(Stop::Done)
            } else {
                Ok(())
            };
        }
        self.close_line()?;
        if piece.overhang {
            return Err(Stop::Done);
        }
        self.take_own_lines(findings, &start, &first_own_line, Some(&mut *view))?;
        if !piece.ends_line {
            let offset = &start.offset + &view.tail_offset()?;
            let line =
                self.open_line
                    .insert(OpenLine::new(self.plan, stage, offset, self.needs.lines));
            line.extend(self.plan, stage, view, Edge::Tail)?;
        }
        let terminators = if findings.unfetched.is_some() {
            view.terminators()?
        } else {
            findings.terminators.clone()
        };
        self.leave(piece, start, first_own_line, &terminators, Some(view))
    }

    /// Passes on what the router and the narrower have noted on a piece.
    fn enter(&mut self, piece: &Piece, start: &Position, first_own_line: &Natural) {
        for gap in piece.notes.gaps.iter().flat_map(|gaps| gaps.iter()) {
            self.output
                .printer
                .left_out
                .add(&start.line + &gap.lines_before.into(), &gap.size);
        }
        if let Some(inherited) = piece.notes.inherited {
            self.mark_time(&start.line, inherited.before, true);
            self.mark_time(first_own_line, inherited.before, inherited.has_stamps);
        }
        if let Some(records) = &mut self.records {
            records.enter(piece, first_own_line);
        }
    }

    fn mark_time(&mut self, line: &Natural, time: Option<Time>, has_stamps: bool) {
        if let Some(times) = &mut self.output.times {
            times.mark(Mark {
                line: line.clone(),
                time,
                has_stamps,
            });
        }
    }

    fn take_own_lines(
        &mut self,
        findings: &Findings,
        start: &Position,
        first_own_line: &Natural,
        view: Option<&mut dyn BlockView>,
    ) -> Result<(), Stop> {
        if !self.needs.lines {
            return self.output.count(&findings.count);
        }
        let place = |spot: &Spot| Position {
            line: &start.line + &spot.index,
            offset: &start.offset + &spot.offset,
        };
        let mut current = view.map(|view| Current {
            view,
            start,
            first_own_line,
        });
        let has_nul = findings.piece.facts().has_nul;
        for (spot, text) in findings.batch.lines() {
            if self.output.is_full() {
                return Ok(());
            }
            self.take_line(&place(spot), text, has_nul, current.as_mut())?;
        }
        let (Some(mut current), mut next) = (current, findings.unfetched.clone()) else {
            return Ok(());
        };
        while let Some(spot) = next.filter(|_| !self.output.is_full()) {
            let at = place(&spot);
            if let Some(records) = &mut self.records {
                records.hit(&at.line, &mut self.output, Some(&mut current))?;
            } else {
                if has_nul {
                    self.output.check_binary(&current.view.selected_text()?)?;
                }
                if self.keeps_history {
                    self.output.lead_up_to(&at.line, Some(&mut current))?;
                }
                self.output.select(&at, current.view.selected_text()?)?;
            }
            next = current.view.next_selected()?;
        }
        Ok(())
    }

    /// Takes a line that the scan has selected, and whose text is at hand.
    #[inline]
    fn take_line(
        &mut self,
        at: &Position,
        text: LineText<'_>,
        may_have_nul: bool,
        current: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        if let Some(records) = &mut self.records {
            return records.hit(&at.line, &mut self.output, current);
        }
        if may_have_nul {
            self.output.check_binary(&text)?;
        }
        if self.keeps_history {
            self.output.lead_up_to(&at.line, current)?;
        }
        self.output.select(at, text)
    }

    /// Moves past a piece's lines, and keeps them at hand if they may be fetched.
    fn leave(
        &mut self,
        piece: &Piece,
        start: Position,
        first_own_line: Natural,
        terminators: &Natural,
        view: Option<&mut dyn BlockView>,
    ) -> Result<(), Stop> {
        let end = &start.line + terminators;
        self.position.line = end.clone();
        if !self.keeps_history {
            self.output.printer.left_out.before(&end);
            return Ok(());
        }
        let own_lines = first_own_line.clone()..end.clone();
        self.output
            .history
            .push_piece(piece.clone(), start.clone(), own_lines);
        if let Some(inherited) = piece.notes.inherited {
            self.mark_time(&end, inherited.after, true);
        }
        let mut current = view.map(|view| Current {
            view,
            start: &start,
            first_own_line: &first_own_line,
        });
        self.pass(&end, current.as_mut())?;
        let oldest = match &mut self.records {
            Some(records) => {
                records.oldest_after(piece, &first_own_line, &self.position, &self.output)?
            }
            None => &end,
        };
        self.output.forget_before(oldest);
        Ok(())
    }

    /// All lines before `end` have been taken.
    fn pass(&mut self, end: &Natural, current: AtHand<'_, '_>) -> Result<(), Stop> {
        match &mut self.records {
            Some(records) => records.pass(end, &mut self.output, current),
            None => self.output.pass(end, current),
        }
    }

    /// Ends the open line, if there is one.
    fn close_line(&mut self) -> Result<(), Stop> {
        let Some(line) = self.open_line.take() else {
            return Ok(());
        };
        let at = Position {
            line: self.position.line.clone(),
            offset: line.offset.clone(),
        };
        if self.keeps_history {
            self.output.history.push_line(line.text.clone(), at.clone());
        }
        if !self.output.is_full() && line.is_match(&mut self.matcher)? != self.needs.rules.invert {
            if !self.needs.lines {
                return self.output.count(&Natural::ONE);
            }
            self.take_line(&at, line.text.as_text(), true, None)?;
        }
        if self.keeps_history {
            self.pass(&(&at.line + &Natural::ONE), None)?;
        }
        Ok(())
    }
}

pub(in crate::search) fn positions_unknown() -> archive::Error {
    archive::Error::damaged(
        "line numbers and offsets after the damage do not count the lost text",
        None,
    )
}

pub(in crate::search) fn sink_failed(error: std::io::Error) -> Halt {
    Halt::Failed(Error::Sink(error))
}

impl Ordered for Sequencer<'_, '_> {
    type Deposit = Result<Findings, archive::Error>;

    fn accept(&mut self, deposit: Self::Deposit) -> Result<(), Halt> {
        match deposit {
            Ok(findings) => self.take(&findings, None),
            Err(error) => self.damage(error),
        }
    }
}
