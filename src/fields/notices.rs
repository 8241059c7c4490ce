//! Watches what is read, to tell the user of a field that no line has, and of CSV that is not as said.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use super::field::Field;
use super::reader::{FieldReader, LineFacts, Origin};
use super::rules::FieldRules;
use super::survey::Survey;
use crate::threads::lock;

const MOST_SUGGESTIONS: usize = 3;
const COMMON_SEPARATORS: [(u8, &str); 4] =
    [(b',', ","), (b';', "';'"), (b'\t', "tab"), (b'|', "'|'")];

/// How far a field has been seen: not looked for, missed, or found.
#[derive(Debug, Default)]
pub(super) struct Sighting(AtomicU8);

const MISSED: u8 = 1;
const FOUND: u8 = 2;

impl Sighting {
    #[inline]
    pub(super) fn is_found(&self) -> bool {
        self.0.load(Relaxed) == FOUND
    }

    #[inline]
    pub(super) fn note(&self, is_there: bool) {
        let state = if is_there { FOUND } else { MISSED };
        // Threads share it, so it is written only when there is news.
        if self.0.load(Relaxed) < state {
            self.0.fetch_max(state, Relaxed);
        }
    }
}

/// The first lines of the first input.
#[derive(Debug)]
struct FirstLines {
    text: Vec<u8>,
    origin: Origin,
}

#[derive(Debug, Default)]
pub(super) struct Watch {
    named: Mutex<Vec<(Vec<u8>, Arc<Sighting>)>>,
    has_open_quote: AtomicBool,
    first: OnceLock<FirstLines>,
}

impl Watch {
    pub(super) fn sighting_of(&self, name: &[u8]) -> Arc<Sighting> {
        let mut named = lock(&self.named);
        let place = named.iter().position(|(known, _)| known == name);
        let place = place.unwrap_or_else(|| {
            named.push((name.into(), Arc::default()));
            named.len() - 1
        });
        named[place].1.clone()
    }

    pub(super) fn note_open_quote(&self) {
        self.has_open_quote.store(true, Relaxed);
    }

    pub(super) fn has_sample(&self) -> bool {
        self.first.get().is_some()
    }

    pub(super) fn keep_sample(&self, text: &[u8], origin: &Origin) {
        if !text.is_empty() {
            self.first.get_or_init(|| FirstLines {
                text: text.into(),
                origin: origin.clone(),
            });
        }
    }

    pub(super) fn notices(&self, rules: &FieldRules) -> Vec<String> {
        let named = lock(&self.named).clone();
        // Summaries may have spared a condition from looking at any line.
        let is_tested = |name: &[u8]| {
            self.has_sample()
                && rules
                    .0
                    .tested
                    .first()
                    .is_some_and(|field| field.name == name && !name.starts_with(b"_"))
        };
        let missed = named
            .iter()
            .filter(|(name, sighting)| match sighting.0.load(Relaxed) {
                0 => is_tested(name) && rules.needed_values().next().is_some(),
                state => state == MISSED,
            });
        let mut notices: Vec<String> = missed
            .filter_map(|(name, _)| self.of_missing(name, rules))
            .collect();
        if self.has_open_quote.load(Relaxed) {
            notices.push(
                "a quoted value is not closed on its line: a row is read as one line, so rows with \
                 a newline inside quotes are split"
                    .into(),
            );
        }
        if notices.is_empty() && rules.0.separator.is_some() {
            notices.extend(
                self.first
                    .get()
                    .and_then(|first| first.other_separator(rules)),
            );
        }
        notices
    }

    /// `None` if the field is only missing from the lines that were selected.
    fn of_missing(&self, name: &[u8], rules: &FieldRules) -> Option<String> {
        let mut notice = format!("no line has a field '{}'", printable(name));
        let Some(first) = self.first.get() else {
            return Some(notice);
        };
        if first.has(name, rules) {
            return None;
        }
        let nearest = first.nearest(name, rules);
        if !nearest.is_empty() {
            notice += &format!("; nearest: {}", nearest.join(", "));
        }
        let is_table = rules.0.separator.is_some();
        match first.other_separator(rules) {
            Some(hint) => notice += &format!("; {hint}"),
            None if is_table && !rules.0.has_header => {
                notice += "; --header gives columns their names"
            }
            None if nearest.is_empty() => {
                notice += "; words go by number, and --extract makes fields"
            }
            None => {}
        }
        Some(notice)
    }
}

impl FirstLines {
    fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.text.split(|&byte| byte == b'\n')
    }

    fn has(&self, name: &[u8], rules: &FieldRules) -> bool {
        let Ok(field) = Field::unwatched(name, &rules.0) else {
            return false;
        };
        let fields = [field];
        let mut reader = FieldReader::of(&rules.0, &fields, &self.origin);
        self.lines().any(|line| {
            let found = reader.begin(line).and_then(|line| reader.find(0, line));
            found.is_ok_and(|found| found.is_some())
        })
    }

    fn nearest(&self, name: &[u8], rules: &FieldRules) -> Vec<String> {
        let mut survey = Survey::default();
        // What was surveyed before a failure serves as well.
        if let Ok(mut surveyor) = survey.of_input(rules, &self.origin) {
            let _ = self
                .lines()
                .try_for_each(|line| surveyor.add(line, LineFacts::default()));
        }
        let wanted = printable(name).to_lowercase();
        let distance = |known: &String| {
            let known = known.to_lowercase();
            let last_step = known.rsplit('.').next().unwrap_or_default();
            let [whole, of_last] =
                [&known[..], last_step].map(|known| strsim::osa_distance(known, &wanted));
            (
                !known.contains(&wanted) && whole.min(of_last) > 2,
                whole.min(of_last),
            )
        };
        let fields = survey.into_fields();
        let mut names: Vec<String> = fields.iter().map(|field| printable(&field.name)).collect();
        names.sort_by_cached_key(distance);
        names.truncate(MOST_SUGGESTIONS);
        names
    }

    /// Advice, if the first lines look like a table with another separator than the one given.
    fn other_separator(&self, rules: &FieldRules) -> Option<String> {
        let mut lines = self.lines().filter(|line| !line.trim_ascii().is_empty());
        let first = lines.next()?;
        if first.trim_ascii_end().contains(&b'\r') && rules.0.separator.is_some() {
            return Some(
                "rows end in CR alone, which ends no line; tr '\\r' '\\n' mends that".into(),
            );
        } else if first.starts_with(b"sep=") && rules.0.has_header {
            return Some("the first line is a spreadsheet's sep= line, and not the header".into());
        }
        let count = |line: &[u8], separator: u8| memchr::memchr_iter(separator, line).count();
        let second = lines.next()?;
        let fits = |separator: u8| match rules.0.separator {
            Some(given) => {
                count(first, given) == 0
                    && count(first, separator) > 0
                    && count(second, separator) > 0
            }
            None => {
                !first.contains(&b'{')
                    && count(first, separator) > 0
                    && count(second, separator) >= count(first, separator)
                    && !first.contains(&b':')
            }
        };
        let (_, shown) = COMMON_SEPARATORS
            .into_iter()
            .find(|&(separator, _)| fits(separator))?;
        Some(format!(
            "the lines look like a table with another separator: try --separator {shown} --header"
        ))
    }
}

/// A name from a log may hold anything, and a notice goes to a terminal.
fn printable(name: &[u8]) -> String {
    const MOST_SHOWN: usize = 100;
    let name = String::from_utf8_lossy(name);
    let shown = name.chars().map(|c| if c.is_control() { '?' } else { c });
    shown.take(MOST_SHOWN).collect()
}
