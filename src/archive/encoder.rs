//! Compression as a writer, for a text that is pushed and not read.

use std::io::{self, Cursor, Read, Write};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread::{self, JoinHandle};

use super::Error;
use super::container::write::{CompressOptions, compress};

/// The text goes to the encoding thread in so many bytes at a time.
const HANDED_OVER: usize = 256 << 10;

/// Writes the archive of what is written to it: the same bytes as [`compress`], unless it is flushed.
///
/// A flush makes all text so far a whole archive, to which the rest is then joined. That costs size,
/// and takes the place of [`CompressOptions::flush_interval`]. Dropping it finishes it, but hides errors.
///
/// ```
/// use std::io::Write;
/// use cslp::archive::{CompressOptions, Encoder, Input, Span};
///
/// let mut encoder = Encoder::new(Vec::new(), &CompressOptions::default());
/// for number in 1..=1000 {
///     writeln!(encoder, "request {number} done")?;
/// }
/// let archive = encoder.finish()?;
///
/// let mut line = Vec::new();
/// Input::from_bytes(archive).write_text(&Span::lines(7, Some(7)), &mut line)?;
/// assert_eq!(line, b"request 7 done\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Encoder<W: Write> {
    /// `None` once it is finished, or has failed: the archive would then lack some of the text.
    archive: Option<W>,
    options: CompressOptions,
    waiting: Vec<u8>,
    running: Option<Running>,
    has_begun: bool,
}

/// A call of [`compress`] on a thread of its own. Its output comes back, so any writer will do.
#[derive(Debug)]
struct Running {
    text: SyncSender<Vec<u8>>,
    output: Receiver<Vec<u8>>,
    thread: JoinHandle<Result<(), Error>>,
}

impl<W: Write> Encoder<W> {
    /// Nothing is written to `archive` until there is a block's worth of text, or a flush.
    pub fn new(archive: W, options: &CompressOptions) -> Encoder<W> {
        Encoder {
            archive: Some(archive),
            options: CompressOptions {
                flush_interval: None,
                ..options.clone()
            },
            waiting: Vec::new(),
            running: None,
            has_begun: false,
        }
    }

    /// Writes the rest of the archive, and gives its writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.flush()?;
        Ok(self.archive.take().expect("the flush has succeeded"))
    }

    /// Hands the waiting text over and writes what has come back: all of it, if the text `ends` here.
    fn pass_on(&mut self, ends: bool) -> io::Result<()> {
        let failed = || io::Error::other("an earlier write of this archive has failed");
        let mut archive = self.archive.take().ok_or_else(failed)?;
        if !self.waiting.is_empty() || self.running.is_some() || !self.has_begun {
            self.has_begun = true;
            let running = self
                .running
                .take()
                .map_or_else(|| Running::start(&self.options), Ok)?;
            let is_taken = running.text.send(std::mem::take(&mut self.waiting)).is_ok();
            if is_taken && !ends {
                (running.output.try_iter()).try_for_each(|bytes| archive.write_all(&bytes))?;
                self.running = Some(running);
            } else {
                drop(running.text);
                (running.output.iter()).try_for_each(|bytes| archive.write_all(&bytes))?;
                let outcome = running.thread.join();
                outcome
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                    .map_err(io::Error::other)?;
            }
        }
        if ends {
            archive.flush()?;
        }
        self.archive = Some(archive);
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        if self.waiting.len() == HANDED_OVER || self.archive.is_none() {
            self.pass_on(false)?;
        }
        let taken = text.len().min(HANDED_OVER - self.waiting.len());
        self.waiting.extend_from_slice(&text[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pass_on(true)
    }
}

impl<W: Write> Drop for Encoder<W> {
    fn drop(&mut self) {
        if !thread::panicking() {
            let _ = self.flush();
        }
    }
}

impl Running {
    fn start(options: &CompressOptions) -> io::Result<Running> {
        let ((text, coming), (sender, output)) = (mpsc::sync_channel(1), mpsc::channel());
        let options = options.clone();
        let encode = move || compress(Coming(coming, Cursor::default()), Going(sender), &options);
        let thread = thread::Builder::new().spawn(encode)?;
        Ok(Running {
            text,
            output,
            thread,
        })
    }
}

/// The text that is still to come, and what is unread of the last that came.
struct Coming(Receiver<Vec<u8>>, Cursor<Vec<u8>>);

impl Read for Coming {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.1.position() == self.1.get_ref().len() as u64
            && let Ok(text) = self.0.recv()
        {
            self.1 = Cursor::new(text);
        }
        self.1.read(into)
    }
}

struct Going(Sender<Vec<u8>>);

impl Write for Going {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = self.0.send(bytes.to_vec());
        sent.map(|()| bytes.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
