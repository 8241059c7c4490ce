//! One compressed stream, whatever its decoder: all text before a fault is given, and a read
//! returns what has arrived without waiting for more.

use std::io::{self, BufRead};

use liblzma::stream as xz;
use zstd::stream::raw::{DParameter, Operation};

use crate::archive::source::Source;
use crate::archive::{Error, Format};

/// The largest history, as a power of two, that a zstd, xz or lzma stream may ask for.
const MAX_WINDOW_LOG: u32 = 31;

/// Why there is no more text.
pub(super) enum Fault {
    Cut,
    Damage(String),
    /// The stored bytes could not be read, or memory ran out.
    System(io::Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        Fault::System(error)
    }
}

impl From<xz::Error> for Fault {
    fn from(error: xz::Error) -> Fault {
        match error {
            xz::Error::Mem => Fault::out_of_memory(),
            _ => Fault::damage(error),
        }
    }
}

impl Fault {
    pub(super) fn damage(cause: impl ToString) -> Fault {
        Fault::Damage(cause.to_string())
    }

    fn out_of_memory() -> Fault {
        Fault::System(io::ErrorKind::OutOfMemory.into())
    }

    /// `what` is such as `gzip stream`, and has given `text_size` bytes.
    pub(super) fn into_error(self, what: &str, text_size: Option<u64>) -> io::Error {
        let cause = match self {
            Fault::System(error) => return error,
            Fault::Cut => format!("the {what} is cut short"),
            Fault::Damage(cause) => format!("damaged {what}: {cause}"),
        };
        let after = text_size.map(|size| format!(", after {size} bytes of text"));
        io::Error::other(Error::damaged(cause + &after.unwrap_or_default(), None))
    }
}

/// Consumes `size` bytes.
pub(super) fn skip(source: &mut Source, mut size: u64) -> Result<(), Fault> {
    while size > 0 {
        let step = match source.fill_buf()?.len() as u64 {
            0 => return Err(Fault::Cut),
            arrived => arrived.min(size),
        };
        source.consume(step as usize);
        size -= step;
    }
    Ok(())
}

/// Consumes the zeros that tapes and some tools pad with. False if nothing follows them.
pub(super) fn skip_zeros(source: &mut Source) -> io::Result<bool> {
    loop {
        let bytes = source.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => source.consume(zeros),
        }
    }
}

/// What one call to a decoder did. It may have written text even if it failed.
struct Step {
    read: usize,
    written: usize,
    /// Whether the stream is complete.
    outcome: Result<bool, Fault>,
}

enum Decoder {
    Deflate(flate2::Decompress),
    Zstd(zstd::stream::raw::Decoder<'static>),
    Lzma(xz::Stream),
    Bzip2(bzip2::Decompress),
}

/// A call that fails does not say what it wrote. So no call both decodes and writes: one that has
/// no room decodes a block into the decoder's own buffer, and one that has no input empties that.
fn step_zstd(decoder: &mut impl Operation, input: &[u8], output: &mut [u8]) -> Step {
    let status = decoder.run_on_buffers(&[], output).and_then(|status| {
        match status.bytes_written > 0 || status.remaining == 0 || input.is_empty() {
            true => Ok(status),
            false => decoder.run_on_buffers(input, &mut []),
        }
    });
    let (read, written) = status
        .as_ref()
        .map_or((0, 0), |status| (status.bytes_read, status.bytes_written));
    let outcome = match status {
        Ok(status) => Ok(status.remaining == 0),
        Err(error) if error.to_string().starts_with("Allocation") => Err(Fault::out_of_memory()),
        Err(error) => Err(Fault::damage(error)),
    };
    Step {
        read,
        written,
        outcome,
    }
}

impl Decoder {
    fn totals(&self) -> (u64, u64) {
        match self {
            Decoder::Deflate(decoder) => (decoder.total_in(), decoder.total_out()),
            Decoder::Lzma(decoder) => (decoder.total_in(), decoder.total_out()),
            Decoder::Bzip2(decoder) => (decoder.total_in(), decoder.total_out()),
            Decoder::Zstd(_) => (0, 0),
        }
    }

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let before = self.totals();
        let outcome = match self {
            Decoder::Zstd(decoder) => return step_zstd(decoder, input, output),
            Decoder::Deflate(decoder) => decoder
                .decompress(input, output, flate2::FlushDecompress::None)
                .map(|status| status == flate2::Status::StreamEnd)
                .map_err(Fault::damage),
            Decoder::Lzma(decoder) => decoder
                .process(input, output, xz::Action::Run)
                .map(|status| status == xz::Status::StreamEnd)
                .map_err(Fault::from),
            Decoder::Bzip2(decoder) => match decoder.decompress(input, output) {
                Ok(bzip2::Status::MemNeeded) => Err(Fault::out_of_memory()),
                Ok(status) => Ok(status == bzip2::Status::StreamEnd),
                Err(error) => Err(Fault::damage(error)),
            },
        };
        let after = self.totals();
        Step {
            read: (after.0 - before.0) as usize,
            written: (after.1 - before.1) as usize,
            outcome,
        }
    }
}

pub(super) struct Decoding {
    decoder: Decoder,
    /// Set at the end. A fault is held back until the text before it has been read.
    end: Option<Result<(), Fault>>,
}

impl Decoding {
    /// For [`Format::Zip`], the bare deflate stream of a member.
    pub(super) fn new(format: Format) -> Result<Decoding, Fault> {
        let decoder = match format {
            Format::Zstd => {
                let context = zstd::stream::raw::Decoder::new();
                let mut decoder = context.map_err(|_| Fault::out_of_memory())?;
                let most = MAX_WINDOW_LOG.min(usize::BITS - 2);
                decoder.set_parameter(DParameter::WindowLogMax(most))?;
                Decoder::Zstd(decoder)
            }
            Format::Xz => Decoder::Lzma(xz::Stream::new_stream_decoder(1 << MAX_WINDOW_LOG, 0)?),
            Format::Lzma => Decoder::Lzma(xz::Stream::new_lzma_decoder(1 << MAX_WINDOW_LOG)?),
            Format::Bzip2 => Decoder::Bzip2(bzip2::Decompress::new(false)),
            Format::Zip => Decoder::Deflate(flate2::Decompress::new(false)),
            _ => Decoder::Deflate(flate2::Decompress::new_gzip(15)),
        };
        Ok(Decoding { decoder, end: None })
    }

    /// Gives the decoder a header that is not stored as it expects it.
    pub(super) fn prime(&mut self, header: &[u8]) -> Result<(), Fault> {
        self.decoder.step(header, &mut [0]).outcome.map(drop)
    }

    /// Decodes from `source`, up to its position `limit`. It gives 0 at the stream's end, and must
    /// not be called after that or after a fault.
    pub(super) fn read(
        &mut self,
        source: &mut Source,
        limit: u64,
        output: &mut [u8],
    ) -> Result<usize, Fault> {
        // The decoder first gets only what has arrived, since it may hold text already.
        let mut wanted = 0;
        loop {
            if let Some(end) = self.end.take() {
                return end.map(|()| 0);
            }
            let allowed = limit.saturating_sub(source.position());
            let input = source.peek(wanted)?;
            let available = allowed.min(input.len() as u64) as usize;
            let step = self.decoder.step(&input[..available], output);
            source.consume(step.read);
            let stalled = step.read == 0 && step.written == 0;
            self.end = match step.outcome {
                Ok(false) if stalled && available < wanted => Some(Err(Fault::Cut)),
                Ok(false) => None,
                outcome => Some(outcome.map(drop)),
            };
            if step.written > 0 {
                return Ok(step.written);
            }
            wanted = if stalled { available + 1 } else { 0 };
        }
    }
}
