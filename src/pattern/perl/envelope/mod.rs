//! The envelope of a Perl pattern: a regular tree that matches in every line in which it matches.
//!
//! PCRE2 has accepted the pattern already. Each construct here either keeps its meaning, or is
//! replaced by one that allows more: an assertion by nothing, a back-reference by any text, a
//! possessive or atomic form by the ordinary one. The tree has no negation, so the whole then allows
//! more too. Any other construct makes the whole envelope unknown.

mod atoms;

use crate::pattern::PatternOptions;
use crate::pattern::syntax::set::Sets;
use crate::pattern::syntax::tree::{Node, Tree};
use crate::pattern::syntax::unit::{self, Unit};

/// The largest envelope, with its repeats written out.
const MAX_SIZE: usize = 100_000;

pub(super) struct Envelope {
    pub(super) node: Node,
    /// It matches in no other lines.
    pub(super) is_exact: bool,
}

impl Envelope {
    /// Puts the sets into `tree`. With `unicode`, `\w` and its kin reach beyond ASCII.
    pub(super) fn of(
        text: &[u8],
        options: &PatternOptions,
        unicode: bool,
        tree: &mut Tree,
    ) -> Option<Envelope> {
        let mut reader = Reader {
            text,
            at: 0,
            options,
            unicode,
            modes: Modes {
                caseless: options.ignore_case,
                ..Modes::default()
            },
            is_exact: !(options.whole_word && (options.utf8 || unicode)),
            tree,
        };
        // These two flags say where a match starts and ends, so it must not be stretched.
        let node = reader.alternatives(!options.whole_word && !options.whole_line)?;
        (reader.at == text.len() && node.size() <= MAX_SIZE).then(|| Envelope {
            // PCRE2 has its own rules for where an empty match may stand among invalid bytes.
            is_exact: reader.is_exact && !may_be_empty(&node),
            node,
        })
    }

    pub(super) fn unknown(sets: &mut Sets) -> Envelope {
        Envelope {
            node: Node::anything(sets),
            is_exact: false,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Modes {
    caseless: bool,
    multiline: bool,
    dot_all: bool,
}

/// A part of a branch.
enum Item {
    Text(Node),
    /// The body of `(?<=...)`.
    Behind(Node),
    /// The body of `(?=...)`.
    Ahead(Node),
}

struct Reader<'a> {
    text: &'a [u8],
    at: usize,
    options: &'a PatternOptions,
    unicode: bool,
    modes: Modes,
    is_exact: bool,
    tree: &'a mut Tree,
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    fn takes(&mut self, prefix: &str) -> bool {
        let seen = self.rest().starts_with(prefix.as_bytes());
        self.at += if seen { prefix.len() } else { 0 };
        seen
    }

    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|&byte| wanted(byte)).count();
        self.at += length;
        &rest[..length]
    }

    fn take_unit(&mut self) -> Option<Unit> {
        let rest = Some(self.rest()).filter(|rest| !rest.is_empty())?;
        let (unit, length) = unit::decode(rest, self.options.utf8);
        self.at += length;
        Some(unit)
    }

    /// `node`, standing in for something that allows less.
    fn loosely(&mut self, node: Node) -> Node {
        self.is_exact = false;
        node
    }

    /// With `may_stretch`, a match may take in the text that a look-around asks for beside it.
    fn alternatives(&mut self, may_stretch: bool) -> Option<Node> {
        let mut branches = Vec::new();
        loop {
            let items = self.branch()?;
            branches.push(joined(items, may_stretch.then_some(&self.tree.sets)));
            if !self.takes("|") {
                return Some(Node::Either(branches.into()));
            }
        }
    }

    fn branch(&mut self) -> Option<Vec<Item>> {
        let mut items = Vec::new();
        while !matches!(self.rest(), [] | [b'|' | b')', ..]) {
            let item = if self.takes(r"\Q") {
                let before = items.len();
                while !self.rest().is_empty() && !self.takes(r"\E") {
                    let unit = self.take_unit()?;
                    items.push(Item::Text(self.literal(unit)));
                }
                // A repeat takes the last character alone.
                (items.len() > before).then(|| items.pop())??
            } else if self.takes("(") {
                self.group()?
            } else {
                Item::Text(self.atom()?)
            };
            items.push(self.repeated(item)?);
        }
        Some(items)
    }

    /// `item`, under the repeat that follows it, if one does.
    fn repeated(&mut self, item: Item) -> Option<Item> {
        let (min, max) = if self.takes("*") {
            (0, None)
        } else if self.takes("+") {
            (1, None)
        } else if self.takes("?") {
            (0, Some(1))
        } else if self.sees_interval() {
            self.at += 1;
            let min = number(self.take_while(u8::is_ascii_digit), 10)?;
            let max = match self.takes(",") {
                true => number(self.take_while(u8::is_ascii_digit), 10),
                false => Some(min),
            };
            self.takes("}").then_some((min, max))?
        } else {
            return Some(item);
        };
        let is_possessive = !self.takes("?") && self.takes("+");
        let Item::Text(body) = item else {
            return Some(Item::Text(Node::empty()));
        };
        // Loops over groups are where PCRE2 has rules and limits of its own.
        self.is_exact &= !is_possessive && (max.is_some() || matches!(body, Node::Set(_)));
        let body = Box::new(body);
        Some(Item::Text(Node::Repeat { body, min, max }))
    }

    /// Whether some version of PCRE2 may read an interval here. Only the usual forms are followed.
    fn sees_interval(&self) -> bool {
        let mut inside = self.rest().iter().skip(1);
        self.rest().starts_with(b"{")
            && inside.find(|byte| !b"0123456789, \t".contains(byte)) == Some(&b'}')
    }

    /// What follows `(`.
    fn group(&mut self) -> Option<Item> {
        let outer = self.modes;
        let kind: fn(Node) -> Item = if !self.takes("?") || self.takes("|") {
            Item::Text
        } else if self.takes(">") {
            self.is_exact = false;
            Item::Text
        } else if self.takes("=") {
            self.is_exact = false;
            Item::Ahead
        } else if self.takes("<=") {
            self.is_exact = false;
            // To PCRE2, the line may end where a look-behind of varying length does.
            |body| Item::Behind(body.without_looks())
        } else if self.takes("!") || self.takes("<!") {
            self.is_exact = false;
            |_| Item::Text(Node::empty())
        } else if self.takes("<") || self.takes("P<") {
            self.take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
            self.takes(">").then_some(Item::Text)?
        } else {
            self.read_modes()?;
            if self.takes(")") {
                return Some(Item::Text(Node::empty()));
            }
            self.takes(":").then_some(Item::Text)?
        };
        let body = self.alternatives(false)?;
        self.modes = outer;
        self.takes(")").then(|| kind(body))
    }

    fn read_modes(&mut self) -> Option<()> {
        let mut on = true;
        for letter in self.take_while(|byte| b"ims-".contains(byte)) {
            match letter {
                b'i' => self.modes.caseless = on,
                b'm' => self.modes.multiline = on,
                b's' => self.modes.dot_all = on,
                _ => on = false,
            }
        }
        // Under -i, those who read the tree count on every letter having both cases.
        (self.modes.caseless || !self.options.ignore_case).then_some(())
    }
}

fn number(digits: &[u8], radix: u32) -> Option<u32> {
    let digit = |&byte: &u8| char::from(byte).to_digit(radix);
    let mut digits = digits.iter().map(digit);
    let first = digits.next()??;
    digits.try_fold(first, |sum, digit| {
        sum.checked_mul(radix)?.checked_add(digit?)
    })
}

/// A branch without its look-arounds. With `sets`, the body of a look-behind may replace all that
/// is before it, and that of a look-ahead all that is after it, where that spells out more: in a
/// matching line, the body adjoins the rest just as well.
fn joined(mut items: Vec<Item>, sets: Option<&Sets>) -> Node {
    if let Some(sets) = sets {
        for is_behind in [true, false] {
            let (mut passed, mut best, mut best_gain) = (0, None, 0);
            for (index, item) in items.iter().enumerate() {
                match (item, is_behind) {
                    (Item::Text(node), _) => passed += spelled_out(node, sets),
                    (Item::Behind(body), true) | (Item::Ahead(body), false) => {
                        let gain = spelled_out(body, sets).saturating_sub(passed);
                        if gain > best_gain {
                            (best, best_gain) = (Some((index, body.clone())), gain);
                        }
                    }
                    _ => {}
                }
            }
            if let Some((index, body)) = best {
                items.splice(..=index, [Item::Text(body)]);
            }
            items.reverse();
        }
    }
    let texts = items.into_iter().filter_map(|item| match item {
        Item::Text(node) => Some(node),
        _ => None,
    });
    Node::Concat(texts.collect())
}

/// How many characters every match of `node` has that are all but fixed.
fn spelled_out(node: &Node, sets: &Sets) -> usize {
    let count = |node| spelled_out(node, sets);
    match node {
        Node::Set(set) => usize::from(sets.list[*set as usize].members(3).is_some()),
        Node::Concat(nodes) => nodes.iter().map(count).sum(),
        Node::Either(nodes) => nodes.iter().map(count).min().unwrap_or(0),
        Node::Repeat { body, min: 1.., .. } => count(body),
        _ => 0,
    }
}

fn may_be_empty(node: &Node) -> bool {
    match node {
        Node::Set(_) => false,
        Node::Concat(nodes) => nodes.iter().all(may_be_empty),
        Node::Either(nodes) => nodes.iter().any(may_be_empty),
        Node::Repeat { body, min: 1.., .. } => may_be_empty(body),
        _ => true,
    }
}
