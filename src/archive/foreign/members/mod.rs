//! The files inside tar and zip archives, through any compression, and with no temporary file.

mod tar;
mod zip;
mod zip_header;

use std::fmt;
use std::io::{self, Cursor, Read};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

pub(super) use self::tar::is_tar;
use self::tar::{TAR_BLOCK_SIZE, Tar, starts_tar};
use self::zip::Zip;
pub(super) use self::zip::ZipText;
use super::decoders;
use super::format::Packing;
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Source;
use crate::archive::{Error, Format, Input, without_code};
use crate::threads::lock;

/// How many tar archives, zip archives and compressions may lie around a file.
const MAX_LAYERS: usize = 16;
/// A member up to this size is read into memory, which costs less than streaming it.
const SMALL_MEMBER: usize = 1 << 20;
/// How much of a piped archive is held to see what its text is.
const MAX_PROBE: usize = 128 << 20;

const UNREADABLE: &str = "a header is unreadable, and what follows it is lost";

/// A tar or zip archive. Reading it gives the bytes of the last entry.
trait Bundle: Read + Send {
    /// Moves to the next regular file.
    fn next_entry(&mut self) -> io::Result<Option<Entry>>;

    /// Whether entries may follow the error that it has just given.
    fn goes_on(&self) -> bool {
        false
    }
}

struct Entry {
    name: Vec<u8>,
    modified: Option<SystemTime>,
}

/// A file inside an archive, or the reason why it cannot be read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Member {
    /// Its name in each archive that it lies in, the outermost first.
    pub path: Vec<Vec<u8>>,
    /// Read it before asking for the next member: a large one fails after that.
    pub input: Result<Input, Error>,
}

impl Member {
    /// What `cslp grep` calls it, if its bundle is called `bundle`: `a.tgz{b.zip:c.log}`. Its input
    /// has this name, after the outermost input's.
    pub fn name(&self, bundle: &[u8]) -> Vec<u8> {
        name_in(bundle, &self.path)
    }

    /// Whether `named` is what stands in the braces of its name.
    pub(crate) fn is_named(&self, named: &[u8]) -> bool {
        without_dot(&self.path.join(&b':')) == without_dot(named)
    }
}

fn name_in(bundle: &[u8], path: &[Vec<u8>]) -> Vec<u8> {
    match path {
        [] => bundle.to_vec(),
        [only] => [bundle, b"{", only, b"}"].concat(),
        _ => [bundle, b"{", &path.join(&b':'), b"}"].concat(),
    }
}

/// `tar -cf a.tar .` starts each name so, and nobody types that.
fn without_dot(name: &[u8]) -> &[u8] {
    name.strip_prefix(b"./").unwrap_or(name)
}

/// Whether the member `inner` is `outer` or lies in it. Both are joined paths.
fn lies_in(inner: &[u8], outer: &[u8]) -> bool {
    let rest = without_dot(inner).strip_prefix(without_dot(outer));
    matches!(rest, Some([] | [b':', ..]))
}

/// The iterator of [`Input::members`].
pub struct Members {
    outermost: Option<Input>,
    /// The outermost input's.
    name: Vec<u8>,
    /// The joined path of the only member that is wanted.
    named: Option<Vec<u8>>,
    /// Whether the outermost input is a pipe.
    is_live: bool,
    /// The bundles that are open, each a member of the one before.
    levels: Vec<Level>,
}

struct Level {
    reading: Arc<Mutex<Reading>>,
    path: Vec<Vec<u8>>,
    layers: usize,
}

struct Reading {
    bundle: Box<dyn Bundle>,
    /// How many entries have been asked for.
    turn: u64,
}

impl fmt::Debug for Members {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Members").finish_non_exhaustive()
    }
}

impl Input {
    /// The regular files in a tar or zip archive, which may be compressed, as may they. Archives
    /// among them are entered, to 16 layers of archives and compressions in all. Any other input
    /// gives one member, with an empty path.
    ///
    /// ```
    /// use std::io::Read;
    /// use cslp::archive::Input;
    ///
    /// let mut bundle = tar::Builder::new(Vec::new());
    /// let mut header = tar::Header::new_gnu();
    /// header.set_size(5);
    /// bundle.append_data(&mut header, "logs/a.log", "boot\n".as_bytes())?;
    ///
    /// for member in Input::from_bytes(bundle.into_inner()?).members() {
    ///     let mut text = String::new();
    ///     member.input?.into_text().read_to_string(&mut text)?;
    ///     assert_eq!((member.path, text.as_str()), (vec![b"logs/a.log".to_vec()], "boot\n"));
    /// }
    /// # Ok::<(), cslp::archive::Error>(())
    /// ```
    pub fn members(self) -> Members {
        Members {
            is_live: self.is_stream(),
            name: self.name.clone(),
            named: None,
            outermost: Some(self),
            levels: Vec::new(),
        }
    }
}

impl Members {
    /// Only the member that has this in the braces of its name, or those in it. No other is opened.
    pub(crate) fn named(self, named: &[u8]) -> Members {
        Members {
            named: Some(named.to_vec()),
            ..self
        }
    }

    /// Whether the entry at `path` is wanted or, if it `may_be_bundle`, may hold what is.
    fn wants(&self, path: &[Vec<u8>], may_be_bundle: bool) -> bool {
        self.named.as_ref().is_none_or(|named| {
            let joined = path.join(&b':');
            lies_in(&joined, named) || (may_be_bundle && lies_in(named, &joined))
        })
    }

    /// Takes off the layers of `input`. `None` if it is a bundle, which is then the last level.
    fn open(
        &mut self,
        mut input: Input,
        path: &[Vec<u8>],
        outer_layers: usize,
    ) -> Result<Option<Input>, Error> {
        for layers in outer_layers + 1.. {
            let is_packed = match input.format() {
                Format::Plain => starts_tar(&mut input.source),
                Format::Cslp | Format::DotZ => holds_packed_text(&mut input),
                _ => true,
            };
            if !is_packed {
                break;
            } else if layers > MAX_LAYERS {
                return Err(Error::Limit(format!(
                    "packed more than {MAX_LAYERS} layers deep, which is the limit"
                )));
            }
            let (modified, remarks) = (input.source_date(), input.remarks());
            let text: Box<dyn Read + Send> = match input.format() {
                Format::Plain => return Ok(self.enter(Tar::new(input.source), path, layers)),
                Format::Zip => return Ok(self.enter(Zip::new(input.source), path, layers)),
                Format::Cslp | Format::DotZ => Box::new(input.into_text()),
                format => decoders::text(format, input.source, remarks),
            };
            // A pipe that is no bundle may never end.
            let held = if self.is_live && path.is_empty() {
                0
            } else {
                SMALL_MEMBER
            };
            input = self.inner(text, held, modified)?;
        }
        Ok(Some(input))
    }

    fn enter(
        &mut self,
        bundle: impl Bundle + 'static,
        path: &[Vec<u8>],
        layers: usize,
    ) -> Option<Input> {
        let reading = Reading {
            bundle: Box::new(bundle),
            turn: 0,
        };
        self.levels.push(Level {
            reading: Arc::new(Mutex::new(reading)),
            path: path.to_vec(),
            layers,
        });
        None
    }

    /// The input of what `reader` gives, in memory if that is less than `held` bytes.
    fn inner(
        &self,
        reader: impl Read + Send + 'static,
        held: usize,
        modified: Option<SystemTime>,
    ) -> io::Result<Input> {
        let mut reader = Halting {
            reader,
            error: None,
        };
        let mut start = Vec::with_capacity(held.min(64 << 10));
        let source = match reader.by_ref().take(held as u64).read_to_end(&mut start) {
            Ok(size) if size < held => Source::whole(Shared::new(start)),
            // An error comes again, after the text before it.
            _ => Source::stream(Cursor::new(start).chain(reader)),
        };
        Ok(Input::new(source)?.inside_another(self.is_live, modified))
    }

    /// `None` if it is a bundle.
    fn member(
        &mut self,
        input: io::Result<Input>,
        path: Vec<Vec<u8>>,
        layers: usize,
    ) -> Option<Member> {
        let opened = input.map_err(Error::from).and_then(|input| {
            let opened = self.open(input, &path, layers)?;
            let wanted = opened.filter(|_| self.wants(&path, false));
            Ok(wanted.map(|input| input.with_name(name_in(&self.name, &path))))
        });
        opened.transpose().map(|input| Member { path, input })
    }
}

impl Iterator for Members {
    type Item = Member;

    fn next(&mut self) -> Option<Member> {
        if let Some(input) = self.outermost.take()
            && let Some(only) = self.member(Ok(input), Vec::new(), 0)
        {
            return Some(only);
        }
        loop {
            let level = self.levels.last()?;
            let (mut path, layers) = (level.path.clone(), level.layers);
            let (entry, goes_on, turn) = {
                let mut reading = lock(&level.reading);
                reading.turn += 1;
                let entry = reading.bundle.next_entry();
                (entry, reading.bundle.goes_on(), reading.turn)
            };
            let Ok(Some(entry)) = entry else {
                if !goes_on {
                    self.levels.pop();
                }
                match entry {
                    Err(error) => return self.member(Err(error), path, layers),
                    Ok(_) => continue,
                }
            };
            let reading = Arc::clone(&level.reading);
            path.push(entry.name);
            if !self.wants(&path, true) {
                continue;
            }
            let input = self.inner(EntryReader { reading, turn }, SMALL_MEMBER, entry.modified);
            if let Some(member) = self.member(input, path, layers) {
                return Some(member);
            }
        }
    }
}

struct EntryReader {
    reading: Arc<Mutex<Reading>>,
    turn: u64,
}

impl Read for EntryReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let mut reading = lock(&self.reading);
        match reading.turn == self.turn {
            true => reading.bundle.read(into),
            false => Err(io::Error::other("read after the next member was asked for")),
        }
    }
}

/// Repeats its reader's first error for ever. So a look ahead cannot swallow it, and nothing is
/// taken for a bundle's next bytes that lies beyond a gap.
struct Halting<R> {
    reader: R,
    error: Option<Error>,
}

impl<R: Read> Read for Halting<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let error = match &self.error {
            Some(error) => error,
            None => match self.reader.read(into) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                    self.error.insert(error.into())
                }
                outcome => return outcome,
            },
        };
        Err(io::Error::other(match error {
            Error::Read(error) => Error::Read(io::Error::new(error.kind(), without_code(error))),
            Error::Limit(cause) => Error::Limit(cause.clone()),
            damage => Error::damaged(damage, None),
        }))
    }
}

/// Whether the text of an archive or a `.Z` file is itself packed. If not, it is better searched on
/// its tokens, so nothing of `input` is consumed.
fn holds_packed_text(input: &mut Input) -> bool {
    let mut wanted = 1;
    loop {
        let (stored, is_all) = match input.source.all() {
            Some(all) => (all.clone(), true),
            None => match input.source.peek(wanted) {
                Ok(bytes) => (Shared::new(bytes.to_vec()), bytes.len() < wanted),
                Err(_) => return false,
            },
        };
        let probe = || Input::from_bytes(stored.clone()).taken_as(input.format());
        // Nothing packed has lines and no NUL for long, and a header tells that without decoding.
        if let Some(Ok(first)) = probe().blocks().next()
            && !first.facts().has_nul
            && first.text_size() >= 4 << 10
        {
            return false;
        }
        let mut start = Vec::new();
        let mut text = probe().into_text().take(TAR_BLOCK_SIZE as u64);
        // Damage is reported when the input is read.
        let _ = text.read_to_end(&mut start);
        let is_line = start.ends_with(b"\n") && !start.contains(&0);
        if is_all || is_line || start.len() == TAR_BLOCK_SIZE || stored.len() > MAX_PROBE {
            return is_tar(&start) || matches!(Packing::of(&start), Some(Packing::Read(_)));
        }
        wanted = 2 * stored.len();
    }
}
