//! The text of other compressors' files: every stream in one, and what was appended to it.

use std::io::{self, BufRead, Read};

use super::decoding::{Decoding, Fault, skip, skip_zeros};
use super::dotz;
use super::format::{Start, is_text, sniff};
use super::lz4::Frames;
use super::members::ZipText;
use super::plain::Chunks;
use super::remarks::Remarks;
use crate::archive::source::Source;
use crate::archive::source_date::GzipDates;
use crate::archive::{Block, Blocks, Error, Format, Input};

/// So much of what follows a stream tells appended text from a damaged stream.
const APPENDED_SAMPLE: usize = 512;

pub(in crate::archive) fn blocks(input: Input) -> Blocks {
    let (format, live, remarks) = (input.format(), input.is_stream(), input.remarks());
    let (modified, source) = (input.modified(), input.source);
    match format {
        Format::DotZ => Blocks::of(dotz::Reader::new(source).map(|grammar| match grammar {
            Ok(grammar) => Ok(Block::of_grammar(grammar)),
            Err(error) => Err(match Error::from(error) {
                Error::Read(error) if error.raw_os_error().is_none() => Error::damaged(error, None),
                outer => outer,
            }),
        })),
        Format::Zip => {
            let text = Box::new(ZipText::new(source, remarks));
            Blocks::of(Chunks::new(text, live).past_errors())
        }
        Format::Gzip => {
            let dates = GzipDates::new(modified);
            let text = Streams::new(format, source, remarks, Some(dates.clone()));
            Blocks::of(Chunks::new(Box::new(text), live).dated_by(dates))
        }
        _ => Blocks::of(Chunks::new(text(format, source, remarks), live)),
    }
}

/// For gzip, zstd, xz, lzma, bzip2 and lz4. Nothing may be read after an error.
pub(super) fn text(format: Format, source: Source, remarks: Remarks) -> Box<dyn Read + Send> {
    match format {
        Format::Lz4 => Box::new(Frames::new(source)),
        _ => Box::new(Streams::new(format, source, remarks, None)),
    }
}

struct Streams {
    format: Format,
    source: Source,
    at: At,
    text_size: u64,
    remarks: Remarks,
    dates: Option<GzipDates>,
}

enum At {
    Boundary,
    Stream(Decoding),
    /// As `echo >> a.gz` leaves it. gzip and bzip2 files are read with it, as by zgrep.
    AppendedText,
    /// What seemed zstd, by long skippable frames, has turned out to be lz4.
    Lz4(Box<Frames>),
}

impl Streams {
    fn new(format: Format, source: Source, remarks: Remarks, dates: Option<GzipDates>) -> Streams {
        Streams {
            format,
            source,
            at: At::Boundary,
            text_size: 0,
            remarks,
            dates,
        }
    }

    /// The first byte of a stream, if the format allows appended text.
    fn stream_start(&self) -> Option<u8> {
        match self.format {
            Format::Gzip => Some(0x1F),
            Format::Bzip2 => Some(b'B'),
            _ => None,
        }
    }

    fn is_appended_text(&mut self) -> io::Result<bool> {
        if self.stream_start().is_none() || sniff(&mut self.source)? != Format::Plain {
            return Ok(false);
        }
        let bytes = self.source.peek(1)?;
        let sample = &bytes[..bytes.len().min(APPENDED_SAMPLE)];
        let is_cut_stream = b"BZh".starts_with(sample) || sample.starts_with(b"BZh");
        let mut lines = sample.split_inclusive(|&byte| byte == b'\n');
        // The next stream may follow after a line or two.
        let first_line = lines.next().unwrap_or_default();
        let is_line = first_line.ends_with(b"\n") && str::from_utf8(first_line).is_ok();
        Ok(!is_cut_stream && (is_text(sample) || (is_line && is_text(first_line))))
    }

    /// Copies up to where another stream could start.
    fn copy_appended(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let start = self.stream_start().unwrap_or_default();
        let bytes = self.source.fill_buf()?;
        let bytes = &bytes[..bytes.len().min(output.len())];
        let next = memchr::memchr_iter(start, bytes).find(|&at| at > 0);
        let size = next.unwrap_or(bytes.len());
        output[..size].copy_from_slice(&bytes[..size]);
        self.source.consume(size);
        Ok(size)
    }

    fn read_some(&mut self, output: &mut [u8]) -> Result<usize, Fault> {
        loop {
            self.at = match self.at {
                At::Stream(ref mut stream) => {
                    match stream.read(&mut self.source, u64::MAX, output)? {
                        0 => At::Boundary,
                        size => return Ok(size),
                    }
                }
                At::Boundary => {
                    if !skip_zeros(&mut self.source)? {
                        return Ok(0);
                    }
                    if let Some(dates) = &self.dates {
                        dates.enter(&mut self.source);
                    }
                    let may_be_lz4 = self.format == Format::Zstd && self.text_size == 0;
                    if may_be_lz4 && let Some(size) = self.source.skippable_size(0)? {
                        skip(&mut self.source, size)?;
                        At::Boundary
                    } else if may_be_lz4 && self.source.has_lz4_at(0)? {
                        let rest = std::mem::replace(&mut self.source, Source::stream(io::empty()));
                        At::Lz4(Box::new(Frames::new(rest)))
                    } else if self.is_appended_text()? {
                        self.remarks.note_appended_text(self.text_size);
                        At::AppendedText
                    } else {
                        At::Stream(Decoding::new(self.format)?)
                    }
                }
                At::Lz4(ref mut frames) => return Ok(frames.read(output)?),
                At::AppendedText => match sniff(&mut self.source)? == self.format {
                    true => At::Boundary,
                    false => return Ok(self.copy_appended(output)?),
                },
            };
        }
    }
}

impl Read for Streams {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if output.is_empty() {
            return Ok(0);
        }
        let size = self.read_some(output).map_err(|fault| {
            fault.into_error(&format!("{} stream", self.format), Some(self.text_size))
        })?;
        self.text_size += size as u64;
        Ok(size)
    }
}
