//! Reads a piece's stamps, and keeps the lines that are in the window.
//!
//! What comes out is a piece like any other, so matching, context, records and counts see only the
//! window's lines. Its gaps let the output restore the whole text's line numbers and offsets.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use super::load::{Expansion, Loaded};
use super::piece::{Gap, Inherited, Piece, Position};
use super::task::{Skipped, Surroundings};
use super::timeline::Timeline;
use crate::archive::Error;
use crate::scan::LineRules;
use crate::time::{Period, STAMP_ENDS_WITHIN, Time};

/// One thread's.
pub(crate) struct Clipper {
    pub(crate) timeline: Timeline,
    pub(crate) rules: LineRules,
}

/// What is left of a piece.
pub(crate) enum Clipped {
    Lines(Piece),
    Nothing(Skipped),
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

impl Surroundings {
    /// Lets the next piece's worker go on, whatever has become of this one.
    pub(crate) fn release(&self) {
        if self.after.get().is_none() {
            let _ = self.after.set(*self.before.wait());
        }
    }
}

impl Clipper {
    /// If this fails, the caller must [release](Surroundings::release) the surroundings.
    pub(crate) fn clip(
        &mut self,
        piece: &Piece,
        block: &Loaded<'_>,
        around: &Surroundings,
        expansion: &mut Expansion,
    ) -> Result<Clipped, Error> {
        let (terminator, mut start_of_line) = (self.rules.terminator, Vec::new());
        let text = match block {
            // The router leaves a long grammar whole only if it lies within one line.
            Loaded::Tokens(_) if piece.is_long() => {
                piece.extend_line(&mut start_of_line, terminator, STAMP_ENDS_WITHIN)?;
                &start_of_line
            }
            _ => expansion.text(piece, block)?,
        };
        let text = match memchr(terminator, text).filter(|_| piece.overhang) {
            Some(end) => &text[..=end],
            None => text,
        };
        self.timeline.reader.enter(piece.source_date());
        let mut reading = read(&mut self.timeline, text, terminator, around);
        if reading.last.is_some() {
            let _ = around.after.set(reading.last);
        }
        around.release();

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
        let mut clipped = match &reading.kept[..] {
            [] => {
                let mut size = size_of_text(text, terminator);
                if piece.is_long() {
                    size.offset = piece.facts().bytes.clone();
                }
                return Ok(Clipped::Nothing(Skipped::LeftOut(piece.clone(), size)));
            }
            [all] if all.len() == text.len() => piece.clone(),
            kept => without_gaps(piece, text, kept, self.rules),
        };
        clipped.inherited = Some(Inherited {
            before,
            after: reading.last.or(before),
            has_stamps: reading.last.is_some(),
        });
        Ok(Clipped::Lines(clipped))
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
                || piece
                    .extend_line(&mut line, terminator, STAMP_ENDS_WITHIN)
                    .is_err()
            {
                break;
            }
        }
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
    let mut total = Position::default();
    for stretch in kept
        .iter()
        .cloned()
        .chain(std::iter::once(text.len()..text.len()))
    {
        if done < stretch.start {
            total = total.plus(&size_of_text(&text[done..stretch.start], rules.terminator));
            gaps.push(Gap {
                lines_before,
                total: total.clone(),
            });
        }
        done = stretch.end;
        lines_before += memchr_iter(rules.terminator, &text[stretch.clone()]).count() as u64;
        joined.extend_from_slice(&text[stretch]);
    }
    let mut clipped = piece.with_text(joined);
    clipped.starts_line |= kept[0].start > 0;
    clipped.ends_line = clipped
        .last_byte()
        .is_some_and(|byte| rules.ends_line(byte));
    clipped.stated_place = piece.place().cloned();
    clipped.gaps = Some(gaps.into());
    clipped
}
