//! Loading a piece, and spelling its text: all of it, its start, or a slice at a time.

use memchr::memrchr;

use super::piece::{Body, Piece};
use crate::archive::{Content, Error, read_table};
use crate::collage::{
    AnyGrammar, Expander, Grammar, Id, Invalid, Natural, Number, Speller, with_grammar,
};
use crate::columns::{Filler, Table};
use crate::scan::{LineRules, Work};

/// How a block with columns is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// As a collage system like any other, with its values filled in as tokens.
    Tokens,
    Skeleton,
    /// A mapped file may change, so whoever decodes values after a wait needs a copy.
    CopiedSkeleton,
}

/// A piece whose checksum is verified, and whose grammar is decoded.
pub(crate) enum Loaded<'a> {
    Text(&'a [u8]),
    Tokens(&'a AnyGrammar),
    Skeleton(&'a AnyGrammar, Box<Table<'a>>),
}

/// The memory that one piece after another is loaded into.
#[derive(Default)]
pub(crate) struct Loader {
    grammar: AnyGrammar,
    copy: Vec<u8>,
    /// Set if [`Loader::keep`] has copied a text, and not columns.
    has_text: bool,
}

/// The memory that one piece after another is spelled in.
#[derive(Default)]
pub(crate) struct Expansion {
    expander: Expander,
    filler: Filler,
    text: Vec<u8>,
    bytes_expanded: u64,
}

impl Loader {
    pub(crate) fn load<'a>(
        &'a mut self,
        piece: &'a Piece,
        form: Form,
    ) -> Result<Loaded<'a>, Error> {
        let skipped = match &piece.body {
            Body::Block { skipped } => *skipped,
            Body::Text(text) => return Ok(Loaded::Text(text)),
            Body::Joined(joined) => {
                let (pieces, text) = &**joined;
                if let Some(text) = text.get() {
                    return Ok(Loaded::Text(text));
                }
                let (mut all, mut expansion) = (Vec::new(), Expansion::default());
                for piece in pieces {
                    all.extend(expansion.text(piece, &self.load(piece, Form::Skeleton)?)?);
                }
                return Ok(Loaded::Text(text.get_or_init(|| all)));
            }
        };
        let Loader { grammar, copy, .. } = self;
        let mut table = None;
        if form != Form::Tokens && piece.block.has_columns() {
            let copy = (form == Form::CopiedSkeleton).then_some(copy);
            table = Some(piece.block.skeleton(grammar, copy)?);
        } else if let Content::Text(text) = piece.block.load(grammar)? {
            return Ok(Loaded::Text(text.get(skipped..).unwrap_or_default()));
        }
        with_grammar!(&mut *grammar, g => (0..skipped).for_each(|_| drop_first_byte(g)));
        Ok(match table {
            Some(table) => Loaded::Skeleton(grammar, table.into()),
            None => Loaded::Tokens(grammar),
        })
    }

    /// Loads a piece so that [`Loader::kept`] can give it without the piece.
    pub(crate) fn keep(&mut self, piece: &Piece) -> Result<(), Error> {
        self.copy.clear();
        let text = match self.load(piece, Form::CopiedSkeleton)? {
            Loaded::Text(text) => Some(text.to_vec()),
            _ => None,
        };
        self.has_text = text.map(|text| self.copy = text).is_some();
        Ok(())
    }

    pub(crate) fn kept(&self) -> Result<Loaded<'_>, Invalid> {
        Ok(match &self.copy[..] {
            text if self.has_text => Loaded::Text(text),
            [] => Loaded::Tokens(&self.grammar),
            payload => Loaded::Skeleton(&self.grammar, read_table(payload)?.0.into()),
        })
    }
}

impl Expansion {
    /// The whole text of a piece that is not [long](Piece::is_long).
    pub(crate) fn text<'a>(
        &'a mut self,
        piece: &Piece,
        block: &Loaded<'a>,
    ) -> Result<&'a [u8], Error> {
        let (length, text) = (piece.text_size() as usize, &mut self.text);
        let expanded = match block {
            Loaded::Text(text) => return Ok(text),
            Loaded::Tokens(grammar) => self.expander.expand(grammar, length, text),
            Loaded::Skeleton(grammar, table) => self.filler.block((grammar, table), length, text),
        };
        self.bytes_expanded += piece.text_size();
        expanded.map_err(|cause| piece.invalid(cause))?;
        Ok(text)
    }

    /// The work since the last call.
    pub(crate) fn take_work(&mut self) -> Work {
        Work {
            bytes_expanded: std::mem::take(&mut self.bytes_expanded),
            values_decoded: std::mem::take(&mut self.filler.values.decoded),
        }
    }
}

impl Loaded<'_> {
    pub(crate) fn table(&self) -> Option<&Table<'_>> {
        match self {
            Loaded::Skeleton(_, table) => Some(table),
            _ => None,
        }
    }

    /// The first `length` bytes of the text, or all of it.
    pub(crate) fn first_bytes(&self, length: usize) -> Result<Vec<u8>, Invalid> {
        match self {
            Loaded::Text(text) => Ok(text[..length.min(text.len())].to_vec()),
            Loaded::Tokens(grammar) => {
                Ok(with_grammar!(grammar, g => g.bytes_of(&g.sequence).take(length).collect()))
            }
            Loaded::Skeleton(grammar, table) => {
                with_grammar!(grammar, g => Filler::default().start((g, table), length))
            }
        }
    }
}

impl Piece {
    /// Appends its first bytes until `text` has `length`.
    pub(super) fn extend_to(&self, text: &mut Vec<u8>, length: usize) -> Result<(), Error> {
        let (wanted, mut loader) = (length.saturating_sub(text.len()), Loader::default());
        let start = loader.load(self, Form::Skeleton)?.first_bytes(wanted);
        text.extend(start.map_err(|cause| self.invalid(cause))?);
        Ok(())
    }

    /// Appends its bytes before the first `terminator`, until `line` has `length`.
    pub(super) fn extend_line(
        &self,
        line: &mut Vec<u8>,
        terminator: u8,
        length: usize,
    ) -> Result<(), Error> {
        /// Most lines are shorter, so the rest of the piece need not be spelled.
        const FIRST_TRY: usize = 16 << 10;
        let start = line.len();
        for length in [length.min(start + FIRST_TRY), length] {
            line.truncate(start);
            self.extend_to(line, length)?;
            if let Some(end) = memchr::memchr(terminator, &line[start..]) {
                line.truncate(start + end);
                break;
            } else if line.len() < length {
                break;
            }
        }
        Ok(())
    }

    /// Its text, if that was made from its block's.
    pub(crate) fn own_text(&self) -> Option<&[u8]> {
        match &self.body {
            Body::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Its text, unless that lies in an archive or a grammar.
    pub(crate) fn plain_text(&self) -> Option<&[u8]> {
        match &self.body {
            Body::Block { skipped } if !self.block.has_header() => {
                match self.block.load(&mut AnyGrammar::default()) {
                    Ok(Content::Text(text)) => text.get(*skipped..),
                    _ => None,
                }
            }
            _ => self.own_text(),
        }
    }

    /// If plain text ends inside a line, after whole ones, makes that line a piece of its own.
    pub(super) fn split_off_open_line(&mut self, terminator: u8) -> Option<Piece> {
        let text = (self.last_byte()? != terminator).then(|| self.plain_text())??;
        let (lines, rest) = text.split_at(memrchr(terminator, text)? + 1);
        let [mut lines, mut rest] = [lines, rest].map(|text| self.with_text(text.to_vec()));
        (lines.ends_line, rest.starts_line) = (true, true);
        rest.start_after(lines.clone());
        *self = lines;
        Some(rest)
    }
}

/// A piece of any length as shorter ones, each spelled when it is asked for.
pub(crate) struct Slices {
    /// Stands for what is left.
    rest: Piece,
    speller: Speller,
    rules: LineRules,
}

impl Slices {
    /// `grammar` was loaded from `piece`.
    pub(crate) fn new(
        piece: &Piece,
        grammar: &AnyGrammar,
        rules: LineRules,
    ) -> Result<Slices, Error> {
        let mut rest = piece.with_text(Vec::new());
        rest.stated_place = piece.place().cloned();
        Ok(Slices {
            speller: speller(piece, grammar)?,
            rest,
            rules,
        })
    }
}

impl Iterator for Slices {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        let &last_byte = self.speller.next_slice().last()?;
        let mut slice = self.rest.with_text(self.speller.slice().to_vec());
        slice.stated_place = self.rest.stated_place.take();
        slice.ends_line = self.rules.ends_line(last_byte);
        self.rest.starts_line = slice.ends_line;
        self.rest.start_at(slice.start().plus(&slice.size()));
        Some(slice)
    }
}

pub(super) fn speller(piece: &Piece, grammar: &AnyGrammar) -> Result<Speller, Error> {
    let bytes = &piece.facts().bytes;
    let length =
        with_grammar!(grammar, g => Grammar::total(&g.lengths(), &g.sequence).to_natural());
    match length == *bytes {
        true => Ok(Speller::new(grammar.clone(), &Natural::ZERO, bytes)),
        false => Err(piece.invalid(Invalid::new("the text does not have its stated length"))),
    }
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
