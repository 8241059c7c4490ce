//! Which columns a set of strings can reach.
//!
//! A match is a *streak* of bytes that the strings hold, at least as long as the shortest of them. So a
//! value that lies in no such streak, whatever the values around it, need not be read. A streak of digits
//! alone can hold only the strings of digits alone.

use super::block::Skeleton;
use super::wanted::Wanted;
use crate::collage::{BYTE_TOKENS, Id};
use crate::columns::Slot;
use crate::scan::machines::machine::Machine;

/// What a streak may hold: a bit for each of the longest columns, one for all others, and [`NO_DIGIT`].
type Columns = u32;
const OTHER_COLUMNS: Columns = 1 << 30;
const NO_DIGIT: Columns = 1 << 31;

#[derive(Clone, Copy, Default)]
struct Streak {
    /// The most that it can be. Saturates.
    length: u8,
    columns: Columns,
}

/// The streaks at the ends of a phrase, flat so that it stays small.
#[derive(Clone, Copy, Default)]
struct Ends {
    columns: [Columns; 2],
    lengths: [u8; 2],
    is_one_streak: bool,
    first_byte: u8,
}

/// One thread's memory: the ends of each token.
#[derive(Default)]
pub(crate) struct Reach(Vec<Ends>);

/// What the joins of a block have shown so far.
struct Seen {
    /// Of the strings of digits, and of all.
    shortest: [u8; 2],
    in_long_streaks: Columns,
    /// For each byte, whether it ever comes right after a streak.
    follows_streak: [bool; 256],
}

impl Streak {
    #[inline(always)]
    fn then(self, next: Streak) -> Streak {
        Streak {
            length: self.length.saturating_add(next.length),
            columns: self.columns | next.columns,
        }
    }
}

impl Ends {
    #[inline(always)]
    fn new([first, last]: [Streak; 2], is_one_streak: bool, first_byte: u8) -> Ends {
        Ends {
            columns: [first.columns, last.columns],
            lengths: [first.length, last.length],
            is_one_streak,
            first_byte,
        }
    }

    #[inline(always)]
    fn streaks(self) -> [Streak; 2] {
        [0, 1].map(|end| Streak {
            length: self.lengths[end],
            columns: self.columns[end],
        })
    }

    fn of_byte(byte: u8, is_held: bool) -> Ends {
        let length = is_held.into();
        let columns = NO_DIGIT * Columns::from(is_held && !byte.is_ascii_digit());
        Ends::new([Streak { length, columns }; 2], is_held, byte)
    }
}

impl Seen {
    #[inline(always)]
    fn note(&mut self, streak: Streak) {
        let shortest = self.shortest[usize::from(streak.columns & NO_DIGIT != 0)];
        self.in_long_streaks |= streak.columns * Columns::from(streak.length >= shortest);
    }

    #[inline(always)]
    fn join(&mut self, left: Ends, right: Ends) -> Ends {
        let ([first, before], [after, last]) = (left.streaks(), right.streaks());
        let across = before.then(after);
        self.note(across);
        self.follows_streak[usize::from(right.first_byte)] |= before.length > 0;
        let streaks = [
            std::hint::select_unpredictable(left.is_one_streak, across, first),
            std::hint::select_unpredictable(right.is_one_streak, across, last),
        ];
        Ends::new(
            streaks,
            left.is_one_streak & right.is_one_streak,
            left.first_byte,
        )
    }

    /// `bit` is that of the slot's column. A place that may write nothing ends no streak.
    fn slot(&mut self, machine: &Machine<'_>, slot: &Slot<'_>, bit: Columns) -> Ends {
        let (mut first, mut streak) = (None, Streak::default());
        for place in slot.spelling.places() {
            let held = place.bytes().filter(|&byte| machine.may_need(byte));
            let are_digits = held.map(|byte| byte.is_ascii_digit()).min();
            if place.may_write_nothing() || are_digits.is_some() {
                streak = streak.then(Streak {
                    length: 1,
                    columns: bit | (NO_DIGIT * Columns::from(are_digits == Some(false))),
                });
                self.note(streak);
            } else {
                first.get_or_insert(streak);
                streak = Streak::default();
            }
        }
        Ends::new(
            [first.unwrap_or(streak), streak],
            first.is_none(),
            slot.byte,
        )
    }
}

impl Reach {
    /// The columns whose values can decide whether a line holds one of `machine`'s strings. Within
    /// the text of a slot that `starts_nothing`, none begins.
    pub(crate) fn columns<T: Id>(
        &mut self,
        Skeleton { grammar, table, .. }: Skeleton<'_, T>,
        machine: &Machine<'_>,
        starts_nothing: &[bool; 256],
    ) -> Wanted {
        let mut bit_of: [Columns; 256] = [OTHER_COLUMNS; 256];
        for (rank, column) in (0..OTHER_COLUMNS.ilog2()).zip(table.longest_first()) {
            bit_of[usize::from(column)] = 1 << rank;
        }
        let mut seen = Seen {
            shortest: (machine.shortest_strings()).map(|length| length.min(255) as u8),
            in_long_streaks: 0,
            follows_streak: [false; 256],
        };
        self.0.resize(grammar.token_count(), Ends::default());
        let ends = self.0.as_mut_slice();
        for byte in 0..=u8::MAX {
            ends[usize::from(byte)] = match table.slot(byte) {
                Some(slot) => seen.slot(machine, slot, bit_of[usize::from(slot.column)]),
                None => Ends::of_byte(byte, machine.may_need(byte)),
            };
        }
        for (rule, (left, right)) in grammar.rules().enumerate() {
            ends[BYTE_TOKENS + rule] = seen.join(ends[left.index()], ends[right.index()]);
        }
        let mut text = Ends::default();
        for token in &grammar.sequence {
            text = seen.join(text, ends[token.index()]);
        }

        let is_blind = !(b'0'..=b'9').any(|digit| machine.may_need(digit));
        let mut wanted = Wanted::default();
        for slot in &table.slots {
            let byte = usize::from(slot.byte);
            let is_out_of_reach = seen.in_long_streaks & bit_of[usize::from(slot.column)] == 0
                || (starts_nothing[byte] && !seen.follows_streak[byte])
                || (is_blind && slot.spelling.is_only_digits_to_strings());
            if !is_out_of_reach {
                wanted.add(slot.column);
            }
        }
        wanted
    }
}
