//! Why a piece is not searched to its end.

use std::io;

use super::options::Error;
use crate::archive;
use crate::collage::Invalid;
use crate::scan::Fault;

pub(crate) enum Stop {
    /// The answer is known.
    Done,
    /// The piece is damaged, and the search may go on after it.
    Damage(archive::Error),
    /// Likewise, where the piece is yet to be named.
    Invalid(Invalid),
    Failed(Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        match fault {
            Fault::Invalid(cause) => Stop::Invalid(cause),
            Fault::LineTooLong => Stop::Failed(Error::LineTooLong),
            Fault::Pattern(error) => Stop::Failed(Error::Pattern(*error)),
            Fault::Table(error) => Stop::Failed(Error::Table(*error)),
        }
    }
}

/// The sink's. It may pass on what `Line::spans` or a table has failed with.
impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Stop {
        let other = |error: io::Error| error.downcast().map_or_else(Error::Sink, Error::Table);
        Stop::Failed(error.downcast().map_or_else(other, Error::Pattern))
    }
}
