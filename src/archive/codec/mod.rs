//! The methods that make collage systems, and the codecs that store one as a block's payload.

mod bpe;
pub(super) mod codes;
pub(crate) mod columns;
pub(crate) mod general;
mod lz78;
mod lzss;
mod lzw;
mod pairs;
#[cfg(test)]
mod payload_tests;
mod sequitur;

use std::fmt;

use super::CompressOptions;
use super::foreign::plain::through_last_line;
use crate::collage::{AnyGrammar, Collage, Grammar, Invalid, with_grammar};
use crate::encode::{exact_repair, repair, variety};

/// An encoder of text into collage systems.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// A fast variant of Re-Pair: the smallest archives and the fastest searches.
    #[default]
    Repair,
    /// Sequitur.
    Sequitur,
    /// LZW, whose collage systems are simple.
    Lzw,
    /// LZ78, whose collage systems are simple.
    Lz78,
    /// Re-Pair as it is defined, always taking the most frequent pair.
    RepairExact,
    /// LZSS, whose collage systems have truncations.
    Lzss,
    /// Byte pair encoding, in which every token is one byte.
    Bpe,
}

/// Stands in an index for the method of a collage system that was given, not found.
pub(super) const IMPORTED: u8 = 0;

impl Method {
    pub(crate) const ALL: [Method; 7] = [
        Method::Repair,
        Method::RepairExact,
        Method::Sequitur,
        Method::Lzw,
        Method::Lz78,
        Method::Lzss,
        Method::Bpe,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Method::Repair => "repair",
            Method::Sequitur => "sequitur",
            Method::Lzw => "lzw",
            Method::Lz78 => "lz78",
            Method::RepairExact => "repair-exact",
            Method::Lzss => "lzss",
            Method::Bpe => "bpe",
        }
    }

    /// Its number in an index.
    pub(super) fn id(self) -> u8 {
        match self {
            Method::Repair => 1,
            Method::Sequitur => 2,
            Method::Lzw => 3,
            Method::Lz78 => 4,
            Method::RepairExact => 5,
            Method::Lzss => 6,
            Method::Bpe => 7,
        }
    }

    pub(super) fn default_block_size(self, best: bool) -> usize {
        match self {
            Method::Repair if best => 32 << 20,
            Method::Repair => 16 << 20,
            Method::Lzss => lzss::MAX_TEXT,
            // Its few rules do better the more often they are chosen anew.
            Method::Bpe => 256 << 10,
            _ => 8 << 20,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// The numbers are those in a block's fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Codec {
    Raw = 0,
    Pairs = 1,
    Sequitur = 2,
    Lzw = 3,
    Lz78 = 4,
    General = 5,
    /// It is read as [`Codec::Columns`] is, which has only added to it.
    FirstColumns = 6,
    Lzss = 8,
    Bpe = 9,
    Columns = 10,
}

impl Codec {
    pub(crate) const ALL: [Codec; 10] = [
        Codec::Raw,
        Codec::Pairs,
        Codec::Sequitur,
        Codec::Lzw,
        Codec::Lz78,
        Codec::General,
        Codec::Lzss,
        Codec::Bpe,
        Codec::FirstColumns,
        Codec::Columns,
    ];

    pub(super) fn from_id(id: u8) -> Option<Codec> {
        Codec::ALL.into_iter().find(|&codec| codec as u8 == id)
    }

    pub(super) fn has_columns(self) -> bool {
        matches!(self, Codec::FirstColumns | Codec::Columns)
    }

    pub(crate) fn decode(self, payload: &[u8], into: &mut AnyGrammar) -> Result<(), Invalid> {
        // The rarer decoders are never inlined: each page of their buffers would cost every search a fault.
        match self {
            Codec::Raw => {
                *into = AnyGrammar::Narrow(Grammar::of_bytes(payload));
                Ok(())
            }
            Codec::Pairs => pairs::decode(payload, into),
            Codec::Sequitur => sequitur::decode(payload, into),
            Codec::Lzw => lzw::decode(payload, into),
            Codec::Lz78 => lz78::decode(payload, into),
            Codec::General => general::decode(payload, into),
            Codec::Lzss => lzss::decode(payload, into),
            Codec::Bpe => bpe::decode(payload, into),
            Codec::FirstColumns | Codec::Columns => columns::decode(payload, into),
        }
    }

    /// The system as it is stored, with its repetitions and truncations.
    pub(crate) fn collage(self, payload: &[u8]) -> Result<Collage, Invalid> {
        match self {
            Codec::General => general::collage(payload),
            Codec::Pairs => pairs::collage(payload),
            Codec::Lzss => lzss::collage(payload),
            Codec::Raw
            | Codec::Sequitur
            | Codec::Lzw
            | Codec::Lz78
            | Codec::Bpe
            | Codec::FirstColumns
            | Codec::Columns => {
                let mut grammar = AnyGrammar::default();
                self.decode(payload, &mut grammar)?;
                Ok(with_grammar!(&grammar, g => Collage::from_grammar(g)))
            }
        }
    }
}

/// The Re-Pair grammar of `text`, with its numbers in it. `None` for noise.
pub(crate) fn paired(text: &[u8]) -> Option<AnyGrammar> {
    let (mut payload, mut grammar) = (Vec::new(), AnyGrammar::default());
    pairs::write_payload(&repair::Parser::default().parse(text, false)?, &mut payload);
    pairs::decode(&payload, &mut grammar).ok().map(|()| grammar)
}

/// Where the size of blocks is left open, a text of such a length gets the dense code: decoding it
/// takes about as long as opening its file. A shorter one is likely to be one of very many frames.
const SHORT_TEXT: std::ops::RangeInclusive<usize> = 512..=96 << 10;
/// And one of more than this is halved if it is varied.
const LONGEST_VARIED: usize = 9 << 20;

pub(super) fn is_short(options: &CompressOptions, length: usize) -> bool {
    options.block_size.is_none() && options.flush_interval.is_none() && SHORT_TEXT.contains(&length)
}

/// One thread's tables.
#[derive(Default)]
pub(super) struct Encoder {
    repair: columns::Encoder,
}

impl Encoder {
    /// Appends the payload of one block. Returns its codec and how much of `text`, which is not
    /// empty, it covers. With [`Codec::Raw`], the method has given up on that much.
    pub(super) fn encode(
        &mut self,
        options: &CompressOptions,
        text: &[u8],
        out: &mut Vec<u8>,
    ) -> (Codec, usize) {
        match options.method {
            Method::Repair => {
                let may_halve =
                    options.block_size.is_none() && !options.best && text.len() > LONGEST_VARIED;
                let length = match may_halve && variety::is_varied(text) {
                    true => through_last_line(&text[..text.len() / 2]),
                    false => text.len().min(repair::MAX_TEXT),
                };
                let is_dense = options.best || is_short(options, length);
                (self.repair.encode(&text[..length], is_dense, out), length)
            }
            Method::Sequitur => (Codec::Sequitur, sequitur::encode(text, out)),
            Method::Lzw => (Codec::Lzw, lzw::encode(text, out)),
            Method::Lz78 => (Codec::Lz78, lz78::encode(text, out)),
            Method::RepairExact => {
                let text = &text[..text.len().min(exact_repair::MAX_TEXT)];
                pairs::write_payload(&exact_repair::parse_fully(text), out);
                (Codec::Pairs, text.len())
            }
            Method::Lzss => (Codec::Lzss, lzss::encode(text, out)),
            Method::Bpe => (Codec::Bpe, bpe::encode(text, out)),
        }
    }
}
