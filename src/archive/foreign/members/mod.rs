//! The files inside tar and zip archives, through any compression, and with no temporary file.

mod bundle;
mod layers;
mod names;
mod rostered;
pub(in crate::archive) mod tar;
mod zip;
mod zip_end;
mod zip_header;

use std::fmt;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use self::bundle::{Bundle, Content, Entry, SMALL_MEMBER, Stated};
use self::layers::{Core, Depth};
use self::names::{lies_in, name_in, without_dot};
pub(super) use self::tar::is_tar;
pub(super) use self::zip::ZipText;
use crate::archive::{Error, Input};
use crate::threads::lock;

/// A file inside an archive, or the reason why it cannot be read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Member {
    /// Its name in each archive that it lies in, the outermost first.
    pub path: Vec<Vec<u8>>,
    /// Read it before asking for the next member: a large one fails after that.
    pub input: Result<Input, Error>,
}

impl Member {
    /// What `cslp grep` calls it, if its bundle is called `bundle`: `a.tgz{b.zip:c.log}`. Its input
    /// has this name, after the outermost input's.
    pub fn name(&self, bundle: &[u8]) -> Vec<u8> {
        name_in(bundle, &self.path)
    }

    /// Whether `named` is what stands in the braces of its name.
    pub(crate) fn is_named(&self, named: &[u8]) -> bool {
        without_dot(&self.path.join(&b':')) == without_dot(named)
    }
}

/// What a bundle says of one of its own files.
pub(crate) struct Listed {
    pub(crate) name: Vec<u8>,
    pub(crate) size: u64,
    pub(crate) modified: Option<SystemTime>,
}

/// The iterator of [`Input::members`].
pub struct Members {
    outermost: Option<Input>,
    /// The outermost input's.
    name: Vec<u8>,
    /// The joined path of the only member that is wanted.
    named: Option<Vec<u8>>,
    /// The bundles that are open, each a member of the one before.
    levels: Vec<Level>,
    /// It follows the fault that was given last.
    waiting: Option<Member>,
}

struct Level {
    reading: Arc<Mutex<Reading>>,
    path: Vec<Vec<u8>>,
    depth: Depth,
}

struct Reading {
    bundle: Box<dyn Bundle>,
    /// How many entries have been asked for.
    turn: u64,
}

impl fmt::Debug for Members {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Members").finish_non_exhaustive()
    }
}

impl Input {
    /// The regular files in a tar or zip archive, which may be compressed, as may they. Archives
    /// among them are entered, to 16 layers of archives and compressions in all. Any other input
    /// gives one member, with an empty path.
    ///
    /// ```
    /// use std::io::Read;
    /// use cslp::archive::Input;
    ///
    /// let mut bundle = tar::Builder::new(Vec::new());
    /// let mut header = tar::Header::new_gnu();
    /// header.set_size(5);
    /// bundle.append_data(&mut header, "logs/a.log", "boot\n".as_bytes())?;
    ///
    /// for member in Input::from_bytes(bundle.into_inner()?).members() {
    ///     let mut text = String::new();
    ///     member.input?.into_text().read_to_string(&mut text)?;
    ///     assert_eq!((member.path, text.as_str()), (vec![b"logs/a.log".to_vec()], "boot\n"));
    /// }
    /// # Ok::<(), cslp::archive::Error>(())
    /// ```
    pub fn members(self) -> Members {
        Members {
            name: self.name.clone(),
            named: None,
            outermost: Some(self),
            levels: Vec::new(),
            waiting: None,
        }
    }

    /// The files of a bundle, none of which is entered. `None` if it is no bundle.
    pub(crate) fn list_members(
        self,
    ) -> Result<Option<impl Iterator<Item = Result<Listed, Error>>>, Error> {
        let mut fault = None;
        let Core::Bundle(mut bundle, _) = self.outermost_depth().peel(self, &mut fault)? else {
            return fault.map_or(Ok(None), Err);
        };
        let mut goes_on = true;
        let files = std::iter::from_fn(move || {
            let entry = goes_on.then(|| bundle.next_entry().transpose())??;
            goes_on = entry.is_ok() || bundle.goes_on();
            let listed = entry.and_then(|entry| {
                let measure = || io::copy(&mut bundle, &mut io::sink());
                Ok(Listed {
                    size: entry.size.map_or_else(measure, Ok)?,
                    name: entry.name,
                    modified: entry.modified.and_then(Stated::here),
                })
            });
            Some(listed.map_err(Error::from))
        });
        Ok(Some(fault.map(Err).into_iter().chain(files)))
    }

    fn outermost_depth(&self) -> Depth {
        Depth {
            layers: 0,
            is_live: self.is_stream(),
        }
    }
}

impl Members {
    /// Only the member that has this in the braces of its name, or those in it. No other is opened.
    pub(crate) fn named(self, named: &[u8]) -> Members {
        Members {
            named: Some(named.to_vec()),
            ..self
        }
    }

    /// Whether the entry at `path` is wanted or, if it `may_be_bundle`, may hold what is.
    fn wants(&self, path: &[Vec<u8>], may_be_bundle: bool) -> bool {
        self.named.as_ref().is_none_or(|named| {
            let joined = path.join(&b':');
            lies_in(&joined, named) || (may_be_bundle && lies_in(named, &joined))
        })
    }

    /// `None` if it is a bundle, which is then the last level, or if it is not wanted.
    fn open(&mut self, input: Input, path: Vec<Vec<u8>>, depth: Depth) -> Option<Member> {
        let mut fault = None;
        let member = match depth.peel(input, &mut fault) {
            Ok(Core::Text(input)) => self.member(Ok(input), path.clone()),
            Err(error) => self.member(Err(error), path.clone()),
            Ok(Core::Bundle(bundle, layers)) => {
                self.levels.push(Level {
                    reading: Arc::new(Mutex::new(Reading { bundle, turn: 0 })),
                    path: path.clone(),
                    depth: Depth { layers, ..depth },
                });
                None
            }
        };
        let Some(fault) = fault else { return member };
        self.waiting = member;
        self.member(Err(fault), path)
    }

    fn member(&self, input: Result<Input, Error>, path: Vec<Vec<u8>>) -> Option<Member> {
        (input.is_err() || self.wants(&path, false)).then(|| Member {
            input: input.map(|input| input.with_name(name_in(&self.name, &path))),
            path,
        })
    }

    /// What comes of the innermost bundle's next entry.
    fn advance(&mut self) -> Option<Member> {
        let level = self.levels.last()?;
        let (mut path, depth) = (level.path.clone(), level.depth);
        let (entry, goes_on, turn) = {
            let mut reading = lock(&level.reading);
            reading.turn += 1;
            let entry = reading.bundle.next_entry();
            (entry, reading.bundle.goes_on(), reading.turn)
        };
        let Ok(Some(Entry {
            name,
            modified,
            content,
            ..
        })) = entry
        else {
            if !goes_on {
                self.levels.pop();
            }
            return self.member(Err(entry.err()?.into()), path);
        };
        path.push(name);
        let modified = modified.and_then(Stated::source_date);
        match content {
            _ if !self.wants(&path, true) => None,
            Content::Text(extent) => self.member(Ok(Input::of_extent(extent, modified)), path),
            Content::Read => {
                let reading = Arc::clone(&level.reading);
                match depth.input(EntryReader { reading, turn }, SMALL_MEMBER, modified) {
                    Ok(input) => self.open(input, path, depth),
                    Err(error) => self.member(Err(error.into()), path),
                }
            }
        }
    }
}

impl Iterator for Members {
    type Item = Member;

    fn next(&mut self) -> Option<Member> {
        let mut member = self.waiting.take();
        if let Some(input) = self.outermost.take() {
            let depth = input.outermost_depth();
            member = self.open(input, Vec::new(), depth);
        }
        while member.is_none() && !self.levels.is_empty() {
            member = self.advance();
        }
        member
    }
}

struct EntryReader {
    reading: Arc<Mutex<Reading>>,
    turn: u64,
}

impl Read for EntryReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let mut reading = lock(&self.reading);
        match reading.turn == self.turn {
            true => reading.bundle.read(into),
            false => Err(io::Error::other("read after the next member was asked for")),
        }
    }
}
