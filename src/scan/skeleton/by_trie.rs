//! Aho-Corasick over a skeleton, with the real values of the columns that its strings can reach.

use rustc_hash::FxHashMap;

use super::block::Skeleton;
use super::exact::{Attempts, Question, Refusal};
use super::reach::Reach;
use super::selection::Candidates;
use crate::collage::{Grammar, Id, Invalid};
use crate::columns::{Leaf, Limb, Memo, NO_PASSAGE, Outline, PassageRules, Place, Slot, Values};
use crate::scan::engines::scanner::Scanner;
use crate::scan::machines::machine::Machine;
use crate::scan::machines::step::{State, Step};

#[derive(Default)]
pub(crate) struct TriePass {
    outline: Outline<u32>,
    passages: Grammar<u32>,
    reach: Reach,
    reader: ValueReader,
    attempts: Attempts,
}

impl TriePass {
    /// `scanner` simulates `machine`, and is left prepared for the passages.
    pub(crate) fn run<T: Id>(
        &mut self,
        block: Skeleton<'_, T>,
        question: &Question,
        machine: &Machine<'_>,
        scanner: &mut Scanner,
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
        if wanted.numbers_in(block.table) > question.most_numbers {
            return Err(Refusal::ManyValues);
        }
        let rules = question.needs.rules;
        for byte in (0..=u8::MAX).filter(|&byte| rules.ends_line(byte)) {
            starts_nothing[usize::from(byte)] = !machine.step(start, byte).has(Step::HEAD);
        }
        let may_do_without = !question.needs.lines && question.starts_line;
        for line_ends in self.attempts.line_ends(rules, may_do_without) {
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
            let Ok(()) = self.outline.build(block.grammar, NO_PASSAGE, leaf, join);
            scanner.prepare(&self.passages, question.budget)?;
            let jump = |state, passage| match passage {
                NO_PASSAGE => Step(state),
                passage if state == start => scanner.own(passage),
                passage => scanner.jump(&self.passages, state, passage),
            };
            let moves = Moves {
                machine,
                jump,
                starts_nothing: &starts_nothing,
            };
            if self
                .reader
                .pass(&mut self.outline, block, question, moves, values, found)?
            {
                break;
            }
            self.attempts.note_failure();
        }
        Ok(())
    }
}

/// How a pass moves from state to state.
struct Moves<'a, Jump> {
    machine: &'a Machine<'a>,
    /// Takes a passage.
    jump: Jump,
    /// The events that need no attention in the start state.
    starts_nothing: &'a [bool; 256],
}

/// A slot's last value, which often comes again.
#[derive(Clone, Copy)]
struct Reading {
    value: u64,
    entered: State,
    exit: State,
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
    /// Returns false if a passage holds a line that would have to be listed or counted on its own.
    #[inline(never)]
    fn pass<T: Id>(
        &mut self,
        outline: &mut Outline<u32>,
        Skeleton { grammar, table, .. }: Skeleton<'_, T>,
        question: &Question,
        moves: Moves<'_, impl FnMut(State, u32) -> Step>,
        values: &mut Values,
        found: &mut Candidates,
    ) -> Result<bool, Refusal> {
        let Moves {
            machine,
            mut jump,
            starts_nothing,
        } = moves;
        const LINES: usize = 256;
        const NOTHING: usize = 257;
        found.clear();
        self.states.forget();
        self.spelled = 0;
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
        let mut lasts = [Reading {
            value: 0,
            entered: State::MAX,
            exit: 0,
        }; 256];
        outline.walk(grammar, &grammar.sequence, |items, tail| {
            let mut take = |step: Step| {
                flags |= step.0;
                counted += u64::from(step.has(Step::HEAD_SELECTED));
                step.state()
            };
            for item in items {
                state = take(jump(state, item.passage));
                state = match table.slot(item.event) {
                    _ if (state == start) & starts_nothing[usize::from(item.event)] => start,
                    Some(slot) => {
                        let value =
                            values.of::<true>(table, slot, counters[usize::from(slot.column)])?;
                        let last = &mut lasts[usize::from(item.event)];
                        if (last.value != value) | (last.entered != state) {
                            let exit = self.read(machine, state, slot, value)?;
                            *last = Reading {
                                value,
                                entered: state,
                                exit,
                            };
                        }
                        last.exit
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
            Ok(flags & (Step::INNER | Step::UNSURE) == 0 && self.spelled <= question.most_limbs)
        })?;
        if self.spelled > question.most_limbs {
            return Err(Refusal::ManyValues);
        }
        found.counted += counted;
        Ok(flags & (Step::INNER | Step::UNSURE) == 0)
    }

    #[inline(always)]
    fn read(
        &mut self,
        machine: &Machine<'_>,
        mut state: State,
        slot: &Slot<'_>,
        value: u64,
    ) -> Result<State, Invalid> {
        let tag = |state, kind| u64::from(state) << 10 | slot.tag(kind);
        if !slot.spelling.is_number() {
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
