//! The memory map, and the record of what is mapped that lets a SIGBUS be put down to its file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use memmap2::{Mmap, MmapOptions};

use crate::threads::lock;

/// The address space that a map must leave under a limit, unless it takes only a small part.
const HEADROOM: u64 = 512 << 20;

static MAPPED: Mutex<Vec<Mapped>> = Mutex::new(Vec::new());

static ARE_FAULTS_ANSWERED: AtomicBool = AtomicBool::new(false);

/// Says that the process's handler of SIGBUS calls [`replace_lost_pages`].
pub(crate) fn note_fault_handler() {
    ARE_FAULTS_ANSWERED.store(true, Relaxed);
}

/// Whether a file that another process can shorten may be mapped. Signals belong to the program,
/// so the library installs no handler of its own.
pub(in crate::archive) fn are_faults_answered() -> bool {
    ARE_FAULTS_ANSWERED.load(Relaxed)
}

struct Mapped {
    addresses: Range<usize>,
    name: PathBuf,
    has_faulted: bool,
}

/// Answers a fault at `address`, where a mapped file has lost its pages: calls `report` with the
/// file's name unless it has done so before, and then puts zeros in place of the rest of the map.
/// False if the fault is not mended.
///
/// A fault handler may call this: no mapped byte is touched while the record is locked.
pub(crate) fn replace_lost_pages(address: usize, report: impl FnOnce(&Path)) -> bool {
    let mut record = lock(&MAPPED);
    let Some(map) = record
        .iter_mut()
        .find(|map| map.addresses.contains(&address))
    else {
        return false;
    };
    if !std::mem::replace(&mut map.has_faulted, true) {
        report(&map.name);
    }
    // SAFETY: the pages lie within a live map of ours, which is only read, and whose readers are
    // proof against changing bytes.
    unsafe {
        let start = address - address % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        let (page, size) = (start as *mut libc::c_void, map.addresses.end - start);
        libc::mmap(page, size, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED
    }
}

/// A map that only just fits under `ulimit -v` would make later allocations fail.
fn leaves_headroom(size: u64) -> bool {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: the pointer is to a live value.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    let limit = limit.rlim_cur as u128;
    limit >= (u128::from(size) * 8).min(u128::from(size) + u128::from(HEADROOM))
}

pub(in crate::archive) struct Mapping(Mmap);

impl Mapping {
    pub(in crate::archive) fn new(file: &File, size: u64, name: &Path) -> io::Result<Mapping> {
        let length = usize::try_from(size).ok().filter(|_| leaves_headroom(size));
        let length = length.ok_or(io::ErrorKind::OutOfMemory)?;
        // SAFETY: the map is read-only, but another process can still change the file. A grammar
        // is copied as it is decoded, and its ids are checked in the copy. Columns and raw text are
        // read in place, by code that checks every index. So changed bytes can give a wrong text,
        // but no read out of bounds. Pages that are cut off raise SIGBUS, so a file that others
        // can reach is mapped only if `are_faults_answered`.
        let map = unsafe { MmapOptions::new().len(length).map(file)? };
        let start = map.as_ptr().addr();
        lock(&MAPPED).push(Mapped {
            addresses: start..start + length,
            name: name.to_owned(),
            has_faulted: false,
        });
        Ok(Mapping(map))
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        lock(&MAPPED).retain(|map| map.addresses.start != self.0.as_ptr().addr());
    }
}

impl AsRef<[u8]> for Mapping {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
