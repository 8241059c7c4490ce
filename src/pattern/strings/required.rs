//! What every match must hold: strings, joined by "all of" and "any of".
//!
//! [`Literals`](crate::pattern::Literals) picks the one set of strings that is best to search for. This keeps
//! them all, because each is another chance to rule a block out.

use std::collections::BTreeSet;

use crate::pattern::Pattern;
use crate::pattern::matching::approximate;
use crate::pattern::syntax::set::{SetId, ascii_members};
use crate::pattern::syntax::tree::{Look, Node, Tree};
use crate::pattern::syntax::unit::{self, Unit};

/// The most strings that neighbouring parts of a pattern multiply into.
const MAX_PRODUCT: usize = 16;
/// A set with more members breaks a string.
const MAX_MEMBERS: usize = 10;
const MAX_COPIES: u32 = 16;
/// A longer list passes every filter by chance, so it is not worth working out.
const MAX_PATTERN_BYTES: usize = 1 << 20;
/// The letters beyond ASCII that `-i` takes for ASCII ones.
const TWINS: [(u8, char); 2] = [(b'i', 'ı'), (b's', 'ſ')];

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Fragment {
    pub(crate) bytes: Vec<u8>,
    /// Its ASCII letters may have either case.
    pub(crate) is_caseless: bool,
    /// If it starts with a word character, none comes before it.
    pub(crate) starts_word: bool,
    /// Likewise for its end.
    pub(crate) ends_word: bool,
}

impl Fragment {
    fn of(bytes: Vec<u8>) -> Fragment {
        Fragment {
            bytes,
            ..Fragment::default()
        }
    }

    fn of_unit(unit: Unit, utf8: bool) -> Fragment {
        let mut bytes = Vec::new();
        unit::encode(unit, utf8, &mut bytes);
        Fragment::of(bytes)
    }

    fn append(&mut self, tail: &Fragment) {
        self.starts_word |= self.bytes.is_empty() && tail.starts_word;
        self.ends_word = tail.ends_word || (tail.bytes.is_empty() && self.ends_word);
        self.is_caseless |= tail.is_caseless;
        self.bytes.extend(&tail.bytes);
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Required {
    Fragment(Fragment),
    /// With no parts, nothing is required.
    All(Vec<Required>),
    /// With no parts, nothing matches.
    Any(Vec<Required>),
}

const NOTHING: Required = Required::All(Vec::new());

impl Pattern {
    /// What a line that matches this one list of patterns holds.
    pub(crate) fn required(&self) -> Required {
        let options = &self.options;
        if self.strings.iter().map(Vec::len).sum::<usize>() > MAX_PATTERN_BYTES {
            return NOTHING;
        }
        if options.max_errors > 0 {
            let pieces = approximate::fragments(&self.strings, options);
            return pieces.map_or(NOTHING, |pieces| self.required_by_strings(&pieces, false));
        }
        let is_whole = options.whole_word || options.whole_line;
        match self.plain {
            true => self.required_by_strings(&self.strings, is_whole),
            false => required_by_tree(self.tree(), options.utf8, is_whole),
        }
    }

    /// Spares a long list its tree.
    fn required_by_strings<S: AsRef<[u8]>>(&self, strings: &[S], is_whole: bool) -> Required {
        let (is_caseless, utf8) = (self.options.ignore_case, self.options.utf8);
        let texts = || strings.iter().map(AsRef::as_ref);
        if is_caseless && utf8 && !texts().all(<[u8]>::is_ascii) {
            return required_by_tree(&Tree::of_strings(strings, true, true), true, is_whole);
        }
        let fragments = texts().map(|text| Fragment {
            bytes: text.to_vec(),
            is_caseless,
            starts_word: is_whole,
            ends_word: is_whole,
        });
        let has = |letter: u8| {
            texts()
                .flatten()
                .any(|byte| byte.eq_ignore_ascii_case(&letter))
        };
        let twins = TWINS
            .iter()
            .filter(|twin| is_caseless && utf8 && has(twin.0));
        any_of(fragments.chain(twins.map(|twin| Fragment::of_unit(twin.1.into(), true))))
    }
}

fn any_of(fragments: impl IntoIterator<Item = Fragment>) -> Required {
    Required::Any(fragments.into_iter().map(Required::Fragment).collect())
}

fn required_by_tree(tree: &Tree, utf8: bool, is_whole: bool) -> Required {
    let mut analysis = Analysis {
        tree,
        utf8,
        twins: BTreeSet::new(),
    };
    let branches = match &tree.root {
        Node::Either(branches) => branches,
        root => std::slice::from_ref(root),
    };
    let edges = [Look::NoWordBefore, Look::NoWordAfter].map(Node::Look);
    let [before, after] = edges.each_ref().map(|edge| is_whole.then_some(edge));
    let mut any: Vec<Required> = branches
        .iter()
        .map(|branch| {
            let nodes = before.into_iter().chain([branch]).chain(after);
            analysis.concat(nodes).into_required()
        })
        .collect();
    let twins = analysis.twins.into_iter();
    any.push(any_of(twins.map(|twin| Fragment::of_unit(twin, utf8))));
    Required::Any(any)
}

/// What is known of the matches of a node.
enum Known {
    /// Each is one of these.
    Exactly(Vec<Fragment>),
    Holding(Required),
}

impl Known {
    fn into_required(self) -> Required {
        match self {
            Known::Exactly(fragments) => any_of(fragments),
            Known::Holding(required) => required,
        }
    }
}

/// The parts of a concatenation so far.
struct Chain {
    closed: Vec<Required>,
    /// What the text since the last break may be.
    open: Vec<Fragment>,
}

impl Chain {
    fn close(&mut self) {
        let open = std::mem::replace(&mut self.open, vec![Fragment::default()]);
        self.closed.push(any_of(open));
    }

    fn push(&mut self, part: Known) {
        match part {
            Known::Exactly(tails) if tails.len() == 1 => {
                self.open.iter_mut().for_each(|head| head.append(&tails[0]));
            }
            Known::Exactly(tails) => {
                if self.open.len() * tails.len() > MAX_PRODUCT {
                    self.close();
                }
                let joined = |head: &Fragment, tail: &Fragment| {
                    let mut joined = head.clone();
                    joined.append(tail);
                    joined
                };
                let heads = self.open.iter();
                let product =
                    heads.flat_map(|head| tails.iter().map(move |tail| joined(head, tail)));
                self.open = product.collect();
            }
            Known::Holding(required) => {
                self.close();
                self.closed.push(required);
            }
        }
    }
}

struct Analysis<'a> {
    tree: &'a Tree,
    utf8: bool,
    /// Characters beyond ASCII that were left out of a letter's cases. A line with one may match.
    twins: BTreeSet<Unit>,
}

impl Analysis<'_> {
    fn node(&mut self, node: &Node) -> Known {
        match node {
            Node::Set(set) => self.set(*set),
            Node::Look(look) => Known::Exactly(vec![Fragment {
                starts_word: matches!(
                    look,
                    Look::LineStart | Look::WordStart | Look::WordEdge | Look::NoWordBefore
                ),
                ends_word: matches!(
                    look,
                    Look::LineEnd | Look::WordEnd | Look::WordEdge | Look::NoWordAfter
                ),
                ..Fragment::default()
            }]),
            Node::Either(branches) => either(branches.iter().map(|node| self.node(node)).collect()),
            Node::Repeat {
                body,
                min: 0,
                max: Some(1),
            } => match self.node(body) {
                Known::Exactly(fragments) => either(vec![
                    Known::Exactly(fragments),
                    Known::Exactly(vec![Fragment::default()]),
                ]),
                Known::Holding(_) => Known::Holding(NOTHING),
            },
            Node::Repeat { min: 0, .. } | Node::Backreference(_) => Known::Holding(NOTHING),
            Node::Repeat { .. } | Node::Concat(_) | Node::Group(..) => self.concat([node]),
        }
    }

    fn concat<'n>(&mut self, nodes: impl IntoIterator<Item = &'n Node>) -> Known {
        let mut chain = Chain {
            closed: Vec::new(),
            open: vec![Fragment::default()],
        };
        nodes
            .into_iter()
            .for_each(|node| self.extend(&mut chain, node));
        if chain.closed.is_empty() {
            return Known::Exactly(chain.open);
        }
        chain.close();
        Known::Holding(Required::All(chain.closed))
    }

    fn extend(&mut self, chain: &mut Chain, node: &Node) {
        match node {
            Node::Concat(nodes) => nodes.iter().for_each(|node| self.extend(chain, node)),
            Node::Group(_, body) => self.extend(chain, body),
            Node::Repeat {
                body,
                min: min @ 1..,
                max,
            } => {
                // Only single characters are written out, so that nested repeats cannot explode.
                let copies = if body.size() == 1 {
                    MAX_COPIES.min(*min)
                } else {
                    1
                };
                (0..copies).for_each(|_| self.extend(chain, body));
                if *max != Some(copies) {
                    chain.close();
                }
            }
            _ => chain.push(self.node(node)),
        }
    }

    fn set(&mut self, id: SetId) -> Known {
        let set = &self.tree.sets.list[id as usize];
        let Some(members) = set.members(MAX_MEMBERS) else {
            return Known::Holding(NOTHING);
        };
        let ascii: Vec<Unit> = ascii_members(set.ascii).collect();
        if let [capital @ 0x41..=0x5A, small] = ascii[..]
            && small == capital + 0x20
        {
            self.twins.extend(members.filter(|&member| member >= 0x80));
            return Known::Exactly(vec![Fragment {
                is_caseless: true,
                ..Fragment::of_unit(small, self.utf8)
            }]);
        }
        Known::Exactly(
            members
                .map(|member| Fragment::of_unit(member, self.utf8))
                .collect(),
        )
    }
}

fn either(branches: Vec<Known>) -> Known {
    let size = |branch: &Known| match branch {
        Known::Exactly(fragments) => fragments.len(),
        Known::Holding(_) => MAX_PRODUCT + 1,
    };
    if branches.iter().map(size).sum::<usize>() > MAX_PRODUCT {
        return Known::Holding(Required::Any(
            branches.into_iter().map(Known::into_required).collect(),
        ));
    }
    let fragments = branches.into_iter().flat_map(|branch| match branch {
        Known::Exactly(fragments) => fragments,
        Known::Holding(_) => Vec::new(),
    });
    Known::Exactly(fragments.collect())
}

#[cfg(test)]
mod tests;
