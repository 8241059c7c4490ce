//! The class engine over a skeleton, with the real values of some columns.

use super::block::Skeleton;
use super::exact::{Attempts, Question, Refusal};
use super::limbs::{Levels, MOST_ROWS, Rows};
use super::list_exits::stepper;
use super::loose::Loose;
use super::selection::Candidates;
use super::wanted::Wanted;
use crate::collage::{Id, Invalid};
use crate::columns::{BATCH_ROOM, Item, Leaf, Memo, Outline, Slot, Table, Values};
use crate::scan::engines::classes::{Class, Classes, Overflow};
use crate::scan::machines::step::{State, Step};

/// Making a row of low limbs takes as long as spelling so many limbs.
const ROW_IN_LIMBS: u64 = 50;
/// Counts the events that take no value.
const NO_COLUMN: u8 = u8::MAX;

/// Packed, so that an item takes eight bytes.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
struct Passage {
    class: Class,
    terminators: u32,
}

#[derive(Default)]
pub(crate) struct ClassPass {
    outline: Outline<Passage>,
    listed_exits: Memo<State>,
    attempts: Attempts,
}

/// What a byte does as an event.
#[derive(Clone, Copy)]
struct Event {
    /// Where the steps of its class start.
    steps: u32,
    column: u8,
}

/// One run over a block's items.
struct Run<'a> {
    events: [Event; 256],
    reader: ValueReader<'a>,
    values: &'a mut Values,
    /// The first state that is not one of the pattern's own.
    unsure: State,
    /// The flags of the lines that are listed.
    listed: u32,
    state: State,
    line: u32,
    taken: [u32; 256],
    /// Of all passages.
    flags: u32,
    selected: u64,
}

struct ValueReader<'a> {
    table: &'a Table<'a>,
    /// By the byte of their slot, once it has been read.
    levels: Vec<Option<Levels<'a>>>,
    listed_exits: &'a mut Memo<State>,
    text: Vec<u8>,
    /// The ids and words that it did not remember.
    spelled: u64,
}

#[inline(always)]
fn join(classes: &mut Classes, left: Passage, right: Passage) -> Result<Passage, Overflow> {
    Ok(Passage {
        class: classes.join(left.class, right.class)?,
        terminators: { left.terminators }.saturating_add(right.terminators),
    })
}

impl ClassPass {
    /// Slots of other columns are read loosely, so the result is right whichever are `wanted`.
    pub(crate) fn run<T: Id>(
        &mut self,
        Skeleton { grammar, table, .. }: Skeleton<'_, T>,
        question: &Question,
        loose: &mut Loose,
        wanted: &Wanted,
        values: &mut Values,
        found: &mut Candidates,
    ) -> Result<(), Refusal> {
        let (needs, unsure) = (question.needs, State::from(loose.unsure()));
        let (classes, mut rows) = loose.engine();
        classes.allow(question.budget);
        let (class, of_byte) = (classes.of_nothing()?, classes.of_bytes());
        let empty = Passage {
            class,
            terminators: 0,
        };
        // Only the line around an event has a known index, so no other may need listing.
        for line_ends in (self.attempts).line_ends(needs.rules, *wanted != Wanted::default()) {
            let is_event = |byte| wanted.is_event(table, line_ends, byte);
            let leaf = |byte| match is_event(byte) {
                true => Leaf::Event(byte),
                false => Leaf::Passage(Passage {
                    class: of_byte[usize::from(byte)],
                    terminators: needs.rules.ends_line(byte).into(),
                }),
            };
            (self.outline).build(grammar, empty, leaf, |a, b| join(classes, a, b))?;
            let event = |byte: usize| {
                let slot = table.slot(byte as u8).filter(|slot| !slot.is_echo);
                let class = if is_event(byte as u8) {
                    of_byte[byte]
                } else {
                    class
                };
                Event {
                    steps: u32::from(class) * classes.steps().1 as u32,
                    column: slot.map_or(NO_COLUMN, |slot| slot.column),
                }
            };
            self.listed_exits.forget();
            let mut run = Run {
                events: std::array::from_fn(event),
                reader: ValueReader {
                    table,
                    levels: Vec::new(),
                    listed_exits: &mut self.listed_exits,
                    text: Vec::new(),
                    spelled: 0,
                },
                values,
                unsure,
                listed: if needs.lines {
                    Step::HEAD
                } else {
                    Step::HEAD_UNSURE
                },
                // A line that has begun in another block is then listed first, and never counted.
                state: if question.starts_line { 0 } else { unsure },
                line: 0,
                taken: [0; 256],
                flags: 0,
                selected: 0,
            };
            found.clear();
            let (mut batches, first_row) = (self.outline.batches(grammar, empty), rows.made());
            let mut oldest_row = first_row;
            while run.flags & Step::INNER == 0
                && let Some(items) = batches.next::<Refusal>(|a, b| Ok(join(classes, a, b)?))?
            {
                run.take(items, classes, &mut rows, &mut found.lines)?;
                if run.reader.spelled + ROW_IN_LIMBS * (rows.made() - first_row)
                    > question.most_limbs
                {
                    return Err(Refusal::ManyValues);
                } else if rows.made() - oldest_row > MOST_ROWS as u64 {
                    (run.reader.levels, oldest_row) = (Vec::new(), rows.made());
                }
            }
            if run.flags & Step::INNER == 0 {
                if !question.starts_line && !found.lines.is_empty() {
                    found.lines.remove(0);
                }
                found.count_unsure();
                found.counted = if needs.lines { 0 } else { run.selected };
                break;
            }
            self.attempts.note_failure();
        }
        Ok(())
    }
}

impl Run<'_> {
    /// Only whether a value is needed takes a branch.
    #[inline(never)]
    fn take(
        &mut self,
        items: &[Item<Passage>],
        classes: &Classes,
        rows: &mut Rows<'_>,
        found: &mut Vec<(u32, bool)>,
    ) -> Result<(), Invalid> {
        let (steps, states) = classes.steps();
        let (mut state, mut line, mut flags, mut selected) = (self.state, self.line, 0, 0);
        let (mut lines, mut listed) = ([(0, false); BATCH_ROOM], 0);
        for &Item {
            passage,
            event: byte,
        } in items
        {
            let event = self.events[usize::from(byte)];
            let before = steps[usize::from(passage.class) * states + state as usize];
            let loosely = steps[(event.steps + before.state()) as usize];
            // Terminators lie either in passages or in events.
            let both = Step(before.0 | loosely.0);
            lines[listed] = (line, both.has(Step::HEAD_UNSURE));
            listed += usize::from(both.has(self.listed));
            selected += u64::from(both.has(Step::HEAD_SELECTED));
            flags |= both.0;
            line =
                line.saturating_add(passage.terminators | u32::from(loosely.has(Step::TERMINATOR)));
            let taken = self.taken[usize::from(event.column)];
            self.taken[usize::from(event.column)] = taken.wrapping_add(1);
            state = loosely.state();
            if state >= self.unsure
                && let Some(slot) = self.reader.table.slot(byte)
            {
                let taken = if slot.is_echo {
                    self.taken[usize::from(slot.column)]
                } else {
                    taken
                };
                let value = self.values.of::<true>(self.reader.table, slot, taken)?;
                state = self.reader.exit(slot, value, before.state(), rows)?;
            }
        }
        found.extend_from_slice(&lines[..listed]);
        (self.state, self.line) = (state, line);
        (self.flags, self.selected) = (self.flags | flags, self.selected + selected);
        Ok(())
    }
}

impl<'a> ValueReader<'a> {
    /// The state after a slot with this value.
    #[inline(always)]
    fn exit(
        &mut self,
        slot: &Slot<'a>,
        value: u64,
        state: State,
        rows: &mut Rows<'_>,
    ) -> Result<State, Invalid> {
        if slot.list.is_none() {
            let number = value.wrapping_add(slot.addend);
            return Ok(levels_of(&mut self.levels, slot).exit(number, state, rows));
        }
        let key = (value, u64::from(state) << 10 | slot.tag(0));
        let exit = self.listed_exits.get(key, || {
            if slot.spelling.is_number() {
                return Ok(levels_of(&mut self.levels, slot).exit(
                    slot.number(value)?,
                    state,
                    rows,
                ));
            }
            self.spelled += 1;
            self.text.clear();
            slot.spell(value, &mut self.text)?;
            Ok(self
                .text
                .iter()
                .copied()
                .fold(state, stepper(rows.automaton)))
        });
        exit.copied()
    }
}

#[inline(always)]
fn levels_of<'l, 'a>(
    levels: &'l mut Vec<Option<Levels<'a>>>,
    slot: &Slot<'a>,
) -> &'l mut Levels<'a> {
    if levels.is_empty() {
        levels.resize_with(256, || None);
    }
    levels[usize::from(slot.byte)].get_or_insert_with(|| Levels::new(slot.spelling))
}
