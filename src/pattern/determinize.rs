//! The subset construction: from an automaton over units to a table that judges whole lines.

use super::alphabet::Alphabet;
use super::automaton::{Budget, Verdict};
use super::interner::Interner;
use super::minimize::Table;
use super::nfa::{Closure, Nfa};
use super::unit::{Context, EDGE, STRAY, Unit};

/// A state's key is a word of flags, then its steps. The flags are the context of the last unit
/// and these.
const MATCHED_BEFORE_RETURN: u32 = 1 << 8;
const MATCHED: u32 = 1 << 9;
const UNSURE: u32 = 1 << 10;

/// Builds the table with a column for each class of `alphabet`, unless that exceeds `budget`.
/// A line that matches gets the verdict `on_match`.
pub(super) fn determinize(
    nfa: &Nfa,
    alphabet: &Alphabet,
    crlf: bool,
    on_match: Verdict,
    budget: &Budget,
) -> Option<Table> {
    let stride = alphabet.members.len();
    let contexts: Vec<Context> = alphabet
        .members
        .iter()
        .map(|&unit| nfa.context(unit))
        .collect();
    let mut distinct_contexts = contexts.clone();
    distinct_contexts.sort_unstable();
    distinct_contexts.dedup();

    let mut table = Table {
        stride,
        next: Vec::new(),
        verdict: Vec::new(),
    };
    let mut closure = Closure::new(nfa);
    let mut states = Interner::new();
    states.intern(&[u32::from(EDGE & nfa.reads)]);
    let (mut current, mut key) = (Vec::new(), Vec::new());
    let mut work = 0;
    while table.verdict.len() < states.len() {
        if states.len() > budget.subsets || work > budget.work {
            return None;
        }
        let state = table.verdict.len();
        table.next.resize((state + 1) * stride, state as u16);
        current.clear();
        current.extend_from_slice(states.get(state));
        let (flags, steps) = (current[0], &current[1..]);
        if flags & (MATCHED | UNSURE) != 0 {
            table.verdict.push(if flags == MATCHED {
                on_match
            } else {
                Verdict::Maybe
            });
            continue;
        }
        let before = flags as Context;
        let matches_at_end = closure.follow(nfa, steps, true, before, EDGE);
        let selected = matches_at_end || flags & MATCHED_BEFORE_RETURN != 0;
        table
            .verdict
            .push(if selected { on_match } else { Verdict::No });
        let hopeless = nfa.anchored && steps.is_empty() && before & EDGE == 0;

        for &after in &distinct_contexts {
            let matched = match nfa.reads {
                0 => matches_at_end,
                _ => closure.follow(nfa, steps, true, before, after),
            };
            let needs_unicode = || {
                let has_classes = |&(_, set): &(u32, u32)| nfa.sets[set as usize].classes != 0;
                (nfa.reads & !EDGE != 0 && !hopeless)
                    || (!matched && closure.live.iter().any(has_classes))
            };
            let unsure = nfa.utf8 && !budget.unicode && needs_unicode();
            work += (closure.live.len() + 4) * stride;
            for class in (0..stride).filter(|&class| contexts[class] == after) {
                let unit = alphabet.members[class];
                key.clear();
                if unsure && (0x80..STRAY).contains(&unit) {
                    key.push(UNSURE);
                } else if matched {
                    key.push(MATCHED);
                } else {
                    let ends_line = crlf && matches_at_end && unit == Unit::from(b'\r');
                    key.push(u32::from(after) | if ends_line { MATCHED_BEFORE_RETURN } else { 0 });
                    closure.consume(nfa, unit, &mut key);
                }
                table.next[state * stride + class] = states.intern(&key) as u16;
            }
        }
    }
    Some(table)
}
