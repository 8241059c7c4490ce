//! What things cost. Every choice between strategies and engines is made from this table.
//!
//! The unit is the time to expand and search one byte of a block: about 0.5 ns on the benchmark's logs.

use crate::collage::Facts;
use crate::scan::Needs;

/// Spelling and checking one line alone, which takes 0.4 to 1 µs.
pub(super) const LINE: u64 = 1000;
/// Decoding one value, which takes 2 to 3 ns.
pub(super) const VALUE: u64 = 4;
/// Spelling a limb or an id, and running the automaton over it: about 60 ns.
pub(super) const LIMB: u64 = 125;
/// Finding a block's stencils, for each of its symbols and each of its lines: about 15 and 3 ns.
const STENCIL_SYMBOL: u64 = 30;
const STENCIL_LINE: u64 = 6;
/// Less than this, about 0.1 ms, is not worth avoiding. Starting a thread takes half of it.
pub(super) const NOTICEABLE: u64 = 256 * LINE;
/// A pass over a skeleton's events, for each symbol, each line end and each value: about 10, 4 and 9 ns.
const PASS_SYMBOL: u64 = 20;
const PASS_LINE: u64 = 8;
const PASS_VALUE: u64 = 18;
/// Finding one selected line by a descent into the rules: about 60 ns.
const DESCENT: u64 = 120;
/// Spelling and checking a line that is far from any other, and each of its bytes: 1.5 µs and 3 ns.
const FAR_LINE: u64 = 3 * LINE;
const FAR_BYTE: u64 = 6;
/// The most that building the exact automaton can take: 30 ms. It is built once the lines that
/// the quick one is unsure of have cost as much.
pub(super) const EXACT_AUTOMATON: u64 = 64 << 20;
/// A failed attempt can cost a quarter of expanding its block. Pauses between them double up to so
/// many blocks, which keeps that under 1%.
pub(super) const LONGEST_PAUSE: u8 = 31;
/// So many unsure lines show which columns matter. Following one takes as long as spelling it.
pub(super) const SAMPLES: usize = 16;
/// So much of a line is sampled, and so much of a block's start is searched for an early end. At
/// 5 ns a byte, either takes under a twentieth of expanding a block.
pub(super) const SAMPLE_BYTES: usize = 32 << 10;
/// How often slots are restricted anew. Each round costs a scan, and a fourth seldom succeeds.
pub(super) const RESTRICTIONS: usize = 3;
/// With more strings, or ten times as many bytes of them, classes multiply and Aho-Corasick is faster.
pub(super) const CLASS_STRINGS: usize = 32;
/// Likewise on a skeleton, from so many digits in hexadecimal ids of at least a sixth of that.
pub(super) const CLASS_ID_DIGITS: usize = 48;
/// Up to so many strings, a search of expanded text runs on vectors.
pub(super) const VECTOR_STRINGS: usize = 64;
/// That beats Aho-Corasick where a block has fewer bytes for each rule and token, as English has.
pub(super) const LONG_PHRASE: u64 = 12;

/// The size of a block, in text and in grammar.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    /// `None` if the text is too long to expand.
    pub(crate) bytes: Option<u64>,
    /// Its rules and the tokens of its sequence, and just those tokens.
    pub(crate) symbols: u64,
    pub(crate) tokens: u64,
}

/// Whether a block's lines are better spelled one by one, or the block as a whole.
#[derive(Clone, Copy)]
pub(super) struct Density {
    needs: Needs,
    /// A selected line and its context.
    lines_per_selected: u64,
    /// The most lines that are spelled one by one.
    most_lines: u64,
}

impl Density {
    /// For a block that must stay on its tokens.
    pub(super) fn new(needs: Needs, context: u64) -> Density {
        Density {
            needs,
            lines_per_selected: context.saturating_add(1),
            most_lines: u64::MAX,
        }
    }

    /// For lines that are read by their stencils if they are many.
    pub(super) fn unspelled(self) -> Density {
        Density {
            lines_per_selected: 0,
            ..self
        }
    }

    /// For a block whose stencils are worth finding. Writing an unsure line from its stencil and
    /// checking it takes twice as long as in expanded text, unless a sketcher `settles` it.
    pub(super) fn of_stencils(self, facts: &Facts, settles: bool) -> Density {
        let most_lines = if settles {
            u64::MAX
        } else {
            most_unsure(facts)
        };
        Density {
            most_lines,
            ..self.unspelled()
        }
    }

    /// For one that may be expanded. With columns that takes twice as long, and a line's values
    /// take time by its length.
    pub(super) fn of_block(self, facts: &Facts, has_columns: bool) -> Density {
        let bytes = facts.bytes.saturating_u64();
        let line = match has_columns {
            true => LINE / 2 + 2 * line_length(facts),
            false => LINE,
        };
        let most_lines = (NOTICEABLE / LINE).max(bytes / line);
        Density { most_lines, ..self }
    }

    pub(super) fn is_over(&self, unsure: u64, selected: u64) -> bool {
        self.lines_to_spell(unsure, selected) > self.most_lines
    }

    /// A scan that has marked more tokens than this need not go on: the block is dense.
    pub(super) fn most_marked(&self) -> u64 {
        let most_printed = self.needs.enough.saturating_mul(self.lines_per_selected);
        match self.needs.lines && most_printed > self.most_lines {
            true => self.most_lines,
            false => u64::MAX,
        }
    }

    /// About how many of a block's lines are spelled before the search has enough.
    pub(super) fn lines_to_spell(&self, unsure: u64, selected: u64) -> u64 {
        let wanted = selected.min(self.needs.enough);
        let checked = match wanted < selected {
            true => (u128::from(unsure) * u128::from(wanted) / u128::from(selected)) as u64,
            false => unsure,
        };
        checked.saturating_add(wanted.saturating_mul(self.lines_per_selected))
    }
}

/// Whether a block's stencils are found in less time than `cost`.
pub(super) fn stencils_pay(cost: u64, symbols: u64, facts: &Facts) -> bool {
    let all_lines = facts.newlines.saturating_u64();
    cost > (symbols * STENCIL_SYMBOL).saturating_add(all_lines.saturating_mul(STENCIL_LINE))
}

/// Whether so many lines are written sooner from whole stencils than one by one. A line that is made of
/// several tokens is copied and hashed to find its stencil, which takes about 1 ns a byte.
pub(super) fn whole_stencils_pay(lines: u64, shape: Shape, facts: &Facts) -> bool {
    let copied = shape.tokens.min(facts.newlines.saturating_u64());
    let one_by_one = lines.saturating_mul(LINE.saturating_add(line_length(facts)));
    let saved =
        one_by_one.saturating_sub(copied.saturating_mul(line_length(facts)).saturating_mul(2));
    stencils_pay(saved, shape.symbols, facts)
}

/// With more odd lines, spelling them takes longer than reading all of a block's stencils whole.
pub(super) fn most_odd(facts: &Facts) -> u64 {
    SAMPLES as u64 + facts.bytes.saturating_u64() / line_cost(facts)
}

/// Of one that is far from any other.
fn line_cost(facts: &Facts) -> u64 {
    line_length(facts)
        .saturating_mul(FAR_BYTE)
        .saturating_add(FAR_LINE)
}

/// The most lines that are worth checking once their stencils are known.
pub(super) fn most_unsure(facts: &Facts) -> u64 {
    (NOTICEABLE / LINE).max(facts.newlines.saturating_u64() / 2)
}

/// So many unsure lines of a block with columns are checked in the time of a pass over these `values`.
pub(super) fn few_lines(symbols: u64, values: usize, facts: &Facts) -> u64 {
    let pass = NOTICEABLE + symbols * PASS_SYMBOL + values as u64 * PASS_VALUE;
    pass / line_cost(facts)
}

/// Whether one pass that stops at every line lists so many sooner than a descent to each.
pub(super) fn is_listed_by_pass(selected: u64, symbols: u64, facts: &Facts) -> bool {
    let stops = facts.newlines.saturating_u64().saturating_mul(PASS_LINE);
    selected.saturating_mul(DESCENT) > stops.saturating_add(symbols * PASS_SYMBOL)
}

fn line_length(facts: &Facts) -> u64 {
    facts.bytes.saturating_u64() / facts.newlines.saturating_u64().saturating_add(1)
}

/// The most of a block's `values` that passes may read before expanding it is quicker. So many are
/// wanted only if most are unlike their neighbours, and then each takes twice as long.
pub(super) fn most_values(facts: &Facts, values: usize) -> usize {
    let expanding =
        NOTICEABLE + facts.bytes.saturating_u64().min(u32::MAX.into()) + values as u64 * PASS_VALUE;
    (expanding / (2 * PASS_VALUE)) as usize
}

/// The most of a block's `values` that Aho-Corasick reads as numbers. More take longer than spelling all.
pub(super) fn most_numbers(values: usize) -> usize {
    (values / 4).max((NOTICEABLE / VALUE / 3) as usize)
}

/// The most limbs that are worth spelling: they cost a quarter of what expanding the block does.
pub(super) fn most_limbs(facts: &Facts, values: usize) -> u64 {
    (NOTICEABLE + facts.bytes.saturating_u64() / 4) / LIMB + values as u64 / 4
}
