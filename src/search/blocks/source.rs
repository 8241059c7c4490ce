//! Hands out an input's tasks in order.

use std::iter::Enumerate;
use std::sync::Mutex;
use std::sync::mpsc::SyncSender;

use super::piece::Item;
use super::task::Task;
use crate::archive::fetch_ahead;
use crate::threads::lock;

type Tasks = Box<dyn Iterator<Item = Task> + Send>;

/// Any number of threads may take from it.
pub(crate) struct Source {
    tasks: Mutex<Enumerate<Tasks>>,
    /// More threads pay only if its pieces turn out to be slow.
    pub(crate) is_small: bool,
    interrupt: Option<SyncSender<Option<Item>>>,
}

impl Source {
    pub(super) fn new(
        tasks: impl Iterator<Item = Task> + Send + 'static,
        interrupt: Option<SyncSender<Option<Item>>>,
        is_small: bool,
    ) -> Source {
        let tasks: Tasks = Box::new(fetch_ahead(tasks, |task| match task {
            Task::Search(piece, _) => piece.whole_block(),
            _ => None,
        }));
        Source {
            tasks: Mutex::new(tasks.enumerate()),
            is_small,
            interrupt,
        }
    }

    /// The next task, its number, and whether more may follow.
    pub(crate) fn next(&self) -> Option<(u64, Task, bool)> {
        let mut tasks = lock(&self.tasks);
        let (number, task) = tasks.next()?;
        Some((number as u64, task, tasks.size_hint().1 != Some(0)))
    }

    /// Wakes a thread that waits for a stream.
    pub(crate) fn close(&self) {
        if let Some(interrupt) = &self.interrupt {
            // If the channel is full, nobody is waiting.
            let _ = interrupt.try_send(None);
        }
    }
}
