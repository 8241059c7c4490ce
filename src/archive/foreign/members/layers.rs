//! Taking the compressions off an input, until a bundle or a plain text shows.

use std::io::{self, Cursor, Read};
use std::time::SystemTime;

use super::bundle::{Bundle, SMALL_MEMBER};
use super::rostered::Rostered;
use super::tar::{Reopen, TAR_BLOCK_SIZE, TarFiles, is_tar, starts_tar};
use super::zip::Zip;
use super::zip_end::{End, may_be_stub};
use crate::archive::foreign::decoders;
use crate::archive::foreign::format::Packing;
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Source;
use crate::archive::{Error, Format, Input, without_code};

/// How many tar archives, zip archives and compressions may lie around a file.
const MAX_LAYERS: usize = 16;
/// How much of a piped archive is held to see what its text is.
const MAX_PROBE: usize = 128 << 20;
/// A zip archive in a stream is held up to this size, since only its end tells links from files.
const SMALL_ZIP: usize = 16 << 20;

pub(super) enum Core {
    Text(Input),
    /// With the number of layers up to it.
    Bundle(Box<dyn Bundle>, usize),
}

/// Where an input lies.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    pub(super) layers: usize,
    /// Whether the outermost input is a pipe.
    pub(super) is_live: bool,
}

impl Depth {
    /// The input of what `reader` gives, in memory if that is less than `held` bytes.
    pub(super) fn input(
        self,
        reader: impl Read + Send + 'static,
        held: usize,
        modified: Option<SystemTime>,
    ) -> io::Result<Input> {
        let mut reader = Halting {
            reader,
            error: None,
        };
        let mut start = Vec::with_capacity(held.min(64 << 10));
        let source = match reader.by_ref().take(held as u64).read_to_end(&mut start) {
            Ok(size) if size < held => Source::whole(Shared::new(start)),
            // An error comes again, after the text before it.
            _ => Source::stream(Cursor::new(start).chain(reader)),
        };
        Ok(Input::new(source)?.inside_another(self.is_live, modified))
    }

    /// A roster that cannot be used is a `fault`, and the text is read in its place.
    pub(super) fn peel(self, mut input: Input, fault: &mut Option<Error>) -> Result<Core, Error> {
        // The last input that can be read again, and how many compressions have come off since.
        let mut again: Option<(Input, usize)> = None;
        let mut layers = self.layers;
        loop {
            layers += 1;
            let roster = input.roster().unwrap_or_else(|error| {
                *fault = Some(error);
                None
            });
            let is_tar = input.format() == Format::Plain && starts_tar(&mut input.source);
            let mut end = None;
            if matches!(input.format(), Format::Plain | Format::Zip) && !is_tar {
                input = self.hold_zip(input)?;
                end = input.anywhere().map_or(Ok(None), End::find)?;
            }
            let is_packed = match input.format() {
                Format::Plain => is_tar || end.is_some(),
                Format::Cslp | Format::DotZ => roster.is_some() || holds_packed_text(&mut input),
                _ => true,
            };
            if !is_packed {
                return Ok(Core::Text(input));
            } else if layers > MAX_LAYERS {
                return Err(Error::Limit(format!(
                    "packed more than {MAX_LAYERS} layers deep, which is the limit"
                )));
            }
            again = input.again().map(|input| (input, 0)).or(again);
            let bundle: Box<dyn Bundle> = match (input.format(), roster) {
                (_, Some(roster)) => Box::new(Rostered::new(roster)),
                _ if is_tar => Box::new(TarFiles::new(input.source, again.map(reopen))),
                (Format::Plain | Format::Zip, _) => Box::new(Zip::new(input.source, end)),
                _ => {
                    // A pipe that is no bundle may never end.
                    let may_wait = self.is_live && self.layers == 0;
                    let held = if may_wait { 0 } else { SMALL_MEMBER };
                    let modified = input.source_date();
                    input = self.input(text_of(input), held, modified)?;
                    again.iter_mut().for_each(|(_, since)| *since += 1);
                    continue;
                }
            };
            return Ok(Core::Bundle(bundle, layers));
        }
    }

    fn hold_zip(self, mut input: Input) -> io::Result<Input> {
        let may_be_zip = input.format() == Format::Zip || may_be_stub(input.source.peek(0)?);
        if !may_be_zip || input.stored_size().is_some() {
            return Ok(input);
        }
        let modified = input.modified();
        self.input(input.source, SMALL_ZIP, modified)
    }
}

fn text_of(input: Input) -> Box<dyn Read + Send> {
    let remarks = input.remarks();
    match input.format() {
        Format::Cslp | Format::DotZ => Box::new(input.into_text()),
        format => decoders::text(format, input.source, remarks),
    }
}

fn reopen((outer, compressions): (Input, usize)) -> Reopen {
    Box::new(move || {
        let mut input = outer.again().expect("it could be read again before");
        for _ in 0..compressions {
            input = Input::new(Source::stream(text_of(input)))?.inside_another(false, None);
        }
        Ok(input.source)
    })
}

/// Repeats its reader's first error for ever. So a look ahead cannot swallow it, and nothing is
/// taken for a bundle's next bytes that lies beyond a gap.
struct Halting<R> {
    reader: R,
    error: Option<Error>,
}

impl<R: Read> Read for Halting<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let error = match &self.error {
            Some(error) => error,
            None => match self.reader.read(into) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                    self.error.insert(error.into())
                }
                outcome => return outcome,
            },
        };
        Err(io::Error::other(match error {
            Error::Read(error) => Error::Read(io::Error::new(error.kind(), without_code(error))),
            Error::Limit(cause) => Error::Limit(cause.clone()),
            damage => Error::damaged(damage, None),
        }))
    }
}

/// Whether the text of an archive or a `.Z` file is itself packed. If not, it is better searched on
/// its tokens, so nothing of `input` is consumed.
fn holds_packed_text(input: &mut Input) -> bool {
    let mut wanted = 1;
    loop {
        let (stored, is_all) = match input.source.all() {
            Some(all) => (all.clone(), true),
            None => match input.source.peek(wanted) {
                Ok(bytes) => (Shared::new(bytes.to_vec()), bytes.len() < wanted),
                Err(_) => return false,
            },
        };
        let probe = || Input::from_bytes(stored.clone()).taken_as(input.format());
        // Nothing packed has lines and no NUL for long, and a header tells that without decoding.
        if let Some(Ok(first)) = probe().blocks().next()
            && !first.facts().has_nul
            && first.text_size() >= 4 << 10
        {
            return false;
        }
        let mut start = Vec::new();
        let mut text = probe().into_text().take(TAR_BLOCK_SIZE as u64);
        // Damage is reported when the input is read.
        let _ = text.read_to_end(&mut start);
        let is_line = start.ends_with(b"\n") && !start.contains(&0);
        if is_all || is_line || start.len() == TAR_BLOCK_SIZE || stored.len() > MAX_PROBE {
            let is_packed = matches!(Packing::of(&start), Some(Packing::Read(_)));
            return is_packed || is_tar(&start) || may_be_stub(&start);
        }
        wanted = 2 * stored.len();
    }
}
