//! `strings`: runs Aho-Corasick over a skeleton with the values that its strings can reach.
//!
//! It serves lists that are too long for classes. It also stands in for classes where a few ids give
//! those more sets of states than they can keep, so that nearly every value matters to them.

use super::attempt::{Attempt, Decline, Tables};
use super::costs::{most_limbs, most_numbers};
use super::hand_over::hand_over;
use super::plan::Stage;
use crate::collage::Id;
use crate::scan::skeleton::{Skeleton, Wanted};

pub(super) fn select<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    tables: &mut Tables<T>,
) -> Result<(), Decline> {
    let (plan, mut question) = (attempt.query.plan, attempt.question(block));
    let planned = plan.choose(attempt.shape(block.grammar))?;
    if planned != Some(Stage::Ac) && attempt.query.forced.is_none() {
        if !(attempt.is_free() && planned.is_some() && plan.has_several_strings()) {
            return Err(Decline::Unsuited);
        }
        // So few strings are also quick to find in the expanded text.
        let all_values = Wanted::all().values_in(block.table);
        question.most_limbs = most_limbs(block.facts, all_values);
        question.most_numbers = most_numbers(all_values);
    }
    let machine = plan.machine(Stage::Ac).ok_or(Decline::Unsuited)?;
    let slot = &mut attempt.tools.scanners[Stage::Ac as usize];
    let scanner = slot.get_or_insert_with(|| plan.scanner(Stage::Ac).expect("it has a machine"));
    attempt.stage = Some((Stage::Ac, true));
    let (values, found) = (&mut tables.lines.filler.values, &mut tables.found);
    (tables.by_trie).run(block, &question, &machine, scanner, values, found)?;
    hand_over(attempt, block, tables)
}
