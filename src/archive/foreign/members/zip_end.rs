//! The end of a zip archive: its directory, which the `zip` crate reads, and what shows only there.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use zip::ZipArchive;

use super::zip_header::{HEADER_SIZE, Sums, field};
use crate::archive::source::Store;

const END_MAGIC: &[u8] = b"PK\x05\x06";
const END_SIZE: usize = 22;
const LONGEST_COMMENT: usize = u16::MAX as usize;

pub(super) enum End {
    Directory(Directory),
    /// The other parts of a split archive came before.
    LastPart,
}

pub(super) struct Directory {
    /// In the order of the file.
    pub(super) entries: Vec<Listed>,
    /// The crate lists only one of the entries that share a name.
    pub(super) is_complete: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Listed {
    pub(super) offset: u64,
    pub(super) sums: Sums,
    pub(super) is_link: bool,
}

/// Whether `start` is that of a program, which may be there to extract a zip archive behind it.
pub(super) fn may_be_stub(start: &[u8]) -> bool {
    let magics: [&[u8]; 4] = [b"MZ", b"\x7FELF", b"\xCF\xFA\xED\xFE", b"#!"];
    magics.iter().any(|magic| start.starts_with(magic))
}

impl End {
    /// `None` unless `store` ends as an intact zip archive does, whatever it starts with.
    pub(super) fn find(store: Store) -> io::Result<Option<End>> {
        let size = store.size();
        let last = store.read(size.saturating_sub((END_SIZE + LONGEST_COMMENT) as u64)..size)?;
        let is_final = |record: &&[u8]| {
            let after =
                field(record, 20, 2).and_then(|size| record.get(END_SIZE + size as usize..));
            after.is_some_and(|padding| padding.iter().all(|&byte| byte == 0))
        };
        let mut records = memchr::memmem::rfind_iter(&last, END_MAGIC).map(|at| &last[at..]);
        Ok(
            match records.find(is_final).and_then(|it| field(it, 4, 2)) {
                None => None,
                Some(0 | 0xFFFF) => Directory::read(store).map(End::Directory),
                Some(_disk) => Some(End::LastPart),
            },
        )
    }
}

impl Directory {
    fn read(store: Store) -> Option<Directory> {
        let size = store.size();
        let reader = BufReader::with_capacity(64 << 10, Anywhere { store, offset: 0 });
        let listing = ZipArchive::new(reader).ok()?;
        let mut entries = Vec::new();
        for index in 0..listing.len() {
            let entry = listing.by_index_data(index).ok()?;
            entries.push(Listed {
                offset: entry.header_start(),
                sums: Sums {
                    crc: entry.crc32(),
                    stored_size: entry.compressed_size(),
                    size: entry.size(),
                },
                is_link: entry.is_symlink(),
            });
        }
        entries.sort_by_key(|entry| entry.offset);
        let mut end = 0u64;
        for entry in &entries {
            let data_end = entry.offset.checked_add(entry.sums.stored_size);
            end = data_end.filter(|_| entry.offset >= end)?;
            end = end.checked_add(HEADER_SIZE as u64)?;
        }
        (!entries.is_empty() && end <= size).then_some(Directory {
            entries,
            is_complete: !listing.has_duplicate_names(),
        })
    }

    pub(super) fn is_link(&self, offset: u64) -> bool {
        let place = (self.entries).binary_search_by_key(&offset, |entry| entry.offset);
        place.is_ok_and(|place| self.entries[place].is_link)
    }
}

struct Anywhere {
    store: Store,
    offset: u64,
}

impl Read for Anywhere {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let end = (self.offset.saturating_add(into.len() as u64)).min(self.store.size());
        if end <= self.offset {
            return Ok(0);
        }
        let size = (&self.store.read(self.offset..end)?[..]).read(into)?;
        self.offset += size as u64;
        Ok(size)
    }
}

impl Seek for Anywhere {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(step) => self.store.size().checked_add_signed(step),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}
