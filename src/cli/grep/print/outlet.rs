//! Standard output and error, shared by files that are searched at once and printed in turn.
//!
//! A file whose turn has come writes through. A later one holds a bounded amount, then waits.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::process;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::json::Tally;
use super::out::Out;
use crate::archive::without_code;
use crate::cli::grep::hints::Findings;
use crate::cli::process::system::widen_pipe;
use crate::cli::streams::message::say;
use crate::cli::streams::output;
use crate::search::{Stats, Strategy};
use crate::threads::lock;

/// What one write holds: as much as a pipe does.
const BATCH: usize = 64 << 10;
/// The most that a running search holds before its turn.
const MAX_HELD: usize = 2 << 20;
/// The most that all finished searches hold before their turns, in bytes and in files.
const MAX_PARKED: (usize, usize) = (8 << 20, 1024);

/// What the search of one file, or of all so far, came to.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) selected: bool,
    pub(crate) trouble: bool,
    /// The trouble ends the whole search.
    pub(crate) is_fatal: bool,
    /// Lines were printed or withheld as binary, so a separator is due before any others.
    pub(crate) has_groups: bool,
    pub(crate) findings: Findings,
    pub(crate) stats: Stats,
    pub(crate) tally: Tally,
}

impl Outcome {
    pub(crate) fn add(&mut self, later: Outcome) {
        self.selected |= later.selected;
        self.trouble |= later.trouble;
        self.is_fatal |= later.is_fatal;
        self.has_groups |= later.has_groups;
        self.findings.add(later.findings);
        self.stats.add(&later.stats);
        self.tally.add(&later.tally);
    }
}

#[derive(Default)]
struct Held {
    bytes: Vec<u8>,
    /// They begin with the file's first group of lines.
    opens_group: bool,
}

struct Shared {
    out: BufWriter<File>,
    /// Its pipe has been widened, which a short output is not worth.
    is_wide: bool,
    turn: usize,
    waiting: usize,
    parked: BTreeMap<usize, (Held, Outcome)>,
    parked_bytes: usize,
    total: Outcome,
}

/// How the search ends.
pub(crate) struct Ending {
    /// `-q`: the first selected line ends the process, with success.
    pub(crate) at_first_line: bool,
    pub(crate) stats: bool,
    /// `--json`: when the search began, for the summary.
    pub(crate) summary_since: Option<Instant>,
}

pub(crate) struct Outlet {
    shared: Mutex<Shared>,
    turn_passed: Condvar,
    /// The line between groups, or nothing.
    separator: Vec<u8>,
    ending: Ending,
}

impl Outlet {
    pub(crate) fn new(out: File, separator: Vec<u8>, ending: Ending) -> Outlet {
        let shared = Shared {
            out: BufWriter::new(out),
            is_wide: false,
            turn: 0,
            waiting: 0,
            parked: BTreeMap::new(),
            parked_bytes: 0,
            total: Outcome::default(),
        };
        Outlet {
            shared: Mutex::new(shared),
            turn_passed: Condvar::new(),
            separator,
            ending,
        }
    }

    pub(crate) fn channel(&self) -> Channel<'_> {
        Channel {
            outlet: self,
            turn: 0,
            held: Held::default(),
            limit: BATCH,
            has_groups: false,
        }
    }

    /// Prints what is left to say after the last file, and gives the exit code.
    pub(crate) fn close(&self) -> u8 {
        self.conclude(&mut self.lock())
    }

    fn conclude(&self, shared: &mut Shared) -> u8 {
        let total = &shared.total;
        if let Some(start) = self.ending.summary_since {
            or_exit(total.tally.write_summary(&mut shared.out, start.elapsed()));
        }
        or_exit(shared.out.flush());
        or_exit(output::confirm(shared.out.get_ref()));
        if let Some((name, hint)) = total.findings.hint().filter(|_| !total.selected) {
            say_of(&name, &hint);
        }
        if self.ending.stats {
            print_stats(&total.stats);
        }
        match total.selected {
            true if self.ending.at_first_line => 0,
            _ if total.trouble => 2,
            selected => u8::from(!selected),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        lock(&self.shared)
    }

    fn lock_when(&self, ready: impl Fn(&Shared) -> bool) -> MutexGuard<'_, Shared> {
        let mut shared = self.lock();
        shared.waiting += 1;
        let mut shared = self
            .turn_passed
            .wait_while(shared, |shared| !ready(shared))
            .unwrap_or_else(PoisonError::into_inner);
        shared.waiting -= 1;
        shared
    }

    fn write(&self, shared: &mut Shared, held: &mut Held) {
        if std::mem::take(&mut held.opens_group) && shared.total.has_groups {
            or_exit(shared.out.write_all(&self.separator));
        }
        or_exit(shared.out.write_all(&held.bytes));
        held.bytes.clear();
    }

    fn end_turn(&self, shared: &mut Shared, held: &mut Held, outcome: Outcome) {
        self.write(shared, held);
        shared.turn += 1;
        shared.total.add(outcome);
        if shared.total.is_fatal || (shared.total.selected && self.ending.at_first_line) {
            // Other threads may be deep in later files.
            process::exit(self.conclude(shared).into());
        }
    }
}

/// One thread's way to the outlet, for one file after another.
pub(crate) struct Channel<'o> {
    outlet: &'o Outlet,
    turn: usize,
    held: Held,
    limit: usize,
    has_groups: bool,
}

impl Channel<'_> {
    /// Begins the output of the file with this place in the order.
    pub(crate) fn begin(&mut self, turn: usize) {
        (self.turn, self.limit, self.has_groups) = (turn, BATCH, false);
    }

    #[cold]
    fn put_past_limit(&mut self, bytes: &[u8]) {
        let mut shared = self.outlet.lock();
        if shared.turn != self.turn {
            if self.held.bytes.len() + bytes.len() < MAX_HELD {
                self.held.bytes.extend_from_slice(bytes);
                self.limit = self.held.bytes.len() + BATCH;
                return;
            }
            drop(shared);
            shared = self.outlet.lock_when(|shared| shared.turn == self.turn);
        }
        self.limit = BATCH;
        if !std::mem::replace(&mut shared.is_wide, true) {
            widen_pipe(shared.out.get_ref());
        }
        self.outlet.write(&mut shared, &mut self.held);
        if bytes.len() < BATCH {
            self.held.bytes.extend_from_slice(bytes);
        } else {
            or_exit(shared.out.write_all(bytes));
        }
    }

    /// Begins a group of lines, with a separator if there has been one before in any file.
    pub(crate) fn open_group(&mut self) {
        if std::mem::replace(&mut self.has_groups, true) {
            self.put(&self.outlet.separator);
        } else {
            self.held.opens_group = true;
        }
    }

    /// Waits for this file's turn, and writes out all that there is so far.
    pub(crate) fn drain(&mut self) {
        let mut shared = self.outlet.lock_when(|shared| shared.turn == self.turn);
        self.outlet.write(&mut shared, &mut self.held);
        or_exit(shared.out.flush());
    }

    /// Prints a message about a file at its place in the output.
    pub(crate) fn say(&mut self, name: &[u8], cause: &str) {
        self.drain();
        say_of(name, cause);
    }

    pub(crate) fn finish(&mut self, mut outcome: Outcome) {
        outcome.has_groups |= self.has_groups;
        let has_room = |shared: &Shared| {
            shared.parked_bytes < MAX_PARKED.0 && shared.parked.len() < MAX_PARKED.1
        };
        let mut guard = self
            .outlet
            .lock_when(|shared| shared.turn == self.turn || has_room(shared));
        let shared = &mut *guard;
        if shared.turn != self.turn {
            shared.parked_bytes += self.held.bytes.capacity();
            shared
                .parked
                .insert(self.turn, (std::mem::take(&mut self.held), outcome));
            return;
        }
        self.outlet.end_turn(shared, &mut self.held, outcome);
        while let Some((mut held, outcome)) = shared.parked.remove(&shared.turn) {
            shared.parked_bytes -= held.bytes.capacity();
            self.outlet.end_turn(shared, &mut held, outcome);
        }
        if shared.waiting > 0 {
            self.outlet.turn_passed.notify_all();
        }
    }
}

impl Out for Channel<'_> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        if self.held.bytes.len() + bytes.len() < self.limit {
            self.held.bytes.extend_from_slice(bytes);
        } else {
            self.put_past_limit(bytes);
        }
    }

    #[inline]
    fn put_byte(&mut self, byte: u8) {
        self.held.bytes.push(byte);
        if self.held.bytes.len() >= self.limit {
            self.put_past_limit(&[]);
        }
    }
}

impl Write for Channel<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain();
        Ok(())
    }
}

/// No search is worth finishing once its output is lost.
fn or_exit(written: io::Result<()>) {
    if let Err(error) = written {
        say(format_args!("write error: {}", without_code(&error)));
        process::exit(2);
    }
}

/// Keeps the bytes of a name that is not UTF-8.
pub(crate) fn say_of(name: &[u8], cause: &str) {
    let _ = io::stderr().write_all(&[b"cslp: ", name, b": ", cause.as_bytes(), b"\n"].concat());
}

pub(crate) fn print_stats(stats: &Stats) {
    let list = |names: Vec<String>| {
        if names.is_empty() {
            "none".into()
        } else {
            names.join(", ")
        }
    };
    let engines = list(stats.engines.iter().map(ToString::to_string).collect());
    let used = Strategy::ALL
        .iter()
        .zip(stats.strategies)
        .filter(|(_, blocks)| *blocks > 0);
    let strategies = list(
        used.map(|(name, blocks)| format!("{name:?} {blocks}").to_lowercase())
            .collect(),
    );
    let Stats {
        blocks,
        blocks_skipped,
        bytes_read,
        jumps,
        rules,
        tokens,
        tokens_visited,
        bytes_expanded,
        values_decoded,
        ..
    } = stats;
    let [loading, in_rules, in_sequence, in_lines] = stats.times.map(|time| time.as_micros());
    let report = format!(
        "engine: {engines}\njump: {jumps}\nblocks: {blocks}\nblocks skipped: {blocks_skipped}\n\
         bytes read: {bytes_read}\nrules: {rules}\ntokens: {tokens}\n\
         tokens visited: {tokens_visited}\nbytes expanded: {bytes_expanded}\n\
         values decoded: {values_decoded}\n\
         microseconds loading: {loading}\nmicroseconds in rules: {in_rules}\n\
         microseconds in sequence: {in_sequence}\nmicroseconds in lines: {in_lines}\n\
         strategy: {strategies}\n"
    );
    let _ = io::stderr().write_all(report.as_bytes());
}
