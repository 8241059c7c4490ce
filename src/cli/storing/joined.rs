//! Small files that are compressed into one output share their blocks, as their joined text would.
//!
//! A block remembers one date for its stamps that name no year. So a file whose stamps would get
//! other years from that date than from its own begins a new frame.

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use super::appending::Destination;
use super::progress::Progress;
use super::reading::{Reading, Text};
use super::transfer::{Converted, SMALL_SOURCE, Source};
use crate::archive::{self, CompressOptions, Error, SourceDate};
use crate::cli::streams::files::open_bytes;
use crate::cli::streams::message::Failure;
use crate::cli::streams::output::Output;
use crate::time::{TimeRange, TimeReader, TimeRules};

/// Reading it gives the text of one frame.
pub(super) struct Joined<'a> {
    sources: &'a [Source],
    /// How many of them have been opened.
    opened: usize,
    reading: Reading<'a>,
    output: &'a Output,
    progress: &'a Arc<Progress>,
    text: Option<Text>,
    stretch: Option<Stretch>,
    /// Of the frame.
    date: SourceDate,
    converted: Converted,
}

/// Text of one source that has one date.
struct Stretch {
    date: SourceDate,
    start: Cursor<Vec<u8>>,
    /// More may follow that start, which was unpacked from few bytes.
    is_long: bool,
    /// It belongs to the frame.
    is_admitted: bool,
}

impl Stretch {
    /// Whether its stamps get the same years from `date` as from its own.
    fn suits(&self, date: SourceDate) -> bool {
        if date == self.date || self.is_long {
            return date == self.date;
        }
        let range = TimeRange::of_text(self.start.get_ref());
        let period = |date: SourceDate| match date {
            SourceDate::At(date) => {
                let times = TimeReader::new(&TimeRules::default(), Some(date)).times_of(&range)?;
                times.period.map(|period| (period.first, period.last))
            }
            _ => None,
        };
        !range.lacks_years() || period(date).is_some_and(|it| Some(it) == period(self.date))
    }
}

impl<'a> Joined<'a> {
    pub(super) fn new(
        sources: &'a [Source],
        reading: Reading<'a>,
        output: &'a Output,
        progress: &'a Arc<Progress>,
    ) -> Joined<'a> {
        Joined {
            sources,
            opened: 0,
            reading,
            output,
            progress,
            text: None,
            stretch: None,
            date: SourceDate::Unknown,
            converted: Converted::default(),
        }
    }

    pub(super) fn write(
        mut self,
        destination: &mut Destination<'_>,
        mut options: CompressOptions,
    ) -> Result<Converted, Failure> {
        let dates = self.sources.iter().map(|source| source.metadata.modified());
        let latest = dates
            .flatten()
            .max()
            .map_or(SourceDate::Now, SourceDate::At);
        let mut write_frames = || {
            self.advance()?;
            while let Some(stretch) = &mut self.stretch {
                self.date = if stretch.suits(latest) {
                    latest
                } else {
                    stretch.date
                };
                (stretch.is_admitted, options.source_date) = (true, self.date);
                archive::compress(&mut self, &mut *destination, &options)?;
            }
            Ok(())
        };
        match write_frames() {
            Ok(()) => Ok(self.converted),
            Err(error) => Err(self.blame(error)),
        }
    }

    fn blame(&self, error: Error) -> Failure {
        self.output
            .blame(&self.sources[self.opened - 1].path, error)
    }

    /// Moves to the next stretch. What is printed may lack a file, but a new file is whole or absent.
    fn advance(&mut self) -> Result<(), Error> {
        self.stretch = loop {
            match self.next_stretch() {
                Ok(stretch) => break stretch,
                Err(error) if self.output.partial().is_some() => return Err(error),
                Err(error) => {
                    let shortfall = Some(self.blame(error));
                    (self.converted).add(Converted {
                        shortfall,
                        ..Converted::default()
                    });
                    self.text = None;
                }
            }
        };
        Ok(())
    }

    fn next_stretch(&mut self) -> Result<Option<Stretch>, Error> {
        loop {
            if let Some(text) = &mut self.text
                && let Some(date) = text.next_stretch()
            {
                let mut start = Vec::new();
                let size = text.take(SMALL_SOURCE + 1).read_to_end(&mut start)?;
                return Ok(Some(Stretch {
                    date,
                    start: Cursor::new(start),
                    is_long: size as u64 > SMALL_SOURCE,
                    is_admitted: false,
                }));
            }
            let Some(source) = self.sources.get(self.opened) else {
                return Ok(None);
            };
            self.opened += 1;
            let bytes = self.progress.counting(open_bytes(&source.path)?);
            self.text = Some(self.reading.text(source, bytes)?);
        }
    }
}

impl Read for Joined<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(stretch) = self.stretch.as_mut().filter(|_| !into.is_empty()) {
            stretch.is_admitted = stretch.is_admitted || stretch.suits(self.date);
            if !stretch.is_admitted {
                break;
            }
            let size = match (stretch.start.read(into)?, &mut self.text) {
                (0, Some(rest)) if stretch.is_long => rest.read(into)?,
                (size, _) => size,
            };
            if size > 0 {
                self.converted.text_size += size as u64;
                return Ok(size);
            }
            self.advance().map_err(io::Error::other)?;
        }
        Ok(0)
    }
}
