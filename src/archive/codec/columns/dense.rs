//! The dense code of a skeleton, as `docs/format/dense.md` specifies it.
//!
//! A rule is spelled out where it is first used, so it costs one flag. A known token is named by its
//! first byte, which the byte before foretells, and by how long ago it was last named.

use std::cmp::Ordering;

use super::names::{Mentions, Name, Names, Ranks};
use super::range::{Coder, Decoder, Encoder, Odds};
use crate::collage::{AnyGrammar, BYTE_TOKENS, Grammar, Id, Invalid};
use crate::columns::MAX_TEXT;
use crate::columns::bits::{Reader, push_varint};

/// A payload has at least one byte for so many rules and tokens, which bounds a decoder's memory.
pub(super) const SYMBOLS_PER_BYTE: usize = 64;

/// Where a token stands.
#[derive(Clone, Copy)]
enum Role {
    InSequence,
    Left,
    Right,
}

/// Which of the two dense codes a skeleton has.
#[derive(Clone, Copy)]
pub(super) enum Naming {
    ByMention,
    ByRank,
}

/// Codes whether a token is a new rule.
#[derive(Default)]
struct Novelty {
    /// By role, and by the last three such flags.
    odds: [[Odds; 8]; 3],
    flags: usize,
}

impl Novelty {
    #[inline(always)]
    fn is_new(&mut self, coder: &mut impl Coder, role: Role, is_new: bool) -> bool {
        let is_new = coder.bit(&mut self.odds[role as usize][self.flags], is_new);
        self.flags = (2 * self.flags + usize::from(is_new)) % 8;
        is_new
    }
}

/// What is known of a token's phrase.
#[derive(Clone, Copy, Default)]
struct Phrase {
    first: u8,
    last: u8,
    /// For the encoder, whether it has been defined; for the decoder, its length.
    figure: u32,
}

fn phrases_of_bytes(figure: u32) -> Vec<Phrase> {
    let phrase = |byte| Phrase {
        first: byte,
        last: byte,
        figure,
    };
    (0..=u8::MAX).map(phrase).collect()
}

pub(super) fn encode(grammar: &Grammar<u32>, out: &mut Vec<u8>) {
    let mut phrases = phrases_of_bytes(0);
    for (left, right) in grammar.rules() {
        phrases.push(Phrase {
            last: phrases[right as usize].last,
            ..phrases[left as usize]
        });
    }
    let (mut names, mut novelty) = (Ranks::new(phrases.len()), Novelty::default());
    let (mut coder, mut rules, mut before) = (Encoder::new(), 0, b'\n');
    // A token with no role is a rule whose halves are done.
    let mut pending: Vec<(u32, Option<Role>)> = Vec::new();
    for &token in &grammar.sequence {
        pending.push((token, Some(Role::InSequence)));
        while let Some((token, role)) = pending.pop() {
            let (phrase, halves) = (&mut phrases[token as usize], grammar.children(token));
            let new_halves = halves.filter(|_| phrase.figure == 0);
            match (role, new_halves) {
                (Some(role), Some((left, right))) => {
                    novelty.is_new(&mut coder, role, true);
                    pending.extend([
                        (token, None),
                        (right, Some(Role::Right)),
                        (left, Some(Role::Left)),
                    ]);
                    rules += 1;
                }
                (Some(role), None) => {
                    novelty.is_new(&mut coder, role, false);
                    let (first, age) = (
                        phrase.first,
                        halves.map_or(0, |_| names.age(phrase.first, token)),
                    );
                    names.name(&mut coder, before, Name { first, age });
                    halves.and_then(|_| names.mention(Name { first, age }));
                    before = phrase.last;
                }
                (None, _) => {
                    names.define(phrase.first, token);
                    phrase.figure = 1;
                }
            }
        }
    }
    push_varint(rules, out);
    push_varint(grammar.sequence.len() as u64, out);
    coder.finish(out);
}

/// Replaces `into` with the valid grammar in `coded`.
pub(super) fn decode(coded: &[u8], naming: Naming, into: &mut AnyGrammar) -> Result<(), Invalid> {
    let mut reader = Reader(coded);
    let (rules, tokens) = (reader.count()?, reader.count()?);
    let (words, []) = reader.0.as_chunks() else {
        return Err(false_size());
    };
    if rules.saturating_add(tokens) > MAX_TEXT.min(coded.len().saturating_mul(SYMBOLS_PER_BYTE)) {
        return Err(false_size());
    }
    let (coder, size) = (Decoder::new(words), Size { rules, tokens });
    match (naming, BYTE_TOKENS + rules <= 1 << u16::BITS) {
        (Naming::ByMention, true) => read(coder, Mentions::new(), size, into.reuse_narrow()),
        (Naming::ByMention, false) => read(coder, Mentions::new(), size, into.reuse_wide()),
        (Naming::ByRank, true) => read(
            coder,
            Ranks::new(BYTE_TOKENS + rules),
            size,
            into.reuse_narrow(),
        ),
        (Naming::ByRank, false) => read(
            coder,
            Ranks::new(BYTE_TOKENS + rules),
            size,
            into.reuse_wide(),
        ),
    }
}

struct Size {
    rules: usize,
    tokens: usize,
}

fn false_size() -> Invalid {
    Invalid::new("the skeleton does not have its stated size")
}

#[inline(never)]
fn read<T: Id>(
    mut coder: Decoder<'_>,
    mut names: impl Names,
    Size { rules, tokens }: Size,
    grammar: &mut Grammar<T>,
) -> Result<(), Invalid> {
    grammar.clear();
    let (mut novelty, mut phrases, mut before) = (Novelty::default(), phrases_of_bytes(1), b'\n');
    // The rules that are being read, each with its left half once that is known.
    let mut open: Vec<Option<T>> = Vec::new();
    while grammar.sequence.len() < tokens {
        let role = match open.last() {
            None => Role::InSequence,
            Some(None) => Role::Left,
            Some(Some(_)) => Role::Right,
        };
        if novelty.is_new(&mut coder, role, false) {
            open.push(None);
            if grammar.rule_count() + open.len() > rules {
                return Err(false_size());
            }
            continue;
        }
        let token = match names.name(&mut coder, before, Name::default()) {
            Name { first, age: 0 } => first.into(),
            name => (names.mention(name))
                .ok_or_else(|| Invalid::new("a token is named before its rule"))?,
        };
        let (mut token, mut phrase) = (T::from_index(token as usize), phrases[token as usize]);
        before = phrase.last;
        while let Some(&Some(left)) = open.last() {
            open.pop();
            let start = phrases[left.index()];
            (phrase.first, phrase.figure) = (start.first, start.figure + phrase.figure);
            if phrase.figure as usize > MAX_TEXT {
                return Err(false_size());
            }
            token = grammar.push_rule(left, token);
            phrases.push(phrase);
            names.define(phrase.first, token.index() as u32);
        }
        match open.last_mut() {
            Some(left) => *left = Some(token),
            None => grammar.sequence.push(token),
        }
    }
    match grammar.rule_count() == rules && coder.progress() == Ordering::Equal {
        true => Ok(()),
        false => Err(false_size()),
    }
}
