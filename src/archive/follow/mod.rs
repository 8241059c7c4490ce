//! Following a name: the text that its file gains, and that of each file which takes the name later.
//!
//! What the file holds at first is an input like any other, so it is skipped in, searched from its
//! end, and shared among threads. The *follower* gives the blocks after it, and waits for them.

mod bell;
mod frames;
mod reading;
mod succession;

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::time::SystemTime;

use bell::Bell;
use frames::end_of_whole_frames;
use reading::{Content, Found, Reading, content_of};

use super::foreign::chunk::Chunk;
use super::memory::buffer::Shared;
use super::memory::map::are_faults_answered;
use super::{Block, Error, Input, Place};
use crate::files::{Identity, folder_of, identity, is_same_file};
use crate::threads::lock;

/// A block that has come, and where it starts in its file's text, unless it just follows the last.
pub(crate) struct Arrival {
    pub(crate) block: Block,
    pub(crate) place: Option<Place>,
}

/// What a follower and those who wait for its lines tell each other.
#[derive(Default)]
pub(crate) struct Rapport {
    /// It has once had nothing more to give.
    pub(crate) has_caught_up: AtomicBool,
    /// Ends the follower.
    pub(crate) is_abandoned: AtomicBool,
}

/// It never ends by itself.
pub(crate) struct Follower {
    name: PathBuf,
    /// The oldest first. Each is read to its end before the next.
    readings: Vec<Reading>,
    /// The file that has given the start of a line, and not its end.
    open_line: Option<Metadata>,
    /// It waits behind the newline that ends another file's line.
    held: Option<Result<Arrival, Error>>,
    /// The file that has the name and cannot be opened, once that has been said.
    unreadable: Option<Metadata>,
    bell: Bell,
    pub(crate) rapport: Arc<Rapport>,
}

/// Shows that a file is being followed, so that it is not read again when it takes another followed name.
type Claim = Arc<()>;

/// The claim to a file, and whether it is the first.
fn claim(file: &Metadata) -> (Claim, bool) {
    static CLAIMS: Mutex<BTreeMap<Identity, Weak<()>>> = Mutex::new(BTreeMap::new());
    let mut claims = lock(&CLAIMS);
    claims.retain(|_, claim| claim.strong_count() > 0);
    let known = claims.entry(identity(file)).or_default();
    let earlier = known.upgrade();
    let claim = earlier.clone().unwrap_or_default();
    *known = Arc::downgrade(&claim);
    (claim, earlier.is_none())
}

/// Its stamps that name no year are of these days, however long ago following began.
fn live_text(text: Shared) -> Block {
    let mut chunk = Chunk::of(text);
    chunk.source_date = Some(SystemTime::now().into());
    Block::of_chunk(chunk)
}

impl Input {
    /// The regular `file` that has this `name`, or no text if there is none yet, with a follower.
    /// Compressed files other than archives get none.
    pub(crate) fn followed(file: Option<File>, name: &Path) -> io::Result<Input> {
        let mut follower = Follower::new(name);
        let mut input = Input::from_bytes([]);
        if let Some(file) = file {
            let Ok(content) = content_of(&file)? else {
                return Input::from_file(file, name);
            };
            follower.bell.watch(name);
            let (metadata, file) = (file.metadata()?, Arc::new(file));
            let size = match content {
                Content::Archive => end_of_whole_frames(&file, 0..metadata.len())?,
                Content::Text => metadata.len(),
                Content::Unknown | Content::Ignored => 0,
            };
            let reading = Reading::new(Arc::clone(&file), claim(&metadata).0, content, size)?;
            input = Input::from_start_of(&file, size, name, are_faults_answered())?
                .without_growth()
                .with_modified(metadata.modified()?);
            follower.note_end(&metadata, reading.last_byte());
            follower.readings.push(reading);
        }
        input.follower = Some(Box::new(follower));
        Ok(input.with_name(name.as_os_str().as_encoded_bytes()))
    }
}

impl Follower {
    fn new(name: &Path) -> Follower {
        let mut bell = Bell::new();
        bell.watch(folder_of(name));
        Follower {
            name: name.to_owned(),
            readings: Vec::new(),
            open_line: None,
            held: None,
            unreadable: None,
            bell,
            rapport: Arc::default(),
        }
    }

    fn note_end(&mut self, file: &Metadata, last_byte: Option<u8>) {
        if let Some(last) = last_byte {
            self.open_line = (last != b'\n' && last != 0).then(|| file.clone());
        }
    }

    /// The newline for a line that will never get its own.
    fn end_line(&mut self) -> Option<Arrival> {
        self.open_line.take().map(|_| Arrival {
            block: live_text(Shared::new(b"\n")),
            place: None,
        })
    }

    /// Opens the file that has the name, if that is a new one.
    fn look_at_name(&mut self) -> io::Result<()> {
        let is_new = |file: &Metadata| {
            let mut known = self.readings.iter().map(|reading| &reading.identity);
            file.is_file() && !known.any(|known| is_same_file(known, file))
        };
        let Some(named) = fs::metadata(&self.name).ok().filter(is_new) else {
            return Ok(());
        };
        let was_unreadable = (self.unreadable.as_ref()).is_some_and(|it| is_same_file(it, &named));
        self.bell.watch(&self.name);
        let file = match File::open(&self.name) {
            Ok(file) => file,
            // A new log often gets its owner and mode a moment after its name.
            Err(error)
                if was_unreadable
                    || named.len() == 0
                    || error.kind() == io::ErrorKind::NotFound =>
            {
                return Ok(());
            }
            Err(error) => {
                self.unreadable = Some(named);
                return Err(error);
            }
        };
        let opened = file.metadata()?;
        self.unreadable = None;
        if is_new(&opened) {
            self.readings
                .last_mut()
                .into_iter()
                .for_each(Reading::lose_name);
            let (claim, is_first) = claim(&opened);
            let content = if is_first {
                Content::Unknown
            } else {
                Content::Ignored
            };
            self.readings
                .push(Reading::new(Arc::new(file), claim, content, 0)?);
        }
        Ok(())
    }

    /// Looks at the reading with this `number`, and ends it if a later one has begun.
    fn look_at(&mut self, number: usize) -> Result<Found, Error> {
        let (reading, later) = self.readings[number..]
            .split_first_mut()
            .expect("it is there");
        // This comes first: a writer's last line in the old file is there before its first in the new.
        let successor = (later.iter_mut()).find(|later| !reading.is_finished && later.has_bytes());
        let found = reading.look(&self.name)?;
        let (Found::Nothing, Some(successor)) = (&found, successor) else {
            return Ok(found);
        };
        if successor.take_over(reading, &self.name)? {
            (reading.content, reading.is_finished) = (Content::Ignored, true);
            self.open_line
                .iter_mut()
                .for_each(|file| file.clone_from(&successor.identity));
            return Ok(Found::Nothing);
        }
        match reading.finish(&self.name)? {
            Some(line) => Ok(Found::Block(Ok(line))),
            None => reading.look(&self.name),
        }
    }

    /// The next block, if one has come.
    fn look(&mut self) -> Option<Result<Arrival, Error>> {
        if let Err(error) = self.look_at_name() {
            return Some(Err(error.into()));
        }
        let mut number = 0;
        while number < self.readings.len() {
            let file = self.readings[number].identity.clone();
            match self.look_at(number) {
                Ok(Found::Block(Ok(arrival))) => {
                    let is_anothers = |open: &Metadata| !is_same_file(open, &file);
                    let newline = self
                        .open_line
                        .as_ref()
                        .is_some_and(is_anothers)
                        .then(|| self.end_line());
                    self.note_end(&file, arrival.block.last_byte());
                    self.held = Some(Ok(arrival));
                    return newline.flatten().map(Ok).or_else(|| self.held.take());
                }
                Ok(Found::Block(damage)) => return Some(damage),
                Ok(Found::Break) if self.open_line.is_some() => return self.end_line().map(Ok),
                Ok(Found::Break) => {}
                Ok(Found::Nothing)
                    if number + 1 < self.readings.len() && self.readings[number].is_spent() =>
                {
                    self.readings.remove(number);
                }
                Ok(Found::Nothing) => number += 1,
                Err(error) => {
                    self.readings[number].content = Content::Ignored;
                    return Some(Err(error));
                }
            }
        }
        None
    }
}

impl Iterator for Follower {
    type Item = Result<Arrival, Error>;

    fn next(&mut self) -> Option<Result<Arrival, Error>> {
        while !self.rapport.is_abandoned.load(SeqCst) {
            if let Some(arrival) = self.held.take().or_else(|| self.look()) {
                return Some(arrival);
            }
            self.rapport.has_caught_up.store(true, SeqCst);
            self.bell.wait();
        }
        None
    }
}
