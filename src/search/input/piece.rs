//! The unit of work: a block, or a stretch of text made from one.

use std::sync::Arc;

use crate::archive::{self, Block, Content, Place};
use crate::collage::{
    AnyGrammar, Facts, Grammar, Id, Invalid, Natural, Number, Speller, with_grammar,
};
use crate::columns::Table;
use crate::search::input::joined::Joined;
use crate::search::input::route::Notes;

/// A block with more text than this is never expanded whole.
const MAX_EXPANDED: u64 = 256 << 20;

#[derive(Clone)]
pub(in crate::search) struct Piece {
    /// The block that the text comes from.
    block: Block,
    /// Stands in for the block's own content.
    text: Option<Arc<Vec<u8>>>,
    /// Likewise, where the block is the first of several.
    joined: Option<Arc<Joined>>,
    /// Bytes of a byte-order mark at the block's start.
    skipped: usize,
    /// Set where they differ from the block's.
    facts: Option<Facts>,
    pub(in crate::search) starts_line: bool,
    pub(in crate::search) ends_line: bool,
    /// It belongs to a later shard, and is read only to finish a line.
    pub(in crate::search) overhang: bool,
    /// It belongs to a later shard, and is searched only to finish a record.
    pub(in crate::search) is_past_shard: bool,
    /// Where it starts, if its block does not say.
    pub(in crate::search) stated_place: Option<Place>,
    pub(in crate::search) notes: Notes,
}

impl Piece {
    pub(in crate::search) fn new(block: Block) -> Piece {
        Piece {
            block,
            text: None,
            joined: None,
            skipped: 0,
            facts: None,
            starts_line: true,
            ends_line: true,
            overhang: false,
            is_past_shard: false,
            stated_place: None,
            notes: Notes::default(),
        }
    }

    /// Other text that comes from the same block.
    pub(in crate::search) fn with_text(&self, text: Vec<u8>) -> Piece {
        Piece {
            facts: Some(Facts::of_text(&text)),
            text: Some(Arc::new(text)),
            skipped: 0,
            stated_place: None,
            notes: Notes::default(),
            ..self.clone()
        }
    }

    pub(super) fn of_joined(joined: Joined) -> Piece {
        let (first, facts) = (joined.first().clone(), joined.facts());
        Piece {
            ends_line: facts.last_byte == b'\n',
            facts: Some(facts),
            joined: Some(Arc::new(joined)),
            ..first
        }
    }

    /// Drops up to `bytes` bytes, none of them a newline or NUL, and returns how many remain to drop.
    pub(in crate::search) fn skip(&mut self, bytes: usize) -> usize {
        if bytes > 0 {
            let facts = self.facts.insert(self.block.facts().clone());
            self.skipped = facts.bytes.saturating_u64().min(bytes as u64) as usize;
            facts.bytes = &facts.bytes - &(self.skipped as u64).into();
        }
        bytes - self.skipped
    }

    /// For text that has no header, the first call takes a pass over it.
    pub(in crate::search) fn facts(&self) -> &Facts {
        self.facts.as_ref().unwrap_or_else(|| self.block.facts())
    }

    /// Never takes a pass, so it may be called under the source's lock. `None` if the text is empty.
    pub(in crate::search) fn last_byte(&self) -> Option<u8> {
        match &self.facts {
            Some(facts) => (!facts.bytes.is_zero()).then_some(facts.last_byte),
            None => self.block.last_byte(),
        }
    }

    pub(in crate::search) fn place(&self) -> Option<&Place> {
        self.stated_place
            .as_ref()
            .or_else(|| self.whole_block()?.place())
    }

    /// Its block, unless its text is converted, narrowed or cut.
    pub(in crate::search) fn whole_block(&self) -> Option<&Block> {
        (self.text.is_none() && self.skipped == 0).then_some(&self.block)
    }

    /// Saturated. It takes no pass.
    pub(in crate::search) fn text_size(&self) -> u64 {
        match &self.facts {
            Some(facts) => facts.bytes.saturating_u64(),
            None => self.block.text_size(),
        }
    }

    /// Whether its text is too much for memory.
    pub(in crate::search) fn is_long(&self) -> bool {
        self.text_size() > MAX_EXPANDED
    }

    pub(in crate::search) fn invalid(&self, cause: Invalid) -> archive::Error {
        self.block.invalid(cause)
    }

    /// The length of the text, if all of it may be put into memory.
    pub(in crate::search) fn expandable_length(&self) -> Option<usize> {
        self.facts()
            .bytes
            .to_u64()
            .filter(|&bytes| bytes <= MAX_EXPANDED)
            .map(|bytes| bytes as usize)
    }

    /// Spells the `grammar` that was loaded from this piece, a part at a time.
    pub(in crate::search) fn speller(
        &self,
        grammar: &AnyGrammar,
    ) -> Result<Speller, archive::Error> {
        if with_grammar!(grammar, g => length_of(g)) != self.facts().bytes {
            return Err(self.false_length());
        }
        Ok(Speller::new(
            grammar.clone(),
            &Natural::ZERO,
            &self.facts().bytes,
        ))
    }

    pub(in crate::search) fn false_length(&self) -> archive::Error {
        self.invalid(Invalid::new("the text does not have its stated length"))
    }

    pub(in crate::search) fn load(
        &self,
        grammar: &mut AnyGrammar,
    ) -> Result<Content<'_>, archive::Error> {
        if let Some(text) = &self.text {
            return Ok(Content::Text(text));
        } else if let Some(joined) = &self.joined {
            return joined.text().map(Content::Text);
        }
        Ok(match self.block.load(grammar)? {
            Content::Text(text) => Content::Text(text.get(self.skipped..).unwrap_or_default()),
            Content::Grammar => {
                self.drop_mark(grammar);
                Content::Grammar
            }
        })
    }

    fn drop_mark(&self, grammar: &mut AnyGrammar) {
        with_grammar!(grammar, grammar => (0..self.skipped).for_each(|_| drop_first_byte(grammar)));
    }

    pub(in crate::search) fn has_columns(&self) -> bool {
        self.text.is_none() && self.joined.is_none() && self.block.has_columns()
    }

    /// As [`Block::skeleton`], for a piece that has columns.
    pub(in crate::search) fn skeleton<'a>(
        &'a self,
        grammar: &mut AnyGrammar,
        copy: Option<&'a mut Vec<u8>>,
    ) -> Result<Table<'a>, archive::Error> {
        let table = self.block.skeleton(grammar, copy)?;
        self.drop_mark(grammar);
        Ok(table)
    }
}

fn length_of<T: Id>(grammar: &Grammar<T>) -> Natural {
    Grammar::total(&grammar.lengths(), &grammar.sequence).to_natural()
}

fn drop_first_byte<T: Id>(grammar: &mut Grammar<T>) {
    let Some(mut token) = grammar.sequence.first().copied() else {
        return;
    };
    let mut rest = Vec::new();
    while let Some((left, right)) = grammar.children(token) {
        rest.push(right);
        token = left;
    }
    grammar.sequence.splice(..1, rest.into_iter().rev());
}
