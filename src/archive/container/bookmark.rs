//! Where a walk through an archive stands, in the file and in the text.

use crate::archive::Place;

/// A point between two sections, with all that it takes to read on from there.
#[derive(Clone)]
pub(in crate::archive) struct Bookmark {
    pub(super) position: usize,
    pub(super) frame: Option<Frame>,
    /// Where the text of the open frame starts, or else of the next. Damage can make it unknown.
    pub(super) base: Option<Place>,
}

impl Bookmark {
    pub(super) fn place(&self) -> Option<Place> {
        Some(self.base.as_ref()?.plus(&self.frame.as_ref()?.text))
    }

    pub(in crate::archive) fn start() -> Bookmark {
        Bookmark {
            position: 0,
            frame: None,
            base: Some(Place::default()),
        }
    }
}

/// Positions in the file are signed, because bytes missing from it can put a frame's start below 0.
#[derive(Clone)]
pub(super) struct Frame {
    pub(super) start: i128,
    /// The position in the frame of the last head read.
    pub(super) last_head: u64,
    /// The frame's text so far.
    pub(super) text: Place,
}

impl Frame {
    pub(super) fn new(start: i128, text: Place) -> Frame {
        Frame {
            start,
            last_head: 0,
            text,
        }
    }
}
