//! Trims a line to the first pair of each name.

use super::names::{KeyWatch, Names, WebWatch};
use crate::fields::forms::words::is_blank;
use crate::stencils::Fate;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pairs(Names);

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct State {
    key: KeyWatch,
    web: WebWatch,
    /// A bit for each name that has been met.
    met: u16,
    value: Value,
    object: Object,
}

/// Where it is in a value that is kept.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Value {
    #[default]
    Outside,
    Start,
    Bare,
    /// With the quote.
    Quoted(u8),
    Escaped(u8),
}

/// How much the line looks like one that ends in a JSON object.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Object {
    #[default]
    None,
    Brace,
    Begun,
    Ended,
}

impl Pairs {
    pub(super) fn new(names: &Names) -> Option<Pairs> {
        (names.keys == names.whole).then(|| Pairs(names.clone()))
    }

    pub(super) fn step(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Option<Fate> {
        state.web.step(&self.0, byte)?;
        state.object = match (state.object, byte) {
            (object, b' ' | b'\t' | b'\x0C') => object,
            (Object::Begun | Object::Ended, b'}') => Object::Ended,
            (Object::Begun | Object::Ended, _) | (Object::Brace, b'"') => Object::Begun,
            (_, b'{') => Object::Brace,
            _ => Object::None,
        };
        let signed = state
            .key
            .step(&self.0, byte)
            .filter(|name| state.met >> name & 1 == 0);
        if let Some(name) = signed {
            // One value lies in another, and may reach beyond it.
            (state.value == Value::Outside).then_some(())?;
            added.push(b' ');
            added.extend_from_slice(self.0.keys.get(name));
            (state.met, state.value) = (state.met | 1 << name, Value::Start);
            return Some(Fate::Kept);
        }
        let (value, fate) = match (state.value, byte) {
            (Value::Outside, _) => (Value::Outside, Fate::Dropped),
            (Value::Start, b'"' | b'\'') => (Value::Quoted(byte), Fate::Kept),
            (Value::Start | Value::Bare, _) if is_blank(byte) => (Value::Outside, Fate::Dropped),
            (Value::Start | Value::Bare, _) => (Value::Bare, Fate::Kept),
            (Value::Quoted(quote), _) if byte == quote => (Value::Outside, Fate::Kept),
            (Value::Quoted(quote), b'\\') => (Value::Escaped(quote), Fate::Kept),
            (Value::Quoted(quote) | Value::Escaped(quote), _) => (Value::Quoted(quote), Fate::Kept),
        };
        state.value = value;
        Some(fate)
    }
}

impl State {
    pub(super) fn end_line(self, added: &mut Vec<u8>) -> Option<()> {
        if self.met != 0 {
            // A value that ends the line could be taken for its object.
            added.extend_from_slice(b" .");
        }
        let is_open = matches!(self.value, Value::Quoted(_) | Value::Escaped(_));
        (!is_open && self.object != Object::Ended).then_some(())
    }
}
