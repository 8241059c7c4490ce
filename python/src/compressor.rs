//! Compression in the manner of `zlib.compressobj`: the caller does all reading and writing.

use std::io::{self, Cursor, Read, Write};
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::{mem, thread};

use cslp::archive::{CompressOptions, Method, SourceDate, compress};
use pyo3::prelude::*;

use crate::failure::{catching_panics, of_options};
use crate::source::time_at;
use crate::{NAP, lock, wait};

/// How many chunks of text may wait for the encoder.
const MOST_WAITING: usize = 4;

/// What the encoder tells the caller.
enum News {
    ChunkTaken,
    Archive(Vec<u8>),
    Ended(PyResult<()>),
}

#[pyclass(module = "cslp._native")]
pub(crate) struct Compressor {
    chunks: Option<Sender<Vec<u8>>>,
    waiting: usize,
    news: Mutex<Receiver<News>>,
    archive: Vec<u8>,
}

#[pymethods]
impl Compressor {
    /// A `block_size` or `threads` of 0 is the default. A text with no `source_date` is being written now.
    #[new]
    fn new(
        method: &str,
        best: bool,
        block_size: usize,
        threads: usize,
        source_date: Option<f64>,
    ) -> PyResult<Compressor> {
        let mut options = CompressOptions::default();
        options.source_date = source_date
            .and_then(time_at)
            .map_or(SourceDate::Now, SourceDate::At);
        (options.method, options.best) = (method_named(method)?, best);
        options.block_size = NonZeroUsize::new(block_size);
        options.threads = NonZeroUsize::new(threads);
        let ((chunks, coming), (teller, news)) = (mpsc::channel(), mpsc::channel());
        let text = Chunks {
            coming,
            unread: Cursor::default(),
            teller: teller.clone(),
        };
        thread::Builder::new().name("cslp".into()).spawn(move || {
            let outcome =
                catching_panics(|| compress(text, Archive(&teller), &options).map_err(of_options));
            let _ = teller.send(News::Ended(outcome));
        })?;
        Ok(Compressor {
            chunks: Some(chunks),
            waiting: 0,
            news: Mutex::new(news),
            archive: Vec::new(),
        })
    }

    /// Takes more of the text, and returns as much of the archive as is ready.
    fn compress(&mut self, py: Python<'_>, text: &[u8]) -> PyResult<Vec<u8>> {
        while self.waiting >= MOST_WAITING {
            self.listen(py)?;
        }
        if let Some(chunks) = &self.chunks {
            // If the encoder has ended, its news will say why.
            let _ = chunks.send(text.to_vec());
            self.waiting += 1;
        }
        Ok(mem::take(&mut self.archive))
    }

    /// Ends the text, and returns the rest of the archive.
    fn finish(&mut self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.chunks = None;
        while self.listen(py)? {}
        Ok(mem::take(&mut self.archive))
    }

    /// Ends the encoder now, as a traceback may keep the compressor alive for long.
    fn abandon(&mut self) {
        (self.chunks, self.news) = (None, Mutex::new(mpsc::channel().1));
    }
}

impl Compressor {
    /// Waits for one piece of news. False if it is the last.
    fn listen(&mut self, py: Python<'_>) -> PyResult<bool> {
        let news = wait(py, || match lock(&self.news).recv_timeout(NAP) {
            Ok(news) => Some(news),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                Some(News::Ended(Err(of_options("the compression has ended"))))
            }
        })?;
        match news {
            News::ChunkTaken => self.waiting -= 1,
            News::Archive(bytes) => self.archive.extend(bytes),
            News::Ended(outcome) => return outcome.and(Ok(false)),
        }
        Ok(true)
    }
}

fn method_named(name: &str) -> PyResult<Method> {
    use Method::{Bpe, Lz78, Lzss, Lzw, Repair, RepairExact, Sequitur};
    let methods = [Repair, RepairExact, Sequitur, Lzw, Lz78, Lzss, Bpe];
    let names = methods.map(|method| method.to_string());
    let place = names.iter().position(|known| known == name);
    let unknown = || of_options(format!("method is one of {}", names.join(", ")));
    place.map(|place| methods[place]).ok_or_else(unknown)
}

struct Chunks {
    coming: Receiver<Vec<u8>>,
    unread: Cursor<Vec<u8>>,
    teller: Sender<News>,
}

impl Read for Chunks {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.unread.position() == self.unread.get_ref().len() as u64 {
            let Ok(chunk) = self.coming.recv() else { break };
            self.unread = Cursor::new(chunk);
            tell(&self.teller, News::ChunkTaken)?;
        }
        self.unread.read(into)
    }
}

struct Archive<'a>(&'a Sender<News>);

impl Write for Archive<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        tell(self.0, News::Archive(bytes.to_vec())).and(Ok(bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Fails once the compressor is abandoned or dropped, which ends the encoder.
fn tell(teller: &Sender<News>, news: News) -> io::Result<()> {
    let gone = |_| io::ErrorKind::BrokenPipe.into();
    teller.send(news).map_err(gone)
}
