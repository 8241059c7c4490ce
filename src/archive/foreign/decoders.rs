//! The decoders of other formats, made to behave alike: every member is read, all text before a
//! fault is given, and a read returns what has arrived without waiting for more.

use std::io::{self, BufRead, Read};

use liblzma::stream as xz;
use zstd::stream::raw::{DParameter, Operation};

use super::dotz;
use crate::archive::foreign::plain::Chunks;
use crate::archive::source::Source;
use crate::archive::{Block, Error, Format};

/// The largest history, as a power of two, that a zstd or xz stream may ask for.
const MAX_WINDOW_LOG: u32 = 31;

pub(in crate::archive) fn blocks(
    format: Format,
    source: Source,
) -> Box<dyn Iterator<Item = Result<Block, Error>> + Send> {
    if format == Format::DotZ {
        let grammars = dotz::Reader::new(source);
        return Box::new(grammars.map(|grammar| match grammar {
            Ok(grammar) => Ok(Block::of_grammar(grammar)),
            Err(error) if error.raw_os_error().is_some() => Err(Error::Read(error)),
            Err(error) => Err(Error::damaged(error, None)),
        }));
    }
    let live = source.all().is_none();
    let members = Members {
        format,
        source,
        member: None,
        text_size: 0,
        failure: None,
    };
    Box::new(Chunks::of_reader(Box::new(members), live))
}

/// What one call to a decoder did. It may have written text even if it failed.
struct Step {
    read: usize,
    written: usize,
    /// Whether the member is complete.
    outcome: Result<bool, String>,
}

enum Member {
    Gzip(flate2::Decompress),
    Zstd(zstd::stream::raw::Decoder<'static>),
    Xz(xz::Stream),
    Bzip2(bzip2::Decompress),
}

impl Member {
    fn new(format: Format) -> io::Result<Member> {
        Ok(match format {
            Format::Zstd => {
                let mut decoder = zstd::stream::raw::Decoder::new()?;
                let most = MAX_WINDOW_LOG.min(usize::BITS - 2);
                decoder.set_parameter(DParameter::WindowLogMax(most))?;
                Member::Zstd(decoder)
            }
            Format::Xz => Member::Xz(xz::Stream::new_stream_decoder(1 << MAX_WINDOW_LOG, 0)?),
            Format::Bzip2 => Member::Bzip2(bzip2::Decompress::new(false)),
            _ => Member::Gzip(flate2::Decompress::new_gzip(15)),
        })
    }

    fn totals(&self) -> (u64, u64) {
        match self {
            Member::Gzip(decoder) => (decoder.total_in(), decoder.total_out()),
            Member::Xz(decoder) => (decoder.total_in(), decoder.total_out()),
            Member::Bzip2(decoder) => (decoder.total_in(), decoder.total_out()),
            Member::Zstd(_) => (0, 0),
        }
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let before = self.totals();
        let mut moved = (0, 0);
        let outcome = match self {
            Member::Gzip(decoder) => decoder
                .decompress(input, output, flate2::FlushDecompress::None)
                .map(|status| status == flate2::Status::StreamEnd)
                .map_err(|error| error.to_string()),
            Member::Zstd(decoder) => decoder
                .run_on_buffers(input, output)
                .inspect(|status| moved = (status.bytes_read, status.bytes_written))
                .map(|status| status.remaining == 0)
                .map_err(|error| error.to_string()),
            Member::Xz(decoder) => decoder
                .process(input, output, xz::Action::Run)
                .map(|status| status == xz::Status::StreamEnd)
                .map_err(|error| error.to_string()),
            Member::Bzip2(decoder) => decoder
                .decompress(input, output)
                .map(|status| status == bzip2::Status::StreamEnd)
                .map_err(|error| error.to_string()),
        };
        let after = self.totals();
        Step {
            read: moved.0 + (after.0 - before.0) as usize,
            written: moved.1 + (after.1 - before.1) as usize,
            outcome,
        }
    }
}

struct Members {
    format: Format,
    source: Source,
    member: Option<Member>,
    text_size: u64,
    /// Held back until the text before it has been read.
    failure: Option<String>,
}

impl Members {
    /// Skips the zeros that tapes and xz pad with. False if no member follows.
    fn reach_member(&mut self) -> io::Result<bool> {
        loop {
            let bytes = self.source.fill_buf()?;
            match bytes.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(!bytes.is_empty()),
                zeros => self.source.consume(zeros),
            }
        }
    }
}

impl Read for Members {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        // The decoder first gets only what has arrived, since it may hold text already.
        let mut wanted = 0;
        while self.failure.is_none() {
            let Some(member) = &mut self.member else {
                if !self.reach_member()? {
                    return Ok(0);
                }
                self.member = Some(Member::new(self.format)?);
                continue;
            };
            let input = self.source.peek(wanted)?;
            let (available, step) = (input.len(), member.step(input, output));
            self.source.consume(step.read);
            let stalled = step.read == 0 && step.written == 0;
            match step.outcome {
                Ok(true) => self.member = None,
                Ok(false) if stalled && available < wanted => {
                    self.failure = Some(format!("the {} stream is cut short", self.format));
                }
                Ok(false) => {}
                Err(cause) => {
                    self.failure = Some(format!("damaged {} stream: {cause}", self.format))
                }
            }
            wanted = if stalled { available + 1 } else { 0 };
            if step.written > 0 {
                self.text_size += step.written as u64;
                return Ok(step.written);
            }
        }
        let (cause, size) = (self.failure.as_deref().unwrap_or_default(), self.text_size);
        let error = Error::damaged(format_args!("{cause}, after {size} bytes of text"), None);
        Err(io::Error::other(error))
    }
}
