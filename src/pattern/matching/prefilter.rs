//! Finds a pattern's literals in plain text, with the fastest searcher that suits them.

use aho_corasick::{AhoCorasick, AhoCorasickKind, packed};
use memchr::memmem;

use crate::pattern::{Literals, Pattern};

/// The most strings that the vector searcher is good at.
pub(crate) const MAX_PACKED: usize = 64;

pub(crate) struct Prefilter {
    searcher: Searcher,
    /// A line in which something is found matches.
    pub(crate) exact: bool,
}

enum Searcher {
    One(Box<memmem::Finder<'static>>),
    Few(packed::Searcher),
    Many(AhoCorasick),
}

impl Prefilter {
    pub(crate) fn new(pattern: &Pattern) -> Option<Prefilter> {
        const MAX_BYTES_IN_TABLE: usize = 50_000;
        let Literals {
            strings,
            ascii_caseless,
            exact,
        } = pattern.literals()?;
        let caseless = *ascii_caseless && strings.iter().flatten().any(u8::is_ascii_alphabetic);
        if let ([only], false) = (&strings[..], caseless) {
            let finder = memmem::Finder::new(only).into_owned();
            return Some(Prefilter {
                searcher: Searcher::One(Box::new(finder)),
                exact: *exact,
            });
        }
        if strings.len() <= MAX_PACKED {
            let few = if caseless {
                spelled_starts(strings)
            } else {
                Some(strings.clone())
            };
            if let Some(searcher) = few.and_then(packed::Searcher::new) {
                return Some(Prefilter {
                    searcher: Searcher::Few(searcher),
                    exact: *exact && !caseless,
                });
            }
        }
        let is_small = strings.iter().map(Vec::len).sum::<usize>() <= MAX_BYTES_IN_TABLE
            && strings.iter().all(|text| text.len() <= 256);
        // The lazy automaton of a long list of strings is this same machine, less the parts that
        // the text never reaches. Both are not worth building, and this one is slow to fold case.
        if !is_small && pattern.plain && pattern.options.max_errors == 0 && (caseless || !exact) {
            return None;
        }
        let automaton = AhoCorasick::builder()
            .ascii_case_insensitive(caseless)
            .kind(Some(if is_small {
                AhoCorasickKind::DFA
            } else {
                AhoCorasickKind::ContiguousNFA
            }))
            .build(strings)
            .ok()?;
        Some(Prefilter {
            searcher: Searcher::Many(automaton),
            exact: *exact,
        })
    }

    /// An offset in the first line of `text` that holds a literal.
    pub(crate) fn find(&self, text: &[u8]) -> Option<usize> {
        match &self.searcher {
            Searcher::One(finder) => finder.find(text),
            Searcher::Few(searcher) => searcher.find(text).map(|found| found.start()),
            Searcher::Many(automaton) => automaton.find(text).map(|found| found.start()),
        }
    }
}

/// The starts of the strings in every mix of cases, as long as the vector searcher has room for.
fn spelled_starts(strings: &[Vec<u8>]) -> Option<Vec<Vec<u8>>> {
    (3..=5).rev().find_map(|length| {
        let mut starts: Vec<Vec<u8>> = strings
            .iter()
            .map(|text| text[..text.len().min(length)].to_vec())
            .collect();
        starts.sort_unstable();
        starts.dedup();
        for at in 0..length {
            for index in 0..starts.len() {
                if starts[index].get(at).is_some_and(u8::is_ascii_lowercase) {
                    starts.push(starts[index].clone());
                    starts[index][at].make_ascii_uppercase();
                }
            }
        }
        (starts.len() <= MAX_PACKED).then_some(starts)
    })
}
