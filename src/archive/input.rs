//! Opening an input, and taking it apart into blocks.
//!
//! Archives and zip files are read anywhere, for their indexes: through a map in the command, and
//! by ranges in other programs. Other files are read in order, so that a log which is truncated or
//! grows meanwhile is just a shorter or a longer text.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::append::settled_size;
use super::container::index::{self, ends_with_frame};
use super::container::layout::{FRAME_HEADER_SIZE, Head, MAGIC, MAX_HEAD_SIZE};
use super::container::walker::Walker;
use super::foreign::chunk::read_at;
use super::foreign::decoders;
use super::foreign::file::{FileChunks, FileReader};
pub use super::foreign::format::Format;
use super::foreign::format::{ZIP_MAGIC, sniff};
use super::foreign::plain::{Chunks, Slices};
use super::foreign::remarks::Remarks;
use super::memory::buffer::Shared;
use super::memory::map::{Mapping, are_faults_answered};
use super::ranged::FixedFile;
use super::roster::Extent;
use super::source::{Source, Store};
use super::{Block, Error, Follower};

/// Up to here, a file is read at once: that costs less than mapping it.
const LARGEST_READ_FILE: u64 = 64 << 10;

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

/// Whether the last bytes of a file point back to the head of an index.
fn ends_like_an_archive(file: &File, size: u64) -> io::Result<bool> {
    let (mut trailer, mut head) = ([0; 4], [0; MAX_HEAD_SIZE]);
    read_at(file, size - trailer.len() as u64, &mut trailer)?;
    let Some(start) = size.checked_sub(u32::from_le_bytes(trailer).into()) else {
        return Ok(false);
    };
    let read = read_at(file, start, &mut head)?;
    Ok(Head::parse(&head[..read]).is_some())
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
    /// A regular file that is read in order, and its size when it was opened.
    file: Option<(Arc<File>, u64)>,
    /// Whether a read may wait for a writer.
    is_live: bool,
    /// Whether a plain file is read beyond the size that it had.
    may_grow: bool,
    /// Gives the text that comes after its own.
    pub(crate) follower: Option<Box<Follower>>,
    remarks: Remarks,
    pub(super) name: Vec<u8>,
    /// Where it lies, if it is a member that a roster lists as text.
    extent: Option<Extent>,
}

impl fmt::Debug for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Input({})", self.format)
    }
}

impl Input {
    /// Opens a file. If another process shortens an archive meanwhile, reading it is an error.
    pub fn open(path: impl AsRef<Path>) -> Result<Input, Error> {
        Ok(Input::from_file(File::open(&path)?, path.as_ref())?)
    }

    /// Standard input. It is read like any other file if it is one.
    pub fn stdin() -> Result<Input, Error> {
        let mut file = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        if file.stream_position().is_ok_and(|position| position > 0) {
            return Input::from_reader(file);
        }
        let input = Input::from_file(file.try_clone()?, Path::new("(standard input)"))?;
        if let Some(consumed) = input.stored_size() {
            file.seek(SeekFrom::Start(consumed as u64))?;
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
        let input = Input::from_unnamed_file(file, name, are_faults_answered())?;
        Ok(input.with_name(name.as_os_str().as_encoded_bytes()))
    }

    /// Of a temporary file, which no other process can shorten.
    pub(super) fn from_copy(file: File) -> io::Result<Input> {
        Ok(Input::from_unnamed_file(file, Path::new("-"), true)?.with_name("-"))
    }

    fn from_unnamed_file(file: File, name: &Path, may_map: bool) -> io::Result<Input> {
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Input::new(Source::stream(file));
        }
        let (file, size) = (Arc::new(file), metadata.len());
        let mut input = match size {
            // Files in /proc claim to be empty.
            0 => Input::new(Source::stream(Arc::clone(&file)))?,
            _ => Input::from_start_of(&file, size, name, may_map)?,
        };
        if input.format == Format::Cslp && !ends_with_frame(&file, size) {
            let settled = settled_size(&file)?;
            if settled != size || (size == 0 && file.metadata()?.len() > 0) {
                input = Input::from_start_of(&file, settled, name, may_map)?;
            }
        }
        input.modified = metadata.modified().ok();
        Ok(input)
    }

    /// Of the first `size` bytes of a regular file. Plain text is read on to where it then ends.
    pub(super) fn from_start_of(
        file: &Arc<File>,
        size: u64,
        name: &Path,
        may_map: bool,
    ) -> io::Result<Input> {
        if size > LARGEST_READ_FILE {
            return Input::from_large_file(Arc::clone(file), size, name, may_map);
        }
        let mut bytes = vec![0; size as usize];
        let size = read_at(file, 0, &mut bytes)?;
        bytes.truncate(size);
        Ok(Input {
            file: Some((Arc::clone(file), size as u64)),
            ..Input::from_bytes(bytes)
        })
    }

    fn from_large_file(
        file: Arc<File>,
        size: u64,
        name: &Path,
        may_map: bool,
    ) -> io::Result<Input> {
        let indexed = || {
            let input = match may_map {
                true => Input::from_bytes(Mapping::new(&file, size, name).ok()?),
                false => Input::from_read_at(FixedFile::new(Arc::clone(&file), size)).ok()?,
            };
            matches!(input.format, Format::Cslp | Format::Zip).then_some(input)
        };
        let mut magic = [0; 4];
        read_at(&file, 0, &mut magic)?;
        if (MAGIC.starts_with(&magic) || magic == ZIP_MAGIC)
            && let Some(input) = indexed()
        {
            return Ok(input);
        }
        let input = Input {
            file: Some((Arc::clone(&file), size)),
            is_live: false,
            ..Input::new(Source::stream(FileReader::new(Arc::clone(&file))))?
        };
        let may_be_archive = match input.format {
            Format::Plain => ends_like_an_archive(&file, size)?,
            format => format == Format::Cslp,
        };
        Ok(may_be_archive.then(indexed).flatten().unwrap_or(input))
    }

    pub(super) fn new(mut source: Source) -> io::Result<Input> {
        let mut format = sniff(&mut source)?;
        if format == Format::Plain && has_lost_its_magic(&mut source)? {
            format = Format::Cslp;
        }
        Ok(Input::of_format(source, format))
    }

    fn of_format(source: Source, format: Format) -> Input {
        Input {
            is_live: source.is_live(),
            source,
            format,
            modified: None,
            file: None,
            may_grow: true,
            follower: None,
            remarks: Remarks::new(format),
            name: Vec::new(),
            extent: None,
        }
    }

    /// This reads nothing.
    pub(super) fn of_extent(extent: Extent, modified: Option<SystemTime>) -> Input {
        let input = Input::of_format(Source::stream(extent.reader()), Format::Plain);
        Input {
            extent: Some(extent),
            ..input.inside_another(false, modified)
        }
    }

    pub(crate) fn extent(&self) -> Option<&Extent> {
        self.extent.as_ref()
    }

    /// Its stored bytes, if they can be read anywhere.
    pub(super) fn anywhere(&self) -> Option<Store> {
        self.source.store().or_else(|| {
            let (file, size) = self.file.clone()?;
            let ranged = Input::from_read_at(FixedFile::new(file, size));
            ranged.ok()?.source.store()
        })
    }

    /// For what comes out of another input, and so waits only if that does.
    pub(super) fn inside_another(self, is_live: bool, modified: Option<SystemTime>) -> Input {
        Input {
            is_live: self.is_live && is_live,
            modified,
            ..self
        }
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
    /// take theirs from this time, unless the bytes [remember another](Input::source_date).
    #[must_use]
    pub fn with_modified(self, time: SystemTime) -> Input {
        Input {
            modified: Some(time),
            ..self
        }
    }

    /// What the field `_file` gives for its lines, and [`ForInputs`](crate::time::ForInputs) matches.
    /// A file that is opened by its path has that, and a member its path in its bundle.
    #[must_use]
    pub fn with_name(self, name: impl Into<Vec<u8>>) -> Input {
        Input {
            name: name.into(),
            ..self
        }
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.name
    }

    pub(crate) fn remarks(&self) -> Remarks {
        self.remarks.clone()
    }

    /// Whether it is read as it comes, so that a read may wait for ever.
    pub(crate) fn is_stream(&self) -> bool {
        self.is_live
    }

    /// The size of a file or of bytes in memory.
    pub(crate) fn stored_size(&self) -> Option<usize> {
        let size = self.file.as_ref().map(|(_, size)| *size);
        usize::try_from(size.or_else(|| self.source.size())?).ok()
    }

    /// Another input over the same file or bytes, from their start. `None` for a stream.
    pub(crate) fn again(&self) -> Option<Input> {
        let source = match self.source.store() {
            _ if let Some(extent) = &self.extent => Source::stream(extent.reader()),
            Some(store) => store.source_from(0),
            None => Source::stream(FileReader::new(Arc::clone(&self.file.as_ref()?.0))),
        };
        Some(Input {
            source,
            file: self.file.clone(),
            follower: None,
            remarks: self.remarks(),
            name: self.name.clone(),
            extent: self.extent.clone(),
            ..*self
        })
    }

    /// Like [`Input::again`], but the two share their catalog, and count the bytes read together.
    pub(crate) fn twin(&self) -> Option<Input> {
        let mut twin = self.again()?;
        twin.source.share_with(&self.source);
        Some(twin)
    }

    pub(super) fn without_growth(self) -> Input {
        Input {
            may_grow: false,
            ..self
        }
    }

    /// Overrules what the content seemed to tell.
    pub(crate) fn taken_as(self, format: Format) -> Input {
        Input { format, ..self }
    }

    pub(crate) fn blocks(self) -> Blocks {
        match self.format {
            Format::Cslp => Blocks::of_archive(Walker::new(self.source)),
            Format::Plain if let Some(extent) = self.extent => extent.blocks(),
            Format::Plain => self.plain_blocks(),
            _ => decoders::blocks(self),
        }
    }

    fn plain_blocks(self) -> Blocks {
        let meter = self.meter();
        let from_file = |(file, size), offset| {
            FileChunks::new(file, offset, size, meter.clone()).growing_if(self.may_grow)
        };
        match (self.source.all().cloned(), self.file) {
            // What comes after an empty start may be an archive's first frame.
            (Some(text), Some(file)) if !text.is_empty() => {
                let appended = from_file(file, text.len() as u64);
                Blocks::of(Slices::new(text, meter).chain(appended))
            }
            (Some(text), _) => Blocks::of(Slices::new(text, meter)),
            (None, Some(file)) => Blocks::of(from_file(file, 0)),
            (None, None) => Blocks::of(Chunks::new(Box::new(self.source), self.is_live)),
        }
    }
}

/// An input's blocks in order. After damage to an archive they go on with the next intact one.
pub(crate) struct Blocks(Kind);

enum Kind {
    Archive(Box<Walker>),
    Other(Box<dyn Iterator<Item = Result<Block, Error>> + Send>),
}

impl Blocks {
    pub(super) fn of_archive(walker: Walker) -> Blocks {
        Blocks(Kind::Archive(Box::new(walker)))
    }

    pub(super) fn of(
        blocks: impl Iterator<Item = Result<Block, Error>> + Send + 'static,
    ) -> Blocks {
        Blocks(Kind::Other(Box::new(blocks)))
    }

    pub(super) fn none() -> Blocks {
        Blocks::of(std::iter::empty())
    }

    pub(super) fn walker(&self) -> Option<&Walker> {
        match &self.0 {
            Kind::Archive(walker) => Some(walker),
            Kind::Other(_) => None,
        }
    }
}

impl Iterator for Blocks {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        match &mut self.0 {
            Kind::Archive(walker) => walker.next(),
            Kind::Other(blocks) => blocks.next(),
        }
    }

    /// The upper bound, where there is one, counts blocks and not errors.
    fn size_hint(&self) -> (usize, Option<usize>) {
        match &self.0 {
            Kind::Archive(walker) => (0, walker.few_left()),
            Kind::Other(blocks) => blocks.size_hint(),
        }
    }
}
