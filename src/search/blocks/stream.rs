//! Items that may be hours apart: reading them on a thread, so that a search need not wait for them.

use std::iter;
use std::sync::mpsc::{self, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::piece::{Item, Items, Piece};
use crate::archive::{Arrival, Follower};

/// Ends the items of a stream when it is sent `None`.
pub(super) type Interrupt = SyncSender<Option<Item>>;

/// Starts a thread, which nobody waits for, and hands it `items`. They come back if none can start.
fn hand_over<T: Send + 'static>(
    items: Items,
    work: impl FnOnce(Items) -> T + Send + 'static,
) -> Result<thread::JoinHandle<Option<T>>, Items> {
    let (sender, handed) = mpsc::channel();
    match thread::Builder::new().spawn(move || handed.recv().ok().map(work)) {
        Ok(thread) => sender
            .send(items)
            .map(|()| thread)
            .map_err(|unsent| unsent.0),
        Err(_) => Err(items),
    }
}

/// A search that has its answer must not hang on a pipe that stays open.
pub(super) fn interruptible(items: Items) -> (Items, Option<Interrupt>) {
    let (sender, receiver) = mpsc::sync_channel(1);
    let interrupt = sender.clone();
    let read = move |items: Items| {
        (items.map(Some).chain([None])).try_for_each(|item| sender.send(item).ok())
    };
    match hand_over(items, read) {
        Ok(_) => (
            Box::new(receiver.into_iter().map_while(|item| item).fuse()),
            Some(interrupt),
        ),
        Err(items) => (items, None),
    }
}

/// Takes items until they hold so many `bytes`, or the next is slow to come. Gives them and the rest.
pub(super) fn take_prompt(items: Items, bytes: u64) -> (Vec<Item>, Items) {
    const PATIENCE: Duration = Duration::from_millis(100);
    let (sender, receiver) = mpsc::channel();
    let read = move |mut items: Items| {
        let mut missing = bytes;
        while missing > 0 {
            let item = items.next()?;
            missing = (item.as_ref()).map_or(0, |piece| missing.saturating_sub(piece.text_size()));
            sender.send(item).ok()?;
        }
        Some(items)
    };
    let thread = match hand_over(items, read) {
        Ok(thread) => thread,
        Err(items) => return (Vec::new(), items),
    };
    let deadline = Instant::now() + PATIENCE;
    let patience = || deadline.saturating_duration_since(Instant::now());
    let prompt = iter::from_fn(|| receiver.recv_timeout(patience()).ok()).collect();
    let unread = iter::once_with(move || {
        let joined = thread.join();
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?
    });
    (
        prompt,
        Box::new(receiver.into_iter().chain(unread.flatten().flatten())),
    )
}

pub(super) fn arrivals(follower: Follower) -> Items {
    let piece = |Arrival { block, place }| {
        let mut piece = Piece::new(block);
        piece.stated_place = place;
        piece
    };
    Box::new(follower.map(move |arrival| arrival.map(piece)))
}
