//! One piece of an input's text, whatever the format, and how its content is checked and loaded.

use std::sync::{Arc, OnceLock};

use super::codec::Codec;
use super::container::layout::{BlockFields, agree, apply_mask, checksum};
use super::memory::buffer::Shared;
use super::{Error, Loss};
use crate::Natural;
use crate::collage::{AnyGrammar, Collage, Facts, Invalid, with_grammar};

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
pub(crate) struct Block(Arc<Kind>);

enum Kind {
    Stored(Stored),
    /// Facts that no header states cost a pass, which is left to the thread that needs them.
    Text(Shared, OnceLock<Facts>),
    Grammar(AnyGrammar, Facts),
}

struct Stored {
    fields: BlockFields,
    place: Option<Place>,
    body: Shared,
    unmasked: OnceLock<Shared>,
}

impl Stored {
    fn payload(&self) -> Result<&Shared, Error> {
        if !agree(self.fields.body_checksum, checksum(&self.body)) {
            let cause = "damaged block: its checksum does not match";
            return Err(Error::damaged(cause, Some(self.loss())));
        }
        let Some(mask) = self.fields.mask else {
            return Ok(&self.body);
        };
        Ok(self.unmasked.get_or_init(|| {
            let mut payload = self.body.to_vec();
            apply_mask(mask, &mut payload);
            Shared::new(payload)
        }))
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

    fn codec(&self) -> Result<Codec, Error> {
        let id = self.fields.codec;
        Codec::from_id(id).ok_or_else(|| {
            let cause = format!("a block has codec {id}, which needs a newer cslp");
            Error::damaged(cause, Some(self.loss()))
        })
    }
}

impl Block {
    pub(super) fn stored(fields: BlockFields, place: Option<Place>, body: Shared) -> Block {
        Block(Arc::new(Kind::Stored(Stored {
            fields,
            place,
            body,
            unmasked: OnceLock::new(),
        })))
    }

    pub(super) fn of_text(text: Shared) -> Block {
        Block(Arc::new(Kind::Text(text, OnceLock::new())))
    }

    pub(super) fn of_grammar((grammar, facts): (AnyGrammar, Facts)) -> Block {
        Block(Arc::new(Kind::Grammar(grammar, facts)))
    }

    /// Free, but for text outside an archive, where the first call takes a pass.
    pub(crate) fn facts(&self) -> &Facts {
        match &*self.0 {
            Kind::Stored(stored) => &stored.fields.facts,
            Kind::Text(text, facts) => facts.get_or_init(|| Facts::of_text(text)),
            Kind::Grammar(_, facts) => facts,
        }
    }

    /// The length of its text, saturated, without the pass that [`Block::facts`] may take.
    pub(crate) fn text_size(&self) -> u64 {
        match &*self.0 {
            Kind::Text(text, _) => text.len() as u64,
            _ => self.facts().bytes.saturating_u64(),
        }
    }

    /// `None` if the text is empty. Like [`Block::text_size`], it takes no pass.
    pub(crate) fn last_byte(&self) -> Option<u8> {
        match &*self.0 {
            Kind::Text(text, _) => text.last().copied(),
            _ => (self.text_size() > 0).then(|| self.facts().last_byte),
        }
    }

    fn as_stored(&self) -> Option<&Stored> {
        match &*self.0 {
            Kind::Stored(stored) => Some(stored),
            _ => None,
        }
    }

    /// Where it starts in the whole text. Only archives say, and not after damage that hides the
    /// end of a frame.
    pub(crate) fn place(&self) -> Option<&Place> {
        self.as_stored()?.place.as_ref()
    }

    /// Whether the facts are a header's claim, and so have to be checked.
    pub(super) fn has_header(&self) -> bool {
        self.as_stored().is_some()
    }

    pub(super) fn text_checksum(&self) -> Option<u64> {
        self.as_stored()?.fields.text_checksum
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
        let stored = match &*self.0 {
            Kind::Text(text, _) => return Ok(Some(text)),
            Kind::Grammar(ready, _) => {
                grammar.clone_from(ready);
                return Ok(None);
            }
            Kind::Stored(stored) => stored,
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

    /// Its collage system as it is stored. Text becomes a sequence of bytes with no rules.
    pub(crate) fn collage(&self) -> Result<Collage, Error> {
        match &*self.0 {
            Kind::Stored(stored) => {
                let payload = stored.payload()?;
                stored.codec()?.collage(payload)
            }
            Kind::Text(text, _) => Codec::Raw.collage(text),
            Kind::Grammar(grammar, _) => Ok(with_grammar!(grammar, g => Collage::from_grammar(g))),
        }
        .map_err(|cause| self.invalid(cause))
    }

    /// The error for content that is no collage system, or not the one that the header describes.
    pub(crate) fn invalid(&self, cause: Invalid) -> Error {
        let loss = self.as_stored().map(Stored::loss);
        Error::damaged(format_args!("invalid block: {cause}"), loss)
    }
}
