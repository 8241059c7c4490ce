//! The code of docs/format/dense.md.

use std::collections::HashMap;

use super::payloads::byte_phrases;
use super::{Reader, saw};

/// The name of a table of odds, and two indexes.
type Context = (&'static str, usize, usize);

struct Decoder<'r, 'a> {
    words: &'r mut Reader<'a>,
    code: u64,
    range: u64,
    /// `z` and `c`.
    odds: HashMap<Context, (u64, u64)>,
    h: usize,
    phrases: Vec<Vec<u8>>,
    mentions: Vec<Vec<usize>>,
    text: Vec<u8>,
}

pub fn text(reader: &mut Reader<'_>) -> Vec<u8> {
    saw(true, "dense code");
    let (rules, tokens) = (reader.number(), reader.number());
    let mut decoder = Decoder {
        code: (reader.fixed(4) << 32 | reader.fixed(4)) as u64,
        words: reader,
        range: u64::MAX,
        odds: HashMap::new(),
        h: 0,
        phrases: byte_phrases(),
        mentions: vec![Vec::new(); 256],
        text: Vec::new(),
    };
    for _ in 0..tokens {
        decoder.token(0);
    }
    assert_eq!(decoder.phrases.len(), 256 + rules);
    decoder.text
}

impl Decoder<'_, '_> {
    fn token(&mut self, role: usize) -> usize {
        let is_new = self.flag(("new", role, self.h));
        self.h = (2 * self.h + is_new) % 8;
        let token = if is_new == 1 {
            let halves = [self.token(1), self.token(2)];
            self.phrases
                .push(halves.map(|half| &self.phrases[half][..]).concat());
            self.phrases.len() - 1
        } else {
            let f = self.tree("first", self.text.last().map_or(10, |&p| p.into()), 8);
            let token = match self.tree("age", f, 5) {
                0 => f,
                w => {
                    let age = (1 << (w - 1)) + self.raw_bits(w - 1);
                    self.mentions[f][self.mentions[f].len() - age]
                }
            };
            self.text.extend(&self.phrases[token]);
            token
        };
        if token >= 256 {
            self.mentions[usize::from(self.phrases[token][0])].push(token);
        }
        token
    }

    fn refill(&mut self) {
        if self.range < 1 << 32 {
            self.range <<= 32;
            self.code = (self.code << 32) + self.words.fixed(4) as u64;
        }
    }

    fn flag(&mut self, context: Context) -> usize {
        let (z, c) = self.odds.entry(context).or_insert((32_768, 0));
        let (bound, s) = (self.range / 65_536 * *z, (*c + 2).ilog2());
        *c = (*c + 1).min(30);
        let flag = self.code >= bound;
        if flag {
            (self.code, self.range) = (self.code - bound, self.range - bound);
            *z -= *z >> s;
        } else {
            self.range = bound;
            *z += (65_535 - *z) >> s;
        }
        self.refill();
        flag.into()
    }

    fn tree(&mut self, name: &'static str, index: usize, k: usize) -> usize {
        (0..k).fold(1, |node, _| 2 * node + self.flag((name, index, node))) - (1 << k)
    }

    fn raw_bits(&mut self, k: usize) -> usize {
        if k > 16 {
            return self.raw_bits(16) + (self.raw_bits(k - 16) << 16);
        }
        self.range >>= k;
        let value = (self.code / self.range).min((1 << k) - 1);
        self.code -= value * self.range;
        self.refill();
        value as usize
    }
}
