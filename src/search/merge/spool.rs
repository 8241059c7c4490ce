//! The strands of a merge, one after another: in memory while they are small, then in a temporary file.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

/// A merge with less than this to hold needs no disk.
const MAX_IN_MEMORY: usize = 2 << 20;

/// All strands are written before any is read. Each batch is packed with LZ4, after its packed size.
pub(super) struct Spool {
    file: SpooledTempFile,
    size: u64,
    packed: Vec<u8>,
}

/// The part of a spool that holds a strand's unread batches.
pub(super) struct SpooledStrand(Range<u64>);

impl Spool {
    pub(super) fn new() -> Spool {
        Spool {
            file: SpooledTempFile::new(MAX_IN_MEMORY),
            size: 0,
            packed: Vec::new(),
        }
    }

    pub(super) fn start_strand(&self) -> SpooledStrand {
        SpooledStrand(self.size..self.size)
    }

    /// `strand` must be the one that was started last.
    pub(super) fn append(&mut self, strand: &mut SpooledStrand, batch: &[u8]) -> io::Result<()> {
        let packed = lz4_flex::block::compress_prepend_size(batch);
        self.packed.clear();
        self.packed.extend((packed.len() as u64).to_le_bytes());
        self.packed.extend_from_slice(&packed);
        self.file.write_all(&self.packed)?;
        self.size += self.packed.len() as u64;
        strand.0.end = self.size;
        Ok(())
    }

    /// `None` at the strand's end.
    pub(super) fn read(
        &mut self,
        SpooledStrand(unread): &mut SpooledStrand,
    ) -> io::Result<Option<Vec<u8>>> {
        if unread.is_empty() {
            return Ok(None);
        }
        let mut size = [0; 8];
        self.file.seek(SeekFrom::Start(unread.start))?;
        self.file.read_exact(&mut size)?;
        self.packed.resize(u64::from_le_bytes(size) as usize, 0);
        self.file.read_exact(&mut self.packed)?;
        unread.start += (size.len() + self.packed.len()) as u64;
        lz4_flex::block::decompress_size_prepended(&self.packed)
            .map(Some)
            .map_err(io::Error::other)
    }
}
