//! The parser of POSIX basic and extended regular expressions, with GNU's extensions.
//!
//! Where POSIX leaves a form undefined, it means what it does to GNU grep's choice of lines.

use super::bracket;
use super::set::{Set, Sets};
use super::tree::{Look, Node, Tree};
use super::unit;
use crate::pattern::error::{Cause, Fault, PatternError};
use crate::pattern::{PatternOptions, Syntax};

pub(crate) const MAX_COUNT: u32 = 32_767;
pub(crate) const MAX_DEPTH: usize = 500;
/// How much larger than its text a list of patterns may be once its repeats are written out.
pub(crate) const MAX_GROWTH: usize = 4_000_000;

/// Whether `text` can only mean itself.
pub(crate) fn is_plain(text: &[u8], syntax: Syntax) -> bool {
    let special = |byte: &u8| match byte {
        b'\\' | b'.' | b'[' | b'*' | b'^' | b'$' => true,
        b'(' | b'|' | b'+' | b'?' | b'{' => syntax == Syntax::Extended,
        _ => false,
    };
    syntax == Syntax::Fixed || !text.iter().any(special)
}

/// Whether the patterns have a stray byte, and nothing that needs to know where characters begin.
/// They are then matched by bytes, so that the stray byte is also found inside a character.
pub(crate) fn is_about_bytes(patterns: &[Vec<u8>], options: &PatternOptions) -> bool {
    let needs_characters = |text: &Vec<u8>| {
        let has_wide = text.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        if is_plain(text, options.syntax) {
            return has_wide && options.ignore_case;
        }
        let is_class = |pair: &[u8]| pair[0] == b'\\' && b"wWsSbB<>".contains(&pair[1]);
        has_wide || text.contains(&b'.') || text.contains(&b'[') || text.windows(2).any(is_class)
    };
    let has_stray = |text: &Vec<u8>| !text.is_ascii() && str::from_utf8(text).is_err();
    !options.whole_word
        && options.max_errors == 0
        && patterns.iter().any(has_stray)
        && !patterns.iter().any(needs_characters)
}

/// Groups are kept in a pattern that has back-references, or in all that `keep_groups`.
pub(crate) fn parse(
    patterns: &[Vec<u8>],
    options: &PatternOptions,
    keep_groups: bool,
    warnings: &mut Vec<&'static str>,
) -> Result<Tree, PatternError> {
    let mut tree = Tree {
        root: Node::empty(),
        sets: Sets::default(),
        has_backreferences: false,
        has_end_anchor: false,
    };
    let mut branches = Vec::with_capacity(patterns.len());
    let mut growth = 0_usize;
    for (index, text) in patterns.iter().enumerate() {
        let refuse = |(cause, offset)| PatternError {
            cause,
            place: Some((index, offset)),
        };
        let mut parser = Parser {
            text,
            at: 0,
            options,
            extended: options.syntax == Syntax::Extended,
            keeps_groups: keep_groups
                || text
                    .windows(2)
                    .any(|pair| matches!(pair, [b'\\', b'1'..=b'9'])),
            groups: 0,
            closed_groups: 0,
            tree: &mut tree,
            warnings,
        };
        let (node, _) = parser.alternatives(0).map_err(refuse)?;
        growth = growth.saturating_add(node.size().saturating_sub(2 * text.len() + 2));
        if growth > MAX_GROWTH {
            return Err(refuse((Cause::TooBig, 0)));
        }
        branches.push(node);
    }
    tree.root = Node::Either(branches.into());
    Ok(tree)
}

/// A node, and how deeply groups and repeats nest in it.
type Parsed = (Node, usize);
/// The least and the most copies.
type Bounds = (u32, Option<u32>);

struct Parser<'a> {
    text: &'a [u8],
    at: usize,
    options: &'a PatternOptions,
    extended: bool,
    keeps_groups: bool,
    groups: usize,
    /// One bit for each group that a back-reference here may name.
    closed_groups: u16,
    tree: &'a mut Tree,
    warnings: &'a mut Vec<&'static str>,
}

impl Parser<'_> {
    /// Whether `operator` comes next, with the backslash that it needs in a basic expression.
    fn sees(&self, operator: u8) -> bool {
        match self.text[self.at..] {
            [first, ..] if self.extended => first == operator,
            [b'\\', second, ..] => second == operator,
            _ => false,
        }
    }

    fn takes(&mut self, operator: u8) -> bool {
        let seen = self.sees(operator);
        if seen {
            self.at += if self.extended { 1 } else { 2 };
        }
        seen
    }

    fn takes_byte(&mut self, byte: u8) -> bool {
        let seen = self.text.get(self.at) == Some(&byte);
        self.at += usize::from(seen);
        seen
    }

    /// `open` is the number of groups around this place.
    fn alternatives(&mut self, open: usize) -> Result<Parsed, Fault> {
        let closed_before = self.closed_groups;
        let first = self.branch(open)?;
        if !self.sees(b'|') {
            return Ok(first);
        }
        let (mut branches, mut depth) = (vec![first.0], first.1);
        while self.takes(b'|') {
            let closed_in_others = std::mem::replace(&mut self.closed_groups, closed_before);
            let (branch, branch_depth) = self.branch(open)?;
            self.closed_groups |= closed_in_others;
            branches.push(branch);
            depth = depth.max(branch_depth);
        }
        Ok((Node::Either(branches.into()), depth))
    }

    fn branch(&mut self, open: usize) -> Result<Parsed, Fault> {
        let start = self.at;
        let mut items = Vec::new();
        let (mut depth, mut last_depth) = (0, 0);
        let mut only_assertions = true;
        let mut has_operand = false;
        while self.at < self.text.len() && !self.sees(b'|') && !(open > 0 && self.sees(b')')) {
            let place = self.at;
            if (self.extended || !only_assertions)
                && let Some((min, max)) = self.repeat(has_operand)?
            {
                if only_assertions {
                    self.warn_of_leading_repeat(self.text[place]);
                }
                let is_interval = self.extended && self.text[place] == b'{';
                only_assertions &= !is_interval;
                has_operand |= is_interval;
                if self.extended && !has_operand && open > 0 && self.sees(b')') {
                    return Err((Cause::UnclosedGroup, place));
                }
                let body = Box::new(items.pop().unwrap_or_else(Node::empty));
                items.push(Node::Repeat { body, min, max });
                last_depth += 1;
            } else if self.takes(b'(') {
                let group;
                (group, last_depth) = self.group(place, open + 1)?;
                items.push(group);
                (only_assertions, has_operand) = (false, true);
            } else {
                let atom = self.atom(place == start)?;
                has_operand = !matches!(atom, Node::Look(_));
                only_assertions &= !has_operand;
                items.push(atom);
                last_depth = 0;
            }
            depth = depth.max(last_depth);
            if depth > MAX_DEPTH {
                return Err((Cause::TooDeep, place));
            }
        }
        Ok((Node::Concat(items.into()), depth))
    }

    fn warn_of_leading_repeat(&mut self, operator: u8) {
        self.warnings.push(match operator {
            b'*' => "* at start of expression",
            b'+' => "+ at start of expression",
            b'?' => "? at start of expression",
            _ => "{...} at start of expression",
        });
    }

    fn group(&mut self, place: usize, open: usize) -> Result<Parsed, Fault> {
        if open > MAX_DEPTH {
            return Err((Cause::TooDeep, place));
        }
        self.groups += 1;
        let number = self.groups;
        let (mut node, depth) = self.alternatives(open)?;
        if !self.takes(b')') {
            return Err((Cause::UnclosedGroup, place));
        }
        if self.keeps_groups && number <= 9 {
            self.closed_groups |= 1 << number;
            node = Node::Group(number as u8, Box::new(node));
        }
        Ok((node, depth + 1))
    }

    fn repeat(&mut self, has_operand: bool) -> Result<Option<Bounds>, Fault> {
        let place = self.at;
        if self.takes_byte(b'*') {
            return Ok(Some((0, None)));
        } else if self.takes(b'+') {
            return Ok(Some((1, None)));
        } else if self.takes(b'?') {
            return Ok(Some((0, Some(1))));
        } else if !self.takes(b'{') {
            return Ok(None);
        }
        let min = self.count();
        let has_comma = self.takes_byte(b',');
        let max = if has_comma { self.count() } else { min };
        let closed = self.takes(b'}');
        let least = min.unwrap_or(0);
        if closed && (min.is_some() || has_comma) && max.is_none_or(|max| least <= max) {
            return match max.unwrap_or(least) {
                ..=MAX_COUNT => Ok(Some((least, max))),
                _ => Err((Cause::CountTooLarge, place)),
            };
        }
        if !self.extended {
            let ever_closed = closed || self.text[self.at..].windows(2).any(|pair| pair == b"\\}");
            let cause = if ever_closed {
                Cause::BadInterval
            } else {
                Cause::UnclosedInterval
            };
            return Err((cause, place));
        }
        // In an extended expression, a brace that does not look like an interval is a character.
        if has_operand && (closed || self.takes_byte(b',')) {
            return Err((Cause::BadInterval, place));
        }
        self.at = place;
        Ok(None)
    }

    fn count(&mut self) -> Option<u32> {
        let mut count = None;
        while let Some(digit @ b'0'..=b'9') = self.text.get(self.at) {
            let value = count.unwrap_or(0) * 10 + u32::from(digit - b'0');
            count = Some(value.min(MAX_COUNT + 1));
            self.at += 1;
        }
        count
    }

    fn atom(&mut self, starts_branch: bool) -> Result<Node, Fault> {
        let place = self.at;
        self.at += 1;
        let ends_branch = self.at == self.text.len() || self.sees(b')') || self.sees(b'|');
        Ok(match self.text[place] {
            b'^' if self.extended || starts_branch => Node::Look(Look::LineStart),
            b'$' if self.extended || ends_branch => self.line_end(),
            b'.' => Node::Set(self.tree.sets.add(Set::default().complement())),
            b'[' => {
                let set;
                (set, self.at) = bracket::parse(self.text, place, self.options)?;
                Node::Set(self.tree.sets.add(set))
            }
            b'\\' => self.escape(place)?,
            _ => self.literal(place),
        })
    }

    fn escape(&mut self, place: usize) -> Result<Node, Fault> {
        let &letter = self
            .text
            .get(self.at)
            .ok_or((Cause::TrailingBackslash, place))?;
        self.at += 1;
        Ok(match letter {
            b'<' => Node::Look(Look::WordStart),
            b'>' => Node::Look(Look::WordEnd),
            b'b' => Node::Look(Look::WordEdge),
            b'B' => Node::Look(Look::NotWordEdge),
            b'`' => Node::Look(Look::LineStart),
            b'\'' => self.line_end(),
            b'w' | b'W' | b's' | b'S' => {
                let mut set = Set::default();
                if letter.eq_ignore_ascii_case(&b'w') {
                    set.add_class(b"alnum", self.options.utf8);
                    set.ascii |= 1 << b'_';
                } else {
                    set.add_class(b"space", self.options.utf8);
                }
                let set = if letter.is_ascii_uppercase() {
                    set.complement()
                } else {
                    set
                };
                Node::Set(self.tree.sets.add(set))
            }
            b'1'..=b'9' if self.closed_groups >> (letter - b'0') & 1 != 0 => {
                self.tree.has_backreferences = true;
                Node::Backreference(letter - b'0')
            }
            b'1'..=b'9' => return Err((Cause::BadBackreference, place)),
            b')' if !self.extended => return Err((Cause::UnopenedGroup, place)),
            _ => self.literal(place + 1),
        })
    }

    fn line_end(&mut self) -> Node {
        self.tree.has_end_anchor = true;
        Node::Look(Look::LineEnd)
    }

    fn literal(&mut self, place: usize) -> Node {
        let &PatternOptions {
            ignore_case, utf8, ..
        } = self.options;
        let (unit, length) = unit::decode(&self.text[place..], utf8);
        self.at = place + length;
        Node::Set(self.tree.sets.literal(unit, ignore_case, utf8))
    }
}
