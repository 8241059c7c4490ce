//! Reads a piece's stamps, and keeps the lines that are in the window.
//!
//! What comes out is a piece like any other, so matching, context, records and counts see only the
//! window's lines. Its gaps let the output restore the whole text's line numbers and offsets.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use crate::archive;
use crate::scan::LineRules;
use crate::search::Stats;
use crate::search::input::piece::Piece;
use crate::search::input::piece_text::Expansion;
use crate::search::input::route::{Gap, Inherited, Route, Run, Skipped, Surroundings, Timeline};
use crate::search::output::history::Position;
use crate::time::{Period, STAMP_ENDS_WITHIN, Time};

/// One thread's.
pub(in crate::search) struct Narrower {
    timeline: Timeline,
    rules: LineRules,
    memory: Expansion,
    /// Pieces that were read, and had nothing to search.
    emptied: u64,
}

/// What the stamps of a text say.
#[derive(Default)]
struct Reading {
    /// The stretches in the window, in order. They neither touch nor are empty.
    kept: Vec<Range<usize>>,
    first_stamped: Option<usize>,
    period: Option<Period>,
    last: Option<Time>,
}

impl Reading {
    /// Takes the stamped line at `start`, in a text of `length` bytes.
    #[inline]
    fn add(&mut self, start: usize, time: Time, is_wanted: bool, length: usize) {
        self.first_stamped.get_or_insert(start);
        (self.period, self.last) = (Some(Period::at(time).with(self.period)), Some(time));
        match self.kept.last_mut().filter(|kept| kept.end == length) {
            Some(open) if !is_wanted => open.end = start,
            None if is_wanted => self.kept.push(start..length),
            _ => {}
        }
    }

    fn keep_start(&mut self, end: usize) {
        match self.kept.first_mut().filter(|kept| kept.start == end) {
            Some(first) => first.start = 0,
            None => self.kept.insert(0, 0..end),
        }
    }
}

/// Lets the next piece's worker go on, whatever becomes of this one.
struct Release<'a>(&'a Surroundings);

impl Drop for Release<'_> {
    fn drop(&mut self) {
        let Surroundings { before, after, .. } = self.0;
        if after.get().is_none() {
            let _ = after.set(*before.wait());
        }
    }
}

impl Narrower {
    pub(in crate::search) fn new(timeline: Timeline, rules: LineRules) -> Narrower {
        Narrower {
            timeline,
            rules,
            memory: Expansion::default(),
            emptied: 0,
        }
    }

    /// What it has done that no search of a piece counts.
    pub(in crate::search) fn stats(&self) -> Stats {
        Stats {
            blocks: self.emptied,
            bytes_expanded: self.memory.bytes_expanded,
            ..Stats::default()
        }
    }

    /// Gives a piece that is to be searched or skipped.
    pub(in crate::search) fn narrow(&mut self, mut piece: Piece) -> Result<Piece, archive::Error> {
        let Route::Narrow(around) = piece.notes.route.clone() else {
            return Ok(piece);
        };
        piece.notes.route = Route::Search;
        let release = Release(&around);
        let terminator = self.rules.terminator;
        // The router leaves a long piece whole only if it lies within one line.
        let mut start_of_line = Vec::new();
        let text = match piece.is_long() {
            true => piece
                .extend_to(&mut start_of_line, STAMP_ENDS_WITHIN)
                .map(|()| &start_of_line[..])?,
            false => piece.whole_text(&mut self.memory)?,
        };
        let text = match memchr(terminator, text).filter(|_| piece.overhang) {
            Some(end) => &text[..=end],
            None => text,
        };
        let mut reading = read(&mut self.timeline, text, terminator, &around);
        if reading.last.is_some() {
            let _ = around.after.set(reading.last);
        }
        drop(release);

        let unstamped = reading.first_stamped.unwrap_or(text.len());
        let before = if unstamped > 0 {
            *around.before.wait()
        } else {
            None
        };
        if unstamped > 0 && self.timeline.reader.admits(before) {
            reading.keep_start(unstamped);
        }
        self.timeline.note(reading.period, !reading.kept.is_empty());
        let mut narrowed = match &reading.kept[..] {
            [] => {
                self.emptied += 1;
                let mut size = size_of_text(text, terminator);
                if piece.is_long() {
                    size.offset = piece.facts().bytes.clone();
                }
                return Ok(Run {
                    pieces: vec![Skipped::LeftOut(piece, size)],
                    blocks: 0,
                }
                .into_piece());
            }
            [all] if all.len() == text.len() => piece.clone(),
            kept => without_gaps(&piece, text, kept, self.rules),
        };
        narrowed.notes.inherited = Some(Inherited {
            before,
            after: reading.last.or(before),
            has_stamps: reading.last.is_some(),
        });
        Ok(narrowed)
    }
}

/// Reads the stamps of the lines that start in `text`.
fn read(timeline: &mut Timeline, text: &[u8], terminator: u8, around: &Surroundings) -> Reading {
    let mut reading = Reading::default();
    let after = |end: usize| end + 1;
    let first = if around.starts_line {
        0
    } else {
        memchr(terminator, text).map_or(text.len(), after)
    };
    let open = memrchr(terminator, text).map_or(first, after);
    let window = timeline.reader.clone();
    let mut add =
        |start: usize, time: Time| reading.add(start, time, window.admits(Some(time)), text.len());
    timeline
        .reader
        .each_stamped(&text[first..open], terminator, |start, time| {
            add(first + start, time)
        });
    if open < text.len() {
        let mut line = text[open..text.len().min(open + STAMP_ENDS_WITHIN)].to_vec();
        for piece in &around.following {
            // Damage ends the line, and is reported when that piece's turn comes.
            if line.len() == STAMP_ENDS_WITHIN
                || piece.extend_to(&mut line, STAMP_ENDS_WITHIN).is_err()
            {
                break;
            }
        }
        line.truncate(memchr(terminator, &line).unwrap_or(line.len()));
        timeline
            .reader
            .time_of(&line)
            .into_iter()
            .for_each(|time| add(open, time));
    }
    reading
}

fn size_of_text(text: &[u8], terminator: u8) -> Position {
    Position {
        line: (memchr_iter(terminator, text).count() as u64).into(),
        offset: (text.len() as u64).into(),
    }
}

/// The `kept` stretches of `piece`'s `text`, joined.
fn without_gaps(piece: &Piece, text: &[u8], kept: &[Range<usize>], rules: LineRules) -> Piece {
    let mut joined = Vec::with_capacity(kept.iter().map(Range::len).sum());
    let (mut gaps, mut lines_before, mut done) = (Vec::new(), 0, 0);
    for stretch in kept
        .iter()
        .cloned()
        .chain(std::iter::once(text.len()..text.len()))
    {
        if done < stretch.start {
            let size = size_of_text(&text[done..stretch.start], rules.terminator);
            gaps.push(Gap { lines_before, size });
        }
        done = stretch.end;
        lines_before += memchr_iter(rules.terminator, &text[stretch.clone()]).count() as u64;
        joined.extend_from_slice(&text[stretch]);
    }
    let mut narrowed = piece.with_text(joined);
    narrowed.starts_line |= kept[0].start > 0;
    narrowed.ends_line = narrowed
        .last_byte()
        .is_some_and(|byte| rules.ends_line(byte));
    narrowed.stated_place = piece.place().cloned();
    narrowed.notes.gaps = Some(gaps.into());
    narrowed
}
