//! A line that goes on in the next piece.
//!
//! If an exact machine follows it, only a state is carried, so a line of any length takes no memory
//! unless it may be printed.

use crate::collage::Natural;
use crate::pattern::{Matcher, Verdict};
use crate::scan::{BlockView, Edge, Fault, LONG_LINE, LongText, Machine, Scanner, State};
use crate::search::schedule::plan::{Plan, Stage};

pub(in crate::search) struct OpenLine<'p> {
    pub(in crate::search) offset: Natural,
    /// The line so far, if it may be needed.
    pub(in crate::search) text: LongText,
    may_print: bool,
    run: Option<Run<'p>>,
}

struct Run<'p> {
    stage: Stage,
    machine: Machine<'p>,
    state: State,
    scanner: Option<Scanner>,
}

impl<'p> Run<'p> {
    fn new(plan: &Plan<'p>, stage: Stage) -> Option<Run<'p>> {
        let machine = plan.machine(stage)?;
        Some(Run {
            stage,
            state: machine.start(),
            machine,
            scanner: None,
        })
    }
}

impl<'p> OpenLine<'p> {
    /// `stage` is the one that scanned the piece in which the line starts.
    pub(in crate::search) fn new(
        plan: &Plan<'p>,
        stage: Option<Stage>,
        offset: Natural,
        may_print: bool,
    ) -> OpenLine<'p> {
        let run = stage
            .and_then(|stage| Run::new(plan, stage))
            .filter(|run| run.machine.is_exact());
        OpenLine {
            offset,
            text: LongText::default(),
            may_print,
            run,
        }
    }

    fn needs_text(&self) -> bool {
        self.may_print || self.run.as_ref().is_none_or(|run| !run.machine.is_exact())
    }

    /// Adds an edge of a piece that `stage` has scanned.
    pub(in crate::search) fn extend(
        &mut self,
        plan: &Plan<'p>,
        stage: Option<Stage>,
        view: &mut dyn BlockView,
        edge: Edge,
    ) -> Result<(), Fault> {
        let needs_text = self.needs_text();
        if let Some(run) = &mut self.run {
            let on_tokens = (stage == Some(run.stage))
                .then(|| view.advance(edge, run.state))
                .flatten();
            run.state = match on_tokens {
                Some(state) => state,
                None => view
                    .edge(edge)?
                    .advance(&run.machine, run.state, &mut run.scanner)?,
            };
        }
        if needs_text {
            self.text.append(&view.edge(edge)?);
        }
        if self.run.is_none() && self.text.as_text().length() > (LONG_LINE as u64).into() {
            self.run = plan
                .stage_for_long_line()
                .and_then(|stage| Run::new(plan, stage));
            if let Some(run) = &mut self.run {
                run.state =
                    self.text
                        .as_text()
                        .advance(&run.machine, run.state, &mut run.scanner)?;
            }
            if !self.needs_text() {
                self.text = LongText::default();
            }
        }
        Ok(())
    }

    /// Whether the line matches, now that it has ended.
    pub(in crate::search) fn is_match(&self, matcher: &mut Matcher<'_>) -> Result<bool, Fault> {
        match self
            .run
            .as_ref()
            .map_or(Verdict::Maybe, |run| run.machine.verdict(run.state))
        {
            Verdict::Maybe => self.text.as_text().is_match(matcher),
            verdict => Ok(verdict == Verdict::Yes),
        }
    }
}
