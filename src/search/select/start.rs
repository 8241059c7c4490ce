//! `start`: where a block is dense and the search needs few lines, looks for them at its start.

use super::attempt::{Attempt, Decline};
use super::costs::SAMPLE_BYTES;
use super::expand::{search_text, with_one_terminator};
use crate::scan::{Selection, TextSelection};

pub(super) fn select(attempt: &mut Attempt<'_, '_>) -> Result<(), Decline> {
    let (needs, piece) = (attempt.query.needs, attempt.piece);
    let length = SAMPLE_BYTES.min(piece.text_size() as usize / 16);
    // With enough lines and no context, the search ends here, and asks nothing of the rest.
    if needs.enough > length as u64
        || attempt.query.context > 0
        || attempt.query.plan.finds_occurrences()
    {
        return Err(Decline::Unsuited);
    }
    let text = attempt.block.first_bytes(length)?;
    let tools = &mut *attempt.tools;
    tools.stats.add_expanded(text.len() as u64);
    let lines = with_one_terminator(&text, piece, needs);
    let mut selection = TextSelection::new(&lines, piece.starts_line, needs, &mut tools.matcher);
    if !selection
        .count(needs.enough)
        .is_ok_and(|count| count >= needs.enough.into())
    {
        return Err(Decline::Unsuited);
    }
    search_text(
        attempt.query,
        piece,
        &text,
        &mut tools.matcher,
        attempt.receiver,
    );
    Ok(())
}
