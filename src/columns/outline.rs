//! A grammar's text as a few chosen bytes, the *events*, and the *passages* between them.
//!
//! A passage is summed up in whatever its user needs: a token class, a token, or a length. Each rule's
//! outline is built once from its halves', so the text's costs about one step an event.

use std::hint::select_unpredictable;

use super::{MAX_TEXT, too_many_values};
use crate::collage::{BYTE_TOKENS, Grammar, Id, Invalid};

/// A rule with more events is walked at each use, which bounds the memory of the others.
const MOST_ITEMS: u32 = 192;
/// Short lists of items are copied as so many bytes, which needs no call and no loop.
const COPIED: usize = 64;
/// A batch has about so many items, which stay in the first-level cache.
const BATCH: usize = 1 << 10;
/// The most items of a batch.
pub(crate) const BATCH_ROOM: usize = BATCH + MOST_ITEMS as usize + COPIED;
/// Stands for the end of the text. It can be neither a slot nor a terminator.
pub(crate) const NO_EVENT: u8 = b' ';

/// An event, and the passage before it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Item<G> {
    pub(crate) passage: G,
    pub(crate) event: u8,
}

/// What a byte is.
pub(crate) enum Leaf<G> {
    Event(u8),
    Passage(G),
}

#[derive(Debug, Clone, Copy, Default)]
struct Phrase<G> {
    /// Its first item, unless it has too many.
    start: u32,
    /// Saturates.
    events: u32,
    /// The passage after its last event.
    tail: G,
}

#[derive(Default)]
pub(crate) struct Outline<G> {
    phrases: Vec<Phrase<G>>,
    items: Vec<Item<G>>,
    pending: Vec<u32>,
}

/// The items of a whole sequence, a batch at a time. The last one has [`NO_EVENT`].
pub(crate) struct Batches<'a, T, G> {
    outline: &'a mut Outline<G>,
    grammar: &'a Grammar<T>,
    /// `None` after the last batch.
    tokens: Option<&'a [T]>,
    /// The passage since the last event.
    open: G,
    /// A forged grammar must not take for ever.
    steps_left: usize,
    items: [Item<G>; BATCH_ROOM],
}

impl<T: Id, G: Copy + Default> Batches<'_, T, G> {
    /// No branch depends on how many events a token has, unless they are many.
    #[inline(always)]
    pub(crate) fn next<E: From<Invalid>>(
        &mut self,
        mut join: impl FnMut(G, G) -> Result<G, E>,
    ) -> Result<Option<&[Item<G>]>, E> {
        let Outline {
            phrases,
            items,
            pending,
        } = &mut *self.outline;
        let Some(mut tokens) = self.tokens.take() else {
            return Ok(None);
        };
        let (short, mut open, mut end) = (COPIED / size_of::<Item<G>>(), self.open, 0);
        while end < BATCH {
            let next = || tokens.split_off_first().map(|token| token.index());
            let Some(token) = pending.pop().map(|token| token as usize).or_else(next) else {
                self.items[end] = Item {
                    passage: open,
                    event: NO_EVENT,
                };
                return Ok(Some(&self.items[..=end]));
            };
            let phrase = phrases[token];
            if phrase.events > MOST_ITEMS {
                self.steps_left = self.steps_left.checked_sub(1).ok_or_else(too_many_values)?;
                let halves = self.grammar.children(T::from_index(token));
                let (left, right) = halves.expect("a byte has few events");
                pending.extend([right, left].map(|half| half.index() as u32));
                continue;
            }
            let (own, events) = (&items[phrase.start as usize..], phrase.events as usize);
            self.items[end..end + short].copy_from_slice(&own[..short]);
            if events > short {
                self.items[end..end + events].copy_from_slice(&own[..events]);
            }
            let first = select_unpredictable(events > 0, &own[0].passage, &phrase.tail);
            let joined = join(open, *first)?;
            self.items[end].passage = joined;
            open = select_unpredictable(events > 0, phrase.tail, joined);
            end += events;
        }
        self.steps_left = self
            .steps_left
            .checked_sub(end)
            .ok_or_else(too_many_values)?;
        (self.tokens, self.open) = (Some(tokens), open);
        Ok(Some(&self.items[..end]))
    }
}

impl<G: Copy + Default> Outline<G> {
    /// `empty` is as it was for [`Outline::build`].
    pub(crate) fn batches<'a, T: Id>(
        &'a mut self,
        grammar: &'a Grammar<T>,
        empty: G,
    ) -> Batches<'a, T, G> {
        self.pending.clear();
        Batches {
            outline: self,
            grammar,
            tokens: Some(&grammar.sequence),
            open: empty,
            steps_left: 2 * MAX_TEXT,
            items: [Item::default(); BATCH_ROOM],
        }
    }

    /// Outlines every rule. `join` makes one passage of two, and `empty` changes nothing in it.
    pub(crate) fn build<T: Id, E>(
        &mut self,
        grammar: &Grammar<T>,
        empty: G,
        leaf: impl Fn(u8) -> Leaf<G>,
        mut join: impl FnMut(G, G) -> Result<G, E>,
    ) -> Result<(), E> {
        const ROOM: usize = MOST_ITEMS as usize + COPIED;
        self.phrases
            .resize(grammar.token_count(), Phrase::default());
        let (phrases, items) = (self.phrases.as_mut_slice(), &mut self.items);
        items.resize(items.len().max(BYTE_TOKENS + ROOM), Item::default());
        for byte in 0..=u8::MAX {
            let (events, event, tail) = match leaf(byte) {
                Leaf::Event(event) => (1, event, empty),
                Leaf::Passage(passage) => (0, 0, passage),
            };
            let start = byte.into();
            phrases[start as usize] = Phrase {
                start,
                events,
                tail,
            };
            items[start as usize] = Item {
                passage: empty,
                event,
            };
        }
        let mut end = BYTE_TOKENS;
        for (rule, (left, right)) in grammar.rules().enumerate() {
            let (left, right) = (phrases[left.index()], phrases[right.index()]);
            let mut phrase = Phrase {
                start: left.start,
                events: left.events.saturating_add(right.events),
                tail: right.tail,
            };
            if phrase.events > MOST_ITEMS || end > u32::MAX as usize - ROOM {
                phrase.events = phrase.events.max(MOST_ITEMS + 1);
            } else if right.events == 0 {
                phrase.tail = join(left.tail, right.tail)?;
            } else {
                if items.len() < end + ROOM {
                    items.resize(end + 16 * ROOM, Item::default());
                }
                let middle = end + left.events as usize;
                copy(items, left, end);
                copy(items, right, middle);
                items[middle].passage = join(left.tail, items[right.start as usize].passage)?;
                phrase.start = end as u32;
                end += phrase.events as usize;
            }
            phrases[BYTE_TOKENS + rule] = phrase;
        }
        Ok(())
    }

    /// The number of events in `tokens`, unless no block may have so many.
    pub(crate) fn check_size<T: Id>(&self, tokens: &[T]) -> Result<usize, Invalid> {
        let events = tokens
            .iter()
            .map(|token| self.phrases[token.index()].events);
        let events = usize::try_from(events.map(u64::from).sum::<u64>()).ok();
        (events.filter(|&events| events <= MAX_TEXT)).ok_or_else(too_many_values)
    }

    /// Goes through `tokens`. `visit` gets a token's items, and the passage after
    /// those. The next call's first passage goes on from that one, unless `visit` says false.
    #[inline(always)]
    pub(crate) fn walk<T: Id>(
        &mut self,
        grammar: &Grammar<T>,
        tokens: &[T],
        mut visit: impl FnMut(&[Item<G>], G) -> Result<bool, Invalid>,
    ) -> Result<(), Invalid> {
        let (mut steps_left, mut events_left) = (MAX_TEXT, MAX_TEXT);
        self.pending.clear();
        for &(mut token) in tokens {
            loop {
                let phrase = self.phrases[token.index()];
                if phrase.events > MOST_ITEMS {
                    steps_left = steps_left.checked_sub(1).ok_or_else(too_many_values)?;
                    let (left, right) = grammar.children(token).expect("a byte has few events");
                    self.pending.push(right.index() as u32);
                    token = left;
                    continue;
                }
                let items = &self.items[phrase.start as usize..][..phrase.events as usize];
                events_left = (events_left.checked_sub(items.len())).ok_or_else(too_many_values)?;
                if !visit(items, phrase.tail)? {
                    return Ok(());
                }
                match self.pending.pop() {
                    Some(next) => token = T::from_index(next as usize),
                    None => break,
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn copy<G: Copy>(items: &mut [Item<G>], phrase: Phrase<G>, to: usize) {
    let (from, length) = (phrase.start as usize, phrase.events as usize);
    let short = COPIED / size_of::<Item<G>>();
    items.copy_within(from..from + short, to);
    if length > short {
        items.copy_within(from + short..from + length, to + short);
    }
}
