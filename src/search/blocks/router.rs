//! Decides from headers and summaries which pieces are searched, clipped to the window, or skipped.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use super::clip::Clipper;
use super::feed::Reach;
use super::load::{Expansion, Form, Loader};
use super::piece::{Inherited, Items, MAX_EXPANDED, Piece, Pieces};
use super::queue::Queue;
use super::sieve::Probe;
use super::task::{Carry, Skipped, Surroundings, Task};
use super::timeline::Timeline;
use crate::archive::Block;
use crate::scan::LineRules;
use crate::time::{Period, STAMP_ENDS_WITHIN, Time, TimeReader, Times};

/// So many skipped pieces go to a worker as one task.
const MOST_SKIPPED: usize = 1024;
/// Blocks that lines join are skipped together, but no more than these: each is asked again and again.
const MOST_JOINED: usize = 16;

/// What the search needs of the pieces.
#[derive(Clone)]
pub(crate) struct Routing {
    pub(crate) rules: LineRules,
    pub(crate) reach: Reach,
    /// Set if there is a window, or lines are given with their times.
    pub(crate) timeline: Option<Timeline>,
    pub(crate) line_times: bool,
    /// Set if a block in which no line matches need not be read.
    pub(crate) probe: Option<Arc<Probe>>,
    /// Lines around the selected ones are fetched, from skipped pieces too.
    pub(crate) keeps_history: bool,
    /// The next piece may be hours away.
    pub(crate) is_stream: bool,
}

enum Routed {
    Read(Task),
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

pub(crate) struct Router {
    routing: Routing,
    queue: Queue,
    /// It came after some skipped pieces.
    held: Option<Task>,
    /// `None` at first, and after damage.
    at_line_start: Option<bool>,
    carry: Carry,
    /// Summaries have shown that the window holds a line.
    has_line_in_window: bool,
}

impl Router {
    /// `earlier` are the pieces before `items`, the nearest first.
    pub(crate) fn new(items: Items, earlier: Pieces, routing: Routing) -> Router {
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
        let mut following = VecDeque::from(self.queue.start_of_line(terminator));
        // The bytes of those after the first, or fewer.
        let mut behind = 0u64;
        let (mut loader, mut expansion) = (Loader::default(), Expansion::default());
        let mut clipper = Clipper {
            timeline: timeline.clone(),
            rules: self.routing.rules,
        };
        while let Some(mut piece) = earlier.next() {
            piece.starts_line = earlier
                .peek()
                .is_none_or(|before| before.last_byte() == Some(terminator));
            following.push_front(piece.clone());
            // A stamp reaches no further.
            behind = behind.saturating_add(following.get(1).map_or(0, Piece::text_size));
            while let Some(last) = following.pop_back_if(|last| {
                behind.saturating_sub(last.text_size()) >= STAMP_ENDS_WITHIN as u64
            }) {
                behind -= last.text_size();
            }
            // No line begins in it, and one may run through thousands of such.
            if !piece.starts_line && !piece.holds(terminator) {
                continue;
            }
            (following.iter_mut().skip(1)).for_each(|later| later.overhang = true);
            let routing = Routing {
                timeline: Some(timeline.clone()),
                probe: None,
                is_stream: false,
                ..self.routing.clone()
            };
            let items = Box::new(following.clone().into_iter().map(Ok));
            let mut router = Router::new(items, Box::new(std::iter::empty()), routing);
            while router.queue.peek(0).is_some_and(|next| !next.overhang) {
                if let (Some(Routed::Read(Task::Search(piece, Some(around)))), None) =
                    (router.route_next(), router.carry.get())
                {
                    // Damage there is for its own shard to report.
                    if let Ok(block) = loader.load(&piece, Form::Skeleton) {
                        let _ = clipper.clip(&piece, &block, &around, &mut expansion);
                    }
                    around.release();
                }
            }
            if let Some(&Some(time)) = router.carry.get() {
                return Some(time);
            }
            // An earlier line ends before it or in it.
            following.truncate(1);
            behind = 0;
        }
        None
    }

    fn route_next(&mut self) -> Option<Routed> {
        let piece = match self.queue.next()? {
            Ok(piece) => piece,
            Err(error) => {
                self.at_line_start = None;
                return Some(Routed::Read(Task::Damage(error)));
            }
        };
        match self.routing.timeline.clone() {
            Some(mut timeline) => self.route_by_time(piece, &mut timeline),
            None if piece.starts_line && !piece.ends_line => Some(match self.routing.is_stream {
                true => Routed::Read(Task::Search(piece, None)),
                false => self.route_with_next(piece),
            }),
            None => Some(self.route_by_filter(piece)),
        }
    }

    /// `piece` must hold whole lines, unless it does not even start one.
    fn route_by_filter(&self, piece: Piece) -> Routed {
        match self.is_ruled_out(std::slice::from_ref(&piece)) && self.may_skip(&piece) {
            true => Routed::Skipped(Skipped::Unmatched(piece), 1),
            false => Routed::Read(Task::Search(piece, None)),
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
                _ => return Routed::Read(Task::Search(pieces.swap_remove(0), None)),
            }
        }
        let (first, count) = (pieces[0].clone(), pieces.len());
        let is_ruled_out = bytes <= MAX_EXPANDED && self.is_ruled_out(&pieces);
        match is_ruled_out.then(|| Piece::joining(pieces)) {
            Some(joined) if self.may_skip(&joined) => {
                (1..count).for_each(|_| drop(self.queue.next()));
                Routed::Skipped(Skipped::Unmatched(joined), count)
            }
            _ => Routed::Read(Task::Search(first, None)),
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

    fn route_by_time(&mut self, mut piece: Piece, timeline: &mut Timeline) -> Option<Routed> {
        let terminator = self.routing.rules.terminator;
        if self.routing.is_stream
            && let Some(open_line) = piece.split_off_open_line(terminator)
        {
            // The whole lines before it must not wait for the rest of its stamp.
            self.queue.put_back(Ok(open_line));
        }
        let starts_line = self.at_line_start.unwrap_or(piece.starts_line);
        let ends_line = piece.last_byte() == Some(terminator);
        let leaves_line_open = !ends_line && (starts_line || piece.holds(terminator));
        let following = match leaves_line_open {
            true => self.queue.start_of_line(terminator),
            false => Vec::new(),
        };
        let has_whole_lines = starts_line && following.is_empty() && terminator == b'\n';
        let range = has_whole_lines
            .then(|| piece.whole_block()?.time_range())
            .flatten();
        let times = range.and_then(|range| {
            timeline.reader.enter(piece.source_date());
            timeline.reader.times_of(&range)
        });
        let before = self.carry.clone();
        let overlap = times.map_or(Overlap::Unknown, |times| {
            overlap(&timeline.reader, times, &before)
        });

        let needs_text =
            overlap == Overlap::Unknown || (overlap == Overlap::Inside && self.routing.line_times);
        if needs_text
            && piece.is_long()
            && piece.holds(terminator)
            && self.queue.put_back_in_slices(&piece, self.routing.rules)
        {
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
                && self.is_unmatched_at_edge(&piece, times, &timeline.reader)
            {
                timeline.note(times.period, true);
                return Some(left_out(piece));
            }
            let after = self.carry.clone();
            let around = Surroundings {
                before,
                after,
                starts_line,
                following,
            };
            return Some(Routed::Read(Task::Search(piece, Some(around.into()))));
        };
        timeline.note(times.period, overlap == Overlap::Inside);
        if overlap == Overlap::Outside {
            return Some(left_out(piece));
        }
        let before = before.get().copied().flatten();
        piece.inherited = Some(Inherited {
            before,
            after: times.last.or(before),
            has_stamps: times.last.is_some(),
        });
        self.has_line_in_window = true;
        Some(self.route_by_filter(piece))
    }

    /// Whether a piece that lies partly in the window can be left out, since none of its lines matches.
    /// While the window may be empty it is read, so that the user can be told.
    fn is_unmatched_at_edge(&mut self, piece: &Piece, times: Times, reader: &TimeReader) -> bool {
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
    let size = piece.size();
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
    type Item = Task;

    fn next(&mut self) -> Option<Task> {
        let (mut pieces, mut blocks) = (Vec::new(), 0);
        let most = if self.routing.is_stream {
            1
        } else {
            MOST_SKIPPED
        };
        while self.held.is_none() && pieces.len() < most {
            match self.route_next() {
                Some(Routed::Skipped(skipped, count)) => {
                    pieces.push(skipped);
                    blocks += count as u64;
                }
                Some(Routed::Read(task)) => self.held = Some(task),
                None => break,
            }
        }
        match pieces.is_empty() {
            true => self.held.take(),
            false => Some(Task::Skip(pieces, blocks)),
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (
            0,
            (self.held.is_none() && self.queue.is_known_empty()).then_some(0),
        )
    }
}
