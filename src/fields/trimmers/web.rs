//! Trims a web server's line, in the usual layout, to some of its parts.

use super::names::{KeyWatch, Names, WebWatch};
use crate::fields::field::{Field, Kind};
use crate::fields::forms::web::NAMES;
use crate::stencils::Fate;

/// The stretches of a line whose text varies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Stretch {
    #[default]
    Client,
    Ident,
    User,
    Time,
    /// The request up to its first blank, and the rest of it.
    Method,
    Target,
    Status,
    Bytes,
    Referer,
    Agent,
    /// The server's own words.
    Rest,
    /// It is not such a line.
    Other,
}

/// For each stretch up to the agent: what stands in for it, and what follows it.
const LAYOUT: [(Stretch, &str, &str); 10] = [
    (Stretch::Client, "x", " "),
    (Stretch::Ident, "x", " "),
    (Stretch::User, "x", " ["),
    (Stretch::Time, "", "] \""),
    (Stretch::Method, "", " "),
    (Stretch::Target, "", "\" "),
    (Stretch::Status, "x", " "),
    (Stretch::Bytes, "x", " \""),
    (Stretch::Referer, "", "\" \""),
    (Stretch::Agent, "", "\""),
];

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Web {
    names: Names,
    /// By stretch.
    is_kept: [bool; LAYOUT.len()],
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct State {
    stretch: Stretch,
    /// So much of what follows the stretch has been read.
    passed: u8,
    has_text: bool,
    is_escaped: bool,
    /// The request has had no blank.
    is_bare: bool,
    ends_in_brace: bool,
    key: KeyWatch,
    web: WebWatch,
}

impl Web {
    /// `None` unless all `fields` are parts of such a line.
    pub(super) fn new(fields: &[&Field], names: &Names) -> Option<Web> {
        use Stretch::*;
        const STRETCHES: [&[Stretch]; NAMES.len()] = [
            &[Client],
            &[User],
            &[Method],
            &[Method, Target],
            &[Method, Target],
            &[Status],
            &[Bytes],
            &[Referer],
            &[Agent],
        ];
        let mut is_kept = [false; LAYOUT.len()];
        for field in fields {
            let Kind::Named(Some(part)) = field.kind else {
                return None;
            };
            (STRETCHES[part].iter()).for_each(|&stretch| is_kept[stretch as usize] = true);
        }
        let names = names.clone();
        Some(Web { names, is_kept })
    }

    /// Adds what stands between the last kept stretch and the start of `stretch`.
    fn add_up_to(&self, stretch: Stretch, state: State, added: &mut Vec<u8>) {
        let before = &LAYOUT[..stretch as usize];
        let last_kept = self.is_kept[..before.len()]
            .iter()
            .rposition(|&is_kept| is_kept);
        for &(stretch, stand_in, sequel) in &before[last_kept.unwrap_or(0)..] {
            added.extend(stand_in.bytes().filter(|_| !self.is_kept[stretch as usize]));
            added.extend(
                sequel
                    .bytes()
                    .filter(|_| stretch != Stretch::Method || !state.is_bare),
            );
        }
    }

    fn keeps(&self, stretch: Stretch) -> bool {
        self.is_kept.get(stretch as usize) == Some(&true)
    }

    /// Completes the trimmed line after the present stretch, which is at least the bytes.
    fn close(&self, state: &mut State, added: &mut Vec<u8>) {
        let quoted = [Stretch::Agent, Stretch::Referer];
        match quoted
            .into_iter()
            .find(|&it| it <= state.stretch && self.keeps(it))
        {
            Some(_) => added.push(b'"'),
            None if self.keeps(Stretch::Bytes) => {}
            None => {
                self.add_up_to(Stretch::Bytes, *state, added);
                added.push(b'x');
            }
        }
        added.extend_from_slice(b" .");
        *state = State {
            stretch: Stretch::Rest,
            ends_in_brace: state.ends_in_brace,
            ..State::default()
        };
    }

    pub(super) fn step(&self, state: &mut State, byte: u8, added: &mut Vec<u8>) -> Option<Fate> {
        use Stretch::*;
        if !byte.is_ascii_whitespace() {
            state.ends_in_brace = byte == b'}';
        }
        if matches!(state.stretch, Client | Ident | User | Time | Other) {
            state.key.step(&self.names, byte).is_none().then_some(())?;
        }
        match state.stretch {
            Rest => {
                return state
                    .key
                    .step(&self.names, byte)
                    .is_none()
                    .then_some(Fate::Dropped);
            }
            Other => return state.web.step(&self.names, byte).map(|()| Fate::Dropped),
            Method if byte == b'"' && !state.is_escaped => {
                state.is_bare = self.keeps(Method);
                state.stretch = Target;
            }
            _ => {}
        }
        let (_, stand_in, sequel) = LAYOUT[state.stretch as usize];
        let (sequel, is_word) = (sequel.as_bytes(), !stand_in.is_empty());
        let is_escaped = std::mem::take(&mut state.is_escaped);
        if byte == sequel[usize::from(state.passed)] && (state.has_text || !is_word) {
            if is_escaped && state.stretch == Method {
                return None;
            } else if !is_escaped {
                state.passed += 1;
                if usize::from(state.passed) == sequel.len() {
                    self.enter_next(state, added);
                }
                return Some(Fate::Dropped);
            }
        }
        let is_usual = match state.stretch {
            _ if state.passed > 0 => false,
            Client | Ident | User => !b" \t[]".contains(&byte),
            Time => byte != b'[',
            Status | Bytes => !b" \t".contains(&byte),
            _ => true,
        };
        match state.stretch {
            _ if is_usual => {
                state.has_text = is_word;
                state.is_escaped = byte == b'\\' && !is_escaped && !is_word && state.stretch > Time;
                Some(Fate::kept_if(self.keeps(state.stretch)))
            }
            Client | Ident | User | Time => {
                let (key, ends_in_brace) = (state.key, state.ends_in_brace);
                *state = State {
                    stretch: Other,
                    key,
                    ends_in_brace,
                    ..State::default()
                };
                state.web.step(&self.names, byte).map(|()| Fate::Dropped)
            }
            Bytes | Referer if state.passed > 0 => {
                self.close(state, added);
                self.step(state, byte, added)
            }
            _ => None,
        }
    }

    fn enter_next(&self, state: &mut State, added: &mut Vec<u8>) {
        let Some(&(next, ..)) = LAYOUT.get(state.stretch as usize + 1) else {
            return self.close(state, added);
        };
        if self.keeps(next) {
            self.add_up_to(next, *state, added);
        }
        (state.stretch, state.passed, state.has_text) = (next, 0, false);
    }

    pub(super) fn end_line(&self, mut state: State, added: &mut Vec<u8>) -> Option<()> {
        match state.stretch {
            _ if state.ends_in_brace => return None,
            stretch if stretch <= Stretch::Time || stretch >= Stretch::Rest => {}
            Stretch::Bytes if state.has_text => self.close(&mut state, added),
            Stretch::Referer if state.passed > 0 => self.close(&mut state, added),
            _ => return None,
        }
        Some(())
    }
}
