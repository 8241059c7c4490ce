//! The rule that finds a line's stamp. It looks at that line alone.
//!
//! `anchors` are the places where a stamp may lie, `candidate` reads what is written at one, by the
//! tables in `forms`, and `place` judges whether that is the line's own time, by those in `keys`.
//! The first candidate at the head of the line wins, or else the one under the best key.

mod anchors;
mod candidate;
pub(super) mod clock;
pub(super) mod colour;
mod contest;
mod date;
pub(super) mod forms;
pub(super) mod keys;
mod label;
pub(super) mod offer;
mod place;
mod repeat;

use std::ops::Range;
use std::time::Duration;

use memchr::{memchr, memchr_iter};

use super::instant::Time;
use super::stamp::Stamp;
use super::stated_zone::StatedZone;
use anchors::Anchors;
use candidate::Candidate;
use colour::ESCAPE;
use contest::Contest;
use date::Dates;
pub(super) use date::Orders;
pub(super) use place::HEAD_BYTES;
use repeat::Repeat;

/// No more of a line than this is needed for its stamp.
pub(crate) const STAMP_ENDS_WITHIN: usize = 16 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// What a line says of its time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    Stamp(Stamp),
    /// A date whose numbers could be in another order.
    Unsure,
    /// The time since midnight, and no day.
    Clock(Time, StatedZone),
    /// The time since some start.
    Uptime(Duration),
}

/// A sign. Its offsets are those of the line without colours.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Found {
    pub(super) sign: Sign,
    pub(super) span: Range<usize>,
    /// The name of its key. It is empty, and at the span's start, if it has none.
    pub(super) key: Range<usize>,
    pub(super) form: &'static str,
    pub(super) ruled_out: Orders,
    /// No later candidate could have taken its place.
    is_final: bool,
}

impl Found {
    #[inline(always)]
    fn new(candidate: &Candidate, key: Option<Range<usize>>, is_final: bool) -> Found {
        let start = candidate.span.start;
        Found {
            sign: candidate.sign,
            span: candidate.span.clone(),
            key: key.unwrap_or(start..start),
            form: candidate.form,
            ruled_out: candidate.ruled_out,
            is_final,
        }
    }
}

/// What it remembers of earlier lines makes it faster, and changes no answer.
#[derive(Clone, Default)]
pub(super) struct Finder {
    memory: Memory,
    plain: Vec<u8>,
}

#[derive(Clone, Default)]
struct Memory {
    dates: Dates,
    repeat: Repeat,
}

impl Finder {
    /// What `take` makes of the sign of `line`, and of the text that its offsets count in.
    #[inline]
    pub(super) fn find<T>(
        &mut self,
        line: &[u8],
        take: impl FnOnce(&Found, &[u8]) -> T,
    ) -> Option<T> {
        let line = &line[..line.len().min(STAMP_ENDS_WITHIN)];
        let head = &line[..line.len().min(HEAD_BYTES)];
        self.find_in(line, line.len(), memchr(ESCAPE, head).is_some(), take)
    }

    /// Gives `visit` the start of each line of `text` that has a sign, and what `find` gives for it.
    #[inline(always)]
    pub(super) fn each_line(&mut self, text: &[u8], mut visit: impl FnMut(usize, &Found, &[u8])) {
        let next_escape =
            |from: usize| memchr(ESCAPE, &text[from..]).map_or(usize::MAX, |at| from + at);
        let (mut start, mut escape) = (0, next_escape(0));
        for end in memchr_iter(b'\n', text).chain([text.len()]) {
            if escape < start {
                escape = next_escape(start);
            }
            let (rest, length) = match end - start {
                STAMP_ENDS_WITHIN.. => (&text[start..][..STAMP_ENDS_WITHIN], STAMP_ENDS_WITHIN),
                length => (&text[start..], length),
            };
            let has_colour = escape - start < length.min(HEAD_BYTES);
            self.find_in(rest, length, has_colour, |found, line| {
                visit(start, found, line)
            });
            start = end + 1;
        }
    }

    /// The line is the first `length` bytes of `text`.
    #[inline(always)]
    fn find_in<T>(
        &mut self,
        text: &[u8],
        length: usize,
        has_colour: bool,
        take: impl FnOnce(&Found, &[u8]) -> T,
    ) -> Option<T> {
        let (text, length) = match has_colour {
            true => {
                colour::strip(&text[..length], &mut self.plain);
                (&self.plain[..], self.plain.len())
            }
            false => (text, length),
        };
        // A file that is joined to another brings its mark along.
        let skipped = usize::from(text.starts_with(BYTE_ORDER_MARK)) * BYTE_ORDER_MARK.len();
        let (text, line) = (&text[skipped..], &text[skipped..length]);
        let fresh;
        let found = match self.memory.repeat.of(line) {
            Some(found) => found,
            None => {
                let mut anchors = Anchors::new(text, line.len()).from(place::leading_message(line));
                fresh = match anchors.next_promising(line) {
                    Some(first) => self.memory.sign_of(line, first, anchors),
                    None => uptime(line),
                };
                fresh.as_ref()?
            }
        };
        Some(take(found, line))
    }
}

impl Anchors<'_> {
    #[inline(always)]
    fn next_promising(&mut self, line: &[u8]) -> Option<usize> {
        loop {
            let anchor = self.next()?;
            if candidate::is_promising(line, anchor) {
                return Some(anchor);
            }
        }
    }
}

impl Memory {
    fn sign_of(&mut self, line: &[u8], first: usize, mut anchors: Anchors<'_>) -> Option<Found> {
        let (mut contest, mut read, mut is_first) = (Contest::default(), 0, true);
        let mut next = Some(first);
        while let Some(anchor) = next {
            if anchor >= read
                && let Some(candidate) = candidate::at_anchor(line, anchor, &mut self.dates)
            {
                if contest.enter(line, &candidate) {
                    let found = contest.winner()?;
                    if let Some(at) = candidate.seconds_at.filter(|_| is_first && found.is_final) {
                        self.repeat.learn(line, &found, at);
                    }
                    return Some(found);
                }
                (read, is_first) = (candidate.next_from(), false);
            }
            next = anchors.next_promising(line);
        }
        contest.winner().or_else(|| uptime(line))
    }
}

/// An offset in `line` past which other digits or letters would not change what was `found` in `plain`.
pub(super) fn settled_at(line: &[u8], found: &Found, plain: &[u8]) -> usize {
    match plain.len() == line.len() {
        _ if !found.is_final => line.len(),
        true => settled_end(plain, found),
        false => colour::offset_in(line, settled_end(plain, found) + BYTE_ORDER_MARK.len()),
    }
}

/// The end of the word after a stamp, which may be its zone, and of the next if that may be its year.
fn settled_end(line: &[u8], found: &Found) -> usize {
    let past_word = |mut end: usize| {
        end += usize::from(line.get(end) == Some(&b' '));
        let is_in_word =
            |byte: &&u8| !matches!(byte, b' ' | b'\t' | b'"' | b']' | b'[' | b',' | b'|');
        // A comma may start a fraction.
        end += usize::from(line.get(end) == Some(&b','));
        end + line[end..].iter().take_while(is_in_word).count()
    };
    let lacks_year = !matches!(found.sign, Sign::Stamp(stamp) if stamp.kind.has_year);
    match line[found.span.end..] {
        // What follows a sign and two digits tells whether they are a zone.
        [b' ', b'+' | b'-', ..] => past_word(past_word(found.span.end)),
        [b' ', b'A'..=b'Z', ..] if lacks_year => past_word(past_word(found.span.end)),
        _ => past_word(found.span.end),
    }
}

#[inline(always)]
fn uptime(line: &[u8]) -> Option<Found> {
    let (time, end) = clock::uptime(line)?;
    Some(Found {
        sign: Sign::Uptime(time),
        span: 0..end,
        key: 0..0,
        form: "an uptime",
        ruled_out: Orders::default(),
        is_final: false,
    })
}

/// The stamp that is all of `text`.
pub(super) fn whole(text: &[u8]) -> Option<Stamp> {
    let candidate = candidates(text).find(|it| it.span == (0..text.len()))?;
    match candidate.sign {
        Sign::Stamp(stamp) => Some(stamp),
        _ => None,
    }
}

/// All that look like a time, wherever they stand.
fn candidates(line: &[u8]) -> impl Iterator<Item = Candidate> {
    let mut dates = Dates::default();
    let anchors = Anchors::new(line, line.len());
    anchors.filter_map(move |anchor| candidate::at_anchor(line, anchor, &mut dates))
}
