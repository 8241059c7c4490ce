//! `values`: runs the automaton over a skeleton with the real values of the columns that matter.

use super::attempt::{Attempt, Decline, Tables};
use super::costs::{SAMPLE_BYTES, SAMPLES, most_limbs, most_values};
use super::hand_over::hand_over;
use crate::collage::Id;
use crate::scan::skeleton::{Skeleton, Wanted, skeleton_line};

pub(super) fn select<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    tables: &mut Tables<T>,
) -> Result<(), Decline> {
    let mut wanted = attempt.blamed.ok_or(Decline::Unsuited)?;
    attempt.loose().blame_alike(block.table, &mut wanted);
    let (mut question, table) = (attempt.question(block), block.table);
    let (all_values, mut values_left) = (Wanted::all().values_in(table), usize::MAX);
    if attempt.is_free() {
        question.most_limbs = most_limbs(block.facts, all_values);
        values_left = most_values(block.facts, all_values);
    }
    let few = attempt.few_lines(block.grammar, wanted.values_in(table));
    let (loose, lines, found) = (attempt.loose(), &mut tables.lines, &mut tables.found);
    for pass in 1.. {
        values_left = values_left
            .checked_sub(wanted.values_in(table))
            .ok_or(Decline::ManyValues)?;
        let values = &mut lines.filler.values;
        (tables.by_classes).run(block, &question, loose, &wanted, values, found)?;
        if found.unsure <= 2 * few || wanted == Wanted::all() {
            break;
        }
        // The samples have missed a column.
        let earlier = wanted;
        let unsure = found.lines.iter().filter(|(_, is_unsure)| *is_unsure);
        for &(index, _) in unsure.step_by((found.unsure as usize).div_ceil(SAMPLES)) {
            let line = skeleton_line(&mut lines.tokens, block, index)?.0;
            loose.blame(table, &line[..line.len().min(SAMPLE_BYTES)], &mut wanted);
        }
        if wanted == earlier && !loose.is_exact_on_text() {
            break;
        } else if wanted == earlier || pass > 1 {
            wanted = Wanted::all();
        }
    }
    hand_over(attempt, block, tables)
}
