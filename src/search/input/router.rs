//! Decides from headers and summaries which pieces are searched, narrowed to the window, or skipped.

use std::sync::{Arc, OnceLock};

use crate::archive::Block;
use crate::scan::LineRules;
use crate::search::input::feed::{Item, Items, Pieces};
use crate::search::input::joined::Joined;
use crate::search::input::narrow::Narrower;
use crate::search::input::piece::Piece;
use crate::search::input::queue::Queue;
use crate::search::input::route::{Carry, Inherited, Route, Run, Skipped, Surroundings, Timeline};
use crate::search::input::sieve::Probe;
use crate::search::output::history::Position;
use crate::time::{Period, STAMP_ENDS_WITHIN, Time, TimeReader, Times};

/// So many skipped pieces go to a worker as one item.
const LONGEST_RUN: usize = 1024;
/// Blocks that lines join are skipped together, if they have no more text than this.
const MAX_JOINED: u64 = 256 << 20;
/// Nor are they if there are more of them, since each would be asked about again and again.
const MOST_JOINED: usize = 16;

/// What the search needs of the pieces.
#[derive(Clone)]
pub(in crate::search) struct Routing {
    pub(in crate::search) rules: LineRules,
    /// Set if there is a window, or lines are given with their times.
    pub(in crate::search) timeline: Option<Timeline>,
    pub(in crate::search) line_times: bool,
    /// Set if a block in which no line matches need not be read.
    pub(in crate::search) probe: Option<Arc<Probe>>,
    /// Lines around the selected ones are fetched, from skipped pieces too.
    pub(in crate::search) keeps_history: bool,
    /// The next piece may be hours away.
    pub(in crate::search) is_stream: bool,
}

enum Routed {
    Read(Item),
    /// With its number of blocks.
    Skipped(Skipped, usize),
}

/// How a piece's lines lie to the window.
#[derive(PartialEq, Eq)]
enum Overlap {
    Outside,
    Inside,
    Unknown,
}

pub(in crate::search) struct Router {
    routing: Routing,
    queue: Queue,
    /// It ended a run of skipped pieces.
    held: Option<Item>,
    /// `None` at first, and after damage.
    at_line_start: Option<bool>,
    carry: Carry,
    /// Summaries have shown that the window holds a line.
    has_line_in_window: bool,
}

impl Router {
    /// `earlier` are the pieces before `items`, the nearest first.
    pub(in crate::search) fn new(items: Items, earlier: Pieces, routing: Routing) -> Router {
        let mut router = Router {
            routing,
            queue: Queue::new(items),
            held: None,
            at_line_start: None,
            carry: known(None),
            has_line_in_window: false,
        };
        router.carry = known(router.time_after(earlier));
        router
    }

    /// The time of the last line that begins in the `earlier` pieces.
    fn time_after(&mut self, earlier: Pieces) -> Option<Time> {
        let timeline = Timeline::new(self.routing.timeline.as_ref()?.reader.clone());
        let terminator = self.routing.rules.terminator;
        let mut earlier = earlier
            .filter(|piece| piece.last_byte().is_some())
            .peekable();
        earlier.peek()?;
        let mut following = self.queue.start_of_line(terminator);
        let mut narrower = Narrower::new(timeline.clone(), self.routing.rules);
        while let Some(mut piece) = earlier.next() {
            piece.starts_line = earlier
                .peek()
                .is_none_or(|before| before.last_byte() == Some(terminator));
            following.iter_mut().for_each(|later| later.overhang = true);
            following.insert(0, piece.clone());
            let routing = Routing {
                timeline: Some(timeline.clone()),
                probe: None,
                is_stream: false,
                ..self.routing.clone()
            };
            let items = Box::new(following.clone().into_iter().map(Ok));
            let mut router = Router::new(items, Box::new(std::iter::empty()), routing);
            while router.queue.peek(0).is_some_and(|next| !next.overhang) {
                if let (Some(Routed::Read(Ok(part))), None) =
                    (router.route_next(), router.carry.get())
                {
                    // Damage there is for its own shard to report.
                    let _ = narrower.narrow(part);
                }
            }
            if let Some(&Some(time)) = router.carry.get() {
                return Some(time);
            }
            if piece.starts_line || piece.text_size() >= STAMP_ENDS_WITHIN as u64 {
                following.truncate(1);
            }
        }
        None
    }

    fn route_next(&mut self) -> Option<Routed> {
        let piece = match self.queue.next()? {
            Ok(piece) => piece,
            Err(error) => {
                self.at_line_start = None;
                return Some(Routed::Read(Err(error)));
            }
        };
        match self.routing.timeline.clone() {
            Some(timeline) => self.route_by_time(piece, &timeline),
            None if piece.starts_line && !piece.ends_line => Some(self.route_with_next(piece)),
            None => Some(self.route_by_filter(piece)),
        }
    }

    /// `piece` must hold whole lines, unless it does not even start one.
    fn route_by_filter(&self, piece: Piece) -> Routed {
        match self.is_ruled_out(std::slice::from_ref(&piece)) && self.may_skip(&piece) {
            true => Routed::Skipped(Skipped::Unmatched(piece), 1),
            false => Routed::Read(Ok(piece)),
        }
    }

    /// For a piece whose last line goes on, or ends the text.
    fn route_with_next(&mut self, piece: Piece) -> Routed {
        let mut pieces = vec![piece];
        let mut bytes = pieces[0].text_size();
        while !pieces[pieces.len() - 1].ends_line {
            match self.queue.peek(pieces.len() - 1).cloned() {
                Some(next)
                    if pieces.len() < MOST_JOINED && !next.overhang && !next.is_past_shard =>
                {
                    bytes = bytes.saturating_add(next.text_size());
                    pieces.push(next);
                }
                None if self.queue.ends_after(pieces.len() - 1) => break,
                _ => return Routed::Read(Ok(pieces.swap_remove(0))),
            }
        }
        let (first, count) = (pieces[0].clone(), pieces.len());
        let is_ruled_out = bytes <= MAX_JOINED && self.is_ruled_out(&pieces);
        match is_ruled_out.then(|| Piece::of_joined(Joined::new(pieces))) {
            Some(joined) if self.may_skip(&joined) => {
                (1..count).for_each(|_| drop(self.queue.next()));
                Routed::Skipped(Skipped::Unmatched(joined), count)
            }
            _ => Routed::Read(Ok(first)),
        }
    }

    fn is_ruled_out(&self, pieces: &[Piece]) -> bool {
        let blocks: Option<Vec<Block>> = pieces
            .iter()
            .map(|piece| piece.whole_block().cloned())
            .collect();
        let asked = self
            .routing
            .probe
            .as_ref()
            .zip(blocks)
            .filter(|_| pieces[0].starts_line);
        asked.is_some_and(|(probe, blocks)| !probe.may_match(&blocks))
    }

    /// Whether the header of a piece in which nothing matches tells all that the search needs.
    fn may_skip(&self, piece: &Piece) -> bool {
        let Routing {
            rules,
            keeps_history,
            ..
        } = self.routing;
        let is_cut_by_nul = rules.nul_too && rules.invert && piece.facts().has_nul;
        let has_whole_lines = piece.last_byte() == Some(rules.terminator);
        !is_cut_by_nul && (has_whole_lines || !(rules.invert || keeps_history))
    }

    fn route_by_time(&mut self, mut piece: Piece, timeline: &Timeline) -> Option<Routed> {
        let terminator = self.routing.rules.terminator;
        if self.routing.is_stream
            && let Some(open_line) = piece.split_off_open_line(terminator)
        {
            // The whole lines before it must not wait for the rest of its stamp.
            self.queue.put_back(Ok(open_line));
        }
        let starts_line = self.at_line_start.unwrap_or(piece.starts_line);
        let ends_line = piece.last_byte() == Some(terminator);
        let following = if ends_line {
            Vec::new()
        } else {
            self.queue.start_of_line(terminator)
        };
        let has_whole_lines = starts_line && following.is_empty() && terminator == b'\n';
        let range = has_whole_lines
            .then(|| piece.whole_block()?.time_range())
            .flatten();
        let times = range.and_then(|range| timeline.reader.times_of(&range));
        let before = self.carry.clone();
        let overlap = times.map_or(Overlap::Unknown, |times| {
            overlap(&timeline.reader, times, &before)
        });

        let needs_text =
            overlap == Overlap::Unknown || (overlap == Overlap::Inside && self.routing.line_times);
        if needs_text && piece.is_long() && piece.holds(terminator) {
            self.queue.put_back_in_parts(piece, self.routing.rules);
            return self.route_next();
        }
        self.at_line_start = Some(ends_line);
        match times {
            Some(Times { last: None, .. }) => {}
            Some(Times { last, .. }) => self.carry = known(last),
            None => self.carry = Carry::default(),
        }
        let Some(times) = times.filter(|_| overlap != Overlap::Unknown) else {
            if let Some(times) = times
                && self.is_unmatched_in_part(&piece, times, &timeline.reader)
            {
                timeline.note(times.period, true);
                return Some(left_out(piece));
            }
            let after = self.carry.clone();
            piece.notes.route = Route::Narrow(Arc::new(Surroundings {
                before,
                after,
                starts_line,
                following,
            }));
            return Some(Routed::Read(Ok(piece)));
        };
        timeline.note(times.period, overlap == Overlap::Inside);
        if overlap == Overlap::Outside {
            return Some(left_out(piece));
        }
        let before = before.get().copied().flatten();
        piece.notes.inherited = Some(Inherited {
            before,
            after: times.last.or(before),
            has_stamps: times.last.is_some(),
        });
        self.has_line_in_window = true;
        Some(self.route_by_filter(piece))
    }

    /// Whether a piece that lies partly in the window can be left out, since none of its lines matches.
    /// While the window may be empty it is read, so that the user can be told.
    fn is_unmatched_in_part(&mut self, piece: &Piece, times: Times, reader: &TimeReader) -> bool {
        let stamps = times
            .period
            .into_iter()
            .flat_map(|period| [period.first, period.last]);
        self.has_line_in_window |= stamps
            .chain(times.last)
            .any(|time| reader.admits(Some(time)));
        let needs_its_lines = self.routing.keeps_history || self.routing.rules.invert;
        self.has_line_in_window
            && !needs_its_lines
            && self.is_ruled_out(std::slice::from_ref(piece))
            && self.may_skip(piece)
    }
}

fn left_out(piece: Piece) -> Routed {
    let size = Position {
        line: piece.facts().newlines.clone(),
        offset: piece.facts().bytes.clone(),
    };
    Routed::Skipped(Skipped::LeftOut(piece, size), 1)
}

fn known(time: Option<Time>) -> Carry {
    Arc::new(OnceLock::from(time))
}

fn overlap(reader: &TimeReader, times: Times, before: &Carry) -> Overlap {
    let admits_first_line = match before.get() {
        _ if !times.starts_unstamped => None,
        Some(&inherited) => Some(reader.admits(inherited)),
        None => return Overlap::Unknown,
    };
    let is_outside = |period: Period| !reader.admits_any(period);
    let is_inside = |period: Period| reader.admits_all(period);
    if admits_first_line != Some(true) && times.period.is_none_or(is_outside) {
        Overlap::Outside
    } else if admits_first_line != Some(false) && times.period.is_none_or(is_inside) {
        Overlap::Inside
    } else {
        Overlap::Unknown
    }
}

impl Iterator for Router {
    type Item = Item;

    fn next(&mut self) -> Option<Item> {
        let mut run = Run::default();
        while self.held.is_none() && run.pieces.len() < LONGEST_RUN {
            match self.route_next() {
                Some(Routed::Skipped(skipped, blocks)) => {
                    run.pieces.push(skipped);
                    run.blocks += blocks as u64;
                }
                Some(Routed::Read(item)) => self.held = Some(item),
                None => break,
            }
        }
        match run.pieces.is_empty() {
            true => self.held.take(),
            false => Some(Ok(run.into_piece())),
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (
            0,
            (self.held.is_none() && self.queue.is_known_empty()).then_some(0),
        )
    }
}
