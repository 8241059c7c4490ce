//! A line that goes on in the next piece.
//!
//! If an exact machine follows it, only a state is carried, so a line of any length takes no memory
//! unless it may be printed.

use crate::pattern::{Matcher, Verdict};
use crate::scan::{Edge, Fault, LONG_LINE, LongText, Machine, Scanner, Selection, State};
use crate::search::blocks::Position;
use crate::search::select::{Plan, Stage};

pub(crate) struct OpenLine<'p> {
    pub(crate) at: Position,
    /// The line so far, if it may be needed.
    pub(crate) text: LongText,
    may_print: bool,
    follower: Option<Follower<'p>>,
}

/// A machine that reads the line as it comes.
struct Follower<'p> {
    stage: Stage,
    machine: Machine<'p>,
    state: State,
    scanner: Option<Scanner>,
}

impl<'p> Follower<'p> {
    fn new(plan: &Plan<'p>, stage: Stage) -> Option<Follower<'p>> {
        let machine = plan.machine(stage)?;
        Some(Follower {
            stage,
            state: machine.start(),
            machine,
            scanner: None,
        })
    }
}

impl<'p> OpenLine<'p> {
    /// `stage` is the one that scanned the piece in which the line starts.
    pub(crate) fn new(
        plan: &Plan<'p>,
        stage: Option<Stage>,
        at: Position,
        may_print: bool,
    ) -> OpenLine<'p> {
        let follower = stage
            .and_then(|stage| Follower::new(plan, stage))
            .filter(|follower| follower.machine.is_exact());
        OpenLine {
            at,
            text: LongText::default(),
            may_print,
            follower,
        }
    }

    fn needs_text(&self) -> bool {
        self.may_print
            || self
                .follower
                .as_ref()
                .is_none_or(|follower| !follower.machine.is_exact())
    }

    /// Adds an edge of a piece that `stage` has scanned.
    pub(crate) fn extend(
        &mut self,
        plan: &Plan<'p>,
        stage: Option<Stage>,
        selection: &mut dyn Selection,
        edge: Edge,
    ) -> Result<(), Fault> {
        let needs_text = self.needs_text();
        if let Some(follower) = &mut self.follower {
            let on_tokens = (stage == Some(follower.stage))
                .then(|| selection.advance(edge, follower.state))
                .flatten();
            follower.state = match on_tokens {
                Some(state) => state,
                None => selection.edge(edge)?.advance(
                    &follower.machine,
                    follower.state,
                    &mut follower.scanner,
                )?,
            };
        }
        if needs_text {
            self.text.append(&selection.edge(edge)?);
        }
        if self.follower.is_none() && self.text.as_text().length() > (LONG_LINE as u64).into() {
            self.follower = plan
                .stage_for_long_line()
                .and_then(|stage| Follower::new(plan, stage));
            if let Some(follower) = &mut self.follower {
                follower.state = self.text.as_text().advance(
                    &follower.machine,
                    follower.state,
                    &mut follower.scanner,
                )?;
            }
            if !self.needs_text() {
                self.text = LongText::default();
            }
        }
        Ok(())
    }

    /// Whether the line matches, now that it has ended.
    pub(crate) fn is_match(&self, matcher: &mut Matcher<'_>) -> Result<bool, Fault> {
        match self.follower.as_ref().map_or(Verdict::Maybe, |follower| {
            follower.machine.verdict(follower.state)
        }) {
            Verdict::Maybe => self.text.as_text().is_match(matcher),
            verdict => Ok(verdict == Verdict::Yes),
        }
    }
}
