//! `expand`: spells the whole block, and searches its text. It declines nothing.

use std::borrow::Cow;

use super::attempt::{Attempt, Found, Query, Receiver};
use crate::archive::Error;
use crate::pattern::Matcher;
use crate::scan::{Needs, TextSelection};
use crate::search::blocks::{Loaded, Piece, Slices};

pub(super) fn select(attempt: &mut Attempt<'_, '_>) -> Result<(), Error> {
    let (query, piece, tools) = (attempt.query, attempt.piece, &mut *attempt.tools);
    if !matches!(attempt.block, Loaded::Text(_)) || query.plan.finds_occurrences() {
        attempt.receiver.expect_delay();
    }
    if let Loaded::Tokens(grammar) = attempt.block
        && piece.is_long()
    {
        for slice in Slices::new(piece, grammar, query.needs.rules)? {
            let text = slice.own_text().expect("a slice is text");
            tools.stats.add_expanded(text.len() as u64);
            if !search_text(query, &slice, text, &mut tools.matcher, attempt.receiver) {
                break;
            }
        }
    } else {
        let text = tools.expansion.text(piece, attempt.block)?;
        search_text(query, piece, text, &mut tools.matcher, attempt.receiver);
    }
    Ok(())
}

pub(super) fn search_text(
    query: Query<'_, '_>,
    piece: &Piece,
    mut text: &[u8],
    matcher: &mut Matcher<'_>,
    receiver: &mut dyn Receiver,
) -> bool {
    if query.plan.finds_occurrences() {
        return receiver.take(piece, Found::Occurrences(&mut text));
    }
    let text = with_one_terminator(text, piece, query.needs);
    let mut selection = TextSelection::new(&text, piece.starts_line, query.needs, matcher);
    receiver.take(piece, Found::Lines(&mut selection, None))
}

/// Where NUL also ends a line, makes it the terminator.
pub(super) fn with_one_terminator<'t>(
    text: &'t [u8],
    piece: &Piece,
    needs: Needs,
) -> Cow<'t, [u8]> {
    let replace = |&byte: &u8| {
        if byte == 0 {
            needs.rules.terminator
        } else {
            byte
        }
    };
    match needs.rules.nul_too && piece.facts().has_nul {
        true => text.iter().map(replace).collect(),
        false => text.into(),
    }
}
