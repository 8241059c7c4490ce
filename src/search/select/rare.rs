//! `rare`: where few values can make a match, restricts the slots to all others, scans the skeleton
//! again, and doubts the lines of those few.

use super::attempt::{Attempt, Decline, Tables};
use super::costs::RESTRICTIONS;
use super::hand_over::hand_over;
use super::skeleton::scan;
use crate::collage::Id;
use crate::scan::skeleton::{Judge, Skeleton, Wanted};

pub(super) fn select<T: Id>(
    attempt: &mut Attempt<'_, '_>,
    block: Skeleton<'_, T>,
    tables: &mut Tables<T>,
) -> Result<(), Decline> {
    let mut blamed = attempt.blamed.ok_or(Decline::Unsuited)?;
    let (question, table) = (attempt.question(block), block.table);
    let few = attempt.few_lines(block.grammar, 0);
    // A line that is printed has to be spelled anyway.
    let most = attempt.few_lines(block.grammar, blamed.values_in(table)) as usize
        * if question.needs.lines { 4 } else { 1 };
    let (mut entries, mut harmful) = (Vec::new(), Vec::new());
    for _ in 0..RESTRICTIONS {
        let (loose, judged) = (attempt.loose(), entries.len());
        let mut judge = Judge {
            loose,
            table,
            wanted: &blamed,
        };
        (tables.samples.iter()).for_each(|sample| judge.note(sample, &mut entries, judged));
        let (new, values) = (&mut entries[judged..], &mut tables.lines.filler.values);
        if new.is_empty() || !judge.find(new, values, &mut harmful, most)? {
            break;
        }
        loose.restrict(block.grammar, table, &mut entries, question.budget)?;
        let mut to_the_end = block;
        to_the_end.needs.enough = u64::MAX;
        if !scan(attempt, to_the_end, tables, few)? {
            attempt.loose().widen(table)?;
            (tables.samples.iter())
                .for_each(|line| attempt.loose().blame(table, line, &mut blamed));
            attempt.blamed = Some(blamed);
            continue;
        }
        if !harmful.is_empty() {
            let mut echoed = Wanted::default();
            let slots = entries.iter().filter_map(|entry| table.slot(entry.byte));
            slots
                .filter(|slot| slot.is_echo)
                .for_each(|slot| echoed.add(slot.column));
            harmful.sort_unstable();
            harmful.dedup();
            let (lines, found) = (&mut tables.lines, &mut tables.found);
            lines.plan_like(block, &harmful, &tables.samples);
            lines.doubt(
                block,
                question.starts_line,
                attempt.loose(),
                &harmful,
                &echoed,
                found,
            )?;
        }
        return hand_over(attempt, block, tables);
    }
    Err(Decline::Unsuited)
}
