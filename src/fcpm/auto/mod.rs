//! The default engine: scan the tokens for a rare piece of the pattern, and compare each candidate.
//!
//! Blocks are filtered on all cores, a wave at a time, and only those that an undecided candidate
//! overlaps are held. The work is bounded by an [`Allowance`] that follows the grammars' sizes.
//! Where that runs out, as on periodic or astronomic text, recompression takes over from the first
//! undecided offset.

mod allowance;
mod anchor;
mod compare;
mod filter;
mod landmarks;
mod reader;

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

pub(super) use landmarks::novelty;
pub(super) use reader::{grammar_size, may_have_length};

use super::Occurrences;
use super::occurrence_set::Part;
use super::progression::{Progression, push_compressed};
use super::search::{Search, Stop};
use super::stretches::Placed;
use crate::Natural;
use allowance::Allowance;
use anchor::Phrase;
use compare::{Comparison, Cursor, span};
use filter::{Candidate, Filter, Filtered, Scratch};

const MAX_THREADS: usize = 64;
/// Waves grow up to so many blocks a thread, so that an early answer is given early.
const WAVE_BLOCKS: usize = 16;
/// A wave ends early once it has so many candidates, to bound their memory.
const WAVE_CANDIDATES: usize = 1 << 20;
/// A thread is worth starting for so many bytes of a comparison.
const BYTES_A_THREAD: u64 = if cfg!(test) { 64 } else { 1 << 20 };

/// Searches the current stretch of the text.
pub(super) fn search(search: &mut Search<'_>) -> Result<(), Stop> {
    let Some(first) = search.source.next() else {
        return Ok(());
    };
    search.source.put_back(std::iter::once(first.clone()));
    if !(fits(&first) && search.pattern.blocks.iter().all(fits)) {
        return search.recompress(&Natural::ZERO);
    }
    let (mut worker, mut allowance) = (Worker::default(), Allowance::default());
    allowance.grant(search.pattern.size * (Allowance::FOR_EXCERPT + Allowance::FOR_COMPARING));
    let Some(filter) = Filter::new(search.pattern, &first, &mut worker.cursors, &mut allowance)
    else {
        search.stats.bytes_expanded += allowance.bytes_expanded;
        return search.recompress(&Natural::ZERO);
    };
    let mut scan = Scan {
        filter,
        workers: vec![worker],
        threads: search.query.threads,
        allowance,
        held: Vec::new(),
        pending: VecDeque::new(),
        edge: Phrase::EMPTY,
        ends_line: true,
        floor: span(&first).start,
        scanned: span(&first).start,
    };
    let finished = scan.run(search);
    search.stats.bytes_expanded += scan.allowance.bytes_expanded;
    if finished? {
        return Ok(());
    }
    let undecided = scan.first_undecided().into();
    search
        .source
        .put_back(std::mem::take(&mut scan.held).into_iter());
    drop(scan);
    search.recompress(&undecided)
}

/// Whether 32-bit lengths serve within the block, and 64-bit offsets around it.
fn fits(placed: &Placed) -> bool {
    placed.end.bits() <= 62 && placed.length() < u64::from(u32::MAX).into()
}

#[derive(Default)]
struct Worker {
    scratch: Scratch,
    /// In the text and in the pattern.
    cursors: [Cursor; 2],
}

struct Scan {
    filter: Filter,
    workers: Vec<Worker>,
    threads: Option<NonZeroUsize>,
    allowance: Allowance,
    /// The scanned blocks from the first undecided offset on.
    held: Vec<Placed>,
    /// Rising.
    pending: VecDeque<Candidate>,
    /// Stands for the text scanned so far, which is the offsets from `floor` up to `scanned`.
    edge: Phrase,
    ends_line: bool,
    floor: u64,
    scanned: u64,
}

impl Scan {
    /// False if it gives up.
    fn run(&mut self, search: &mut Search<'_>) -> Result<bool, Stop> {
        let mut wave_size = 2;
        loop {
            // Other formats are decoded as they are read, which takes longer than filtering them.
            let most = if search.source.is_archive {
                wave_size
            } else {
                1
            };
            let wave: Vec<Placed> = search.source.by_ref().take(most).collect();
            if wave.is_empty() {
                return Ok(true);
            }
            let within_bounds = self.filter_wave(wave, search);
            if !(self.decide(search)? && within_bounds) {
                return Ok(false);
            }
            let undecided = self.first_undecided();
            let done = self
                .held
                .partition_point(|placed| span(placed).end <= undecided);
            self.held.drain(..done);
            wave_size = (wave_size * 4).min(self.workers.len() * WAVE_BLOCKS);
        }
    }

    /// Every occurrence before this offset has been reported, and none from it on.
    fn first_undecided(&self) -> u64 {
        let piece = &self.filter.piece;
        let unscanned = (self.scanned + 1).saturating_sub(piece.offset + piece.length);
        let pending = self.pending.front().map(|candidate| candidate.start);
        pending.unwrap_or(unscanned).max(self.floor)
    }

    /// Makes as many workers as there are jobs or threads, and says how many that is.
    fn hire(&mut self, jobs: usize) -> usize {
        if jobs <= 1 {
            return 1;
        }
        let cores = || thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let count = jobs
            .min(self.threads.get_or_insert_with(cores).get())
            .min(MAX_THREADS);
        self.workers
            .resize_with(self.workers.len().max(count), Worker::default);
        count
    }

    /// Takes in as many of the blocks as it can, and puts back the rest. False if one was too dear.
    fn filter_wave(&mut self, wave: Vec<Placed>, search: &mut Search<'_>) -> bool {
        let count = self.hire(wave.len());
        let (next, candidates) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = |worker: &mut Worker| {
            let mut outcomes = Vec::new();
            while candidates.load(Ordering::Relaxed) < WAVE_CANDIDATES
                && let index = next.fetch_add(1, Ordering::Relaxed)
                && let Some(placed) = wave.get(index)
            {
                let mut allowance = Allowance::default();
                let starts_line = match index.checked_sub(1) {
                    Some(before) => wave[before].block.last_byte() == Some(b'\n'),
                    None => self.ends_line,
                };
                let (filter, scratch) = (&self.filter, &mut worker.scratch);
                let outcome = if !fits(placed) {
                    Ok(None)
                } else if starts_line && let Some(skipped) = filter.skip(placed, scratch) {
                    Ok(Some(skipped))
                } else {
                    filter.apply(placed, scratch, &mut allowance)
                };
                let found = match &outcome {
                    Ok(Some(filtered)) => filtered.candidates.len(),
                    _ => WAVE_CANDIDATES,
                };
                candidates.fetch_add(found, Ordering::Relaxed);
                outcomes.push((index, outcome, allowance.bytes_expanded));
            }
            outcomes
        };
        let outcomes = on_threads(self.workers[..count].iter_mut(), work);
        let mut outcomes: Vec<_> = outcomes.into_iter().flatten().collect();
        outcomes.sort_unstable_by_key(|(index, ..)| *index);

        let mut blocks = wave.into_iter();
        for ((_, outcome, bytes_expanded), placed) in outcomes.into_iter().zip(blocks.by_ref()) {
            self.allowance.bytes_expanded += bytes_expanded;
            match outcome {
                Ok(Some(filtered)) => {
                    search.stats.tokens_visited += filtered.size;
                    self.take_in(placed, filtered);
                }
                Ok(None) => {
                    search
                        .source
                        .put_back(std::iter::once(placed).chain(blocks));
                    return false;
                }
                Err(damage) => {
                    search.source.put_back(blocks);
                    search.source.fail(damage);
                    return true;
                }
            }
        }
        search.source.put_back(blocks);
        true
    }

    fn take_in(&mut self, placed: Placed, filtered: Filtered) {
        let crossings = self.edge.crossings(filtered.edges);
        let crossing = crossings.filter_map(|back| self.filter.candidate_at(self.scanned - back));
        let candidates = crossing.chain(filtered.candidates);
        self.pending
            .extend(candidates.filter(|candidate| candidate.start >= self.floor));
        self.allowance
            .grant(filtered.size * Allowance::FOR_COMPARING);
        self.ends_line = placed.block.last_byte() == Some(b'\n');
        self.edge = self.edge.then(filtered.edges);
        self.scanned = span(&placed).end;
        self.held.push(placed);
    }

    /// Settles the candidates whose text has all been scanned. False if one was too dear.
    fn decide(&mut self, search: &mut Search<'_>) -> Result<bool, Stop> {
        let length = search.pattern.length.saturating_u64();
        let (mut starts, mut affordable) = (Vec::new(), true);
        while let Some(&Candidate { start, certain }) = self.pending.front()
            && start + length <= self.scanned
        {
            let wanted = search
                .query
                .at
                .as_ref()
                .is_none_or(|at| *at == start.into());
            let occurs = match wanted && !certain {
                true => self.compare(start, length, &search.pattern.blocks),
                false => Some(wanted),
            };
            let Some(occurs) = occurs else {
                affordable = false;
                break;
            };
            push_compressed(&mut starts, Progression::single_if(occurs, start));
            self.pending.pop_front();
        }
        let mut found = Occurrences::default();
        for set in &starts {
            found.push(Part::of(set));
        }
        search.report(found, &Natural::ZERO).map(|()| affordable)
    }

    fn compare(&mut self, start: u64, length: u64, pattern: &[Placed]) -> Option<bool> {
        let shares = self.hire((length / BYTES_A_THREAD) as usize) as u64;
        let comparison = Comparison {
            text: &self.held,
            pattern,
            start,
            differs: AtomicBool::new(false),
        };
        let share_length = length.div_ceil(shares);
        let jobs = (0..shares).zip(&mut self.workers).map(|(share, worker)| {
            let range = share * share_length..length.min((share + 1) * share_length);
            (range, worker, self.allowance.split(shares - share))
        });
        let outcomes = on_threads(jobs, |(range, worker, mut allowance)| {
            (
                comparison.check(range, &mut worker.cursors, &mut allowance),
                allowance,
            )
        });
        let mut complete = true;
        for (checked, rest) in outcomes {
            complete &= checked.is_some();
            self.allowance.merge(rest);
        }
        let differs = comparison.differs.into_inner();
        (complete || differs).then_some(!differs)
    }
}

/// Runs each job on a thread of its own, the first on this one. If the system has no thread to
/// give, this one does the job too.
fn on_threads<Job: Send, Done: Send>(
    jobs: impl Iterator<Item = Job>,
    work: impl Fn(Job) -> Done + Sync,
) -> Vec<Done> {
    let jobs: Vec<_> = jobs.map(|job| std::sync::Mutex::new(Some(job))).collect();
    let run = |index: usize| {
        let job = jobs[index].lock().ok()?.take()?;
        Some(work(job))
    };
    thread::scope(|scope| {
        let start = |index| crate::threads::spawn_beside(scope, move || run(index));
        let others: Vec<_> = (1..jobs.len()).map(|index| (index, start(index))).collect();
        let own = run(0);
        let others = others.into_iter().map(|(index, thread)| match thread {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => run(index),
        });
        std::iter::once(own).chain(others).flatten().collect()
    })
}
