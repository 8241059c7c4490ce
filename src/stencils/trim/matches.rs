//! Trims a line to the streaks that can hold a pattern's matches, each with the byte that ends it.

use super::{Fate, Trimmer};
use crate::pattern::{Makeup, Pattern};

/// A shorter prefix lets too much through, and more than the longest would only add states.
const PREFIX_LENGTHS: [usize; 2] = [2, 24];

#[derive(Clone, PartialEq)]
pub(crate) struct MatchTrimmer(Makeup);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum State {
    /// With how much of the prefix has just been read.
    Seeking(u8),
    Keeping,
    Past,
}

impl Default for State {
    fn default() -> State {
        State::Seeking(0)
    }
}

impl MatchTrimmer {
    /// `None` if it would drop too little.
    pub(crate) fn new(pattern: &Pattern) -> Option<MatchTrimmer> {
        let (mut makeup, [shortest, longest]) = (pattern.makeup()?, PREFIX_LENGTHS);
        let is_of_use = !makeup.is_anchored && makeup.prefix.len() >= shortest;
        makeup.prefix.truncate(longest * usize::from(is_of_use));
        let holds = |byte: u8| makeup.alphabet >> byte & 1 == 1;
        let drops_much = match makeup.is_anchored {
            true => !holds(b' '),
            false => is_of_use || (b'a'..=b'z').filter(|&letter| holds(letter)).count() < 13,
        };
        drops_much.then_some(MatchTrimmer(makeup))
    }
}

impl Trimmer for MatchTrimmer {
    type State = State;

    fn step(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Option<Fate> {
        let Makeup {
            is_anchored,
            prefix,
            alphabet,
        } = &self.0;
        let may_be_held = !byte.is_ascii() || alphabet >> byte & 1 == 1;
        let (next, fate) = match *state {
            State::Past => (State::Past, Fate::Dropped),
            State::Seeking(read) if !prefix.is_empty() => {
                let text = [&prefix[..read.into()], &[byte]].concat();
                let read = (1..=text.len())
                    .rev()
                    .find(|&length| text.ends_with(&prefix[..length]));
                match read.unwrap_or(0) {
                    read if read < prefix.len() => (State::Seeking(read as u8), Fate::Dropped),
                    _ => {
                        added.extend_from_slice(prefix);
                        (State::Keeping, Fate::Dropped)
                    }
                }
            }
            _ if may_be_held => (State::Keeping, Fate::Kept),
            _ if *is_anchored => (State::Past, Fate::Kept),
            state => (State::default(), Fate::kept_if(state == State::Keeping)),
        };
        *state = next;
        Some(fate)
    }

    fn end_line(&self, _: State, _: &mut Vec<u8>) -> Option<()> {
        Some(())
    }

    fn may_keep_more(&self) -> bool {
        self.0.prefix.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stencils::trim_line;
    use crate::{PatternOptions, Syntax};

    #[test]
    fn a_trimmed_line_has_the_matches_of_the_whole_one() {
        let (mut rng, mut options) = (fastrand::Rng::with_seed(1), PatternOptions::default());
        let steps = [
            "a", "a", "b", "ab", "1", "[0-9]+", "[^ ]*", "b*", "(1|ab)", "é", "|", "$", "^", r"\b",
            " ",
        ];
        let mut compared = 0;
        for _ in 0..1500 {
            (options.syntax, options.ignore_case, options.utf8) =
                (Syntax::Extended, rng.u8(..8) == 0, rng.bool());
            let text: String = (0..rng.usize(1..5))
                .map(|_| rng.choice(steps).unwrap())
                .collect();
            let pattern = Pattern::new(&[&text], &options).unwrap();
            let (Some(trimmer), mut matcher) = (MatchTrimmer::new(&pattern), pattern.matcher())
            else {
                continue;
            };
            let mut matches = |line: &[u8]| {
                let mut spans = Vec::new();
                crate::scan::find_spans(
                    crate::scan::LineText::Bytes(line),
                    &mut matcher,
                    &mut spans,
                )
                .unwrap();
                Vec::from_iter(spans.into_iter().map(|span| line[span].to_vec()))
            };
            for _ in 0..20 {
                let line: String = (0..rng.usize(..16))
                    .map(|_| {
                        rng.choice(['a', 'a', 'b', 'A', '1', ' ', 'x', 'é'])
                            .unwrap()
                    })
                    .collect();
                let trimmed = trim_line(&trimmer, line.as_bytes()).unwrap();
                assert_eq!(
                    matches(&trimmed),
                    matches(line.as_bytes()),
                    "{text} in {line}"
                );
                compared += 1;
            }
        }
        assert!(compared > 5000, "{compared}");
    }
}
