//! The recent past of the text, from which lines of context are fetched.
//!
//! Pieces are remembered as they are stored. One is decoded again only if a line of context turns
//! out to lie in it, so context costs nothing where nothing is selected.
//!
//! A line's *ordinal* counts the lines before it that the search has seen. Unlike its number, that
//! leaves out what is outside the window.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::archive;
use crate::collage::{AnyGrammar, Invalid, Natural};
use crate::scan::skeleton::{Skeleton, SkeletonLines};
use crate::scan::{Asked, Fault, LineText, LongText, Needs, Selection, Spot, TextLines};
use crate::search::blocks::{Form, Loaded, Loader, Piece, Position};
use crate::search::consume::Batch;

/// The selection of the latest piece, if its worker is there. That piece then needs no second load.
pub(super) type AtHand<'h, 's> = &'h mut Option<&'s mut dyn Selection>;

/// A piece, and where it lies.
pub(super) struct Placed {
    pub(super) piece: Piece,
    pub(super) start: Position,
    /// The ordinal of the line that its first byte is in.
    pub(super) first: Natural,
    /// Those of its own lines.
    pub(super) own: Range<Natural>,
}

enum Stretch {
    /// With the lines that its worker has fetched.
    Piece(Arc<Placed>, Option<Batch>),
    /// A line that spanned pieces, with its ordinal.
    Line(Range<Natural>, Position, LongText),
}

pub(super) struct History {
    needs: Needs,
    stretches: VecDeque<Stretch>,
    /// The first own line of the latest piece.
    latest: Natural,
    reader: Option<Box<Reader>>,
    pub(super) bytes_expanded: u64,
}

/// Reads the lines of one piece at a time.
#[derive(Default)]
struct Reader {
    /// The first own line of that piece.
    loaded: Option<Natural>,
    loader: Loader,
    text: TextLines,
    narrow: SkeletonLines<u16>,
    wide: SkeletonLines<u32>,
}

impl Stretch {
    fn lines(&self) -> &Range<Natural> {
        match self {
            Stretch::Piece(placed, _) => &placed.own,
            Stretch::Line(lines, ..) => lines,
        }
    }
}

impl History {
    pub(super) fn new(needs: Needs) -> History {
        History {
            needs,
            stretches: VecDeque::new(),
            latest: Natural::ZERO,
            reader: None,
            bytes_expanded: 0,
        }
    }

    pub(super) fn push_piece(&mut self, placed: Arc<Placed>) {
        self.latest = placed.own.start.clone();
        if !placed.own.is_empty() {
            self.stretches.push_back(Stretch::Piece(placed, None));
        }
    }

    /// Keeps some lines of the latest piece.
    pub(super) fn keep(&mut self, lines: Batch) {
        if let Some(Stretch::Piece(_, fetched)) = self.stretches.back_mut() {
            *fetched = Some(lines);
        }
    }

    pub(super) fn push_line(&mut self, line: &Natural, at: Position, text: LongText) {
        let lines = line.clone()..line + &Natural::ONE;
        self.stretches.push_back(Stretch::Line(lines, at, text));
    }

    pub(super) fn forget_before(&mut self, line: &Natural) {
        while (self
            .stretches
            .pop_front_if(|stretch| stretch.lines().end <= *line))
        .is_some()
        {}
    }

    pub(super) fn clear(&mut self) {
        self.stretches.clear();
    }

    /// Finds the latest remembered piece that cannot be read, if it ends by `limit`, and forgets all
    /// up to its end. Gives that end, and the damage. Only a piece that was skipped can be such.
    pub(super) fn forget_damaged(&mut self, limit: &Natural) -> Option<(Natural, archive::Error)> {
        let mut loader = Loader::default();
        let (end, error) = self
            .stretches
            .iter()
            .rev()
            .find_map(|stretch| match stretch {
                Stretch::Piece(placed, _) => {
                    let error = loader.load(&placed.piece, Form::Tokens).err()?;
                    Some((placed.own.end.clone(), error))
                }
                Stretch::Line(..) => None,
            })?;
        (end <= *limit).then(|| self.forget_before(&end))?;
        Some((end, error))
    }

    pub(super) fn first_line(&self) -> Option<&Natural> {
        self.stretches.front().map(|stretch| &stretch.lines().start)
    }

    /// The position and text of the remembered line with this ordinal.
    #[inline]
    pub(super) fn line<'a>(
        &'a mut self,
        line: &Natural,
        hand: AtHand<'a, '_>,
    ) -> Result<(Position, LineText<'a>), Fault> {
        let place = (self.stretches).partition_point(|stretch| stretch.lines().end <= *line);
        let (placed, fetched) = match &self.stretches[place] {
            Stretch::Line(_, at, text) => return Ok((at.clone(), text.as_text())),
            Stretch::Piece(placed, fetched) => (placed, fetched.as_ref()),
        };
        let index = line - &placed.first;
        let fetched = fetched.and_then(|lines| Some(lines.get(lines.find(&index)?)));
        let (offset, text) = if let Some((spot, text)) = fetched {
            (spot.offset.clone(), text)
        } else if let Some(selection) = hand.as_mut().filter(|_| *line >= self.latest) {
            selection.line(&index)?
        } else {
            let reader = self.reader.get_or_insert_default();
            reader.line(placed, self.needs, &index, &mut self.bytes_expanded)?
        };
        let spot = Spot { index, offset };
        Ok((placed.piece.locate(&placed.start, &spot), text))
    }
}

impl Reader {
    /// The offset and text of the line after `index` terminators.
    fn line(
        &mut self,
        placed: &Placed,
        needs: Needs,
        index: &Natural,
        bytes_expanded: &mut u64,
    ) -> Result<(Natural, LineText<'_>), Fault> {
        let is_new = self.loaded.take().as_ref() != Some(&placed.own.start);
        if is_new {
            let kept = self.loader.keep(&placed.piece);
            kept.map_err(|error| Invalid::new(error.to_string()))?;
            self.text = TextLines::default();
        }
        let block = self.loader.kept()?;
        self.loaded = Some(placed.own.start.clone());
        let (facts, table) = (placed.piece.facts(), block.table());
        macro_rules! spell {
            ($grammar:expr, $lines:expr) => {{
                let (grammar, lines) = ($grammar, $lines);
                if is_new {
                    lines.forget(table);
                }
                match table {
                    Some(table) => lines.line(
                        Skeleton {
                            grammar,
                            table,
                            facts,
                            needs,
                        },
                        index,
                    ),
                    None => lines.tokens.line(
                        &Asked {
                            grammar,
                            facts,
                            needs,
                        },
                        index,
                    ),
                }
            }};
        }
        let (offset, text) = match block {
            Loaded::Text(text) => return self.text.line(text, needs.rules.terminator, index),
            Loaded::Tokens(grammar) | Loaded::Skeleton(grammar, _) => match grammar {
                AnyGrammar::Narrow(grammar) => spell!(grammar, &mut self.narrow)?,
                AnyGrammar::Wide(grammar) => spell!(grammar, &mut self.wide)?,
            },
        };
        *bytes_expanded = bytes_expanded.saturating_add(text.length().saturating_u64());
        Ok((offset, text))
    }
}
