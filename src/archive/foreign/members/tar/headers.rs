//! What the headers of a tar entry say, as GNU tar reads them when it extracts.
//!
//! They are taken a block at a time, so that the reader of members and the writer of an archive's
//! roster share them. The `tar` crate reads a block's fields. Its reader of whole entries is not
//! used: it skips data that a folder or link only claims, and cuts attributes at newlines.

use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

pub(crate) const TAR_BLOCK_SIZE: usize = 512;
const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;
const TYPE_FLAG: usize = 156;
/// The most that one entry's names, attributes and map of holes may take.
const MAX_HEADERS_SIZE: usize = 16 << 20;

pub(in crate::archive) type TarBlock = [u8; TAR_BLOCK_SIZE];

/// Whether `start` begins with a tar header. The oldest kind has only its checksum to show.
pub(in crate::archive) fn is_tar(start: &[u8]) -> bool {
    let Some(block) = start.get(..TAR_BLOCK_SIZE) else {
        return false;
    };
    let header = Header::from_byte_slice(block);
    header.as_ustar().is_some() || header.as_gnu().is_some() || has_its_checksum(block)
}

/// Some old programs summed the bytes as signed ones.
pub(super) fn has_its_checksum(block: &[u8]) -> bool {
    let sum = |value: fn(u8) -> i64| {
        let of = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i64>();
        of(block) - of(&block[CHECKSUM]) + of(b"        ")
    };
    let is_right = |stated: i64| stated == sum(i64::from) || stated == sum(|it| (it as i8).into());
    let stated = || Header::from_byte_slice(block).cksum().map(i64::from);
    block.len() == TAR_BLOCK_SIZE && block.contains(&0) && stated().is_ok_and(is_right)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TarKind {
    /// Also of a type that is not known.
    File,
    /// The rest of a file that began in an earlier volume.
    Continued,
    HardLink,
    SymbolicLink,
    Folder,
    Pipe,
    Device,
    /// A label, or attributes of the whole archive.
    Note,
}

pub(crate) struct TarEntry {
    pub(crate) kind: TarKind,
    pub(crate) name: Vec<u8>,
    /// What a link points to.
    pub(crate) target: Vec<u8>,
    pub(crate) mode: u32,
    /// The user and the group.
    pub(crate) owner: [Option<u32>; 2],
    pub(crate) modified: Option<SystemTime>,
    /// With any holes.
    pub(crate) size: u64,
    /// The bytes that follow the headers, without their padding.
    pub(in crate::archive) stored_size: u64,
    /// The offset and the length of each stored part, if it is sparse.
    pub(in crate::archive) map: Option<Vec<u64>>,
}

impl TarEntry {
    /// `None` if the parts are out of order, or disagree with the sizes.
    pub(super) fn stored_parts(&self) -> Option<Vec<Range<u64>>> {
        let whole = [0, self.stored_size];
        let (mut parts, mut end, mut total) = (Vec::new(), 0, 0);
        for &[offset, length] in self.map.as_deref().unwrap_or(&whole).as_chunks().0 {
            end = offset.checked_add(length).filter(|_| offset >= end)?;
            total += length;
            parts.push(offset..end);
        }
        let fits = self.stored_size < u64::MAX / 2;
        (fits && end <= self.size && total == self.stored_size).then_some(parts)
    }

    /// False if the blocks that follow hold no more of the map.
    fn add_parts(&mut self, parts: &[GnuSparseHeader], goes_on: bool) -> Option<bool> {
        for part in parts.iter().filter(|part| !part.is_empty()) {
            let numbers = [part.offset().ok()?, part.length().ok()?];
            self.map.get_or_insert_default().extend(numbers);
        }
        Some(goes_on)
    }
}

/// The headers make no sense.
pub(in crate::archive) struct Unsound;

/// Reads the headers of one entry.
#[derive(Default)]
pub(in crate::archive) struct Headers {
    due: Due,
    taken: usize,
    /// The data of GNU's long name, of its long target, and of pax's attributes.
    extensions: [Vec<u8>; 3],
}

/// What the next block is.
#[derive(Default)]
enum Due {
    #[default]
    Header,
    Extension {
        place: usize,
        missing: u64,
    },
    /// More of the map that GNU tar begins in a header.
    GnuMap(TarEntry),
    /// The map that pax puts before the data: a count of parts, then a number a line.
    PaxMap(TarEntry, Vec<u8>),
}

impl Headers {
    /// Whether it has taken no block yet.
    pub(in crate::archive) fn is_fresh(&self) -> bool {
        self.taken == 0
    }

    pub(super) fn wants_header(&self) -> bool {
        matches!(self.due, Due::Header)
    }

    /// Gives the entry if `block` is the last before its data, and is then fresh again.
    pub(in crate::archive) fn push(
        &mut self,
        block: &TarBlock,
    ) -> Result<Option<TarEntry>, Unsound> {
        self.taken += TAR_BLOCK_SIZE;
        let taken = (self.taken <= MAX_HEADERS_SIZE).then(|| self.take(block));
        let Some(entry) = taken.flatten().ok_or(Unsound)? else {
            return Ok(None);
        };
        *self = Headers::default();
        entry.stored_parts().map(|_| Some(entry)).ok_or(Unsound)
    }

    fn take(&mut self, block: &TarBlock) -> Option<Option<TarEntry>> {
        self.due = match std::mem::take(&mut self.due) {
            Due::Header => return self.take_header(block),
            Due::Extension { place, missing } => {
                let size = missing.min(TAR_BLOCK_SIZE as u64);
                self.extensions[place].extend_from_slice(&block[..size as usize]);
                Due::extension(place, missing - size)
            }
            Due::GnuMap(mut entry) => {
                let mut more = GnuExtSparseHeader::new();
                *more.as_mut_bytes() = *block;
                match entry.add_parts(more.sparse(), more.is_extended())? {
                    true => Due::GnuMap(entry),
                    false => return Some(Some(entry)),
                }
            }
            Due::PaxMap(mut entry, mut digits) => {
                entry.stored_size = entry.stored_size.checked_sub(TAR_BLOCK_SIZE as u64)?;
                let numbers = entry.map.get_or_insert_default();
                for &byte in block {
                    match byte {
                        b'\n' => numbers.push(decimal(&std::mem::take(&mut digits))?),
                        digit => digits.push(digit),
                    }
                    if matches!(&numbers[..], [parts, map @ ..] if map.len() as u64 / 2 == *parts) {
                        numbers.remove(0);
                        return Some(Some(entry));
                    }
                }
                Due::PaxMap(entry, digits)
            }
        };
        Some(None)
    }

    fn take_header(&mut self, block: &TarBlock) -> Option<Option<TarEntry>> {
        let (header, flag) = (Header::from_byte_slice(block), block[TYPE_FLAG]);
        // A label leaves its size blank.
        let size = match block[SIZE].iter().all(|byte| matches!(byte, 0 | b' ')) {
            _ if !has_its_checksum(block) => return None,
            true => 0,
            false => header.entry_size().ok()?,
        };
        if let Some(place) = b"LKxX".iter().position(|&known| known == flag) {
            let place = place.min(2);
            self.extensions[place].clear();
            self.due = Due::extension(place, size);
            return Some(None);
        }
        let [long_name, long_target, attributes] = &self.extensions;
        let long = |name: &Vec<u8>| {
            let name = name.split(|&byte| byte == 0).next();
            name.filter(|name| !name.is_empty()).map(<[u8]>::to_vec)
        };
        let short_target = || header.link_name_bytes().map(Into::into);
        let seconds = header.mtime().ok().map(Duration::from_secs);
        let mut entry = TarEntry {
            kind: kind_of(flag),
            name: long(long_name).unwrap_or_else(|| header.path_bytes().into()),
            target: long(long_target).or_else(short_target).unwrap_or_default(),
            mode: header.mode().unwrap_or(0o644),
            owner: [header.uid(), header.gid()].map(|id| id.ok()?.try_into().ok()),
            modified: seconds.and_then(|seconds| UNIX_EPOCH.checked_add(seconds)),
            size,
            stored_size: size,
            map: None,
        };
        let map_follows = apply(attributes, &mut entry)?;
        if entry.kind == TarKind::File && entry.name.ends_with(b"/") {
            entry.kind = TarKind::Folder;
        }
        // The folder of an incremental dump is followed by a list of names.
        let has_data = matches!(
            entry.kind,
            TarKind::File | TarKind::Continued | TarKind::Note
        );
        if !has_data && flag != b'D' {
            (entry.size, entry.stored_size, entry.map) = (0, 0, None);
        } else if map_follows {
            entry.map = None;
            self.due = Due::PaxMap(entry, Vec::new());
            return Some(None);
        } else if let Some(gnu) = header.as_gnu().filter(|_| flag == b'S') {
            (entry.size, entry.map) = (gnu.real_size().ok()?, Some(Vec::new()));
            if entry.add_parts(&gnu.sparse, gnu.is_extended())? {
                self.due = Due::GnuMap(entry);
                return Some(None);
            }
        }
        Some(Some(entry))
    }
}

impl Due {
    fn extension(place: usize, missing: u64) -> Due {
        match missing {
            0 => Due::Header,
            _ => Due::Extension { place, missing },
        }
    }
}

fn kind_of(flag: u8) -> TarKind {
    match flag {
        b'1' => TarKind::HardLink,
        b'2' => TarKind::SymbolicLink,
        b'3' | b'4' => TarKind::Device,
        b'6' => TarKind::Pipe,
        b'5' | b'D' => TarKind::Folder,
        b'M' => TarKind::Continued,
        b'V' | b'g' => TarKind::Note,
        _ => TarKind::File,
    }
}

fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Seconds, perhaps with a fraction. `None` before 1970.
fn pax_time(value: &[u8]) -> Option<SystemTime> {
    let mut parts = value.splitn(2, |&byte| byte == b'.');
    let seconds = decimal(parts.next()?)?;
    let fraction = parts.next().unwrap_or_default().iter().chain(b"000000000");
    let nanoseconds = decimal(&Vec::from_iter(fraction.take(9).copied()))?;
    UNIX_EPOCH.checked_add(Duration::new(seconds, nanoseconds as u32))
}

/// Lets pax's records, each `LENGTH KEY=VALUE\n`, overrule a header. Says whether a map follows.
fn apply(mut records: &[u8], entry: &mut TarEntry) -> Option<bool> {
    let (mut map_follows, mut real_name, mut real_size) = (false, None, None);
    while records.first().is_some_and(|&byte| byte != 0) {
        let space = memchr::memchr(b' ', records)?;
        let length = usize::try_from(decimal(&records[..space])?).ok()?;
        let record = records.split_off(..length)?.get(space + 1..)?;
        let (key, value) = record.split_at(memchr::memchr(b'=', record)?);
        let id = |value| decimal(value)?.try_into().ok();
        match (key, value[1..].strip_suffix(b"\n")?) {
            (_, []) => {}
            (b"path", value) => entry.name = value.to_vec(),
            (b"linkpath", value) => entry.target = value.to_vec(),
            (b"size", value) => entry.stored_size = decimal(value)?,
            (b"mtime", value) => entry.modified = pax_time(value),
            (b"uid", value) => entry.owner[0] = id(value),
            (b"gid", value) => entry.owner[1] = id(value),
            (b"GNU.sparse.name", value) => real_name = Some(value.to_vec()),
            (b"GNU.sparse.size" | b"GNU.sparse.realsize", value) => {
                real_size = Some(decimal(value)?);
                entry.map.get_or_insert_default();
            }
            (b"GNU.sparse.major", value) => map_follows = value != b"0",
            (b"GNU.sparse.map" | b"GNU.sparse.offset" | b"GNU.sparse.numbytes", value) => {
                for digits in value.split(|&byte| byte == b',') {
                    entry.map.get_or_insert_default().push(decimal(digits)?);
                }
            }
            _ => {}
        }
    }
    entry.name = real_name.unwrap_or(std::mem::take(&mut entry.name));
    entry.size = real_size.unwrap_or(entry.stored_size);
    Some(map_follows)
}
