//! Joins the pieces' findings into one text again: line numbers, offsets, and lines that span pieces.

use crate::archive;
use crate::collage::Natural;
use crate::pattern::Matcher;
use crate::scan::{BlockView, Edge, Fault, Needs, Spot};
use crate::search::input::feed::Opened;
use crate::search::input::piece::Piece;
use crate::search::output::history::Position;
use crate::search::output::lines::{Current, Output, Stop};
use crate::search::output::open_line::OpenLine;
use crate::search::schedule::findings::Findings;
use crate::search::schedule::plan::{Plan, Stage};
use crate::search::schedule::turns::{Halt, Ordered};
use crate::search::{Error, Options, Sink, Summary};

/// The piece's view and the stage that scanned it, for findings that need more than they hold.
pub(in crate::search) type InHand<'v> = (&'v mut dyn BlockView, Option<Stage>);

pub(in crate::search) struct Sequencer<'a, 'p> {
    plan: &'a Plan<'p>,
    options: &'a Options,
    needs: Needs,
    output: Output<'a>,
    matcher: Matcher<'p>,
    /// Where the next piece starts.
    position: Position,
    /// The position must be taken from the next piece: this is a later shard, or text was lost.
    is_adrift: bool,
    /// `None` at the start of a line, and in a line whose start is lost or another shard's.
    open_line: Option<OpenLine<'p>>,
    flushes: bool,
}

impl<'a, 'p> Sequencer<'a, 'p> {
    pub(in crate::search) fn new(
        plan: &'a Plan<'p>,
        needs: Needs,
        options: &'a Options,
        opened: &Opened,
        sink: &'a mut dyn Sink,
    ) -> Self {
        Sequencer {
            plan,
            options,
            needs,
            output: Output::new(options, needs, sink),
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
    pub(in crate::search) fn is_complete(findings: &Findings, has_context: bool) -> bool {
        let piece = &findings.piece;
        piece.starts_line
            && piece.ends_line
            && findings.unfetched.is_none()
            && (!has_context || findings.batch.is_empty())
    }

    pub(in crate::search) fn take(
        &mut self,
        findings: &Findings,
        in_hand: Option<InHand<'_>>,
    ) -> Result<(), Halt> {
        self.anchor(&findings.piece)?;
        let outcome = self.take_piece(findings, in_hand);
        self.settle(outcome, Some(&findings.piece))?;
        if self.flushes {
            self.output.printer.sink.flush().map_err(sink_failed)
        } else {
            Ok(())
        }
    }

    pub(in crate::search) fn damage(&mut self, error: archive::Error) -> Result<(), Halt> {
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
            Ok(())
        }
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
            let outcome = self.close_line();
            self.settle(outcome, None).err()
        });
        if let Some(Halt::Failed(error)) = halt {
            return Err(error);
        }
        self.output.summary.stats.bytes_expanded = self.output.history.bytes_expanded();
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
        if is_off && self.needs.lines {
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

    fn take_own_lines(
        &mut self,
        findings: &Findings,
        start: &Position,
        first_own_line: &Natural,
        mut view: Option<&mut dyn BlockView>,
    ) -> Result<(), Stop> {
        if !self.needs.lines {
            return self.output.count(&findings.count);
        }
        let place = |spot: &Spot| Position {
            line: &start.line + &spot.index,
            offset: &start.offset + &spot.offset,
        };
        let (has_nul, has_context) = (findings.piece.facts().has_nul, self.output.has_context());
        for (spot, text) in findings.batch.lines() {
            if self.output.is_full() {
                return Ok(());
            }
            let at = place(spot);
            if has_nul {
                self.output.check_binary(&text)?;
            }
            if let Some(view) = view.as_deref_mut().filter(|_| has_context) {
                self.output.lead_up_to(
                    &at.line,
                    Some(Current {
                        view,
                        start,
                        first_own_line,
                    }),
                )?;
            }
            self.output.select(&at, text)?;
        }
        let (Some(view), mut next) = (view, findings.unfetched.clone()) else {
            return Ok(());
        };
        while let Some(spot) = next.filter(|_| !self.output.is_full()) {
            let at = place(&spot);
            if has_nul {
                self.output.check_binary(&view.selected_text()?)?;
            }
            if has_context {
                self.output.lead_up_to(
                    &at.line,
                    Some(Current {
                        view,
                        start,
                        first_own_line,
                    }),
                )?;
            }
            self.output.select(&at, view.selected_text()?)?;
            next = view.next_selected()?;
        }
        Ok(())
    }

    /// Moves past a piece's lines, and keeps them at hand for context.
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
        if !self.output.has_context() {
            return Ok(());
        }
        self.output.history.push_piece(
            piece.clone(),
            start.clone(),
            first_own_line.clone()..end.clone(),
        );
        self.output.pass(
            &end,
            view.map(|view| Current {
                view,
                start: &start,
                first_own_line: &first_own_line,
            }),
        )?;
        self.output.forget_before(&end);
        Ok(())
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
        if !self.output.is_full() && line.is_match(&mut self.matcher)? != self.needs.rules.invert {
            if !self.needs.lines {
                return self.output.count(&Natural::ONE);
            }
            self.output.check_binary(&line.text.as_text())?;
            self.output.lead_up_to(&at.line, None)?;
            self.output.select(&at, line.text.as_text())?;
        }
        if self.output.has_context() {
            let next = &at.line + &Natural::ONE;
            self.output.history.push_line(line.text, at);
            self.output.pass(&next, None)?;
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
