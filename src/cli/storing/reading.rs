//! The text that `compress` stores of a source: its bytes, or with `--unpack` its content.

use std::io::{self, Read};

use super::transfer::{Source, Work};
use crate::archive::{Error, Input, SourceDate, TextReader};
use crate::cli::streams::files::unpacked_name;
use crate::cli::streams::message::say_of;

#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub(super) unpacks: bool,
    pub(super) recompresses: bool,
    pub(super) salvages: bool,
    /// `None` when a source is read a second time, in silence.
    pub(super) work: Option<&'a Work>,
}

/// Reading it gives one stretch at a time, or all of it if none is asked for.
pub(super) struct Text {
    reader: Reader,
    own_date: SourceDate,
    has_begun: bool,
    size: u64,
}

enum Reader {
    Stored(Box<dyn Read + Send>),
    Unpacked(Box<TextReader>),
}

impl Reading<'_> {
    /// The source's `bytes` are read and not mapped: memory stays flat, and a file may shrink meanwhile.
    pub(super) fn text(
        self,
        source: &Source,
        bytes: impl Read + Send + 'static,
    ) -> Result<Text, Error> {
        let reader = match self.unpacks {
            true => Reader::Unpacked(Box::new(self.content(source, bytes)?)),
            false => {
                if let Some(work) = self.work.filter(|_| unpacked_name(&source.path).is_some()) {
                    let advice = "looks compressed already; --unpack would store its content";
                    work.warn(&source.path, advice);
                }
                Reader::Stored(Box::new(bytes))
            }
        };
        Ok(Text {
            reader,
            own_date: match source.metadata.modified() {
                Ok(modified) if source.metadata.is_file() => SourceDate::At(modified),
                _ => SourceDate::Now,
            },
            has_begun: false,
            size: 0,
        })
    }

    fn content(
        self,
        source: &Source,
        bytes: impl Read + Send + 'static,
    ) -> Result<TextReader, Error> {
        // What is appended to an archive meanwhile is copied as it is.
        let bytes = bytes.take(if self.recompresses {
            source.metadata.len()
        } else {
            u64::MAX
        });
        let mut input = Input::from_reader(bytes)?.with_modified(source.metadata.modified()?);
        if let Some((format, work)) = input.unread_format().zip(self.work) {
            let warning =
                format!("it is {format} data, which --unpack does not read; it is stored as it is");
            work.warn(&source.path, warning);
        }
        let (mends_tears, salvages) = (self.recompresses, self.salvages);
        let reported = self.work.map(|_| source.path.clone());
        let on_damage = move |error: Error| {
            if !(salvages || (mends_tears && error.is_tear())) {
                return Err(match error {
                    _ if !mends_tears => error,
                    _ => Error::damaged(
                        format_args!("{error}; --salvage would keep what is intact"),
                        None,
                    ),
                });
            } else if let Some(path) = &reported {
                say_of(path, format_args!("mending: {error}"));
            }
            Ok(())
        };
        Ok(TextReader::new(input).with_on_damage(Box::new(on_damage)))
    }
}

impl Text {
    /// Lets it read as far as the text has one date, and gives that. Archives that were joined
    /// keep their own. `None` at the end.
    pub(super) fn next_stretch(&mut self) -> Option<SourceDate> {
        let has_begun = std::mem::replace(&mut self.has_begun, true);
        match &mut self.reader {
            Reader::Stored(_) => (!has_begun).then_some(self.own_date),
            Reader::Unpacked(reader) => reader.next_stretch(self.own_date),
        }
    }

    /// Of what has been read.
    pub(super) fn size(&self) -> u64 {
        self.size
    }
}

impl Read for Text {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let size = match &mut self.reader {
            Reader::Stored(bytes) => bytes.read(into),
            Reader::Unpacked(reader) => reader.read(into),
        }?;
        self.size += size as u64;
        Ok(size)
    }
}
