//! Whether a block's lines are better expanded one by one, or the block as a whole.

use crate::collage::{Facts, Id};
use crate::scan::{Needs, Selection};

/// Expanding one line alone costs about as much as expanding and searching so many bytes of a block.
pub(in crate::search) const BYTES_PER_LINE_COST: u64 = 1000;
/// Up to so many lines are always expanded one by one.
pub(in crate::search) const FEW_LINES: u64 = 256;
/// A look at the first unsure lines takes at most one in so many, so a look in vain costs little.
const LOOK_SHARE: u64 = 16;

pub(in crate::search) struct Density {
    needs: Needs,
    /// A selected line and its context.
    lines_per_selected: u64,
    /// The most lines that are expanded one by one. `None` if the block must stay on its tokens.
    most_lines: Option<u64>,
}

impl Density {
    /// `bytes` is the block's length, if it may be expanded.
    pub(in crate::search) fn new(needs: Needs, context: u64, bytes: Option<usize>) -> Density {
        Density {
            needs,
            lines_per_selected: context.saturating_add(1),
            most_lines: bytes.map(|bytes| FEW_LINES.max(bytes as u64 / BYTES_PER_LINE_COST)),
        }
    }

    /// For a block with columns, whose `facts` are given if it may be expanded. That takes about
    /// twice as long as for another block.
    pub(in crate::search) fn of_skeleton(
        needs: Needs,
        context: u64,
        facts: Option<&Facts>,
    ) -> Density {
        let most_lines = facts.map(|facts| {
            let bytes = facts.bytes.saturating_u64();
            let line = bytes / facts.newlines.saturating_u64().saturating_add(1);
            FEW_LINES.max(bytes / (BYTES_PER_LINE_COST / 2 + 2 * line))
        });
        Density {
            most_lines,
            ..Density::new(needs, context, None)
        }
    }

    pub(in crate::search) fn is_over(&self, unsure: u64, selected: u64) -> bool {
        let lines = self.lines_to_expand(unsure, selected);
        self.most_lines.is_some_and(|most| lines > most)
    }

    /// A scan that has marked more tokens than this need not go on: the block is dense.
    pub(in crate::search) fn most_marked(&self) -> u64 {
        let most_printed = self.needs.enough.saturating_mul(self.lines_per_selected);
        self.most_lines
            .filter(|&most| self.needs.lines && most_printed > most)
            .unwrap_or(u64::MAX)
    }

    /// About how many of a block's lines are expanded before the search has enough.
    pub(in crate::search) fn lines_to_expand(&self, unsure: u64, selected: u64) -> u64 {
        let wanted = selected.min(self.needs.enough);
        let checked = match wanted < selected {
            true => (u128::from(unsure) * u128::from(wanted) / u128::from(selected)) as u64,
            false => unsure,
        };
        checked.saturating_add(wanted.saturating_mul(self.lines_per_selected))
    }

    pub(in crate::search) fn is_dense<T: Id>(
        &self,
        view: &mut Selection<'_, '_, T>,
        unsure: u64,
        selected: u64,
    ) -> bool {
        if !view.is_complete() {
            return true;
        }
        if !self.is_over(unsure, selected) {
            return false;
        }
        let (enough, look) = (self.needs.enough, FEW_LINES.min(unsure / LOOK_SHARE));
        let may_end_early = enough <= look && !self.is_over(look, enough);
        !(may_end_early && view.has_enough_among_unsure(look))
    }
}
