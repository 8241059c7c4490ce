//! A block with columns as a plain grammar: its values, filled in as tokens.
//!
//! This is what makes it a collage system like any other. The sequence alternates between the passages
//! of the skeleton and the limbs of values; no passage is expanded.

use std::convert::Infallible;

use rustc_hash::FxHashMap;

use super::{Leaf, Memo, Outline, Table, Values, too_many_values};
use crate::collage::{AnyGrammar, BYTE_TOKENS, Grammar, Id, Invalid};

/// Stands for the empty text, which has no token.
pub(crate) const NO_PASSAGE: u32 = u32::MAX;

/// Makes the rules that spell passages and values.
pub(crate) struct PassageRules<'g>(pub(crate) &'g mut Grammar<u32>);

impl PassageRules<'_> {
    #[inline(always)]
    pub(crate) fn join(&mut self, left: u32, right: u32) -> Result<u32, Infallible> {
        Ok(match left.max(right) {
            NO_PASSAGE => left.min(right),
            _ => self.0.push_rule(left, right),
        })
    }

    /// A token for `text`. Texts that start alike share the rules in `known`.
    pub(crate) fn spell(&mut self, text: &[u8], known: &mut FxHashMap<(u32, u32), u32>) -> u32 {
        let mut pair = |left, right| {
            let token = known.entry((left, right));
            *token.or_insert_with(|| self.0.push_rule(left, right))
        };
        text.chunks(2).fold(NO_PASSAGE, |token, bytes| {
            let next = match *bytes {
                [first, second] => pair(first.into(), second.into()),
                _ => bytes[0].into(),
            };
            if token == NO_PASSAGE {
                next
            } else {
                pair(token, next)
            }
        })
    }
}

/// The grammar of the text that `skeleton` and `table` stand for.
pub(crate) fn with_values<T: Id>(
    skeleton: &Grammar<T>,
    table: &Table<'_>,
) -> Result<AnyGrammar, Invalid> {
    let (mut grammar, mut outline) = (Grammar::default(), Outline::default());
    let mut rules = PassageRules(&mut grammar);
    let leaf = |byte| match table.slot(byte) {
        Some(_) => Leaf::Event(byte),
        None => Leaf::Passage(u32::from(byte)),
    };
    let Ok(()) = outline.build(skeleton, NO_PASSAGE, leaf, |a, b| rules.join(a, b));
    if outline.check_size(&skeleton.sequence)? > super::MAX_VALUES {
        return Err(too_many_values());
    }

    let (mut values, mut memo, mut known) = (Values::default(), Memo::default(), <_>::default());
    values.forget(table);
    memo.forget();
    let (mut sequence, mut taken, mut text) = (Vec::new(), [0; 256], Vec::new());
    let mut push = |token| sequence.extend((token != NO_PASSAGE).then_some(token));
    outline.walk(skeleton, &skeleton.sequence, |items, tail| {
        for item in items {
            push(item.passage);
            let slot = table.slot(item.event).expect("only slots are events");
            let value = values.next(table, slot, &mut taken)?;
            if !slot.spelling.is_number() {
                push(*memo.get((value, slot.tag(0)), || {
                    text.clear();
                    slot.spell(value, &mut text)?;
                    Ok::<_, Invalid>(rules.spell(&text, &mut known))
                })?);
                continue;
            }
            for limb in slot.spelling.split(slot.number(value)?) {
                push(*memo.get((limb.number, slot.tag(limb.kind)), || {
                    let (text, length) = slot.spelling.spell_limb(limb);
                    Ok::<_, Invalid>(rules.spell(&text[..length], &mut known))
                })?);
            }
        }
        push(tail);
        Ok(true)
    })?;
    super::fill::check_all_taken(table, &taken)?;
    grammar.sequence = sequence;
    without_unused_rules(&grammar)
}

/// Also narrows the ids if it can.
fn without_unused_rules(grammar: &Grammar<u32>) -> Result<AnyGrammar, Invalid> {
    let mut is_used = vec![false; grammar.token_count()];
    for &token in &grammar.sequence {
        is_used[token as usize] = true;
    }
    for rule in (0..grammar.rule_count()).rev() {
        let used = is_used[BYTE_TOKENS + rule];
        is_used[grammar.left[rule] as usize] |= used;
        is_used[grammar.right[rule] as usize] |= used;
    }
    let is_used = &is_used[BYTE_TOKENS..];
    Ok(
        match BYTE_TOKENS + is_used.iter().filter(|&&used| used).count() <= 1 << u16::BITS {
            true => AnyGrammar::Narrow(renamed(grammar, is_used)?),
            false => AnyGrammar::Wide(renamed(grammar, is_used)?),
        },
    )
}

fn renamed<T: Id>(old: &Grammar<u32>, is_used: &[bool]) -> Result<Grammar<T>, Invalid> {
    let mut new = Grammar::default();
    let mut names: Vec<(T, u32)> = (0..BYTE_TOKENS).map(|id| (T::from_index(id), 1)).collect();
    for ((left, right), &is_used) in old.rules().zip(is_used) {
        let (left, right) = (names[left as usize], names[right as usize]);
        names.push(match is_used {
            true => (
                new.push_rule(left.0, right.0),
                left.1.saturating_add(right.1),
            ),
            false => left,
        });
    }
    let named = || old.sequence.iter().map(|&token| names[token as usize]);
    if named().map(|(_, length)| u64::from(length)).sum::<u64>() > super::MAX_TEXT as u64 {
        return Err(too_many_values());
    }
    new.sequence = named().map(|(token, _)| token).collect();
    Ok(new)
}
