//! One of the files that have had a followed name, and how far it has been read.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::frames::{self, end_of_whole_frames};
use super::succession::{Mark, find_copy, skip_text, text_before, text_end};
use super::{Arrival, Claim, live_text};
use crate::archive::foreign::chunk::read_at;
use crate::archive::memory::buffer::Shared;
use crate::archive::memory::map::are_faults_answered;
use crate::archive::{Block, Blocks, Error, Format, Input, Place, settled_size};

/// The most plain text in one block, unless that holds a line which was begun before.
const CHUNK_SIZE: u64 = 256 << 10;
/// A file that has lost the name is watched until it has been quiet so long, since some of its
/// writers may learn of the new one later than others.
const AFTERLIFE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// It has no bytes yet.
    Unknown,
    Text,
    Archive,
    /// It is another follower's, or of a format that cannot be followed.
    Ignored,
}

pub(super) struct Reading {
    file: Arc<File>,
    /// As it was when it was opened.
    pub(super) identity: Metadata,
    _claim: Claim,
    pub(super) content: Content,
    mark: Mark,
    /// Where the next block starts in the text. `None` until the text before the mark is counted.
    place: Option<Place>,
    /// Plain text before the mark that is not a whole line yet.
    held: Vec<u8>,
    /// Of frames before the mark.
    blocks: Option<Blocks>,
    /// While `file` is the copy of a truncated file: that file.
    original: Option<Arc<File>>,
    /// A writer that does not append leaves a hole where the truncated text was.
    may_start_with_hole: bool,
    /// Its size and time when it last had nothing to give.
    idle_at: Option<(u64, SystemTime)>,
    found_whole: SystemTime,
    last_active: Instant,
    /// A later file has begun, and this one's unfinished line or frame has been given.
    pub(super) is_finished: bool,
}

/// What a look at a file finds.
pub(super) enum Found {
    Nothing,
    Block(Result<Arrival, Error>),
    /// Its text has broken off, and a new one follows.
    Break,
}

/// What the file's first bytes show. A format that cannot be followed is the error.
pub(super) fn content_of(file: &File) -> io::Result<Result<Content, Format>> {
    let mut start = vec![0; 64];
    let size = read_at(file, 0, &mut start)?;
    start.truncate(size);
    Ok(match Input::from_bytes(start).format() {
        _ if size == 0 => Ok(Content::Unknown),
        Format::Plain => Ok(Content::Text),
        Format::Cslp => Ok(Content::Archive),
        other => Err(other),
    })
}

impl Reading {
    /// Goes on after the first `offset` bytes.
    pub(super) fn new(
        file: Arc<File>,
        claim: Claim,
        content: Content,
        offset: u64,
    ) -> io::Result<Reading> {
        Ok(Reading {
            identity: file.metadata()?,
            _claim: claim,
            content,
            mark: Mark::at(&file, offset)?,
            place: (offset == 0).then(Place::default),
            held: Vec::new(),
            blocks: None,
            original: None,
            may_start_with_hole: false,
            idle_at: None,
            found_whole: SystemTime::now(),
            last_active: Instant::now(),
            is_finished: false,
            file,
        })
    }

    pub(super) fn has_bytes(&self) -> bool {
        self.content != Content::Ignored && self.file.metadata().is_ok_and(|file| file.len() > 0)
    }

    pub(super) fn lose_name(&mut self) {
        self.last_active = Instant::now();
    }

    /// Whether nothing more is to be expected of it, now that another file has the name.
    pub(super) fn is_spent(&self) -> bool {
        let is_over = self.is_finished || self.mark.offset == 0;
        self.content == Content::Ignored || (is_over && self.last_active.elapsed() > AFTERLIFE)
    }

    /// The last byte of the plain text that has been read.
    pub(super) fn last_byte(&self) -> Option<u8> {
        self.mark
            .last_byte()
            .filter(|_| self.content == Content::Text)
    }

    fn input(&self, size: u64, name: &Path) -> io::Result<Input> {
        Input::from_start_of(&self.file, size, name, are_faults_answered())
            .map(Input::without_growth)
    }

    /// Counts the text so far, unless that has been done.
    fn count(&mut self, name: &Path) -> io::Result<Place> {
        let place = match self.place.take() {
            Some(place) => place,
            None => text_end(self.input(self.mark.offset - self.held.len() as u64, name)?),
        };
        Ok(self.place.insert(place).clone())
    }

    pub(super) fn look(&mut self, name: &Path) -> Result<Found, Error> {
        loop {
            if let Some(block) = self.blocks.as_mut().and_then(Iterator::next) {
                return Ok(Found::Block(block.map(|block| self.arrival(block))));
            }
            self.blocks = None;
            let metadata = self.file.metadata()?;
            let state = (metadata.len(), metadata.modified()?);
            if self.content == Content::Ignored || self.idle_at == Some(state) {
                self.found_whole = SystemTime::now();
                return Ok(Found::Nothing);
            }
            let (before, size) = (self.mark.offset, state.0);
            if self.content == Content::Unknown {
                self.content = content_of(&self.file)?.map_err(|format| {
                    Error::Limit(format!("it is now {format} data, which cannot be followed"))
                })?;
            }
            // Its lines now come between those of another file, so each must say where it is.
            if self.is_finished && size > before {
                self.count(name)?;
            }
            let mut text = Vec::new();
            if self.content == Content::Text {
                text.resize(size.saturating_sub(before).min(CHUNK_SIZE) as usize, 0);
                let read = read_at(&self.file, before, &mut text)?;
                text.truncate(read);
            }
            // This comes after the read, which may have got a newer text's bytes.
            if !self.mark.is_in(&self.file)? {
                match self.recover(name) {
                    Some(found) => return Ok(found),
                    None => continue,
                }
            }
            self.found_whole = SystemTime::now();
            if self.content == Content::Archive && size > before {
                self.take_frames(end_of_whole_frames(&self.file, before..size)?, name)?;
            } else if let Some(lines) = self.take_text(text) {
                return Ok(Found::Block(Ok(lines)));
            }
            if self.mark.offset > before {
                continue;
            }
            match self.original.take() {
                // A line that was being written goes on there.
                Some(original) => self.restart(original),
                None => {
                    self.idle_at = Some(state);
                    return Ok(Found::Nothing);
                }
            }
        }
    }

    /// The file has been truncated. `None` if the rest of its text is in a copy.
    fn recover(&mut self, name: &Path) -> Option<Found> {
        let copy = (self.original.is_none()).then(|| find_copy(name, &self.mark, self.found_whole));
        if let Some(copy) = copy.flatten() {
            self.original = Some(std::mem::replace(&mut self.file, Arc::new(copy)));
            return None;
        } else if let Some(line) = self.give_held(self.held.len()) {
            return Some(Found::Block(Ok(line)));
        }
        let file = self
            .original
            .take()
            .unwrap_or_else(|| Arc::clone(&self.file));
        self.restart(file);
        Some(Found::Break)
    }

    fn restart(&mut self, file: Arc<File>) {
        (self.file, self.content, self.mark) = (file, Content::Unknown, Mark::default());
        (self.place, self.idle_at) = (Some(Place::default()), None);
        self.may_start_with_hole = true;
    }

    fn take_frames(&mut self, end: u64, name: &Path) -> io::Result<()> {
        if end > self.mark.offset {
            let place = self.count(name)?;
            self.blocks = Some(frames::blocks(&self.file, self.mark.offset..end, place));
            self.mark = Mark::at(&self.file, end)?;
        }
        Ok(())
    }

    /// Gives the lines that `text` completes. They may end in NUL, as with `-z` or in UTF-16.
    fn take_text(&mut self, text: Vec<u8>) -> Option<Arrival> {
        self.mark.advance(&text);
        let mut text = &text[..];
        if self.may_start_with_hole {
            let hole = text.iter().take_while(|&&byte| byte == 0).count();
            self.place
                .iter_mut()
                .for_each(|place| place.offset += &(hole as u64).into());
            (text, self.may_start_with_hole) = (&text[hole..], hole == text.len());
        }
        self.held.extend_from_slice(text);
        let end = match memchr::memrchr2(b'\n', 0, text) {
            Some(last) => self.held.len() - text.len() + last + 1,
            None if self.held.len() as u64 >= CHUNK_SIZE => self.held.len(),
            None => 0,
        };
        self.give_held(end)
    }

    fn give_held(&mut self, size: usize) -> Option<Arrival> {
        let rest = (size > 0).then(|| self.held.split_off(size))?;
        let text = std::mem::replace(&mut self.held, rest);
        Some(self.arrival(live_text(Shared::new(text))))
    }

    fn arrival(&mut self, block: Block) -> Arrival {
        self.last_active = Instant::now();
        let place = block.place().cloned().or(self.place.take());
        self.place = place.as_ref().map(|place| place.after(block.facts()));
        Arrival { block, place }
    }

    /// A later file has begun: gives up waiting for the end of a line or a frame that nobody is writing.
    pub(super) fn finish(&mut self, name: &Path) -> io::Result<Option<Arrival>> {
        (self.is_finished, self.last_active) = (true, Instant::now());
        if self.content == Content::Archive {
            self.take_frames(settled_size(&self.file)?, name)?;
        }
        Ok(self.give_held(self.held.len()))
    }

    /// If this file has replaced the `earlier` one and starts with its text, as after `--recompress`,
    /// goes on where that ends.
    pub(super) fn take_over(&mut self, earlier: &mut Reading, name: &Path) -> io::Result<bool> {
        // One that was renamed has kept its link, and a new log is empty at first. The link may have
        // gone even before the earlier file was first looked at.
        let is_replaced = earlier.file.metadata()?.nlink() < earlier.identity.nlink().max(1)
            && self.identity.len() > 0;
        let is_readable =
            self.mark.offset == 0 && matches!(earlier.content, Content::Text | Content::Archive);
        let (true, Ok(content @ (Content::Text | Content::Archive))) =
            (is_replaced && is_readable, content_of(&self.file)?)
        else {
            return Ok(false);
        };
        let place = earlier.count(name)?;
        let given = place.offset.saturating_u64();
        let mut size = self.file.metadata()?.len();
        if content == Content::Archive {
            size = end_of_whole_frames(&self.file, 0..size)?;
        }
        let last_bytes = text_before(earlier.input(earlier.mark.offset, name)?, given);
        if (last_bytes.is_empty() && given > 0)
            || last_bytes != text_before(self.input(size, name)?, given)
        {
            return Ok(false);
        }
        (self.content, self.place) = (content, Some(place));
        if content == Content::Archive {
            self.blocks = Some(skip_text(self.input(size, name)?.blocks(), given));
        }
        self.mark = Mark::at(
            &self.file,
            if content == Content::Archive {
                size
            } else {
                given
            },
        )?;
        Ok(true)
    }
}
