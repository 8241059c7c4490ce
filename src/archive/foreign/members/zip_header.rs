//! Where the entries of a zip archive lie, and what it states of each.
//!
//! The `zip` crate reads the directory at a file's end. A pipe, a cut file and a zip inside a tar
//! archive have only the header before each entry, and the crate cannot follow those if the sizes
//! come after the data, as every streaming writer puts them.

use std::io::{BufRead, Cursor};
use std::time::SystemTime;

use zip::ZipArchive;

use super::{Entry, UNREADABLE};
use crate::archive::foreign::decoding::{Fault, skip, skip_zeros};
use crate::archive::foreign::format::ZIP_MAGIC;
use crate::archive::source::Source;

pub(super) const DESCRIPTOR_MAGIC: &[u8] = b"PK\x07\x08";
/// With its magic number and sizes of eight bytes.
pub(super) const MAX_DESCRIPTOR_SIZE: usize = 24;
const HEADER_SIZE: usize = 30;
const ZIP64_FIELD: u64 = 1;

const IS_ENCRYPTED: u64 = 1;
const HAS_END_MARK: u64 = 1 << 1;
const HAS_DESCRIPTOR: u64 = 1 << 3;

/// What an entry's bytes are checked against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Sums {
    pub(super) crc: u32,
    pub(super) stored_size: u64,
    pub(super) size: u64,
}

pub(super) struct Header {
    pub(super) entry: Entry,
    pub(super) method: u64,
    pub(super) is_encrypted: bool,
    /// Of an LZMA stream.
    pub(super) has_end_mark: bool,
    /// `None` if they follow the data, in a descriptor.
    pub(super) sums: Option<Sums>,
}

fn field(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    let bytes = bytes.get(at..at + size)?.iter().rev();
    Some(bytes.fold(0, |number, &byte| (number << 8) | u64::from(byte)))
}

/// The offset and the sums of each entry, in the order of the file. `None` unless the directory is
/// intact and starts from the file's start, which that of joined archives does not.
pub(super) fn directory(archive: &[u8]) -> Option<Vec<(u64, Sums)>> {
    let listing = ZipArchive::new(Cursor::new(archive)).ok()?;
    // The crate lists only one of the entries that share a name.
    if listing.has_duplicate_names() {
        return None;
    }
    let mut entries = Vec::new();
    for index in 0..listing.len() {
        let entry = listing.by_index_data(index).ok()?;
        let sums = Sums {
            crc: entry.crc32(),
            stored_size: entry.compressed_size(),
            size: entry.size(),
        };
        entries.push((entry.header_start(), sums));
    }
    entries.sort_by_key(|&(offset, _)| offset);
    let mut end = 0u64;
    for (offset, sums) in &entries {
        end = offset
            .checked_add(sums.stored_size)
            .filter(|_| *offset >= end)?;
        end = end.checked_add(HEADER_SIZE as u64)?;
    }
    (entries.first()?.0 == 0 && end <= archive.len() as u64).then_some(entries)
}

/// Passes over any directory, up to the next entry. False at the proper end of the input.
pub(super) fn reach_header(source: &mut Source) -> Result<bool, Fault> {
    let mut is_closed = false;
    while !is_closed || skip_zeros(source)? {
        let magic = *source.peek(4)?.first_chunk::<4>().ok_or(Fault::Cut)?;
        // Each record has a fixed part, which holds the sizes of its other parts.
        let (fixed, sizes): (usize, &[(usize, usize)]) = match &magic[..] {
            ZIP_MAGIC => return Ok(true),
            DESCRIPTOR_MAGIC if source.position() == 0 => (4, &[]),
            b"PK\x01\x02" => (46, &[(28, 2), (30, 2), (32, 2)]),
            b"PK\x05\x05" => (6, &[(4, 2)]),
            b"PK\x06\x06" => (12, &[(4, 4)]),
            b"PK\x06\x07" => (20, &[]),
            b"PK\x05\x06" => (22, &[(20, 2)]),
            _ => return Err(Fault::damage(UNREADABLE)),
        };
        let record = source.peek(fixed)?;
        let parts = sizes.iter().map(|&(at, size)| field(record, at, size));
        let size = fixed as u64 + parts.sum::<Option<u64>>().ok_or(Fault::Cut)?;
        skip(source, size)?;
        is_closed = &magic == b"PK\x05\x06";
    }
    Ok(false)
}

impl Header {
    pub(super) fn read(source: &mut Source) -> Result<Header, Fault> {
        let fixed = source.peek(HEADER_SIZE)?.first_chunk::<HEADER_SIZE>();
        let fixed = *fixed.ok_or(Fault::Cut)?;
        if !fixed.starts_with(ZIP_MAGIC) {
            return Err(Fault::damage(UNREADABLE));
        }
        let at = |at, size| field(&fixed, at, size).unwrap_or_default();
        let (flags, name_size) = (at(6, 2), at(26, 2) as usize);
        let size = HEADER_SIZE + name_size + at(28, 2) as usize;
        let rest = source.peek(size)?.get(HEADER_SIZE..size);
        let (name, extra) = rest.ok_or(Fault::Cut)?.split_at(name_size);
        let mut wide = wide_sizes(extra);
        let mut widened = |size| match size {
            0xFFFF_FFFF => wide.next().unwrap_or(size),
            _ => size,
        };
        let sums = Sums {
            size: widened(at(22, 4)),
            stored_size: widened(at(18, 4)),
            crc: at(14, 4) as u32,
        };
        let header = Header {
            entry: Entry {
                name: name.to_vec(),
                modified: dos_time(at(12, 2)),
            },
            method: at(8, 2),
            is_encrypted: flags & IS_ENCRYPTED != 0,
            has_end_mark: flags & HAS_END_MARK != 0,
            sums: (flags & HAS_DESCRIPTOR == 0).then_some(sums),
        };
        drop(wide);
        source.consume(size);
        Ok(header)
    }
}

/// The sizes of 4 GiB and more among a header's extra fields.
fn wide_sizes(mut extra: &[u8]) -> impl Iterator<Item = u64> {
    while let Some((id, size)) = field(extra, 0, 2).zip(field(extra, 2, 2))
        && id != ZIP64_FIELD
    {
        extra = extra.get(4 + size as usize..).unwrap_or_default();
    }
    [4, 12].into_iter().filter_map(|at| field(extra, at, 8))
}

/// The end of the day in UTC: the entry names no zone, and the time only settles a stamp's year.
fn dos_time(date: u64) -> Option<SystemTime> {
    let (year, month, day) = (1980 + (date >> 9), (date >> 5) & 15, date & 31);
    let date = jiff::civil::Date::new(year as i16, month as i8, day as i8).ok()?;
    let end = jiff::tz::Offset::UTC.to_timestamp(date.at(23, 59, 59, 0));
    SystemTime::try_from(end.ok()?).ok()
}

/// The descriptor at the start of `bytes` and its size, if one is there that states `stored_size`.
pub(super) fn descriptor(bytes: &[u8], stored_size: u64) -> Option<(Sums, usize)> {
    let start = if bytes.starts_with(DESCRIPTOR_MAGIC) {
        4
    } else {
        0
    };
    let of_width = |width: usize| {
        let sums = Sums {
            crc: field(bytes, start, 4)? as u32,
            stored_size: field(bytes, start + 4, width)?,
            size: field(bytes, start + 4 + width, width)?,
        };
        (sums.stored_size == stored_size).then_some((sums, start + 4 + 2 * width))
    };
    match of_width(4) {
        // A size of 0 may be the upper half of a stored size of eight bytes.
        Some((narrow, _)) if narrow.size == 0 => {
            let is_narrow = bytes[start + 12..].starts_with(b"PK") && narrow.crc == 0;
            of_width(if is_narrow { 4 } else { 8 })
        }
        narrow => narrow.or_else(|| of_width(8)),
    }
}
