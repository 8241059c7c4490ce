//! The header before each entry of a zip archive, and the descriptor after it.
//!
//! A pipe and a cut file have only these. The `zip` crate cannot follow them if the sizes come after
//! the data, as every streaming writer puts them.

use std::io::BufRead;
use std::time::{Duration, UNIX_EPOCH};

use jiff::civil::DateTime;

use super::bundle::{Content, Entry, Stated};
use crate::archive::foreign::decoding::{Fault, skip, skip_zeros};
use crate::archive::foreign::format::ZIP_MAGIC;
use crate::archive::source::Source;

pub(super) const DESCRIPTOR_MAGIC: &[u8] = b"PK\x07\x08";
/// With its magic number and sizes of eight bytes.
pub(super) const MAX_DESCRIPTOR_SIZE: usize = 24;
/// What zip puts first in an archive that it was told to split, and did not have to.
const UNSPLIT_MAGIC: &[u8] = b"PK00";
pub(super) const HEADER_SIZE: usize = 30;
const ZIP64_FIELD: u64 = 1;
const TIMES_FIELD: u64 = 0x5455;

const UNREADABLE: &str = "a header is unreadable, and what follows it is lost";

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

pub(super) fn field(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    let bytes = bytes.get(at..at + size)?.iter().rev();
    Some(bytes.fold(0, |number, &byte| (number << 8) | u64::from(byte)))
}

/// Passes over any directory, up to the next entry. False at the proper end of the input.
pub(super) fn reach_header(source: &mut Source) -> Result<bool, Fault> {
    let mut is_closed = false;
    while !is_closed || skip_zeros(source)? {
        let magic = *source.peek(4)?.first_chunk::<4>().ok_or(Fault::Cut)?;
        // Each record has a fixed part, which holds the sizes of its other parts.
        let (fixed, sizes): (usize, &[(usize, usize)]) = match &magic[..] {
            ZIP_MAGIC => return Ok(true),
            DESCRIPTOR_MAGIC | UNSPLIT_MAGIC if source.position() == 0 => (4, &[]),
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
                modified: unix_time(extra).or_else(|| dos_time(at(12, 2), at(10, 2))),
                size: (flags & HAS_DESCRIPTOR == 0).then_some(sums.size),
                content: Content::Read,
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

/// What follows the id and the size of one of a header's extra fields.
fn extra_field(mut extra: &[u8], wanted: u64) -> &[u8] {
    while let Some((id, size)) = field(extra, 0, 2).zip(field(extra, 2, 2))
        && id != wanted
    {
        extra = extra.get(4 + size as usize..).unwrap_or_default();
    }
    extra.get(4..).unwrap_or_default()
}

/// The sizes of 4 GiB and more.
fn wide_sizes(extra: &[u8]) -> impl Iterator<Item = u64> {
    let sizes = extra_field(extra, ZIP64_FIELD);
    [0, 8].into_iter().filter_map(|at| field(sizes, at, 8))
}

fn unix_time(extra: &[u8]) -> Option<Stated> {
    let times = extra_field(extra, TIMES_FIELD);
    let seconds = field(times, 1, 4).filter(|_| times[0] & 1 != 0)?;
    Some(Stated::Instant(UNIX_EPOCH + Duration::from_secs(seconds)))
}

fn dos_time(date: u64, clock: u64) -> Option<Stated> {
    let year = 1980 + (date >> 9) as i16;
    let [month, day] = [(date >> 5) & 15, date & 31].map(|part| part as i8);
    let [hour, minute, half] = [clock >> 11, (clock >> 5) & 63, clock & 31].map(|part| part as i8);
    let time = DateTime::new(year, month, day, hour, minute, 2 * half, 0);
    time.ok().map(Stated::Local)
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
