//! Finds strings of which every matching line holds one.

use std::cmp::Reverse;

use crate::pattern::clauses;
use crate::pattern::matching::approximate;
use crate::pattern::syntax::tree::{Node, Tree};
use crate::pattern::syntax::unit;
use crate::pattern::{Pattern, PatternOptions};

/// Every matching line holds one of `strings`. None is empty or holds the line terminator, but
/// the list is empty if no line can match, and may have duplicates.
#[derive(Clone, Debug)]
pub(crate) struct Literals {
    pub(crate) strings: Strings,
    /// ASCII letters match in either case. The strings are then in lower case.
    pub(crate) ascii_caseless: bool,
    /// Every line that holds one of the strings matches.
    pub(crate) exact: bool,
}

type Strings = Vec<Vec<u8>>;

/// The two letters beyond ASCII whose upper case is in ASCII.
const TWINS: [(u8, &str); 2] = [(b'i', "ı"), (b's', "ſ")];
/// The most strings that one part of a pattern may multiply into.
const MAX_PRODUCT: usize = 64;
const MAX_LENGTH_IN_PRODUCT: usize = 128;

pub(crate) fn of(pattern: &Pattern) -> Option<Literals> {
    if !pattern.clauses.is_empty() {
        return clauses::literals(&pattern.clauses);
    }
    let options = &pattern.options;
    let (mut strings, mut exact) = if options.max_errors > 0 {
        (
            of_strings(&approximate::fragments(&pattern.strings, options)?, options)?.0,
            false,
        )
    } else if pattern.plain {
        of_strings(&pattern.strings, options)?
    } else {
        of_tree(pattern.tree(), options)?
    };
    if strings.iter().any(Vec::is_empty) {
        return None;
    }
    strings.retain(|text| !text.contains(&options.terminator()));
    exact &= !options.whole_word && !options.whole_line && !pattern.is_beyond_automata();
    if options.utf8 && options.ignore_case {
        // To PCRE2, only one of the twins is a letter's other case.
        exact &= add_twins(&mut strings) && pattern.perl.is_none();
    }
    Some(Literals {
        strings,
        ascii_caseless: options.ignore_case,
        exact,
    })
}

fn of_strings<S: AsRef<[u8]>>(given: &[S], options: &PatternOptions) -> Option<(Strings, bool)> {
    let texts = || given.iter().map(AsRef::as_ref);
    if options.ignore_case && options.utf8 && !texts().all(<[u8]>::is_ascii) {
        return of_tree(&Tree::of_strings(given, true, true), options);
    }
    let copy = if options.ignore_case {
        <[u8]>::to_ascii_lowercase
    } else {
        <[u8]>::to_vec
    };
    // Read by characters, a stray byte does not match the same byte inside one.
    let exact = !options.utf8 || texts().all(|text| str::from_utf8(text).is_ok());
    Some((texts().map(copy).collect(), exact))
}

fn of_tree(tree: &Tree, options: &PatternOptions) -> Option<(Strings, bool)> {
    let branches = if let Node::Either(branches) = &tree.root {
        branches.len()
    } else {
        1
    };
    let limit = (400_000 / branches.max(1)).clamp(4, MAX_PRODUCT);
    let found = Extractor {
        tree,
        options,
        limit,
    }
    .node(&tree.root)?;
    Some((found.strings, found.fit == Fit::Exact))
}

/// Adds every spelling with twins, or if those are many, the twins alone. Says whether it was the former.
fn add_twins(strings: &mut Strings) -> bool {
    let twin = |byte: u8| {
        TWINS
            .iter()
            .find(|twin| twin.0 == byte)
            .map(|twin| twin.1.as_bytes())
    };
    let extra =
        |text: &Vec<u8>| (1 << text.iter().filter_map(|&byte| twin(byte)).count().min(16)) - 1;
    if strings.iter().map(extra).sum::<u64>() > MAX_PRODUCT as u64 {
        strings.extend(TWINS.map(|twin| twin.1.into()));
        return false;
    }
    let mut index = 0;
    // Each spelling is made once: from the one that lacks its last twin.
    let mut first_free = vec![0; strings.len()];
    while index < strings.len() {
        for at in first_free[index]..strings[index].len() {
            let text = &strings[index];
            if let Some(twin) = twin(text[at]) {
                strings.push([&text[..at], twin, &text[at + 1..]].concat());
                first_free.push(at + twin.len());
            }
        }
        index += 1;
    }
    true
}

/// Longer strings are rarer, up to a point, and fewer are faster to look for.
pub(crate) fn merit(strings: &[Vec<u8>]) -> impl Ord + use<> {
    let shortest = strings.iter().map(Vec::len).min().unwrap_or(usize::MAX);
    let rarity = (4 * shortest.min(8)).saturating_sub(strings.len().max(1).ilog2() as usize);
    (shortest > 0, rarity, Reverse(strings.len()), shortest)
}

/// How strings relate to the matches of a node, from weakest to strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// Every match holds one of them.
    Inside,
    /// Every match is one of them.
    Whole,
    /// And each is a match wherever it stands.
    Exact,
}

#[derive(Clone)]
struct Found {
    strings: Strings,
    fit: Fit,
}

impl Found {
    fn empty(fit: Fit) -> Found {
        Found {
            strings: vec![Vec::new()],
            fit,
        }
    }

    fn append(&mut self, tail: &Found) {
        self.fit = self.fit.min(tail.fit);
        if let [only] = &tail.strings[..] {
            self.strings.iter_mut().for_each(|head| head.extend(only));
        } else {
            let product = self
                .strings
                .iter()
                .flat_map(|head| tail.strings.iter().map(|tail| [&head[..], tail].concat()));
            self.strings = product.collect();
        }
    }
}

struct Extractor<'a> {
    tree: &'a Tree,
    options: &'a PatternOptions,
    limit: usize,
}

impl Extractor<'_> {
    fn node(&self, node: &Node) -> Option<Found> {
        /// Longer repeats are not written out.
        const MAX_COPIES: u32 = 16;
        match node {
            Node::Set(set) => self.set(*set),
            Node::Look(_) => Some(Found::empty(Fit::Whole)),
            Node::Group(_, body) => self.node(body),
            Node::Backreference(_) => None,
            Node::Concat(nodes) => self.concat(nodes.iter().map(|node| self.node(node))),
            Node::Either(branches) => {
                let mut all = Found {
                    strings: Vec::new(),
                    fit: Fit::Exact,
                };
                for branch in branches {
                    let found = self.node(branch)?;
                    all.strings.extend(found.strings);
                    all.fit = all.fit.min(found.fit);
                }
                Some(all)
            }
            Node::Repeat {
                body,
                min: 0,
                max: Some(1),
            } => {
                let mut found = self.node(body).filter(|found| found.fit > Fit::Inside)?;
                found.strings.push(Vec::new());
                Some(found)
            }
            Node::Repeat { min: 0, .. } => None,
            Node::Repeat { body, min, max } => {
                let copies = std::iter::repeat_n(self.node(body), (*min).min(MAX_COPIES) as usize);
                let is_open = *max != Some(*min) || *min > MAX_COPIES;
                self.concat(copies.chain(is_open.then_some(None)))
            }
        }
    }

    fn set(&self, set: u32) -> Option<Found> {
        const MAX_MEMBERS: usize = 12;
        let &PatternOptions {
            ignore_case, utf8, ..
        } = self.options;
        let mut found = Found {
            strings: Vec::new(),
            fit: Fit::Exact,
        };
        for member in self.tree.sets.list[set as usize].members(MAX_MEMBERS)? {
            // Under -i the lower case of an ASCII letter stands for its upper case and its twin.
            let capital = unit::upper(member, utf8);
            if ignore_case && (0x41..=0x5A).contains(&capital) && member != capital + 0x20 {
                continue;
            }
            if member >= unit::STRAY {
                found.fit = Fit::Whole;
            }
            let mut bytes = Vec::new();
            unit::encode(member, utf8, &mut bytes);
            found.strings.push(bytes);
        }
        Some(found)
    }

    /// Joins neighbours while the product stays small, and keeps the best such run.
    fn concat(&self, parts: impl Iterator<Item = Option<Found>>) -> Option<Found> {
        let mut best = Found::empty(Fit::Inside);
        let mut offer = |found: &Found| {
            if merit(&found.strings) > merit(&best.strings) {
                best.strings.clone_from(&found.strings);
            }
        };
        let mut run = Found::empty(Fit::Exact);
        let mut unbroken = true;
        for part in parts {
            match part {
                Some(part) if part.fit > Fit::Inside => {
                    if part.strings.len() != 1 {
                        offer(&run);
                    }
                    let is_first = matches!(&run.strings[..], [only] if only.is_empty());
                    let product = run.strings.len() * part.strings.len();
                    let length = run.strings.first().map_or(0, Vec::len);
                    let fits = product <= self.limit.max(run.strings.len())
                        && length <= MAX_LENGTH_IN_PRODUCT;
                    if is_first || product == 1 || fits {
                        run.append(&part);
                    } else {
                        (run, unbroken) = (part, false);
                    }
                }
                inner => {
                    offer(&run);
                    inner.iter().for_each(&mut offer);
                    (run, unbroken) = (Found::empty(Fit::Whole), false);
                }
            }
        }
        if unbroken {
            return Some(run);
        }
        offer(&run);
        best.strings
            .iter()
            .all(|text| !text.is_empty())
            .then_some(best)
    }
}
