//! Decides which lines reach the sink: selected ones up to the maximum, and their context.

use crate::collage::Natural;
use crate::pattern::Pattern;
use crate::scan::{Fault, LineText, Needs};
use crate::search::output::history::{History, Position};
use crate::search::output::left_out::LeftOut;
use crate::search::output::line_times::LineTimes;
use crate::search::output::neighbours::{AtHand, Neighbours};
use crate::search::{Binary, Error, Line, Options, Report, Sink, Summary, Text};
use crate::time::Time;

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

/// Why a line is printed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::search) enum Role {
    Context,
    /// A selected line, or the first of a selected record.
    Selected,
    RestOfRecord,
}

pub(in crate::search) struct Output<'a> {
    pub(in crate::search) printer: Printer<'a>,
    pub(in crate::search) history: History,
    /// Set if lines are given with their times.
    pub(in crate::search) times: Option<LineTimes>,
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
    pub(in crate::search) left_out: LeftOut,
    /// The text's last line, once it is known to have no terminator.
    pub(in crate::search) unterminated: Option<Natural>,
    pattern: &'a Pattern,
    options: &'a Options,
    /// The line after the last one given to the sink.
    next_line: Option<Natural>,
    /// Of the line that is printed next.
    time: Option<Time>,
}

impl Printer<'_> {
    #[inline]
    fn print(&mut self, at: &Position, text: LineText<'_>, role: Role) -> Result<(), Stop> {
        self.options
            .check_matchers(self.pattern)
            .map_err(Stop::Failed)?;
        let (next_line, left_out) = (&at.line + &Natural::ONE, self.left_out.before(&at.line));
        let number = self
            .options
            .line_numbers
            .then(|| &next_line + &left_out.line);
        let offset = self
            .options
            .byte_offsets
            .then(|| &at.offset + &left_out.offset);
        let line = Line {
            selected: role != Role::Context,
            number: number.as_ref(),
            offset: offset.as_ref(),
            time: self.time,
            gap_before: self.next_line.as_ref() != Some(&at.line),
            continues_record: role == Role::RestOfRecord,
            terminated: self.unterminated.as_ref() != Some(&at.line),
            text: Text::new(text),
        };
        self.sink
            .line(&line)
            .map_err(|error| Stop::Failed(Error::Sink(error)))?;
        self.next_line = Some(next_line);
        Ok(())
    }
}

impl<'a> Output<'a> {
    pub(in crate::search) fn new(
        pattern: &'a Pattern,
        options: &'a Options,
        needs: Needs,
        times: Option<LineTimes>,
        sink: &'a mut dyn Sink,
    ) -> Output<'a> {
        Output {
            printer: Printer {
                sink,
                left_out: LeftOut::default(),
                unterminated: None,
                pattern,
                options,
                next_line: None,
                time: None,
            },
            history: History::default(),
            times,
            summary: Summary::default(),
            options,
            needs,
            context_end: Natural::ZERO,
            is_full: false,
        }
    }

    pub(in crate::search) fn prints(&self) -> bool {
        self.options.report == Report::Lines
    }

    fn has_context(&self) -> bool {
        self.prints() && (self.options.before > 0 || self.options.after > 0)
    }

    /// Whether `line` is context of a line that was selected, unless it is selected itself.
    pub(in crate::search) fn is_owed(&self, line: &Natural) -> bool {
        *line < self.context_end
    }

    pub(in crate::search) fn is_full(&self) -> bool {
        self.is_full
    }

    pub(in crate::search) fn neighbours<'c, 'v>(
        &'c mut self,
        current: AtHand<'c, 'v>,
    ) -> Neighbours<'c, 'v> {
        Neighbours {
            history: &mut self.history,
            current,
            needs: self.needs,
        }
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
        match is_binary(self.options, self.needs, text) {
            true => Err(self.stop_at_binary()),
            false => Ok(()),
        }
    }

    fn stop_at_binary(&mut self) -> Stop {
        self.summary.binary_match = self.options.binary == Binary::Binary;
        self.summary.selected = if self.summary.binary_match {
            &self.summary.selected + &Natural::ONE
        } else {
            Natural::ZERO
        };
        Stop::Done
    }

    /// Prints the context that comes before the selected `line`, and finds that line's time.
    pub(in crate::search) fn lead_up_to(
        &mut self,
        line: &Natural,
        mut current: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        if self.has_context() {
            self.trail_up_to(line, current.as_deref_mut())?;
            let oldest = self
                .history
                .first_line()
                .or(current.as_ref().map(|current| current.first_own_line));
            let first = line
                .saturating_sub(&self.options.before.into())
                .max(oldest.unwrap_or(line).clone());
            self.print_context(first, line, current.as_deref_mut())?;
        }
        Ok(self.find_time(line, current)?)
    }

    #[inline]
    fn find_time(&mut self, line: &Natural, current: AtHand<'_, '_>) -> Result<(), Fault> {
        if let Some(times) = &mut self.times {
            let mut lines = Neighbours {
                history: &mut self.history,
                current,
                needs: self.needs,
            };
            self.printer.time = times.time_of(line, &mut lines)?;
        }
        Ok(())
    }

    #[inline]
    pub(in crate::search) fn select(
        &mut self,
        at: &Position,
        text: LineText<'_>,
    ) -> Result<(), Stop> {
        self.printer.print(at, text, Role::Selected)?;
        self.owe_context_after(&at.line);
        self.count(&Natural::ONE)
    }

    /// Fetches and prints a line of a selected record, unless it `is_past` the record's end. Says
    /// whether it did, and counts nothing. The line must have been led up to.
    #[inline]
    pub(in crate::search) fn print_of_record(
        &mut self,
        line: Natural,
        role: Role,
        current: AtHand<'_, '_>,
        is_past: impl FnOnce(&LineText<'_>) -> Result<bool, Fault>,
    ) -> Result<bool, Stop> {
        let lines = Neighbours {
            history: &mut self.history,
            current,
            needs: self.needs,
        };
        let (offset, text) = lines.into_line(&line)?;
        if is_past(&text)? {
            return Ok(false);
        } else if is_binary(self.options, self.needs, &text) {
            return Err(self.stop_at_binary());
        }
        let at = Position { line, offset };
        self.printer.print(&at, text, role)?;
        self.owe_context_after(&at.line);
        Ok(true)
    }

    #[inline]
    fn owe_context_after(&mut self, line: &Natural) {
        if self.options.after > 0 {
            self.context_end = &(line + &Natural::ONE) + &self.options.after.into();
        }
    }

    /// All lines before `line` are now known: prints the context among them that is due.
    pub(in crate::search) fn pass(
        &mut self,
        line: &Natural,
        current: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        self.trail_up_to(line, current)?;
        if self.is_full && self.context_end <= *line {
            Err(Stop::Done)
        } else {
            Ok(())
        }
    }

    /// No line before `line` will be selected.
    pub(in crate::search) fn forget_before(&mut self, line: &Natural) {
        let printed = self.printer.next_line.clone().unwrap_or_default();
        let oldest = line
            .saturating_sub(&self.options.before.into())
            .max(printed);
        self.history.forget_before(&oldest);
        self.printer.left_out.before(&oldest);
        self.times
            .iter_mut()
            .for_each(|times| times.forget_before(&oldest));
    }

    /// Text is missing here, so no context reaches across.
    pub(in crate::search) fn cut(&mut self) {
        self.history.clear();
        self.times.iter_mut().for_each(LineTimes::clear);
        (self.context_end, self.printer.next_line) = (Natural::ZERO, None);
    }

    fn trail_up_to(&mut self, line: &Natural, current: AtHand<'_, '_>) -> Result<(), Stop> {
        self.print_context(Natural::ZERO, &line.min(&self.context_end).clone(), current)
    }

    fn print_context(
        &mut self,
        first: Natural,
        end: &Natural,
        mut current: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        let mut line = first.max(self.printer.next_line.clone().unwrap_or_default());
        while line < *end {
            self.find_time(&line, current.as_deref_mut())?;
            let lines = Neighbours {
                history: &mut self.history,
                current: current.as_deref_mut(),
                needs: self.needs,
            };
            let (offset, text) = lines.into_line(&line)?;
            let at = Position { line, offset };
            self.printer.print(&at, text, Role::Context)?;
            line = &at.line + &Natural::ONE;
        }
        Ok(())
    }
}

fn is_binary(options: &Options, needs: Needs, text: &LineText<'_>) -> bool {
    options.binary != Binary::Text && needs.rules.terminator != 0 && text.has_nul()
}
