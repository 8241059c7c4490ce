//! The files of a tar archive that is the text of a cslp archive, as its roster lists them.

use std::io::{self, Read};
use std::sync::Arc;

use super::bundle::{Bundle, Content, Entry, Stated};
use super::tar::Tar;
use crate::archive::roster::{Extent, Names, Nature, Roster};
use crate::archive::source::Source;

pub(super) struct Rostered {
    roster: Arc<Roster>,
    names: Names,
    next: usize,
    /// The entry, until it is first read.
    unread: Option<Extent>,
    bytes: Box<dyn Read + Send>,
}

impl Rostered {
    pub(super) fn new(roster: Roster) -> Rostered {
        Rostered {
            roster: Arc::new(roster),
            names: Names::default(),
            next: 0,
            unread: None,
            bytes: Box::new(io::empty()),
        }
    }
}

impl Bundle for Rostered {
    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        let Some(extent) = Extent::of_member(&self.roster, self.next) else {
            return Ok(None);
        };
        self.next += 1;
        let file = *extent.file();
        let content = match file.nature {
            Nature::Text { .. } => Content::Text(extent),
            Nature::Other | Nature::Sparse { .. } => {
                self.unread = Some(extent);
                Content::Read
            }
        };
        Ok(Some(Entry {
            name: self.names.next(&self.roster).to_vec(),
            modified: file.modified().map(Stated::Instant),
            size: Some(file.real_size()),
            content,
        }))
    }
}

impl Read for Rostered {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if let Some(extent) = self.unread.take() {
            self.bytes = Box::new(extent.reader());
            if let Nature::Sparse { .. } = extent.file().nature {
                let mut entry = Tar::new(Source::stream(extent.reader()));
                entry.next_entry()?;
                self.bytes = Box::new(entry);
            }
        }
        self.bytes.read(into)
    }
}
