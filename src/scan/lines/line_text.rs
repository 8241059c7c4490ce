//! The text of a line: bytes, or segments where the bytes would be too many to hold.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::needs::Fault;
use crate::collage::{AnyGrammar, Grammar, Id, Natural, Number, Speller};
use crate::pattern::Matcher;
use crate::scan::engines::scanner::Scanner;
use crate::scan::machines::machine::Machine;
use crate::scan::machines::step::State;

/// A line of up to this many bytes is simply expanded.
pub(crate) const LONG_LINE: usize = 1 << 20;
/// The longest line that is put into memory, for a check or for `-o`.
const MAX_HELD_LINE: u64 = 2 << 30;
/// So many equal bytes are kept as a count.
const SHORTEST_RUN: usize = 4 << 10;
/// A segment of this size is followed by a new one, so that no vector doubles much.
const FULL_SEGMENT: usize = 4 << 20;
/// Past so many bytes in memory, those of a line go to a temporary file.
const MAX_BYTES_IN_MEMORY: usize = 32 << 20;
/// For a check of a whole line, a longer run of NULs is shortened by a multiple of this, which
/// every number up to 16 divides.
const NUL_RUN_STEP: u64 = 720_720;

#[derive(Clone, Copy)]
pub(crate) enum LineText<'a> {
    Bytes(&'a [u8]),
    Long(&'a LongText),
}

/// A text of any length, in segments that may come from several blocks. Cloning shares the segments.
#[derive(Debug, Clone, Default)]
pub(crate) struct LongText {
    segments: Vec<Segment>,
    length: Natural,
    has_nul: bool,
    /// Since the last spill.
    bytes_in_memory: usize,
    spill: Option<Arc<Spill>>,
}

#[derive(Debug, Clone)]
enum Segment {
    Bytes(Arc<Vec<u8>>),
    Tokens(Arc<Grammar<u32>>),
    /// One byte, so many times: what a crash or a hole leaves in a log.
    Run(u8, u64),
    Spilled(Arc<Spill>, Range<u64>),
}

/// An unnamed file.
#[derive(Debug)]
struct Spill {
    file: File,
    size: AtomicU64,
}

impl Spill {
    fn write(&self, bytes: &[u8]) -> io::Result<Range<u64>> {
        let start = self.size.fetch_add(bytes.len() as u64, Relaxed);
        self.file.write_all_at(bytes, start)?;
        Ok(start..start + bytes.len() as u64)
    }

    fn read(&self, range: &Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.file.read_exact_at(&mut bytes, range.start)?;
        Ok(bytes)
    }
}

/// Splits `bytes` into stretches, each with the byte that it repeats if it is a long run.
fn stretches(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], Option<u8>)> {
    let repeated = |page: &[u8]| {
        (page.len() == SHORTEST_RUN && page[1..] == page[..SHORTEST_RUN - 1]).then(|| page[0])
    };
    std::iter::from_fn(move || {
        let mut pages = bytes.chunks(SHORTEST_RUN);
        let byte = repeated(pages.next()?);
        let alike = 1 + pages.take_while(|page| repeated(page) == byte).count();
        let stretch = bytes.split_off(..bytes.len().min(alike * SHORTEST_RUN))?;
        Some((stretch, byte))
    })
}

/// The state after `count` times `byte`. The states soon go round, and whole rounds are left out.
fn advance_over_run(machine: &Machine<'_>, mut state: State, byte: u8, mut count: u64) -> State {
    let (mut mark, mut since_mark, mut patience) = (state, 0u64, 1u64);
    while count > 0 {
        state = machine.step(state, byte).state();
        (count, since_mark) = (count - 1, since_mark + 1);
        if state == mark {
            count %= since_mark;
        } else if since_mark == patience {
            (mark, since_mark, patience) = (state, 0, 2 * patience);
        }
    }
    state
}

fn advance_over_bytes(machine: &Machine<'_>, state: State, bytes: &[u8]) -> State {
    stretches(bytes).fold(state, |state, (stretch, repeated)| match repeated {
        Some(byte) => advance_over_run(machine, state, byte, stretch.len() as u64),
        None => machine.advance(state, stretch),
    })
}

impl<'a> LineText<'a> {
    /// At most so many of its first bytes.
    #[inline]
    pub(crate) fn start(&self, most: usize) -> Cow<'a, [u8]> {
        match *self {
            LineText::Bytes(bytes) => bytes[..bytes.len().min(most)].into(),
            LineText::Long(long) => {
                let mut start = vec![0; self.length().saturating_u64().min(most as u64) as usize];
                // It fails once there is no more room.
                let _ = long.write_to(&mut &mut start[..]);
                start.into()
            }
        }
    }
}

impl LineText<'_> {
    pub(crate) fn length(&self) -> Natural {
        match self {
            LineText::Bytes(bytes) => (bytes.len() as u64).into(),
            LineText::Long(text) => text.length.clone(),
        }
    }

    pub(crate) fn has_nul(&self) -> bool {
        match self {
            LineText::Bytes(bytes) => memchr::memchr(0, bytes).is_some(),
            LineText::Long(text) => text.has_nul,
        }
    }

    pub(crate) fn is_match(&self, matcher: &mut Matcher<'_>) -> Result<bool, Fault> {
        let is_match = match self {
            LineText::Bytes(bytes) => matcher.is_match(bytes),
            LineText::Long(text) => {
                let bytes = text.with_shorter_nul_runs().to_bytes();
                matcher.is_match(&bytes.ok_or(Fault::LineTooLong)?)
            }
        };
        matcher.check()?;
        Ok(is_match)
    }

    /// The state of `machine` after this text. `scanner` keeps a simulation of that machine, made
    /// when tokens first turn up.
    pub(crate) fn advance(
        &self,
        machine: &Machine<'_>,
        mut state: State,
        scanner: &mut Option<Scanner>,
    ) -> Result<State, Fault> {
        let segments = match self {
            LineText::Bytes(bytes) => return Ok(advance_over_bytes(machine, state, bytes)),
            LineText::Long(text) => &text.segments,
        };
        for segment in segments {
            state = match segment {
                Segment::Bytes(bytes) => machine.advance(state, bytes),
                Segment::Run(byte, count) => advance_over_run(machine, state, *byte, *count),
                Segment::Spilled(spill, range) => {
                    machine.advance(state, &spill.read(range).map_err(|_| Fault::LineTooLong)?)
                }
                Segment::Tokens(grammar) => {
                    *scanner = scanner.take().or_else(|| Scanner::simulating(machine));
                    let prepared = scanner
                        .as_mut()
                        .and_then(|s| s.prepare(grammar, u64::MAX).ok().map(|()| s));
                    match prepared {
                        Some(scanner) => scanner.advance(grammar, state, &grammar.sequence),
                        None => {
                            let bytes = grammar.bytes_of(&grammar.sequence);
                            bytes.fold(state, |state, byte| machine.step(state, byte).state())
                        }
                    }
                }
            };
        }
        Ok(state)
    }
}

impl LongText {
    pub(crate) fn of_tokens<T: Id>(grammar: &Grammar<T>, tokens: &[T]) -> LongText {
        let widen = |tokens: &[T]| tokens.iter().map(|token| token.index() as u32).collect();
        let grammar = Grammar::<u32> {
            left: widen(&grammar.left),
            right: widen(&grammar.right),
            sequence: widen(tokens),
        };
        let facts = grammar.facts();
        let is_all_nuls = || {
            let mut others = Vec::new();
            grammar.sum_bytes(|byte| u32::from(byte != 0), &mut others);
            !Grammar::total(&others, &grammar.sequence).is_positive()
        };
        let segment = match facts.bytes.to_u64() {
            Some(count) if facts.first_byte == 0 && is_all_nuls() => Segment::Run(0, count),
            _ => Segment::Tokens(Arc::new(grammar)),
        };
        LongText {
            segments: vec![segment],
            length: facts.bytes,
            has_nul: facts.has_nul,
            ..LongText::default()
        }
    }

    pub(crate) fn append(&mut self, text: &LineText<'_>) {
        self.length += &text.length();
        self.has_nul |= text.has_nul();
        match text {
            LineText::Bytes(bytes) => self.push_bytes(bytes),
            LineText::Long(text) => text.segments.iter().for_each(|segment| match segment {
                Segment::Run(byte, count) => self.push_run(*byte, *count),
                _ => self.segments.push(segment.clone()),
            }),
        }
        if self.bytes_in_memory > MAX_BYTES_IN_MEMORY {
            self.bytes_in_memory = 0;
            // Without a temporary file, the bytes stay in memory.
            let _ = self.spill();
        }
    }

    fn push_run(&mut self, byte: u8, count: u64) {
        match self.segments.last_mut() {
            Some(Segment::Run(same, before)) if *same == byte && *before <= u64::MAX - count => {
                *before += count;
            }
            _ => self.segments.push(Segment::Run(byte, count)),
        }
    }

    fn push_bytes(&mut self, bytes: &[u8]) {
        for (stretch, repeated) in stretches(bytes) {
            let continued = match self.segments.last() {
                Some(&Segment::Run(byte, _)) => Some(byte),
                _ => None,
            };
            let continued = || continued.filter(|byte| stretch.iter().all(|next| next == byte));
            if let Some(byte) = repeated.or_else(continued) {
                self.push_run(byte, stretch.len() as u64);
                continue;
            }
            self.bytes_in_memory += stretch.len();
            match self.segments.last_mut() {
                Some(Segment::Bytes(last)) if last.len() + stretch.len() <= FULL_SEGMENT => {
                    Arc::make_mut(last).extend_from_slice(stretch);
                }
                _ => self
                    .segments
                    .push(Segment::Bytes(Arc::new(stretch.to_vec()))),
            }
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        let spill = match &self.spill {
            Some(spill) => spill,
            None => self.spill.insert(Arc::new(Spill {
                file: tempfile::tempfile()?,
                size: AtomicU64::new(0),
            })),
        };
        for segment in &mut self.segments {
            if let Segment::Bytes(bytes) = segment {
                *segment = Segment::Spilled(Arc::clone(spill), spill.write(bytes)?);
            }
        }
        Ok(())
    }

    pub(crate) fn as_text(&self) -> LineText<'_> {
        match self.segments.as_slice() {
            [] => LineText::Bytes(&[]),
            [Segment::Bytes(bytes)] => LineText::Bytes(bytes),
            _ => LineText::Long(self),
        }
    }

    fn with_shorter_nul_runs(&self) -> LongText {
        let mut text = self.clone();
        for segment in &mut text.segments {
            if let Segment::Run(0, count) = segment {
                let surplus = count.saturating_sub(LONG_LINE as u64) / NUL_RUN_STEP * NUL_RUN_STEP;
                *count -= surplus;
                text.length = &text.length - &surplus.into();
            }
        }
        text
    }

    /// All the bytes, unless they are too many. Runs of NULs are not written, so their pages take
    /// no memory.
    pub(crate) fn to_bytes(&self) -> Option<Vec<u8>> {
        let length = self.length.to_u64().filter(|&it| it <= MAX_HELD_LINE)?;
        let length = usize::try_from(length).ok()?;
        // Memory that comes zeroed cannot be asked for without an abort on failure.
        let mut trial = Vec::<u8>::new();
        trial.try_reserve_exact(length).ok()?;
        drop(std::hint::black_box(trial));
        let mut bytes = Cursor::new(vec![0; length]);
        for segment in &self.segments {
            match segment {
                Segment::Run(0, count) => bytes.set_position(bytes.position() + count),
                _ => self.write_segment(segment, &mut bytes).ok()?,
            }
        }
        Some(bytes.into_inner())
    }

    pub(crate) fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        self.segments
            .iter()
            .try_for_each(|segment| self.write_segment(segment, out))
    }

    fn write_segment(&self, segment: &Segment, out: &mut dyn Write) -> io::Result<()> {
        match segment {
            Segment::Bytes(bytes) => out.write_all(bytes),
            Segment::Run(byte, count) => {
                io::copy(&mut io::repeat(*byte).take(*count), out).map(drop)
            }
            Segment::Spilled(spill, range) => out.write_all(&spill.read(range)?),
            Segment::Tokens(grammar) => {
                let mut speller = Speller::new(
                    AnyGrammar::Wide(Grammar::clone(grammar)),
                    &Natural::ZERO,
                    &self.length,
                );
                while !speller.next_slice().is_empty() {
                    out.write_all(speller.slice())?;
                }
                Ok(())
            }
        }
    }
}
