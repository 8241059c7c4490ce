//! One piece of an input's text, whatever the format, and how its content is checked and loaded.

use std::sync::{Arc, OnceLock};

use super::codec::{Codec, columns};
use super::container::catalog::Listed;
use super::container::layout::{BlockFields, agree, apply_mask, checksum};
use super::foreign::chunk::Chunk;
use super::memory::buffer::Shared;
use super::roster::ExcerptText;
use super::summary::{Filter, Summary};
use super::{Error, Loss};
use crate::Natural;
use crate::collage::{AnyGrammar, Collage, Facts, Invalid, with_grammar};
use crate::columns::{MAX_TEXT, Table};
use crate::time::{Time, TimeRange};

pub(super) const FALSE_LENGTH: &str = "the text does not have its stated length";

/// A point in a text: the bytes and the newlines before it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) offset: Natural,
    pub(crate) newlines: Natural,
    /// Whether the byte before it is a newline, or there is none.
    pub(crate) starts_line: bool,
}

impl Default for Place {
    fn default() -> Place {
        Place {
            offset: Natural::ZERO,
            newlines: Natural::ZERO,
            starts_line: true,
        }
    }
}

impl Place {
    /// The place that lies `further` on from this one.
    pub(super) fn plus(&self, further: &Place) -> Place {
        let last = if further.offset.is_zero() {
            self
        } else {
            further
        };
        Place {
            offset: &self.offset + &further.offset,
            newlines: &self.newlines + &further.newlines,
            starts_line: last.starts_line,
        }
    }

    pub(crate) fn after(&self, facts: &Facts) -> Place {
        self.plus(&Place {
            offset: facts.bytes.clone(),
            newlines: facts.newlines.clone(),
            starts_line: facts.last_byte == b'\n',
        })
    }
}

/// What [`Block::load`] found.
pub(crate) enum Content<'a> {
    Text(&'a [u8]),
    /// It is now in the grammar that was passed.
    Grammar,
}

#[derive(Clone)]
pub(crate) struct Block {
    kind: Arc<Kind>,
    /// Its place in a member, if it is read as a part of that.
    moved: Option<Arc<Place>>,
}

enum Kind {
    Stored(Stored),
    /// A stored block that is read only when it is loaded.
    Listed(Listed),
    Text(Chunk),
    Excerpt(ExcerptText),
    Grammar(AnyGrammar, Facts),
}

pub(super) struct Stored {
    fields: BlockFields,
    place: Option<Place>,
    body: Shared,
    unmasked: OnceLock<Shared>,
    summary: OnceLock<Box<Summary>>,
}

impl Stored {
    pub(super) fn new(fields: BlockFields, place: Option<Place>, body: Shared) -> Stored {
        Stored {
            fields,
            place,
            body,
            unmasked: OnceLock::new(),
            summary: OnceLock::new(),
        }
    }

    pub(super) fn facts(&self) -> &Facts {
        &self.fields.facts
    }

    fn payload(&self) -> Result<&Shared, Error> {
        let Some(mask) = self.fields.mask else {
            return self.check_body(&self.body).map(|()| &self.body);
        };
        if let Some(payload) = self.unmasked.get() {
            return Ok(payload);
        }
        let mut payload = self.body.to_vec();
        self.check_body(&payload)?;
        apply_mask(mask, &mut payload);
        Ok(self.unmasked.get_or_init(|| Shared::new(payload)))
    }

    fn check_body(&self, body: &[u8]) -> Result<(), Error> {
        if agree(self.fields.body_checksum, checksum(body)) {
            return Ok(());
        }
        let cause = "damaged block: its checksum does not match";
        Err(Error::damaged(cause, Some(self.loss())))
    }

    fn loss(&self) -> Loss {
        Loss {
            start: self.place.clone(),
            end: self
                .place
                .as_ref()
                .map(|place| place.after(&self.fields.facts)),
        }
    }

    fn collage(&self) -> Result<Result<Collage, Invalid>, Error> {
        let payload = self.payload()?;
        Ok(self.codec()?.collage(payload))
    }

    fn codec(&self) -> Result<Codec, Error> {
        let id = self.fields.codec;
        Codec::from_id(id).ok_or_else(|| {
            let cause = format!("a block has codec {id}, which needs a newer cslp");
            Error::damaged(cause, Some(self.loss()))
        })
    }
}

impl Block {
    fn new(kind: Kind) -> Block {
        let kind = Arc::new(kind);
        Block { kind, moved: None }
    }

    pub(super) fn of_excerpt(text: ExcerptText) -> Block {
        Block::new(Kind::Excerpt(text))
    }

    pub(super) fn moved_to(self, place: Place) -> Block {
        let moved = Some(Arc::new(place));
        Block { moved, ..self }
    }

    pub(super) fn stored(fields: BlockFields, place: Option<Place>, body: Shared) -> Block {
        Block::new(Kind::Stored(Stored::new(fields, place, body)))
    }

    pub(super) fn of_listed(listed: Listed) -> Block {
        Block::new(Kind::Listed(listed))
    }

    pub(super) fn of_text(text: Shared) -> Block {
        Block::of_chunk(Chunk::of(text))
    }

    pub(super) fn of_chunk(chunk: Chunk) -> Block {
        Block::new(Kind::Text(chunk))
    }

    pub(super) fn of_grammar((grammar, facts): (AnyGrammar, Facts)) -> Block {
        Block::new(Kind::Grammar(grammar, facts))
    }

    /// Free, but for text outside an archive, where the first call takes a pass.
    pub(crate) fn facts(&self) -> &Facts {
        match &*self.kind {
            Kind::Stored(stored) => stored.facts(),
            Kind::Listed(listed) => listed.facts(),
            Kind::Text(chunk) => chunk.facts(),
            Kind::Excerpt(excerpt) => &excerpt.facts,
            Kind::Grammar(_, facts) => facts,
        }
    }

    /// The length of its text, saturated, without the pass that [`Block::facts`] may take.
    pub(crate) fn text_size(&self) -> u64 {
        match &*self.kind {
            Kind::Listed(listed) => listed.entry().bytes.0.saturating_u64(),
            Kind::Text(chunk) => chunk.size() as u64,
            _ => self.facts().bytes.saturating_u64(),
        }
    }

    /// `None` if the text is empty. Like [`Block::text_size`], it takes no pass.
    pub(crate) fn last_byte(&self) -> Option<u8> {
        match &*self.kind {
            Kind::Listed(listed) => (self.text_size() > 0).then(|| listed.entry().last_byte),
            Kind::Text(chunk) => chunk.last_byte(),
            _ => (self.text_size() > 0).then(|| self.facts().last_byte),
        }
    }

    /// This reads a listed block.
    fn as_stored(&self) -> Option<&Stored> {
        match &*self.kind {
            Kind::Stored(stored) => Some(stored),
            Kind::Listed(listed) => listed.stored().ok(),
            _ => None,
        }
    }

    pub(super) fn listed(&self) -> Option<&Listed> {
        match &*self.kind {
            Kind::Listed(listed) => Some(listed),
            _ => None,
        }
    }

    pub(super) fn summary(&self) -> Option<&Summary> {
        match &*self.kind {
            Kind::Stored(stored) => stored.summary.get().map(Box::as_ref),
            Kind::Listed(listed) => listed.summary(),
            _ => None,
        }
    }

    /// Gives a block that was read in order the summary that came after it.
    pub(super) fn attach(&self, summary: Summary) {
        if let Kind::Stored(stored) = &*self.kind {
            stored.summary.get_or_init(|| Box::new(summary));
        }
    }

    /// `None` without an intact summary.
    pub(crate) fn time_range(&self) -> Option<TimeRange> {
        self.summary()?.time_range()
    }

    /// The date that it remembers of its source. Without a summary, this reads a listed block.
    pub(crate) fn source_date(&self) -> Option<Time> {
        match (&*self.kind, self.summary()) {
            // A member has a date of its own.
            _ if self.moved.is_some() => None,
            (Kind::Text(chunk), _) => chunk.source_date,
            (Kind::Listed(_), Some(summary)) => summary.source_date,
            _ => self.stated_date(),
        }
    }

    /// The source date in its fields.
    pub(super) fn stated_date(&self) -> Option<Time> {
        self.as_stored()?.fields.source_date
    }

    /// `None` unless it has an intact one.
    pub(crate) fn filter(&self) -> Option<Filter<'_>> {
        let summary = self.summary()?;
        self.listed()?.count(summary.filter_size());
        summary.filter(self.text_size())
    }

    /// Where it starts in the whole text. Only archives say, and not after damage that hides the
    /// end of a frame.
    pub(crate) fn place(&self) -> Option<&Place> {
        match self.listed() {
            _ if self.moved.is_some() => self.moved.as_deref(),
            Some(listed) => Some(listed.place()),
            None => self.as_stored()?.place.as_ref(),
        }
    }

    /// Whether its header says that it starts a line. A frame's first block always says so.
    pub(crate) fn claims_to_start_line(&self) -> bool {
        (self.as_stored()).is_some_and(|stored| stored.fields.place.starts_line)
    }

    /// Whether the facts are a header's claim, and so have to be checked.
    pub(crate) fn has_header(&self) -> bool {
        matches!(&*self.kind, Kind::Stored(_) | Kind::Listed(_))
    }

    pub(super) fn text_checksum(&self) -> Option<u64> {
        self.as_stored()?.fields.text_checksum
    }

    /// Checks a copy of a raw block's text: a mapped file can change after it was loaded.
    pub(super) fn check_copy(&self, text: &[u8]) -> Result<(), Error> {
        match self.as_stored() {
            Some(stored) if stored.fields.mask.is_none() => stored.check_body(text),
            _ => Ok(()),
        }
    }

    /// The bytes that it takes in an archive.
    pub(super) fn stored_size(&self) -> usize {
        self.as_stored().map_or(0, |stored| stored.body.len())
    }

    /// Checks the stored checksum and decodes, reusing the memory of `grammar`.
    pub(crate) fn load(&self, grammar: &mut AnyGrammar) -> Result<Content<'_>, Error> {
        Ok(match self.load_shared(grammar)? {
            Some(text) => Content::Text(text),
            None => Content::Grammar,
        })
    }

    pub(super) fn load_shared(&self, grammar: &mut AnyGrammar) -> Result<Option<&Shared>, Error> {
        let stored = match &*self.kind {
            Kind::Text(chunk) => return chunk.text().map(Some),
            Kind::Excerpt(excerpt) => return excerpt.text().map(Some),
            Kind::Grammar(ready, _) => {
                grammar.clone_from(ready);
                return Ok(None);
            }
            Kind::Stored(stored) => stored,
            Kind::Listed(listed) => listed.stored()?,
        };
        let payload = stored.payload()?;
        match stored.codec()? {
            Codec::Raw if stored.fields.facts.bytes == (payload.len() as u64).into() => {
                Ok(Some(payload))
            }
            Codec::Raw => Err(Invalid::new(FALSE_LENGTH)),
            codec => codec.decode(payload, grammar).and_then(|()| match grammar {
                AnyGrammar::Narrow(_) if self.text_size() >= u32::MAX.into() => {
                    Err(Invalid::new(FALSE_LENGTH))
                }
                _ => Ok(None),
            }),
        }
        .map_err(|cause| self.invalid(cause))
    }

    /// Whether its numbers and ids are in columns. [`Block::load`] then has to fill them all in, and
    /// [`Block::skeleton`] is much faster.
    pub(crate) fn has_columns(&self) -> bool {
        self.as_stored().is_some_and(|stored| {
            Codec::from_id(stored.fields.codec).is_some_and(Codec::has_columns)
        })
    }

    /// For a block that has columns: checks the stored checksum, decodes the skeleton into `grammar`,
    /// and gives the rest. A mapped file may change, so whoever decodes values after a wait gives
    /// room for a `copy`.
    pub(crate) fn skeleton<'a>(
        &'a self,
        grammar: &mut AnyGrammar,
        copy: Option<&'a mut Vec<u8>>,
    ) -> Result<Table<'a>, Error> {
        let stored = self.as_stored().expect("only a stored block has columns");
        let payload: &[u8] = match copy {
            None => stored.payload()?,
            Some(copy) => {
                copy.clear();
                copy.extend_from_slice(&stored.body);
                stored.check_body(copy)?;
                if let Some(mask) = stored.fields.mask {
                    apply_mask(mask, copy);
                }
                copy
            }
        };
        match self.text_size() <= MAX_TEXT as u64 {
            true => columns::open(payload, grammar),
            false => Err(Invalid::new(FALSE_LENGTH)),
        }
        .map_err(|cause| self.invalid(cause))
    }

    /// Its collage system as it is stored. Text becomes a sequence of bytes with no rules.
    pub(crate) fn collage(&self) -> Result<Collage, Error> {
        match &*self.kind {
            Kind::Stored(stored) => stored.collage()?,
            Kind::Listed(listed) => listed.stored()?.collage()?,
            Kind::Text(chunk) => Codec::Raw.collage(chunk.text()?),
            Kind::Excerpt(excerpt) => Codec::Raw.collage(excerpt.text()?),
            Kind::Grammar(grammar, _) => Ok(with_grammar!(grammar, g => Collage::from_grammar(g))),
        }
        .map_err(|cause| self.invalid(cause))
    }

    /// The error for content that is no collage system, or not the one that the header describes.
    pub(crate) fn invalid(&self, cause: Invalid) -> Error {
        if cause.is_lack_of_memory() {
            return Error::Read(std::io::ErrorKind::OutOfMemory.into());
        }
        let loss = self.as_stored().map(Stored::loss);
        Error::damaged(format_args!("invalid block: {cause}"), loss)
    }
}
