//! Cuts a selection down to the lines that meet the conditions on fields: by stencils, or line by line.

use std::ops::Range;

use super::facts::LineTaker;
use crate::collage::Natural;
use crate::fields::{Filter, Plans, Purpose};
use crate::pattern::Matcher;
use crate::scan::{Edge, Fault, LineText, Selection, Spot, State, find_spans};
use crate::search::blocks::Piece;
use crate::search::select::StencilLines;
use crate::stencils::{Combination, Combinations};

/// One thread's.
pub(crate) struct Conditions<'a> {
    pub(crate) filter: Filter<'a>,
    pub(crate) taker: LineTaker,
}

impl Conditions<'_> {
    /// Drops the lines that fail. Each combination of the values that matter is judged once.
    pub(crate) fn sift(&mut self, stencils: &mut StencilLines<'_>) -> Result<(), Fault> {
        let StencilLines {
            block,
            lines,
            decoder,
            ..
        } = stencils;
        let uses = block.uses(lines);
        let (mut plans, picker) =
            Plans::new::<Fault>(Purpose::Verdict(&mut self.filter), block, &uses, decoder)?;
        let (mut combinations, mut verdicts) = (Combinations::default(), Vec::new());
        // Lines that have no pick fare as their stencil does.
        let mut may_pass = vec![true; uses.len()];
        for (stencil, plan) in picker.without_picks(&uses) {
            may_pass[stencil] =
                plans.admits::<Fault>(&mut self.filter, Combination::alone(plan, 0))?;
        }
        let mut has_failed = vec![false; block.order.len()];
        let picked = picker.with_picks(lines);
        picker.each::<Fault>(picked.into_iter(), decoder, |index, plan, values| {
            let line = Combination {
                plan,
                period: 0,
                values,
            };
            let number = (!plans.spells_lines(plan)).then(|| combinations.number(line));
            let passes = match number.and_then(|number| verdicts.get(number)) {
                Some(&passes) => passes,
                None => {
                    let passes = plans.admits::<Fault>(&mut self.filter, line)?;
                    verdicts.extend(number.map(|_| passes));
                    passes
                }
            };
            has_failed[index as usize] = !passes;
            Ok(())
        })?;
        let mut kept = 0;
        for place in 0..lines.len() {
            let line = lines[place] as usize;
            lines[kept] = line as u32;
            kept += usize::from(may_pass[block.order[line] as usize] & !has_failed[line]);
        }
        lines.truncate(kept);
        Ok(())
    }
}

/// Which of a selection's lines are kept.
pub(crate) enum Kept<'n, 'a> {
    /// Those that pass when they are read as text.
    Passing(&'n mut Conditions<'a>),
    /// Those with these indexes. The selection has none left of its own.
    Listed(std::slice::Iter<'n, u32>),
}

pub(crate) struct Sifted<'n, 'a, 'p> {
    all: &'n mut dyn Selection,
    piece: &'n Piece,
    kept: Kept<'n, 'a>,
    matcher: Matcher<'p>,
    index: Natural,
}

impl<'n, 'a, 'p> Sifted<'n, 'a, 'p> {
    pub(crate) fn new(
        all: &'n mut dyn Selection,
        piece: &'n Piece,
        mut kept: Kept<'n, 'a>,
        matcher: Matcher<'p>,
    ) -> Self {
        if let Kept::Passing(conditions) = &mut kept {
            conditions.taker.enter(piece);
        }
        Sifted {
            all,
            piece,
            kept,
            matcher,
            index: Natural::ZERO,
        }
    }
}

impl Selection for Sifted<'_, '_, '_> {
    fn has_terminator(&self) -> bool {
        self.all.has_terminator()
    }

    fn terminators(&mut self) -> Result<Natural, Fault> {
        self.all.terminators()
    }

    fn count(&mut self, enough: u64) -> Result<Natural, Fault> {
        if let Kept::Listed(lines) = &self.kept {
            return Ok((lines.len() as u64).into());
        }
        let mut count = 0;
        while count < enough && self.next_selected()?.is_some() {
            count += 1;
        }
        Ok(count.into())
    }

    fn next_selected(&mut self) -> Result<Option<Spot>, Fault> {
        match &mut self.kept {
            Kept::Listed(lines) => {
                let Some(&index) = lines.next() else {
                    return Ok(None);
                };
                self.index = u64::from(index).into();
                let (offset, _) = self.all.line(&self.index)?;
                Ok(Some(Spot {
                    index: self.index.clone(),
                    offset,
                }))
            }
            Kept::Passing(Conditions { filter, taker }) => {
                while let Some(spot) = taker.next(self.piece, self.all)? {
                    if filter.admits(taker.text(), taker.facts())? {
                        return Ok(Some(spot));
                    }
                }
                Ok(None)
            }
        }
    }

    fn selected_text(&mut self) -> Result<LineText<'_>, Fault> {
        self.kept.text(self.all, &self.index)
    }

    fn selected_matches(&mut self, spans: &mut Vec<Range<usize>>) -> Result<LineText<'_>, Fault> {
        find_spans(
            self.kept.text(self.all, &self.index)?,
            &mut self.matcher,
            spans,
        )
    }

    fn line(&mut self, index: &Natural) -> Result<(Natural, LineText<'_>), Fault> {
        self.all.line(index)
    }

    fn edge(&mut self, edge: Edge) -> Result<LineText<'_>, Fault> {
        self.all.edge(edge)
    }

    fn tail_offset(&mut self) -> Result<Natural, Fault> {
        self.all.tail_offset()
    }

    fn advance(&mut self, edge: Edge, state: State) -> Option<State> {
        self.all.advance(edge, state)
    }
}

impl Kept<'_, '_> {
    /// Of the line last kept, which has this index if it is listed.
    fn text<'t>(
        &'t self,
        all: &'t mut dyn Selection,
        index: &Natural,
    ) -> Result<LineText<'t>, Fault> {
        match self {
            Kept::Passing(conditions) => Ok(LineText::Bytes(conditions.taker.text())),
            Kept::Listed(_) => Ok(all.line(index)?.1),
        }
    }
}
