//! Reading an input's text, or a span of it: to a writer on all cores, or as a reader.

use std::fs::File;
use std::io::{self, Read, Write};
use std::iter::Peekable;
use std::num::NonZeroUsize;

use crate::archive::memory::buffer::Pool;
use crate::archive::memory::pages::{send, write_in_pieces};
use crate::archive::pipeline::in_order;
use crate::archive::summary::audit;
use crate::archive::text::unpack::{Text, Unpacker};
use crate::archive::{Block, Blocks, Error, Input, Place, SourceDate, Span, fetch_ahead};

/// How to go through a text.
#[derive(Default)]
pub(crate) struct Extraction<'a> {
    pub(crate) threads: Option<NonZeroUsize>,
    /// Where the text goes. Without it the blocks are only verified.
    pub(crate) out: Option<&'a mut (dyn Write + Send)>,
    /// What `out` writes to, unbuffered, if that is a pipe.
    pub(crate) pipe: Option<&'a File>,
    /// Without it, the first damage ends the work.
    pub(crate) on_damage: Option<&'a mut OnDamage<'a>>,
    pub(crate) before_block: Option<&'a mut BeforeBlock<'a>>,
}

/// Takes a damage, and gives it back if the work is not to go on after it.
pub(crate) type OnDamage<'a> = dyn FnMut(Error) -> Result<(), Error> + Send + 'a;

/// Takes the size of each intact block's text before it is written, and may refuse it.
type BeforeBlock<'a> = dyn FnMut(u64) -> Result<(), Error> + Send + 'a;

impl Input {
    /// Writes a span of the text. In an archive, only the blocks that hold it are read; each is
    /// verified, and the first damage ends the writing.
    ///
    /// ```
    /// use cslp::archive::{CompressOptions, Input, Span, compress};
    ///
    /// let mut archive = Vec::new();
    /// compress("0123456789".as_bytes(), &mut archive, &CompressOptions::default())?;
    ///
    /// let mut part = Vec::new();
    /// Input::from_bytes(archive).write_text(&Span::bytes(3, Some(6)), &mut part)?;
    /// assert_eq!(part, b"345");
    /// # Ok::<(), cslp::archive::Error>(())
    /// ```
    pub fn write_text(self, span: &Span, mut out: impl Write + Send) -> Result<(), Error> {
        let extraction = Extraction {
            out: Some(&mut out),
            ..Extraction::default()
        };
        self.extract(span, extraction)
    }

    /// The text as a reader, decoded on the caller's thread. Its errors wrap an [`Error`].
    pub fn into_text(self) -> impl Read + Send + 'static {
        TextReader::new(self)
    }

    pub(crate) fn extract(self, span: &Span, mut how: Extraction<'_>) -> Result<(), Error> {
        let is_test = how.out.is_none() && *span == Span::ALL;
        let wanted = Wanted {
            blocks: match *span == Span::ALL {
                true if is_test => self.audited_blocks(),
                true => self.blocks(),
                false => self.blocks_for(span),
            },
            span,
            place: Some(Place::default()),
            held: None,
        };
        let (pool, verify_only) = (Pool::default(), how.out.is_none());
        let unpack = |unpacker: &mut Unpacker, job: Result<(Block, Span), Error>| {
            let (block, span) = job?;
            let mut text = unpacker.unpack(&block, &span, &pool)?;
            if is_test {
                audit(&block, &mut text)?;
            } else if verify_only {
                text.verify()?;
            }
            Ok((block, text))
        };
        let jobs = fetch_ahead(wanted, |job| job.as_ref().ok().map(|job| &job.0));
        in_order(jobs, how.threads, 0, unpack, |unpacked| {
            match (
                unpacked.and_then(|done| how.deliver(done)),
                &mut how.on_damage,
            ) {
                (Err(error @ (Error::Damaged { .. } | Error::NewerVersion(_))), Some(report)) => {
                    report(error)
                }
                (outcome, _) => outcome,
            }
        })?;
        how.out
            .map_or(Ok(()), |out| out.flush().map_err(Error::Write))
    }
}

impl Extraction<'_> {
    fn deliver(&mut self, (block, mut text): (Block, Text)) -> Result<(), Error> {
        if let Some(before_block) = &mut self.before_block {
            before_block(block.text_size())?;
        }
        if let (Some(pipe), Text::Expanded(buffer, range)) = (self.pipe, &mut text) {
            return send(buffer, range.clone(), pipe).map_err(Error::Write);
        }
        if let Some(out) = &mut self.out {
            while let piece @ [_, ..] = text.unread()? {
                write_in_pieces(piece, out).map_err(Error::Write)?;
                let size = piece.len();
                text.consume(size);
            }
        }
        Ok(())
    }
}

/// The blocks that a span needs, each with its part of the span. Damage outside it is passed over.
struct Wanted<'a> {
    blocks: Blocks,
    span: &'a Span,
    /// The end of the last block, unless damage has made it unknown.
    place: Option<Place>,
    held: Option<Block>,
}

impl Iterator for Wanted<'_> {
    type Item = Result<(Block, Span), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if *self.span == Span::ALL {
            return Some(self.blocks.next()?.map(|block| (block, Span::ALL)));
        }
        while !self.span.ends_by(self.place.as_ref()?) {
            let block = match self.held.take().map(Ok).or_else(|| self.blocks.next())? {
                Ok(block) => block,
                Err(error) => {
                    self.held = self.blocks.by_ref().flatten().next();
                    self.place = self.held.as_ref().and_then(Block::place).cloned();
                    let resumes_in_time = |place| self.span.starts_at_or_after(place);
                    if self.place.as_ref().is_some_and(resumes_in_time) {
                        continue;
                    }
                    return Some(Err(error));
                }
            };
            let start = block.place().cloned().or(self.place.take())?;
            let end = self.place.insert(start.after(block.facts()));
            if !self.span.starts_at_or_after(end) {
                return Some(Ok((block, self.span.seen_from(&start))));
            }
        }
        None
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let ended = self
            .place
            .as_ref()
            .is_none_or(|place| self.span.ends_by(place));
        (
            0,
            (ended || self.blocks.size_hint().1 == Some(0)).then_some(0),
        )
    }
}

pub(crate) struct TextReader {
    blocks: Peekable<Blocks>,
    /// Set if it ends before a block that remembers a date other than this one.
    stretch: Option<SourceDate>,
    unpacker: Unpacker,
    pool: Pool,
    text: Option<Text>,
    on_damage: Option<Box<OnDamage<'static>>>,
}

impl TextReader {
    pub(crate) fn new(input: Input) -> TextReader {
        TextReader {
            blocks: input.blocks().peekable(),
            stretch: None,
            unpacker: Unpacker::default(),
            pool: Pool::default(),
            text: None,
            on_damage: None,
        }
    }

    pub(crate) fn with_on_damage(self, on_damage: Box<OnDamage<'static>>) -> TextReader {
        TextReader {
            on_damage: Some(on_damage),
            ..self
        }
    }

    /// Lets it read as far as the text has one date, and gives that: the one that the next block
    /// remembers, or else `otherwise`. `None` once a stretch has reached the end.
    pub(crate) fn next_stretch(&mut self, otherwise: SourceDate) -> Option<SourceDate> {
        let remembered = match self.blocks.peek() {
            None if self.stretch.is_some() => return None,
            next => next.and_then(remembered_date),
        };
        Some(*self.stretch.insert(remembered.unwrap_or(otherwise)))
    }

    fn read_some(&mut self, into: &mut [u8]) -> Result<usize, Error> {
        loop {
            if let Some(text) = &mut self.text
                && let piece @ [_, ..] = text.unread()?
            {
                let size = piece.len().min(into.len());
                into[..size].copy_from_slice(&piece[..size]);
                text.consume(size);
                return Ok(size);
            }
            // Its buffer goes back to the pool before the next is taken.
            self.text = None;
            let goes_on = |next: &Result<Block, Error>| {
                let dates = self
                    .stretch
                    .and_then(|date| Some((date, remembered_date(next)?)));
                dates.is_none_or(|(date, next)| date == next)
            };
            let Some(block) = self.blocks.next_if(goes_on) else {
                return Ok(0);
            };
            let text = block.and_then(|block| self.unpacker.unpack(&block, &Span::ALL, &self.pool));
            match (text, &mut self.on_damage) {
                (Err(error @ Error::Damaged { .. }), Some(report)) => report(error)?,
                (text, _) => self.text = Some(text?),
            }
        }
    }
}

fn remembered_date(block: &Result<Block, Error>) -> Option<SourceDate> {
    let date = block.as_ref().ok()?.source_date()?;
    date.to_system_time().map(SourceDate::At)
}

impl Read for TextReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.read_some(into).map_err(io::Error::other)
    }
}
