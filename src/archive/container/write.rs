//! Writing an archive in one pass: encoding the blocks of a text, and framing them.

use std::io::{self, Read, Write};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::thread;
use std::time::Duration;

use crate::archive::codec::{Codec, Encoder, IMPORTED, is_short};
use crate::archive::container::cut::{Cutter, TimedCutter};
use crate::archive::container::index::{Entry, Index, MAX_FRAME_BLOCKS};
use crate::archive::container::layout::{
    BlockFields, Head, KIND_BLOCK, KIND_SUMMARIES, MAGIC, MAX_PART_SIZE, checksum, hide_heads,
    short_check,
};
use crate::archive::memory::buffer::{Buffer, Pool};
use crate::archive::pipeline::in_order;
use crate::archive::roster::{self, Finished, KIND_ROSTER, Scanner};
use crate::archive::summary::Draft;
use crate::archive::summary::section::Pending;
use crate::archive::{Error, MAX_BLOCK_SIZE, Method, Place, SourceDate, VERSION};
use crate::collage::Facts;
use crate::time::TimeRange;

/// Encoded blocks are small, so a few may wait while a slow one holds up the output.
const SPARE_BLOCKS: usize = 2;

/// How [`compress`] works. Start from the default and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CompressOptions {
    /// The encoder.
    pub method: Method,
    /// For the smallest archive: larger blocks and a denser code, which is slower to write and to
    /// search. Only [`Method::Repair`] has it.
    pub best: bool,
    /// The most text in one block, at most 2 GiB. `None` is the method's default.
    pub block_size: Option<NonZeroUsize>,
    /// `None` is every core. The archive does not depend on it.
    pub threads: Option<NonZeroUsize>,
    /// For a text that comes slowly: write whatever has waited this long. Each write is then a whole
    /// frame, so the output is always a whole archive. With `None`, the archive does not depend on how
    /// the text arrives. A failed write is returned once the read that is under way has returned.
    pub flush_interval: Option<Duration>,
    /// What the blocks remember that have stamps without a year.
    pub source_date: SourceDate,
}

/// Reads `text` to its end and writes its archive, in memory that does not grow with the text.
///
/// ```
/// use cslp::archive::{CompressOptions, Method, compress};
///
/// let log = "GET /index.html 200\n".repeat(10_000);
/// let mut options = CompressOptions::default();
/// options.method = Method::Lzw;
///
/// let mut archive = Vec::new();
/// compress(log.as_bytes(), &mut archive, &options)?;
/// assert!(archive.len() < log.len() / 10);
/// # Ok::<(), cslp::archive::Error>(())
/// ```
pub fn compress(
    mut text: impl Read + Send,
    mut archive: impl Write + Send,
    options: &CompressOptions,
) -> Result<(), Error> {
    compress_dyn(&mut text, &mut archive, options)
}

fn compress_dyn(
    text: &mut (dyn Read + Send),
    archive: &mut (dyn Write + Send),
    options: &CompressOptions,
) -> Result<(), Error> {
    let method = options.method;
    let block_size = options
        .block_size
        .map_or(method.default_block_size(options.best), NonZeroUsize::get);
    if block_size > MAX_BLOCK_SIZE {
        return Err(Error::Limit(format!(
            "a block holds at most {MAX_BLOCK_SIZE} bytes"
        )));
    }
    let Some(interval) = options.flush_interval else {
        let mut frames = FrameWriter::new(archive, method.id());
        let texts = match (options.block_size, method) {
            (None, Method::Repair) => Cutter::new(text, block_size).with_even_end(),
            _ => Cutter::new(text, block_size),
        };
        let mut scanner = Scanner::new();
        let texts = texts.inspect(|text| text.iter().for_each(|text| scanner.take(text)));
        encode_all(texts, options, |encoded| encoded.write(&mut frames))?;
        (scanner.finish()).map_or(Ok(()), |roster| frames.write_roster(&roster))?;
        return frames.finish();
    };
    let mut write_frame = |encoded: Option<Encoded>| {
        let mut frame = Vec::new();
        let mut frames = FrameWriter::new(&mut frame, method.id());
        encoded.map_or(Ok(()), |encoded| encoded.write(&mut frames))?;
        frames.finish()?;
        let written = archive.write_all(&frame).and_then(|()| archive.flush());
        written.map_err(Error::Write)
    };
    // The output is an archive before any text has come.
    write_frame(None)?;
    thread::scope(|scope| {
        let texts = TimedCutter::start(scope, text, block_size, interval)?;
        encode_all(texts, options, |encoded| write_frame(Some(encoded)))
    })
}

/// Encodes `texts` on all cores, and passes them to `write` in order.
fn encode_all(
    texts: impl Iterator<Item = io::Result<Buffer>> + Send,
    options: &CompressOptions,
    mut write: impl FnMut(Encoded) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let bodies = Pool::default();
    let encode = |encoder: &mut Encoder, text: io::Result<Buffer>| {
        text.map(|text| Encoded::new(encoder, options, &text, bodies.take()))
    };
    in_order(texts, options.threads, SPARE_BLOCKS, encode, |encoded| {
        write(encoded?)
    })
}

/// Writes an archive of general payloads. Their text is never spelled, so it gets no checksum.
pub(crate) fn write_imported(
    blocks: impl IntoIterator<Item = Result<(Vec<u8>, Facts), Error>>,
    archive: &mut (dyn Write + Send),
) -> Result<(), Error> {
    let mut frames = FrameWriter::new(archive, IMPORTED);
    for block in blocks {
        let (mut payload, facts) = block?;
        frames.push(seal(Codec::General, facts, None, &mut payload), &payload)?;
    }
    frames.finish()
}

/// The blocks made from one cut of the text: several, if a method's dictionary fills up.
struct Encoded {
    blocks: Vec<(BlockFields, Range<usize>, Draft)>,
    bodies: Buffer,
    is_short: bool,
}

impl Encoded {
    fn new(
        encoder: &mut Encoder,
        options: &CompressOptions,
        text: &[u8],
        mut bodies: Buffer,
    ) -> Encoded {
        bodies.clear();
        let mut encoded = Encoded {
            blocks: Vec::new(),
            bodies,
            is_short: options.method == Method::Repair && is_short(options, text.len()),
        };
        let mut payload = Vec::new();
        // Neighbours that do not shrink are stored as one raw block.
        let mut raw = 0..0;
        while raw.end < text.len() {
            payload.clear();
            let (codec, size) = encoder.encode(options, &text[raw.end..], &mut payload);
            let covered = raw.end..raw.end + size;
            if codec != Codec::Raw && payload.len() + size_of::<u64>() < size {
                encoded.push_raw(&text[raw]);
                raw = covered.end..covered.end;
                encoded.push(codec, &text[covered], &payload);
            } else {
                raw.end = covered.end;
            }
        }
        encoded.push_raw(&text[raw]);
        // A line may go on from one of these blocks to the next, with its stamp cut in two.
        let lacks_years = match &encoded.blocks[..] {
            [(_, _, summary)] if summary.is_known() => summary.lacks_years,
            _ => {
                options.source_date != SourceDate::Unknown && TimeRange::of_text(text).lacks_years()
            }
        };
        let date = options.source_date.time().filter(|_| lacks_years);
        for (fields, ..) in &mut encoded.blocks {
            fields.source_date = date;
        }
        encoded
    }

    fn write(self, frames: &mut FrameWriter<'_>) -> Result<(), Error> {
        let mut blocks = self.blocks.into_iter();
        blocks.try_for_each(|(fields, body, summary)| {
            frames.push_with(fields, &self.bodies[body], &summary)
        })
    }

    fn push_raw(&mut self, text: &[u8]) {
        if !text.is_empty() {
            self.push(Codec::Raw, text, text);
        }
    }

    fn push(&mut self, codec: Codec, text: &[u8], payload: &[u8]) {
        // A raw body's own checksum already covers the text.
        let text_checksum = (codec != Codec::Raw).then(|| checksum(text));
        let body = self.bodies.len()..self.bodies.len() + payload.len();
        self.bodies.extend_from_slice(payload);
        let facts = Facts::of_text(text);
        let fields = seal(codec, facts, text_checksum, &mut self.bodies[body.clone()]);
        let summary = match self.is_short {
            true => Draft::of_short_text(text, payload.len()),
            false => Draft::of_text(text, payload.len()),
        };
        self.blocks.push((fields, body, summary));
    }
}

/// Turns a payload into a body, and gives its fields but for the place.
pub(in crate::archive) fn seal(
    codec: Codec,
    facts: Facts,
    text_checksum: Option<u64>,
    payload: &mut [u8],
) -> BlockFields {
    let mask = hide_heads(payload);
    BlockFields {
        codec: codec as u8,
        facts,
        place: Place::default(),
        body_checksum: checksum(payload),
        text_checksum,
        mask,
        source_date: None,
    }
}

pub(in crate::archive) struct FrameWriter<'a> {
    out: &'a mut (dyn Write + Send),
    index: Index,
    summaries: Pending,
    /// Bytes of the open frame, written or pending.
    position: u64,
    place: Place,
    /// The frame header waits to go out in one write with the first head: a reader of a pipe can
    /// then know the archive even if its magic gets damaged.
    pending: Vec<u8>,
}

impl<'a> FrameWriter<'a> {
    pub(in crate::archive) fn new(out: &'a mut (dyn Write + Send), method: u8) -> FrameWriter<'a> {
        let mut frames = FrameWriter {
            out,
            index: Index {
                method,
                ..Index::default()
            },
            summaries: Pending::default(),
            position: 0,
            place: Place::default(),
            pending: Vec::new(),
        };
        frames.open_frame();
        frames
    }

    fn open_frame(&mut self) {
        self.pending = [MAGIC.as_slice(), &[VERSION]].concat();
        self.position = self.pending.len() as u64;
        self.place = Place::default();
        self.index.entries.clear();
        self.index.summaries.clear();
    }

    pub(in crate::archive) fn section(
        &mut self,
        kind: u8,
        fields: &[u8],
        body: &[u8],
    ) -> Result<(), Error> {
        if body.len() as u64 > MAX_PART_SIZE {
            return Err(Error::Limit(format!(
                "a block stores at most {MAX_PART_SIZE} bytes"
            )));
        }
        let head = Head::encode(kind, self.position, fields, body.len());
        self.position += (head.len() + fields.len() + body.len()) as u64;
        self.pending.extend(head);
        self.pending.extend(fields);
        self.write_pending()?;
        self.out.write_all(body).map_err(Error::Write)
    }

    fn write_pending(&mut self) -> Result<(), Error> {
        let written = self.out.write_all(&self.pending);
        self.pending.clear();
        written.map_err(Error::Write)
    }

    /// Adds a block of whose text nothing is known.
    pub(in crate::archive) fn push(
        &mut self,
        fields: BlockFields,
        body: &[u8],
    ) -> Result<(), Error> {
        self.push_with(fields, body, &Draft::default())
    }

    pub(in crate::archive) fn push_with(
        &mut self,
        mut fields: BlockFields,
        body: &[u8],
        summary: &Draft,
    ) -> Result<(), Error> {
        if self.index.entries.len() == MAX_FRAME_BLOCKS {
            self.close_frame()?;
            self.open_frame();
        }
        let end = self.place.after(&fields.facts);
        fields.place = std::mem::replace(&mut self.place, end);
        let encoded = fields.encode();
        let entry = Entry::new(self.position, &fields.facts, short_check(&encoded));
        self.summaries.push(&fields, entry.fields_check(), summary);
        self.index.entries.push(entry);
        self.section(KIND_BLOCK, &encoded, body)?;
        if self.summaries.is_full() {
            self.write_summaries()?;
        }
        Ok(())
    }

    fn write_summaries(&mut self) -> Result<(), Error> {
        let section = std::mem::take(&mut self.summaries).into_section();
        section.map_or(Ok(()), |(fields, body)| {
            self.summary_section(&fields, &body)
        })
    }

    pub(in crate::archive) fn summary_section(
        &mut self,
        fields: &[u8],
        body: &[u8],
    ) -> Result<(), Error> {
        self.index.summaries.push(self.position);
        self.section(KIND_SUMMARIES, fields, body)
    }

    /// After the last block. A text that took several frames gets none.
    fn write_roster(&mut self, roster: &Finished) -> Result<(), Error> {
        if self.place.offset != roster.text_size.into() {
            return Ok(());
        }
        self.write_summaries()?;
        let [fields, body] = roster::section(roster, &self.index, self.position);
        self.section(KIND_ROSTER, &fields, &body)
    }

    fn close_frame(&mut self) -> Result<(), Error> {
        self.write_summaries()?;
        self.pending.extend(self.index.section(self.position));
        self.write_pending()
    }

    pub(in crate::archive) fn finish(mut self) -> Result<(), Error> {
        self.close_frame()?;
        self.out.flush().map_err(Error::Write)
    }
}
