//! The selected lines of several inputs as one stream: by time, or as they come.
//!
//! Each input's lines make a *strand*. Pipes, followed files and a few other inputs are searched side
//! by side, and merged as their lines come. More are searched one after another, with their strands
//! kept in a temporary file: then an input that waits takes one small batch of memory, and no block,
//! thread or descriptor.

mod batch;
mod lanes;
mod patience;
mod spool;
mod weave;

use std::borrow::Cow;
use std::num::NonZeroUsize;
use std::sync::mpsc;
use std::thread::{self, Scope};
use std::time::Instant;

use batch::{Batcher, Take};
use lanes::{Closing, Event, Lanes};
use patience::Pace;
use spool::{Spool, SpooledStrand};
pub(crate) use weave::{Audience, Order};
use weave::{Strand, Weave};

use super::options::{Error, Options, Report};
use super::searcher::Searcher;
use super::sink::Sink;
use super::summary::Summary;
use crate::archive::{self, Input};

/// Up to so many files are searched side by side.
const FEW_INPUTS: usize = 4;

/// One input of a merge.
pub(crate) enum Party {
    Present(Input),
    /// A pipe, whose very opening may wait.
    Awaited(Box<dyn FnOnce() -> Result<Input, archive::Error> + Send>),
}

struct Collector<'a> {
    sink: &'a mut dyn Sink,
    outcomes: Vec<Result<Summary, Error>>,
}

impl Audience for Collector<'_> {
    fn sink(&mut self) -> &mut dyn Sink {
        self.sink
    }

    fn end(&mut self, _: usize, outcome: Result<Summary, Error>) {
        self.outcomes.push(outcome);
    }
}

/// Ends a lane even if its search panics, so that the merge does not wait for ever.
struct Ending<'a> {
    lanes: &'a Lanes,
    input: usize,
    outcome: Result<Summary, Error>,
}

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        let outcome = std::mem::replace(&mut self.outcome, Ok(Summary::default()));
        self.lanes.send(self.input, Event::End(Box::new(outcome)));
    }
}

impl Searcher<'_> {
    /// Searches each input, and gives all their lines to `sink` by time. It always takes the input
    /// whose next line is earliest, and the first of them on a tie; a line with no time is earlier
    /// than any other. Each input keeps its own order, and a record stays together.
    ///
    /// [`Options::line_times`] must be set. [`Sink::switch_to`] says whose line is next, and damage
    /// is reported after the lines. The result has the outcome of each input.
    ///
    /// If the size hint of `inputs` admits more than four, each is searched to its end before the
    /// next is taken, and the lines wait in a temporary file. Otherwise a stream that is quiet holds the
    /// others back for less than a second, and what it gives later may be out of order.
    ///
    /// ```
    /// use cslp::archive::Input;
    /// use cslp::search::{Line, Options, Searcher};
    /// use cslp::{Pattern, PatternOptions};
    ///
    /// let logs = ["Mar 18 10:00:01 a\nMar 18 10:00:03 c\n", "Mar 18 10:00:02 b\n"];
    /// let mut options = Options::default();
    /// options.line_times = true;
    /// let pattern = Pattern::new(&[""], &PatternOptions::default())?;
    /// let mut ends = Vec::<u8>::new();
    /// let mut sink = |line: &Line<'_>| Ok(ends.extend(line.text.bytes().unwrap().last()));
    /// Searcher::new(&pattern, options)?.merge(logs.into_iter().map(Input::from_bytes), &mut sink)?;
    /// assert_eq!(ends, b"abc");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn merge(
        &self,
        inputs: impl Iterator<Item = Input>,
        sink: &mut dyn Sink,
    ) -> Result<Vec<Result<Summary, Error>>, Error> {
        if !self.options.line_times || self.options.report != Report::Lines {
            return Err(Error::Unsupported("a merge needs lines, and their times"));
        }
        let mut collector = Collector {
            sink,
            outcomes: Vec::new(),
        };
        self.interleave(inputs.map(Party::Present), Order::Time, &mut collector)?;
        Ok(collector.outcomes)
    }

    /// A [merge](Searcher::merge) in any order, also of inputs that are not open yet.
    pub(crate) fn interleave(
        &self,
        parties: impl Iterator<Item = Party>,
        order: Order,
        audience: &mut dyn Audience,
    ) -> Result<(), Error> {
        let (lanes, most) = (
            &Lanes::default(),
            parties.size_hint().1.unwrap_or(usize::MAX),
        );
        let beside_others = &Options {
            threads: (most > 1)
                .then_some(NonZeroUsize::MIN)
                .or(self.options.threads),
            ..self.options.clone()
        };
        let mut weave = Weave {
            order,
            is_endless: self.options.follows,
            started: Instant::now(),
            strands: Vec::new(),
            spool: Spool::new(),
            lanes,
            finder: &self.finder,
            audience,
        };
        thread::scope(|scope| {
            let _closing = Closing(lanes);
            for (number, party) in parties.enumerate() {
                let (pace, is_endless) = match &party {
                    Party::Present(input) => (Pace::of(input), input.follower.is_some()),
                    Party::Awaited(_) => (Pace::pipe(), true),
                };
                lanes.add(pace);
                let unstarted = match is_endless || most <= FEW_INPUTS {
                    true => self.start(scope, beside_others, lanes, number, party),
                    false => Some(party),
                };
                let mut strand = Strand::default();
                if let Some(party) = unstarted {
                    strand.spooled = Some(self.spool(lanes, number, party, &mut weave.spool)?);
                }
                weave.strands.push(strand);
            }
            weave.run()
        })?;
        weave.conclude()
    }

    /// Searches on a thread of its own. The party comes back if none can start.
    fn start<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        options: &'scope Options,
        lanes: &'scope Lanes,
        input: usize,
        party: Party,
    ) -> Option<Party> {
        let (hand_over, handed) = mpsc::channel();
        let search = move || {
            let Ok(party) = handed.recv() else { return };
            let mut ending = Ending {
                lanes,
                input,
                outcome: Ok(Summary::default()),
            };
            let mut take = |batch: &[u8]| Ok(lanes.send_lines(input, batch));
            ending.outcome = self.search_party(options, lanes, input, party, &mut take);
        };
        match thread::Builder::new().spawn_scoped(scope, search) {
            Ok(_) => hand_over.send(party).err().map(|unsent| unsent.0),
            Err(_) => Some(party),
        }
    }

    /// Searches to the end, and keeps the lines in the `spool`.
    fn spool(
        &self,
        lanes: &Lanes,
        input: usize,
        party: Party,
        spool: &mut Spool,
    ) -> Result<SpooledStrand, Error> {
        if matches!(&party, Party::Present(input) if input.follower.is_some()) {
            return Err(Error::Unsupported(
                "each followed file needs a thread, and no more can start",
            ));
        }
        let mut strand = spool.start_strand();
        let mut take = |batch: &[u8]| spool.append(&mut strand, batch).map(|()| true);
        match self.search_party(&self.options, lanes, input, party, &mut take) {
            Err(Error::Sink(error)) => return Err(Error::Temporary(error)),
            outcome => lanes.send(input, Event::End(Box::new(outcome))),
        }
        Ok(strand)
    }

    fn search_party(
        &self,
        options: &Options,
        lanes: &Lanes,
        number: usize,
        party: Party,
        take: Take<'_>,
    ) -> Result<Summary, Error> {
        let on_damage = |error| lanes.send(number, Event::Damage(error));
        let opened = match party {
            Party::Present(input) => Ok(input),
            Party::Awaited(open) => open(),
        };
        let Ok(input) = opened.map_err(on_damage) else {
            return Ok(Summary::default());
        };
        let mut options = Cow::Borrowed(options);
        if let Pace::Pipe(pipe) = &mut lanes.lock().lanes[number].pace {
            pipe.meter = Some(input.meter());
            options.to_mut().reached = Some(pipe.reached.clone());
        }
        let mut batcher = Batcher::new(take, &on_damage);
        let outcome = self.search_with(&options, input, &mut batcher);
        let flushed = batcher.flush().map_err(Error::Sink);
        match batcher.has_overflowed {
            true => Err(Error::LineTooLong),
            false => flushed.and(outcome),
        }
    }
}
