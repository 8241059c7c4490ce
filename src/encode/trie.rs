//! The dictionary of LZW and LZ78 while they parse, and the choice of when to give it up.

use crate::collage::BYTE_TOKENS;

/// A dictionary stops growing at this many phrases, so that every token fits 16 bits.
pub(crate) const MAX_PHRASES: usize = (1 << 16) - BYTE_TOKENS;

/// A trie in one hash table. A node is named by its slot, so the next slot follows from
/// arithmetic alone and the processor need not wait for one load to start the next.
pub(super) struct Trie {
    /// The parent and the byte that lead to each slot's node.
    edges: Vec<u32>,
    /// The code of each node. The roots follow the slots.
    codes: Vec<u16>,
    shift: u32,
}

/// The longest phrase at some place in the text.
pub(super) struct Match {
    pub(super) code: u16,
    pub(super) end: usize,
    /// The slot and the edge for this phrase followed by the next byte, if the text has one.
    vacancy: (usize, u32),
}

const VACANT: u32 = u32::MAX;

impl Trie {
    /// Root `r`, one of 256, has the code `r`.
    pub(super) fn for_text(text: &[u8]) -> Trie {
        let slots = (4 * text.len().clamp(1, MAX_PHRASES)).next_power_of_two();
        let mut codes = vec![0; slots + BYTE_TOKENS];
        for (root, code) in codes[slots..].iter_mut().enumerate() {
            *code = root as u16;
        }
        Trie {
            edges: vec![VACANT; slots],
            codes,
            shift: u32::BITS - slots.ilog2(),
        }
    }

    /// Walks from `root` along `text[start..]` as far as the trie goes.
    #[inline(always)]
    pub(super) fn longest(&self, root: u8, text: &[u8], start: usize) -> Match {
        let mask = self.edges.len() - 1;
        let mut node = self.edges.len() + usize::from(root);
        let mut end = start;
        let mut vacancy = (0, VACANT);
        'walk: while let Some(&byte) = text.get(end) {
            let edge = (node as u32) << 8 | u32::from(byte);
            let mut slot = (edge.wrapping_mul(0x9e37_79b1) >> self.shift) as usize;
            while self.edges[slot] != edge {
                if self.edges[slot] == VACANT {
                    vacancy = (slot, edge);
                    break 'walk;
                }
                slot = (slot + 1) & mask;
            }
            node = slot;
            end += 1;
        }
        let code = self.codes[node];
        Match { code, end, vacancy }
    }

    /// Gives `code` to the phrase one byte longer than `found`, which must not end the text.
    #[inline(always)]
    pub(super) fn extend(&mut self, found: &Match, code: usize) {
        let (slot, edge) = found.vacancy;
        self.edges[slot] = edge;
        self.codes[slot] = code as u16;
    }
}

/// Decides where a block ends. A full dictionary is kept while it does better than its average
/// so far, learning included: that average is what a new one can be expected to reach.
pub(super) struct BlockEnd<'a> {
    /// The block's text, as far as is known.
    pub(super) text: &'a [u8],
    window_start: usize,
    decided: bool,
}

impl<'a> BlockEnd<'a> {
    const WINDOW: usize = 4096;
    const MAX_CODES: usize = 1 << 20;
    /// Keeps a block's lengths within those of a 16-bit grammar.
    const MAX_TEXT: usize = 1 << 30;
    /// How far to look for the end of the line.
    const MAX_LINE: usize = 1 << 20;

    pub(super) fn new(text: &'a [u8]) -> BlockEnd<'a> {
        BlockEnd {
            text: &text[..text.len().min(Self::MAX_TEXT)],
            window_start: 0,
            decided: false,
        }
    }

    /// Notes that `codes` codes cover the text up to `position`, and perhaps shortens the text.
    #[inline(always)]
    pub(super) fn advance(&mut self, codes: usize, position: usize) {
        if codes.is_multiple_of(Self::WINDOW) {
            self.review(codes, position);
        }
    }

    #[cold]
    fn review(&mut self, codes: usize, position: usize) {
        let recent = position - std::mem::replace(&mut self.window_start, position);
        let stale = recent < position / (codes / Self::WINDOW);
        let rest_repays_learning = self.text.len() - position > 4 * recent;
        let worn_out = codes >= Self::MAX_CODES || (stale && rest_repays_learning);
        if codes >= MAX_PHRASES && worn_out && !self.decided {
            let ahead = &self.text[position - 1..self.text.len().min(position + Self::MAX_LINE)];
            self.text = &self.text[..position + memchr::memchr(b'\n', ahead).unwrap_or(0)];
            self.decided = true;
        }
    }
}
