//! Choosing the engine. `auto` starts with the one that is usually fastest, and learns from the
//! blocks that it meets; an engine asked for by name is never replaced.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::collage::{Grammar, Id};
use crate::pattern::{Pattern, Tier};
use crate::scan::{Ac, Bm, BmTables, Classes, JumpLog, LineRules, Machine, Scanner, TrieMachine};
use crate::search::{Engine, Error};

/// With more strings or more bytes of them, classes multiply and Aho-Corasick is faster.
const CLASS_STRINGS: usize = 32;
const CLASS_STRING_BYTES: usize = 320;
/// Likewise on a block with columns, from so many digits of hexadecimal ids.
const CLASS_ID_DIGITS: usize = 48;
const SHORTEST_ID: usize = 8;
/// Once unsure lines have cost as much as expanding so many bytes, building the exact automaton adds
/// little even if the input ends right then.
const UNSURE_COST: u64 = 64 << 20;
/// Up to so many strings, a vector search of the expanded text is very fast.
const VECTOR_STRINGS: usize = 64;

/// A token engine together with the automaton that it runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::search) enum Stage {
    /// Classes of the automaton that is quick to build, and may be unsure of some lines.
    QuickClasses,
    FullClasses,
    Ac,
    Bm,
}

impl Stage {
    pub(in crate::search) const COUNT: usize = 4;

    pub(in crate::search) fn engine(self) -> Engine {
        match self {
            Stage::QuickClasses | Stage::FullClasses => Engine::Classes,
            Stage::Ac => Engine::Ac,
            Stage::Bm => Engine::Bm,
        }
    }
}

/// The size of a block, in text and in grammar.
#[derive(Debug, Clone, Copy)]
pub(in crate::search) struct Shape {
    /// `None` if the text is too long to expand.
    pub(in crate::search) bytes: Option<u64>,
    pub(in crate::search) symbols: u64,
}

pub(in crate::search) struct Plan<'p> {
    pub(in crate::search) pattern: &'p Pattern,
    pub(in crate::search) engine: Engine,
    /// `None` looks for occurrences.
    rules: Option<LineRules>,
    trie: OnceLock<Option<TrieMachine>>,
    bm: OnceLock<Option<BmTables>>,
    overflowed: [AtomicBool; Stage::COUNT],
    unsure_cost: AtomicU64,
    pub(in crate::search) jumps: Arc<JumpLog>,
}

impl<'p> Plan<'p> {
    pub(in crate::search) fn new(
        pattern: &'p Pattern,
        engine: Engine,
        rules: Option<LineRules>,
    ) -> Plan<'p> {
        let (trie, bm, overflowed, unsure_cost) = Default::default();
        Plan {
            pattern,
            engine,
            rules,
            trie,
            bm,
            overflowed,
            unsure_cost,
            jumps: Arc::default(),
        }
    }

    /// Fails if the engine that was asked for has nothing to run.
    pub(in crate::search) fn check(&self) -> Result<(), Error> {
        let named = !matches!(self.engine, Engine::Auto | Engine::Expand);
        if named {
            self.choose(Shape {
                bytes: Some(0),
                symbols: 0,
            })
            .map(drop)
        } else {
            Ok(())
        }
    }

    pub(in crate::search) fn trie(&self) -> Option<&TrieMachine> {
        let build = || match self.rules {
            Some(rules) => TrieMachine::for_lines(self.pattern.literals()?, rules),
            None => TrieMachine::for_occurrences(self.pattern.strings()),
        };
        self.trie.get_or_init(build).as_ref()
    }

    pub(in crate::search) fn machine(&self, stage: Stage) -> Option<Machine<'p>> {
        let tier = if stage == Stage::FullClasses {
            Tier::Full
        } else {
            Tier::Quick
        };
        match self.rules.filter(|_| stage.engine() == Engine::Classes) {
            Some(rules) => Some(Machine::Lines(self.pattern.automaton(tier)?, rules)),
            None => self.trie().cloned().map(Machine::Literals),
        }
    }

    pub(in crate::search) fn scanner(&self, stage: Stage) -> Option<Scanner> {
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
            Some(_) => self.unsure_cost.load(Relaxed) > UNSURE_COST,
            None => self.engine == Engine::Classes,
        };
        let improvable = worth_building && !self.is_exact(Stage::QuickClasses);
        improvable
            .then(|| self.usable(Stage::FullClasses))
            .flatten()
            .or(quick)
    }

    pub(in crate::search) fn is_exact(&self, stage: Stage) -> bool {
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
    pub(in crate::search) fn has_several_strings(&self) -> bool {
        self.strings().len() > 1 && self.usable(Stage::Ac).is_some()
    }

    /// Whether it is better tried at once.
    pub(in crate::search) fn has_several_ids(&self) -> bool {
        let id_digits = |strings: &[Vec<u8>]| -> usize {
            let rows =
                (strings.iter()).flat_map(|string| string.split(|byte| !byte.is_ascii_hexdigit()));
            let is_id =
                |row: &&[u8]| row.len() >= SHORTEST_ID && !row.iter().all(u8::is_ascii_digit);
            rows.filter(is_id).map(<[u8]>::len).sum()
        };
        id_digits(self.pattern.strings()) >= CLASS_ID_DIGITS
            && id_digits(self.strings()) >= CLASS_ID_DIGITS
            && self.has_several_strings()
    }

    /// Whether the pattern is a list of strings that is too long for classes.
    fn is_large_set(&self) -> bool {
        let given = self.pattern.strings();
        let large = |strings: &[Vec<u8>]| {
            strings.len() > CLASS_STRINGS
                || strings.iter().map(Vec::len).sum::<usize>() > CLASS_STRING_BYTES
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
    pub(in crate::search) fn choose(&self, shape: Shape) -> Result<Option<Stage>, Error> {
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
            let long_phrases = shape.bytes.is_none_or(|bytes| bytes >= 12 * shape.symbols);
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
    pub(in crate::search) fn budget(&self, shape: Shape) -> u64 {
        match shape.bytes {
            Some(bytes) if self.engine == Engine::Auto => (1 << 17) + bytes / 8 + shape.symbols,
            _ => u64::MAX,
        }
    }

    pub(in crate::search) fn note_overflow(&self, stage: Stage) {
        self.overflowed[stage as usize].store(true, Relaxed);
    }

    pub(in crate::search) fn note_unsure(&self, cost: u64) {
        self.unsure_cost
            .fetch_add(cost.min(UNSURE_COST + 1), Relaxed);
    }

    /// Whether it is still open if an exact automaton will replace the quick one.
    pub(in crate::search) fn may_improve(&self) -> bool {
        self.unsure_cost.load(Relaxed) <= UNSURE_COST || self.usable(Stage::FullClasses).is_some()
    }

    /// The best machine for a line that is too long to check as a whole.
    pub(in crate::search) fn stage_for_long_line(&self) -> Option<Stage> {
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

/// One thread's scanners, each made when it is first chosen.
#[derive(Default)]
pub(in crate::search) struct Scanners([Option<Scanner>; Stage::COUNT]);

impl Scanners {
    /// Chooses an engine for a block and runs its preprocessing. `None` means: expand the block.
    pub(in crate::search) fn prepare<T: Id>(
        &mut self,
        plan: &Plan<'_>,
        grammar: &Grammar<T>,
        bytes: Option<usize>,
    ) -> Result<Option<(Stage, &mut Scanner)>, Error> {
        let symbols = (grammar.rule_count() + grammar.sequence.len()) as u64;
        let shape = Shape {
            bytes: bytes.map(|bytes| bytes as u64),
            symbols,
        };
        while let Some(stage) = plan.choose(shape)? {
            let slot = &mut self.0[stage as usize];
            let is_new = slot.is_none();
            *slot = slot.take().or_else(|| plan.scanner(stage));
            if slot
                .as_mut()
                .is_some_and(|scanner| scanner.prepare(grammar, plan.budget(shape)).is_ok())
            {
                return Ok(self.0[stage as usize]
                    .as_mut()
                    .map(|scanner| (stage, scanner)));
            }
            *slot = None;
            // Classes left by earlier blocks may be what filled the table.
            if is_new || plan.engine == Engine::Auto {
                plan.note_overflow(stage);
            }
        }
        Ok(None)
    }
}
