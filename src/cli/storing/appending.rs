//! Writing archives to an output that may be shared, from an input that may be quiet for hours.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsRawFd;

use crate::archive::Appender;
use crate::cli::streams::output::{Output, confirm};

/// Where the archive of one source goes.
pub(crate) struct Destination<'a> {
    file: &'a File,
    /// `None` for a new file, which nobody else knows of yet.
    appender: Option<Appender>,
    /// Only for live text. It is closed when a write fails, which ends the [`Abandonable`] input.
    is_well: Option<PipeWriter>,
}

impl<'a> Destination<'a> {
    pub(crate) fn new(output: &'a Output) -> io::Result<Destination<'a>> {
        let file = output.file();
        let is_shared = output.partial().is_none();
        Ok(Destination {
            file,
            appender: is_shared.then(|| Appender::inherited(file)).transpose()?,
            is_well: None,
        })
    }

    /// Lets others append after each flush, and gives `input` as a reader that ends with a failed write.
    pub(crate) fn go_live(&mut self, input: File) -> io::Result<Abandonable> {
        let (alarm, is_well) = io::pipe()?;
        self.is_well = Some(is_well);
        Ok(Abandonable { input, alarm })
    }

    /// Reports the failed writes that a file system tells only now.
    pub(crate) fn finish(self) -> io::Result<()> {
        (self.appender).map_or(Ok(()), |appender| confirm(appender.file()))
    }

    /// After a failure: leaves no torn frame after the archive that was there before.
    pub(crate) fn take_back(&mut self) {
        self.appender.as_mut().map(Appender::take_back);
    }
}

impl Write for Destination<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.appender {
            Some(appender) => appender.write(bytes),
            None => self.file.write(bytes),
        };
        if (written.as_ref()).is_err_and(|error| error.kind() != io::ErrorKind::Interrupted) {
            self.is_well = None;
        }
        written
    }

    /// A text that is not live stays together, though it may take several frames.
    fn flush(&mut self) -> io::Result<()> {
        let live = self.appender.as_mut().filter(|_| self.is_well.is_some());
        live.map_or(Ok(()), Appender::flush)
    }
}

/// An input that is not waited for once its text can no longer be written.
pub(crate) struct Abandonable {
    input: File,
    alarm: PipeReader,
}

impl Read for Abandonable {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let mut watched = [self.alarm.as_raw_fd(), self.input.as_raw_fd()].map(|fd| libc::pollfd {
            fd,
            events: libc::POLLIN,
            revents: 0,
        });
        // SAFETY: the pointer and the count are those of a live array.
        while unsafe { libc::poll(watched.as_mut_ptr(), 2, -1) } < 0
            && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted
        {}
        match watched[0].revents {
            0 => self.input.read(into),
            _ => Ok(0),
        }
    }
}
