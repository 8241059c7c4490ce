//! The syntax tree of a list of patterns, and simpler trees that match a superset.

use super::set::{Set, SetId, Sets};
use super::unit::{self, Context, EDGE, LETTER, WORD};

/// An assertion about a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Look {
    LineStart,
    LineEnd,
    WordStart,
    WordEnd,
    WordEdge,
    NotWordEdge,
    NoWordBefore,
    NoWordAfter,
}

impl Look {
    pub(crate) fn holds(self, before: Context, after: Context) -> bool {
        let letters = (before & LETTER != 0, after & LETTER != 0);
        match self {
            Look::LineStart => before & EDGE != 0,
            Look::LineEnd => after & EDGE != 0,
            Look::WordStart => letters == (false, true),
            Look::WordEnd => letters == (true, false),
            Look::WordEdge => letters.0 != letters.1,
            Look::NotWordEdge => letters.0 == letters.1,
            Look::NoWordBefore => before & WORD == 0,
            Look::NoWordAfter => after & WORD == 0,
        }
    }

    /// The flags that it reads.
    pub(crate) fn reads(self) -> Context {
        match self {
            Look::LineStart | Look::LineEnd => EDGE,
            Look::NoWordBefore | Look::NoWordAfter => WORD,
            _ => LETTER,
        }
    }
}

/// The parser bounds the depth, so walks may recurse.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Set(SetId),
    Look(Look),
    Concat(Box<[Node]>),
    Either(Box<[Node]>),
    Repeat {
        body: Box<Node>,
        min: u32,
        max: Option<u32>,
    },
    /// One of the first nine groups, in a pattern that has back-references.
    Group(u8, Box<Node>),
    Backreference(u8),
}

impl Node {
    pub(crate) fn empty() -> Node {
        Node::Concat(Box::default())
    }

    /// Any text at all.
    pub(crate) fn anything(sets: &mut Sets) -> Node {
        Node::Repeat {
            body: Box::new(Node::Set(sets.add(Set::everything()))),
            min: 0,
            max: None,
        }
    }

    /// The number of automaton steps that it compiles to, roughly.
    pub(crate) fn size(&self) -> usize {
        match self {
            Node::Concat(nodes) | Node::Either(nodes) => {
                nodes.iter().map(Node::size).fold(1, usize::saturating_add)
            }
            Node::Repeat { body, min, max } => {
                let copies = max.unwrap_or(*min).max(1) as usize;
                body.size().saturating_mul(copies).saturating_add(1)
            }
            Node::Group(_, body) => body.size().saturating_add(2),
            Node::Set(_) | Node::Look(_) | Node::Backreference(_) => 1,
        }
    }

    /// Whether it asks where a line starts or ends.
    pub(crate) fn has_anchor(&self) -> bool {
        match self {
            Node::Concat(nodes) | Node::Either(nodes) => nodes.iter().any(Node::has_anchor),
            Node::Repeat { body, .. } | Node::Group(_, body) => body.has_anchor(),
            Node::Look(look) => look.reads() == EDGE,
            Node::Set(_) | Node::Backreference(_) => false,
        }
    }

    /// A superset that asserts nothing.
    pub(crate) fn without_looks(&self) -> Node {
        self.map(&mut |node| match node {
            Node::Look(_) => Node::empty(),
            other => other,
        })
    }

    /// A copy in which `rewrite` has replaced each node, children first and from left to right.
    fn map(&self, rewrite: &mut impl FnMut(Node) -> Node) -> Node {
        let node = match self {
            Node::Concat(nodes) => {
                Node::Concat(nodes.iter().map(|node| node.map(rewrite)).collect())
            }
            Node::Either(nodes) => {
                Node::Either(nodes.iter().map(|node| node.map(rewrite)).collect())
            }
            Node::Repeat { body, min, max } => Node::Repeat {
                body: Box::new(body.map(rewrite)),
                min: *min,
                max: *max,
            },
            Node::Group(number, body) => Node::Group(*number, Box::new(body.map(rewrite))),
            leaf => leaf.clone(),
        };
        rewrite(node)
    }
}

#[derive(Clone)]
pub(crate) struct Tree {
    pub(crate) root: Node,
    pub(crate) sets: Sets,
    pub(crate) has_backreferences: bool,
    pub(crate) has_end_anchor: bool,
}

impl Tree {
    pub(crate) fn of_strings<S: AsRef<[u8]>>(strings: &[S], ignore_case: bool, utf8: bool) -> Tree {
        let mut sets = Sets::default();
        let branches = strings.iter().map(|text| {
            let mut nodes = Vec::with_capacity(text.as_ref().len());
            let units = unit::units(text.as_ref(), utf8);
            nodes.extend(units.map(|unit| Node::Set(sets.literal(unit, ignore_case, utf8))));
            Node::Concat(nodes.into())
        });
        let root = Node::Either(branches.collect());
        Tree {
            root,
            sets,
            has_backreferences: false,
            has_end_anchor: false,
        }
    }

    /// A superset in which a back-reference matches whatever its group could.
    pub(crate) fn without_backreferences(&self) -> Tree {
        /// Larger groups are not copied, so that copies of copies cannot explode.
        const MAX_COPY: usize = 64;
        const MAX_SIZE_TO_COPY_IN: usize = 10_000;
        let may_copy = self.root.size() <= MAX_SIZE_TO_COPY_IN;
        let mut sets = self.sets.clone();
        let anything = Node::anything(&mut sets);
        let mut groups: [Option<Node>; 10] = Default::default();
        let root = self.root.map(&mut |node| match node {
            Node::Group(number, body) => {
                // The copy stands elsewhere in the line, where the group's assertions need not hold.
                groups[usize::from(number)] =
                    (may_copy && body.size() <= MAX_COPY).then(|| body.without_looks());
                *body
            }
            Node::Backreference(number) => groups[usize::from(number)]
                .as_ref()
                .unwrap_or(&anything)
                .clone(),
            other => other,
        });
        Tree {
            root,
            sets,
            has_backreferences: false,
            ..*self
        }
    }

    /// A superset whose automaton counts no further than `most`, and need not forget old counts.
    pub(crate) fn with_counts_up_to(&self, most: u32) -> Tree {
        let root = self.root.map(&mut |node| match node {
            Node::Repeat { body, min, max } if max.unwrap_or(min) > 1 => Node::Repeat {
                body,
                min: min.min(most),
                max: None,
            },
            other => other,
        });
        Tree {
            root,
            sets: self.sets.clone(),
            ..*self
        }
    }
}
