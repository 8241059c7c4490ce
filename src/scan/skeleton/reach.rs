//! Which columns a set of strings can reach.
//!
//! A match is a *row* of bytes that the strings hold, at least as long as the shortest of them. So a
//! value that lies in no such row, whatever the values around it, need not be read. A row of digits
//! alone can hold only the strings of digits alone.

use super::Skeleton;
use super::exact::Wanted;
use crate::collage::{BYTE_TOKENS, Id};
use crate::columns::Slot;
use crate::scan::machine::Machine;

/// What a row may hold: a bit for each of the longest columns, one for all others, and [`NO_DIGIT`].
type Columns = u32;
const OTHER_COLUMNS: Columns = 1 << 30;
const NO_DIGIT: Columns = 1 << 31;

#[derive(Clone, Copy, Default)]
struct Row {
    /// The most that it can be. Saturates.
    length: u8,
    columns: Columns,
}

/// The rows at the ends of a phrase, flat so that it stays small.
#[derive(Clone, Copy, Default)]
struct Ends {
    columns: [Columns; 2],
    lengths: [u8; 2],
    is_one_row: bool,
    first_byte: u8,
}

/// One thread's memory: the ends of each token.
#[derive(Default)]
pub(super) struct Reach(Vec<Ends>);

/// What the joins of a block have shown so far.
struct Seen {
    /// Of the strings of digits, and of all.
    shortest: [u8; 2],
    in_long_rows: Columns,
    /// For each byte, whether it ever comes right after a row.
    follows_row: [bool; 256],
}

impl Row {
    #[inline(always)]
    fn then(self, next: Row) -> Row {
        Row {
            length: self.length.saturating_add(next.length),
            columns: self.columns | next.columns,
        }
    }
}

impl Ends {
    #[inline(always)]
    fn new([first, last]: [Row; 2], is_one_row: bool, first_byte: u8) -> Ends {
        Ends {
            columns: [first.columns, last.columns],
            lengths: [first.length, last.length],
            is_one_row,
            first_byte,
        }
    }

    #[inline(always)]
    fn rows(self) -> [Row; 2] {
        [0, 1].map(|end| Row {
            length: self.lengths[end],
            columns: self.columns[end],
        })
    }

    fn of_byte(byte: u8, is_held: bool) -> Ends {
        let length = is_held.into();
        let columns = NO_DIGIT * Columns::from(is_held && !byte.is_ascii_digit());
        Ends::new([Row { length, columns }; 2], is_held, byte)
    }
}

impl Seen {
    #[inline(always)]
    fn note(&mut self, row: Row) {
        let shortest = self.shortest[usize::from(row.columns & NO_DIGIT != 0)];
        self.in_long_rows |= row.columns * Columns::from(row.length >= shortest);
    }

    #[inline(always)]
    fn join(&mut self, left: Ends, right: Ends) -> Ends {
        let ([first, before], [after, last]) = (left.rows(), right.rows());
        let across = before.then(after);
        self.note(across);
        self.follows_row[usize::from(right.first_byte)] |= before.length > 0;
        let rows = [
            std::hint::select_unpredictable(left.is_one_row, across, first),
            std::hint::select_unpredictable(right.is_one_row, across, last),
        ];
        Ends::new(rows, left.is_one_row & right.is_one_row, left.first_byte)
    }

    /// `bit` is that of the slot's column. A place that may write nothing ends no row.
    fn slot(&mut self, machine: &Machine<'_>, slot: &Slot<'_>, bit: Columns) -> Ends {
        let (mut first, mut row) = (None, Row::default());
        for place in slot.template.places() {
            let held = place.bytes().filter(|&byte| machine.may_need(byte));
            let are_digits = held.map(|byte| byte.is_ascii_digit()).min();
            if place.may_write_nothing() || are_digits.is_some() {
                row = row.then(Row {
                    length: 1,
                    columns: bit | (NO_DIGIT * Columns::from(are_digits == Some(false))),
                });
                self.note(row);
            } else {
                first.get_or_insert(row);
                row = Row::default();
            }
        }
        Ends::new([first.unwrap_or(row), row], first.is_none(), slot.byte)
    }
}

impl Reach {
    /// The columns whose values can decide whether a line holds one of `machine`'s strings. Within
    /// the text of a slot that `starts_nothing`, none begins.
    pub(super) fn columns<T: Id>(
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
            in_long_rows: 0,
            follows_row: [false; 256],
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
            let is_out_of_reach = seen.in_long_rows & bit_of[usize::from(slot.column)] == 0
                || (starts_nothing[byte] && !seen.follows_row[byte])
                || (is_blind && slot.template.is_only_digits_to_strings());
            if !is_out_of_reach {
                wanted.add(slot.column);
            }
        }
        wanted
    }
}
