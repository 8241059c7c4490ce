//! Running a machine over a skeleton with the real values of some columns.
//!
//! The events are line ends and the slots of those columns. All that lies between two events is one
//! step, and a value is one or two, since its limbs recur.

use rustc_hash::FxHashMap;

use super::reach::Reach;
use super::{Candidates, Question, Refusal, Skeleton};
use crate::collage::{Grammar, Id, Invalid};
use crate::columns::{
    Leaf, Limb, Memo, NO_PASSAGE, Outline, PassageRules, Place, Slot, Table, Values,
};
use crate::scan::engines::classes::Class;
use crate::scan::engines::scanner::Scanner;
use crate::scan::machines::machine::{LineRules, Machine};
use crate::scan::machines::step::{State, Step};
use crate::scan::skeleton::Loose;

/// A run may spell one limb for so many of a block's bytes, and one for so many of its values. That
/// costs about a quarter of what expanding it does.
const BYTES_PER_SPELLED_LIMB: u64 = 500;
const VALUES_PER_SPELLED_LIMB: u64 = 4;
const FEW_SPELLED_LIMBS: u64 = 2000;
/// Fewer values are read quickly, whatever share of the block they are.
const MANY_VALUES: usize = 60_000;

/// A set of columns.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Wanted([u64; 4]);

impl Wanted {
    pub(super) fn all() -> Wanted {
        Wanted([u64::MAX; 4])
    }

    pub(super) fn add(&mut self, column: u8) {
        self.0[usize::from(column / 64)] |= 1 << (column % 64);
    }

    /// Adds the columns of `other`, and tells whether any was new.
    pub(super) fn absorb(&mut self, other: Wanted) -> bool {
        let before = *self;
        self.0 = std::array::from_fn(|word| self.0[word] | other.0[word]);
        *self != before
    }

    pub(super) fn has(&self, column: u8) -> bool {
        self.0[usize::from(column / 64)] >> (column % 64) & 1 == 1
    }

    pub(super) fn is_most_of(&self, table: &Table<'_>) -> bool {
        is_too_much(self.values_in(table), table)
    }

    /// Aho-Corasick is quick on ids, which recur. Numbers take it three times as long as classes.
    fn has_many_numbers(&self, table: &Table<'_>) -> bool {
        let mut numbers = Wanted::default();
        (table.slots.iter())
            .filter(|slot| self.has(slot.column) && slot.spelling.id_size().is_none())
            .for_each(|slot| numbers.add(slot.column));
        is_too_much(3 * numbers.values_in(table), table)
    }

    fn values_in(&self, table: &Table<'_>) -> usize {
        let columns = (0..=u8::MAX).zip(&table.columns);
        let own = columns.filter(|&(place, _)| self.has(place));
        own.map(|(_, column)| column.count).sum()
    }

    pub(super) fn is_event(
        &self,
        table: &Table<'_>,
        line_ends: Option<LineRules>,
        byte: u8,
    ) -> bool {
        line_ends.is_some_and(|rules| rules.ends_line(byte))
            || table.slot(byte).is_some_and(|slot| self.has(slot.column))
    }
}

/// Reading most of a block's values costs as much as spelling them.
fn is_too_much(values: usize, table: &Table<'_>) -> bool {
    values > MANY_VALUES && 3 * values > 2 * Wanted::all().values_in(table)
}

#[derive(Default)]
pub(super) struct Exact {
    in_classes: Outline<Class>,
    in_tokens: Outline<u32>,
    passages: Grammar<u32>,
    reach: Reach,
    reader: ValueReader,
    attempts: Attempts,
}

impl Exact {
    /// Slots of other columns are read loosely, so the result is right whichever are `wanted`.
    pub(super) fn by_classes<T: Id>(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        (loose, wanted): (&mut Loose, &Wanted),
        values: &mut Values,
        found: &mut Candidates,
    ) -> Result<(), Refusal> {
        let unsure = State::from(loose.unsure());
        let (machine, classes) = loose.engine();
        classes.prepare(block.grammar, question.budget)?;
        let (nothing, of_byte) = (classes.of_nothing()?, classes.of_bytes());
        for line_ends in self.attempts.line_ends(question) {
            let leaf = |byte| match wanted.is_event(block.table, line_ends, byte) {
                true => Leaf::Event(byte),
                false => Leaf::Passage(of_byte[usize::from(byte)]),
            };
            let join = |left, right| classes.join(left, right);
            self.in_classes.build(block.grammar, nothing, leaf, join)?;
            let (steps, states) = classes.steps();
            let jump = |state: State, passage: Class| {
                steps[usize::from(passage) * states + state as usize]
            };
            let pass = |state, event: u8| {
                let step = jump(state, of_byte[usize::from(event)]);
                (step.0 & !Step::TERMINATOR < unsure).then_some(step.state())
            };
            let skip = |state, token: T| {
                let step = classes.jump(state, token.index());
                (step.0 & !Step::TERMINATOR < unsure).then_some(step.state())
            };
            let (steps, reading) = (
                (&machine, jump, pass, skip),
                (&mut self.reader, &mut *values),
            );
            if run(&mut self.in_classes, block, question, steps, reading, found)? {
                break;
            }
            self.attempts.note_failure();
        }
        Ok(())
    }

    /// `scanner` simulates `machine`, and is left prepared for the passages.
    pub(super) fn by_trie<T: Id>(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        (machine, scanner): (&Machine<'_>, &mut Scanner),
        values: &mut Values,
        found: &mut Candidates,
    ) -> Result<(), Refusal> {
        let (start, mut starts_nothing) = (machine.start(), [false; 256]);
        let is_inert: [bool; 256] =
            std::array::from_fn(|byte| machine.step(start, byte as u8).state() == start);
        for slot in &block.table.slots {
            let mut bytes = slot.spelling.places().flat_map(Place::bytes);
            starts_nothing[usize::from(slot.byte)] = bytes.all(|byte| is_inert[usize::from(byte)]);
        }
        let wanted = self.reach.columns(block, machine, &starts_nothing);
        if question.has_few_strings && wanted.has_many_numbers(block.table) {
            return Err(Refusal::ManyValues);
        }
        let rules = question.needs.rules;
        for byte in (0..=u8::MAX).filter(|&byte| rules.ends_line(byte)) {
            starts_nothing[usize::from(byte)] = !machine.step(start, byte).has(Step::HEAD);
        }
        for line_ends in self.attempts.line_ends(question) {
            self.passages.clear();
            let (mut rules, mut known) = (PassageRules(&mut self.passages), FxHashMap::default());
            let of_byte: [u32; 256] =
                std::array::from_fn(|byte| match block.table.slot(byte as u8) {
                    Some(slot) if !wanted.has(slot.column) => {
                        let mut text = Vec::new();
                        slot.spelling.spell_any(&mut text);
                        rules.spell(&text, &mut known)
                    }
                    _ => byte as u32,
                });
            let leaf = |byte| match wanted.is_event(block.table, line_ends, byte) {
                true => Leaf::Event(byte),
                false => Leaf::Passage(of_byte[usize::from(byte)]),
            };
            let join = |left, right| rules.join(left, right);
            let Ok(()) = self.in_tokens.build(block.grammar, NO_PASSAGE, leaf, join);
            scanner.prepare(&self.passages, question.budget)?;
            let jump = |state, passage| match passage {
                NO_PASSAGE => Step(state),
                passage if state == start => scanner.own(passage),
                passage => scanner.jump(&self.passages, state, passage),
            };
            let pass = |state, event: u8| {
                ((state == start) & starts_nothing[usize::from(event)]).then_some(start)
            };
            let (steps, reading) = (
                (machine, jump, pass, |_, _| None),
                (&mut self.reader, &mut *values),
            );
            if run(&mut self.in_tokens, block, question, steps, reading, found)? {
                break;
            }
            self.attempts.note_failure();
        }
        Ok(())
    }
}

/// A count first tries a run in which line ends are no events, unless one has just failed.
#[derive(Default)]
struct Attempts {
    to_leave_out: u8,
}

impl Attempts {
    /// The line ends that are events, in each attempt.
    fn line_ends(
        &mut self,
        question: &Question<'_>,
    ) -> impl Iterator<Item = Option<LineRules>> + use<> {
        let may_do_without =
            !question.needs.lines && question.starts_line && self.to_leave_out == 0;
        self.to_leave_out = self.to_leave_out.saturating_sub(1);
        (may_do_without.then_some(None).into_iter()).chain([Some(question.needs.rules)])
    }

    fn note_failure(&mut self) {
        self.to_leave_out = 8;
    }
}

/// `jump` takes a passage, `pass` an event that needs no attention in that state, and `skip` such a
/// token. Returns false if a passage holds a line that would have to be listed or counted on its own.
#[inline(never)]
fn run<T: Id, G: Copy + Default>(
    outline: &mut Outline<G>,
    Skeleton {
        grammar,
        table,
        facts,
    }: Skeleton<'_, T>,
    question: &Question<'_>,
    (machine, mut jump, pass, skip): (
        &Machine<'_>,
        impl FnMut(State, G) -> Step,
        impl Fn(State, u8) -> Option<State>,
        impl Fn(State, T) -> Option<State>,
    ),
    (reader, values): (&mut ValueReader, &mut Values),
    found: &mut Candidates,
) -> Result<bool, Refusal> {
    const LINES: usize = 256;
    const NOTHING: usize = 257;
    found.clear();
    reader.states.forget();
    reader.spelled = 0;
    let all_values = Wanted::all().values_in(table) as u64;
    // Many strings are slow to find in expanded text too.
    let is_quick_in_text = question.has_few_strings || matches!(machine, Machine::Lines(..));
    let most_spelled = match question.may_expand && is_quick_in_text {
        true => {
            FEW_SPELLED_LIMBS
                + facts.bytes.saturating_u64() / BYTES_PER_SPELLED_LIMB
                + all_values / VALUES_PER_SPELLED_LIMB
        }
        false => u64::MAX,
    };
    // Every event is counted the same way, so that passing one takes no branch.
    let mut counter_of = [LINES as u16; 256];
    for slot in &table.slots {
        counter_of[usize::from(slot.byte)] = if slot.is_echo {
            NOTHING as u16
        } else {
            slot.column.into()
        };
    }
    let (needs, start) = (question.needs, machine.start());
    let (mut state, mut counters, mut flags, mut counted) = (start, [0u32; 512], 0, 0);
    outline.walk(grammar, &grammar.sequence, |token, items, tail| {
        if let Some(next) = skip(state, token) {
            for item in items {
                counters[usize::from(counter_of[usize::from(item.event)]) % 512] += 1;
            }
            state = next;
            return Ok(true);
        }
        let mut take = |step: Step| {
            flags |= step.0;
            counted += u64::from(step.has(Step::HEAD_SELECTED));
            step.state()
        };
        for item in items {
            state = take(jump(state, item.passage));
            state = match pass(state, item.event) {
                Some(next) => next,
                None if let Some(slot) = table.slot(item.event) => {
                    let value =
                        values.of::<true>(table, slot, counters[usize::from(slot.column)])?;
                    reader.read(machine, state, slot, value)?
                }
                None => {
                    let fate = needs.rules.head_flags(machine.verdict(state));
                    if fate != 0 && (counters[LINES] > 0 || question.starts_line) {
                        match (fate == Step::HEAD_UNSURE, needs.lines) {
                            (false, false) => found.counted += 1,
                            (is_unsure, _) => found.push(counters[LINES], is_unsure),
                        }
                    }
                    start
                }
            };
            counters[usize::from(counter_of[usize::from(item.event)]) % 512] += 1;
        }
        state = take(jump(state, tail));
        Ok(flags & (Step::INNER | Step::UNSURE) == 0 && reader.spelled <= most_spelled)
    })?;
    if reader.spelled > most_spelled {
        return Err(Refusal::ManyValues);
    }
    found.counted += counted;
    Ok(flags & (Step::INNER | Step::UNSURE) == 0)
}

/// Remembers where the limbs of values lead.
#[derive(Default)]
struct ValueReader {
    states: Memo<State>,
    text: Vec<u8>,
    /// The limbs that it did not remember.
    spelled: u64,
}

impl ValueReader {
    #[inline(always)]
    fn read(
        &mut self,
        machine: &Machine<'_>,
        mut state: State,
        slot: &Slot<'_>,
        value: u64,
    ) -> Result<State, Invalid> {
        let tag = |state, kind| u64::from(state) << 10 | slot.tag(kind);
        if slot.spelling.id_size().is_some() {
            let text = &mut self.text;
            let next = self.states.get((value, tag(state, 0)), || {
                self.spelled += 1;
                text.clear();
                slot.spell(value, text)?;
                Ok(machine.advance(state, text))
            });
            return next.copied();
        }
        let mut after = |state, limb: Limb| {
            let next = self.states.get((limb.number, tag(state, limb.kind)), || {
                self.spelled += 1;
                let (text, length) = slot.spelling.spell_limb(limb);
                Ok(machine.advance(state, &text[..length]))
            });
            next.copied()
        };
        let [high, low] = slot.spelling.split(slot.number(value)?);
        if slot.spelling.has_high_limb() {
            state = after(state, high)?;
        }
        after(state, low)
    }
}
