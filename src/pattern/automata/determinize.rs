//! The subset construction: from an automaton over units to a table that judges whole lines.
//!
//! Without Unicode's tables, it is not known whether a unit beyond ASCII belongs to a word or to a
//! named class. A state then has *doubtful* steps, which are live under some guess, beside those
//! that are live under all. A line is unsure only if a doubtful step matches, or outlives two ASCII
//! characters: `-w session` is unsure of `µ` only where `se` follows it, or `session` precedes it.

use super::alphabet::Alphabet;
use super::automaton::{Budget, Verdict};
use super::interner::Interner;
use super::minimize::Table;
use super::nfa::{Closure, Nfa, StepId};
use crate::pattern::syntax::set::SetId;
use crate::pattern::syntax::unit::{Context, EDGE, LETTER, Unit, WORD};

/// A state's key is a word of flags, then its sure steps. If some are doubtful, `ALL_STEPS` and the
/// steps of both kinds follow. The flags are the context of the last unit and these.
const MATCHED_BEFORE_RETURN: u32 = 1 << 8;
const MATCHED: u32 = 1 << 9;
const UNSURE: u32 = 1 << 10;
/// Doubt has outlived one ASCII character. Letting it live longer would take many more states.
const OLD_DOUBT: u32 = 1 << 11;
const ALL_STEPS: u32 = u32::MAX;

/// Stands for the context of a unit that may or may not belong to a word.
const GUESSED: Context = 1 << 7;

/// Builds the table with a column for each bucket of `alphabet`, unless that exceeds `budget`.
/// A line that matches gets the verdict `on_match`.
pub(crate) fn determinize(
    nfa: &Nfa,
    alphabet: &Alphabet,
    crlf: bool,
    on_match: Verdict,
    budget: &Budget,
) -> Option<Table> {
    let stride = alphabet.members.len();
    let is_guessed = |unit: Unit| unit >= 0x80 && nfa.utf8 && !budget.unicode;
    let context = |&unit: &Unit| match is_guessed(unit) && nfa.wide_words && nfa.reads & !EDGE != 0
    {
        true => GUESSED,
        false => nfa.context(unit),
    };
    let contexts: Vec<Context> = alphabet.members.iter().map(context).collect();
    let mut distinct_contexts = contexts.clone();
    distinct_contexts.sort_unstable();
    distinct_contexts.dedup();

    let mut table = Table {
        stride,
        next: Vec::new(),
        verdict: Vec::new(),
    };
    let mut position = Position::new(nfa);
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
        let at_end = position.follow(steps, before, EDGE);
        table.verdict.push(match at_end {
            _ if flags & MATCHED_BEFORE_RETURN != 0 => on_match,
            Verdict::Yes => on_match,
            other => other,
        });

        for &after in &distinct_contexts {
            let matched = match nfa.reads {
                0 => at_end,
                _ => position.follow(steps, before, after),
            };
            work += (position.sure.live.len() + position.all.len() + 4) * stride;
            for bucket in (0..stride).filter(|&bucket| contexts[bucket] == after) {
                let unit = alphabet.members[bucket];
                let may_end_line = crlf && unit == Unit::from(b'\r');
                key.clear();
                match (matched, if may_end_line { at_end } else { Verdict::No }) {
                    (Verdict::Yes, _) => key.push(MATCHED),
                    (Verdict::Maybe, _) | (_, Verdict::Maybe) => key.push(UNSURE),
                    (Verdict::No, ended) => {
                        let has_ended = ended == Verdict::Yes;
                        key.push(
                            u32::from(after) | if has_ended { MATCHED_BEFORE_RETURN } else { 0 },
                        );
                        if position.consume(unit, is_guessed(unit), &mut key) && unit < 0x80 {
                            key[0] |= OLD_DOUBT;
                            if flags & OLD_DOUBT != 0 {
                                key.clear();
                                key.push(UNSURE);
                            }
                        }
                    }
                }
                table.next[state * stride + bucket] = states.intern(&key) as u16;
            }
        }
    }
    Some(table)
}

/// The consuming steps that are live between two units.
struct Position<'n> {
    nfa: &'n Nfa,
    /// Those that are live under every guess.
    sure: Closure,
    /// Those that are live under some guess, or nothing if there was no guess to make.
    all: Vec<(StepId, SetId)>,
    /// Room to follow one guess.
    guess: Option<Closure>,
}

impl<'n> Position<'n> {
    fn new(nfa: &'n Nfa) -> Position<'n> {
        Position {
            nfa,
            sure: Closure::new(nfa),
            all: Vec::new(),
            guess: None,
        }
    }

    /// Moves to the steps of a key, between `before` and `after`. Says whether a match ends there.
    fn follow(&mut self, steps: &[StepId], before: Context, after: Context) -> Verdict {
        let nfa = self.nfa;
        let mut lists = steps.split(|&step| step == ALL_STEPS);
        let (sure_steps, all_steps) = (lists.next().unwrap_or_default(), lists.next());
        let guesses = |context: Context| match context {
            GUESSED => [0, LETTER, WORD | LETTER].into_iter().take(3),
            known => [known; 3].into_iter().take(1),
        };
        let first_guess = |context: Context| context & !GUESSED;
        let mut surely = self.sure.follow(
            nfa,
            sure_steps,
            true,
            first_guess(before),
            first_guess(after),
        );
        let mut perhaps = surely;
        self.all.clear();
        if all_steps.is_some() || (before | after) & GUESSED != 0 {
            let guess = self.guess.get_or_insert_with(|| Closure::new(nfa));
            for (before, after) in
                guesses(before).flat_map(|before| guesses(after).map(move |after| (before, after)))
            {
                let mut matched = guess.follow(nfa, sure_steps, true, before, after);
                surely &= matched;
                self.sure
                    .live
                    .retain(|step| guess.live.binary_search(step).is_ok());
                if let Some(all_steps) = all_steps {
                    matched = guess.follow(nfa, all_steps, true, before, after);
                }
                perhaps |= matched;
                self.all.extend(&guess.live);
            }
            self.all.sort_unstable();
            self.all.dedup();
        }
        match (surely, perhaps) {
            (true, _) => Verdict::Yes,
            (false, true) => Verdict::Maybe,
            (false, false) => Verdict::No,
        }
    }

    /// Appends to `key`, which has its flags, the steps that follow `unit`. Says whether some are
    /// doubtful. With `is_guessed`, the unit may or may not be in any named class.
    fn consume(&self, unit: Unit, is_guessed: bool, key: &mut Vec<u32>) -> bool {
        if self.all.is_empty() && !is_guessed {
            self.sure.consume(self.nfa, unit, key);
            return false;
        }
        let append = |live: &[(StepId, SetId)], in_doubt: bool, key: &mut Vec<u32>| {
            let start = key.len();
            for &(next, set) in live {
                let set = &self.nfa.sets[set as usize];
                let holds = match is_guessed && set.classes != 0 {
                    true => in_doubt,
                    false => set.contains(unit),
                };
                if holds && key[start..].last() != Some(&next) {
                    key.push(next);
                }
            }
        };
        append(&self.sure.live, false, key);
        let sure_end = key.len();
        key.push(ALL_STEPS);
        let all = if self.all.is_empty() {
            &self.sure.live
        } else {
            &self.all
        };
        append(all, true, key);
        let has_doubt = key[1..sure_end] != key[sure_end + 1..];
        if !has_doubt {
            key.truncate(sure_end);
        }
        has_doubt
    }
}
