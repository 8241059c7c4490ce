//! A roster's records: one for each name of a regular file.

use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::Roster;
use crate::archive::Place;
use crate::archive::container::layout::{Parser, push_varint};
use crate::archive::foreign::members::tar::TAR_BLOCK_SIZE;

/// A text with more gets no roster, so that memory stays bounded.
pub(super) const MOST_BYTES: usize = 64 << 20;
const MOST_MEMBERS: usize = 1 << 20;

const TEXT: u8 = 0;
const OTHER: u8 = 1;
const SPARSE: u8 = 2;
const LINK: u8 = 3;

const UNIT: u64 = TAR_BLOCK_SIZE as u64;

/// A point in the text, or the distance between two.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Point {
    pub(super) offset: u64,
    pub(super) newlines: u64,
}

impl Point {
    pub(super) fn of(place: &Place) -> Point {
        Point {
            offset: place.offset.saturating_u64(),
            newlines: place.newlines.saturating_u64(),
        }
    }

    pub(super) fn plus(self, other: Point) -> Point {
        Point {
            offset: self.offset.saturating_add(other.offset),
            newlines: self.newlines.saturating_add(other.newlines),
        }
    }

    pub(super) fn since(self, earlier: Point) -> Point {
        Point {
            offset: self.offset.saturating_sub(earlier.offset),
            newlines: self.newlines.saturating_sub(earlier.newlines),
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::archive) enum Nature {
    /// It is searched as it is stored. A NUL comes before it, and after an unfinished last line.
    Text { first_byte: u8, last_byte: u8 },
    /// It may be binary, packed or in another encoding.
    Other,
    /// What is listed is its whole entry, headers and all.
    Sparse { real_size: u64 },
}

/// A regular file's bytes in the text.
#[derive(Clone, Copy)]
pub(in crate::archive) struct File {
    pub(in crate::archive) nature: Nature,
    pub(super) start: Point,
    pub(super) end: Point,
    /// The bytes between the last newline before it and its start.
    pub(super) lead: u64,
    /// Its bytes after its last newline, or all of them.
    pub(super) tail: u64,
    /// Since 1970.
    pub(super) seconds: u64,
}

impl File {
    pub(super) fn size(&self) -> Point {
        self.end.since(self.start)
    }

    pub(in crate::archive) fn real_size(&self) -> u64 {
        match self.nature {
            Nature::Sparse { real_size } => real_size,
            _ => self.size().offset,
        }
    }

    pub(in crate::archive) fn modified(&self) -> Option<SystemTime> {
        UNIX_EPOCH.checked_add(Duration::from_secs(self.seconds))
    }
}

/// What a record counts from: the end of the file before it.
#[derive(Clone, Copy, Default)]
struct Last {
    end: Point,
    /// The bytes between the last newline and there.
    open_line: u64,
}

impl Last {
    fn of(file: &File) -> Last {
        Last {
            end: file.end,
            open_line: match file.size().newlines {
                0 => file.lead.saturating_add(file.tail),
                _ => file.tail,
            },
        }
    }
}

/// Records as they are written.
#[derive(Default)]
pub(super) struct Draft {
    members: usize,
    numbers: Vec<u8>,
    names: Vec<u8>,
    last: Last,
    last_name: Vec<u8>,
}

impl Draft {
    pub(super) fn is_too_long(&self) -> bool {
        // Two varints come first.
        self.members > MOST_MEMBERS || self.numbers.len() + self.names.len() + 20 > MOST_BYTES
    }

    fn add_name(&mut self, name: &[u8]) {
        let pairs = name.iter().zip(&self.last_name);
        let shared = pairs.take_while(|(one, other)| one == other).count();
        push_varint(shared as u64, &mut self.names);
        push_varint((name.len() - shared) as u64, &mut self.names);
        self.names.extend_from_slice(&name[shared..]);
        self.last_name = name.to_vec();
        self.members += 1;
    }

    pub(super) fn add_file(&mut self, name: &[u8], file: &File) {
        self.add_name(name);
        let (out, size) = (&mut self.numbers, file.size());
        out.push(match file.nature {
            Nature::Text { .. } => TEXT,
            Nature::Other => OTHER,
            Nature::Sparse { .. } => SPARSE,
        });
        let gap = file.start.since(self.last.end);
        let lead = (gap.newlines > 0).then_some(file.lead);
        let before = [gap.offset / UNIT, gap.newlines].into_iter().chain(lead);
        let numbers = before.chain([size.offset, size.newlines, file.tail, file.seconds]);
        numbers.for_each(|number| push_varint(number, out));
        match file.nature {
            Nature::Text {
                first_byte,
                last_byte,
            } => out.extend([first_byte, last_byte]),
            Nature::Other => {}
            Nature::Sparse { real_size } => push_varint(real_size, out),
        }
        self.last = Last::of(file);
    }

    /// `file` counts the files so far from 0.
    pub(super) fn add_link(&mut self, name: &[u8], file: u32) {
        self.add_name(name);
        self.numbers.push(LINK);
        push_varint(file.into(), &mut self.numbers);
    }

    pub(super) fn into_bytes(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        push_varint(self.members as u64, &mut bytes);
        push_varint(self.numbers.len() as u64, &mut bytes);
        [bytes, self.numbers, self.names].concat()
    }
}

/// Records as they are read.
#[derive(Default)]
pub(super) struct Records {
    /// In the order of the text.
    pub(super) files: Vec<File>,
    /// The file that each member is.
    pub(super) members: Vec<u32>,
    /// As they are stored, since a long start that all share would multiply them.
    names: Vec<u8>,
}

impl Records {
    /// Adds those of the frame that has this `text`. `None` if they are malformed or lie outside it.
    pub(super) fn add(&mut self, bytes: &[u8], text: Range<Point>) -> Option<()> {
        let mut names = Parser(bytes);
        let (count, size) = (usize::try_from(names.varint()?).ok()?, names.varint()?);
        let mut numbers = Parser(names.0.split_off(..usize::try_from(size).ok()?)?);
        if count > MOST_MEMBERS {
            return None;
        }
        self.names.extend_from_slice(names.0);
        self.files.reserve(count.min(numbers.0.len()));
        let (first, mut name_size, mut last) = (self.files.len(), 0, Last::default());
        for _ in 0..count {
            let (shared, rest) = take_name(&mut names).filter(|name| name.0 <= name_size)?;
            name_size = shared + rest.len();
            let number = match numbers.array()? {
                [LINK] => first.checked_add(numbers.varint()?.try_into().ok()?)?,
                [kind] => {
                    let mut file = take_file(&mut numbers, kind, last)?;
                    last = Last::of(&file);
                    // Its line began in an earlier frame, and so in another block.
                    if file.start.newlines == 0 && text.start.offset > 0 {
                        file.lead = u64::MAX;
                    }
                    [file.start, file.end] = [file.start, file.end].map(|it| text.start.plus(it));
                    if file.end.offset > text.end.offset || file.end.newlines > text.end.newlines {
                        return None;
                    }
                    self.files.push(file);
                    self.files.len() - 1
                }
            };
            self.files.get(number)?;
            self.members.push(number.try_into().ok()?);
        }
        (numbers.0.is_empty() && names.0.is_empty()).then_some(())
    }
}

fn take_file(numbers: &mut Parser<'_>, kind: u8, last: Last) -> Option<File> {
    let units = numbers
        .varint()?
        .checked_add(last.end.offset.div_ceil(UNIT))?;
    let (offset, newlines) = (units.checked_mul(UNIT)?, numbers.varint()?);
    let start = Point {
        offset,
        newlines: last.end.newlines.checked_add(newlines)?,
    };
    let lead = match newlines {
        0 => last.open_line.checked_add(offset - last.end.offset)?,
        _ => numbers.varint()?,
    };
    let (offset, newlines) = (numbers.varint()?, numbers.varint()?);
    let (tail, seconds) = (numbers.varint()?, numbers.varint()?);
    let nature = match kind {
        TEXT => numbers
            .array()
            .map(|[first_byte, last_byte]| Nature::Text {
                first_byte,
                last_byte,
            })?,
        OTHER => Nature::Other,
        SPARSE => Nature::Sparse {
            real_size: numbers.varint()?,
        },
        _ => return None,
    };
    let is_possible = newlines.checked_add(tail)? <= offset && (newlines > 0 || tail == offset);
    is_possible.then_some(File {
        nature,
        start,
        end: start.plus(Point { offset, newlines }),
        lead,
        tail,
        seconds,
    })
}

/// How many bytes a name shares with the one before, and the rest of it.
fn take_name<'a>(names: &mut Parser<'a>) -> Option<(usize, &'a [u8])> {
    let [shared, size] = [names.varint()?, names.varint()?].map(usize::try_from);
    Some((shared.ok()?, names.0.split_off(..size.ok()?)?))
}

/// Spells the members' names, in order.
#[derive(Default)]
pub(in crate::archive) struct Names {
    name: Vec<u8>,
    read: usize,
}

impl Names {
    /// There must be another member.
    pub(in crate::archive) fn next(&mut self, roster: &Roster) -> &[u8] {
        let all = &roster.records.names;
        let mut unread = Parser(&all[self.read..]);
        let (shared, rest) = take_name(&mut unread).expect("the names have been checked");
        self.read = all.len() - unread.0.len();
        self.name.truncate(shared);
        self.name.extend_from_slice(rest);
        &self.name
    }
}
