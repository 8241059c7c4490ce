//! What a strategy is given, and how it answers.

use std::time::Instant;

use super::costs::{Density, Shape, few_lines, stencils_pay};
use super::plan::{Plan, Stage};
use crate::collage::{AnyGrammar, Grammar, Id};
use crate::columns::Values;
use crate::fields::FieldTrimmer;
use crate::pattern::{Matcher, Pattern, Sketcher};
use crate::scan::skeleton::{
    Candidates, ClassPass, Loose, Refusal, SkeletonLines, TriePass, Wanted,
};
use crate::scan::{Needs, OccurrenceTables, Occurrences, Scanner, Selection, SelectionTables};
use crate::search::blocks::{Expansion, Loaded, Piece};
use crate::search::options::{Engine, Error, Strategy};
use crate::search::stop::Stop;
use crate::search::summary::{Phase, Stats};
use crate::stencils::{Distinct, MatchTrimmer, Skeletal, Stenciled, Trimming};

/// What is asked of every block of an input.
#[derive(Clone, Copy)]
pub(crate) struct Query<'a, 'p> {
    pub(crate) plan: &'a Plan<'p>,
    pub(crate) needs: Needs,
    /// About how many lines are fetched around a selected one. `u64::MAX` is every line of the text.
    pub(crate) context: u64,
    pub(crate) forced: Option<Strategy>,
    /// Selected lines are wanted by their stencils, where a block has many, and are not spelled.
    pub(crate) reads_stencils: bool,
}

/// What a strategy has found in a piece.
pub(crate) enum Found<'a> {
    /// With the stage whose scanner the selection can run over its edges.
    Lines(&'a mut dyn Selection, Option<Stage>),
    /// The selection has no lines left, but can still give any by its index.
    Stencils(&'a mut dyn Selection, StencilLines<'a>),
    Occurrences(&'a mut dyn Occurrences),
}

/// The selected lines of a block, by their stencils.
pub(crate) struct StencilLines<'a> {
    /// Its stencils may be trimmed to the fields that are read.
    pub(crate) block: &'a Stenciled<'a>,
    pub(crate) source: Skeletal<'a>,
    /// Their indexes, which rise.
    pub(crate) lines: &'a mut Vec<u32>,
    pub(crate) decoder: &'a mut Values,
}

/// Whoever asks for a block to be searched.
pub(crate) trait Receiver {
    /// Gets what the block holds: once, or for each slice of a long one. False means no more.
    fn take(&mut self, piece: &Piece, found: Found<'_>) -> bool;

    /// The block proves slow. This comes as early as it is known.
    fn expect_delay(&self);
}

/// Why a strategy has not searched a block.
pub(super) enum Decline {
    /// It is not for such a block or pattern, or leaves the block to those that build on its work.
    Unsuited,
    /// So many lines would have to be spelled that the whole block is better expanded.
    Dense,
    /// The same, where finding that out takes a good share of expanding it.
    DenseAtCost,
    /// Likewise, for the values that would have to be read.
    ManyValues,
    /// The token classes outgrew their budget. With fresh ones, or another stage, it may succeed.
    Overflow,
    Failed(Stop),
}

/// One thread's working state for one pattern.
pub(crate) struct Tools<'p> {
    pub(super) matcher: Matcher<'p>,
    /// Each is made when its stage is first chosen.
    pub(super) scanners: [Option<Scanner>; Stage::COUNT],
    pub(super) loose: [Option<Loose>; Stage::COUNT],
    pub(crate) expansion: Expansion,
    /// Made on first use.
    pub(super) sketcher: Option<Sketcher<'p>>,
    pub(super) distinct: Distinct,
    pub(crate) for_fields: Trimming<FieldTrimmer>,
    pub(crate) for_matches: Trimming<MatchTrimmer>,
    /// The consumer asks where the matches lie.
    pub(crate) shows_matches: bool,
    pub(super) decoder: Values,
    pub(crate) stats: Stats,
    pub(crate) clock: Instant,
}

/// One thread's memory for grammars with ids of one width.
#[derive(Default)]
pub(super) struct Tables<T: Id> {
    pub(super) selection: SelectionTables<T>,
    pub(super) occurrences: OccurrenceTables<T>,
    pub(super) by_classes: ClassPass,
    pub(super) by_trie: TriePass,
    pub(super) lines: SkeletonLines<T>,
    pub(super) found: Candidates,
    /// The starts of some skeleton lines that the last scan was unsure of.
    pub(super) samples: Vec<Vec<u8>>,
}

/// One block, on its way through the strategies.
pub(super) struct Attempt<'a, 'p> {
    pub(super) query: Query<'a, 'p>,
    pub(super) piece: &'a Piece,
    pub(super) block: &'a Loaded<'a>,
    pub(super) tools: &'a mut Tools<'p>,
    pub(super) receiver: &'a mut dyn Receiver,
    /// The stage last chosen, and whether its classes were made for this block.
    pub(super) stage: Option<(Stage, bool)>,
    /// The columns that leave lines unsure, once a scan of the skeleton has found many such.
    pub(super) blamed: Option<Wanted>,
}

impl<'p> Tools<'p> {
    pub(super) fn new(pattern: &'p Pattern) -> Tools<'p> {
        Tools {
            matcher: pattern.matcher(),
            scanners: Default::default(),
            loose: Default::default(),
            expansion: Expansion::default(),
            sketcher: None,
            distinct: Distinct::default(),
            for_fields: Trimming::default(),
            for_matches: Trimming::default(),
            shows_matches: false,
            decoder: Values::default(),
            stats: Stats::default(),
            clock: Instant::now(),
        }
    }

    /// Gives the time since the last lap to `phase`.
    pub(crate) fn lap(&mut self, phase: Phase) {
        self.stats.lap(phase, &mut self.clock);
    }
}

impl Attempt<'_, '_> {
    /// Whether a strategy may decline the block for what it would cost.
    pub(super) fn is_free(&self) -> bool {
        self.query.plan.engine == Engine::Auto
            && self.query.forced.is_none()
            && !self.piece.is_long()
    }

    pub(super) fn shape<T: Id>(&self, grammar: &Grammar<T>) -> Shape {
        Shape {
            bytes: (!self.piece.is_long()).then(|| self.piece.text_size()),
            symbols: (grammar.rule_count() + grammar.sequence.len()) as u64,
            tokens: grammar.sequence.len() as u64,
        }
    }

    /// So many lines are checked in the time that a pass over the block and these `values` takes.
    pub(super) fn few_lines<T: Id>(&self, grammar: &Grammar<T>, values: usize) -> u64 {
        few_lines(self.shape(grammar).symbols, values, self.piece.facts())
    }

    /// Whether the block's lines are written from their stencils if many of them are needed.
    pub(super) fn writes_stencils(&self) -> bool {
        let Loaded::Skeleton(grammar, _) = self.block else {
            return false;
        };
        let (needs, facts) = (self.query.needs, self.piece.facts());
        let symbols = match grammar {
            AnyGrammar::Narrow(grammar) => self.shape(grammar).symbols,
            AnyGrammar::Wide(grammar) => self.shape(grammar).symbols,
        };
        let pays = self.is_free()
            && needs.enough == u64::MAX
            && stencils_pay(self.piece.text_size(), symbols, facts);
        (pays || self.query.forced == Some(Strategy::Every))
            && self.query.context == 0
            && self.has_plain_lines()
    }

    /// Whether newlines, and nothing else, end its lines.
    pub(super) fn has_plain_lines(&self) -> bool {
        let rules = self.query.needs.rules;
        rules.terminator == b'\n' && !(rules.nul_too && self.piece.facts().has_nul)
    }

    /// The automaton of a large set of strings takes too long to build.
    pub(super) fn can_sketch(&self) -> bool {
        self.query.plan.pattern.can_be_sketched() && !self.query.plan.is_large_set()
    }

    pub(super) fn density(&self) -> Density {
        let mut density = Density::new(self.query.needs, self.query.context);
        if self.is_free() && self.writes_stencils() {
            return density.of_stencils(self.piece.facts(), self.can_sketch());
        }
        if self.query.reads_stencils && matches!(self.block, Loaded::Skeleton(..)) {
            density = density.unspelled();
        }
        match self.is_free() {
            true => density.of_block(
                self.piece.facts(),
                matches!(self.block, Loaded::Skeleton(..)),
            ),
            false => density,
        }
    }
}

impl<R: Into<Refusal>> From<R> for Decline {
    fn from(refusal: R) -> Decline {
        match refusal.into() {
            Refusal::Overflow => Decline::Overflow,
            Refusal::ManyValues => Decline::ManyValues,
            Refusal::Fault(fault) => Decline::Failed(fault.into()),
        }
    }
}

impl From<Error> for Decline {
    fn from(error: Error) -> Decline {
        Decline::Failed(Stop::Failed(error))
    }
}
