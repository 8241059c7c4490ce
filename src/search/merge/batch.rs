//! Lines as bytes, while they wait to be merged.

use std::io;

use crate::scan::LineText;
use crate::search::sink::{Finder, Line, Sink, Spans, Text};
use crate::time::Time;
use crate::{Natural, archive};

/// A batch ends with the line that takes it to this size. A merge holds one for each input.
const BATCH_BYTES: usize = 8 << 10;

const SELECTED: u8 = 1;
const GAP_BEFORE: u8 = 2;
const CONTINUES_RECORD: u8 = 4;
const TERMINATED: u8 = 8;
const HAS_TIME: u8 = 16;
const HAS_NUMBER: u8 = 32;
const HAS_OFFSET: u8 = 64;
const HAS_FIELDS: u8 = 128;

/// Gets a batch, and says whether it wants more.
pub(super) type Take<'a> = &'a mut (dyn FnMut(&[u8]) -> io::Result<bool> + Send);

/// A sink that hands on its lines in batches, none of them empty.
pub(super) struct Batcher<'a> {
    take: Take<'a>,
    on_damage: &'a (dyn Fn(archive::Error) + Sync),
    batch: Vec<u8>,
    has_enough: bool,
    /// A line was too long for memory.
    pub(super) has_overflowed: bool,
}

impl<'a> Batcher<'a> {
    pub(super) fn new(
        take: Take<'a>,
        on_damage: &'a (dyn Fn(archive::Error) + Sync),
    ) -> Batcher<'a> {
        Batcher {
            take,
            on_damage,
            batch: Vec::new(),
            has_enough: false,
            has_overflowed: false,
        }
    }
}

impl Sink for Batcher<'_> {
    fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        let Some(text) = line.text.bytes() else {
            self.has_overflowed = true;
            return Err(io::ErrorKind::OutOfMemory.into());
        };
        let flags = [
            (line.selected, SELECTED),
            (line.gap_before, GAP_BEFORE),
            (line.continues_record, CONTINUES_RECORD),
            (line.terminated, TERMINATED),
            (line.time.is_some(), HAS_TIME),
            (line.number.is_some(), HAS_NUMBER),
            (line.offset.is_some(), HAS_OFFSET),
            (!line.fields.is_empty(), HAS_FIELDS),
        ];
        self.batch.push(
            flags
                .iter()
                .map(|&(is_set, flag)| u8::from(is_set) * flag)
                .sum(),
        );
        if let Some(time) = line.time {
            self.batch.extend(time.unix_seconds().to_le_bytes());
            self.batch.extend(time.subsec_nanos().to_le_bytes());
        }
        // The stamps of all the text before a line have been read, so there are not 2^64 bytes of it.
        for number in line.number.into_iter().chain(line.offset) {
            self.batch.extend(number.saturating_u64().to_le_bytes());
        }
        for bytes in Some(line.fields)
            .filter(|fields| !fields.is_empty())
            .into_iter()
            .chain([text])
        {
            self.batch.extend((bytes.len() as u64).to_le_bytes());
            self.batch.extend_from_slice(bytes);
        }
        if self.batch.len() >= BATCH_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn damage(&mut self, error: archive::Error) -> io::Result<()> {
        self.flush().map(|()| (self.on_damage)(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        if !self.batch.is_empty() {
            self.has_enough = !(self.take)(&self.batch)?;
            self.batch.clear();
        }
        Ok(())
    }

    fn has_enough(&self) -> bool {
        self.has_enough
    }
}

/// One line of a batch.
pub(super) struct Entry<'a> {
    time: Option<Time>,
    /// The bytes that it takes in the batch.
    pub(super) size: usize,
    flags: u8,
    number: Option<Natural>,
    offset: Option<Natural>,
    fields: &'a [u8],
    text: &'a [u8],
}

fn take<const N: usize>(bytes: &mut &[u8]) -> [u8; N] {
    let (&taken, rest) = bytes
        .split_first_chunk()
        .expect("a batch has whole entries");
    *bytes = rest;
    taken
}

/// An entry's flags and time.
#[inline]
fn take_start(bytes: &mut &[u8]) -> (u8, Option<Time>) {
    let [flags] = take(bytes);
    let time = (flags & HAS_TIME != 0).then(|| {
        Time::from_unix(
            i64::from_le_bytes(take(bytes)),
            u32::from_le_bytes(take(bytes)),
        )
    });
    (flags, time)
}

impl Entry<'_> {
    #[inline]
    fn read(batch: &[u8]) -> Entry<'_> {
        let bytes = &mut &batch[..];
        let (flags, time) = take_start(bytes);
        let [number, offset] = [HAS_NUMBER, HAS_OFFSET]
            .map(|flag| (flags & flag != 0).then(|| u64::from_le_bytes(take(bytes)).into()));
        let mut sized = || {
            let length = u64::from_le_bytes(take(bytes)) as usize;
            bytes
                .split_off(..length)
                .expect("a batch has whole entries")
        };
        let (fields, text) = (
            if flags & HAS_FIELDS != 0 {
                sized()
            } else {
                &[]
            },
            sized(),
        );
        Entry {
            time,
            size: batch.len() - bytes.len(),
            flags,
            number,
            offset,
            fields,
            text,
        }
    }

    /// `is_switch` says that the line before came from another input.
    pub(super) fn give(
        &self,
        is_switch: bool,
        finder: &dyn Finder,
        sink: &mut dyn Sink,
    ) -> io::Result<()> {
        sink.line(&Line {
            selected: self.flags & SELECTED != 0,
            number: self.number.as_ref(),
            offset: self.offset.as_ref(),
            time: self.time,
            gap_before: is_switch || self.flags & GAP_BEFORE != 0,
            continues_record: self.flags & CONTINUES_RECORD != 0,
            terminated: self.flags & TERMINATED != 0,
            spans: Spans::Found(finder),
            fields: self.fields,
            text: Text::new(LineText::Bytes(self.text)),
        })
    }
}

/// What is left of a batch.
#[derive(Default)]
pub(super) struct Unread {
    batch: Vec<u8>,
    start: usize,
}

impl Unread {
    pub(super) fn new(batch: Vec<u8>) -> Unread {
        Unread { batch, start: 0 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.start == self.batch.len()
    }

    pub(super) fn peek(&self) -> Entry<'_> {
        Entry::read(&self.batch[self.start..])
    }

    /// The next line's time, and whether it continues a record.
    pub(super) fn peek_time(&self) -> (Option<Time>, bool) {
        let (flags, time) = take_start(&mut &self.batch[self.start..]);
        (time, flags & CONTINUES_RECORD != 0)
    }

    pub(super) fn skip(&mut self, size: usize) {
        self.start += size;
    }
}
