//! The `--time-format`s that would read a date which the rule leaves alone.

use super::anchors::Anchors;
use super::candidate::{self, Parts};
use super::date::{self, Dates, Orders};
use super::forms::Layout;
use super::{candidates, label};
use crate::time::digits;

/// A date as a line has it.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::time) struct Example {
    pub(in crate::time) text: Vec<u8>,
    /// Its key and what follows that, by which a format finds it. It may be empty.
    pub(in crate::time) lead: Vec<u8>,
}

impl Example {
    /// The first thing in `line` that would be a stamp in another place.
    pub(in crate::time) fn misplaced_in(line: &[u8]) -> Option<Example> {
        let stands_alone = |start: usize| {
            !line[..start]
                .last()
                .is_some_and(|&it| it.is_ascii_alphanumeric() || b"_.".contains(&it))
        };
        let found = candidates(line).find(|it| it.is_dated() && stands_alone(it.span.start))?;
        let before = &line[..found.span.start];
        let key = label::of_value_after(before).map_or(before.len(), |label| label.name.start);
        Some(Example {
            text: line[found.span].to_vec(),
            lead: before[key..].to_vec(),
        })
    }

    /// One for each order that fits it. Those that are `ruled_out` are left out, if any other fits.
    pub(in crate::time) fn formats(&self, ruled_out: Orders) -> Vec<String> {
        let (text, mut dates) = (&self.text[..], Dates::default());
        let mut parts = Anchors::new(text, text.len())
            .filter_map(|anchor| candidate::parts_at(text, anchor, &mut dates));
        let formats = match parts.find(|parts| parts.date.is_some()) {
            Some(parts) => of_parts(text, &parts, ruled_out),
            None => vec!["%s".to_owned()],
        };
        let with_lead = |format: String| literal(&self.lead) + &format;
        formats.into_iter().map(with_lead).collect()
    }
}

fn of_parts(text: &[u8], parts: &Parts, ruled_out: Orders) -> Vec<String> {
    let Some((found, origin)) = parts.date else {
        return Vec::new();
    };
    let (start, end) = (origin - found.to_start, origin - found.to_end);
    let clock_end = parts.clock_start + parts.clock.length;
    let clock = clock_format(
        &text[parts.clock_start..clock_end],
        parts.clock.has_meridiem,
    );
    let format = |layout: &Layout| {
        let date = date_format(layout, &text[start..end]);
        match text.get(end..parts.clock_start) {
            Some(joint) => format!("{date}{}{clock}", literal(joint)),
            None => format!("{clock}{}{date}", literal(&text[clock_end..start])),
        }
    };
    let mut fitting = found.form.layouts.to_vec();
    fitting.retain(|layout| date::read(layout, &text[..end]).is_some());
    let is_possible = |layout: &Layout| Orders::of(layout).0 & ruled_out.0 == 0;
    if fitting.iter().any(is_possible) {
        fitting.retain(is_possible);
    }
    fitting.iter().map(format).collect()
}

fn literal(text: &[u8]) -> String {
    String::from_utf8_lossy(text).replace('%', "%%")
}

fn date_format(layout: Layout, date: &[u8]) -> String {
    let separator = date.iter().find(|byte| b"-/.".contains(byte));
    let item = |item: char| match item {
        'Y' | 'Z' => "%Y".to_owned(),
        'y' => "%y".to_owned(),
        'M' | 'm' => "%m".to_owned(),
        'D' | 'd' => "%d".to_owned(),
        'N' => "%b".to_owned(),
        'L' | 'o' | '^' => String::new(),
        ',' if !date.contains(&b',') => String::new(),
        '-' | '/' | '=' => char::from(*separator.unwrap_or(&b'-')).to_string(),
        other => other.to_string(),
    };
    layout.chars().map(item).collect()
}

/// A fraction after the last field is read in any case.
fn clock_format(clock: &[u8], has_meridiem: bool) -> String {
    if digits::run(clock) > 2 {
        return "%H%M%S".to_owned();
    }
    let fields = match has_meridiem {
        true => &["%I", "%M", "%S", "%f"][..],
        false => &["%H", "%M", "%S"],
    };
    let (mut format, mut rest) = (String::new(), clock);
    for field in fields {
        if let [separator, b'0'..=b'9', ..] = rest
            && !format.is_empty()
        {
            format.push(char::from(*separator));
            rest = &rest[1..];
        }
        if digits::starts_with_digit(rest) {
            format += field;
            rest = &rest[digits::run(rest)..];
        }
    }
    if has_meridiem {
        let gap = rest.iter().take_while(|byte| !byte.is_ascii_alphabetic());
        format = format.replace(".%f", "%.f") + &literal(&rest[..gap.count()]) + "%p";
    }
    format
}
