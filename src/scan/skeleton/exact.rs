//! Running a machine over a skeleton with the real values of some columns.
//!
//! The events are line ends and the slots of those columns. All that lies between two events is one
//! step, and a value is one or two, since its parts recur.

use rustc_hash::FxHashMap;

use super::{Candidates, Question, Refusal, Skeleton};
use crate::collage::{Grammar, Id, Invalid};
use crate::columns::{GapRules, Leaf, Memo, NO_GAP, Outline, Part, Place, Slot, Table, Values};
use crate::scan::classes::Class;
use crate::scan::machine::{LineRules, Machine};
use crate::scan::scanner::Scanner;
use crate::scan::skeleton::Loose;
use crate::scan::step::{State, Step};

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

    pub(super) fn has(&self, column: u8) -> bool {
        self.0[usize::from(column / 64)] >> (column % 64) & 1 == 1
    }

    pub(super) fn is_event(&self, table: &Table<'_>, rules: LineRules, byte: u8) -> bool {
        rules.ends_line(byte) || table.slot(byte).is_some_and(|slot| self.has(slot.column))
    }
}

#[derive(Default)]
pub(super) struct Exact {
    in_classes: Outline<Class>,
    in_tokens: Outline<u32>,
    gaps: Grammar<u32>,
    reader: ValueReader,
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
        let (nothing, of_byte) = (classes.of_nothing()?, classes.of_bytes());
        let leaf = |byte| match wanted.is_event(block.table, question.needs.rules, byte) {
            true => Leaf::Event(byte),
            false => Leaf::Gap(of_byte[usize::from(byte)]),
        };
        let join = |left, right| classes.join(left, right);
        self.in_classes.build(block.grammar, nothing, leaf, join)?;
        let (steps, states) = classes.steps();
        let jump =
            |state: State, gap: Class| steps[usize::from(gap) * states + state as usize].state();
        let without_value = |state, slot: u8| {
            Some(jump(state, of_byte[usize::from(slot)])).filter(|&next| next < unsure)
        };
        let (steps, reading) = ((&machine, jump, without_value), (&mut self.reader, values));
        Ok(run(
            &mut self.in_classes,
            block,
            question,
            steps,
            reading,
            found,
        )?)
    }

    /// `scanner` simulates `machine`, and is left prepared for the gaps.
    pub(super) fn by_trie<T: Id>(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question<'_>,
        (machine, scanner): (&Machine<'_>, &mut Scanner),
        values: &mut Values,
        found: &mut Candidates,
    ) -> Result<(), Refusal> {
        let mut wanted = Wanted::default();
        let is_blind = machine.ignores_digits();
        let (start, mut starts_nothing) = (machine.start(), [false; 256]);
        let is_inert: [bool; 256] =
            std::array::from_fn(|byte| machine.step(start, byte as u8).state() == start);
        for slot in &block.table.slots {
            let mut bytes = slot.template.places().flat_map(Place::bytes);
            starts_nothing[usize::from(slot.byte)] = bytes.all(|byte| is_inert[usize::from(byte)]);
            if !(is_blind && slot.template.is_only_digits_to_strings()) {
                wanted.add(slot.column);
            }
        }
        self.gaps.clear();
        let (mut rules, mut known) = (GapRules(&mut self.gaps), FxHashMap::default());
        let of_byte: [u32; 256] = std::array::from_fn(|byte| match block.table.slot(byte as u8) {
            Some(slot) if !wanted.has(slot.column) => {
                let mut text = Vec::new();
                slot.template.spell_any(&mut text);
                rules.spell(&text, &mut known)
            }
            _ => byte as u32,
        });
        let leaf = |byte| match wanted.is_event(block.table, question.needs.rules, byte) {
            true => Leaf::Event(byte),
            false => Leaf::Gap(of_byte[usize::from(byte)]),
        };
        let join = |left, right| rules.join(left, right);
        let Ok(()) = self.in_tokens.build(block.grammar, NO_GAP, leaf, join);
        scanner.prepare(&self.gaps, question.budget)?;
        let jump = |state, gap| match gap {
            NO_GAP => state,
            gap => scanner.jump(&self.gaps, state, gap).state(),
        };
        let without_value = |state, slot: u8| {
            (state == start && starts_nothing[usize::from(slot)]).then_some(start)
        };
        let (steps, reading) = ((machine, jump, without_value), (&mut self.reader, values));
        Ok(run(
            &mut self.in_tokens,
            block,
            question,
            steps,
            reading,
            found,
        )?)
    }
}

/// `jump` takes a gap, and `without_value` a slot whose value cannot matter in that state.
#[inline(never)]
fn run<T: Id, G: Copy + Default>(
    outline: &mut Outline<G>,
    Skeleton { grammar, table, .. }: Skeleton<'_, T>,
    question: &Question<'_>,
    (machine, mut jump, without_value): (
        &Machine<'_>,
        impl FnMut(State, G) -> State,
        impl Fn(State, u8) -> Option<State>,
    ),
    (reader, values): (&mut ValueReader, &mut Values),
    found: &mut Candidates,
) -> Result<(), Invalid> {
    found.clear();
    reader.states.forget();
    outline.check_size(&grammar.sequence)?;
    let (needs, start) = (question.needs, machine.start());
    let (mut state, mut line, mut taken) = (start, 0, [0; 256]);
    // The fate of a line that ends in the state in which the last one ended.
    let mut last = (State::MAX, 0);
    outline.walk(grammar, &grammar.sequence, |items, count, tail| {
        for item in &items[..count] {
            state = jump(state, item.gap);
            if let Some(slot) = table.slot(item.event) {
                state = match without_value(state, item.event) {
                    Some(next) => {
                        slot.take(&mut taken);
                        next
                    }
                    None => {
                        reader.read(machine, state, slot, values.next(table, slot, &mut taken)?)?
                    }
                };
                continue;
            }
            if state != last.0 {
                last = (state, needs.rules.head_flags(machine.verdict(state)));
            }
            if last.1 != 0 && (line > 0 || question.starts_line) {
                match (last.1 == Step::HEAD_UNSURE, needs.lines) {
                    (false, false) => found.counted += 1,
                    (is_unsure, _) => found.push(line, is_unsure),
                }
            }
            (state, line) = (start, line + 1);
        }
        state = jump(state, tail);
        Ok(())
    })
}

/// Remembers where the parts of values lead.
#[derive(Default)]
struct ValueReader {
    states: Memo<State>,
    text: Vec<u8>,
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
        if slot.template.id_size().is_some() {
            let text = &mut self.text;
            let next = self.states.get((value, tag(state, 0)), || {
                text.clear();
                slot.spell(value, text)?;
                Ok(machine.advance(state, text))
            });
            return next.copied();
        }
        let mut after = |state, part: Part| {
            let next = self.states.get((part.number, tag(state, part.kind)), || {
                let (text, length) = slot.template.spell_part(part);
                Ok(machine.advance(state, &text[..length]))
            });
            next.copied()
        };
        let [high, low] = slot.template.split(slot.number(value)?);
        if slot.template.has_high_part() {
            state = after(state, high)?;
        }
        after(state, low)
    }
}
