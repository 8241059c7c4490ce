//! Choosing, again and again, the strand whose line is next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::time::{Duration, Instant};

use super::batch::Unread;
use super::lanes::{Event, Lanes};
use super::patience::Candidate;
use super::spool::{Spool, SpooledStrand};
use crate::archive;
use crate::search::options::Error;
use crate::search::sink::{Finder, Sink};
use crate::search::summary::Summary;
use crate::time::Time;

/// While a line is held back, the inputs that hold it are looked at so often.
const GLANCE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Time,
    /// What the inputs hold at first, one after another, and then each line as it comes.
    Coming,
}

/// Who gets the lines of a merge, and hears how each search has ended.
pub(crate) trait Audience {
    fn sink(&mut self) -> &mut dyn Sink;

    /// Comes after all lines, or at once if the options follow their inputs.
    fn end(&mut self, input: usize, outcome: Result<Summary, Error>);
}

/// A line's place in the order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Time(Option<Time>),
    /// What was there from the start is first.
    Coming(Option<Instant>),
}

/// The lines of one input.
#[derive(Default)]
pub(super) struct Strand {
    /// Its batches, if it has been searched already. Otherwise they come through its lane.
    pub(super) spooled: Option<SpooledStrand>,
    unread: Unread,
    came: Option<Instant>,
    /// Of the line before, which the rest of a record keeps.
    rank: Option<Rank>,
    /// What is reported after the lines.
    damage: Vec<archive::Error>,
    outcome: Option<Result<Summary, Error>>,
}

pub(super) struct Weave<'a> {
    pub(super) order: Order,
    /// Damage and outcomes are reported as they come, since the lines may never end.
    pub(super) is_endless: bool,
    pub(super) started: Instant,
    pub(super) strands: Vec<Strand>,
    pub(super) spool: Spool,
    pub(super) lanes: &'a Lanes,
    pub(super) finder: &'a dyn Finder,
    pub(super) audience: &'a mut dyn Audience,
}

/// The strands that have a line, the next on top, and those that have yet to get one or to end.
struct Turns {
    ready: BinaryHeap<Reverse<(Rank, usize)>>,
    dry: Vec<usize>,
    /// The input that the audience is turned to, and the one whose line it got last.
    facing: Option<usize>,
    speaking: Option<usize>,
}

impl Weave<'_> {
    pub(super) fn run(&mut self) -> Result<(), Error> {
        let mut turns = Turns {
            ready: BinaryHeap::new(),
            dry: (0..self.strands.len()).collect(),
            facing: None,
            speaking: None,
        };
        while !self.audience.sink().has_enough() {
            let has_no_holder = self.refill(&mut turns)?;
            if turns.ready.is_empty() && turns.dry.is_empty() {
                break;
            } else if has_no_holder {
                self.give(&mut turns)?;
            } else {
                self.audience.sink().flush().map_err(Error::Sink)?;
                let most = if turns.ready.is_empty() {
                    Duration::MAX
                } else {
                    GLANCE
                };
                self.lanes.wait(&turns.dry, most);
            }
        }
        Ok(())
    }

    /// Reports what has waited for the end of the lines. Every search must have ended.
    pub(super) fn conclude(mut self) -> Result<(), Error> {
        for (input, mut strand) in std::mem::take(&mut self.strands).into_iter().enumerate() {
            while let Some(event) = self.lanes.take(&mut self.lanes.lock().lanes[input]) {
                match event {
                    Event::Lines(..) => {}
                    Event::Damage(error) => strand.damage.push(error),
                    Event::End(outcome) => strand.outcome = Some(*outcome),
                }
            }
            for error in strand.damage {
                self.audience.sink().switch_to(input);
                self.audience.sink().damage(error).map_err(Error::Sink)?;
            }
            if let Some(outcome) = strand.outcome {
                self.audience.end(input, outcome);
            }
        }
        Ok(())
    }

    /// Gets batches for the dry strands, as far as they have come. Says whether the next line may go.
    fn refill(&mut self, turns: &mut Turns) -> Result<bool, Error> {
        loop {
            let (may_go, others) = self.take_events(turns)?;
            if others.is_empty() {
                return Ok(may_go);
            }
            for (input, event) in others {
                self.report(input, event, turns)?;
            }
        }
    }

    /// Takes one event for each dry strand, and gives those that are not lines.
    fn take_events(&mut self, turns: &mut Turns) -> Result<(bool, Vec<(usize, Event)>), Error> {
        let (mut traffic, mut others) = (self.lanes.lock(), Vec::new());
        for input in std::mem::take(&mut turns.dry) {
            let (strand, lane) = (&mut self.strands[input], &mut traffic.lanes[input]);
            let spooled = strand.spooled.as_mut().map(|it| self.spool.read(it));
            let spooled = spooled.transpose().map_err(Error::Temporary)?.flatten();
            let event = spooled.map(|batch| Event::Lines(batch, None));
            match event.or_else(|| self.lanes.take(lane)) {
                Some(Event::Lines(batch, came)) => {
                    (strand.unread, strand.came) = (Unread::new(batch), came);
                    turns
                        .ready
                        .push(Reverse((strand.next_rank(self.order), input)));
                }
                Some(other) => others.push((input, other)),
                None => turns.dry.push(input),
            }
        }
        let Some(&Reverse((rank, next))) = turns.ready.peek() else {
            return Ok((false, others));
        };
        let came = self.strands[next].came;
        let is_pressed = came.is_some() && traffic.lanes[next].is_crowded();
        // Each is asked, since asking is what notes when a pipe was last heard.
        let holders = turns.dry.iter().filter(|&&input| {
            let pace = &mut traffic.lanes[input].pace;
            match rank {
                Rank::Time(time) => !pace.lets_pass(&Candidate {
                    time,
                    came: came.unwrap_or(self.started),
                    is_pressed,
                }),
                Rank::Coming(came) => !pace.is_live() && (came.is_some() || input < next),
            }
        });
        Ok((holders.count() == 0, others))
    }

    fn face(&mut self, input: usize, turns: &mut Turns) {
        if turns.facing.replace(input) != Some(input) {
            self.audience.sink().switch_to(input);
        }
    }

    fn report(&mut self, input: usize, event: Event, turns: &mut Turns) -> Result<(), Error> {
        if self.is_endless {
            self.face(input, turns);
        }
        let strand = &mut self.strands[input];
        match event {
            Event::End(outcome) if self.is_endless => self.audience.end(input, *outcome),
            Event::End(outcome) => strand.outcome = Some(*outcome),
            Event::Damage(error) => {
                turns.dry.push(input);
                match self.is_endless {
                    true => self.audience.sink().damage(error).map_err(Error::Sink)?,
                    false => strand.damage.push(error),
                }
            }
            Event::Lines(..) => unreachable!("lines are not reported"),
        }
        Ok(())
    }

    /// Gives lines until a batch is used up, or until the time moves on while a strand is dry.
    fn give(&mut self, turns: &mut Turns) -> Result<(), Error> {
        while let Some(&Reverse((rank, input))) = turns.ready.peek() {
            self.face(input, turns);
            let (strand, sink) = (&mut self.strands[input], self.audience.sink());
            let entry = strand.unread.peek();
            let is_switch = turns.speaking.replace(input) != Some(input);
            entry
                .give(is_switch, self.finder, sink)
                .map_err(Error::Sink)?;
            let size = entry.size;
            strand.unread.skip(size);
            let mut top = turns.ready.peek_mut().expect("it has just been seen");
            if strand.unread.is_empty() {
                PeekMut::pop(top);
                turns.dry.push(input);
                break;
            }
            let next = strand.next_rank(self.order);
            if next != rank {
                *top = Reverse((next, input));
            }
            if sink.has_enough() || (next != rank && !turns.dry.is_empty()) {
                break;
            }
        }
        Ok(())
    }
}

impl Strand {
    fn next_rank(&mut self, order: Order) -> Rank {
        let (time, continues_record) = self.unread.peek_time();
        let rank = match (order, self.rank) {
            (Order::Coming, _) => Rank::Coming(self.came),
            (Order::Time, Some(rank)) if continues_record => rank,
            (Order::Time, _) => Rank::Time(time),
        };
        *self.rank.insert(rank)
    }
}
