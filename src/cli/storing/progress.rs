//! The progress bar, which appears on a terminal once work has gone on for a while.

use std::io::{self, IsTerminal, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::streams::message::BAR;
use crate::threads::lock;

const DELAY: Duration = Duration::from_millis(250);

/// Counts bytes. The bar is erased when this is dropped.
pub(crate) struct Progress {
    label: String,
    total: Option<u64>,
    done: AtomicU64,
    /// `None` if the bar is never to be shown.
    started: Option<Instant>,
    bar: OnceLock<ProgressBar>,
}

impl Progress {
    pub(crate) fn new(label: impl Into<String>, total: Option<u64>, wanted: bool) -> Progress {
        Progress {
            label: label.into(),
            total,
            done: AtomicU64::new(0),
            started: (wanted && io::stderr().is_terminal()).then(Instant::now),
            bar: OnceLock::new(),
        }
    }

    pub(crate) fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    /// Only one thread at a time calls this.
    pub(crate) fn advance(&self, bytes: u64) {
        self.done.store(self.done().saturating_add(bytes), Relaxed);
        if self
            .started
            .is_some_and(|started| started.elapsed() >= DELAY)
        {
            self.bar
                .get_or_init(|| self.new_bar())
                .set_position(self.done());
        }
    }

    fn new_bar(&self) -> ProgressBar {
        let template = match self.total {
            Some(_) => "{msg} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta}",
            None => "{msg} {spinner} {bytes} {bytes_per_sec}",
        };
        let bar = self
            .total
            .map_or_else(ProgressBar::no_length, ProgressBar::new);
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        let bar = bar.with_style(style).with_message(self.label.clone());
        bar.set_position(self.done());
        bar.reset_eta();
        *lock(&BAR) = Some(bar.clone());
        bar
    }

    pub(crate) fn counting<R: Read>(self: &Arc<Self>, reader: R) -> Counting<R> {
        Counting {
            reader,
            progress: Arc::clone(self),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = self.bar.get() {
            *lock(&BAR) = None;
            bar.finish_and_clear();
        }
    }
}

pub(crate) struct Counting<R> {
    reader: R,
    progress: Arc<Progress>,
}

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.reader
            .read(into)
            .inspect(|&count| self.progress.advance(count as u64))
    }
}
