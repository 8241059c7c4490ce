//! Keeping the rules that pay, in the order that is cheapest to store and to search.
//!
//! A rule's uses are its occurrences in the whole parse tree. Dropping it lengthens the sequence by
//! exactly that, and no rule has more uses than its halves, so the best dictionary of any size is
//! the rules with the most uses.

use super::{ORDINARY_BLOCK, Parse, Run};
use crate::collage::{BYTE_TOKENS, Grammar, is_plain};

/// Uses are not told apart from here up.
const MANY: usize = 1 << 12;
const DROPPED: u32 = u32::MAX;

pub(super) fn select(parse: Parse, text_length: usize, keep_all: bool) -> Parse {
    let uses = count_uses(&parse);
    let mut histogram = vec![0; MANY + 1];
    for &count in &uses[BYTE_TOKENS..] {
        histogram[MANY.min(count as usize)] += 1;
    }
    let size = match keep_all {
        true => histogram[2..].iter().sum(),
        false => best_size(&parse, &histogram, text_length),
    };
    let (least, mut room) = cutoff(&histogram, size);
    let keep = uses.into_iter().skip(BYTE_TOKENS).map(|count| {
        let count = MANY.min(count as usize);
        let takes_room = count == least && room > 0;
        room -= usize::from(takes_room);
        count > least || takes_room
    });
    let (mut grammar, names) = sort_rules(&parse.grammar, keep);
    let mut runs = Vec::new();
    let mut old_runs = parse.runs.iter().peekable();
    let mut pending = Vec::new();
    for (position, &token) in parse.grammar.sequence.iter().enumerate() {
        pending.push(token);
        if let Some(run) = old_runs.next_if(|run| run.position as usize == position) {
            match names[token as usize] {
                DROPPED => pending.resize(run.count as usize, token),
                _ => runs.push(Run {
                    position: grammar.sequence.len() as u32,
                    ..*run
                }),
            }
        }
        while let Some(mut token) = pending.pop() {
            while names[token as usize] == DROPPED
                && let Some((left, right)) = parse.grammar.children(token)
            {
                pending.push(right);
                token = left;
            }
            grammar.sequence.push(names[token as usize]);
        }
    }
    Parse { grammar, runs }
}

fn count_uses(Parse { grammar, runs }: &Parse) -> Vec<u32> {
    let mut uses = vec![0; grammar.token_count()];
    for &token in &grammar.sequence {
        uses[token as usize] += 1;
    }
    for run in runs {
        uses[grammar.sequence[run.position as usize] as usize] += run.count - 1;
    }
    for rule in (0..grammar.rule_count()).rev() {
        let count = uses[BYTE_TOKENS + rule];
        uses[grammar.left[rule] as usize] += count;
        uses[grammar.right[rule] as usize] += count;
    }
    uses
}

/// For a dictionary of `size` rules: the fewest uses of a kept rule, and how many such are kept.
fn cutoff(histogram: &[usize], size: usize) -> (usize, usize) {
    let (mut least, mut room) = (MANY, size);
    while histogram[least] < room {
        room -= histogram[least];
        least -= 1;
    }
    (least, room)
}

/// The number of rules to keep: those that fill some width of id, or all that pay.
fn best_size(parse: &Parse, histogram: &[usize], text_length: usize) -> usize {
    let lowered: usize = parse.runs.iter().map(Run::lowered_rules).sum();
    let used_from = |least: usize| histogram[least..].iter().sum::<usize>();
    let cost = |&size: &usize| {
        let (least, kept) = cutoff(histogram, size);
        let dropped = (0..=least)
            .map(|uses| uses * histogram[uses])
            .sum::<usize>()
            - least * kept;
        let tokens = (parse.grammar.sequence.len() + dropped) as u64;
        let width = u64::from((BYTE_TOKENS + size - 1).ilog2() + 1);
        // Recall makes tokens cheaper than their width. A rule is charged for the time that every
        // search spends on it too, so that rules used twice stay only where they save much.
        let bits = tokens * (width + 8) * 5 / 8 + size as u64 * (width + 4);
        let percent = match BYTE_TOKENS + size + lowered > 1 << 16 {
            true if text_length <= ORDINARY_BLOCK => 140,
            true => 105,
            false => 100,
        };
        bits * (percent + if least == 2 { 10 } else { 0 })
    };
    let filling =
        (9..u32::BITS).map(|width| (1usize << width).saturating_sub(BYTE_TOKENS + lowered));
    let sizes = filling
        .take_while(|&size| size < used_from(2))
        .chain([used_from(2)]);
    sizes
        .filter(|&size| size >= histogram[MANY].min(1 << 11))
        .fold(used_from(3), |best, size| {
            std::cmp::min_by_key(best, size, cost)
        })
}

/// The kept rules, those of plain bytes first, by level and then by left half, and each old token's new name. Rules of one
/// level do not depend on each other, and their left halves differ by little.
pub(in crate::encode) fn sort_rules(
    old: &Grammar<u32>,
    keep: impl Iterator<Item = bool>,
) -> (Grammar<u32>, Vec<u32>) {
    let mut levels = vec![0; old.token_count()];
    let mut by_level: [Vec<Vec<u32>>; 2] = Default::default();
    let mut is_special: Vec<bool> = (0..=u8::MAX).map(|byte| !is_plain(byte)).collect();
    is_special.resize(old.token_count(), false);
    for (rule, _) in keep.enumerate().filter(|&(_, keep)| keep) {
        let below = levels[old.left[rule] as usize].max(levels[old.right[rule] as usize]);
        levels[BYTE_TOKENS + rule] = below + 1;
        is_special[BYTE_TOKENS + rule] =
            is_special[old.left[rule] as usize] | is_special[old.right[rule] as usize];
        let by_level = &mut by_level[usize::from(is_special[BYTE_TOKENS + rule])];
        by_level.resize_with(by_level.len().max(below as usize + 1), Vec::new);
        by_level[below as usize].push(rule as u32);
    }
    let mut names = levels;
    names.fill(DROPPED);
    names
        .iter_mut()
        .zip(0..BYTE_TOKENS as u32)
        .for_each(|(name, byte)| *name = byte);
    let mut grammar = Grammar::default();
    for level in by_level.into_iter().flatten() {
        let renamed = |rule: u32| {
            let name = |halves: &[u32]| u64::from(names[halves[rule as usize] as usize]);
            (name(&old.left) << 32 | name(&old.right), rule)
        };
        let mut level: Vec<(u64, u32)> = level.into_iter().map(renamed).collect();
        level.sort_unstable_by_key(|&(halves, _)| halves);
        for equal in level.chunk_by(|a, b| a.0 == b.0) {
            let token = grammar.push_rule((equal[0].0 >> 32) as u32, equal[0].0 as u32);
            equal
                .iter()
                .for_each(|&(_, rule)| names[BYTE_TOKENS + rule as usize] = token);
        }
    }
    (grammar, names)
}
