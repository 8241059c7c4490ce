//! `every`: lists all lines without a scan. Either they all match, or their stencils will tell.

use super::attempt::{Attempt, Decline, Tables};
use super::hand_over::hand_over;
use crate::collage::Id;
use crate::columns::MAX_TEXT;
use crate::scan::skeleton::Skeleton;

pub(super) fn select<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    tables: &mut Tables<T>,
) -> Result<(), Decline> {
    let (query, newlines) = (attempt.query, block.facts.newlines.saturating_u64());
    let is_sure = query.plan.pattern.matches_all() && !query.needs.rules.invert;
    // Where values are to blame for unsure lines, stencils cannot settle them.
    let may_settle = attempt.can_sketch() && attempt.blamed.is_none();
    let is_suited = match is_sure && query.reads_stencils {
        true => attempt.has_plain_lines(),
        false => attempt.writes_stencils() && (may_settle || !attempt.is_free()),
    };
    if !is_suited || newlines > MAX_TEXT as u64 {
        return Err(Decline::Unsuited);
    }
    // This number is checked against the skeleton before any line is read.
    let own = u32::from(!attempt.piece.starts_line)..newlines as u32;
    tables.found.clear();
    tables.found.unsure = own.len() as u64 * u64::from(!is_sure);
    (tables.found.lines).extend(own.map(|index| (index, !is_sure)));
    hand_over(attempt, block, tables)
}
