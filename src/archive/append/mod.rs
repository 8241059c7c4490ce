//! Adding frames to a file that others add to, read, rewrite and remove at the same time.

mod lock;

use std::ffi::OsStr;
use std::fs::{self, File, Metadata};
use std::io::{self, Seek, SeekFrom, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

pub(crate) use lock::Standstill;
pub use lock::settled_size;
use lock::{Owner, open_flags};

use super::container::layout::MAGIC;
use crate::files::is_same_file;

const GONE: &str = "the file has been removed, and what is written to it would be lost";

/// The end of an archive's file, as a writer for [`compress`](super::compress) or an
/// [`Encoder`](super::Encoder).
///
/// Its first write waits for the file's lock, and a flush gives that back. So what is written between
/// two flushes stays together, and readers see all of it or none. If the name has meanwhile been given
/// to another archive or an empty file, as by `cslp compress --recompress` or logrotate, writing goes
/// on there. If the file has been removed, writing fails.
///
/// ```
/// use cslp::archive::{Appender, CompressOptions, Input, Span, compress};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("month.cslp");
/// for day in ["Monday\n", "Tuesday\n"] {
///     compress(day.as_bytes(), Appender::open(&path)?, &CompressOptions::default())?;
/// }
/// let mut text = Vec::new();
/// Input::open(&path)?.write_text(&Span::ALL, &mut text)?;
/// assert_eq!(text, b"Monday\nTuesday\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Appender {
    file: File,
    owner: Owner,
    name: Option<PathBuf>,
    /// False for a temporary file, which needs no name.
    needs_name: bool,
    state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    /// An inherited file, which may be written elsewhere than at its end.
    Untried,
    Resting,
    Writing {
        start: u64,
        written: u64,
        is_locked: bool,
    },
    /// A pipe, a device or the middle of a file. It is only written to.
    Direct,
}

impl Appender {
    /// Opens a file for appending, and makes it if there is none.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Appender> {
        let file = File::options().append(true).create(true).open(&path)?;
        Ok(Appender {
            owner: Owner::OPEN_FILE,
            name: Some(std::path::absolute(path)?),
            needs_name: true,
            state: match file.metadata()?.is_file() {
                true => State::Resting,
                false => State::Direct,
            },
            file,
        })
    }

    /// For an output that is open already, such as the shell's `>>`. While it is written, this
    /// process must close no other descriptor of the file.
    pub(crate) fn inherited(file: &File) -> io::Result<Appender> {
        let metadata = file.metadata()?;
        // The shell may have opened it just before it lost its name.
        let is_continued = metadata.len() > 0 && appends(file) && !is_temporary(file);
        Ok(Appender {
            file: file.try_clone()?,
            owner: Owner::PROCESS,
            name: name_of(file, &metadata).filter(|_| metadata.nlink() > 0 || is_continued),
            needs_name: metadata.nlink() > 0 || is_continued,
            state: match metadata.is_file() {
                true => State::Untried,
                false => State::Direct,
            },
        })
    }

    /// The file that it last wrote to.
    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    fn begin(&mut self) -> io::Result<State> {
        loop {
            let is_locked = self.owner.lock(&self.file);
            let looked = self.look(is_locked);
            if !matches!(looked, Ok(Some(State::Writing { .. }))) {
                self.owner.unlock(&self.file);
            }
            if let Some(state) = looked? {
                return Ok(state);
            }
        }
    }

    /// `None` if it has moved on to another file, whose lock it has yet to take.
    fn look(&mut self, is_locked: bool) -> io::Result<Option<State>> {
        let metadata = self.file.metadata()?;
        // What `>` has opened for one text is meant for that file alone.
        let is_bound = self.state == State::Untried && !appends(&self.file);
        if is_bound && self.file.stream_position()? != metadata.len() {
            return Ok(Some(State::Direct));
        }
        if let Some(successor) = (!is_bound).then(|| self.successor(&metadata)).flatten() {
            self.owner.unlock(&self.file);
            self.file = successor;
            return Ok(None);
        } else if self.needs_name && metadata.nlink() == 0 {
            return Err(io::Error::new(io::ErrorKind::NotFound, GONE));
        }
        let start = self.file.seek(SeekFrom::End(0))?;
        if is_locked {
            self.owner.announce(&self.file, start);
        }
        Ok(Some(State::Writing {
            start,
            written: 0,
            is_locked,
        }))
    }

    /// The other file that has taken the name, if it is an archive or empty.
    fn successor(&self, own: &Metadata) -> Option<File> {
        let name = self.name.as_ref()?;
        fs::metadata(name)
            .ok()
            .filter(|named| named.is_file() && !is_same_file(named, own))?;
        let file = File::options().read(true).append(true).open(name).ok()?;
        let mut start = [0; MAGIC.len()];
        let size = file.read_at(&mut start, 0).ok()?;
        MAGIC.starts_with(&start[..size]).then_some(file)
    }

    /// Removes what has been written since the last flush, so that a failure leaves the archive that
    /// was there before whole. False if there was none, or if another's bytes might go too.
    pub(crate) fn take_back(&mut self) -> bool {
        let State::Writing {
            start: start @ 1..,
            written,
            is_locked: true,
        } = self.state
        else {
            return false;
        };
        let is_ours = |file: Metadata| file.len() == start + written;
        self.file.metadata().is_ok_and(is_ours)
            && self.file.set_len(start).is_ok()
            && self.file.seek(SeekFrom::End(0)).is_ok()
    }

    fn rest(&mut self) {
        if let State::Writing { .. } = self.state {
            self.owner.unlock(&self.file);
            self.state = State::Resting;
        }
    }
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if matches!(self.state, State::Untried | State::Resting) {
            self.state = self.begin()?;
        }
        let count = self.file.write(bytes)?;
        if let State::Writing { written, .. } = &mut self.state {
            *written += count as u64;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.rest();
        Ok(())
    }
}

impl Drop for Appender {
    fn drop(&mut self) {
        self.rest();
    }
}

fn appends(file: &File) -> bool {
    open_flags(file) & libc::O_APPEND != 0
}

/// Whether it was made without a name.
fn is_temporary(file: &File) -> bool {
    #[cfg(target_os = "linux")]
    return open_flags(file) & libc::O_TMPFILE == libc::O_TMPFILE;
    #[cfg(not(target_os = "linux"))]
    return (file, false).1;
}

/// The name that an open file has or last had. Only Linux tells.
fn name_of(file: &File, metadata: &Metadata) -> Option<PathBuf> {
    let link = fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).ok()?;
    let leads_here = fs::metadata(&link).is_ok_and(|named| is_same_file(&named, metadata));
    let former = link.as_os_str().as_bytes().strip_suffix(b" (deleted)");
    let former = former.filter(|_| !leads_here).map(OsStr::from_bytes);
    Some(former.map(PathBuf::from).unwrap_or(link))
}
