//! Opening an input, knowing its format by its content, and taking it apart into blocks.

use std::fmt;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::SystemTime;

use super::container::index;
use super::container::layout::{FRAME_HEADER_SIZE, Head, MAGIC};
use super::container::walker::Walker;
use super::foreign::decoders;
use super::foreign::plain::Chunks;
use super::memory::buffer::Shared;
use super::memory::map::Mapping;
use super::source::Source;
use super::{Block, Error};

/// Up to here, reading a file costs less than mapping it.
const LARGEST_READ_FILE: u64 = 64 << 10;

/// What an input holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An archive of this crate.
    Cslp,
    /// The output of Unix `compress`.
    DotZ,
    /// gzip, of any number of members.
    Gzip,
    /// Zstandard, of any number of frames.
    Zstd,
    /// xz, of any number of streams.
    Xz,
    /// bzip2, of any number of streams.
    Bzip2,
    /// Anything else: the bytes are the text.
    Plain,
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Format::Cslp => "cslp",
            Format::DotZ => ".Z",
            Format::Gzip => "gzip",
            Format::Zstd => "zstd",
            Format::Xz => "xz",
            Format::Bzip2 => "bzip2",
            Format::Plain => "plain",
        })
    }
}

/// Each format's first bytes, as the lowest and the highest value of each.
const SIGNATURES: [(Format, &[u8], &[u8]); 8] = [
    (Format::Cslp, MAGIC, MAGIC),
    (Format::DotZ, b"\x1F\x9D", b"\x1F\x9D"),
    (Format::Gzip, b"\x1F\x8B", b"\x1F\x8B"),
    (Format::Zstd, b"\x28\xB5\x2F\xFD", b"\x28\xB5\x2F\xFD"),
    (Format::Zstd, b"\x50\x2A\x4D\x18", b"\x5F\x2A\x4D\x18"),
    (Format::Xz, b"\xFD7zXZ\0", b"\xFD7zXZ\0"),
    (Format::Bzip2, b"BZh11AY&SY", b"BZh91AY&SY"),
    (
        Format::Bzip2,
        b"BZh1\x17\x72\x45\x38\x50\x90",
        b"BZh9\x17\x72\x45\x38\x50\x90",
    ),
];

/// Waits for another byte only while it could change the answer, so a live pipe is not held up.
fn sniff(source: &mut Source) -> io::Result<Format> {
    for (format, lowest, highest) in SIGNATURES {
        let mut matched = 0;
        while matched < lowest.len() {
            match source.peek(matched + 1)?.get(matched) {
                Some(byte) if (lowest[matched]..=highest[matched]).contains(byte) => matched += 1,
                None if format == Format::Cslp && matched > 0 => return Ok(format),
                _ => break,
            }
        }
        if matched == lowest.len() {
            return Ok(format);
        }
    }
    Ok(Format::Plain)
}

/// Whether this is an archive whose first bytes are damaged. Taken for plain text, it would give
/// wrong answers in silence.
fn has_lost_its_magic(source: &mut Source) -> io::Result<bool> {
    let first_head = source
        .peek(0)?
        .get(FRAME_HEADER_SIZE..)
        .and_then(Head::parse);
    let indexed = |bytes: &Shared| !bytes.is_empty() && index::frames(bytes).is_some();
    Ok(first_head.is_some() || source.all().is_some_and(indexed))
}

/// A file, a stream or bytes in memory, holding an archive or any other [`Format`].
///
/// ```
/// use std::io::Read;
/// use cslp::archive::{CompressOptions, Format, Input, compress};
///
/// let mut file = tempfile::NamedTempFile::new()?;
/// compress("one\ntwo\n".as_bytes(), &mut file, &CompressOptions::default())?;
///
/// let input = Input::open(file.path())?;
/// assert_eq!(input.format(), Format::Cslp);
/// let mut text = String::new();
/// input.into_text().read_to_string(&mut text)?;
/// assert_eq!(text, "one\ntwo\n");
/// # Ok::<(), cslp::archive::Error>(())
/// ```
pub struct Input {
    pub(super) source: Source,
    format: Format,
    modified: Option<SystemTime>,
}

impl fmt::Debug for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Input({})", self.format)
    }
}

impl Input {
    /// Opens a file, and maps it into memory unless it is small or not a regular file.
    ///
    /// If another process shortens a mapped file, reading it raises SIGBUS. Where that can happen,
    /// use [`Input::from_reader`].
    pub fn open(path: impl AsRef<Path>) -> Result<Input, Error> {
        Ok(Input::from_file(File::open(&path)?, path.as_ref())?)
    }

    /// Standard input. It is mapped like any other file if it is one.
    pub fn stdin() -> Result<Input, Error> {
        let mut file = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        if file.stream_position().is_ok_and(|position| position > 0) {
            return Input::from_reader(file);
        }
        let input = Input::from_file(file.try_clone()?, Path::new("(standard input)"))?;
        if let Some(consumed) = input.source.all() {
            file.seek(SeekFrom::Start(consumed.len() as u64))?;
        }
        Ok(input)
    }

    /// A stream. This waits for its first bytes.
    pub fn from_reader(reader: impl Read + Send + 'static) -> Result<Input, Error> {
        Ok(Input::new(Source::stream(reader))?)
    }

    /// Bytes in memory.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Input {
        Input::new(Source::whole(Shared::new(bytes))).expect("memory is always readable")
    }

    pub(crate) fn from_file(file: File, name: &Path) -> io::Result<Input> {
        let metadata = file.metadata()?;
        let modified = metadata.modified().ok().filter(|_| metadata.is_file());
        Ok(Input {
            modified,
            ..Input::from_described_file(file, &metadata, name)?
        })
    }

    fn from_described_file(file: File, metadata: &Metadata, name: &Path) -> io::Result<Input> {
        // Files in /proc claim to be empty.
        if !metadata.is_file() || metadata.len() == 0 {
            return Input::new(Source::stream(file));
        }
        if metadata.len() <= LARGEST_READ_FILE {
            let mut bytes = Vec::with_capacity(metadata.len() as usize);
            file.take(metadata.len()).read_to_end(&mut bytes)?;
            return Ok(Input::from_bytes(bytes));
        }
        match usize::try_from(metadata.len()).map(|length| Mapping::new(&file, length, name)) {
            Ok(Ok(mapping)) => Ok(Input::from_bytes(mapping)),
            _ => Input::new(Source::stream(file)),
        }
    }

    pub(super) fn new(mut source: Source) -> io::Result<Input> {
        let mut format = sniff(&mut source)?;
        if format == Format::Plain && has_lost_its_magic(&mut source)? {
            format = Format::Cslp;
        }
        Ok(Input {
            source,
            format,
            modified: None,
        })
    }

    /// The format, as the content tells. The name plays no part.
    pub fn format(&self) -> Format {
        self.format
    }

    /// When the file was last changed, if the input is one.
    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    /// For bytes that come from a file which the caller has opened itself. Stamps that name no year
    /// take theirs from this time.
    #[must_use]
    pub fn with_modified(self, time: SystemTime) -> Input {
        Input {
            modified: Some(time),
            ..self
        }
    }

    /// Whether it is read as it comes, so that a read may wait for ever.
    pub(crate) fn is_stream(&self) -> bool {
        self.source.all().is_none()
    }

    /// The size of a file or of bytes in memory.
    pub(crate) fn stored_size(&self) -> Option<usize> {
        self.source.all().map(|bytes| bytes.len())
    }

    /// Another input over the same file or bytes, from their start. `None` for a stream.
    pub(crate) fn again(&self) -> Option<Input> {
        Some(Input {
            source: Source::whole(self.source.all()?.clone()),
            format: self.format,
            modified: self.modified,
        })
    }

    /// Overrules what the content seemed to tell.
    pub(crate) fn taken_as(self, format: Format) -> Input {
        Input { format, ..self }
    }

    pub(crate) fn blocks(self) -> Blocks {
        Blocks(match self.format {
            Format::Cslp => Kind::Archive(Box::new(Walker::new(self.source))),
            Format::Plain => Kind::Text(Chunks::of_plain(self.source)),
            format => Kind::Foreign(decoders::blocks(format, self.source)),
        })
    }
}

/// An input's blocks in order. After damage to an archive they go on with the next intact one.
pub(crate) struct Blocks(Kind);

enum Kind {
    Archive(Box<Walker>),
    Text(Chunks),
    Foreign(Box<dyn Iterator<Item = Result<Block, Error>> + Send>),
}

impl Blocks {
    pub(super) fn of_archive(walker: Walker) -> Blocks {
        Blocks(Kind::Archive(Box::new(walker)))
    }

    pub(super) fn of(
        blocks: impl Iterator<Item = Result<Block, Error>> + Send + 'static,
    ) -> Blocks {
        Blocks(Kind::Foreign(Box::new(blocks)))
    }

    pub(super) fn none() -> Blocks {
        Blocks::of(std::iter::empty())
    }

    pub(super) fn walker(&self) -> Option<&Walker> {
        match &self.0 {
            Kind::Archive(walker) => Some(walker),
            _ => None,
        }
    }
}

impl Iterator for Blocks {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        match &mut self.0 {
            Kind::Archive(walker) => walker.next(),
            Kind::Text(chunks) => chunks.next(),
            Kind::Foreign(blocks) => blocks.next(),
        }
    }

    /// The upper bound, where there is one, counts blocks and not errors.
    fn size_hint(&self) -> (usize, Option<usize>) {
        match &self.0 {
            Kind::Archive(walker) => (0, walker.few_left()),
            Kind::Text(chunks) => chunks.size_hint(),
            Kind::Foreign(blocks) => blocks.size_hint(),
        }
    }
}
