//! Checking summaries against their blocks, which only `test` does.

use std::collections::VecDeque;

use super::Summary;
use super::escapes::has_odd_escape;
use super::section::Section;
use crate::archive::container::layout::Head;
use crate::archive::container::walker::{Step, Walker};
use crate::archive::memory::buffer::Shared;
use crate::archive::text::unpack::Text;
use crate::archive::{Block, Blocks, Error, Format, Input};
use crate::time::TimeRange;

/// So many stored bytes of a stream wait for their summaries. Earlier blocks go on without them.
const HELD_FROM_STREAM: usize = 32 << 20;

fn fault(cause: &str) -> Error {
    Error::damaged(format_args!("{cause}, but no text is lost"), None)
}

impl Input {
    /// The blocks, each with its summary, for [`audit`]. A bad summary section is an error here.
    pub(crate) fn audited_blocks(self) -> Blocks {
        if self.format() != Format::Cslp {
            return self.blocks();
        }
        Blocks::of(Pairing {
            most_held: self.source.all().map_or(HELD_FROM_STREAM, |_| usize::MAX),
            walker: Walker::new(self.source),
            ready: VecDeque::new(),
            held: VecDeque::new(),
            held_size: 0,
            unsummarised: Vec::new(),
            has_gap: false,
        })
    }
}

/// Holds blocks back until their summaries, which follow them, have been read.
struct Pairing {
    walker: Walker,
    ready: VecDeque<Result<Block, Error>>,
    held: VecDeque<Block>,
    held_size: usize,
    most_held: usize,
    /// The fields check and length of each block since the last summary section of the frame.
    unsummarised: Vec<(u32, u64)>,
    /// Damage has taken some of those, and has been reported.
    has_gap: bool,
}

impl Pairing {
    fn release(&mut self) {
        self.ready.extend(self.held.drain(..).map(Ok));
        self.held_size = 0;
    }

    fn hold(&mut self, block: Block, fields_check: u32) {
        self.unsummarised.push((fields_check, block.text_size()));
        self.held_size += block.stored_size();
        self.held.push_back(block);
        while self.held_size > self.most_held
            && let Some(oldest) = self.held.pop_front()
        {
            self.held_size -= oldest.stored_size();
            self.ready.push_back(Ok(oldest));
        }
    }

    fn pair(&mut self, head: &Head, content: &Shared) -> Result<(), Error> {
        let section = Section::parse(head, content);
        let section =
            section.ok_or_else(|| fault("invalid archive: its summaries are malformed"))?;
        if !section.belongs_to(self.unsummarised.iter().copied()) {
            let cause = "invalid archive: its summaries are those of other blocks";
            return if self.has_gap {
                Ok(())
            } else {
                Err(fault(cause))
            };
        }
        let (mut blocks, mut outcome) = (self.held.iter().rev(), Ok(()));
        for summary in section.summaries.into_iter().rev() {
            match blocks.next() {
                Some(block) => block.attach(summary),
                None => outcome = outcome.and(check_stored(&summary)),
            }
        }
        outcome
    }
}

impl Iterator for Pairing {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        while self.ready.is_empty() {
            let outcome = match self.walker.step() {
                Some(Step::Block(block, fields_check)) => {
                    self.hold(block, fields_check);
                    continue;
                }
                Some(Step::Damage(error)) => {
                    self.release();
                    self.ready.push_back(Err(error));
                    self.has_gap = true;
                    continue;
                }
                Some(Step::Summaries(head, content)) => self.pair(&head, &content),
                Some(Step::FrameEnd) => Ok(()),
                None => {
                    self.release();
                    break;
                }
            };
            self.release();
            self.ready.extend(outcome.err().map(Err));
            (self.unsummarised, self.has_gap) = (Vec::new(), false);
        }
        self.ready.pop_front()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.walker.few_left();
        (
            0,
            left.map(|left| left + self.ready.len() + self.held.len()),
        )
    }
}

fn check_stored(summary: &Summary) -> Result<(), Error> {
    match summary.filter.is_empty() || summary.filter(0).is_some() {
        true => Ok(()),
        false => Err(fault("damaged summary: a filter's checksum does not match")),
    }
}

/// Finishes the checks of a block's whole `text`, and checks its summary against it.
pub(in crate::archive) fn audit(block: &Block, text: &mut Text) -> Result<(), Error> {
    let Some(summary) = block.summary() else {
        return text.verify();
    };
    let size = block.text_size();
    if summary.time_range.is_empty() && summary.filter.is_empty() {
        text.verify()?;
        return check(block, summary, &[]);
    }
    let mut whole = Vec::new();
    loop {
        let piece = text.unread()?;
        if piece.len() as u64 == size {
            let outcome = check(block, summary, piece);
            return text.verify().and(outcome);
        } else if piece.is_empty() {
            return check(block, summary, &whole);
        }
        let (piece_size, out_of_memory) = (piece.len(), std::io::ErrorKind::OutOfMemory);
        whole
            .try_reserve(piece_size)
            .map_err(|_| Error::Read(out_of_memory.into()))?;
        whole.extend_from_slice(piece);
        text.consume(piece_size);
    }
}

fn check(block: &Block, summary: &Summary, text: &[u8]) -> Result<(), Error> {
    check_stored(summary)?;
    let facts = block.facts();
    let filter = summary.filter(block.text_size());
    let part = if (summary.first_byte, summary.has_nul) != (facts.first_byte, facts.has_nul)
        || (summary.lacks_odd_escapes && has_odd_escape(text))
    {
        "first byte or flags"
    } else if summary.source_date != block.stated_date() {
        "source date"
    } else if !summary.time_range.is_empty()
        && summary.time_range() != Some(TimeRange::of_text(text))
    {
        "time range"
    } else if filter.is_some_and(|filter| !filter.covers(text)) {
        "filter"
    } else {
        return Ok(());
    };
    let which = match block.place() {
        Some(place) => format!("the block at byte {} of the text", place.offset),
        None => "a block".to_owned(),
    };
    Err(fault(&format!(
        "invalid summary: {which} disagrees with its {part}"
    )))
}
