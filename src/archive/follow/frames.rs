//! Where the whole frames of a growing archive end, and their blocks.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use crate::archive::container::index::ends_with_frame;
use crate::archive::container::layout::{Head, KIND_END, MAX_HEAD_SIZE};
use crate::archive::container::walker::Walker;
use crate::archive::foreign::chunk::read_at;
use crate::archive::foreign::file::FileReader;
use crate::archive::source::Source;
use crate::archive::{Blocks, Place, settled_size};

/// The end of the last whole frame in `stored`, or else its start. What follows may yet be finished
/// by a writer that takes no lock, so it is no damage until another frame comes after it.
pub(super) fn end_of_whole_frames(file: &File, stored: Range<u64>) -> io::Result<u64> {
    const WINDOW: u64 = 64 << 10;
    if ends_with_frame(file, stored.end) {
        return Ok(stored.end);
    }
    let size = settled_size(file)?.min(stored.end);
    let (mut window, mut end) = (vec![0; WINDOW as usize + MAX_HEAD_SIZE], size);
    while end > stored.start {
        let start = end.saturating_sub(WINDOW).max(stored.start);
        let read = read_at(file, start, &mut window)?;
        let (mut at, mut last) = (0, None);
        while let Some(distance) = Head::find(&window[at..read]) {
            at += distance;
            let head = Head::parse(&window[at..read]).filter(|head| head.kind == KIND_END);
            let after = head
                .map(|head| (start + (at + head.size) as u64).saturating_add(head.content_size()));
            last = after
                .filter(|&after| after <= size && ends_with_frame(file, after))
                .or(last);
            at += 1;
        }
        if let Some(last) = last {
            return Ok(last);
        }
        end = start;
    }
    Ok(stored.start)
}

/// The blocks of the frames in `stored`, whose text begins at `place`.
pub(super) fn blocks(file: &Arc<File>, stored: Range<u64>, place: Place) -> Blocks {
    let frames = FileReader::new(Arc::clone(file)).from(stored.start);
    let source = Source::stream(frames.take(stored.end - stored.start));
    Blocks::of_archive(Walker::new(source).starting_at(place))
}
