//! One thread's handling of routed pieces: narrow those that need it, then search or skip each.

use crate::search::input::feed::Item;
use crate::search::input::narrow::Narrower;
use crate::search::input::route::{Route, Timeline};
use crate::search::output::sequencer::Sequencer;
use crate::search::schedule::findings::Findings;
use crate::search::schedule::line_worker::{LineWorker, Task};
use crate::search::schedule::turns::{Ticket, Worker};
use crate::threads::lock;

pub(in crate::search) struct Dispatcher<'a, 'p> {
    task: &'a Task<'a, 'p>,
    narrower: Option<Narrower>,
    worker: LineWorker<'a, 'p>,
}

impl<'a, 'p> Dispatcher<'a, 'p> {
    pub(in crate::search) fn new(
        task: &'a Task<'a, 'p>,
        timeline: Option<&Timeline>,
    ) -> Dispatcher<'a, 'p> {
        Dispatcher {
            task,
            narrower: timeline.map(|timeline| Narrower::new(timeline.clone(), task.needs.rules)),
            worker: LineWorker::new(task),
        }
    }
}

impl Drop for Dispatcher<'_, '_> {
    fn drop(&mut self) {
        if let Some(narrower) = &self.narrower {
            lock(&self.task.stats).add(&narrower.stats());
        }
    }
}

impl<'p> Worker<Sequencer<'_, 'p>> for Dispatcher<'_, 'p> {
    fn work(&mut self, item: Item, ticket: Ticket<'_, Sequencer<'_, 'p>>) {
        let item = match (item, &mut self.narrower) {
            (Ok(piece), Some(narrower)) if matches!(piece.notes.route, Route::Narrow(_)) => {
                ticket.call_for_help();
                narrower.narrow(piece)
            }
            (item, _) => item,
        };
        match item.as_ref().map(|piece| &piece.notes.route) {
            Ok(Route::Skip(run)) => {
                lock(&self.task.stats).blocks_skipped += run.blocks;
                ticket.deposit(item.map(Findings::none));
            }
            _ => self.worker.work(item, ticket),
        }
    }
}
