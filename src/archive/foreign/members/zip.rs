//! The entries of a zip archive, each checked against its sums, and their texts joined.

use std::io::{self, BufRead, Read};

use memchr::memmem;

use super::bundle::{Bundle, Entry};
use super::zip_end::{Directory, End};
use super::zip_header::{
    DESCRIPTOR_MAGIC, Header, MAX_DESCRIPTOR_SIZE, Sums, descriptor, reach_header,
};
use crate::archive::foreign::decoding::{Decoding, Fault, skip};
use crate::archive::foreign::remarks::Remarks;
use crate::archive::source::Source;
use crate::archive::{Error, Format};

const SPLIT: &str = "it is one part of a split zip archive, which cslp does not join";

pub(super) struct Zip {
    source: Source,
    /// If the archive can be read anywhere, and its end is intact.
    directory: Option<Directory>,
    way: Way,
    /// It is marked as the first part of several.
    is_split: bool,
    /// Symbolic links are entries too, as for `unzip -p`.
    takes_links: bool,
    current: Option<Current>,
}

/// How the next entry is found.
enum Way {
    Undecided,
    /// It has this place in the directory.
    Listed(usize),
    /// It follows the last.
    InOrder,
    LastPart,
}

struct Current {
    name: Vec<u8>,
    /// The position of its data in the source.
    start: u64,
    /// `None` until a descriptor has been read.
    sums: Option<Sums>,
    /// The size of that descriptor, which is still to be consumed.
    trailer: usize,
    body: Body,
    crc: flate2::Crc,
    size: u64,
}

enum Body {
    Stored,
    Packed(Decoding),
    Unreadable(io::Error),
    Read,
}

fn what(name: &[u8]) -> String {
    format!(
        "zip member {}",
        String::from_utf8_lossy(name).escape_debug()
    )
}

impl Body {
    fn open(header: &Header, source: &mut Source) -> Result<Body, Fault> {
        let refuse = |cause: String| {
            let cause = format!("the {} is {cause}", what(&header.entry.name));
            Ok(Body::Unreadable(io::Error::other(Error::Limit(cause))))
        };
        let format = match header.method {
            _ if header.is_encrypted => return refuse("encrypted".to_owned()),
            0 => return Ok(Body::Stored),
            8 => Format::Zip,
            12 => Format::Bzip2,
            14 => Format::Lzma,
            20 | 93 => Format::Zstd,
            95 => Format::Xz,
            9 => return refuse("packed by Deflate64, which cslp does not read".to_owned()),
            other => {
                return refuse(format!(
                    "packed by method {other}, which cslp does not read"
                ));
            }
        };
        let mut decoding = Decoding::new(format)?;
        if format == Format::Lzma {
            // After a version and their size come the properties, and the text's size is left out.
            let properties = source.peek(9)?.get(4..9).ok_or(Fault::Cut)?;
            let size = header.sums.filter(|_| !header.has_end_mark);
            let size = size.map_or(u64::MAX, |sums| sums.size).to_le_bytes();
            decoding.prime(&[properties, &size].concat())?;
            source.consume(9);
        }
        Ok(Body::Packed(decoding))
    }
}

impl Current {
    fn end(&self) -> u64 {
        self.sums
            .map_or(u64::MAX, |sums| self.start.saturating_add(sums.stored_size))
    }

    /// Takes the sums from a descriptor, if one is next.
    fn find_descriptor(&mut self, source: &mut Source) -> io::Result<bool> {
        let stored_size = source.position() - self.start;
        let found = descriptor(source.peek(MAX_DESCRIPTOR_SIZE)?, stored_size);
        if let Some((sums, size)) = found {
            (self.sums, self.trailer) = (Some(sums), size);
        }
        Ok(found.is_some())
    }

    /// How many of the source's next bytes, up to `most`, are surely this entry's: 0 at its end.
    fn stored_ahead(&mut self, source: &mut Source, most: usize) -> Result<usize, Fault> {
        if self.sums.is_some() {
            let left = self.end().saturating_sub(source.position());
            return match left.min(most as u64) as usize {
                0 => Ok(0),
                wanted => Some(source.fill_buf()?.len().min(wanted))
                    .filter(|&size| size > 0)
                    .ok_or(Fault::Cut),
            };
        }
        let bytes = source.peek(MAX_DESCRIPTOR_SIZE)?;
        // The last three bytes may be the start of a descriptor.
        let bytes = &bytes[..bytes.len().min(most.saturating_add(3))];
        match memmem::find(bytes, DESCRIPTOR_MAGIC) {
            Some(0) => Ok(usize::from(!self.find_descriptor(source)?)),
            Some(size) => Ok(size),
            None if bytes.len() > 3 => Ok(bytes.len() - 3),
            None => Err(Fault::Cut),
        }
    }

    fn read(&mut self, source: &mut Source, into: &mut [u8]) -> Result<usize, Fault> {
        let end = self.end();
        let size = match &mut self.body {
            Body::Packed(decoding) => decoding.read(source, end, into)?,
            Body::Stored => match self.stored_ahead(source, into.len())? {
                0 => 0,
                size => source.read(&mut into[..size])?,
            },
            _ => match std::mem::replace(&mut self.body, Body::Read) {
                Body::Unreadable(error) => return Err(error.into()),
                _ => return Ok(0),
            },
        };
        self.crc.update(&into[..size]);
        self.size += size as u64;
        if size > 0 {
            return Ok(size);
        }
        self.body = Body::Read;
        if self.sums.is_none() && !self.find_descriptor(source)? {
            return Err(match source.peek(0)?.len() < MAX_DESCRIPTOR_SIZE {
                true => Fault::Cut,
                false => Fault::damage("its sizes are unreadable"),
            });
        }
        match self.sums.map(|sums| (sums.crc, sums.size)) == Some((self.crc.sum(), self.size)) {
            true => Ok(0),
            false => Err(Fault::damage("its checksum does not match")),
        }
    }

    fn pass(mut self, source: &mut Source) -> Result<(), Fault> {
        while let size @ 1.. = self.stored_ahead(source, usize::MAX)? {
            source.consume(size);
        }
        source.consume(self.trailer);
        Ok(())
    }
}

impl Zip {
    pub(super) fn new(source: Source, end: Option<End>) -> Zip {
        let (directory, way) = match end {
            Some(End::Directory(directory)) => (Some(directory), Way::Undecided),
            Some(End::LastPart) => (None, Way::LastPart),
            None => (None, Way::Undecided),
        };
        Zip {
            source,
            directory,
            way,
            is_split: false,
            takes_links: false,
            current: None,
        }
    }

    fn decide(&mut self) -> Result<Way, Fault> {
        let start = self.source.peek(4)?;
        let has_stub = !start.starts_with(b"PK");
        self.is_split = start.starts_with(DESCRIPTOR_MAGIC) && self.directory.is_none();
        let Some(directory) = &self.directory else {
            return Ok(Way::InOrder);
        };
        let first = directory.entries[0].offset;
        if has_stub {
            skip(&mut self.source, first)?;
        }
        // Of joined archives, the directory knows only the last.
        Ok(match directory.is_complete && (has_stub || first <= 4) {
            true => Way::Listed(0),
            false => Way::InOrder,
        })
    }

    /// Moves to the next entry's header, and gives its sums if they are listed. `None` at the end.
    fn reach_entry(&mut self) -> Result<Option<Option<Sums>>, Fault> {
        let last = self.current.take();
        match &mut self.way {
            Way::Undecided => {
                self.way = self.decide()?;
                self.reach_entry()
            }
            Way::LastPart => Err(io::Error::other(Error::Limit(SPLIT.to_owned())).into()),
            Way::Listed(place) => {
                let Some(entry) = (self.directory.as_ref()).and_then(|it| it.entries.get(*place))
                else {
                    return Ok(None);
                };
                *place += 1;
                let gap = entry.offset.checked_sub(self.source.position());
                let gap = gap.ok_or_else(|| Fault::damage("its entries overlap"))?;
                skip(&mut self.source, gap)?;
                Ok(Some(Some(entry.sums)))
            }
            Way::InOrder => {
                last.map_or(Ok(()), |last| last.pass(&mut self.source))?;
                Ok(reach_header(&mut self.source)?.then_some(None))
            }
        }
    }

    /// The next entry, and whether it is a file. `None` at the end.
    fn advance(&mut self) -> Result<Option<(Entry, bool)>, Fault> {
        let Some(listed) = self.reach_entry()? else {
            return Ok(None);
        };
        let is_link = |directory: &Directory| directory.is_link(self.source.position());
        let is_left_out = !self.takes_links && self.directory.as_ref().is_some_and(is_link);
        let mut header = Header::read(&mut self.source)?;
        header.sums = listed.or(header.sums);
        header.entry.size = header.sums.map(|sums| sums.size);
        let start = self.source.position();
        let body = Body::open(&header, &mut self.source).unwrap_or_else(|fault| {
            Body::Unreadable(fault.into_error(&what(&header.entry.name), None))
        });
        self.current = Some(Current {
            name: header.entry.name.clone(),
            start,
            sums: header.sums,
            trailer: 0,
            body,
            crc: flate2::Crc::new(),
            size: 0,
        });
        let is_file = !is_left_out && !header.entry.name.ends_with(b"/");
        Ok(Some((header.entry, is_file)))
    }
}

impl Bundle for Zip {
    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        loop {
            match self.advance() {
                Ok(Some((_, false))) => {}
                Ok(next) => return Ok(next.map(|(entry, _)| entry)),
                Err(Fault::Cut) if self.is_split => {
                    return Err(io::Error::other(Error::Limit(SPLIT.to_owned())));
                }
                Err(fault) => return Err(fault.into_error("zip archive", None)),
            }
        }
    }
}

impl Read for Zip {
    /// After an error the entry has no more bytes, and the next may still be intact.
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some(current) = self.current.as_mut().filter(|_| !into.is_empty()) else {
            return Ok(0);
        };
        current.read(&mut self.source, into).map_err(|fault| {
            current.body = Body::Read;
            fault.into_error(&what(&current.name), Some(current.size))
        })
    }
}

/// The texts of all entries. After an error it goes on with the next, if that can be found.
pub(in crate::archive::foreign) struct ZipText {
    /// `None` after its end.
    zip: Option<Zip>,
    /// The name of an entry that has given no text yet.
    unseen: Option<Vec<u8>>,
    remarks: Remarks,
}

impl ZipText {
    pub(in crate::archive::foreign) fn new(source: Source, remarks: Remarks) -> ZipText {
        // What cannot be read at the end is reported when reading gets there.
        let end = source.store().and_then(|store| End::find(store).ok()?);
        ZipText {
            zip: Some(Zip {
                takes_links: true,
                ..Zip::new(source, end)
            }),
            unseen: None,
            remarks,
        }
    }
}

impl Read for ZipText {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(zip) = self.zip.as_mut().filter(|_| !into.is_empty()) {
            let size = zip.read(into)?;
            if size > 0 {
                if let Some(name) = self.unseen.take() {
                    self.remarks.note_member(&name, &into[..size]);
                }
                return Ok(size);
            }
            let next = zip.next_entry();
            if !matches!(next, Ok(Some(_))) {
                self.zip = None;
            }
            self.unseen = next?.map(|entry| entry.name);
        }
        Ok(0)
    }
}
