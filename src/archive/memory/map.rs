//! The memory map, and the record of what is mapped that lets a SIGBUS be put down to its file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use memmap2::{Mmap, MmapOptions};

use crate::threads::lock;

static MAPPED: Mutex<Vec<(Range<usize>, PathBuf)>> = Mutex::new(Vec::new());

/// Calls `report` with the name of the file that is mapped at `address`, if one is.
///
/// A fault handler may call this: no mapped byte is touched while the record is locked.
pub(crate) fn with_file_at(address: usize, report: impl FnOnce(&Path)) {
    if let Some((_, name)) = lock(&MAPPED)
        .iter()
        .find(|(range, _)| range.contains(&address))
    {
        report(name);
    }
}

pub(in crate::archive) struct Mapping(Mmap);

impl Mapping {
    pub(in crate::archive) fn new(file: &File, length: usize, name: &Path) -> io::Result<Mapping> {
        // SAFETY: the map is read-only, but another process can still change the file. Decoders
        // copy what they unpack and check the copy, so changed bytes cannot steer a read out of
        // bounds; pages that are cut off raise SIGBUS, which `with_file_at` explains.
        let map = unsafe { MmapOptions::new().len(length).map(file)? };
        let start = map.as_ptr().addr();
        lock(&MAPPED).push((start..start + length, name.to_owned()));
        Ok(Mapping(map))
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        lock(&MAPPED).retain(|(range, _)| range.start != self.0.as_ptr().addr());
    }
}

impl AsRef<[u8]> for Mapping {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
