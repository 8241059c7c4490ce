//! The selected lines of a block, found on its tokens.
//!
//! One scan of the sequence marks the tokens in which a selected line ends. A line that lies inside
//! a phrase belongs to the lowest rule that holds both of its terminators, so such lines are counted
//! once a rule, and listed by descending only into rules that have one. This is KMTSA's
//! `Occ(X) = Occ(Y) + Occ*(Y, Z) + Occ(Z)`, for lines.

use std::ops::Range;

use super::face::{Selection, find_spans};
use super::inner::InnerLines;
use crate::collage::{Id, Natural, Number};
use crate::pattern::Matcher;
use crate::scan::engines::kernels::{Marked, SWEEP_TOKENS, Sweeper};
use crate::scan::engines::scanner::Scanner;
use crate::scan::lines::line_text::LineText;
use crate::scan::lines::needs::{Asked, Edge, Fault, Spot};
use crate::scan::lines::token_lines::{
    TokenLines, false_header, push_first_line, push_head, push_last_line, push_tail,
};
use crate::scan::machines::step::{State, Step};

/// The memory of a [`TokenSelection`], which one thread reuses for every block.
#[derive(Default)]
pub(crate) struct SelectionTables<T: Id> {
    pub(crate) lines: TokenLines<T>,
    pub(super) marked: Vec<Marked>,
    inner: InnerLines<T>,
    /// Rules whose inner lines are still to be listed, the next one on top.
    pub(super) pending: Vec<Visit<T>>,
    /// The tokens of the line last found.
    line: Vec<T>,
}

pub(super) struct Visit<T: Id> {
    token: T,
    left_done: bool,
    index: T::Len,
    offset: T::Len,
}

pub(crate) struct TokenSelection<'a, 'p, T: Id> {
    pub(super) block: Asked<'a, T>,
    scanner: &'a mut Scanner,
    matcher: &'a mut Matcher<'p>,
    pub(super) tables: &'a mut SelectionTables<T>,
    has_terminator: bool,
    /// If not, the scan was given up, and it is good only for [`TokenSelection::expansions`].
    pub(crate) is_complete: bool,
    selected_heads: u64,
    pub(super) next_marked: usize,
    /// A header that understates the text must not make the listing endless.
    lines_left: u64,
    pub(crate) tokens_visited: u64,
    /// If not, a line's tokens are not gathered, and only its index is right.
    pub(super) wants_text: bool,
}

/// The flags of the lines that are listed: the unsure ones, and the selected ones if `lines` are needed.
pub(super) fn listed(lines: bool) -> u32 {
    if lines { Step::HEAD } else { Step::HEAD_UNSURE }
}

/// Of the head line of `step`, and whether that is unsure.
fn spot<N: Number>(step: Step, index: &N, offset: &N) -> (Spot, bool) {
    let (index, offset) = (index.to_natural(), offset.to_natural());
    (Spot { index, offset }, step.has(Step::HEAD_UNSURE))
}

impl<'a, 'p, T: Id> TokenSelection<'a, 'p, T> {
    /// Scans the sequence. `scanner` must be prepared for it. Unless the block `starts_line`, its head
    /// is left out. The scan is given up once it has marked more than `most_marked` tokens.
    pub(crate) fn scan(
        block: Asked<'a, T>,
        starts_line: bool,
        most_marked: u64,
        scanner: &'a mut Scanner,
        matcher: &'a mut Matcher<'p>,
        tables: &'a mut SelectionTables<T>,
    ) -> TokenSelection<'a, 'p, T> {
        let (grammar, needs) = (block.grammar, block.needs);
        tables.lines.forget();
        tables.marked.clear();
        tables.pending.clear();
        let sequence = &grammar.sequence;
        let first_end = sequence
            .iter()
            .position(|&token| scanner.own(token).has(Step::TERMINATOR));
        let wanted = Step::INNER | listed(needs.lines);
        let (mut state, mut from) = (scanner.start(), 0);
        match first_end {
            None => from = sequence.len(),
            Some(index) if !starts_line => {
                let step = Step(scanner.own(sequence[index]).0 & !Step::HEAD);
                tables.marked.extend(step.has(wanted).then_some(Marked {
                    index: index as u32,
                    step,
                }));
                (state, from) = (step.state(), index + 1);
            }
            Some(_) => {}
        }

        let (sweeper, mut trace) = (Sweeper::detect(), [Step::default(); SWEEP_TOKENS]);
        let (mut selected_heads, mut tokens_visited) = (0, from as u64);
        for (tokens, first) in sequence[from..]
            .chunks(SWEEP_TOKENS)
            .zip((from..).step_by(SWEEP_TOKENS))
        {
            let trace = &mut trace[..tokens.len()];
            let (last, visited) = scanner.run(grammar, state, tokens, trace);
            state = last;
            tokens_visited += visited as u64;
            selected_heads +=
                u64::from(sweeper.sweep(trace, wanted, first as u32, &mut tables.marked));
            if !needs.lines && selected_heads >= needs.enough {
                tables.marked.clear();
                break;
            }
            if tables.marked.len() as u64 > most_marked {
                break;
            }
        }
        TokenSelection {
            is_complete: tables.marked.len() as u64 <= most_marked,
            scanner,
            matcher,
            tables,
            has_terminator: first_end.is_some(),
            selected_heads,
            next_marked: 0,
            lines_left: block.facts.bytes.saturating_u64(),
            block,
            tokens_visited,
            wants_text: true,
        }
    }

    /// About how many lines would be expanded: to be checked, and to be handed out.
    pub(crate) fn expansions(&mut self) -> (u64, u64) {
        let selected = self
            .block
            .needs
            .lines
            .then(|| self.estimate(Step::HEAD_SELECTED));
        (self.estimate(Step::HEAD_UNSURE), selected.unwrap_or(0))
    }

    pub(super) fn lines_with(&mut self, head_flag: u32) -> u64 {
        let heads = self.marked_with(head_flag) as u64;
        self.count_inner(head_flag)
            .to_natural()
            .saturating_u64()
            .saturating_add(heads)
    }

    pub(super) fn marked_with(&self, flags: u32) -> usize {
        let marked = self.tables.marked.iter();
        marked.filter(|marked| marked.step.has(flags)).count()
    }

    /// The number of lines that are surely selected. From then on, only unsure lines are listed.
    pub(crate) fn count_sure(&mut self) -> Result<Natural, Fault> {
        let count =
            &self.count_inner(Step::HEAD_SELECTED).to_natural() + &self.selected_heads.into();
        if count > self.block.facts.bytes {
            return Err(false_header());
        }
        self.tables
            .marked
            .retain(|marked| marked.step.has(Step::UNSURE));
        Ok(count)
    }

    fn estimate(&mut self, head_flag: u32) -> u64 {
        let with_inner = self.marked_with(head_flag << 2);
        // Counting inner lines takes a visit to their rules, which a few of them do not justify.
        match with_inner * 32 <= self.block.grammar.sequence.len() {
            true => (self.marked_with(head_flag) + with_inner) as u64,
            false => self.lines_with(head_flag),
        }
    }

    /// The number of lines with `head_flag` that lie inside the sequence's phrases.
    fn count_inner(&mut self, head_flag: u32) -> T::Len {
        let SelectionTables { marked, inner, .. } = &mut *self.tables;
        let with_inner = marked
            .iter()
            .filter(|marked| marked.step.has(head_flag << 2));
        let tokens = with_inner.map(|marked| self.block.grammar.sequence[marked.index as usize]);
        inner.count(self.block.grammar, self.scanner, tokens, head_flag)
    }

    /// Finds the next line with one of `head_flags`, and leaves its tokens in `line`. Also says
    /// whether it is unsure.
    pub(super) fn next_line(&mut self, head_flags: u32) -> Result<Option<(Spot, bool)>, Fault> {
        loop {
            let found = if let Some(visit) = self.tables.pending.pop() {
                self.visit_rule(visit, head_flags)
            } else if let Some(&marked) = self.tables.marked.get(self.next_marked) {
                self.next_marked += 1;
                self.tables.lines.measure(&self.block)?;
                self.visit_marked(marked, head_flags)
            } else {
                return Ok(None);
            };
            if found.is_some() {
                self.lines_left = self.lines_left.checked_sub(1).ok_or_else(false_header)?;
                return Ok(found);
            }
        }
    }

    fn visit_marked(
        &mut self,
        Marked { index: at, step }: Marked,
        head_flags: u32,
    ) -> Option<(Spot, bool)> {
        let (sequence, at) = (&self.block.grammar.sequence, at as usize);
        let index = self.tables.lines.terminators.before(sequence, at);
        let offset = self.tables.lines.lengths.before(sequence, at);
        self.queue(sequence[at], head_flags, &index, &offset);
        if !step.has(head_flags) {
            return None;
        } else if !self.wants_text {
            return Some(spot(step, &index, &offset));
        }
        self.tables.line.clear();
        let ends = |token| self.scanner.own(token).has(Step::TERMINATOR);
        push_last_line(
            self.block.grammar,
            &sequence[..at],
            ends,
            &mut self.tables.line,
        );
        Some(self.finish_line(sequence[at], step, &index, &offset))
    }

    fn visit_rule(&mut self, visit: Visit<T>, head_flags: u32) -> Option<(Spot, bool)> {
        let (left, right) = self
            .block
            .grammar
            .children(visit.token)
            .expect("only a rule has inner lines");
        let first = self.scanner.own(left);
        if !visit.left_done && first.has(head_flags << 2) {
            let (index, offset) = (visit.index.clone(), visit.offset.clone());
            self.tables.pending.push(Visit {
                left_done: true,
                ..visit
            });
            self.queue(left, head_flags, &index, &offset);
            return None;
        }
        let index = visit.index.plus(&self.tables.lines.terminators.of(left));
        let offset = visit.offset.plus(&self.tables.lines.lengths.of(left));
        self.queue(right, head_flags, &index, &offset);
        let second = self.scanner.jump(self.block.grammar, first.state(), right);
        if !(first.has(Step::TERMINATOR) && second.has(head_flags)) {
            return None;
        } else if !self.wants_text {
            return Some(spot(second, &index, &offset));
        }
        self.tables.line.clear();
        let ends = |token| self.scanner.own(token).has(Step::TERMINATOR);
        push_tail(self.block.grammar, left, ends, &mut self.tables.line);
        Some(self.finish_line(right, second, &index, &offset))
    }

    fn queue(&mut self, token: T, head_flags: u32, index: &T::Len, offset: &T::Len) {
        if self.scanner.own(token).has(head_flags << 2) {
            self.tables.pending.push(Visit {
                token,
                left_done: false,
                index: index.clone(),
                offset: offset.clone(),
            });
        }
    }

    /// Completes `line` with the head of `token`, which is at `index` and `offset`.
    fn finish_line(
        &mut self,
        token: T,
        step: Step,
        index: &T::Len,
        offset: &T::Len,
    ) -> (Spot, bool) {
        let offset = offset.minus(&self.tables.lines.lengths.of_all(&self.tables.line));
        let ends = |token| self.scanner.own(token).has(Step::TERMINATOR);
        push_head(self.block.grammar, token, ends, &mut self.tables.line);
        spot(step, index, &offset)
    }

    fn next_confirmed(&mut self, head_flags: u32) -> Result<Option<Spot>, Fault> {
        while let Some((spot, unsure)) = self.next_line(head_flags)? {
            if !unsure || self.is_confirmed()? {
                return Ok(Some(spot));
            }
        }
        Ok(None)
    }

    /// Whether the text of the line last found is selected.
    fn is_confirmed(&mut self) -> Result<bool, Fault> {
        let text = (self.tables.lines.texts).of(&self.block, &self.tables.line)?;
        Ok(text.is_match(self.matcher)? != self.block.needs.rules.invert)
    }

    fn edge_tokens(&self, edge: Edge) -> Vec<T> {
        let (mut line, sequence) = (Vec::new(), &self.block.grammar.sequence);
        let ends = |token| self.scanner.own(token).has(Step::TERMINATOR);
        match edge {
            Edge::Head => push_first_line(self.block.grammar, sequence, ends, &mut line),
            Edge::Tail => push_last_line(self.block.grammar, sequence, ends, &mut line),
        }
        line
    }
}

impl<T: Id> Selection for TokenSelection<'_, '_, T> {
    fn has_terminator(&self) -> bool {
        self.has_terminator
    }

    fn terminators(&mut self) -> Result<Natural, Fault> {
        if self.block.needs.rules.terminator == b'\n' {
            return Ok(self.block.facts.newlines.clone());
        }
        self.tables.lines.terminator_count(&self.block)
    }

    fn count(&mut self, enough: u64) -> Result<Natural, Fault> {
        let mut count = self.count_sure()?;
        while (enough == u64::MAX || count < enough.into())
            && self.next_confirmed(Step::HEAD_UNSURE)?.is_some()
        {
            count += &Natural::ONE;
        }
        Ok(count)
    }

    fn next_selected(&mut self) -> Result<Option<Spot>, Fault> {
        self.next_confirmed(Step::HEAD)
    }

    fn selected_text(&mut self) -> Result<LineText<'_>, Fault> {
        self.tables.lines.texts.of(&self.block, &self.tables.line)
    }

    fn selected_matches(&mut self, spans: &mut Vec<Range<usize>>) -> Result<LineText<'_>, Fault> {
        let text = (self.tables.lines.texts).of(&self.block, &self.tables.line)?;
        find_spans(text, self.matcher, spans)
    }

    fn line(&mut self, index: &Natural) -> Result<(Natural, LineText<'_>), Fault> {
        self.tables.lines.line(&self.block, index)
    }

    fn edge(&mut self, edge: Edge) -> Result<LineText<'_>, Fault> {
        let line = self.edge_tokens(edge);
        self.tables.lines.texts.of(&self.block, &line)
    }

    fn tail_offset(&mut self) -> Result<Natural, Fault> {
        if !self.block.needs.offsets {
            return Ok(Natural::ZERO);
        }
        self.tables.lines.measure(&self.block)?;
        let lengths = &self.tables.lines.lengths;
        Ok(lengths
            .total()
            .minus(&lengths.of_all(&self.edge_tokens(Edge::Tail)))
            .to_natural())
    }

    fn advance(&mut self, edge: Edge, state: State) -> Option<State> {
        let line = self.edge_tokens(edge);
        Some(self.scanner.advance(self.block.grammar, state, &line))
    }
}
