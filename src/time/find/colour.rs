//! A terminal's control sequences, which stamps are read without.

use memchr::memchr;

pub(in crate::time) const ESCAPE: u8 = 0x1B;

/// How long the sequence is that `text` starts with.
fn sequence_length(text: &[u8]) -> usize {
    match text {
        [_, b'[', rest @ ..] => {
            let parameters = rest.iter().take_while(|byte| matches!(byte, 0x20..0x40));
            text.len().min(parameters.count() + "E[m".len())
        }
        [_, b'(', _, ..] => 3,
        _ => 1,
    }
}

/// The stretches of `line` between its sequences, each with its offset.
fn stretches(line: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = line.get(start..).filter(|rest| !rest.is_empty())?;
        let (stretch, sequence) = rest.split_at(memchr(ESCAPE, rest).unwrap_or(rest.len()));
        let found = (start, stretch);
        start += stretch.len() + sequence_length(sequence);
        Some(found)
    })
}

/// Makes `plain` the text of `line` without them.
pub(in crate::time) fn strip(line: &[u8], plain: &mut Vec<u8>) {
    plain.clear();
    stretches(line).for_each(|(_, stretch)| plain.extend_from_slice(stretch));
}

/// Where in `line` the byte lies that has `offset` once they are stripped.
pub(super) fn offset_in(line: &[u8], mut offset: usize) -> usize {
    for (start, stretch) in stretches(line) {
        match offset.checked_sub(stretch.len()) {
            Some(further) => offset = further,
            None => return start + offset,
        }
    }
    line.len()
}
