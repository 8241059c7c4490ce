//! Decides which lines reach the sink: selected ones up to the maximum, and their context.

use crate::collage::Natural;
use crate::scan::{BlockView, Fault, LineText, Needs};
use crate::search::output::history::{History, Position};
use crate::search::{Binary, Error, Line, Options, Sink, Summary, Text};

/// Why a piece was not finished.
pub(in crate::search) enum Stop {
    /// The answer is known.
    Done,
    Fault(Fault),
    Failed(Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

/// The piece in hand, whose lines need not be fetched from the history.
pub(in crate::search) struct Current<'a> {
    pub(in crate::search) view: &'a mut dyn BlockView,
    pub(in crate::search) start: &'a Position,
    pub(in crate::search) first_own_line: &'a Natural,
}

pub(in crate::search) struct Output<'a> {
    pub(in crate::search) printer: Printer<'a>,
    pub(in crate::search) history: History,
    pub(in crate::search) summary: Summary,
    options: &'a Options,
    needs: Needs,
    /// Lines before this one are context of a selected line.
    context_end: Natural,
    /// The maximum is reached, and only context may follow.
    is_full: bool,
}

pub(in crate::search) struct Printer<'a> {
    pub(in crate::search) sink: &'a mut dyn Sink,
    options: &'a Options,
    /// The line after the last one given to the sink.
    next_line: Option<Natural>,
}

impl Printer<'_> {
    #[inline]
    fn print(&mut self, at: &Position, text: LineText<'_>, selected: bool) -> Result<(), Stop> {
        let number = &at.line + &Natural::ONE;
        let line = Line {
            selected,
            number: self.options.line_numbers.then_some(&number),
            offset: self.options.byte_offsets.then_some(&at.offset),
            gap_before: self.next_line.as_ref() != Some(&at.line),
            text: Text::new(text),
        };
        self.sink
            .line(&line)
            .map_err(|error| Stop::Failed(Error::Sink(error)))?;
        self.next_line = Some(number);
        Ok(())
    }
}

impl<'a> Output<'a> {
    pub(in crate::search) fn new(
        options: &'a Options,
        needs: Needs,
        sink: &'a mut dyn Sink,
    ) -> Output<'a> {
        Output {
            printer: Printer {
                sink,
                options,
                next_line: None,
            },
            history: History::default(),
            summary: Summary::default(),
            options,
            needs,
            context_end: Natural::ZERO,
            is_full: false,
        }
    }

    pub(in crate::search) fn has_context(&self) -> bool {
        self.needs.lines && (self.options.before > 0 || self.options.after > 0)
    }

    pub(in crate::search) fn is_full(&self) -> bool {
        self.is_full
    }

    pub(in crate::search) fn count(&mut self, lines: &Natural) -> Result<(), Stop> {
        self.summary.selected += lines;
        match &self.options.max_count {
            Some(most) if self.summary.selected >= *most => {
                (self.summary.selected, self.is_full) = (most.clone(), true);
                if self.has_context() {
                    Ok(())
                } else {
                    Err(Stop::Done)
                }
            }
            _ => Ok(()),
        }
    }

    /// Ends the search if a selected line makes the text binary.
    pub(in crate::search) fn check_binary(&mut self, text: &LineText<'_>) -> Result<(), Stop> {
        if self.options.binary == Binary::Text
            || self.needs.rules.terminator == 0
            || !text.has_nul()
        {
            return Ok(());
        }
        self.summary.binary_match = self.options.binary == Binary::Binary;
        self.summary.selected = if self.summary.binary_match {
            &self.summary.selected + &Natural::ONE
        } else {
            Natural::ZERO
        };
        Err(Stop::Done)
    }

    /// Prints the context that comes before the selected `line`.
    pub(in crate::search) fn lead_up_to(
        &mut self,
        line: &Natural,
        mut current: Option<Current<'_>>,
    ) -> Result<(), Stop> {
        self.trail_up_to(line, current.as_mut())?;
        let oldest = self
            .history
            .first_line()
            .or(current.as_ref().map(|current| current.first_own_line));
        let first = line
            .saturating_sub(&self.options.before.into())
            .max(oldest.unwrap_or(line).clone());
        self.print_context(first, line, current.as_mut())
    }

    #[inline]
    pub(in crate::search) fn select(
        &mut self,
        at: &Position,
        text: LineText<'_>,
    ) -> Result<(), Stop> {
        self.printer.print(at, text, true)?;
        if self.options.after > 0 {
            self.context_end = &(&at.line + &Natural::ONE) + &self.options.after.into();
        }
        self.count(&Natural::ONE)
    }

    /// All lines before `line` are now known: prints the context among them that is due.
    pub(in crate::search) fn pass(
        &mut self,
        line: &Natural,
        mut current: Option<Current<'_>>,
    ) -> Result<(), Stop> {
        self.trail_up_to(line, current.as_mut())?;
        if self.is_full && self.context_end <= *line {
            Err(Stop::Done)
        } else {
            Ok(())
        }
    }

    pub(in crate::search) fn forget_before(&mut self, line: &Natural) {
        let printed = self.printer.next_line.clone().unwrap_or_default();
        self.history.forget_before(
            &line
                .saturating_sub(&self.options.before.into())
                .max(printed),
        );
    }

    /// Text is missing here, so no context reaches across.
    pub(in crate::search) fn cut(&mut self) {
        self.history.clear();
        (self.context_end, self.printer.next_line) = (Natural::ZERO, None);
    }

    fn trail_up_to(
        &mut self,
        line: &Natural,
        current: Option<&mut Current<'_>>,
    ) -> Result<(), Stop> {
        self.print_context(Natural::ZERO, &line.min(&self.context_end).clone(), current)
    }

    fn print_context(
        &mut self,
        first: Natural,
        end: &Natural,
        mut current: Option<&mut Current<'_>>,
    ) -> Result<(), Stop> {
        let mut line = first.max(self.printer.next_line.clone().unwrap_or_default());
        while line < *end {
            let (offset, text) = match current
                .as_mut()
                .filter(|current| line >= *current.first_own_line)
            {
                Some(Current { view, start, .. }) => {
                    let (offset, text) = view.line(&(&line - &start.line))?;
                    (&start.offset + &offset, text)
                }
                None => self.history.line(&line, self.needs)?,
            };
            let at = Position { line, offset };
            self.printer.print(&at, text, false)?;
            line = &at.line + &Natural::ONE;
        }
        Ok(())
    }
}
