//! What one position of a Perl pattern matches.

use crate::pattern::syntax::set::{ASCII_WORD, Set};
use crate::pattern::syntax::unit::{STRAY, Unit};

/// The only characters beyond ASCII that PCRE2 takes for another case of one in it.
const TWINS: [(u8, Unit); 2] = [(b'k', 0x212A), (b's', 0x17F)];

#[derive(Default)]
pub(super) struct Class {
    set: Set,
    /// Which characters beyond ASCII it holds is not known.
    is_vague: bool,
    /// Nor is it known for ASCII.
    is_unknown: bool,
}

impl Class {
    pub(super) fn add_range(&mut self, first: Unit, last: Unit, caseless: bool, utf8: bool) {
        self.set.add_range(first, last);
        if !caseless {
            return;
        }
        self.is_vague |= last >= 0x80;
        for small in b'a'..=b'z' {
            let twin = TWINS.iter().find(|twin| utf8 && twin.0 == small);
            let cases = [small, small.to_ascii_uppercase()].map(Unit::from);
            let cases = cases.into_iter().chain(twin.map(|twin| twin.1));
            if cases.clone().any(|unit| (first..=last).contains(&unit)) {
                cases.for_each(|unit| self.set.add_range(unit, unit));
            }
        }
    }

    /// Adds `\d` or one of its kin, if `letter` names one.
    pub(super) fn add_escape(&mut self, letter: u8, unicode: bool) -> Option<()> {
        let (ascii, is_vague) = match letter.to_ascii_lowercase() {
            b'd' => (named(b"digit")?, unicode),
            b's' => (named(b"space")?, unicode),
            b'w' => (ASCII_WORD, unicode),
            b'h' => (named(b"blank")?, true),
            _ => return None,
        };
        self.is_vague |= is_vague;
        if letter.is_ascii_uppercase() {
            self.set.ascii |= !ascii;
            self.set.add_range(0x80, STRAY - 1);
        } else {
            self.set.ascii |= ascii;
        }
        Some(())
    }

    /// Adds `[:name:]`, if its members are known.
    pub(super) fn add_named(&mut self, name: &[u8], caseless: bool, unicode: bool) -> Option<()> {
        self.is_unknown |= caseless && matches!(name, b"upper" | b"lower");
        self.is_vague |= unicode;
        self.set.ascii |= named(name)?;
        Some(())
    }

    /// Adds a Unicode property, whose members only PCRE2 knows.
    pub(super) fn add_property(&mut self) {
        self.is_unknown = true;
    }

    /// A set with all the members of the class or of its complement, and whether it has no others.
    pub(super) fn finish(self, negated: bool) -> (Set, bool) {
        let every_character = Set::default().complement();
        let set = if negated {
            self.set.complement()
        } else {
            self.set
        };
        if self.is_unknown {
            (every_character, false)
        } else if self.is_vague {
            let ascii = set.ascii;
            (
                Set {
                    ascii,
                    ..every_character
                },
                false,
            )
        } else {
            (set, true)
        }
    }
}

fn named(name: &[u8]) -> Option<u128> {
    let mut set = Set::default();
    set.add_class(name, false)?;
    Some(set.ascii)
}
