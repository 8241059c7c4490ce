//! Joins the pieces' findings into one text again: line numbers, offsets, and lines that span pieces.

mod pieces;

use std::io;
use std::sync::atomic::Ordering::Relaxed;

use crate::archive;
use crate::collage::Natural;
use crate::pattern::Matcher;
use crate::scan::{BlockView, Fault, Needs};
use crate::search::input::feed::Opened;
use crate::search::input::piece::Piece;
use crate::search::input::route::{Route, Skipped};
use crate::search::output::history::Position;
use crate::search::output::left_out::LeftOut;
use crate::search::output::lines::{Output, Stop};
use crate::search::output::open_line::OpenLine;
use crate::search::output::records::RecordSelection;
use crate::search::schedule::findings::Findings;
use crate::search::schedule::line_worker::Task;
use crate::search::schedule::plan::{Plan, Stage};
use crate::search::schedule::turns::{Halt, Ordered};
use crate::search::{Error, Options, Summary};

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
        let needs_no_line = findings.batch.is_empty() || piece.notes.fetched.is_some();
        piece.starts_line
            && piece.ends_line
            && findings.unfetched.is_none()
            && (context == 0 || (context < u64::MAX && needs_no_line))
    }

    pub(in crate::search) fn take(
        &mut self,
        findings: &Findings,
        in_hand: Option<InHand<'_>>,
    ) -> Result<(), Halt> {
        if self
            .options
            .stop
            .as_ref()
            .is_some_and(|stop| stop.load(Relaxed))
        {
            return Err(sink_failed(io::ErrorKind::Interrupted.into()));
        } else if let Route::Skip(run) = &findings.piece.notes.route {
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
        self.records.iter_mut().for_each(RecordSelection::cut);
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
}

pub(in crate::search) fn positions_unknown() -> archive::Error {
    archive::Error::damaged(
        "line numbers and offsets after the damage do not count the lost text",
        None,
    )
}

pub(in crate::search) fn sink_failed(error: io::Error) -> Halt {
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
