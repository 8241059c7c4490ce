//! The sequencer's way through one piece: the line that it finishes, its own lines, and the line
//! that it leaves open.

use super::{InHand, Sequencer};
use crate::collage::Natural;
use crate::scan::{BlockView, Edge, Fault, LineText, Spot};
use crate::search::Error;
use crate::search::input::piece::Piece;
use crate::search::output::history::Position;
use crate::search::output::line_times::Mark;
use crate::search::output::lines::Stop;
use crate::search::output::neighbours::{AtHand, Current};
use crate::search::output::open_line::OpenLine;
use crate::search::output::records::RecordSelection;
use crate::search::schedule::findings::Findings;
use crate::time::Time;

impl Sequencer<'_, '_> {
    pub(super) fn take_piece(
        &mut self,
        findings: &Findings,
        in_hand: Option<InHand<'_>>,
    ) -> Result<(), Stop> {
        let piece = &findings.piece;
        let start = self.position.clone();
        let first_own_line = &start.line + &u64::from(!piece.starts_line).into();
        self.position.offset += &piece.facts().bytes;
        self.enter(piece, &start, &first_own_line);
        let Some((view, stage)) = in_hand else {
            self.remember(piece, &start, &first_own_line, &findings.terminators);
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
        self.remember(piece, &start, &first_own_line, &terminators);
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
            if has_nul && self.records.is_none() {
                self.output.check_binary(&current.view.selected_text()?)?;
            }
            if self.keeps_history {
                self.look_around(&at.line, Some(&mut current))?;
            }
            if self.records.is_none() {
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
        if self.records.is_some() {
            return self.look_around(&at.line, current);
        }
        if may_have_nul {
            self.output.check_binary(&text)?;
        }
        if self.keeps_history {
            self.look_around(&at.line, current)?;
        }
        self.output.select(at, text)
    }

    /// Fetches what goes with a line that the scan has selected: its record, or its context and time.
    fn look_around(&mut self, line: &Natural, mut current: AtHand<'_, '_>) -> Result<(), Stop> {
        self.past_damage(line, |this| match &mut this.records {
            Some(records) => records.hit(line, &mut this.output, current.as_deref_mut()),
            None => this.output.lead_up_to(line, current.as_deref_mut()),
        })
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
            if !matches!(outcome, Err(Stop::Fault(Fault::Invalid(_)))) {
                return outcome;
            }
            let needed = self
                .records
                .as_ref()
                .and_then(RecordSelection::open_start)
                .unwrap_or(line);
            let Some((end, error)) = self.output.history.forget_damaged(needed.min(line)) else {
                return outcome;
            };
            self.records
                .iter_mut()
                .for_each(|records| records.lose_before(&end));
            let reported = self.output.printer.sink.damage(error);
            reported.map_err(|error| Stop::Failed(Error::Sink(error)))?;
        }
    }

    pub(super) fn finish_record(&mut self) -> Result<(), Stop> {
        let start = self
            .records
            .as_ref()
            .and_then(RecordSelection::open_start)
            .cloned();
        self.past_damage(&start.unwrap_or_default(), |this| match &mut this.records {
            Some(records) => records.finish(&mut this.output),
            None => Ok(()),
        })
    }

    /// Keeps a piece's lines at hand, if they may be fetched.
    fn remember(
        &mut self,
        piece: &Piece,
        start: &Position,
        first_own_line: &Natural,
        terminators: &Natural,
    ) {
        if self.keeps_history {
            let own_lines = first_own_line.clone()..&start.line + terminators;
            self.output
                .history
                .push_piece(piece.clone(), start.clone(), own_lines);
        }
    }

    /// Moves past a piece's lines.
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
        if let Some(inherited) = piece.notes.inherited {
            self.mark_time(&end, inherited.after, true);
        }
        let mut current = view.map(|view| Current {
            view,
            start: &start,
            first_own_line: &first_own_line,
        });
        self.pass(&first_own_line, &end, current.as_mut())?;
        let oldest = match &mut self.records {
            Some(records) => {
                records.oldest_after(piece, &first_own_line, &self.position, &self.output)?
            }
            None => &end,
        };
        self.output.forget_before(oldest);
        Ok(())
    }

    /// All lines before `end` have been taken, of which those from `first` on are new.
    fn pass(
        &mut self,
        first: &Natural,
        end: &Natural,
        mut current: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        self.past_damage(first, |this| match &mut this.records {
            Some(records) => records.pass(end, &mut this.output, current.as_deref_mut()),
            None => this.output.pass(end, current.as_deref_mut()),
        })
    }

    /// Ends the open line, if there is one.
    pub(super) fn close_line(&mut self) -> Result<(), Stop> {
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
            self.pass(&at.line, &(&at.line + &Natural::ONE), None)?;
        }
        Ok(())
    }
}
