//! `every`: where all lines match and are read by their stencils, lists them without a scan.

use super::attempt::{Attempt, Decline, Tables};
use super::skeleton::hand_over;
use crate::collage::Id;
use crate::columns::MAX_TEXT;
use crate::scan::skeleton::Skeleton;

pub(super) fn select<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    tables: &mut Tables<T>,
) -> Result<(), Decline> {
    let (rules, newlines) = (
        attempt.query.needs.rules,
        block.facts.newlines.saturating_u64(),
    );
    if !attempt.query.plan.pattern.matches_all()
        || rules.invert
        || rules.terminator != b'\n'
        || (rules.nul_too && block.facts.has_nul)
        || newlines > MAX_TEXT as u64
    {
        return Err(Decline::Unsuited);
    }
    // This number is checked against the skeleton before any line is read.
    let own = u32::from(!attempt.piece.starts_line)..newlines as u32;
    tables.found.clear();
    tables.found.lines.extend(own.map(|index| (index, false)));
    hand_over(attempt, block, tables)
}
