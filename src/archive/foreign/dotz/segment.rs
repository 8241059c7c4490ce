//! Turns LZW codes into the rules and the sequence of one bounded grammar after another.

use crate::collage::{BYTE_TOKENS, Facts, Grammar};

const TOKENS: usize = 1 << 16;
const MAX_CODES: usize = 256 << 10;
/// A reader may expand a piece whole, so its text is bounded too.
const MAX_BYTES: u64 = 4 << 20;

/// A phrase's length, newlines and NULs in 17 bits each, and its first byte on top.
type Digest = u64;
const COUNT_MASK: u64 = (1 << 17) - 1;
const NEWLINES_SHIFT: u32 = 17;
const NULS_SHIFT: u32 = 34;
const FIRST_SHIFT: u32 = 56;

/// The grammar being gathered. It may hold several small dictionaries one after another, and a
/// dictionary that outlives it is carried over to the next.
pub(super) struct Piece {
    grammar: Grammar<u16>,
    digests: Box<[Digest; TOKENS]>,
    bytes: u64,
    newlines: u64,
    /// The digests of the sequence, joined by "or".
    any: Digest,
    /// Codes from 256 on that stand for no phrase: 0 or 1.
    reserved: u16,
    /// The rules of a full dictionary.
    capacity: usize,
    /// The first rule of the present dictionary.
    first_rule: usize,
    /// The last token, which the next one's first byte extends to a rule.
    previous: Option<u16>,
}

impl Piece {
    pub(super) fn new(reserved: u16, capacity: usize) -> Piece {
        let digests = vec![0; TOKENS].into_boxed_slice().try_into();
        let mut digests: Box<[Digest; TOKENS]> = digests.expect("the sizes are equal");
        for (byte, digest) in (0u64..).zip(&mut digests[..BYTE_TOKENS]) {
            *digest = byte << FIRST_SHIFT
                | u64::from(byte == 0) << NULS_SHIFT
                | u64::from(byte == u64::from(b'\n')) << NEWLINES_SHIFT
                | 1;
        }
        Piece {
            grammar: Grammar::default(),
            digests,
            bytes: 0,
            newlines: 0,
            any: 0,
            reserved,
            capacity,
            first_rule: 0,
            previous: None,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.grammar.sequence.is_empty()
    }

    pub(super) fn is_complete(&self) -> bool {
        let out_of_tokens = BYTE_TOKENS + self.first_rule + self.capacity > TOKENS;
        out_of_tokens || self.grammar.sequence.len() >= MAX_CODES || self.bytes >= MAX_BYTES
    }

    pub(super) fn reset_dictionary(&mut self) {
        if self.is_empty() {
            self.grammar.clear();
        }
        self.first_rule = self.grammar.rule_count();
        self.previous = None;
    }

    /// Appends codes that are all defined by the time they are used.
    pub(super) fn extend(&mut self, codes: &[u16]) {
        let Grammar {
            left,
            right,
            sequence,
        } = &mut self.grammar;
        let start = sequence.len();
        let shift = (self.first_rule as u16).wrapping_sub(self.reserved);
        let token_of = |&code: &u16| code.wrapping_add(if code < 256 { 0 } else { shift });
        sequence.extend(codes.iter().map(token_of));
        let tokens = &sequence[start..];

        let digests = &mut *self.digests;
        let extending = &tokens[usize::from(self.previous.is_none()).min(tokens.len())..];
        let room = self.first_rule + self.capacity - left.len();
        let extending = &extending[..extending.len().min(room)];
        if let (Some(previous), [earlier @ .., _]) =
            (self.previous.or(tokens.first().copied()), extending)
        {
            let known = left.len();
            left.push(previous);
            left.extend_from_slice(earlier);
            right.resize(left.len(), 0);
            let first = BYTE_TOKENS + known;
            complete_rules(
                digests,
                first,
                &left[known..],
                extending,
                &mut right[known..],
            );
        }
        let (mut bytes, mut newlines, mut any) = (0, 0, 0);
        for &token in tokens {
            let digest = digests[usize::from(token)];
            bytes += digest & COUNT_MASK;
            newlines += digest >> NEWLINES_SHIFT & COUNT_MASK;
            any |= digest;
        }
        self.bytes += bytes;
        self.newlines += newlines;
        self.any |= any;
        self.previous = tokens.last().copied().or(self.previous);
    }

    /// The grammar so far, unless it has no text.
    pub(super) fn take(&mut self) -> Option<(Grammar<u16>, Facts)> {
        let (&first, &last) = self
            .grammar
            .sequence
            .first()
            .zip(self.grammar.sequence.last())?;
        let facts = Facts {
            bytes: std::mem::take(&mut self.bytes).into(),
            newlines: std::mem::take(&mut self.newlines).into(),
            first_byte: (self.digests[usize::from(first)] >> FIRST_SHIFT) as u8,
            last_byte: self.grammar.children(last).map_or(last, |(_, byte)| byte) as u8,
            has_nul: std::mem::take(&mut self.any) >> NULS_SHIFT & COUNT_MASK != 0,
        };
        // Copies, so that the tables that are written code by code stay in cache.
        let grammar = self.grammar.clone();
        self.grammar.sequence.clear();
        if self.previous.is_none() {
            self.reset_dictionary();
        }
        Some((grammar, facts))
    }
}

/// Ends each rule from token `first` on with the first byte of the token that followed its left.
fn complete_rules(
    digests: &mut [Digest; TOKENS],
    first: usize,
    left: &[u16],
    following: &[u16],
    right: &mut [u16],
) {
    for (index, ((&left, &next), right)) in left.iter().zip(following).zip(right).enumerate() {
        let rule = (first + index) % TOKENS;
        // `next` may be this very rule, so its first byte is put in place before it is read.
        let start = digests[usize::from(left)];
        digests[rule] = start;
        let byte = digests[usize::from(next)] >> FIRST_SHIFT;
        digests[rule] = start + (digests[byte as usize] & ((1 << FIRST_SHIFT) - 1));
        *right = byte as u16;
    }
}
