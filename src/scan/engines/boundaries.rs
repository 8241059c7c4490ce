//! What happens where the machine enters a phrase: by the paper's [`Tables`], or by a walk.
//!
//! Tables answer in constant time, and take up to m^2 steps to build. A walk needs no preparation
//! and takes up to the longest string's length, though on real text a byte or two. So a small set of
//! strings has tables from the start, and a larger one gets as much of them as its long walks have
//! paid for. Either way the total is within the paper's bound, for as long as the tables fit.

use std::collections::VecDeque;
use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::prefixes::{PACKED, Prefixes, Walk};
use super::tables::{Phrase, Tables};
use crate::collage::{Grammar, Id};
use crate::scan::machines::step::State;
use crate::scan::machines::trie::{ROOT, Trie};

/// Up to so many places, the tables cost too little to matter. Tests take both ways far sooner.
const SMALL_SET: usize = if cfg!(test) { 8 } else { 256 };
/// Past so many, even the linear part of the tables would not fit.
const HUGE_SET: usize = 1 << 19;
/// Building that part costs as much as so many rows.
const ROWS_TO_OPEN: usize = if cfg!(test) { 1 } else { 64 };
/// A step of a walk down the rules takes as long as so many entries of a row.
const ENTRIES_A_STEP: usize = 4;
/// With tables, only so many bytes are walked, which settles most boundaries in less time.
const GLANCE: usize = 2;

/// The ways in which a search computed Jump.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Jumps {
    walk: bool,
    tables: bool,
}

impl Jumps {
    pub(crate) fn add(&mut self, other: Jumps) {
        self.walk |= other.walk;
        self.tables |= other.tables;
    }
}

impl fmt::Display for Jumps {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match (self.walk, self.tables) {
            (false, false) => "none",
            (true, false) => "walk",
            (false, true) => "tables",
            (true, true) => "walk, tables",
        })
    }
}

/// Where the threads of a search note their [`Jumps`].
#[derive(Debug, Default)]
pub(crate) struct JumpLog {
    walk: AtomicBool,
    tables: AtomicBool,
}

impl JumpLog {
    pub(crate) fn read(&self) -> Jumps {
        Jumps {
            walk: self.walk.load(Relaxed),
            tables: self.tables.load(Relaxed),
        }
    }
}

pub(crate) struct Boundaries {
    trie: Arc<Trie>,
    pub(crate) prefixes: Prefixes,
    places: usize,
    /// What walks have paid towards tables that are not there yet.
    savings: usize,
    tables: Option<Box<Tables>>,
    /// The tables have lacked a row, and rest until they can have it.
    is_starved: bool,
    /// For each token, one more than its index in `phrases`, or 0. Empty until a phrase is needed.
    slots: Vec<u32>,
    phrases: Vec<Phrase>,
    /// Tokens whose phrases are wanted, the next one last.
    pending: VecDeque<u32>,
    log: Arc<JumpLog>,
}

impl Boundaries {
    /// With `mirrored`, the strings are reversed and phrases are read from their ends.
    pub(crate) fn new(trie: Arc<Trie>, mirrored: bool, log: Arc<JumpLog>) -> Boundaries {
        let places = Tables::places(&trie);
        let tables = (places <= SMALL_SET).then(|| Box::new(Tables::new(&trie, usize::MAX)));
        let way = if tables.is_some() {
            &log.tables
        } else {
            &log.walk
        };
        way.store(true, Relaxed);
        Boundaries {
            trie,
            prefixes: Prefixes::new(mirrored),
            places,
            savings: 0,
            tables,
            is_starved: false,
            slots: Vec::new(),
            phrases: Vec::new(),
            pending: VecDeque::new(),
            log,
        }
    }

    pub(crate) fn prepare<T: Id>(&mut self, grammar: &Grammar<T>) {
        self.prefixes.prepare(grammar);
        self.slots.clear();
        self.phrases.clear();
        self.pending.clear();
    }

    /// How the run from `state` leaves the phrase, and whether it met an output that the phrase's own
    /// run may not have. If `one_is_enough`, it stops at that.
    #[inline(always)]
    pub(crate) fn jump<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        token: T,
        one_is_enough: bool,
    ) -> (Walk, bool) {
        match self.glance(state, token) {
            Some(end) => (end, false),
            None => self.jump_further(grammar, state, token, one_is_enough),
        }
    }

    #[inline(always)]
    fn glance<T: Id>(&self, state: State, token: T) -> Option<Walk> {
        let most = if self.tables.is_some() {
            GLANCE
        } else {
            PACKED
        };
        self.prefixes.glance(&self.trie, state, token.index(), most)
    }

    #[inline(never)]
    fn jump_further<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        token: T,
        one_is_enough: bool,
    ) -> (Walk, bool) {
        let looked_up = self.look_up(grammar, token, |tables, phrase| {
            let crosses = tables.count_across(state, phrase)? > 0;
            Some(match tables.jump(state, phrase)? {
                Some(state) => (Walk::Through(state), crosses || phrase.holds_string),
                None => (Walk::Joined, crosses),
            })
        });
        match looked_up {
            Some((_, true)) if one_is_enough => (Walk::Stopped, true),
            Some(answer) => answer,
            None => {
                let mut found = false;
                let end = self.walk(grammar, state, token, |_, _, _| {
                    found = true;
                    match one_is_enough {
                        true => ControlFlow::Break(()),
                        false => ControlFlow::Continue(()),
                    }
                });
                (end, found)
            }
        }
    }

    /// The size of the paper's `Occ*`: the occurrences that start before a phrase and end in it.
    pub(crate) fn count<T: Id>(&mut self, grammar: &Grammar<T>, state: State, token: T) -> u32 {
        if state == ROOT || self.glance(state, token).is_some() {
            return 0;
        }
        let looked_up = self.look_up(grammar, token, |tables, phrase| {
            tables.count_across(state, phrase)
        });
        looked_up.unwrap_or_else(|| {
            let mut count = 0;
            self.list_by_walk(grammar, state, token, |_, _| count += 1);
            count
        })
    }

    /// Gives each of those to `found`: how far into the phrase it ends, and its string's index.
    pub(crate) fn list<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        token: T,
        mut found: impl FnMut(usize, u32),
    ) {
        if state == ROOT || self.glance(state, token).is_some() {
            return;
        }
        let listed = self.look_up(grammar, token, |tables, phrase| {
            tables.list_across(state, phrase, &mut found)
        });
        if listed.is_none() {
            self.list_by_walk(grammar, state, token, found);
        }
    }

    fn list_by_walk<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        token: T,
        mut found: impl FnMut(usize, u32),
    ) {
        self.walk(grammar, state, token, |trie, state, walked| {
            let crossing = trie
                .outputs(state)
                .take_while(|&(_, length)| length > walked);
            crossing.for_each(|(string, _)| found(walked, string));
            ControlFlow::Continue(())
        });
    }

    fn walk<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        state: State,
        token: T,
        mut on_output: impl FnMut(&Trie, State, usize) -> ControlFlow<()>,
    ) -> Walk {
        let trie = &*self.trie;
        let on_output = |state, walked| on_output(trie, state, walked);
        let end = self
            .prefixes
            .walk(grammar, trie, (state, 0), token, on_output);
        let steps = self.prefixes.take_long_steps();
        self.pay(steps);
        end
    }

    /// Whether the tables can never run out of memory.
    pub(crate) fn tables_fit_whole(&self) -> bool {
        Tables::fit_whole(self.places)
    }

    /// Puts `steps` that tables would have saved towards building them.
    #[inline]
    pub(crate) fn pay(&mut self, steps: usize) {
        if steps > 0 {
            self.add_credit(steps * ENTRIES_A_STEP);
        }
    }

    #[cold]
    fn add_credit(&mut self, entries: usize) {
        if let Some(tables) = &mut self.tables {
            tables.credit = tables.credit.saturating_add(entries);
            self.is_starved &= !tables.can_grow();
        } else if self.places <= HUGE_SET {
            self.savings += entries;
            if self.savings >= ROWS_TO_OPEN * self.places {
                self.tables = Some(Box::new(Tables::new(&self.trie, self.savings)));
                self.log.tables.store(true, Relaxed);
            }
        }
    }

    /// Asks the tables about a token's phrase. `None` if they cannot answer yet.
    #[inline]
    pub(crate) fn look_up<T: Id, R>(
        &mut self,
        grammar: &Grammar<T>,
        token: T,
        ask: impl FnOnce(&mut Tables, &Phrase) -> Option<R>,
    ) -> Option<R> {
        if self.tables.is_none() || self.is_starved {
            return None;
        }
        let is_known = self.slots.get(token.index()).is_some_and(|&slot| slot > 0);
        let answer = if is_known || self.add_phrase(grammar, token).is_some() {
            let phrase = &self.phrases[self.slots[token.index()] as usize - 1];
            ask(self.tables.as_mut()?, phrase)
        } else {
            None
        };
        self.is_starved = answer.is_none();
        answer
    }

    /// Finds the phrase of `token`, and first those of the rules below it that have none yet.
    fn add_phrase<T: Id>(&mut self, grammar: &Grammar<T>, token: T) -> Option<()> {
        let tables = self.tables.as_mut()?;
        self.slots.resize(grammar.token_count(), 0);
        // What an attempt that starved has left is finished too, so that no descent is made twice.
        self.pending.push_front(token.index() as u32);
        while let Some(&token) = self.pending.back() {
            if self.slots[token as usize] > 0 {
                self.pending.pop_back();
                continue;
            }
            let known = |half: T| {
                self.phrases
                    .get((self.slots[half.index()] as usize).wrapping_sub(1))
            };
            let halves = grammar.children(T::from_index(token as usize));
            let phrase = match halves.map(|halves| self.prefixes.ordered(halves)) {
                None => tables.of_byte(token as u8),
                Some((first, second)) => match (known(first), known(second)) {
                    (Some(first), Some(second)) => tables.join(first, second),
                    (first_phrase, _) => {
                        let unknown = if first_phrase.is_none() {
                            first
                        } else {
                            second
                        };
                        self.pending.push_back(unknown.index() as u32);
                        continue;
                    }
                },
            };
            self.phrases.push(phrase?);
            self.slots[token as usize] = self.phrases.len() as u32;
        }
        Some(())
    }
}
