//! Line automata: the form of a pattern that runs on tokens, and the choice of one that fits.

use super::alphabet::Alphabet;
use super::determinize::determinize;
use super::nfa::Nfa;
use super::to_bytes::{PARTIALS_OF_START, to_bytes};
use crate::pattern::clauses;
use crate::pattern::syntax::tree::Tree;
use crate::pattern::{Pattern, PatternOptions};

/// How much effort an automaton is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tier {
    /// Tens of microseconds. It is small, and unsure where Unicode's tables would decide.
    Quick,
    /// Milliseconds. It is exact on all bytes wherever such an automaton exists and fits.
    Full,
}

/// Whether a line matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Verdict {
    No,
    Yes,
    /// Only a [`Matcher`](crate::pattern::Matcher) can tell.
    Maybe,
}

/// A minimal automaton that starts in state 0 and reads the bytes of a line, without its terminator.
#[derive(Clone, Debug)]
pub(crate) struct LineAutomaton {
    pub(crate) byte_bucket: [u8; 256],
    /// The number of byte buckets.
    pub(crate) stride: usize,
    /// Indexed by `state * stride + bucket`.
    pub(crate) next: Vec<u16>,
    /// The verdict on a line that ends in each state.
    pub(crate) verdict: Vec<Verdict>,
}

impl LineAutomaton {
    pub(crate) fn is_exact(&self) -> bool {
        !self.verdict.contains(&Verdict::Maybe)
    }
}

/// The most states of any line automaton.
const MAX_STATES: usize = 2048;

/// Where a construction gives up.
pub(crate) struct Budget {
    /// The size of the pattern, with its repeats written out.
    size: usize,
    /// States before minimisation.
    pub(crate) subsets: usize,
    /// Tests of a step against a bucket.
    pub(crate) work: usize,
    /// Whether Unicode's tables may be read.
    pub(crate) unicode: bool,
}

const QUICK: Budget = Budget {
    size: 400,
    subsets: 400,
    work: 120_000,
    unicode: false,
};
const FULL: Budget = Budget {
    size: 3000,
    subsets: 6000,
    work: 6_000_000,
    unicode: true,
};

pub(crate) fn build(pattern: &Pattern, tier: Tier) -> Option<LineAutomaton> {
    if tier == Tier::Quick {
        return within(pattern, tier);
    }
    match pattern.automaton(Tier::Quick) {
        Some(quick) if quick.is_exact() => Some(quick.clone()),
        quick => within(pattern, tier).or_else(|| quick.cloned()),
    }
}

/// The first that fits of ever coarser automata.
fn within(pattern: &Pattern, tier: Tier) -> Option<LineAutomaton> {
    let budget = match tier {
        Tier::Quick => &QUICK,
        Tier::Full => &FULL,
    };
    if !pattern.clauses.is_empty() {
        return clauses::automaton(&pattern.clauses, tier, budget.subsets.min(MAX_STATES));
    }
    if pattern.strings.len() > budget.size {
        return None;
    }
    whole(pattern, budget)
        .or_else(|| with_loose_counts(pattern, budget))
        .or_else(|| of_literals(pattern, budget))
}

fn whole(pattern: &Pattern, budget: &Budget) -> Option<LineAutomaton> {
    let size = if pattern.plain {
        let errors = pattern.options.max_errors as usize;
        // States grow about fourfold with each error allowed.
        let bytes: usize = pattern.strings.iter().map(Vec::len).sum();
        bytes.saturating_mul(1 << (2 * errors.min(8)))
    } else {
        pattern.tree().root.size()
    };
    if size > budget.size {
        return None;
    }
    let on_match = if pattern.is_beyond_automata() {
        Verdict::Maybe
    } else {
        Verdict::Yes
    };
    of_nfa(
        pattern.regular_nfa(),
        pattern.options.crlf,
        on_match,
        budget,
    )
}

fn with_loose_counts(pattern: &Pattern, budget: &Budget) -> Option<LineAutomaton> {
    let has_counts = !pattern.plain && pattern.strings.iter().any(|text| text.contains(&b'{'));
    if !has_counts {
        return None;
    }
    let regular = pattern.tree().without_backreferences();
    [16, 1]
        .into_iter()
        .find_map(|most| superset(&regular.with_counts_up_to(most), &pattern.options, budget))
}

fn of_literals(pattern: &Pattern, budget: &Budget) -> Option<LineAutomaton> {
    let literals = pattern.literals()?;
    // The start of a long string is nearly as rare as all of it.
    let length = (128 / literals.strings.len().max(1)).clamp(8, 32);
    let starts: Vec<&[u8]> = literals
        .strings
        .iter()
        .map(|text| &text[..text.len().min(length)])
        .collect();
    if starts.iter().map(|start| start.len()).sum::<usize>() > budget.size {
        return None;
    }
    let tree = Tree::of_strings(&starts, literals.ascii_caseless, false);
    superset(&tree, &PatternOptions::default(), budget)
}

fn superset(tree: &Tree, options: &PatternOptions, budget: &Budget) -> Option<LineAutomaton> {
    if tree.root.size() > budget.size {
        return None;
    }
    of_nfa(
        &Nfa::new(tree, options),
        options.crlf,
        Verdict::Maybe,
        budget,
    )
}

fn of_nfa(nfa: &Nfa, crlf: bool, on_match: Verdict, budget: &Budget) -> Option<LineAutomaton> {
    let alphabet = Alphabet::new(nfa, budget.unicode);
    let table = determinize(nfa, &alphabet, crlf, on_match, budget)?.minimize();
    let room = MAX_STATES.checked_sub(table.verdict.len() + 1 + PARTIALS_OF_START)?;
    let allowance = if budget.unicode {
        room
    } else {
        // Enough for one `.*`, and for the bytes of each character that the pattern spells out.
        let spelled_out = nfa.sets.iter().filter(|set| set.ascii == 0).count();
        (12 + spelled_out.min(1) * 4 * table.verdict.len()).min(room)
    };
    Some(to_bytes(table, &alphabet, nfa.utf8, allowance))
}
