//! Turns a table over units into one over bytes.
//!
//! A UTF-8 sequence needs *partial* states between its bytes, unless its first byte settles the
//! outcome. A partial state acts like its *fallback*, the state in which the bytes so far would
//! leave the automaton as strays, on everything but a byte that continues the sequence.

use rustc_hash::FxHashMap;

use super::alphabet::Alphabet;
use super::automaton::{LineAutomaton, Verdict};
use super::interner::Interner;
use super::minimize::Table;
use crate::pattern::syntax::unit::{self, STRAY, Unit};

/// The transitions on the bytes from 0x80 on. The first 64 continue a sequence.
type HighRow = [u16; 128];

/// The partial states that the start may have in any case. Most of a line is read from there.
pub(crate) const PARTIALS_OF_START: usize = 20;
/// The bytes of one sequence may each finish a partial state after the allowance is spent.
const OVERRUN: usize = 3;

/// Adds at most `allowance` partial states. If it takes more, adds only those of the start, and
/// every sequence that would need another leads to [`Verdict::Maybe`].
pub(crate) fn to_bytes(
    mut table: Table,
    alphabet: &Alphabet,
    utf8: bool,
    allowance: usize,
) -> LineAutomaton {
    let is_sink = |state: usize| {
        table
            .row(state)
            .iter()
            .all(|&next| usize::from(next) == state)
    };
    let states = table.verdict.len();
    let unsure =
        (0..states).find(|&state| table.verdict[state] == Verdict::Maybe && is_sink(state));
    let unsure = unsure.unwrap_or(states) as u16;
    if usize::from(unsure) == states {
        table.verdict.push(Verdict::Maybe);
        table.next.resize(table.next.len() + table.stride, unsure);
    }
    let mut expansion = Expansion {
        table: &table,
        alphabet,
        utf8,
        unsure,
        allowance,
        partials: Interner::new(),
        uniform_partials: FxHashMap::default(),
    };
    let mut rows = expansion.high_rows(allowance);
    if expansion.partials.len() > allowance {
        expansion.allowance = PARTIALS_OF_START - OVERRUN - 1;
        expansion.partials.clear();
        expansion.uniform_partials.clear();
        rows = expansion.high_rows(0);
    }
    let (mut high_rows, mut row_of) = rows;
    let mut acts_like: Vec<usize> = (0..table.verdict.len()).collect();
    for id in 0..expansion.partials.len() {
        let partial = expansion.partials.get(id);
        let fallback = usize::from(partial[64]);
        let mut row = high_rows[row_of[fallback]];
        row[..64].copy_from_slice(&partial[..64]);
        row_of.push(high_rows.len());
        high_rows.push(row);
        acts_like.push(fallback);
    }

    let (high_bucket, high_members) = distinct_columns(high_rows.as_flattened(), 128);
    let stride = alphabet.ascii_buckets + high_members.len();
    let mut bytes = Table {
        stride,
        next: Vec::with_capacity(stride * acts_like.len()),
        verdict: Vec::new(),
    };
    for (&like, &row) in acts_like.iter().zip(&row_of) {
        bytes
            .next
            .extend(&table.row(like)[..alphabet.ascii_buckets]);
        bytes
            .next
            .extend(high_members.iter().map(|&column| high_rows[row][column]));
        bytes.verdict.push(table.verdict[like]);
    }
    let byte_bucket = std::array::from_fn(|byte| match byte {
        ..0x80 => alphabet.ascii_bucket[byte],
        _ => alphabet.ascii_buckets as u8 + high_bucket[byte - 0x80],
    });
    with_fewest_buckets(bytes.minimize(), byte_bucket)
}

/// The automaton of a table with a column for each byte bucket, once equal columns are one.
pub(crate) fn with_fewest_buckets(table: Table, byte_bucket: [u8; 256]) -> LineAutomaton {
    let (merged, members) = distinct_columns(&table.next, table.stride);
    let mut next = Vec::with_capacity(members.len() * table.verdict.len());
    for row in table.next.chunks_exact(table.stride) {
        next.extend(members.iter().map(|&column| row[column]));
    }
    LineAutomaton {
        byte_bucket: byte_bucket.map(|bucket| merged[usize::from(bucket)]),
        stride: members.len(),
        next,
        verdict: table.verdict,
    }
}

/// Numbers the distinct columns of a matrix of at most 256: each column's number, and one column
/// for each number.
fn distinct_columns(cells: &[u16], stride: usize) -> (Vec<u8>, Vec<usize>) {
    let mut seen = Interner::new();
    let (mut column, mut members) = (Vec::new(), Vec::new());
    let numbers = (0..stride).map(|index| {
        column.clear();
        column.extend(cells[index..].iter().step_by(stride).copied());
        let number = seen.intern(&column);
        if number == members.len() {
            members.push(index);
        }
        number as u8
    });
    (numbers.collect(), members)
}

struct Expansion<'a> {
    table: &'a Table,
    alphabet: &'a Alphabet,
    utf8: bool,
    unsure: u16,
    allowance: usize,
    /// Each is 64 transitions, then the fallback.
    partials: Interner<u16>,
    /// Those whose every completion has one outcome, by outcome, bytes to come and fallback.
    uniform_partials: FxHashMap<(u16, usize, u16), u16>,
}

/// The characters that the bytes read so far may still become.
#[derive(Clone, Copy)]
struct Prefix {
    /// Their value if only zero bits follow.
    base: Unit,
    bytes_to_come: usize,
    least: Unit,
    most: Unit,
}

impl Expansion<'_> {
    /// The distinct rows, and the index of each state's row. After the start's row, the allowance
    /// is `later_allowance`.
    fn high_rows(&mut self, later_allowance: usize) -> (Vec<HighRow>, Vec<usize>) {
        let mut seen = Interner::new();
        let mut rows = Vec::new();
        let mut row_of = Vec::with_capacity(self.table.verdict.len());
        for state in 0..self.table.verdict.len() {
            let index = seen.intern(&self.table.row(state)[self.alphabet.ascii_buckets..]);
            if index == rows.len() {
                rows.push(std::array::from_fn(|low| {
                    self.first_byte(state as u16, 0x80 + low as u8)
                }));
            }
            row_of.push(index);
            self.allowance = later_allowance;
        }
        (rows, row_of)
    }

    fn after(&self, state: u16, unit: Unit) -> u16 {
        self.table.row(usize::from(state))[self.alphabet.wide[self.alphabet.run_of(unit)].1]
    }

    /// The state after any unit from `first` to `last`, if that is one state.
    fn after_all(&self, state: u16, first: Unit, last: Unit) -> Option<u16> {
        let row = self.table.row(usize::from(state));
        let runs = &self.alphabet.wide[self.alphabet.run_of(first)..];
        let outcome = row[runs[0].1];
        let mut others = runs[1..].iter().take_while(|run| run.0 <= last);
        others.all(|run| row[run.1] == outcome).then_some(outcome)
    }

    fn first_byte(&mut self, state: u16, byte: u8) -> u16 {
        if !self.utf8 {
            return self.after(state, Unit::from(byte));
        }
        let fallback = self.after(state, STRAY + Unit::from(byte));
        let Some((length, least, most)) = unit::sequence(byte) else {
            return fallback;
        };
        let base = Unit::from(byte & (0x7F >> length)) << (6 * (length - 1));
        self.continued(
            state,
            Prefix {
                base,
                bytes_to_come: length - 1,
                least,
                most,
            },
            fallback,
        )
    }

    /// The state after `prefix`, read from `state`.
    fn continued(&mut self, state: u16, prefix: Prefix, fallback: u16) -> u16 {
        let Prefix {
            base,
            bytes_to_come,
            least,
            most,
        } = prefix;
        let top = base + (1 << (6 * bytes_to_come)) - 1;
        if top < least || base > most {
            return fallback;
        } else if bytes_to_come == 0 {
            return self.after(state, base);
        }
        let outcome = self.after_all(state, base.max(least), top.min(most));
        if outcome == Some(fallback)
            && self.after_all(fallback, STRAY + 0x80, STRAY + 0xBF) == outcome
        {
            return fallback;
        } else if outcome == Some(self.unsure)
            || self.allowance == 0
            || self.partials.len() > self.allowance
        {
            return self.unsure;
        }
        let uniform = outcome
            .filter(|_| least <= base && top <= most)
            .map(|outcome| (outcome, bytes_to_come, fallback));
        if let Some(&known) = uniform.and_then(|key| self.uniform_partials.get(&key)) {
            return known;
        }
        let mut partial = [fallback; 65];
        for bits in 0..64 {
            let bytes_to_come = bytes_to_come - 1;
            let longer = Prefix {
                base: base + (bits << (6 * bytes_to_come)),
                bytes_to_come,
                ..prefix
            };
            partial[bits as usize] =
                self.continued(state, longer, self.after(fallback, STRAY + 0x80 + bits));
        }
        let id = (self.table.verdict.len() + self.partials.intern(&partial)) as u16;
        self.uniform_partials.extend(uniform.map(|key| (key, id)));
        id
    }
}
