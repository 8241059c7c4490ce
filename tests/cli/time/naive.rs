//! The questions answered the slow way, on plain text, with regexes and jiff's calendar.

use std::sync::LazyLock;

use fancy_regex::{Captures, Regex};
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

const MONTHS: &str = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec";

static FORMS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let clock = r"(?<H>\d\d):(?<M>\d\d):(?<S>\d\d)(?:[.,](?<f>\d+))?";
    let zone = r"(?: ?(?<z>Z\b|UTC\b|GMT\b|[+-]\d\d:?\d\d\b))?";
    let forms = [
        format!(r"(?<Y>\d{{4}})[-/](?<m>\d\d)[-/](?<d>\d\d)[ T]{clock}{zone}"),
        format!(r"(?<d>\d\d)/(?<b>{MONTHS})/(?<Y>\d{{4}}):{clock}{zone}"),
        format!(
            r"(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) (?<b>{MONTHS})  ?(?<d>\d\d?) {clock} (?<Y>\d{{4}})\b"
        ),
        format!(r"(?<b>{MONTHS})  ?(?<d>\d\d?) {clock}{zone}"),
        format!(r"[IWEF](?<m>\d\d)(?<d>\d\d) {clock}{zone}"),
    ];
    forms
        .map(|form| Regex::new(&form.replace(r"\d", "[0-9]")).unwrap())
        .into()
});

/// What stamps leave out.
pub struct Calendar {
    pub zone: TimeZone,
    pub year: Option<i16>,
    pub modified: Timestamp,
}

impl Calendar {
    fn stamp(&self, line: &str) -> Option<Timestamp> {
        let first_of = |form: &Regex| {
            form.captures_iter(line).flatten().find_map(|fields| {
                let start = fields.get(0)?.start();
                let is_placed =
                    start < 256 && !line[..start].ends_with(|it: char| it.is_ascii_digit());
                Some((start, self.time(&fields).filter(|_| is_placed)?))
            })
        };
        FORMS.iter().filter_map(first_of).min().map(|first| first.1)
    }

    fn time(&self, fields: &Captures<'_, str>) -> Option<Timestamp> {
        let text = |name: &str| fields.name(name).map(|field| field.as_str());
        let number = |name: &str| text(name)?.parse::<i8>().ok();
        let named_month = || Some(MONTHS.find(text("b")?)? as i8 / 4 + 1);
        let nanos = format!("{:0<9.9}", text("f").unwrap_or("")).parse().ok()?;
        let zone = match text("z").map(|zone| zone.replace(':', "").parse::<i32>().unwrap_or(0)) {
            Some(offset) => {
                TimeZone::fixed(Offset::from_seconds(offset / 100 * 3600 + offset % 100 * 60).ok()?)
            }
            None => self.zone.clone(),
        };
        let in_year = |year: i16| {
            let month = number("m").or_else(named_month)?;
            let civil = DateTime::new(
                year,
                month,
                number("d")?,
                number("H")?,
                number("M")?,
                number("S")?,
                nanos,
            );
            zone.to_timestamp(civil.ok()?).ok()
        };
        let latest = self.modified + SignedDuration::from_hours(24);
        match text("Y").map(|year| year.parse().unwrap()).or(self.year) {
            Some(year) => in_year(year),
            None => (2015..=2026)
                .rev()
                .filter_map(in_year)
                .find(|time| *time <= latest),
        }
    }

    pub fn lines(&self, text: &str, terminator: char) -> Vec<Line> {
        let (mut offset, mut time) = (0, None);
        let line = |(line, number): (&str, u64)| {
            let stamp = self.stamp(line);
            time = stamp.or(time);
            offset += line.len() as u64;
            Line {
                number,
                offset: offset - line.len() as u64,
                time,
                has_stamp: stamp.is_some(),
                text: line.trim_end_matches(terminator).to_owned(),
            }
        };
        text.split_inclusive(terminator)
            .zip(1..)
            .map(line)
            .collect()
    }
}

#[derive(Debug, Clone)]
pub struct Line {
    pub number: u64,
    pub offset: u64,
    pub time: Option<Timestamp>,
    pub has_stamp: bool,
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Line,
    StampedRecord,
    RecordWith(&'static str),
}

/// Patterns are plain strings.
#[derive(Debug, Clone)]
pub struct Question {
    pub main: &'static str,
    pub and: Option<&'static str>,
    pub and_not: Option<&'static str>,
    pub invert: bool,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    pub unit: Unit,
    pub max_count: Option<usize>,
    pub tail: Option<usize>,
    pub before: usize,
    pub after: usize,
}

#[derive(Debug, Clone)]
pub struct Printed {
    pub line: Line,
    pub selected: bool,
    pub gap_before: bool,
    pub continues_record: bool,
}

impl Question {
    fn admits(&self, line: &Line) -> bool {
        let holds = |bound: Option<Timestamp>, is_since: bool| {
            bound.is_none_or(|bound| line.time.is_some_and(|time| (time >= bound) == is_since))
        };
        holds(self.since, true) && holds(self.until, false)
    }

    /// What is printed, and how many lines or records are selected.
    pub fn answer(&self, lines: &[Line]) -> (Vec<Printed>, usize) {
        let lines: Vec<&Line> = lines.iter().filter(|line| self.admits(line)).collect();
        let places: Vec<usize> = (0..lines.len()).collect();
        let goes_on = |_: &usize, &next: &usize| match self.unit {
            Unit::Line => false,
            Unit::StampedRecord => !lines[next].has_stamp,
            Unit::RecordWith(start) => !lines[next].text.contains(start),
        };
        let is_selected = |unit: &&[usize]| {
            let has = |string: &str| unit.iter().any(|&place| lines[place].text.contains(string));
            (has(self.main) && self.and.is_none_or(has) && !self.and_not.is_some_and(has))
                != self.invert
        };
        let units = places.chunk_by(goes_on).filter(is_selected);
        let units: Vec<&[usize]> = units.take(self.max_count.unwrap_or(usize::MAX)).collect();
        let units = &units[units.len().saturating_sub(self.tail.unwrap_or(usize::MAX))..];
        let selected = units.concat();
        let is_printed = |place: usize| {
            selected
                .iter()
                .any(|&it| it <= place + self.before && place <= it + self.after)
        };
        let printed = |&place: &usize| Printed {
            line: lines[place].clone(),
            selected: selected.contains(&place),
            gap_before: place == 0 || !is_printed(place - 1),
            continues_record: units.iter().any(|unit| unit[1..].contains(&place)),
        };
        (
            places
                .iter()
                .filter(|&&place| is_printed(place))
                .map(printed)
                .collect(),
            units.len(),
        )
    }
}

/// Each line with the number of its file.
pub fn merge(mut files: Vec<Vec<Printed>>) -> Vec<(usize, Printed)> {
    let mut merged = Vec::new();
    loop {
        let next = |(number, file): (usize, &Vec<Printed>)| {
            file.first()
                .map(|next| (!next.continues_record, next.line.time, number))
        };
        let Some((_, _, number)) = files.iter().enumerate().filter_map(next).min() else {
            return merged;
        };
        merged.push((number, files[number].remove(0)));
    }
}
