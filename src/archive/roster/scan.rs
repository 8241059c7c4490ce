//! Making the roster of a text as it goes by. It gives up at once on one that is no tar stream.

use std::io::{self, Write};
use std::time::UNIX_EPOCH;

use memchr::{memchr, memchr_iter, memrchr};
use rustc_hash::FxHashMap;

use super::records::{Draft, File, Nature, Point};
use crate::archive::foreign::members::tar::{
    Headers, TAR_BLOCK_SIZE, TarBlock, TarEntry, TarKind, name_key,
};
use crate::archive::{Format, Input};

/// So much of a file's start tells its format.
const SAMPLE_SIZE: usize = 64;

pub(in crate::archive) struct Scanner {
    /// `None` once the text has proved to be no sound tar stream.
    scan: Option<Scan>,
}

/// The roster of a whole text.
pub(in crate::archive) struct Finished {
    pub(super) records: Vec<u8>,
    pub(in crate::archive) text_size: u64,
}

#[derive(Default)]
struct Scan {
    now: Mark,
    /// Where the headers of the entry began.
    entry_start: Mark,
    headers: Headers,
    /// What has come of a header's block.
    block: Vec<u8>,
    data: Option<Data>,
    draft: Draft,
    files: u32,
    /// By the key of each name so far, the number of its file. `None` for what is no regular file.
    targets: FxHashMap<u64, Option<u32>>,
}

#[derive(Clone, Copy, Default)]
struct Mark {
    point: Point,
    /// The bytes since the last newline.
    open_line: u64,
    last_byte: u8,
}

/// The entry whose data or padding is going by.
struct Data {
    entry: TarEntry,
    start: Mark,
    /// Set once the padding has begun.
    end: Option<Mark>,
    sample: Vec<u8>,
    /// It has no NUL, and its padding nothing else.
    is_clean: bool,
}

impl Mark {
    fn pass(&mut self, bytes: &[u8]) {
        self.point.offset += bytes.len() as u64;
        self.point.newlines += memchr_iter(b'\n', bytes).count() as u64;
        self.open_line = match memrchr(b'\n', bytes) {
            Some(newline) => (bytes.len() - newline - 1) as u64,
            None => self.open_line + bytes.len() as u64,
        };
        self.last_byte = bytes.last().copied().unwrap_or(self.last_byte);
    }
}

impl Data {
    fn nature(&self, end: Mark) -> Nature {
        let (size, first_byte) = (self.entry.size, self.sample.first().copied());
        if self.entry.map.is_some() {
            return Nature::Sparse { real_size: size };
        }
        let is_set_off = self.start.last_byte == 0
            && (end.last_byte == b'\n' || !size.is_multiple_of(TAR_BLOCK_SIZE as u64));
        // A byte-order mark starts with one of the highest bytes.
        let is_text = |first_byte: u8| {
            let format = Input::from_bytes(self.sample.clone()).format();
            is_set_off && first_byte < 0xEF && format == Format::Plain
        };
        match self.is_clean && first_byte.is_none_or(is_text) {
            true => Nature::Text {
                first_byte: first_byte.unwrap_or(0),
                last_byte: first_byte.map_or(0, |_| end.last_byte),
            },
            false => Nature::Other,
        }
    }
}

impl Scan {
    fn take(&mut self, mut bytes: &[u8]) -> Option<()> {
        while !bytes.is_empty() {
            let size = match self.data.is_some() {
                true => self.take_data(bytes),
                false => self.take_header(bytes)?,
            };
            bytes = &bytes[size..];
            self.close_entry()?;
        }
        Some(())
    }

    fn take_header(&mut self, bytes: &[u8]) -> Option<usize> {
        let bytes = &bytes[..bytes.len().min(TAR_BLOCK_SIZE - self.block.len())];
        if self.block.is_empty() && self.headers.is_fresh() {
            self.entry_start = self.now;
        }
        self.block.extend_from_slice(bytes);
        self.now.pass(bytes);
        if let Ok(block) = TarBlock::try_from(&self.block[..]) {
            self.block.clear();
            let is_filler = self.entry_start.point.offset > 0 && block == [0; TAR_BLOCK_SIZE];
            if !(is_filler && self.headers.is_fresh()) {
                self.data = self.headers.push(&block).ok()?.map(|entry| Data {
                    end: (entry.stored_size == 0).then_some(self.now),
                    entry,
                    start: self.now,
                    sample: Vec::new(),
                    is_clean: true,
                });
            }
        }
        Some(bytes.len())
    }

    fn take_data(&mut self, bytes: &[u8]) -> usize {
        let data = self.data.as_mut().expect("an entry is open");
        let end = data.start.point.offset + data.entry.stored_size;
        let until = data
            .end
            .map_or(end, |_| end.next_multiple_of(TAR_BLOCK_SIZE as u64));
        let bytes = &bytes[..(until - self.now.point.offset).min(bytes.len() as u64) as usize];
        self.now.pass(bytes);
        if data.end.is_some() {
            data.is_clean &= bytes.iter().all(|&byte| byte == 0);
        } else {
            data.is_clean = data.is_clean && memchr(0, bytes).is_none();
            let missing = SAMPLE_SIZE - data.sample.len();
            data.sample.extend(bytes.iter().take(missing));
            data.end = (self.now.point.offset == end).then_some(self.now);
        }
        bytes.len()
    }

    /// Records the entry, if all of it has gone by.
    fn close_entry(&mut self) -> Option<()> {
        let is_padded = self.now.point.offset.is_multiple_of(TAR_BLOCK_SIZE as u64);
        let Some(data) = self.data.take_if(|data| is_padded && data.end.is_some()) else {
            return Some(());
        };
        let entry = &data.entry;
        let target = match entry.kind {
            TarKind::Continued => return None,
            TarKind::Folder | TarKind::Note => return Some(()),
            TarKind::SymbolicLink | TarKind::Pipe | TarKind::Device => None,
            TarKind::HardLink => {
                let target = *self.targets.get(&name_key(&entry.target))?;
                target.inspect(|&file| self.draft.add_link(&entry.name, file))
            }
            TarKind::File => {
                self.draft.add_file(&entry.name, &self.file_of(&data)?);
                self.files += 1;
                Some(self.files - 1)
            }
        };
        self.targets.insert(name_key(&entry.name), target);
        (!self.draft.is_too_long()).then_some(())
    }

    fn file_of(&self, data: &Data) -> Option<File> {
        let (end, nature) = (data.end?, data.nature(data.end?));
        let start = match nature {
            Nature::Sparse { .. } => self.entry_start,
            _ => data.start,
        };
        let age = (data.entry.modified).and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        Some(File {
            nature,
            start: start.point,
            end: end.point,
            lead: start.open_line,
            tail: end.open_line.min(end.point.offset - start.point.offset),
            seconds: age.map_or(0, |age| age.as_secs()),
        })
    }
}

impl Scanner {
    pub(in crate::archive) fn new() -> Scanner {
        let scan = Some(Scan::default());
        Scanner { scan }
    }

    pub(in crate::archive) fn take(&mut self, bytes: &[u8]) {
        self.scan.take_if(|scan| scan.take(bytes).is_none());
    }

    /// `None` unless the text was a whole tar stream, with a file in it.
    pub(in crate::archive) fn finish(self) -> Option<Finished> {
        let scan = self.scan?;
        let is_between_entries = scan.data.is_none() && scan.headers.is_fresh();
        let is_whole = is_between_entries && scan.block.iter().all(|&byte| byte == 0);
        (is_whole && scan.files > 0).then(|| Finished {
            text_size: scan.now.point.offset,
            records: scan.draft.into_bytes(),
        })
    }
}

impl Write for Scanner {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.take(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
