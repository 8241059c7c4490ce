//! The entries of a tar archive. The `tar` crate reads each one's headers; its bytes are read here,
//! because the crate's own readers borrow the archive and cannot go to another thread.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::time::{Duration, UNIX_EPOCH};

use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::{Bundle, Entry, UNREADABLE};
use crate::archive::foreign::decoding::{Fault, skip};
use crate::archive::source::Source;

pub(super) const TAR_BLOCK_SIZE: usize = 512;
const CHECKSUM: Range<usize> = 148..156;
/// The most that one entry's names, attributes and map of holes may take.
const MAX_HEADERS_SIZE: usize = 16 << 20;

/// Whether `start` begins with a tar header. The oldest kind has only its checksum to show.
pub(in crate::archive::foreign) fn is_tar(start: &[u8]) -> bool {
    let Some(block) = start.get(..TAR_BLOCK_SIZE) else {
        return false;
    };
    let header = Header::from_byte_slice(block);
    header.as_ustar().is_some() || header.as_gnu().is_some() || has_its_checksum(block)
}

fn has_its_checksum(block: &[u8]) -> bool {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    let found = || sum(block) - sum(&block[CHECKSUM]) + sum(b"        ");
    let is_stated = || (Header::from_byte_slice(block).cksum()).is_ok_and(|sum| sum == found());
    block.len() == TAR_BLOCK_SIZE && block.contains(&0) && is_stated()
}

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

pub(super) struct Tar {
    source: Source,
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

/// Keeps what it reads, and what went wrong, apart from the errors of a parser.
struct Recorder<'a> {
    source: &'a mut Source,
    bytes: Vec<u8>,
    fault: Option<Fault>,
}

impl Read for Recorder<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.fault = Some(match self.source.read(into) {
            Ok(0) if !into.is_empty() => Fault::Cut,
            Ok(_) if self.bytes.len() > MAX_HEADERS_SIZE => Fault::damage("a header is too long"),
            Ok(size) => {
                self.bytes.extend_from_slice(&into[..size]);
                return Ok(size);
            }
            Err(error) => Fault::System(error),
        });
        Err(io::ErrorKind::Other.into())
    }
}

/// What the headers of an entry say.
struct Headers {
    /// `None` unless it is a regular file.
    entry: Option<Entry>,
    stored_size: u64,
    size: u64,
    /// The offset and the length of each stored part, if it is sparse.
    map: Option<Vec<u64>>,
}

fn number(digits: &[u8]) -> io::Result<u64> {
    let number = str::from_utf8(digits).ok().and_then(|it| it.parse().ok());
    number.ok_or(io::ErrorKind::InvalidData.into())
}

impl Recorder<'_> {
    fn read_headers(&mut self) -> io::Result<Headers> {
        let mut archive = tar::Archive::new(&mut *self);
        let found = archive.entries()?.next();
        let mut found = found.ok_or(io::ErrorKind::UnexpectedEof)??;
        let (header, header_start) = (found.header().clone(), found.raw_header_position());
        let (mut name, stored_size) = (found.path_bytes().into_owned(), found.size());
        let mut headers = Headers {
            entry: None,
            stored_size,
            size: stored_size,
            map: None,
        };
        let kind = header.entry_type();
        if !(kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse()) {
            return Ok(headers);
        }
        let mut map_follows = false;
        for extension in found.pax_extensions()?.into_iter().flatten().flatten() {
            let value = extension.value_bytes();
            match extension.key_bytes().strip_prefix(b"GNU.sparse.") {
                Some(b"name") => name = value.to_vec(),
                Some(b"size" | b"realsize") => headers.size = number(value)?,
                Some(b"major") => map_follows = true,
                Some(b"map" | b"offset" | b"numbytes") => {
                    for digits in value.split(|&byte| byte == b',') {
                        headers.map.get_or_insert_default().push(number(digits)?);
                    }
                }
                _ => {}
            }
        }
        if map_follows {
            let before = self.bytes.len();
            headers.map = Some(self.read_map()?);
            headers.stored_size = stored_size.saturating_sub((self.bytes.len() - before) as u64);
        } else if kind.is_gnu_sparse() {
            let extensions = &self.bytes[header_start as usize + TAR_BLOCK_SIZE..];
            headers.map = Some(gnu_map(&header, extensions)?);
            headers.stored_size = header.entry_size()?;
        }
        let seconds = header.mtime().ok().map(Duration::from_secs);
        let modified = seconds.and_then(|seconds| UNIX_EPOCH.checked_add(seconds));
        headers.entry = (!name.ends_with(b"/")).then_some(Entry { name, modified });
        Ok(headers)
    }

    /// The map that a pax archive puts before the data: a count of parts, then a number a line.
    fn read_map(&mut self) -> io::Result<Vec<u64>> {
        let (mut numbers, mut digits) = (Vec::<u64>::new(), Vec::new());
        let is_whole = |numbers: &[u64]| matches!(numbers, [parts, map @ ..] if map.len() as u64 / 2 == *parts);
        while !is_whole(&numbers) {
            let mut block = [0; TAR_BLOCK_SIZE];
            self.read_exact(&mut block)?;
            for byte in block {
                match byte {
                    _ if is_whole(&numbers) => break,
                    b'\n' => numbers.push(number(&std::mem::take(&mut digits))?),
                    digit => digits.push(digit),
                }
            }
        }
        Ok(numbers.split_off(1))
    }
}

/// The map that GNU tar puts in a header and the blocks after it.
fn gnu_map(header: &Header, extensions: &[u8]) -> io::Result<Vec<u64>> {
    let mut map = Vec::new();
    let mut add = |parts: &[GnuSparseHeader]| -> io::Result<()> {
        for part in parts.iter().filter(|part| !part.is_empty()) {
            map.extend([part.offset()?, part.length()?]);
        }
        Ok(())
    };
    add(header.as_gnu().map_or(&[], |gnu| &gnu.sparse))?;
    for block in extensions.as_chunks::<TAR_BLOCK_SIZE>().0 {
        let mut extension = GnuExtSparseHeader::new();
        *extension.as_mut_bytes() = *block;
        add(extension.sparse())?;
    }
    Ok(map)
}

impl Headers {
    /// `None` if the parts are out of order, or disagree with the sizes.
    fn stored_parts(&self) -> Option<VecDeque<Range<u64>>> {
        let whole = [0, self.stored_size];
        let (mut parts, mut end, mut total) = (VecDeque::new(), 0, 0);
        for &[offset, length] in self.map.as_deref().unwrap_or(&whole).as_chunks().0 {
            end = offset.checked_add(length).filter(|_| offset >= end)?;
            total += length;
            parts.push_back(offset..end);
        }
        (end <= self.size && total == self.stored_size).then_some(parts)
    }
}

impl Tar {
    pub(super) fn new(source: Source) -> Tar {
        Tar {
            next_header: source.position(),
            source,
            offset: 0,
            size: 0,
            stored: VecDeque::new(),
            stray: None,
        }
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
    fn enter_stray(&mut self) -> Result<Option<Entry>, Fault> {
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
        let modified = None;
        Ok(self.stray.map(|_| Entry { name, modified }))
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

    fn advance(&mut self) -> Result<Option<Entry>, Fault> {
        let unreadable = || Fault::damage(UNREADABLE);
        if self
            .stray
            .take_if(|stray| *stray == Stray::Reported)
            .is_some()
            && let Some(entry) = self.enter_stray()?
        {
            return Ok(Some(entry));
        }
        while self.reach_header()? {
            let start = self.source.position();
            let block = self.source.peek(TAR_BLOCK_SIZE)?.get(..TAR_BLOCK_SIZE);
            if block.is_some_and(|block| !has_its_checksum(block)) {
                self.stray = Some(Stray::Reported);
                return Err(Fault::damage(format!("no sound header at byte {start}")));
            }
            let mut recorder = Recorder {
                source: &mut self.source,
                bytes: Vec::new(),
                fault: None,
            };
            let headers = recorder.read_headers();
            let headers = headers.map_err(|_| recorder.fault.unwrap_or_else(unreadable))?;
            let padded = headers
                .stored_size
                .checked_next_multiple_of(TAR_BLOCK_SIZE as u64);
            let next = padded.and_then(|size| size.checked_add(self.source.position()));
            self.next_header = next.ok_or_else(unreadable)?;
            self.stored = headers.stored_parts().ok_or_else(unreadable)?;
            (self.offset, self.size) = (0, headers.size);
            if headers.entry.is_some() {
                return Ok(headers.entry);
            }
        }
        Ok(None)
    }
}

fn error_of(fault: Fault) -> io::Error {
    fault.into_error("tar archive", None)
}

impl Bundle for Tar {
    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        self.advance().map_err(error_of)
    }

    fn goes_on(&self) -> bool {
        self.stray == Some(Stray::Reported)
    }
}

impl Read for Tar {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.stray.is_some() && self.offset == self.size {
            self.grow()?;
        }
        while self
            .stored
            .pop_front_if(|part| part.end <= self.offset)
            .is_some()
        {}
        let part = self.stored.front().cloned().unwrap_or(self.size..self.size);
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
