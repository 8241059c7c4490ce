//! The words and marks of shapes as numbers, and what a word or its place says of whether it varies.

use super::shape::{self, REST, WILDCARD};
use crate::keys::Keys;

const LEVELS: [&str; 7] = [
    "trace", "debug", "info", "warn", "warning", "error", "fatal",
];
const UNITS: [&str; 17] = [
    "B", "kB", "KB", "MB", "GB", "TB", "KiB", "MiB", "GiB", "TiB", "ns", "us", "ms", "s", "sec",
    "secs", "min",
];
/// In running text, a name follows these.
const BEFORE_NAMES: [&str; 7] = ["user", "host", "name", "named", "for", "from", "by"];
/// The values of these keys say what kind of message it is.
const KEYS_OF_KINDS: [&str; 3] = ["msg", "message", "event"];

/// The number of a word, a mark or a wildcard.
pub(super) type Part = u32;

/// The wildcard. Marks have the numbers of their bytes.
pub(super) const ANY: Part = WILDCARD as Part;
const BLANK: Part = b' ' as Part;

/// What a word is like.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Traits {
    pub(super) is_word: bool,
    pub(super) is_name: bool,
    /// It says what has happened, as `stopped` does.
    is_verb: bool,
    is_level: bool,
    is_unit: bool,
    precedes_name: bool,
    is_key_of_kind: bool,
}

impl Traits {
    fn of(text: &[u8]) -> Traits {
        let is_in = |list: &[&str]| {
            list.iter()
                .any(|known| text.eq_ignore_ascii_case(known.as_bytes()))
        };
        let joins = |three: &[u8]| {
            b"._-@/$".contains(&three[1])
                && three[0].is_ascii_alphabetic()
                && three[2].is_ascii_alphabetic()
        };
        // A constant such as `NOT_FOUND` names a state more often than a thing.
        let is_name = text.windows(3).any(joins) && text.iter().any(u8::is_ascii_lowercase);
        Traits {
            is_word: shape::is_of_word(text[0]) && text != [WILDCARD] && text != [REST],
            is_name,
            is_verb: !is_name && (text.ends_with(b"ed") || text.ends_with(b"ing")),
            is_level: is_in(&LEVELS),
            is_unit: UNITS.iter().any(|unit| unit.as_bytes() == text),
            precedes_name: is_in(&BEFORE_NAMES),
            is_key_of_kind: is_in(&KEYS_OF_KINDS),
        }
    }
}

pub(super) struct Vocabulary {
    texts: Keys,
    traits: Vec<Traits>,
}

/// Where a word stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    InText,
    /// After a word such as `user`.
    OfName,
    /// All of what follows `=`, or of what stands in quotes or brackets.
    OfValue,
    /// Before `=`, or a key of JSON.
    OfKey,
}

fn mark(part: Option<&Part>) -> u8 {
    part.and_then(|&part| u8::try_from(part).ok())
        .unwrap_or(b'w')
}

impl Vocabulary {
    pub(super) fn new() -> Vocabulary {
        let mut vocabulary = Vocabulary {
            texts: Keys::default(),
            traits: Vec::new(),
        };
        (0..=u8::MAX).for_each(|byte| _ = vocabulary.part(&[byte]));
        vocabulary
    }

    fn part(&mut self, text: &[u8]) -> Part {
        let number = match text {
            &[byte] if self.traits.len() > usize::from(byte) => byte.into(),
            _ => self.texts.number(text),
        };
        if number == self.traits.len() {
            self.traits.push(Traits::of(text));
        }
        number as Part
    }

    pub(super) fn text(&self, part: Part) -> &[u8] {
        self.texts.get(part as usize)
    }

    pub(super) fn traits(&self, part: Part) -> Traits {
        self.traits[part as usize]
    }

    /// The parts of a shape. A value that is left out, as in `()` and `key= `, gets a wildcard.
    pub(super) fn parts_of(&mut self, shape: &[u8]) -> Vec<Part> {
        let mut parts: Vec<Part> = Vec::new();
        for text in shape::parts(shape) {
            let before =
                [parts.len().wrapping_sub(2), parts.len().wrapping_sub(1)].map(|at| parts.get(at));
            let follows_word = before[0].is_some_and(|&part| self.traits(part).is_word);
            match (mark(before[0]), mark(before[1]), text) {
                (b' ', b'(', b")") | (_, b'[', b"]") | (b'=' | b':', b'"', b"\"") => {
                    parts.push(ANY)
                }
                (_, b'=', b" " | b",") if follows_word => parts.push(ANY),
                _ => {}
            }
            parts.push(self.part(text));
        }
        self.join_wildcards(&mut parts, false);
        parts
    }

    /// Makes one wildcard of a list of them, of a time, and of a number and its unit. With `asides`,
    /// also of one that has another in parentheses after it.
    pub(super) fn join_wildcards(&self, parts: &mut Vec<Part>, asides: bool) {
        const ASIDE: [Part; 4] = [ANY, BLANK, b'(' as Part, ANY];
        let mut length = 0;
        for at in 0..parts.len() {
            let (part, kept) = (parts[at], &parts[..length]);
            if part == ANY || self.traits(part).is_unit {
                let gap = kept
                    .iter()
                    .rev()
                    .take_while(|part| b" :,#|".contains(&mark(Some(part))))
                    .count();
                if kept[..length - gap].last() == Some(&ANY) {
                    length -= gap;
                    continue;
                }
            } else if asides && part == Part::from(b')') && kept.ends_with(&ASIDE) {
                length -= ASIDE.len() - 1;
                continue;
            }
            (parts[length], length) = (part, length + 1);
        }
        parts.truncate(length);
    }

    pub(super) fn place(&self, parts: &[Part], at: usize) -> Place {
        let back = |distance: usize| parts.get(at.wrapping_sub(distance));
        let is = |part: Option<&Part>, test: fn(Traits) -> bool| {
            part.is_some_and(|&part| test(self.traits(part)))
        };
        let [next, then] = [at + 1, at + 2].map(|at| mark(parts.get(at)));
        let is_kind = || {
            let key = parts[..at]
                .iter()
                .rev()
                .take(5)
                .find(|&&part| self.traits(part).is_word);
            is(key, |key| key.is_key_of_kind)
        };
        match (mark(back(1)), next) {
            (_, b'=') => Place::OfKey,
            (b'"', b'"') if then == b':' => Place::OfKey,
            (b'=', _) | (b'"', b'"') if is_kind() => Place::InText,
            (b'=', _) | (b'"', b'"') | (b'\'', b'\'') | (b'[', b']') | (b'(', b')') => {
                Place::OfValue
            }
            (b' ', _) if is(back(2), |word| word.precedes_name) => Place::OfName,
            _ => Place::InText,
        }
    }

    /// Whether a word in this place can be taken for a value at all.
    pub(super) fn may_vary(&self, part: Part, place: Place) -> bool {
        let traits = self.traits(part);
        let is_fixed = match place {
            Place::InText => traits.is_verb,
            Place::OfKey => true,
            Place::OfName | Place::OfValue => false,
        };
        part == ANY || (traits.is_word && !traits.is_level && !is_fixed)
    }
}
