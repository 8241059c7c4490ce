//! Decides which lines reach the sink: selected ones up to the maximum, and their context.

use super::history::{AtHand, History};
use super::line_times::LineTimes;
use crate::collage::Natural;
use crate::scan::{Fault, LineText, Needs};
use crate::search::blocks::Position;
use crate::search::options::{Binary, Options, Report};
use crate::search::sink::{Finder, Line, Sink, Spans, Text};
use crate::search::stop::Stop;
use crate::search::summary::Summary;
use crate::time::Time;

/// Why a line is printed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Context,
    /// A selected line, or the first of a selected record.
    Selected,
    RestOfRecord,
}

/// Lines are named by their ordinals here.
pub(crate) struct Output<'a> {
    pub(crate) outlet: Outlet<'a>,
    pub(crate) history: History,
    /// Set if lines are given with their times.
    pub(crate) times: Option<LineTimes>,
    pub(crate) options: &'a Options,
    /// Lines before this one are context of a selected line.
    context_end: Natural,
    /// The maximum is reached, and only context may follow.
    is_full: bool,
}

/// The sink, and what it has been given.
pub(crate) struct Outlet<'a> {
    pub(crate) sink: &'a mut dyn Sink,
    pub(crate) summary: Summary,
    /// The text's last line, once it is known to have no terminator.
    pub(crate) unterminated: Option<Natural>,
    finder: &'a dyn Finder,
    options: &'a Options,
    /// A selected line with a NUL ends the search.
    stops_at_nul: bool,
    /// The line after the last one given to the sink.
    next_line: Option<Natural>,
    /// The number of that last one, where winnowing may leave lines out between two ordinals.
    last_number: Option<Natural>,
    /// Of the line that is printed next.
    time: Option<Time>,
}

impl Outlet<'_> {
    #[inline]
    fn print(
        &mut self,
        line: &Natural,
        at: &Position,
        text: LineText<'_>,
        role: Role,
    ) -> Result<(), Stop> {
        let number = &at.line + &Natural::ONE;
        self.sink.line(&Line {
            selected: role != Role::Context,
            number: self.options.line_numbers.then_some(&number),
            offset: self.options.byte_offsets.then_some(&at.offset),
            time: self.time,
            gap_before: self.next_line.as_ref() != Some(line)
                || (self.last_number.as_ref()).is_some_and(|last| *last != at.line),
            continues_record: role == Role::RestOfRecord,
            terminated: self.unterminated.as_ref() != Some(line),
            text: Text::new(text),
            spans: Spans::Found(self.finder),
            fields: &[],
        })?;
        self.next_line = Some(line + &Natural::ONE);
        if self.options.line_numbers && !self.options.time.has_window() {
            self.last_number = Some(number);
        }
        if self.sink.has_enough() {
            self.summary.selected += &u64::from(role != Role::Context).into();
            return Err(Stop::Done);
        }
        Ok(())
    }

    /// Ends the search if a selected line makes the text binary.
    pub(crate) fn check_binary(&mut self, text: &LineText<'_>) -> Result<(), Stop> {
        if !(self.stops_at_nul && text.has_nul()) {
            return Ok(());
        }
        self.summary.binary_match = self.options.binary == Binary::Binary;
        self.summary.selected = match self.summary.binary_match {
            true => &self.summary.selected + &Natural::ONE,
            false => Natural::ZERO,
        };
        Err(Stop::Done)
    }
}

impl<'a> Output<'a> {
    pub(crate) fn new(
        options: &'a Options,
        needs: Needs,
        times: Option<LineTimes>,
        finder: &'a dyn Finder,
        sink: &'a mut dyn Sink,
    ) -> Output<'a> {
        Output {
            outlet: Outlet {
                sink,
                summary: Summary::default(),
                unterminated: None,
                finder,
                options,
                stops_at_nul: options.binary != Binary::Text && needs.rules.terminator != 0,
                next_line: None,
                last_number: None,
                time: None,
            },
            history: History::new(needs),
            times,
            options,
            context_end: Natural::ZERO,
            is_full: false,
        }
    }

    pub(crate) fn prints(&self) -> bool {
        self.options.report == Report::Lines
    }

    fn has_context(&self) -> bool {
        self.prints() && (self.options.before > 0 || self.options.after > 0)
    }

    /// Whether `line` is context of a line that was selected, unless it is selected itself.
    pub(crate) fn is_owed(&self, line: &Natural) -> bool {
        *line < self.context_end
    }

    pub(crate) fn is_full(&self) -> bool {
        self.is_full
    }

    pub(crate) fn count(&mut self, lines: &Natural) -> Result<(), Stop> {
        let selected = &mut self.outlet.summary.selected;
        *selected += lines;
        match &self.options.max_count {
            Some(most) if *selected >= *most => {
                (*selected, self.is_full) = (most.clone(), true);
                if self.has_context() {
                    Ok(())
                } else {
                    Err(Stop::Done)
                }
            }
            _ => Ok(()),
        }
    }

    /// Prints the context that comes before the selected `line`, and finds that line's time.
    pub(crate) fn lead_up_to(&mut self, line: &Natural, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        if self.has_context() {
            self.trail_up_to(line, hand)?;
            let oldest = self.history.first_line().unwrap_or(line).clone();
            let first = line.saturating_sub(&self.options.before.into()).max(oldest);
            self.print_context(first, line, hand)?;
        }
        Ok(self.find_time(line, hand)?)
    }

    #[inline]
    fn find_time(&mut self, line: &Natural, hand: AtHand<'_, '_>) -> Result<(), Fault> {
        if let Some(times) = &mut self.times {
            self.outlet.time = times.time_of(line, &mut self.history, hand)?;
        }
        Ok(())
    }

    /// The time of a line, if a condition asks for it.
    pub(crate) fn time_for_conditions(
        &mut self,
        line: &Natural,
        hand: AtHand<'_, '_>,
    ) -> Result<Option<Time>, Fault> {
        let times = self
            .times
            .as_mut()
            .filter(|_| self.options.fields.wants().time);
        times.map_or(Ok(None), |times| {
            times.time_of(line, &mut self.history, hand)
        })
    }

    #[inline]
    pub(crate) fn select(
        &mut self,
        line: &Natural,
        at: &Position,
        text: LineText<'_>,
    ) -> Result<(), Stop> {
        self.outlet.print(line, at, text, Role::Selected)?;
        self.owe_context_after(line);
        self.count(&Natural::ONE)
    }

    /// Fetches and prints a line of a selected record, unless it `is_past` the record's end. Says
    /// whether it did, and counts nothing. The line must have been led up to.
    #[inline]
    pub(crate) fn print_of_record(
        &mut self,
        line: &Natural,
        role: Role,
        hand: AtHand<'_, '_>,
        is_past: impl FnOnce(&LineText<'_>) -> Result<bool, Fault>,
    ) -> Result<bool, Stop> {
        let (at, text) = self.history.line(line, hand)?;
        if is_past(&text)? {
            return Ok(false);
        }
        self.outlet.check_binary(&text)?;
        self.outlet.print(line, &at, text, role)?;
        self.owe_context_after(line);
        Ok(true)
    }

    #[inline]
    fn owe_context_after(&mut self, line: &Natural) {
        if self.options.after > 0 {
            self.context_end = &(line + &Natural::ONE) + &self.options.after.into();
        }
    }

    /// All lines before `line` are now known: prints the context among them that is due.
    pub(crate) fn pass(&mut self, line: &Natural, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        self.trail_up_to(line, hand)?;
        if self.is_full && self.context_end <= *line {
            Err(Stop::Done)
        } else {
            Ok(())
        }
    }

    /// No line before `line` will be selected.
    pub(crate) fn forget_before(&mut self, line: &Natural) {
        let printed = self.outlet.next_line.clone().unwrap_or_default();
        let oldest = line
            .saturating_sub(&self.options.before.into())
            .max(printed);
        self.history.forget_before(&oldest);
        self.times
            .iter_mut()
            .for_each(|times| times.forget_before(&oldest));
    }

    /// Text is missing here, so no context reaches across.
    pub(crate) fn cut(&mut self) {
        self.history.clear();
        self.times.iter_mut().for_each(LineTimes::clear);
        (self.context_end, self.outlet.next_line) = (Natural::ZERO, None);
    }

    fn trail_up_to(&mut self, line: &Natural, hand: AtHand<'_, '_>) -> Result<(), Stop> {
        self.print_context(Natural::ZERO, &line.min(&self.context_end).clone(), hand)
    }

    fn print_context(
        &mut self,
        first: Natural,
        end: &Natural,
        hand: AtHand<'_, '_>,
    ) -> Result<(), Stop> {
        let mut line = first.max(self.outlet.next_line.clone().unwrap_or_default());
        while line < *end {
            self.find_time(&line, hand)?;
            let (at, text) = self.history.line(&line, hand)?;
            self.outlet.print(&line, &at, text, Role::Context)?;
            line += &Natural::ONE;
        }
        Ok(())
    }
}
