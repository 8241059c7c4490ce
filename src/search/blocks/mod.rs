//! From an input to its blocks: which of them a search needs, and loading each once.

mod clip;
mod feed;
mod load;
mod opened;
mod opening;
mod piece;
mod queue;
mod router;
mod sieve;
mod stream;
mod task;
mod timeline;
mod transcode;

pub(super) use clip::{Clipped, Clipper};
pub(super) use feed::Reach;
pub(super) use load::{Expansion, Form, Loaded, Loader, Slices};
pub(super) use opened::Opened;
pub(super) use opening::OPENING_BYTES;
pub(crate) use piece::{Item, Piece, Position};
pub(super) use router::Routing;
pub(super) use sieve::Probe;
pub(super) use task::{Skipped, Source, Surroundings, Task, Tasks};
pub(crate) use timeline::Sightings;
pub(super) use timeline::Timeline;
