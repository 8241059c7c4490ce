//! Cutting a text into the pieces that are encoded: by their size, or also by the clock.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use crate::archive::foreign::plain::through_last_line;
use crate::archive::memory::buffer::{Buffer, Pool};
use crate::encode::variety::is_varied;

const SHORT_TEXT: usize = 1 << 20;
/// Beyond this, a block's buffer grows as the text comes.
const LARGEST_RESERVE: usize = 64 << 20;
const READ_SIZE: usize = 64 << 10;
/// So many reads may wait while the encoders are busy, before the text's writer has to.
const WAITING_READS: usize = 64;

/// Cuts a text into blocks at places that depend on its bytes alone, never on how they arrive.
pub(super) struct Cutter<'a> {
    /// `None` after its end or its error.
    text: Option<&'a mut (dyn Read + Send)>,
    block_size: usize,
    /// If no more than this follows a full block, the last two blocks share their text evenly.
    short_end: usize,
    carried: Vec<u8>,
    pool: Pool,
}

impl<'a> Cutter<'a> {
    pub(super) fn new(text: &'a mut (dyn Read + Send), block_size: usize) -> Cutter<'a> {
        Cutter {
            text: Some(text),
            block_size,
            short_end: 0,
            carried: Vec::new(),
            pool: Pool::default(),
        }
    }

    /// No thread then works on long after the others, in writing the archive or in reading it.
    pub(super) fn with_even_end(self) -> Cutter<'a> {
        Cutter {
            short_end: self.block_size / 8 * 5,
            ..self
        }
    }

    /// Moves the end of a `block` that is too long to `carried`. Returns whether the text may go on.
    fn cut(&mut self, block: &mut Vec<u8>, text: &mut dyn Read) -> io::Result<bool> {
        let end = through_last_line(&block[..self.block_size]);
        self.carried.extend(block.drain(end..));
        let missing = self.short_end.saturating_sub(self.carried.len());
        self.carried.reserve_exact(missing);
        let goes_on = text.take(missing as u64).read_to_end(&mut self.carried)? == missing;
        let half = (block.len() + self.carried.len()) / 2;
        // A varied text's blocks are halved anyway.
        if !goes_on && half < block.len() && !is_varied(block) {
            let end = through_last_line(&block[..half]);
            if block.len() - end + self.carried.len() <= self.block_size {
                self.carried.splice(..0, block.drain(end..));
            }
        }
        Ok(goes_on)
    }
}

impl Iterator for Cutter<'_> {
    type Item = io::Result<Buffer>;

    fn next(&mut self) -> Option<io::Result<Buffer>> {
        let Some(text) = self.text.take() else {
            let rest = Some(std::mem::take(&mut self.carried)).filter(|rest| !rest.is_empty())?;
            let mut block = self.pool.take();
            block.clear();
            block.make_room(rest.len());
            block.extend_from_slice(&rest);
            return Some(Ok(block));
        };
        let mut block = self.pool.take();
        block.clear();
        if !self.carried.is_empty() {
            block.make_room((self.block_size + 1).min(LARGEST_RESERVE));
        }
        block.append(&mut self.carried);
        // One byte more tells a full last block, which needs no cut, from a longer text.
        let wanted = self.block_size + 1;
        // A short text is over before much memory has been set aside for it.
        for size in [wanted.min(SHORT_TEXT), wanted] {
            block.make_room(size.min(LARGEST_RESERVE));
            let missing = size.saturating_sub(block.len());
            match text.take(missing as u64).read_to_end(&mut block) {
                Ok(read) if read < missing => break,
                Ok(_) => {}
                Err(error) => return Some(Err(error)),
            }
        }
        if block.len() > self.block_size {
            match self.cut(&mut block, text) {
                Ok(goes_on) => self.text = goes_on.then_some(text),
                Err(error) => {
                    self.carried.clear();
                    return Some(Err(error));
                }
            }
        }
        (!block.is_empty()).then_some(Ok(block))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (
            0,
            self.text
                .is_none()
                .then_some(usize::from(!self.carried.is_empty())),
        )
    }
}

/// The bytes of one read, and when they came.
type Arrival = io::Result<(Vec<u8>, Instant)>;

/// Cuts a text when a block is full, and when some of it has waited for an interval. A line that is
/// still open is cut only once its own start has waited that long.
pub(super) struct TimedCutter {
    /// `None` after the text's end or its error.
    arrivals: Option<Receiver<Arrival>>,
    /// It follows the text that was read before it.
    error: Option<io::Error>,
    block_size: usize,
    interval: Duration,
    waiting: Buffer,
    /// When the first waiting byte came, and when the first after the last newline did.
    oldest: Instant,
    open_line_since: Instant,
    pool: Pool,
}

impl TimedCutter {
    /// A read cannot be given a deadline, so a thread of `scope` makes them.
    pub(super) fn start<'scope>(
        scope: &'scope Scope<'scope, '_>,
        text: &'scope mut (dyn Read + Send),
        block_size: usize,
        interval: Duration,
    ) -> io::Result<TimedCutter> {
        let (sender, arrivals) = mpsc::sync_channel(WAITING_READS);
        let reader = thread::Builder::new().spawn_scoped(scope, move || pass_on(text, &sender));
        reader.map_err(|error| {
            let cause = "flushing at intervals needs a thread, and none can start";
            io::Error::new(error.kind(), cause)
        })?;
        let (pool, now) = (Pool::default(), Instant::now());
        Ok(TimedCutter {
            arrivals: Some(arrivals),
            error: None,
            block_size,
            interval,
            waiting: pool.take(),
            oldest: now,
            open_line_since: now,
            pool,
        })
    }

    fn add(&mut self, bytes: &[u8], time: Instant) {
        if self.waiting.is_empty() {
            self.oldest = time;
        }
        if self.waiting.last().is_none_or(|&last| last == b'\n') || bytes.contains(&b'\n') {
            self.open_line_since = time;
        }
        self.waiting.extend_from_slice(bytes);
    }

    /// Waits until there is something to cut, and gives its length. 0 is the end.
    fn due(&mut self) -> usize {
        while self.waiting.len() <= self.block_size {
            let Some(arrivals) = &self.arrivals else {
                return self.waiting.len();
            };
            let patience = match self.waiting.is_empty() {
                true => Duration::MAX,
                false => self.interval.saturating_sub(self.oldest.elapsed()),
            };
            match arrivals.recv_timeout(patience) {
                Ok(Ok((bytes, time))) => self.add(&bytes, time),
                Ok(Err(error)) => self.error = Some(error),
                Err(RecvTimeoutError::Disconnected) => self.arrivals = None,
                Err(RecvTimeoutError::Timeout) => return through_last_line(&self.waiting),
            }
        }
        through_last_line(&self.waiting[..self.block_size])
    }
}

fn pass_on(text: &mut dyn Read, sender: &SyncSender<Arrival>) {
    let mut buffer = vec![0; READ_SIZE];
    loop {
        let arrival = match text.read(&mut buffer) {
            Ok(0) => return,
            Ok(count) => Ok((buffer[..count].to_vec(), Instant::now())),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => Err(error),
        };
        let has_failed = arrival.is_err();
        if sender.send(arrival).is_err() || has_failed {
            return;
        }
    }
}

impl Iterator for TimedCutter {
    type Item = io::Result<Buffer>;

    fn next(&mut self) -> Option<io::Result<Buffer>> {
        let size = self.due();
        if size == 0 {
            return self.error.take().map(Err);
        }
        let mut rest = self.pool.take();
        rest.clear();
        rest.extend(self.waiting.drain(size..));
        // What is left of a full block came with the last read, or is an open line.
        self.oldest = self.open_line_since;
        Some(Ok(std::mem::replace(&mut self.waiting, rest)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_end_shares_the_block_before_it() {
        let sizes = |lines: usize| {
            let text = b"one line of the log\n".repeat(lines);
            let mut reader = text.as_slice();
            let blocks: Vec<_> = Cutter::new(&mut reader, 2000)
                .with_even_end()
                .map(|block| block.unwrap().to_vec())
                .collect();
            assert_eq!(blocks.concat(), text);
            blocks
                .iter()
                .map(|block| block.len() / 20)
                .collect::<Vec<_>>()
        };
        assert_eq!(sizes(100), [100]);
        assert_eq!(sizes(102), [51, 51]);
        assert_eq!(sizes(250), [100, 75, 75]);
        assert_eq!(sizes(280), [100, 100, 80]);
    }
}
