//! Which forms of stamps a text has, and how many of its lines have one.

use std::collections::BTreeMap;

use memchr::{memchr, memchr_iter};

use super::doubts::Doubts;
use super::find::{Finder, Found};
use super::reader::TimeReader;
use super::rules::TimeRules;

/// So much of a line is shown on either side of its stamp.
const AROUND_STAMP: usize = 60;
/// So much of the text's start is kept, to tell why it has no stamps.
const OPENING: usize = 32 << 10;

/// The lines whose stamps have one form and one key.
#[derive(Debug, Clone)]
pub(crate) struct FormShare {
    pub(crate) form: &'static str,
    /// Empty for a stamp at the head of its line.
    pub(crate) key: String,
    pub(crate) lines: u64,
    /// The first of them, without its colours. A long one is cut, at some distance from its stamp.
    pub(crate) example: String,
}

pub(crate) struct StampSurvey {
    pub(crate) lines: u64,
    rules: TimeRules,
    reader: TimeReader,
    /// By their keys.
    shares: BTreeMap<Vec<u8>, Vec<FormShare>>,
    opening: Vec<u8>,
}

impl StampSurvey {
    pub(crate) fn new(rules: &TimeRules, reader: TimeReader) -> StampSurvey {
        StampSurvey {
            lines: 0,
            rules: rules.clone(),
            reader,
            shares: BTreeMap::new(),
            opening: Vec::new(),
        }
    }

    /// `text` has whole lines.
    pub(crate) fn add(&mut self, text: &[u8]) {
        let is_open = text.last().is_some_and(|&byte| byte != b'\n');
        self.lines += memchr_iter(b'\n', text).count() as u64 + u64::from(is_open);
        if self.opening.is_empty() {
            self.opening = text[..text.len().min(OPENING)].to_vec();
        }
        let mut finder = Finder::default();
        self.reader.each_stamped(text, b'\n', |start, _| {
            let line = &text[start..];
            let line = &line[..memchr(b'\n', line).unwrap_or(line.len())];
            match self.rules.has_format() {
                true => count(&mut self.shares, None, line),
                false => drop(finder.find(line, |found, line| {
                    count(&mut self.shares, Some(found), line)
                })),
            }
        });
    }

    /// The commonest first.
    pub(crate) fn shares(&self) -> Vec<FormShare> {
        let mut shares: Vec<FormShare> = self.shares.values().flatten().cloned().collect();
        shares.sort_by_key(|share| std::cmp::Reverse(share.lines));
        shares
    }

    /// What a search would warn of.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut doubts: Doubts = self.reader.doubts();
        doubts.note_no_stamps(&self.rules, self.opening.clone());
        doubts.warnings(self.lines > 0 && self.shares.is_empty())
    }
}

/// What was `found` in `line`, or `None` for a stamp in the user's format.
fn count(shares: &mut BTreeMap<Vec<u8>, Vec<FormShare>>, found: Option<&Found>, line: &[u8]) {
    let (form, key, span) = match found {
        Some(found) => (
            found.form,
            &line[found.key.clone()],
            found.key.start..found.span.end,
        ),
        None => ("that of --time-format", &[][..], 0..AROUND_STAMP),
    };
    if !shares.contains_key(key) {
        shares.insert(key.to_vec(), Vec::new());
    }
    let Some(of_key) = shares.get_mut(key) else {
        return;
    };
    if let Some(share) = of_key.iter_mut().find(|share| share.form == form) {
        return share.lines += 1;
    }
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    let shown =
        span.start.saturating_sub(AROUND_STAMP)..line.len().min(span.end + 2 * AROUND_STAMP);
    let mark = |is_cut: bool| if is_cut { "..." } else { "" };
    let (before, after) = (mark(shown.start > 0), mark(shown.end < line.len()));
    of_key.push(FormShare {
        form,
        key: String::from_utf8_lossy(key).into_owned(),
        lines: 1,
        example: format!("{before}{}{after}", String::from_utf8_lossy(&line[shown])),
    });
}
