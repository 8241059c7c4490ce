//! Fully compressed pattern matching: one archive's text inside another's, unpacking neither.
//!
//! Time and memory follow the sizes of the two grammars, so the texts may be far too long to write
//! out. Offsets, counts and periods are exact.
//!
//! ```
//! use cslp::archive::{self, Input};
//! use cslp::fcpm::{self, Engine, Pattern};
//!
//! fn input(notation: &str) -> Result<Input, archive::Error> {
//!     let mut stored = Vec::new();
//!     archive::import(notation.as_bytes(), &mut stored)?;
//!     Ok(Input::from_bytes(stored))
//! }
//!
//! let beat = r#"X = "tick tock " ^ 1000000000000000000000"#;
//! let pattern = Pattern::new(input(r#"X = "tock tick " ^ 1000000000000"#)?)?;
//! let found = pattern.find(input(beat)?, Engine::Auto)?;
//!
//! assert_eq!(found.count().to_string(), "999999999000000000000");
//! assert!(found.iter().take(3).eq([5, 15, 25].map(Into::into)));
//! assert!(found.contains(&123_456_785.into()));
//!
//! let periods = fcpm::periods(input(beat)?)?;
//! assert_eq!((&periods[0].first, &periods[0].step), (&10.into(), &10.into()));
//! # Ok::<(), fcpm::Error>(())
//! ```
#![forbid(unsafe_code)]

mod auto;
mod difference;
mod error;
mod int;
mod ist;
mod krs;
mod limits;
mod mst;
mod occurrence_set;
mod program;
mod progression;
mod recompression;
mod search;
mod slp;
mod stretches;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::ControlFlow;
use std::sync::OnceLock;

pub use difference::{ComparisonError, first_difference};
pub use error::Error;
pub(crate) use occurrence_set::Joiner;
pub use occurrence_set::{Occurrences, Offsets};
pub(crate) use search::{Event, Query, Stats};

use crate::Natural;
use crate::archive::{Content, Input};
use crate::collage::AnyGrammar;
use int::{Int, with_int};
use program::{PlainText, Program};
use stretches::{Placed, Source};

/// An algorithm for finding a compressed pattern. Only `Auto` ever expands text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Scans for a rare piece of the pattern and compares the candidates. Where that would expand
    /// more than 256 bytes for each rule and token, it turns to `Recompression`.
    #[default]
    Auto,
    /// Jeż's recompression: near-linear in the two grammars.
    Recompression,
    /// Miyazaki, Shinohara and Takeda's table of text rules by pattern rules.
    Mst,
    /// Inenaga, Shinohara and Takeda's table, for simple collage systems such as LZW and LZ78.
    Ist,
    /// Karpinski, Rytter and Shinohara's prefix and suffix sets. It finds one occurrence, which
    /// need not be the first, and stops.
    Krs,
}

impl Engine {
    pub(crate) const ALL: [Engine; 5] = [
        Engine::Auto,
        Engine::Recompression,
        Engine::Mst,
        Engine::Ist,
        Engine::Krs,
    ];
}

impl fmt::Display for Engine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Engine::Auto => "auto",
            Engine::Recompression => "recompression",
            Engine::Mst => "mst",
            Engine::Ist => "ist",
            Engine::Krs => "krs",
        })
    }
}

/// The whole text of an input, as something to search for. It can serve many searches.
pub struct Pattern {
    blocks: Vec<Placed>,
    length: Natural,
    /// Rules and tokens, where a byte that is stored without rules is a token.
    size: u64,
    /// The index of the block that has the most to say.
    richest: usize,
    bytes_unpacked: u64,
    /// By [`PlainText`], each built when an engine first needs it.
    programs: [OnceLock<Program>; 2],
}

impl Pattern {
    /// Reads a pattern of any format, and refuses one that is empty or damaged.
    pub fn new(input: Input) -> Result<Pattern, Error> {
        let mut source = Source::new(input, None);
        let (mut blocks, mut size, mut grammar) = (Vec::new(), 0, AnyGrammar::default());
        let mut richest = (0, 0);
        for placed in source.by_ref() {
            let (symbols, novelty) = match placed.block.load(&mut grammar)? {
                Content::Text(text) => (text.len() as u64, auto::novelty(text)),
                Content::Grammar => {
                    if !auto::may_have_length(&grammar, &placed.length()) {
                        return Err(placed.false_length().into());
                    }
                    (auto::grammar_size(&grammar), auto::grammar_size(&grammar))
                }
            };
            size += symbols;
            richest = richest.max((novelty, blocks.len()));
            blocks.push(placed);
        }
        if let Some(damage) = source.take_damage() {
            return Err(damage.into());
        }
        let length = blocks.last().map(|last| last.end.clone());
        Ok(Pattern {
            length: length
                .filter(|length| !length.is_zero())
                .ok_or(Error::EmptyPattern)?,
            blocks,
            size,
            richest: richest.1,
            bytes_unpacked: source.bytes_unpacked,
            programs: Default::default(),
        })
    }

    /// The length of its text in bytes.
    pub fn length(&self) -> &Natural {
        &self.length
    }

    /// Its occurrences in `text`, which may have any format. Damage to the text is an error.
    pub fn find(&self, text: Input, engine: Engine) -> Result<Occurrences, Error> {
        let query = Query {
            engine,
            ..Query::default()
        };
        let (mut all, mut failure) = (Occurrences::default(), None);
        self.search(text, &query, &mut Stats::default(), &mut |event| {
            match event {
                Event::Found(found) => all.append(found),
                Event::Damage(damage) => {
                    failure = Some(damage.into());
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        })?;
        failure.map_or(Ok(all), Err)
    }

    fn program(&self, plain: PlainText) -> Result<&Program, Error> {
        let cell = &self.programs[plain as usize];
        if let Some(program) = cell.get() {
            return Ok(program);
        }
        let program = whole_program(self.blocks.iter().cloned(), plain, limits::PROGRAM_SIZE)?;
        Ok(cell.get_or_init(|| program))
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Pattern");
        fields.field("length", &self.length).finish_non_exhaustive()
    }
}

fn whole_program(
    blocks: impl Iterator<Item = Placed>,
    plain: PlainText,
    limit: usize,
) -> Result<Program, Error> {
    let mut program = Program::default();
    for placed in blocks {
        program.append(&placed, plain)?;
        limits::check_size(&program, limit)?;
    }
    Ok(program)
}

/// The `count` periods `first`, `first + step`, `first + 2 * step` and so on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Periods {
    /// The least of them.
    pub first: Natural,
    /// 0 if there is only one.
    pub step: Natural,
    /// At least 1.
    pub count: Natural,
}

/// Every period of a text, in rising order: each p from 1 to its length such that bytes p apart
/// are equal. An empty text has none.
pub fn periods(text: Input) -> Result<Vec<Periods>, Error> {
    let mut source = Source::new(text, None);
    let text = whole_program(source.by_ref(), PlainText::Paired, limits::PERIODS_SIZE)?;
    if let Some(damage) = source.take_damage() {
        return Err(damage.into());
    }
    if text.length().is_zero() {
        return Ok(Vec::new());
    }
    Ok(with_int!(text.length(), N => {
        let public = |set: progression::Progression<N>| Periods {
            first: set.first.to_natural(),
            step: set.step.to_natural(),
            count: set.count.to_natural(),
        };
        krs::periods::<N>(&text).into_iter().map(public).collect()
    }))
}
