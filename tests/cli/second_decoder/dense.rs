//! The codes of docs/format/dense.md.

use std::collections::HashMap;

use super::payloads::byte_phrases;
use super::{Reader, saw};

/// The name of a table of odds, and two indexes.
type Context = (&'static str, usize, usize);

struct Decoder<'r, 'a> {
    words: &'r mut Reader<'a>,
    is_second: bool,
    code: u64,
    range: u64,
    /// `z` and `c`.
    odds: HashMap<Context, (u64, u64)>,
    h: usize,
    phrases: Vec<Vec<u8>>,
    known: Vec<Vec<usize>>,
    text: Vec<u8>,
}

pub fn text(reader: &mut Reader<'_>, is_second: bool) -> Vec<u8> {
    saw(!is_second, "dense code");
    saw(is_second, "second dense code");
    let (rules, tokens) = (reader.number(), reader.number());
    let mut decoder = Decoder {
        code: (reader.fixed(4) << 32 | reader.fixed(4)) as u64,
        words: reader,
        is_second,
        range: u64::MAX,
        odds: HashMap::new(),
        h: 0,
        phrases: byte_phrases(),
        known: vec![Vec::new(); 256],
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
        if is_new == 1 {
            let halves = [self.token(1), self.token(2)];
            let phrase = halves.map(|half| &self.phrases[half][..]).concat();
            self.known[usize::from(phrase[0])].push(self.phrases.len());
            self.phrases.push(phrase);
            return self.phrases.len() - 1;
        }
        let p = self.text.last().map_or(10, |&p| p.into());
        let token = if self.is_second {
            self.second_name(p)
        } else {
            self.first_name(p)
        };
        self.text.extend(&self.phrases[token]);
        token
    }

    fn first_name(&mut self, p: usize) -> usize {
        let f = self.tree("first", p, 8);
        let age = match self.tree("age", f, 5) {
            0 => return f,
            w => (1 << (w - 1)) + self.raw_bits(w - 1),
        };
        let token = self.known[f][self.known[f].len() - age];
        self.known[f].push(token);
        token
    }

    fn second_name(&mut self, p: usize) -> usize {
        let f = self.leaning_tree([("first", p), ("any first", 0)], 8, 255);
        let n = self.known[f].len();
        let m = n.checked_ilog2().map_or(0, |log| log as usize + 1);
        let mut age = match self.leaning_tree([("age", f), ("any age", m)], 5, m) {
            0 => return f,
            w => (1 << (w - 1)) + self.one_of((1 << (w - 1)).min(n + 1 - (1 << (w - 1)))),
        };
        while age > 1 {
            self.known[f].swap(n - age, n - age / 2);
            age /= 2;
        }
        self.known[f][n - 1]
    }

    fn refill(&mut self) {
        if self.range < 1 << 32 {
            self.range <<= 32;
            self.code = (self.code << 32) + self.words.fixed(4) as u64;
        }
    }

    fn odds(&mut self, context: Context) -> &mut (u64, u64) {
        self.odds.entry(context).or_insert((32_768, 0))
    }

    fn flag(&mut self, context: Context) -> usize {
        let z = self.odds(context).0;
        self.flag_at(z, &[context])
    }

    fn flag_at(&mut self, z: u64, changed: &[Context]) -> usize {
        let bound = self.range / 65_536 * z;
        let flag = self.code >= bound;
        match flag {
            true => (self.code, self.range) = (self.code - bound, self.range - bound),
            false => self.range = bound,
        }
        for &context in changed {
            let (z, c) = self.odds(context);
            let s = (*c + 2).ilog2();
            *z = if flag {
                *z - (*z >> s)
            } else {
                *z + ((65_535 - *z) >> s)
            };
            *c = (*c + 1).min(30);
        }
        self.refill();
        flag.into()
    }

    fn leaning_tree(&mut self, trees: [(&'static str, usize); 2], k: usize, most: usize) -> usize {
        let (mut node, mut result) = (1, 0);
        for bit in (0..k).rev() {
            let mut flag = 0;
            if result + (1 << bit) <= most {
                let nodes = trees.map(|(name, index)| (name, index, node));
                let y = self.odds(nodes[1]).0;
                let (z, c) = self.odds(nodes[0]);
                *z = if *c == 0 { y } else { *z };
                let v = 256 * *c / (*c + 4);
                let z = (v * *z + (256 - v) * y) / 256;
                flag = self.flag_at(z, &nodes);
            }
            (node, result) = (2 * node + flag, result + (flag << bit));
        }
        result
    }

    fn tree(&mut self, name: &'static str, index: usize, k: usize) -> usize {
        (0..k).fold(1, |node, _| 2 * node + self.flag((name, index, node))) - (1 << k)
    }

    fn raw_bits(&mut self, k: usize) -> usize {
        if k > 16 {
            return self.raw_bits(16) + (self.raw_bits(k - 16) << 16);
        }
        self.one_of(1 << k)
    }

    fn one_of(&mut self, k: usize) -> usize {
        self.range /= k as u64;
        let value = (self.code / self.range).min(k as u64 - 1);
        self.code -= value * self.range;
        self.refill();
        value as usize
    }
}
