//! The entries of a tar archive and their bytes, in order, past any damaged header.

mod files;
mod headers;

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::ops::Range;

pub(in crate::archive) use files::name_key;
pub(super) use files::{Reopen, TarFiles};
use headers::has_its_checksum;
pub(in crate::archive) use headers::{Headers, TarBlock, is_tar};
pub(crate) use headers::{TAR_BLOCK_SIZE, TarEntry, TarKind};

use crate::archive::foreign::decoding::{Fault, skip};
use crate::archive::source::Source;
use crate::archive::{Error, Input};

/// Like [`is_tar`], but it does not wait once a pipe has sent a whole line of text.
pub(super) fn starts_tar(source: &mut Source) -> bool {
    let mut wanted = 1;
    while let Ok(start) = source.peek(wanted) {
        let is_line = || start.contains(&b'\n') && !start.contains(&0);
        if start.len() >= TAR_BLOCK_SIZE || start.len() < wanted || is_line() {
            return is_tar(start);
        }
        wanted = start.len() + 1;
    }
    false
}

/// Reading it gives the bytes of the last entry.
pub(crate) struct Tar {
    source: Source,
    /// Where the headers of the entry start, and those of the next.
    start: u64,
    next_header: u64,
    /// How much of the entry has been read, and its size with any holes.
    offset: u64,
    size: u64,
    /// The unread parts of the entry that are stored. Between them are holes.
    stored: VecDeque<Range<u64>>,
    stray: Option<Stray>,
}

/// Bytes where a header should be. They are an entry that ends at the next sound header, so that
/// neither a member whose header is damaged nor text after the archive goes unread.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stray {
    Reported,
    /// It grows as it is read.
    Entered,
}

impl Input {
    /// Its text as a tar archive, unless that is none.
    pub(crate) fn into_tar(self) -> Result<Option<Tar>, Error> {
        let mut source = Source::stream(self.into_text());
        let start = source.peek(TAR_BLOCK_SIZE)?;
        let is_empty = start.starts_with(&[0; TAR_BLOCK_SIZE]);
        Ok((is_empty || is_tar(start)).then(|| Tar::new(source)))
    }
}

impl Tar {
    pub(in crate::archive) fn new(source: Source) -> Tar {
        Tar {
            start: source.position(),
            next_header: source.position(),
            source,
            offset: 0,
            size: 0,
            stored: VecDeque::new(),
            stray: None,
        }
    }

    /// Moves to the next entry, of any kind.
    pub(crate) fn next_entry(&mut self) -> io::Result<Option<TarEntry>> {
        self.advance().map_err(error_of)
    }

    /// Whether entries may follow the error that it has just given.
    pub(crate) fn goes_on(&self) -> bool {
        self.stray == Some(Stray::Reported)
    }

    /// Whether the entry is only the bytes that follow such an error.
    pub(crate) fn is_stray(&self) -> bool {
        self.stray.is_some()
    }

    /// Passes over the hole that reading has reached, if any, and gives the offset after it.
    pub(crate) fn skip_hole(&mut self) -> u64 {
        self.offset = self.offset.max(self.next_part().start);
        self.offset
    }

    /// The stored part that reading is in or before.
    fn next_part(&mut self) -> Range<u64> {
        let is_done = |part: &mut Range<u64>| part.end <= self.offset || part.start == part.end;
        while self.stored.pop_front_if(is_done).is_some() {}
        self.stored.front().cloned().unwrap_or(self.size..self.size)
    }

    fn reach_end_of_entry(&mut self) -> Result<(), Fault> {
        let unread = self.next_header - self.source.position();
        skip(&mut self.source, unread)
    }

    /// Adds some blocks to a stray entry that has been read to its end. False if none is left.
    fn grow(&mut self) -> io::Result<bool> {
        const MOST_BLOCKS: usize = 256;
        let bytes = self.source.peek(TAR_BLOCK_SIZE)?;
        let whole_blocks = (bytes.len() / TAR_BLOCK_SIZE).clamp(1, MOST_BLOCKS);
        let blocks = bytes.chunks(TAR_BLOCK_SIZE).take(whole_blocks);
        let stray = blocks.take_while(|block| !has_its_checksum(block));
        let more: u64 = stray.map(|block| block.len() as u64).sum();
        (self.next_header, self.size) = (self.next_header + more, self.size + more);
        self.stored = VecDeque::from([Range {
            start: self.offset,
            end: self.size,
        }]);
        Ok(more > 0)
    }

    /// `None` if a sound header comes at once.
    fn enter_stray(&mut self) -> Result<Option<TarEntry>, Fault> {
        // A damaged header is no text, and would be taken for the start of another archive.
        while let Some(block) = self.source.peek(TAR_BLOCK_SIZE)?.get(..TAR_BLOCK_SIZE)
            && is_tar(block)
            && !has_its_checksum(block)
        {
            self.source.consume(TAR_BLOCK_SIZE);
        }
        (self.next_header, self.offset, self.size) = (self.source.position(), 0, 0);
        let name = format!("from byte {}", self.next_header).into_bytes();
        self.stray = self.grow()?.then_some(Stray::Entered);
        Ok(self.stray.map(|_| TarEntry {
            kind: TarKind::File,
            name,
            target: Vec::new(),
            mode: 0,
            owner: [None; 2],
            modified: None,
            size: 0,
            stored_size: 0,
            map: None,
        }))
    }

    /// Passes over the zeros that end an archive too: another may be joined to it, and the checksum
    /// of a compression around it comes last. False at the end of the input.
    fn reach_header(&mut self) -> Result<bool, Fault> {
        self.reach_end_of_entry()?;
        while self.stray.is_some() && self.grow()? {
            self.reach_end_of_entry()?;
        }
        self.stray = None;
        loop {
            let bytes = self.source.peek(TAR_BLOCK_SIZE)?;
            let size = bytes.len().min(TAR_BLOCK_SIZE);
            if size == 0 || bytes[..size].iter().any(|&byte| byte != 0) {
                return Ok(size > 0);
            }
            self.source.consume(size);
        }
    }

    fn read_headers(&mut self) -> Result<TarEntry, Fault> {
        let mut headers = Headers::default();
        loop {
            let position = self.source.position();
            let block = self.source.peek(TAR_BLOCK_SIZE)?.first_chunk();
            let block: &TarBlock = block.ok_or(Fault::Cut)?;
            let is_text = headers.wants_header() && !has_its_checksum(block);
            let taken = headers.push(block);
            self.source.consume(usize::from(!is_text) * TAR_BLOCK_SIZE);
            match taken {
                Ok(None) => {}
                Ok(Some(entry)) => return Ok(entry),
                Err(_) => {
                    self.stray = Some(Stray::Reported);
                    return Err(Fault::damage(format!("no sound header at byte {position}")));
                }
            }
        }
    }

    fn advance(&mut self) -> Result<Option<TarEntry>, Fault> {
        let reported = self.stray.take_if(|stray| *stray == Stray::Reported);
        if reported.is_some()
            && let Some(entry) = self.enter_stray()?
        {
            return Ok(Some(entry));
        } else if !self.reach_header()? {
            return Ok(None);
        }
        self.start = self.source.position();
        let entry = self.read_headers()?;
        let padded = entry.stored_size.next_multiple_of(TAR_BLOCK_SIZE as u64);
        self.next_header = self.source.position() + padded;
        self.stored = entry.stored_parts().unwrap_or_default().into();
        (self.offset, self.size) = (0, entry.size);
        Ok(Some(entry))
    }
}

fn error_of(fault: Fault) -> io::Error {
    fault.into_error("tar archive", None)
}

impl Read for Tar {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.stray.is_some() && self.offset == self.size {
            self.grow()?;
        }
        let part = self.next_part();
        let in_hole = self.offset < part.start;
        let end = if in_hole { part.start } else { part.end };
        let mut size = (end - self.offset).min(into.len() as u64) as usize;
        if in_hole {
            into[..size].fill(0);
        } else if size > 0 {
            size = self.source.read(&mut into[..size])?;
            if size == 0 {
                return Err(error_of(Fault::Cut));
            }
        }
        self.offset += size as u64;
        Ok(size)
    }
}
