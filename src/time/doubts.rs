//! What the rule met and could not turn into times, and what the user is told of it.

use std::time::SystemTime;

use super::find::offer::Example;
use super::find::{Finder, Found, Orders, Sign};
use super::instant::Time;
use super::rules::TimeRules;
use super::zone::on_calendar;

/// The signs of some lines, counted. The order of the lines makes no difference.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Tally {
    pub(super) stamps: u64,
    pub(super) clocks: u64,
    pub(super) uptimes: u64,
    /// The least, by its bytes, of the dates whose numbers could be in another order.
    pub(super) unsure: Option<Example>,
    /// The orders that some date cannot have.
    pub(super) ruled_out: Orders,
}

impl Tally {
    /// What was `found` in `line`.
    #[inline(always)]
    pub(super) fn count(&mut self, found: &Found, line: &[u8]) {
        self.ruled_out.0 |= found.ruled_out.0;
        match found.sign {
            Sign::Stamp(_) => self.stamps += 1,
            Sign::Clock(..) => self.clocks += 1,
            Sign::Uptime(_) => self.uptimes += 1,
            Sign::Unsure => self.note_unsure(
                &line[found.span.clone()],
                &line[found.key.start..found.span.start],
            ),
        }
    }

    fn note_unsure(&mut self, text: &[u8], lead: &[u8]) {
        let is_less = |known: &Example| (text, lead) < (&known.text[..], &known.lead[..]);
        if self.unsure.as_ref().is_none_or(is_less) {
            self.unsure = Some(Example {
                text: text.to_vec(),
                lead: lead.to_vec(),
            });
        }
    }

    pub(super) fn add(&mut self, other: &Tally) {
        self.stamps = self.stamps.saturating_add(other.stamps);
        self.clocks = self.clocks.saturating_add(other.clocks);
        self.uptimes = self.uptimes.saturating_add(other.uptimes);
        self.ruled_out.0 |= other.ruled_out.0;
        if let Some(example) = &other.unsure {
            self.note_unsure(&example.text, &example.lead);
        }
    }

    /// Why lines that seem to have a time have none. The input's date is a guess at their day.
    fn cause(&self, modified: Option<Time>) -> Option<String> {
        let day = on_calendar(modified.unwrap_or_else(|| SystemTime::now().into())).date();
        let lines = if self.stamps == 0 { "its" } else { "most" };
        if let Some(example) = &self.unsure {
            Some(format!(
                "day and month could be either way round in '{}', so such lines have no time of their own; use {}",
                shown(&example.text),
                flags(example, self.ruled_out),
            ))
        } else if self.clocks > self.stamps.max(self.uptimes) {
            Some(format!(
                "{lines} lines have only a clock, and no date; name their day, as in --time-base '{day}'"
            ))
        } else if self.uptimes > self.stamps {
            Some(format!(
                "{lines} lines have only an uptime, and no date; name the start, as in --time-base '{day} 00:00:00'"
            ))
        } else {
            None
        }
    }
}

/// An archive may hold any bytes for an example.
fn shown(text: &[u8]) -> String {
    String::from_utf8_lossy(text).replace(|it: char| it.is_control() && it != '\t', "?")
}

fn flags(example: &Example, ruled_out: Orders) -> String {
    let flag = |format: String| {
        let format = shown(format.as_bytes()).replace('\t', "%t");
        format!("--time-format '{}'", format.replace('\'', r"'\''"))
    };
    let flags: Vec<String> = example.formats(ruled_out).into_iter().map(flag).collect();
    flags.join(" or ")
}

/// What a reader has met in one input.
#[derive(Debug, Clone, Default)]
pub(crate) struct Doubts {
    pub(super) tally: Tally,
    /// Names of zones that were not understood.
    pub(super) ignored_zones: Vec<String>,
    pub(super) modified: Option<Time>,
    pub(super) has_format: bool,
    /// The start of the text, if no line has a stamp.
    pub(super) opening: Vec<u8>,
}

impl Doubts {
    pub(crate) fn add(&mut self, other: Doubts) {
        self.tally.add(&other.tally);
        self.ignored_zones.extend(other.ignored_zones);
        self.ignored_zones.sort();
        self.ignored_zones.dedup();
        self.modified = self.modified.or(other.modified);
        self.has_format |= other.has_format;
        if self.opening.is_empty() {
            self.opening = other.opening;
        }
    }

    /// No line has a stamp by these `rules`, and the text starts with `opening`.
    pub(crate) fn note_no_stamps(&mut self, rules: &TimeRules, opening: Vec<u8>) {
        (self.has_format, self.opening) = (rules.has_format(), opening);
    }

    /// One sentence for each way in which lines may lack their right time.
    pub(crate) fn warnings(&self, has_no_stamps: bool) -> Vec<String> {
        let cause = self.tally.cause(self.modified);
        let cause = cause.or_else(|| has_no_stamps.then(|| self.lack_of_stamps()));
        let zones = (!self.ignored_zones.is_empty()).then(|| {
            format!(
                "the zone name {} was ignored, as it has no one meaning and the time zone does not use it; \
                 name the zone with --time-zone",
                self.ignored_zones[..self.ignored_zones.len().min(3)].join(", "),
            )
        });
        cause.into_iter().chain(zones).collect()
    }

    fn lack_of_stamps(&self) -> String {
        let start = &self.opening;
        if self.has_format {
            return "no line has a stamp in the form that --time-format gives".to_owned();
        }
        let mut tally = Tally::default();
        Finder::default().each_line(start, |_, found, line| tally.count(found, line));
        let lines = || {
            start
                .split(|&byte| byte == b'\n')
                .filter(|line| !line.is_empty())
        };
        let examples: Vec<Example> = lines().filter_map(Example::misplaced_in).collect();
        let common = examples
            .first()
            .filter(|_| 2 * examples.len() > lines().count());
        tally.cause(self.modified).unwrap_or_else(|| match common {
            Some(example) => format!(
                "no line has a stamp in a known place; if '{}{}' is one, use {}",
                shown(&example.lead),
                shown(&example.text),
                flags(example, Orders::default()),
            ),
            None => {
                "no line has a stamp in a known form; say how they are written with --time-format"
                    .to_owned()
            }
        })
    }
}
