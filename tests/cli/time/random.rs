//! Random questions of random logs, stored in every way, against the naive answers.

use std::io::{self, Read};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use cslp::archive::{CompressOptions, Input, Method, compress};
use cslp::search::{
    self, Binary, Engine, Options, Records, Report, Searcher, Sink, first_and_last_time,
};
use cslp::time::{Time, TimeOptions, TimeRules};
use cslp::{Natural, Pattern, PatternOptions};
use fastrand::Rng;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::naive::{self, Calendar, Printed, Question, Unit};
use crate::grep::gzip;

/// New Year, both changes of the clocks in Paris, a 29th of February, and an ordinary day.
const STARTS: [&str; 5] = [
    "2023-12-31T22:00:00Z",
    "2024-03-31T00:00:00Z",
    "2023-10-29T00:00:00Z",
    "2024-02-28T22:30:00Z",
    "2024-01-15T10:00:00Z",
];
const FORMS: [&str; 10] = [
    "%F %T,%3f",
    "%FT%T%.f%:z",
    "[%Y/%m/%d %T]",
    "%F %T UTC",
    "10.0.0.1 - [%d/%b/%Y:%T %z]",
    "%a %b %d %T %Y",
    "%b %e %T",
    "%b %d %T -0330",
    "I%m%d %T.%6f",
    "2024-02-30 10:00:00 1%F %T",
];
const WORDS: [&str; 8] = [
    "served",
    "served",
    "served",
    "error",
    "error",
    "timeout",
    "begin",
    "kaleidoscope",
];

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("CSLP_CASES").map_or(usual, |cases| cases.parse().unwrap())
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn sometimes<T>(rng: &mut Rng, one_in: u8, make: impl FnOnce(&mut Rng) -> T) -> Option<T> {
    (rng.u8(..one_in) == 0).then(|| make(rng))
}

/// Where and when the logs of one case were written.
struct World {
    start: Timestamp,
    zone_name: &'static str,
    calendar: Calendar,
    terminator: char,
}

impl World {
    fn new(rng: &mut Rng) -> World {
        let start: Timestamp = pick(rng, &STARTS).parse().unwrap();
        let (zone_name, zone) = match TimeZone::get("Europe/Paris") {
            Ok(paris) if rng.u8(..3) > 0 => ("Europe/Paris", paris),
            _ => ("-05:00", TimeZone::fixed(jiff::tz::offset(-5))),
        };
        let modified = start + SignedDuration::from_hours(pick(rng, &[-23, 5, 2000]));
        let year = sometimes(rng, 5, |rng| rng.i16(2023..=2024));
        World {
            start,
            zone_name,
            calendar: Calendar {
                zone,
                year,
                modified,
            },
            terminator: if rng.u8(..12) == 0 { '\0' } else { '\n' },
        }
    }

    fn modified(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(self.calendar.modified.as_second() as u64)
    }

    fn log(&self, rng: &mut Rng) -> String {
        let (mut text, mut time) = (String::new(), self.start);
        let (usual_form, disorder, stamped) = (
            pick(rng, &FORMS),
            pick(rng, &[0, 0, 900]),
            pick(rng, &[0, 1, 5, 7, 7, 10]),
        );
        let mixes_forms = rng.u8(..3) == 0;
        // Short texts get no summaries, and short blocks no filters.
        let padding = pick(rng, &[0, 400, 400]);
        for _ in 0..rng.usize(..70) {
            if rng.u8(..10) < stamped {
                time += SignedDuration::from_millis(
                    500 * rng.i64(-disorder..1000) * i64::from(rng.u8(..4) > 0),
                );
                let form = if mixes_forms {
                    pick(rng, &FORMS)
                } else {
                    usual_form
                };
                text += &" ".repeat(sometimes(rng, 20, |rng| rng.usize(240..260)).unwrap_or(0));
                let civil = self
                    .calendar
                    .zone
                    .to_zoned_datetime(self.calendar.zone.to_datetime(time))
                    .unwrap();
                // Some stamps name a time that the clocks have skipped.
                let skipped = form.starts_with("%F %T,") && rng.bool();
                text += &match skipped {
                    true => TimeZone::fixed(jiff::tz::offset(1))
                        .to_datetime(time)
                        .strftime(form)
                        .to_string(),
                    false => civil.strftime(form).to_string(),
                };
            }
            (0..rng.usize(..3)).for_each(|_| text += &format!(" {}", pick(rng, &WORDS)));
            text += &"=".repeat(
                sometimes(rng, 60, |rng| rng.usize(..1500)).unwrap_or(rng.usize(..=padding)),
            );
            text.push(self.terminator);
        }
        text.truncate(text.len().saturating_sub(usize::from(rng.u8(..4) == 0)));
        text
    }

    fn question(&self, rng: &mut Rng, lines: &[naive::Line]) -> Question {
        let times: Vec<Timestamp> = lines
            .iter()
            .filter_map(|line| line.time)
            .chain([self.start])
            .collect();
        let bound = |rng: &mut Rng| {
            pick(rng, &times) + SignedDuration::from_nanos(pick(rng, &[0, 0, 1, -1]))
        };
        let (first, second) = (bound(rng), bound(rng));
        Question {
            main: pick(
                rng,
                &["", "error", "timeout", "kaleidoscope", "kaleidoscope"],
            ),
            and: sometimes(rng, 4, |rng| pick(rng, &WORDS)),
            and_not: sometimes(rng, 4, |rng| pick(rng, &WORDS)),
            invert: rng.u8(..5) == 0,
            since: rng.bool().then_some(first.min(second)),
            until: sometimes(rng, 3, |_| first.max(second)),
            unit: pick(
                rng,
                &[
                    Unit::Line,
                    Unit::Line,
                    Unit::StampedRecord,
                    Unit::RecordWith("begin"),
                ],
            ),
            max_count: sometimes(rng, 6, |rng| rng.usize(1..6)),
            tail: sometimes(rng, 4, |rng| rng.usize(..7)),
            before: sometimes(rng, 3, |rng| rng.usize(..5)).unwrap_or(0),
            after: sometimes(rng, 3, |rng| rng.usize(..5)).unwrap_or(0),
        }
    }

    fn pattern_of(&self, text: &str) -> Pattern {
        let mut options = PatternOptions::default();
        options.null_data = self.terminator == '\0';
        Pattern::new(&[text], &options).unwrap()
    }

    fn pattern(&self, question: &Question) -> Pattern {
        let main = self.pattern_of(question.main);
        let both = question
            .and
            .into_iter()
            .fold(main, |pattern, part| pattern.and(&[part]).unwrap());
        question
            .and_not
            .into_iter()
            .fold(both, |pattern, part| pattern.and_not(&[part]).unwrap())
    }

    fn options(&self, rng: &mut Rng, question: &Question) -> Options {
        let mut time = TimeOptions::default();
        time.since = question.since.map(|time| time.to_string());
        time.until = question.until.map(|time| time.to_string());
        time.zone = Some(self.zone_name.into());
        time.year = self.calendar.year.map(|year| year as u16);
        let mut options = Options::default();
        options.time = TimeRules::new(&time).unwrap();
        options.invert = question.invert;
        options.records = match question.unit {
            Unit::Line => None,
            Unit::StampedRecord => Some(Records::Stamped),
            Unit::RecordWith(start) => Some(Records::StartingAt(Arc::new(self.pattern_of(start)))),
        };
        options.max_count = question.max_count.map(|most| (most as u64).into());
        options.tail = question.tail.map(|most| most as u64);
        (options.before, options.after) = (question.before as u64, question.after as u64);
        (
            options.line_numbers,
            options.byte_offsets,
            options.line_times,
        ) = (rng.bool(), rng.bool(), rng.u8(..3) == 0);
        options.report = pick(
            rng,
            &[Report::Lines, Report::Lines, Report::Lines, Report::Count],
        );
        options.engine = pick(
            rng,
            &[Engine::Auto, Engine::Auto, Engine::Classes, Engine::Expand],
        );
        options.binary = pick(rng, &[Binary::Binary, Binary::Text]);
        options.threads = NonZeroUsize::new(rng.usize(1..4));
        options
    }

    fn input(&self, rng: &mut Rng, text: &str) -> Input {
        let input = match rng.u8(..8) {
            0 => Input::from_bytes(text.to_owned()),
            1 => Input::from_bytes(gzip(text.as_bytes())),
            2 => Input::from_reader(Trickle(io::Cursor::new(text.to_owned()), rng.fork())).unwrap(),
            3 => Input::from_reader(io::Cursor::new(archive(rng, text))).unwrap(),
            _ => Input::from_bytes(archive(rng, text)),
        };
        input.with_modified(self.modified())
    }
}

/// A pipe that cuts its text anywhere.
struct Trickle(io::Cursor<String>, Rng);

impl Read for Trickle {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let most = into.len().min(self.1.usize(1..90));
        self.0.read(&mut into[..most])
    }
}

/// One frame, or two that meet anywhere.
fn archive(rng: &mut Rng, text: &str) -> Vec<u8> {
    let mut options = CompressOptions::default();
    options.method = pick(rng, &[Method::default(), Method::Lzw]);
    options.block_size = NonZeroUsize::new(pick(rng, &[text.len() / 80 + 20, 300, 900, 900, 2000]));
    options.threads = NonZeroUsize::new(1);
    let (first, second) =
        text.split_at(sometimes(rng, 3, |rng| rng.usize(..=text.len())).unwrap_or(text.len()));
    let mut bytes = Vec::new();
    for frame in [first]
        .into_iter()
        .chain(Some(second).filter(|it| !it.is_empty()))
    {
        compress(frame.as_bytes(), &mut bytes, &options).unwrap();
    }
    bytes
}

fn time(time: Timestamp) -> Time {
    Time::from_unix(time.as_second(), time.subsec_nanosecond() as u32)
}

/// What the options ask to be told of a line.
#[derive(Debug, PartialEq)]
struct Told {
    input: usize,
    selected: bool,
    continues_record: bool,
    gap_before: Option<bool>,
    number: Option<u64>,
    offset: Option<u64>,
    time: Option<Time>,
    text: String,
}

impl Told {
    fn expected(input: usize, printed: Printed, options: &Options) -> Told {
        Told {
            input,
            selected: printed.selected,
            continues_record: printed.continues_record,
            gap_before: (options.before + options.after > 0).then_some(printed.gap_before),
            number: options.line_numbers.then_some(printed.line.number),
            offset: options.byte_offsets.then_some(printed.line.offset),
            time: printed.line.time.filter(|_| options.line_times).map(time),
            text: printed.line.text,
        }
    }
}

struct Listener {
    has_context: bool,
    input: usize,
    told: Vec<Told>,
}

impl Listener {
    fn new(options: &Options) -> Listener {
        Listener {
            has_context: options.before + options.after > 0,
            input: 0,
            told: Vec::new(),
        }
    }

    #[track_caller]
    fn assert_told(&self, expected: &[Told], case: impl std::fmt::Debug) {
        for place in 0..expected.len().max(self.told.len()) {
            assert_eq!(
                self.told.get(place),
                expected.get(place),
                "line {place} of {case:?}"
            );
        }
    }
}

impl Sink for Listener {
    fn line(&mut self, line: &search::Line<'_>) -> io::Result<()> {
        self.told.push(Told {
            input: self.input,
            selected: line.selected,
            continues_record: line.continues_record,
            gap_before: self.has_context.then_some(line.gap_before),
            number: line.number.and_then(Natural::to_u64),
            offset: line.offset.and_then(Natural::to_u64),
            time: line.time,
            text: String::from_utf8(line.text.bytes().unwrap().to_vec()).unwrap(),
        });
        Ok(())
    }

    fn switch_to(&mut self, input: usize) {
        self.input = input;
    }
}

fn expected(printed: Vec<Printed>, options: &Options) -> Vec<Told> {
    let printed = printed
        .into_iter()
        .filter(|_| options.report == Report::Lines);
    printed
        .map(|line| Told::expected(0, line, options))
        .collect()
}

#[test]
fn windows_records_and_tails_agree_with_a_naive_reading() {
    let mut blocks_skipped = 0;
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let world = World::new(rng);
        let text = world.log(rng);
        let lines = world.calendar.lines(&text, world.terminator);
        for _ in 0..3 {
            let question = world.question(rng, &lines);
            let (pattern, options) = (world.pattern(&question), world.options(rng, &question));
            let (printed, count) = question.answer(&lines);
            let mut listener = Listener::new(&options);
            let searcher = Searcher::new(&pattern, options.clone()).unwrap();
            let summary = searcher
                .search(world.input(rng, &text), &mut listener)
                .unwrap();
            listener.assert_told(&expected(printed, &options), (seed, &question));
            assert_eq!(
                summary.selected,
                (count as u64).into(),
                "seed {seed}: {question:?}"
            );
            blocks_skipped += summary.stats.blocks_skipped;
        }
    }
    assert!(blocks_skipped > 100);
}

#[test]
fn shards_in_order_have_every_line_and_record_once() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let world = World::new(rng);
        let text = world.log(rng);
        let lines = world.calendar.lines(&text, world.terminator);
        let question = Question {
            max_count: None,
            tail: None,
            before: 0,
            after: 0,
            ..world.question(rng, &lines)
        };
        let (pattern, mut options) = (world.pattern(&question), world.options(rng, &question));
        options.line_numbers &= world.terminator == '\n';
        let (archive, shards) = (archive(rng, &text), rng.u64(2..9));
        let (mut listener, mut selected) = (Listener::new(&options), Natural::ZERO);
        for number in 1..=shards {
            options.shard = Some((number, shards));
            let input = Input::from_bytes(archive.clone()).with_modified(world.modified());
            let searcher = Searcher::new(&pattern, options.clone()).unwrap();
            selected += &searcher.search(input, &mut listener).unwrap().selected;
        }
        let (printed, count) = question.answer(&lines);
        listener.assert_told(&expected(printed, &options), (seed, &question));
        assert_eq!(selected, (count as u64).into(), "seed {seed}: {question:?}");
    }
}

#[test]
fn a_merge_takes_the_earliest_next_line() {
    for seed in seeds(50) {
        let rng = &mut Rng::with_seed(seed);
        let world = World::new(rng);
        let texts: Vec<String> = (0..rng.usize(1..8)).map(|_| world.log(rng)).collect();
        let files: Vec<_> = texts
            .iter()
            .map(|text| world.calendar.lines(text, world.terminator))
            .collect();
        let question = world.question(rng, &files[0]);
        let (pattern, mut options) = (world.pattern(&question), world.options(rng, &question));
        (options.line_times, options.report) = (true, Report::Lines);

        let mut speaking = None;
        let told = |(input, mut printed): (usize, Printed)| {
            printed.gap_before |= speaking.replace(input) != Some(input);
            Told::expected(input, printed, &options)
        };
        let merged = naive::merge(files.iter().map(|lines| question.answer(lines).0).collect());
        let expected: Vec<Told> = merged.into_iter().map(told).collect();
        let mut listener = Listener::new(&options);
        let inputs = texts.iter().map(|text| world.input(rng, text));
        let outcomes = Searcher::new(&pattern, options)
            .unwrap()
            .merge(inputs, &mut listener)
            .unwrap();
        listener.assert_told(&expected, (seed, &question));
        let counts = outcomes
            .into_iter()
            .map(|outcome| outcome.unwrap().selected);
        assert!(
            counts.eq(files
                .iter()
                .map(|lines| Natural::from(question.answer(lines).1 as u64))),
            "seed {seed}"
        );
    }
}

#[test]
fn the_first_and_last_time_are_the_earliest_and_latest_stamp() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let world = World {
            terminator: '\n',
            ..World::new(rng)
        };
        let text = world.log(rng);
        let lines = world.calendar.lines(&text, '\n');
        let times = || lines.iter().filter_map(|line| line.time).map(time);
        let question = world.question(rng, &lines);
        let rules = world.options(rng, &question).time;
        let found = first_and_last_time(world.input(rng, &text), &rules).unwrap();
        assert_eq!(found, times().min().zip(times().max()), "seed {seed}");
    }
}

#[test]
fn a_search_fails_once_it_is_told_to_stop() {
    let mut options = Options::default();
    options.stop = Some(Arc::new(true.into()));
    let pattern = Pattern::new(&["absent"], &PatternOptions::default()).unwrap();
    let searcher = Searcher::new(&pattern, options.clone()).unwrap();
    let outcome = searcher.search(Input::from_bytes("a\n"), &mut Listener::new(&options));
    assert!(
        matches!(outcome, Err(search::Error::Sink(error)) if error.kind() == io::ErrorKind::Interrupted)
    );
}
