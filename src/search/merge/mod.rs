//! The selected lines of several inputs as one stream, by time.
//!
//! Each input's lines make a *strand*. A few inputs are searched side by side, and merged as their
//! lines come. More are searched one after another, with their strands kept in a temporary file: then
//! an input that waits takes one small batch of memory, and no block, thread or descriptor.

mod batch;
mod spool;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use batch::{Batcher, Take, Unread};
use spool::{Spool, SpooledStrand};

use super::options::{Error, Options, Report};
use super::searcher::Searcher;
use super::sink::{Finder, Sink};
use super::summary::Summary;
use crate::archive::{self, Input};
use crate::threads::lock;
use crate::time::Time;

/// Up to so many inputs are searched side by side.
const FEW_INPUTS: usize = 4;
/// How many batches a search may be ahead of the merge.
const BATCHES_AHEAD: usize = 16;

/// What the search of one input leaves beside its strand.
struct Searched {
    outcome: Result<Summary, Error>,
    damage: Vec<archive::Error>,
}

/// Where a strand's next batch comes from.
enum Batches {
    Live(Receiver<Vec<u8>>),
    Spooled(SpooledStrand),
}

struct Strand {
    batches: Batches,
    unread: Unread,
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
    /// next is taken, and the lines wait in a temporary file.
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
        let searched = match inputs.size_hint().1 {
            Some(..=FEW_INPUTS) => self.merge_side_by_side(inputs.collect(), sink)?,
            _ => self.merge_one_by_one(inputs, sink)?,
        };
        let report = |(number, searched): (usize, Searched)| {
            for error in searched.damage {
                sink.switch_to(number);
                sink.damage(error).map_err(Error::Sink)?;
            }
            Ok(searched.outcome)
        };
        searched.into_iter().enumerate().map(report).collect()
    }

    fn search_in_batches(&self, options: &Options, input: Input, take: Take<'_>) -> Searched {
        let mut batcher = Batcher::new(take);
        let outcome = self.search_with(options, input, &mut batcher);
        let flushed = batcher.flush().map_err(Error::Sink);
        let outcome = match batcher.has_overflowed {
            true => Err(Error::LineTooLong),
            false => flushed.and(outcome),
        };
        Searched {
            outcome,
            damage: batcher.damage,
        }
    }

    fn merge_one_by_one(
        &self,
        inputs: impl Iterator<Item = Input>,
        sink: &mut dyn Sink,
    ) -> Result<Vec<Searched>, Error> {
        let (mut spool, mut strands, mut searched) = (Spool::new(), Vec::new(), Vec::new());
        for input in inputs {
            let (mut strand, mut first) = (spool.start_strand(), None);
            let mut take = |batch: &[u8]| {
                first.get_or_insert_with(|| batch::first_time(batch));
                spool.append(&mut strand, batch).map(|()| true)
            };
            match self.search_in_batches(&self.options, input, &mut take) {
                Searched {
                    outcome: Err(Error::Sink(error)),
                    ..
                } => return Err(Error::Temporary(error)),
                done => searched.push(done),
            }
            strands.push((first, Batches::Spooled(strand)));
        }
        merge_strands(strands, &mut spool, &self.finder, sink).map(|()| searched)
    }

    fn merge_side_by_side(
        &self,
        inputs: Vec<Input>,
        sink: &mut dyn Sink,
    ) -> Result<Vec<Searched>, Error> {
        let threads = if inputs.len() > 1 {
            Some(NonZeroUsize::MIN)
        } else {
            self.options.threads
        };
        let options = &Options {
            threads,
            ..self.options.clone()
        };
        let count = inputs.len();
        // No search starts until all have their threads.
        let waiting: &Mutex<Vec<Option<Input>>> =
            &Mutex::new(inputs.into_iter().map(Some).collect());
        thread::scope(|scope| {
            let mut inputs = lock(waiting);
            let start = |number: usize| {
                let (sender, receiver) = mpsc::sync_channel(BATCHES_AHEAD);
                let search = move || {
                    let input = lock(waiting).get_mut(number)?.take()?;
                    let mut take = |batch: &[u8]| Ok(sender.send(batch.to_vec()).is_ok());
                    Some(self.search_in_batches(options, input, &mut take))
                };
                let handle = thread::Builder::new().spawn_scoped(scope, search).ok()?;
                Some((handle, (Some(None), Batches::Live(receiver))))
            };
            let Some((handles, strands)): Option<(Vec<_>, Vec<_>)> =
                (0..count).map(start).collect()
            else {
                return self.merge_one_by_one(inputs.drain(..).flatten(), sink);
            };
            drop(inputs);
            merge_strands(strands, &mut Spool::new(), &self.finder, sink)?;
            let joined = handles.into_iter().map(|handle| handle.join());
            Ok(joined
                .filter_map(|searched| {
                    searched.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .collect())
        })
    }
}

/// Each strand comes with a time that is no later than its first line's, or with `None` if it is empty.
fn merge_strands(
    strands: Vec<(Option<Option<Time>>, Batches)>,
    spool: &mut Spool,
    finder: &dyn Finder,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    let first_times = strands
        .iter()
        .enumerate()
        .filter_map(|(number, strand)| Some(Reverse((strand.0?, number))));
    let mut next_times: BinaryHeap<Reverse<(Option<Time>, usize)>> = first_times.collect();
    let mut strands: Vec<Strand> = strands
        .into_iter()
        .map(|(_, batches)| Strand {
            batches,
            unread: Unread::default(),
        })
        .collect();
    let mut speaking = None;
    while !sink.has_enough()
        && let Some(mut earliest) = next_times.peek_mut()
    {
        let Reverse((time, number)) = *earliest;
        let strand = &mut strands[number];
        if strand.unread.is_empty() && !strand.refill(spool, sink)? {
            PeekMut::pop(earliest);
            continue;
        }
        let entry = strand.unread.peek();
        if entry.time != time && !entry.continues_record {
            *earliest = Reverse((entry.time, number));
            continue;
        }
        let is_switch = speaking.replace(number) != Some(number);
        if is_switch {
            sink.switch_to(number);
        }
        entry.give(is_switch, finder, sink).map_err(Error::Sink)?;
        strand.unread.skip(entry.size);
    }
    Ok(())
}

impl Strand {
    /// False at the strand's end.
    fn refill(&mut self, spool: &mut Spool, sink: &mut dyn Sink) -> Result<bool, Error> {
        let batch = match &mut self.batches {
            Batches::Spooled(strand) => spool.read(strand).map_err(Error::Temporary)?,
            Batches::Live(receiver) => match receiver.try_recv() {
                Ok(batch) => Some(batch),
                Err(_) => {
                    sink.flush().map_err(Error::Sink)?;
                    receiver.recv().ok()
                }
            },
        };
        self.unread = batch.map(Unread::new).unwrap_or_default();
        Ok(!self.unread.is_empty())
    }
}
