//! The names of fields, as the trimmers follow them through a line.

use crate::fields::field::{Field, Kind};
use crate::fields::forms::pairs::is_of_key;

/// Each gets a bit.
const MOST_NAMES: usize = 16;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Names {
    pub(super) whole: Strings,
    /// Of each name, as much of its end as could be a whole key of a pair.
    pub(super) keys: Strings,
    /// A web server's line could have one of them.
    has_web_part: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Strings(Vec<Vec<u8>>);

/// The start of some strings, by the first that has it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Prefix {
    string: u8,
    length: u8,
}

/// Follows the keys of pairs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct KeyWatch(Option<Prefix>);

/// How much of `] "`, which every web server's line has, has just been read.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct WebWatch(u8);

impl Names {
    /// `None` unless all `fields` are named, and plainly so.
    pub(super) fn new(fields: &[&Field]) -> Option<Names> {
        let is_plain = |field: &&Field| {
            let mut steps = field.name.split(|&byte| byte == b'.');
            matches!(field.kind, Kind::Named(_))
                && field.name.len() <= u8::MAX.into()
                && !field
                    .name
                    .iter()
                    .any(|&byte| byte < b' ' || b"=\"\\".contains(&byte))
                && steps.all(|step| !matches!(step, [] | [b'[', ..]))
        };
        let key = |field: &&Field| {
            let end = field
                .name
                .rsplit(|&byte| !is_of_key(byte))
                .next()
                .unwrap_or_default();
            end.iter()
                .copied()
                .skip_while(|&byte| byte == b'-')
                .collect()
        };
        (fields.len() <= MOST_NAMES && fields.iter().all(is_plain)).then(|| Names {
            whole: Strings(fields.iter().map(|field| field.name.clone()).collect()),
            keys: Strings(fields.iter().map(key).collect()),
            has_web_part: fields.iter().any(|field| field.kind != Kind::Named(None)),
        })
    }
}

impl Strings {
    pub(super) fn text(&self, prefix: Prefix) -> &[u8] {
        &self.0[usize::from(prefix.string)][..prefix.length.into()]
    }

    /// `None` if no string starts with `text`.
    pub(super) fn prefix(&self, text: &[u8]) -> Option<Prefix> {
        Some(Prefix {
            string: self.0.iter().position(|string| string.starts_with(text))? as u8,
            length: text.len() as u8,
        })
    }

    pub(super) fn longer(&self, prefix: Prefix, byte: u8) -> Option<Prefix> {
        self.prefix(&[self.text(prefix), &[byte]].concat())
    }

    /// The place of the first string that is no longer than `prefix`.
    pub(super) fn whole(&self, prefix: Prefix) -> Option<usize> {
        self.0.iter().position(|string| string == self.text(prefix))
    }

    pub(super) fn get(&self, place: usize) -> &[u8] {
        &self.0[place]
    }
}

impl Default for KeyWatch {
    fn default() -> KeyWatch {
        KeyWatch(Some(Prefix::default()))
    }
}

impl KeyWatch {
    /// The place of the name whose pair may have its sign at `byte`.
    pub(super) fn step(&mut self, names: &Names, byte: u8) -> Option<usize> {
        let signed = self
            .0
            .filter(|_| byte == b'=')
            .and_then(|key| names.keys.whole(key));
        if !is_of_key(byte) {
            *self = KeyWatch::default();
        } else if byte != b'-' || *self != KeyWatch::default() {
            self.0 = self.0.and_then(|key| names.keys.longer(key, byte));
        }
        signed
    }
}

impl WebWatch {
    /// `None` if the line may have a field as a web server's.
    pub(super) fn step(&mut self, names: &Names, byte: u8) -> Option<()> {
        self.0 = match (self.0, byte) {
            _ if !names.has_web_part => 0,
            (2, b'"') => return None,
            (1, b' ') => 2,
            _ => (byte == b']').into(),
        };
        Some(())
    }
}
