//! Reads the parts of a Perl pattern that have no parts: characters, classes and assertions.

use super::{Reader, number};
use crate::pattern::perl::class::Class;
use crate::pattern::syntax::set::Set;
use crate::pattern::syntax::tree::{Look, Node};
use crate::pattern::syntax::unit::Unit;

impl Reader<'_> {
    pub(super) fn atom(&mut self) -> Option<Node> {
        if self.sees_interval() {
            return None;
        }
        let has_inner_lines = self.options.null_data && self.modes.multiline;
        let unit = self.take_unit()?;
        Some(match char::from_u32(unit)? {
            '*' | '+' | '?' => return None,
            '^' | '$' if has_inner_lines => self.loosely(Node::empty()),
            '^' => Node::Look(Look::LineStart),
            '$' => self.line_end(),
            '.' => {
                let mut set = Set::default().complement();
                set.ascii &= !(u128::from(!self.modes.dot_all) << b'\n');
                Node::Set(self.tree.sets.add(set))
            }
            '[' => self.bracket()?,
            '\\' => self.escape()?,
            _ => self.literal(unit),
        })
    }

    fn line_end(&mut self) -> Node {
        self.tree.has_end_anchor = true;
        Node::Look(Look::LineEnd)
    }

    /// What follows a backslash, outside brackets.
    fn escape(&mut self) -> Option<Node> {
        let letter = *self.rest().first()?;
        let node = match letter {
            b'K' => Node::empty(),
            b'A' => Node::Look(Look::LineStart),
            b'Z' if self.options.null_data => self.loosely(Node::empty()),
            b'z' | b'Z' => self.line_end(),
            b'b' | b'B' if self.unicode => self.loosely(Node::empty()),
            b'b' | b'B' => {
                // Beside an invalid byte, PCRE2 may let neither hold.
                self.is_exact &= !self.options.utf8;
                Node::Look(match letter {
                    b'b' => Look::WordEdge,
                    _ => Look::NotWordEdge,
                })
            }
            b'1'..=b'9' => {
                // More digits may be a character in octal, and then text that a repeat takes alone.
                (self.take_while(u8::is_ascii_digit).len() == 1).then_some(())?;
                let anything = Node::anything(&mut self.tree.sets);
                return Some(self.loosely(anything));
            }
            _ => {
                let mut class = Class::default();
                return Some(match self.takes_class_escape(&mut class) {
                    true => self.node_of(class, false),
                    false => self.escaped_unit().map(|unit| self.literal(unit))?,
                });
            }
        };
        self.at += 1;
        Some(node)
    }

    /// After a backslash: takes `d`, `p{L}` or the like into `class`, if one comes next.
    fn takes_class_escape(&mut self, class: &mut Class) -> bool {
        let length = match *self.rest() {
            [b'p' | b'P', ref name @ ..] if !name.is_empty() => {
                class.add_property();
                let closing = name.iter().position(|&byte| byte == b'}');
                2 + closing.filter(|_| name[0] == b'{').unwrap_or(0)
            }
            [letter, ..] if class.add_escape(letter, self.unicode).is_some() => 1,
            _ => 0,
        };
        self.at += length;
        length > 0
    }

    /// After a backslash: the one character that it stands for.
    fn escaped_unit(&mut self) -> Option<Unit> {
        if self.takes("x{") {
            let unit = number(self.take_while(u8::is_ascii_hexdigit), 16)?;
            return self.takes("}").then_some(unit);
        } else if self.takes("x") {
            let digits = self.rest().get(..2)?;
            self.at += 2;
            return number(digits, 16);
        }
        Some(match char::from_u32(self.take_unit()?)? {
            't' => 0x09,
            'n' => 0x0A,
            'f' => 0x0C,
            'r' => 0x0D,
            'e' => 0x1B,
            other if other.is_ascii_alphanumeric() => return None,
            other => other.into(),
        })
    }

    /// What follows `[`.
    fn bracket(&mut self) -> Option<Node> {
        let negated = self.takes("^");
        let (start, mut class) = (self.at, Class::default());
        while self.at == start || !self.takes("]") {
            if self.takes("[:") {
                let name = self.take_while(u8::is_ascii_lowercase);
                class.add_named(name, self.modes.caseless, self.unicode)?;
                self.takes(":]").then_some(())?;
                continue;
            }
            let first = if !self.takes(r"\") {
                self.take_unit()?
            } else if self.takes_class_escape(&mut class) {
                continue;
            } else {
                self.escaped_unit()?
            };
            let last = if self.rest().starts_with(b"-]") || !self.takes("-") {
                first
            } else if self.takes(r"\") {
                self.escaped_unit()?
            } else {
                self.take_unit()?
            };
            (first <= last).then_some(())?;
            class.add_range(first, last, self.modes.caseless, self.options.utf8);
        }
        Some(self.node_of(class, negated))
    }

    pub(super) fn literal(&mut self, unit: Unit) -> Node {
        let mut class = Class::default();
        class.add_range(unit, unit, self.modes.caseless, self.options.utf8);
        self.node_of(class, false)
    }

    fn node_of(&mut self, class: Class, negated: bool) -> Node {
        let (set, is_exact) = class.finish(negated);
        self.is_exact &= is_exact;
        Node::Set(self.tree.sets.add(set))
    }
}
