//! What can go wrong in reading or writing an archive.

use std::{fmt, io};

use super::{Place, VERSION};
use crate::Natural;

const TORN: &str = "a frame is torn, as when its writer is killed";

/// A failure to read or write an archive. It displays its cause, and not the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input could not be opened or read.
    #[error("{}", without_code(.0))]
    Read(io::Error),
    /// The output could not be written.
    #[error("write error: {}", without_code(.0))]
    Write(io::Error),
    /// The archive has this format version, which is newer than the library.
    #[error("format version {0} is newer than this cslp, which reads version {VERSION}")]
    NewerVersion(u8),
    /// Stored bytes are cut, changed or invalid.
    #[error("{cause}{}", .loss.as_ref().map(|loss| format!("; {loss}")).unwrap_or_default())]
    #[non_exhaustive]
    Damaged {
        /// What is wrong with them.
        cause: String,
        /// The text that cannot be read because of it, if there may be any.
        loss: Option<Box<Loss>>,
    },
    /// The text notation has a mistake, or describes a system that is past a limit.
    #[error("line {line}: {cause}")]
    #[non_exhaustive]
    Notation {
        /// The first line is 1.
        line: u64,
        /// What is wrong there.
        cause: String,
    },
    /// An option or the input is past a stated limit.
    #[error("{0}")]
    Limit(String),
}

impl Error {
    pub(crate) fn damaged(cause: impl fmt::Display, loss: Option<Loss>) -> Error {
        Error::Damaged {
            cause: cause.to_string(),
            loss: loss.map(Box::new),
        }
    }

    /// A frame breaks off at `place`, and the next begins right there.
    pub(super) fn torn(place: Option<Place>) -> Error {
        let loss = Loss {
            start: place.clone(),
            end: place,
        };
        Error::damaged(TORN, Some(loss))
    }

    /// Whether a writer was stopped in the middle of a frame, and another has gone on after it. Only
    /// what the first had yet to write is missing, and it counts in no offset or line number.
    pub fn is_tear(&self) -> bool {
        matches!(self, Error::Damaged { cause, .. } if cause == TORN)
    }
}

/// Takes back an [`Error`] that had to pass through [`io::Read`].
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        error.downcast().unwrap_or_else(Error::Read)
    }
}

/// An error's sentence, without the ` (os error 2)` that Unix tools leave out.
pub(crate) fn without_code(error: &io::Error) -> String {
    let mut message = error.to_string();
    message.truncate(message.rfind(" (os error ").unwrap_or(message.len()));
    message
}

/// The part of a text that damage has cost.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Loss {
    pub(crate) start: Option<Place>,
    pub(crate) end: Option<Place>,
}

impl Loss {
    /// The offset of the first lost byte, unless earlier damage has made offsets unknown.
    pub fn start(&self) -> Option<&Natural> {
        self.start.as_ref().map(|place| &place.offset)
    }

    /// The offset just past the last lost byte, if it is known.
    pub fn end(&self) -> Option<&Natural> {
        self.end.as_ref().map(|place| &place.offset)
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(start) = &self.start else {
            return write!(formatter, "lost text at an unknown offset");
        };
        let (from, line) = (&start.offset, &start.newlines + &Natural::ONE);
        match self.end() {
            Some(to) if to == from => write!(
                formatter,
                "any text that it had yet to get is missing before line {line}"
            ),
            Some(to) => write!(
                formatter,
                "lost bytes {from}:{to} of the text, from line {line}"
            ),
            None => write!(formatter, "any text from byte {from} (line {line}) is lost"),
        }
    }
}
