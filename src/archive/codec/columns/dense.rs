//! The dense code of a skeleton, as `docs/format/dense.md` specifies it.
//!
//! A rule is spelled out where it is first used, so it costs one flag. A known token is named by its
//! first byte, which the byte before foretells, and by how long ago it was last named.

use std::cmp::Ordering;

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

/// What the encoder and the decoder both learn.
struct Model {
    /// By role, and by the last three such flags.
    is_new: [[Odds; 8]; 3],
    flags: usize,
    /// By the byte before.
    first_byte: Vec<[Odds; 256]>,
    last_byte: u8,
    /// By the first byte.
    age_bits: Vec<[Odds; 32]>,
    /// For each first byte, the tokens that have been defined or named, in that order.
    mentions: Vec<Vec<u32>>,
}

impl Model {
    fn new() -> Model {
        Model {
            is_new: Default::default(),
            flags: 0,
            first_byte: vec![[Odds::default(); 256]; 256],
            last_byte: b'\n',
            age_bits: vec![Default::default(); 256],
            mentions: vec![Vec::new(); 256],
        }
    }

    #[inline(always)]
    fn is_new(&mut self, coder: &mut impl Coder, role: Role, is_new: bool) -> bool {
        let is_new = coder.bit(&mut self.is_new[role as usize][self.flags], is_new);
        self.flags = (2 * self.flags + usize::from(is_new)) % 8;
        is_new
    }

    /// Codes a first byte and an age, which is 0 for that byte alone and 1 for the last mention.
    #[inline(always)]
    fn name(&mut self, coder: &mut impl Coder, first: u8, age: u32) -> (u8, u32) {
        let first = coder.tree(
            &mut self.first_byte[usize::from(self.last_byte)],
            first.into(),
        );
        let bits = u32::BITS - age.leading_zeros();
        let age = match coder.tree(&mut self.age_bits[first], bits as usize) as u32 {
            0 => 0,
            bits => 1 << (bits - 1) | coder.raw(bits - 1, age & ((1 << (bits - 1)) - 1)),
        };
        (first as u8, age)
    }
}

/// What is known of a token's phrase.
#[derive(Clone, Copy, Default)]
struct Phrase {
    first: u8,
    last: u8,
    /// For the encoder, its mentions' count just after its last one; for the decoder, its length.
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
    let (mut model, mut coder, mut rules) = (Model::new(), Encoder::new(), 0);
    // A token with no role is a rule whose halves are done.
    let mut pending: Vec<(u32, Option<Role>)> = Vec::new();
    for &token in &grammar.sequence {
        pending.push((token, Some(Role::InSequence)));
        while let Some((token, role)) = pending.pop() {
            let (phrase, halves) = (&mut phrases[token as usize], grammar.children(token));
            let new_halves = halves.filter(|_| phrase.figure == 0);
            let mentions = model.mentions[usize::from(phrase.first)].len() as u32;
            match (role, new_halves) {
                (Some(role), Some((left, right))) => {
                    model.is_new(&mut coder, role, true);
                    pending.extend([
                        (token, None),
                        (right, Some(Role::Right)),
                        (left, Some(Role::Left)),
                    ]);
                    rules += 1;
                    continue;
                }
                (Some(role), None) => {
                    model.is_new(&mut coder, role, false);
                    let age = halves.map_or(0, |_| mentions + 1 - phrase.figure);
                    model.name(&mut coder, phrase.first, age);
                    model.last_byte = phrase.last;
                }
                (None, _) => {}
            }
            if halves.is_some() {
                model.mentions[usize::from(phrase.first)].push(token);
                phrase.figure = mentions + 1;
            }
        }
    }
    push_varint(rules, out);
    push_varint(grammar.sequence.len() as u64, out);
    coder.finish(out);
}

/// Replaces `into` with the valid grammar in `coded`.
pub(super) fn decode(coded: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
    let mut reader = Reader(coded);
    let (rules, tokens) = (reader.count()?, reader.count()?);
    let (words, []) = reader.0.as_chunks() else {
        return Err(false_size());
    };
    if rules.saturating_add(tokens) > MAX_TEXT.min(coded.len().saturating_mul(SYMBOLS_PER_BYTE)) {
        return Err(false_size());
    }
    match BYTE_TOKENS + rules <= 1 << u16::BITS {
        true => read(Decoder::new(words), rules, tokens, into.reuse_narrow()),
        false => read(Decoder::new(words), rules, tokens, into.reuse_wide()),
    }
}

fn false_size() -> Invalid {
    Invalid::new("the skeleton does not have its stated size")
}

fn read<T: Id>(
    mut coder: Decoder<'_>,
    rules: usize,
    tokens: usize,
    grammar: &mut Grammar<T>,
) -> Result<(), Invalid> {
    grammar.clear();
    let (mut model, mut phrases) = (Model::new(), phrases_of_bytes(1));
    // The rules that are being read, each with its left half once that is known.
    let mut open: Vec<Option<T>> = Vec::new();
    while grammar.sequence.len() < tokens {
        let role = match open.last() {
            None => Role::InSequence,
            Some(None) => Role::Left,
            Some(Some(_)) => Role::Right,
        };
        if model.is_new(&mut coder, role, false) {
            open.push(None);
            if grammar.rule_count() + open.len() > rules {
                return Err(false_size());
            }
            continue;
        }
        let (first, age) = model.name(&mut coder, 0, 0);
        let (mentions, mut token) = (&mut model.mentions[usize::from(first)], u32::from(first));
        if age > 0 {
            let place = mentions.len().checked_sub(age as usize);
            token =
                mentions[place.ok_or_else(|| Invalid::new("a token is named before its rule"))?];
            mentions.push(token);
        }
        let (mut token, mut phrase) = (T::from_index(token as usize), phrases[token as usize]);
        model.last_byte = phrase.last;
        while let Some(&Some(left)) = open.last() {
            open.pop();
            let start = phrases[left.index()];
            (phrase.first, phrase.figure) = (start.first, start.figure + phrase.figure);
            if phrase.figure as usize > MAX_TEXT {
                return Err(false_size());
            }
            token = grammar.push_rule(left, token);
            phrases.push(phrase);
            model.mentions[usize::from(phrase.first)].push(token.index() as u32);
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
