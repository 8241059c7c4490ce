//! The body of the fuzz target for summaries.

use super::filter::build;
use super::{Filter, Needle, Setting};
use crate::archive::{Extraction, Input, Span};

/// Any bytes, as a text whose filter must deny none of its substrings, as a filter, and as an
/// archive whose summaries are read and checked.
pub(crate) fn summaries(data: &[u8]) {
    let needles = || {
        let strings =
            (0..data.len()).map(|start| &data[start..data.len().min(start + 4 + start % 29)]);
        strings.filter_map(|string| Needle::new(string, Setting::default()))
    };
    let text = data.repeat(1 + 512 / data.len().max(1));
    let built = build(&text, text.len() / (5 + data.len() % 100));
    if let Some(filter) = Filter::parse(&built, text.len() as u64) {
        assert!(filter.covers(&text) && needles().all(|needle| filter.may_hold(&needle)));
    }
    if let Some(filter) = Filter::parse(data, 0).filter(|filter| filter.covers(data)) {
        assert!(needles().all(|needle| filter.may_hold(&needle)));
    }

    let archive = || Input::from_bytes([b"\x89CSLP", data.get(5..).unwrap_or_default()].concat());
    let mut text_size = 0u64;
    for block in archive().listed_blocks().flatten() {
        let _ = (block.facts(), block.time_range(), block.filter());
        text_size = text_size.saturating_add(block.text_size());
    }
    if archive()
        .catalog()
        .is_some_and(|catalog| catalog.has_filters())
        && text_size < 1 << 20
    {
        let _ = archive().extract(&Span::ALL, Extraction::default());
    }
}
