//! The regular files of a tar archive, under each of their names.
//!
//! A hard link has no bytes of its own. They come from a second reading of the archive, which runs
//! behind the first, or else from the latest small files, which are then held in memory.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use rustc_hash::FxHashMap;
use twox_hash::XxHash3_64;

use super::{Tar, TarEntry, TarKind};
use crate::archive::Error;
use crate::archive::foreign::members::bundle::{Bundle, Content, Entry, SMALL_MEMBER, Stated};
use crate::archive::foreign::members::names::without_dot;
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Source;

/// So many bytes of small files are held for links to come.
const MOST_HELD: usize = 32 << 20;

/// Gives the archive again, from its start.
pub(in crate::archive::foreign::members) type Reopen = Box<dyn Fn() -> io::Result<Source> + Send>;

/// What a hard link finds its target by.
pub(in crate::archive) fn name_key(name: &[u8]) -> u64 {
    XxHash3_64::oneshot(without_dot(name))
}

/// A file that a link may point to.
#[derive(Clone, Copy)]
struct Target {
    /// Of its headers.
    start: u64,
    size: u64,
}

pub(in crate::archive::foreign::members) struct TarFiles {
    first: Tar,
    reopen: Option<Reopen>,
    second: Option<Tar>,
    /// By the key of each name so far. `None` for what is no regular file.
    targets: FxHashMap<u64, Option<Target>>,
    held: Held,
    bytes: Bytes,
    /// It follows the error that was given last.
    waiting: Option<Entry>,
}

/// Where the entry's bytes come from.
enum Bytes {
    First,
    /// The bytes so far of one that is to be held.
    Recorded(Vec<u8>),
    /// They are looked for when they are first read.
    Linked(Target),
    Second,
    Held(Cursor<Shared>),
    Missing(String),
}

/// Files by their starts. The earliest go first.
#[derive(Default)]
struct Held {
    files: BTreeMap<u64, Shared>,
    size: usize,
}

impl Held {
    fn add(&mut self, start: u64, bytes: Vec<u8>) {
        let cost = |bytes: &[u8]| bytes.len() + super::TAR_BLOCK_SIZE;
        self.size += cost(&bytes);
        let replaced = self.files.insert(start, Shared::new(bytes));
        self.size -= replaced.map_or(0, |bytes| cost(&bytes));
        while self.size > MOST_HELD
            && let Some((_, oldest)) = self.files.pop_first()
        {
            self.size -= cost(&oldest);
        }
    }
}

fn is_small_file(entry: &TarEntry) -> bool {
    entry.kind == TarKind::File && entry.size < SMALL_MEMBER as u64
}

impl TarFiles {
    pub(in crate::archive::foreign::members) fn new(
        source: Source,
        reopen: Option<Reopen>,
    ) -> Self {
        TarFiles {
            first: Tar::new(source),
            reopen,
            second: None,
            targets: FxHashMap::default(),
            held: Held::default(),
            bytes: Bytes::First,
            waiting: None,
        }
    }

    fn find(&mut self, target: Target) -> io::Result<Bytes> {
        if target.size == 0 {
            return Ok(Bytes::Held(Cursor::new(Shared::new([]))));
        } else if let Some(bytes) = self.held.files.get(&target.start) {
            return Ok(Bytes::Held(Cursor::new(bytes.clone())));
        }
        let Some(reopen) = &self.reopen else {
            let cause = "it is a hard link to a file that has gone by in a stream; \
                         give the tar archive as a file of its own";
            return Ok(Bytes::Missing(cause.to_owned()));
        };
        let mut second = match self.second.take() {
            Some(second) if second.next_header <= target.start => second,
            _ => Tar::new(reopen()?),
        };
        loop {
            match second.next_entry() {
                Ok(Some(_)) if second.is_stray() => {}
                Ok(Some(_)) if second.start == target.start => break,
                Ok(Some(entry)) if is_small_file(&entry) => {
                    let mut bytes = Vec::with_capacity(entry.size as usize);
                    second.read_to_end(&mut bytes)?;
                    self.held.add(second.start, bytes);
                }
                Ok(Some(_)) => {}
                Ok(None) => return Err(io::Error::other("it changed while it was being read")),
                Err(_) if second.goes_on() => {}
                Err(error) => return Err(error),
            }
        }
        self.second = Some(second);
        Ok(Bytes::Second)
    }

    /// Sets where the bytes of an entry come from, and gives its size. `None` unless it is a file.
    fn enter(&mut self, entry: &TarEntry) -> Option<Option<u64>> {
        self.bytes = Bytes::First;
        let target = match entry.kind {
            _ if self.first.is_stray() => return Some(None),
            TarKind::Folder | TarKind::Note => return None,
            TarKind::SymbolicLink | TarKind::Pipe | TarKind::Device => None,
            TarKind::File | TarKind::Continued => {
                if self.reopen.is_none() && is_small_file(entry) {
                    self.bytes = Bytes::Recorded(Vec::with_capacity(entry.size as usize));
                }
                let (start, size) = (self.first.start, entry.size);
                Some(Target { start, size })
            }
            TarKind::HardLink => {
                let Some(&target) = self.targets.get(&name_key(&entry.target)) else {
                    let target = String::from_utf8_lossy(&entry.target);
                    let cause = format!("it is a hard link to {target}, which the archive lacks");
                    self.bytes = Bytes::Missing(cause);
                    return Some(Some(0));
                };
                self.bytes = target.map_or(Bytes::First, Bytes::Linked);
                target
            }
        };
        self.targets.insert(name_key(&entry.name), target);
        target.map(|target| Some(target.size))
    }
}

impl Bundle for TarFiles {
    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        if let Some(entry) = self.waiting.take() {
            return Ok(Some(entry));
        }
        if let Bytes::Recorded(mut bytes) = std::mem::replace(&mut self.bytes, Bytes::First) {
            self.first.read_to_end(&mut bytes)?;
            self.held.add(self.first.start, bytes);
        }
        while let Some(entry) = self.first.next_entry()? {
            let Some(size) = self.enter(&entry) else {
                continue;
            };
            let file = Entry {
                name: entry.name,
                modified: entry.modified.map(Stated::Instant),
                size,
                content: Content::Read,
            };
            if entry.kind != TarKind::Continued {
                return Ok(Some(file));
            }
            let cause = format!(
                "it is a later volume of tar -M, and lacks the start of {}",
                String::from_utf8_lossy(&file.name)
            );
            self.waiting = Some(file);
            return Err(io::Error::other(Error::damaged(cause, None)));
        }
        Ok(None)
    }

    fn goes_on(&self) -> bool {
        self.first.goes_on() || self.waiting.is_some()
    }
}

impl Read for TarFiles {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match &mut self.bytes {
            Bytes::First => self.first.read(into),
            Bytes::Recorded(bytes) => {
                (self.first.read(into)).inspect(|&size| bytes.extend_from_slice(&into[..size]))
            }
            &mut Bytes::Linked(target) => {
                self.bytes = self.find(target)?;
                self.read(into)
            }
            Bytes::Second => self.second.as_mut().map_or(Ok(0), |tar| tar.read(into)),
            Bytes::Held(bytes) => bytes.read(into),
            Bytes::Missing(cause) => Err(io::Error::other(Error::Limit(cause.clone()))),
        }
    }
}
