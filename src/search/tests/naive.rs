//! Searches of plain text that are too simple to be wrong.

use crate::search::{Options, Report};

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Found {
    pub(super) selected: bool,
    pub(super) number: Option<u64>,
    pub(super) offset: Option<u64>,
    pub(super) text: Vec<u8>,
}

pub(super) fn contains(text: &[u8], string: &[u8]) -> bool {
    (0..=text.len()).any(|start| text[start..].starts_with(string))
}

/// What the sink should get, and the number of selected lines.
pub(super) fn lines(
    text: &[u8],
    terminator: u8,
    options: &Options,
    is_match: impl Fn(&[u8]) -> bool,
) -> (Vec<Found>, u64) {
    let mut left = options
        .max_count
        .as_ref()
        .map_or(u64::MAX, |most| most.saturating_u64());
    let (mut all, mut offset) = (Vec::new(), 0);
    for (line, number) in text.split_inclusive(|&byte| byte == terminator).zip(1..) {
        let text = line.strip_suffix(&[terminator]).unwrap_or(line);
        let selected = left > 0 && is_match(text) != options.invert;
        left -= u64::from(selected);
        all.push(Found {
            selected,
            number: options.line_numbers.then_some(number),
            offset: options.byte_offsets.then_some(offset),
            text: text.to_vec(),
        });
        offset += line.len() as u64;
    }
    let selected: Vec<bool> = all.iter().map(|line| line.selected).collect();
    let is_near = |index: usize| {
        let nearby = selected.iter().take(index + 1 + options.before as usize);
        nearby
            .skip(index.saturating_sub(options.after as usize))
            .any(|&selected| selected)
    };
    let printed = all
        .into_iter()
        .enumerate()
        .filter(|&(index, _)| options.report == Report::Lines && is_near(index));
    (
        printed.map(|(_, line)| line).collect(),
        selected.iter().filter(|&&selected| selected).count() as u64,
    )
}

pub(super) fn occurrences(text: &[u8], strings: &[Vec<u8>]) -> Vec<(u64, Vec<u8>)> {
    let mut found = Vec::new();
    for start in 0..text.len() {
        let here = strings
            .iter()
            .filter(|string| text[start..].starts_with(string));
        found.extend(here.map(|string| (start as u64, string.clone())));
    }
    found.sort_by_key(|(start, string)| (*start, string.len()));
    found.dedup();
    found
}
