//! A stretch of text that is not in an archive: in memory, or in a file until a thread needs it.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, OnceLock};

use crate::archive::memory::buffer::{Pool, Shared};
use crate::archive::{Error, without_code};
use crate::collage::Facts;
use crate::time::Time;

pub(in crate::archive) struct Chunk {
    size: usize,
    last_byte: Option<u8>,
    text: Text,
    /// What a gzip header says of it.
    pub(in crate::archive) source_date: Option<Time>,
    /// They cost a pass, which is left to the thread that needs them.
    facts: OnceLock<Facts>,
}

enum Text {
    InMemory(Shared),
    InFile {
        file: Arc<File>,
        offset: u64,
        pool: Pool,
        read: OnceLock<io::Result<Shared>>,
    },
}

/// Fills `into` from `offset` on, as far as the file goes.
pub(in crate::archive) fn read_at(file: &File, offset: u64, into: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < into.len() {
        match file.read_at(&mut into[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

impl Chunk {
    pub(in crate::archive) fn of(text: Shared) -> Chunk {
        Chunk {
            size: text.len(),
            last_byte: text.last().copied(),
            text: Text::InMemory(text),
            source_date: None,
            facts: OnceLock::new(),
        }
    }

    /// The `size` bytes at `offset`, which end in `last_byte`.
    pub(super) fn in_file(
        file: Arc<File>,
        offset: u64,
        size: usize,
        last_byte: u8,
        pool: Pool,
    ) -> Chunk {
        Chunk {
            size,
            last_byte: Some(last_byte),
            text: Text::InFile {
                file,
                offset,
                pool,
                read: OnceLock::new(),
            },
            source_date: None,
            facts: OnceLock::new(),
        }
    }

    /// It reads nothing. The text turns out shorter if its file is truncated meanwhile.
    pub(in crate::archive) fn size(&self) -> usize {
        self.size
    }

    /// It reads nothing.
    pub(in crate::archive) fn last_byte(&self) -> Option<u8> {
        self.last_byte
    }

    pub(in crate::archive) fn text(&self) -> Result<&Shared, Error> {
        let outcome = match &self.text {
            Text::InMemory(text) => return Ok(text),
            Text::InFile {
                file,
                offset,
                pool,
                read,
            } => read.get_or_init(|| {
                let mut buffer = pool.take();
                buffer.lengthen(self.size)?;
                let size = read_at(file, *offset, &mut buffer[..self.size])?;
                Ok(Shared::new(buffer).slice(0..size))
            }),
        };
        let again = |error: &io::Error| io::Error::new(error.kind(), without_code(error));
        outcome.as_ref().map_err(|error| Error::Read(again(error)))
    }

    /// Those of no text, if it cannot be read. [`Chunk::text`] says why.
    pub(in crate::archive) fn facts(&self) -> &Facts {
        self.facts
            .get_or_init(|| Facts::of_text(self.text().map_or(&[], |text| text)))
    }
}
