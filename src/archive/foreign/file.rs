//! A regular file that is read and not mapped, because a live log may be truncated or grow.
//!
//! Cutting it into blocks reads only the end of each. The rest is left to the thread that takes the
//! block, so that all cores copy at once.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::chunk::{Chunk, read_at};
use crate::archive::memory::buffer::Pool;
use crate::archive::source::Meter;
use crate::archive::{Block, Error};
use crate::collage::{AnyGrammar, Grammar};

/// Small enough to stay in cache between its reading and its search.
const CHUNK_SIZE: u64 = 512 << 10;
/// A chunk's last line end is looked for so many bytes at a time, and so many times.
const PROBE_SIZE: u64 = 4 << 10;
const MAX_PROBES: usize = 16;
/// No reader expands a block longer than this whole. A shorter hole is cut into blocks that any may.
const LONG_HOLE: u64 = 4 << 30;
const HOLE_BLOCK_SIZE: u64 = 8 << 20;

/// Reads a file from its start, and leaves its descriptor's position alone.
pub(in crate::archive) struct FileReader {
    file: Arc<File>,
    offset: u64,
}

impl FileReader {
    pub(in crate::archive) fn new(file: Arc<File>) -> FileReader {
        FileReader { file, offset: 0 }
    }

    pub(in crate::archive) fn from(self, offset: u64) -> FileReader {
        FileReader { offset, ..self }
    }
}

impl Read for FileReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let size = self.file.read_at(into, self.offset)?;
        self.offset += size as u64;
        Ok(size)
    }
}

/// The blocks of a plain file, up to where it ends when that is reached.
pub(in crate::archive) struct FileChunks {
    file: Arc<File>,
    offset: u64,
    /// As it was last seen.
    size: u64,
    /// Set once a read has ended early: the file was truncated, or its size means nothing.
    is_final: bool,
    /// The last block ended in NULs, so a hole may follow.
    is_in_nuls: bool,
    pool: Pool,
    meter: Meter,
}

impl FileChunks {
    pub(in crate::archive) fn new(
        file: Arc<File>,
        offset: u64,
        size: u64,
        meter: Meter,
    ) -> FileChunks {
        FileChunks {
            file,
            offset,
            size,
            is_final: false,
            is_in_nuls: false,
            pool: Pool::default(),
            meter,
        }
    }

    pub(in crate::archive) fn growing_if(self, may_grow: bool) -> FileChunks {
        FileChunks {
            is_final: !may_grow,
            ..self
        }
    }

    fn next_block(&mut self) -> io::Result<Option<Block>> {
        loop {
            if self.offset >= self.size && !self.is_final {
                self.size = self.file.metadata()?.len();
            }
            if self.offset >= self.size {
                return Ok(None);
            }
            if let Some(hole) = self.skip_hole()? {
                return Ok(Some(hole));
            }
            if let Some((end, last_byte)) = self.find_end()? {
                let start = std::mem::replace(&mut self.offset, end);
                let (file, pool) = (Arc::clone(&self.file), self.pool.clone());
                let chunk = Chunk::in_file(file, start, (end - start) as usize, last_byte, pool);
                self.meter.add(chunk.size());
                return Ok(Some(Block::of_chunk(chunk)));
            }
        }
    }

    fn skip_hole(&mut self) -> io::Result<Option<Block>> {
        if !self.is_in_nuls {
            return Ok(None);
        }
        let data = match next_data(&self.file, self.offset) {
            Some(data) => data,
            None => self.file.metadata()?.len(),
        };
        let size = match data.saturating_sub(self.offset) {
            ..CHUNK_SIZE => return Ok(None),
            size @ ..LONG_HOLE => size.min(HOLE_BLOCK_SIZE),
            size => size,
        };
        self.offset += size;
        Ok(Some(nuls(size)))
    }

    /// The end of the next chunk, and its last byte. `None` if the file turned out shorter.
    fn find_end(&mut self) -> io::Result<Option<(u64, u8)>> {
        let limit = self.size.min(self.offset + CHUNK_SIZE);
        let (mut probe, mut end, mut uncut) = ([0; PROBE_SIZE as usize], limit, None);
        for _ in 0..MAX_PROBES {
            let start = end.saturating_sub(PROBE_SIZE).max(self.offset);
            let probe = &mut probe[..(end - start) as usize];
            let read = read_at(&self.file, start, probe)?;
            if read < probe.len() {
                (self.size, self.is_final) = (start + read as u64, true);
                return Ok(None);
            }
            uncut = uncut.or(probe.last().map(|&byte| (end, byte)));
            self.is_in_nuls = probe.iter().all(|&byte| byte == 0);
            if self.is_in_nuls || limit == self.size {
                break;
            }
            if let Some(newline) = memchr::memrchr(b'\n', probe) {
                return Ok(Some((start + newline as u64 + 1, b'\n')));
            }
            end = start;
        }
        Ok(uncut)
    }
}

impl Iterator for FileChunks {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        let next = self.next_block().map_err(Error::Read).transpose();
        if !matches!(next, Some(Ok(_))) {
            (self.size, self.is_final) = (0, true);
        }
        next
    }

    /// By the size that was last seen. It only decides whether another thread starts.
    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.size.saturating_sub(self.offset);
        (0, (left <= CHUNK_SIZE).then_some(left.min(1) as usize))
    }
}

/// A hole as a grammar, which the token engines cross in a few steps.
fn nuls(size: u64) -> Block {
    let mut grammar = Grammar::<u32>::default();
    let mut power = 0;
    for bit in 0..=size.ilog2() {
        if bit > 0 {
            power = grammar.push_rule(power, power);
        }
        if (size >> bit) & 1 == 1 {
            grammar.sequence.push(power);
        }
    }
    let facts = grammar.facts();
    Block::of_grammar((AnyGrammar::Wide(grammar), facts))
}

/// Where the first data from `offset` on may lie. `None` if there is none.
#[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
fn next_data(mut file: &File, offset: u64) -> Option<u64> {
    use std::io::{Seek, SeekFrom};
    use std::os::fd::AsRawFd;

    let (Ok(position), Ok(from)) = (file.stream_position(), libc::off_t::try_from(offset)) else {
        return Some(offset);
    };
    // SAFETY: the descriptor is open, and the call takes only integers.
    let found = unsafe { libc::lseek(file.as_raw_fd(), from, libc::SEEK_DATA) };
    let data = match u64::try_from(found) {
        Ok(data) => Some(data),
        Err(_) if io::Error::last_os_error().raw_os_error() == Some(libc::ENXIO) => None,
        Err(_) => Some(offset),
    };
    // Standard input shares its position with other processes.
    let _ = file.seek(SeekFrom::Start(position));
    data
}

#[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
fn next_data(_file: &File, offset: u64) -> Option<u64> {
    Some(offset)
}
