//! Choosing the engine. `auto` starts with the one that is usually fastest, and learns from the
//! blocks that it meets; an engine asked for by name is never replaced.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::costs::{
    CLASS_ID_DIGITS, CLASS_STRINGS, EXACT_AUTOMATON, LINE, LONG_PHRASE, NOTICEABLE, Shape,
    VECTOR_STRINGS,
};
use crate::pattern::{Pattern, Tier};
use crate::scan::{Ac, Bm, BmTables, Classes, JumpLog, LineRules, Machine, Scanner, TrieMachine};
use crate::search::options::{Engine, Error};

/// A token engine together with the automaton that it runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Classes of the automaton that is quick to build, and may be unsure of some lines.
    QuickClasses,
    FullClasses,
    Ac,
    Bm,
}

impl Stage {
    pub(crate) const COUNT: usize = 4;

    pub(crate) fn engine(self) -> Engine {
        match self {
            Stage::QuickClasses | Stage::FullClasses => Engine::Classes,
            Stage::Ac => Engine::Ac,
            Stage::Bm => Engine::Bm,
        }
    }
}

pub(crate) struct Plan<'p> {
    pub(crate) pattern: &'p Pattern,
    pub(crate) engine: Engine,
    /// `None` looks for occurrences.
    rules: Option<LineRules>,
    trie: OnceLock<Option<TrieMachine>>,
    bm: OnceLock<Option<BmTables>>,
    overflowed: [AtomicBool; Stage::COUNT],
    unsure_cost: AtomicU64,
    has_several_ids: OnceLock<bool>,
    pub(crate) jumps: Arc<JumpLog>,
}

impl<'p> Plan<'p> {
    pub(crate) fn new(pattern: &'p Pattern, engine: Engine, rules: Option<LineRules>) -> Plan<'p> {
        let (trie, bm, overflowed, unsure_cost, has_several_ids) = Default::default();
        Plan {
            pattern,
            engine,
            rules,
            trie,
            bm,
            overflowed,
            unsure_cost,
            has_several_ids,
            jumps: Arc::default(),
        }
    }

    /// Fails if the engine that was asked for has nothing to run.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let (bytes, symbols, tokens) = (Some(0), 0, 0);
        match self.is_named() {
            true => self
                .choose(Shape {
                    bytes,
                    symbols,
                    tokens,
                })
                .map(drop),
            false => Ok(()),
        }
    }

    pub(crate) fn is_named(&self) -> bool {
        !matches!(self.engine, Engine::Auto | Engine::Expand)
    }

    pub(crate) fn finds_occurrences(&self) -> bool {
        self.rules.is_none()
    }

    pub(crate) fn trie(&self) -> Option<&TrieMachine> {
        let build = || match self.rules {
            Some(rules) => TrieMachine::for_lines(self.pattern.literals()?, rules),
            None => TrieMachine::for_occurrences(self.pattern.strings()),
        };
        self.trie.get_or_init(build).as_ref()
    }

    pub(crate) fn machine(&self, stage: Stage) -> Option<Machine<'p>> {
        let tier = [Tier::Quick, Tier::Full][usize::from(stage == Stage::FullClasses)];
        match self.rules.filter(|_| stage.engine() == Engine::Classes) {
            Some(rules) => Some(Machine::Lines(self.pattern.automaton(tier)?, rules)),
            None => self.trie().cloned().map(Machine::Literals),
        }
    }

    pub(crate) fn scanner(&self, stage: Stage) -> Option<Scanner> {
        Some(match stage {
            Stage::Ac => Scanner::Ac(Box::new(Ac::new(self.trie()?.clone(), self.jumps.clone()))),
            Stage::Bm => {
                let tables = self
                    .bm
                    .get_or_init(|| self.trie().cloned().map(BmTables::new));
                Scanner::Bm(Box::new(Bm::new(tables.clone()?, self.jumps.clone())))
            }
            _ => Scanner::Classes(Box::new(Classes::new(&self.machine(stage)?).ok()?)),
        })
    }

    fn usable(&self, stage: Stage) -> Option<Stage> {
        (!self.overflowed[stage as usize].load(Relaxed) && self.machine(stage).is_some())
            .then_some(stage)
    }

    fn classes(&self, shape: Shape) -> Option<Stage> {
        let quick = self.usable(Stage::QuickClasses);
        let worth_building = match quick {
            _ if shape.bytes.is_none() => true,
            Some(_) => self.unsure_cost.load(Relaxed) > EXACT_AUTOMATON,
            None => self.engine == Engine::Classes,
        };
        let improvable = worth_building && !self.is_exact(Stage::QuickClasses);
        improvable
            .then(|| self.usable(Stage::FullClasses))
            .flatten()
            .or(quick)
    }

    fn is_exact(&self, stage: Stage) -> bool {
        self.machine(stage)
            .is_some_and(|machine| machine.is_exact())
    }

    fn strings(&self) -> &[Vec<u8>] {
        match self.rules {
            Some(_) => self
                .pattern
                .literals()
                .map_or(&[], |literals| &literals.strings),
            None => self.pattern.strings(),
        }
    }

    /// Whether Aho-Corasick is worth trying where the values of a block are too much for classes.
    pub(crate) fn has_several_strings(&self) -> bool {
        self.strings().len() > 1 && self.usable(Stage::Ac).is_some()
    }

    /// Whether it is better tried at once.
    pub(crate) fn has_several_ids(&self) -> bool {
        let id_digits = |strings: &[Vec<u8>]| -> usize {
            let streaks =
                (strings.iter()).flat_map(|string| string.split(|byte| !byte.is_ascii_hexdigit()));
            let is_id = |streak: &&[u8]| {
                streak.len() >= CLASS_ID_DIGITS / 6 && !streak.iter().all(u8::is_ascii_digit)
            };
            streaks.filter(is_id).map(<[u8]>::len).sum()
        };
        *self.has_several_ids.get_or_init(|| {
            self.engine == Engine::Auto
                && id_digits(self.pattern.strings()) >= CLASS_ID_DIGITS
                && id_digits(self.strings()) >= CLASS_ID_DIGITS
        })
    }

    /// Whether the pattern is a list of strings that is too long for classes.
    pub(super) fn is_large_set(&self) -> bool {
        let given = self.pattern.strings();
        let large = |strings: &[Vec<u8>]| {
            strings.len() > CLASS_STRINGS
                || strings.iter().map(Vec::len).sum::<usize>() > 10 * CLASS_STRINGS
        };
        let exact = || {
            self.rules.is_none()
                || self
                    .pattern
                    .literals()
                    .is_some_and(|literals| literals.exact)
        };
        large(given) && large(self.strings()) && (given.len() > VECTOR_STRINGS || exact())
    }

    /// The token engine for a block, or `None` to expand it.
    pub(crate) fn choose(&self, shape: Shape) -> Result<Option<Stage>, Error> {
        const TOO_LARGE: &str =
            "the pattern's automaton or its token classes are too large; use --engine auto";
        const NO_STRINGS: &str =
            "the pattern is no set of strings and requires none; use --engine auto";
        let (stage, cause) = match self.engine {
            Engine::Auto => return Ok(self.choose_freely(shape)),
            Engine::Expand => return Ok(None),
            Engine::Classes => (self.classes(shape), TOO_LARGE),
            Engine::Ac => (self.usable(Stage::Ac), NO_STRINGS),
            Engine::Bm => (self.usable(Stage::Bm), NO_STRINGS),
        };
        stage.map(Some).ok_or(Error::Engine {
            engine: self.engine,
            cause,
        })
    }

    fn choose_freely(&self, shape: Shape) -> Option<Stage> {
        let classes = || self.classes(shape);
        let ac = || {
            // On short phrases Aho-Corasick works at nearly every byte, and a few strings are then
            // found sooner in the text.
            let long_phrases = shape
                .bytes
                .is_none_or(|bytes| bytes >= LONG_PHRASE * shape.symbols);
            let wins = long_phrases
                || !(2..=VECTOR_STRINGS).contains(&self.strings().len())
                || self.rules.is_none();
            wins.then(|| self.usable(Stage::Ac)).flatten()
        };
        if !self.is_large_set() {
            return classes().or_else(ac);
        }
        match ac() {
            Some(stage) if shape.bytes.is_none() && !self.is_exact(stage) => {
                classes().or(Some(stage))
            }
            stage => stage,
        }
    }

    /// How many steps the class engine may spend on new products in one block: a fraction of what
    /// expanding the block would cost.
    pub(crate) fn budget(&self, shape: Shape) -> u64 {
        match shape.bytes {
            Some(bytes) if self.engine == Engine::Auto => {
                NOTICEABLE / 2 + bytes / 8 + shape.symbols
            }
            _ => u64::MAX,
        }
    }

    pub(crate) fn note_overflow(&self, stage: Stage) {
        self.overflowed[stage as usize].store(true, Relaxed);
    }

    /// Counts what checking so many lines of a block of `bytes` costs, against the exact automaton.
    pub(crate) fn note_unsure(&self, lines: u64, bytes: u64) {
        let cost = lines.saturating_mul(LINE).min(bytes);
        (self.unsure_cost).fetch_add(cost.min(EXACT_AUTOMATON + 1), Relaxed);
    }

    /// Whether it is still open if an exact automaton will replace the quick one.
    pub(crate) fn may_improve(&self) -> bool {
        self.unsure_cost.load(Relaxed) <= EXACT_AUTOMATON
            || self.usable(Stage::FullClasses).is_some()
    }

    /// The best machine for a line that is too long to check as a whole.
    pub(crate) fn stage_for_long_line(&self) -> Option<Stage> {
        let order = match self.is_large_set() {
            true => [Stage::Ac, Stage::QuickClasses, Stage::FullClasses],
            false => [Stage::QuickClasses, Stage::FullClasses, Stage::Ac],
        };
        let exact = order.into_iter().find(|&stage| self.is_exact(stage));
        exact.or_else(|| {
            order
                .into_iter()
                .find(|&stage| self.machine(stage).is_some())
        })
    }
}
