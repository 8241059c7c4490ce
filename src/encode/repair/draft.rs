//! A grammar in the making: strings of symbols, some of which define other symbols.

use std::ops::Range;

use super::chunks::{Chunker, Grain};
use super::runs::Piece;
use crate::collage::BYTE_TOKENS;

/// Ends every string. No pair crosses it.
pub(super) const WALL: u32 = u32::MAX;

/// What a symbol stands for.
#[derive(Debug, Clone, Copy)]
pub(super) enum Meaning {
    Byte,
    /// A span of the text that nothing spells yet.
    Chunk(u32, u32),
    Pair(u32, u32),
    /// A span of [`Draft::strings`].
    String(u32, u32),
}

#[derive(Debug)]
pub(super) struct Draft {
    /// The strings that spell the pieces of the text, then one for each of `owners`.
    pub(super) strings: Vec<u32>,
    pub(super) meanings: Vec<Meaning>,
    pieces: usize,
    owners: Vec<u32>,
}

impl Draft {
    fn empty(pieces: usize) -> Draft {
        Draft {
            strings: Vec::new(),
            meanings: vec![Meaning::Byte; BYTE_TOKENS],
            pieces,
            owners: Vec::new(),
        }
    }

    pub(super) fn of_pieces(text: &[u8], pieces: &[Piece], grain: Grain) -> Draft {
        let mut draft = Draft::empty(pieces.len());
        let mut chunker = Chunker::new(text, grain);
        for piece in pieces {
            chunker.spell(piece.span.clone(), &mut draft);
            draft.strings.push(WALL);
        }
        draft
    }

    pub(super) fn define(&mut self, meaning: Meaning) -> u32 {
        self.meanings.push(meaning);
        (self.meanings.len() - 1) as u32
    }

    pub(super) fn push_bytes(&mut self, bytes: &[u8]) {
        self.strings.extend(bytes.iter().copied().map(u32::from));
    }

    /// How many bytes of the text remain to be spelled, now that repeated chunks count once.
    pub(super) fn distinct_bytes(&self) -> usize {
        let length = |meaning: &Meaning| match *meaning {
            Meaning::Chunk(start, end) => (end - start) as usize,
            _ => 0,
        };
        self.meanings.iter().map(length).sum()
    }

    /// Finds the strings again after pairing has moved them, and returns those of the pieces.
    pub(super) fn locate_strings(&mut self) -> Vec<Range<usize>> {
        let mut start = 0;
        let mut spans = self.strings.split(|&symbol| symbol == WALL).map(|string| {
            let span = start..start + string.len();
            start = span.end + 1;
            span
        });
        let pieces = spans.by_ref().take(self.pieces).collect();
        for (&owner, span) in self.owners.iter().zip(spans) {
            self.meanings[owner as usize] = Meaning::String(span.start as u32, span.end as u32);
        }
        pieces
    }

    /// Replaces every symbol whose string has shrunk to one symbol by that symbol.
    fn skip_aliases(&mut self) {
        let mut targets: Vec<u32> = (0..self.meanings.len() as u32).collect();
        for &owner in &self.owners {
            let mut target = owner;
            while let Meaning::String(start, end) = self.meanings[target as usize]
                && end - start == 1
            {
                target = self.strings[start as usize];
            }
            targets[owner as usize] = target;
        }
        let retarget = |symbol: &mut u32| *symbol = *targets.get(*symbol as usize).unwrap_or(&WALL);
        self.strings.iter_mut().for_each(retarget);
        for meaning in &mut self.meanings {
            if let Meaning::Pair(left, right) = meaning {
                retarget(left);
                retarget(right);
            }
        }
    }

    /// How often each symbol is written, in strings and in pairs.
    fn mentions(&self) -> Vec<u32> {
        let mut mentions = vec![0; self.meanings.len()];
        for &symbol in &self.strings {
            if let Some(count) = mentions.get_mut(symbol as usize) {
                *count += 1;
            }
        }
        for meaning in &self.meanings {
            match *meaning {
                Meaning::Pair(left, right) => {
                    mentions[left as usize] += 1;
                    mentions[right as usize] += 1;
                }
                Meaning::String(start, end) if end - start == 1 => {
                    mentions[self.strings[start as usize] as usize] -= 1;
                }
                _ => {}
            }
        }
        mentions
    }

    /// The same text with its chunks cut to `grain`. A symbol that is worth keeping gets a string,
    /// where pairing can see inside it; the others are dissolved into the places that use them.
    pub(super) fn refine(mut self, text: &[u8], grain: Grain) -> Draft {
        let pieces = self.locate_strings();
        self.skip_aliases();
        let fate = |(meaning, mentions): (&Meaning, u32)| match *meaning {
            Meaning::Chunk(start, end) if !is_worth_keeping(end - start, mentions, grain) => {
                DISSOLVED
            }
            _ if mentions < 2 => DISSOLVED,
            _ => UNNAMED,
        };
        let fates = self.meanings.iter().zip(self.mentions()).map(fate);
        let mut refiner = Refiner {
            old: &self,
            new: Draft::empty(self.pieces),
            chunker: Chunker::new(text, grain),
            names: (0..BYTE_TOKENS as u32)
                .chain(fates.skip(BYTE_TOKENS))
                .collect(),
            kept: Vec::new(),
            pending: Vec::new(),
        };
        for piece in pieces {
            for &symbol in &self.strings[piece] {
                refiner.write(symbol);
                refiner.write_pending();
            }
            refiner.new.strings.push(WALL);
        }
        let mut defined = 0;
        while let Some(&symbol) = refiner.kept.get(defined) {
            refiner.open(symbol);
            refiner.write_pending();
            refiner.new.strings.push(WALL);
            defined += 1;
        }
        refiner.new
    }
}

/// A short, rare chunk does better as loose parts, which can pair with its neighbours.
fn is_worth_keeping(length: u32, mentions: u32, grain: Grain) -> bool {
    u64::from(length) * u64::from(mentions.saturating_sub(1))
        > if grain == Grain::Bytes { 16 } else { 32 }
}

const DISSOLVED: u32 = u32::MAX;
const UNNAMED: u32 = u32::MAX - 1;

/// Copies one draft into the next.
struct Refiner<'a> {
    old: &'a Draft,
    new: Draft,
    chunker: Chunker<'a>,
    /// For each old symbol its new one, [`DISSOLVED`], or [`UNNAMED`] until its first use.
    names: Vec<u32>,
    /// The old symbols behind `new.owners`.
    kept: Vec<u32>,
    /// Old symbols still to write, the next one on top.
    pending: Vec<u32>,
}

impl Refiner<'_> {
    #[inline(always)]
    fn write(&mut self, symbol: u32) {
        match self.names[symbol as usize] {
            DISSOLVED => self.open(symbol),
            UNNAMED => {
                let name = self.new.define(Meaning::String(0, 0));
                self.names[symbol as usize] = name;
                self.kept.push(symbol);
                self.new.owners.push(name);
                self.new.strings.push(name);
            }
            name => self.new.strings.push(name),
        }
    }

    #[inline(always)]
    fn write_pending(&mut self) {
        while let Some(symbol) = self.pending.pop() {
            self.write(symbol);
        }
    }

    /// Puts the parts of `symbol` next in line.
    fn open(&mut self, symbol: u32) {
        match self.old.meanings[symbol as usize] {
            Meaning::Byte => self.new.strings.push(symbol),
            Meaning::Chunk(start, end) => self
                .chunker
                .spell(start as usize..end as usize, &mut self.new),
            Meaning::Pair(left, right) => self.pending.extend([right, left]),
            Meaning::String(start, end) => {
                let string = &self.old.strings[start as usize..end as usize];
                self.pending.extend(string.iter().rev());
            }
        }
    }
}
