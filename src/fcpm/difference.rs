//! The first difference of two texts (KRS Lemma 6), whatever their grammars and blocks.
//!
//! Both are taken a stretch at a time, so memory follows the blocks and an early difference is
//! found early. [`Equality`] compares a stretch in time that follows its rules. Where spelling it
//! out is bounded by its rules too, as on real logs, that is done instead, being much faster.

use super::int::{Int, with_int};
use super::program::{PlainText, Program};
use super::recompression::Equality;
use super::stretches::{Placed, Source};
use super::{Error, auto, limits};
use crate::Natural;
use crate::archive::{self, Content, Input};
use crate::collage::{AnyGrammar, Speller};

/// A stretch is spelled if it has at most so many bytes for each rule and token of its two blocks.
const BYTES_A_SYMBOL: u64 = if cfg!(test) { 2 } else { 256 };

/// Why [`first_difference`] has no answer. The texts are equal up to the trouble.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
#[non_exhaustive]
pub struct ComparisonError {
    /// Whether the trouble is with the second text, rather than the first.
    pub in_second: bool,
    /// What it is.
    pub cause: Error,
}

/// The offset of the first byte in which two texts differ, or the length of the one that is a
/// prefix of the other. `None` if they are equal. Either may have any format and any length.
///
/// ```
/// use cslp::archive::{Input, import};
/// use cslp::fcpm::first_difference;
///
/// let mut huge = Vec::new();
/// import(r#"X = "ab" ^ 1000000000000000000000"#.as_bytes(), &mut huge)?;
/// let short = Input::from_bytes(b"ababc".to_vec());
/// assert_eq!(first_difference(Input::from_bytes(huge), short)?, Some(4.into()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn first_difference(first: Input, second: Input) -> Result<Option<Natural>, ComparisonError> {
    let (mut one, mut other) = (Side::new(first, false), Side::new(second, true));
    let mut position = Natural::ZERO;
    loop {
        match (one.reach(&position)?, other.reach(&position)?) {
            (false, false) => return Ok(None),
            (true, true) => {}
            _ => return Ok(Some(position)),
        }
        let length = (&one.end).min(&other.end) - &position;
        let (agreeing, compared) = match length.to_u64() {
            Some(length) if length <= BYTES_A_SYMBOL * (one.size + other.size) => (
                agreeing_bytes(&mut one, &mut other, &position, length)?.into(),
                length.into(),
            ),
            _ => agreeing_rules(&mut one, &mut other, &position)?,
        };
        position += &agreeing;
        if agreeing < compared {
            return Ok(Some(position));
        }
    }
}

/// How many of the `length` bytes from `position` on agree.
fn agreeing_bytes(
    one: &mut Side,
    other: &mut Side,
    position: &Natural,
    length: u64,
) -> Result<u64, ComparisonError> {
    let mut done = 0;
    while done < length {
        let at = position + &done.into();
        let (these, those) = (one.bytes_from(&at)?, other.bytes_from(&at)?);
        let common = these.len().min(those.len());
        if these[..common] != those[..common] {
            let same = these.iter().zip(those).take_while(|(a, b)| a == b);
            return Ok(done + same.count() as u64);
        }
        done += common as u64;
    }
    Ok(length)
}

/// How many bytes from `position` on agree, and how many were compared.
fn agreeing_rules(
    one: &mut Side,
    other: &mut Side,
    position: &Natural,
) -> Result<(Natural, Natural), ComparisonError> {
    let (short, long) = match one.end <= other.end {
        true => (one, other),
        false => (other, one),
    };
    let (mut near, mut far) = (Program::default(), Program::default());
    short.add_to(&mut near)?;
    long.add_to(&mut far)?;
    // Or one large block would be recompressed again for each small block beside it.
    while near.size() < far.size() && short.end < long.end && short.advance() {
        short.add_to(&mut near)?;
    }
    let stretch = position.clone()..near.end().min(far.end());
    let (near, far) = (near.slice(&stretch), far.slice(&stretch));
    let agreeing = with_int!(near.length(), N => {
        let length = N::from_natural(near.length());
        let equality = Equality::<N>::new(&[&near, &far]);
        equality.agreeing(&N::zero(), &length, &length, false).to_natural()
    });
    Ok((agreeing, near.length().clone()))
}

/// One text, and the latest block of it.
struct Side {
    source: Source,
    is_second: bool,
    block: Option<Placed>,
    end: Natural,
    /// Rules and tokens.
    size: u64,
    content: Loaded,
    /// Where the bytes at hand in `content` start.
    bytes_start: Natural,
}

enum Loaded {
    Text(Vec<u8>),
    /// The speller starts when bytes are first asked for.
    Grammar(AnyGrammar, Option<Box<Speller>>),
}

impl Side {
    fn new(input: Input, is_second: bool) -> Side {
        Side {
            source: Source::new(input, None),
            is_second,
            block: None,
            end: Natural::ZERO,
            size: 0,
            content: Loaded::Text(Vec::new()),
            bytes_start: Natural::ZERO,
        }
    }

    /// Goes on to the block that holds `position`. False if the text ends there.
    fn reach(&mut self, position: &Natural) -> Result<bool, ComparisonError> {
        while self.end <= *position {
            if !self.advance() {
                let damage = self.source.take_damage();
                return damage.map_or(Ok(false), |damage| Err(blame(self.is_second, damage)));
            }
        }
        Ok(true)
    }

    /// False at the end, and at damage, which waits in the source.
    fn advance(&mut self) -> bool {
        let loaded = self.source.next().map(|placed| self.load(placed));
        loaded.is_some_and(|loaded| loaded.map_err(|damage| self.source.fail(damage)).is_ok())
    }

    fn load(&mut self, placed: Placed) -> Result<(), archive::Error> {
        let mut grammar = AnyGrammar::default();
        (self.size, self.content) = match placed.block.load(&mut grammar)? {
            Content::Text(text) => (text.len() as u64, Loaded::Text(text.to_vec())),
            Content::Grammar if auto::may_have_length(&grammar, &placed.length()) => {
                (auto::grammar_size(&grammar), Loaded::Grammar(grammar, None))
            }
            Content::Grammar => return Err(placed.false_length()),
        };
        (self.bytes_start, self.end) = (placed.start.clone(), placed.end.clone());
        self.block = Some(placed);
        Ok(())
    }

    fn add_to(&self, program: &mut Program) -> Result<(), ComparisonError> {
        let placed = self.block.as_ref().expect("a block has been reached");
        let appended = program.append(placed, PlainText::Paired);
        (appended.map_err(Error::from))
            .and_then(|()| limits::check_size(program, limits::PROGRAM_SIZE))
            .map_err(|cause| blame(self.is_second, cause))
    }

    /// At least one byte of the latest block, from a position in it that never goes back.
    fn bytes_from(&mut self, position: &Natural) -> Result<&[u8], ComparisonError> {
        let placed = self.block.as_ref().expect("a block has been reached");
        let skipped = (position - &self.bytes_start).saturating_u64();
        let (grammar, speller) = match &mut self.content {
            Loaded::Text(text) => return Ok(&text[skipped as usize..]),
            Loaded::Grammar(grammar, speller) => (grammar, speller),
        };
        speller.take_if(|speller| skipped > speller.slice().len() as u64);
        let speller = speller.get_or_insert_with(|| {
            let start = position - &placed.start;
            Box::new(Speller::new(grammar.clone(), &start, &placed.length()))
        });
        if skipped < speller.slice().len() as u64 {
            return Ok(&speller.slice()[skipped as usize..]);
        }
        self.bytes_start = position.clone();
        match speller.next_slice() {
            [] => Err(blame(self.is_second, placed.false_length())),
            piece => Ok(piece),
        }
    }
}

fn blame(in_second: bool, cause: impl Into<Error>) -> ComparisonError {
    ComparisonError {
        in_second,
        cause: cause.into(),
    }
}
