//! From a draft to pair rules.

use super::draft::{Draft, Meaning};
use super::runs::Piece;
use super::{Parse, Run};
use crate::collage::{BYTE_TOKENS, Grammar};

const UNBUILT: u32 = u32::MAX;

/// Folds every string of the draft into a balanced tree of rules.
pub(super) fn fold_strings(mut draft: Draft, pieces: &[Piece]) -> Parse {
    let spans = draft.locate_strings();
    let mut grammar = Grammar::default();
    let mut tokens: Vec<u32> = (0..BYTE_TOKENS as u32).collect();
    tokens.resize(draft.meanings.len(), UNBUILT);
    let (mut pending, mut row) = (Vec::new(), Vec::new());
    for symbol in BYTE_TOKENS as u32..draft.meanings.len() as u32 {
        pending.push(symbol);
        while let Some(&symbol) = pending.last() {
            let parts = match draft.meanings[symbol as usize] {
                _ if tokens[symbol as usize] != UNBUILT => {
                    pending.pop();
                    continue;
                }
                Meaning::Pair(left, right) => &[left, right],
                Meaning::String(start, end) => &draft.strings[start as usize..end as usize],
                Meaning::Byte | Meaning::Chunk(..) => unreachable!("every chunk has been spelled"),
            };
            let waiting = pending.len();
            pending.extend(
                parts
                    .iter()
                    .filter(|&&part| tokens[part as usize] == UNBUILT),
            );
            if pending.len() == waiting {
                row.clear();
                row.extend(parts.iter().map(|&part| tokens[part as usize]));
                tokens[symbol as usize] = grammar.join_evenly(&mut row);
                pending.pop();
            }
        }
    }
    let mut runs = Vec::new();
    for (piece, span) in pieces.iter().zip(spans) {
        let string = draft.strings[span]
            .iter()
            .map(|&symbol| tokens[symbol as usize]);
        if piece.count == 1 {
            grammar.sequence.extend(string);
        } else {
            runs.push(Run {
                position: grammar.sequence.len() as u32,
                count: piece.count as u32,
            });
            let unit = grammar.join_evenly(&mut string.collect::<Vec<_>>());
            grammar.sequence.push(unit);
        }
    }
    Parse { grammar, runs }
}
