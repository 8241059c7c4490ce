//! Trims a line's JSON object to the members on the way to some names, and checks all of it.
//!
//! The trimmed object is closed only if the whole one is valid. Each of its objects starts with a
//! member that no name has, so that every other one can follow a comma.

use super::names::{KeyWatch, Names, Prefix, WebWatch};
use crate::stencils::Fate;

const OPENING: &[u8] = br#"{"":0"#;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Json(pub(super) Names);

/// What the next byte is part of.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum At {
    #[default]
    Prefix,
    /// After a brace that may open the object.
    Brace,
    /// Each with whether the container may end here, as it may right after its start.
    Key(bool),
    Value(bool),
    Colon,
    /// With whether it is a key.
    Text(bool),
    Escape(bool),
    /// And how many digits of a `\u` are left.
    Unit(bool, u8),
    /// The letters of `true`, `false` or `null` that are left.
    Literal(&'static [u8]),
    Number(Number),
    AfterValue,
    AfterObject,
    /// The line has no valid object.
    Broken,
}

/// What a number has last had.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Number {
    Minus,
    Zero,
    Digit,
    Point,
    Fraction,
    Exponent,
    Sign,
    Power,
}

/// What the member at hand is to the names.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Member {
    #[default]
    Nothing,
    /// Its key is being read, and has led so far.
    Key(Prefix),
    /// Names go on in it if it is an object. With the dot.
    Step(Prefix),
    /// Its value is kept whole.
    Wanted,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct State {
    at: At,
    depth: u8,
    /// A bit for each open container, set for an array. The innermost has the lowest.
    arrays: u32,
    /// How many of the open containers are on the way to a name, and that way.
    depth_on_way: u8,
    way: Prefix,
    /// Of the innermost of those.
    member: Member,
    key: KeyWatch,
    web: WebWatch,
}

impl Number {
    fn after(self, byte: u8) -> Option<Number> {
        use Number::*;
        Some(match (self, byte) {
            (Minus, b'0') => Zero,
            (Minus | Digit, b'0'..=b'9') => Digit,
            (Zero | Digit, b'.') => Point,
            (Point | Fraction, b'0'..=b'9') => Fraction,
            (Zero | Digit | Fraction, b'e' | b'E') => Exponent,
            (Exponent, b'+' | b'-') => Sign,
            (Exponent | Sign | Power, b'0'..=b'9') => Power,
            _ => return None,
        })
    }

    fn is_complete(self) -> bool {
        matches!(
            self,
            Number::Zero | Number::Digit | Number::Fraction | Number::Power
        )
    }
}

impl State {
    fn end_value(&mut self) {
        self.at = At::AfterValue;
        if self.depth == self.depth_on_way {
            self.member = Member::Nothing;
        }
    }

    /// `None` if it is nested too deep.
    fn open(&mut self, is_array: bool) -> Option<()> {
        self.depth = Some(self.depth + 1).filter(|&depth| u32::from(depth) < u32::BITS)?;
        self.arrays = self.arrays << 1 | u32::from(is_array);
        self.at = if is_array {
            At::Value(true)
        } else {
            At::Key(true)
        };
        Some(())
    }

    fn closer(&self) -> u8 {
        if self.arrays & 1 == 1 { b']' } else { b'}' }
    }
}

impl Json {
    pub(super) fn step(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Option<Fate> {
        state.key.step(&self.0, byte).is_none().then_some(())?;
        state.web.step(&self.0, byte)?;
        let is_space = matches!(byte, b' ' | b'\t');
        match state.at {
            At::Prefix | At::Brace if byte == b'{' => state.at = At::Brace,
            At::Brace if byte == b'"' => {
                added.extend_from_slice(OPENING);
                state.open(false)?;
                state.depth_on_way = 1;
                self.read(state, byte, added)?;
            }
            At::Brace if !is_space => state.at = At::Prefix,
            At::Prefix | At::Brace | At::Broken => {}
            _ => {
                if let At::Number(number) = state.at
                    && number.is_complete()
                    && number.after(byte).is_none()
                {
                    state.end_value();
                }
                let is_kept = state.member == Member::Wanted;
                if self.read(state, byte, added)? {
                    return Some(Fate::kept_if(is_kept));
                }
                added.push(b'!');
                let (at, key, web) = (At::Broken, state.key, state.web);
                *state = State {
                    at,
                    key,
                    web,
                    ..State::default()
                };
            }
        }
        Some(Fate::Dropped)
    }

    /// Whether `byte` may stand there.
    fn read(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Option<bool> {
        match (state.at, byte) {
            (At::Text(true), b'"') => self.end_key(state, added)?,
            (At::Text(false), b'"') => state.end_value(),
            (At::Text(_), b'\\') if matches!(state.member, Member::Key(_)) => return None,
            (At::Text(is_key), b'\\') => state.at = At::Escape(is_key),
            (At::Text(_), b' '..) => {
                if let Member::Key(key) = state.member {
                    state.member = self
                        .0
                        .whole
                        .longer(key, byte)
                        .map_or(Member::Nothing, Member::Key);
                }
            }
            (At::Escape(is_key), b'u') => state.at = At::Unit(is_key, 4),
            (At::Escape(is_key), _) if b"\"\\/bfnrt".contains(&byte) => state.at = At::Text(is_key),
            (At::Unit(is_key, left), _) if byte.is_ascii_hexdigit() => {
                state.at = if left == 1 {
                    At::Text(is_key)
                } else {
                    At::Unit(is_key, left - 1)
                }
            }
            (At::Literal([last]), _) if byte == *last => state.end_value(),
            (At::Literal([next, rest @ ..]), _) if byte == *next => state.at = At::Literal(rest),
            (At::Number(number), _) if let Some(next) = number.after(byte) => {
                state.at = At::Number(next)
            }
            (
                At::Key(_) | At::Value(_) | At::Colon | At::AfterValue | At::AfterObject,
                b' ' | b'\t',
            ) => {}
            (At::Key(_), b'"') => {
                state.at = At::Text(true);
                if state.depth == state.depth_on_way {
                    state.member = Member::Key(state.way);
                }
            }
            (At::Colon, b':') => state.at = At::Value(false),
            (At::AfterValue, b',') if state.closer() == b']' => state.at = At::Value(false),
            (At::AfterValue, b',') => state.at = At::Key(false),
            (At::Key(true) | At::Value(true) | At::AfterValue, _) if byte == state.closer() => {
                self.close(state, added)
            }
            (At::Value(_), _) => return self.begin_value(state, byte, added),
            _ => return Some(false),
        }
        Some(true)
    }

    fn end_key(&self, state: &mut State, added: &mut Vec<u8>) -> Option<()> {
        state.at = At::Colon;
        let (names, Member::Key(key)) = (&self.0.whole, state.member) else {
            return Some(());
        };
        let own = &names.text(key)[names.text(state.way).len()..];
        state.member = match names.longer(key, b'.') {
            _ if names.whole(key).is_some() || names.longer(key, b'[').is_some() => Member::Wanted,
            // The way back from it would not be known.
            Some(_) if own.contains(&b'.') => return None,
            Some(way) => Member::Step(way),
            None => Member::Nothing,
        };
        if state.member != Member::Nothing {
            added.extend([b",\"", own, b"\""].concat());
        }
        Some(())
    }

    fn begin_value(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Option<bool> {
        if let Member::Step(way) = state.member {
            state.member = Member::Nothing;
            added.push(b':');
            added.extend_from_slice(if byte == b'{' { OPENING } else { b"0" });
            if byte == b'{' {
                (state.way, state.depth_on_way) = (way, state.depth_on_way + 1);
            }
        }
        state.at = match byte {
            b'{' | b'[' => return state.open(byte == b'[').map(|()| true),
            b'"' => At::Text(false),
            b't' => At::Literal(b"rue"),
            b'f' => At::Literal(b"alse"),
            b'n' => At::Literal(b"ull"),
            b'-' => At::Number(Number::Minus),
            b'0' => At::Number(Number::Zero),
            b'1'..=b'9' => At::Number(Number::Digit),
            _ => return Some(false),
        };
        Some(true)
    }

    fn close(&self, state: &mut State, added: &mut Vec<u8>) {
        if state.depth == state.depth_on_way {
            added.push(b'}');
            let way = self.0.whole.text(state.way);
            let dot = way[..way.len().saturating_sub(1)]
                .iter()
                .rposition(|&byte| byte == b'.');
            let shorter = self.0.whole.prefix(&way[..dot.map_or(0, |dot| dot + 1)]);
            (state.way, state.depth_on_way) = (shorter.unwrap_or_default(), state.depth_on_way - 1);
        }
        (state.depth, state.arrays) = (state.depth - 1, state.arrays >> 1);
        state.end_value();
        if state.depth == 0 {
            state.at = At::AfterObject;
        }
    }
}
