//! The summary section: the summaries of the blocks before it, written and read.

use super::{Draft, LARGEST_TEXT, Summary};
use crate::archive::container::layout::{
    BlockFields, Head, KIND_SUMMARIES, Parser, agree, push_date, short_check,
};
use crate::archive::memory::buffer::Shared;
use crate::time::RULE;
use crate::varint::push_varint;

const HAS_NUL: u8 = 1;
const LACKS_ODD_ESCAPES: u8 = 2;
/// A section is written once it has this size, which bounds the writer's memory.
const FULL_SECTION: usize = 4 << 20;
/// Less text is read in about the time that its summaries would be: in one block, and in several.
const LEAST_TEXT: [u64; 2] = [32 << 10, 4 << 10];

/// The summaries that wait for their section.
#[derive(Default)]
pub(in crate::archive) struct Pending {
    /// The fields checks of their blocks.
    ties: Vec<[u8; 4]>,
    records: Vec<u8>,
    /// Their dates and time ranges.
    times: Vec<u8>,
    filters: Vec<u8>,
    text_size: u64,
    has_stamps: bool,
}

impl Pending {
    pub(in crate::archive) fn push(
        &mut self,
        block: &BlockFields,
        fields_check: u32,
        draft: &Draft,
    ) {
        let facts = &block.facts;
        self.ties.push(fields_check.to_le_bytes());
        let flags = u8::from(facts.has_nul) * HAS_NUL
            + u8::from(draft.lacks_odd_escapes) * LACKS_ODD_ESCAPES;
        self.records.extend([flags, facts.first_byte]);
        // It has no range by the first rule.
        self.records.push(0);
        push_date(block.source_date, &mut self.times);
        push_varint(draft.time_range.len() as u64, &mut self.times);
        self.times.extend(&draft.time_range);
        push_varint(draft.filter.len() as u64, &mut self.records);
        if !draft.filter.is_empty() {
            self.records
                .extend(short_check(&draft.filter).to_le_bytes());
            self.filters.extend(&draft.filter);
        }
        self.text_size = self.text_size.saturating_add(facts.bytes.saturating_u64());
        self.has_stamps |= draft.has_stamps;
    }

    pub(in crate::archive) fn is_full(&self) -> bool {
        self.records.len() + self.times.len() + self.filters.len() >= FULL_SECTION
    }

    /// The section's fields and body, unless it would be of no use.
    pub(in crate::archive) fn into_section(self) -> Option<(Vec<u8>, Vec<u8>)> {
        let least = LEAST_TEXT[usize::from(self.ties.len() > 1)];
        if self.text_size < least || (self.filters.is_empty() && !self.has_stamps) {
            return None;
        }
        let mut fields = Vec::new();
        push_varint(self.ties.len() as u64, &mut fields);
        fields.extend(short_check(self.ties.as_flattened()).to_le_bytes());
        fields.extend(self.records);
        fields.push(RULE);
        fields.extend(self.times);
        // Only a crafted text makes them look like a head, and it can do without.
        let misleads = Head::find(&fields).or(Head::find(&self.filters)).is_some();
        (!misleads).then_some((fields, self.filters))
    }
}

/// An intact summary section. Its filters are checked only when they are used.
pub(in crate::archive) struct Section {
    /// Of the last so many blocks before it.
    pub(in crate::archive) summaries: Vec<Summary>,
    tie: u32,
}

/// Passes over a size and so many bytes, and gives the size.
fn sized(parser: &mut Parser<'_>) -> Option<usize> {
    let size = usize::try_from(parser.varint()?).ok()?;
    parser.0.split_off(..size).map(<[u8]>::len)
}

impl Section {
    /// `content` follows `head`.
    pub(in crate::archive) fn parse(head: &Head, content: &Shared) -> Option<Section> {
        if head.kind != KIND_SUMMARIES || head.content_size() != content.len() as u64 {
            return None;
        }
        let fields = head.fields(content)?;
        let mut parser = Parser(fields);
        let count = parser.varint()?;
        let tie = u32::from_le_bytes(parser.array()?);
        let (mut summaries, mut filter_start) = (Vec::new(), fields.len());
        for _ in 0..count {
            let [flags, first_byte] = parser.array()?;
            // A range by the first rule may leave out lines that have a time now.
            sized(&mut parser)?;
            let filter_end = filter_start.checked_add(parser.varint()?.try_into().ok()?)?;
            let filter = filter_start..filter_end;
            content.get(filter.clone())?;
            let check = if filter.is_empty() {
                [0; 4]
            } else {
                parser.array()?
            };
            summaries.push(Summary {
                first_byte,
                has_nul: flags & HAS_NUL != 0,
                lacks_odd_escapes: flags & LACKS_ODD_ESCAPES != 0,
                time_range: content.slice(0..0),
                source_date: None,
                filter: content.slice(filter),
                filter_check: u32::from_le_bytes(check),
            });
            filter_start = filter_end;
        }
        if let Some([rule]) = parser.array() {
            for summary in &mut summaries {
                summary.source_date = parser.date()?;
                let size = sized(&mut parser)?;
                let end = fields.len() - parser.0.len();
                if rule == RULE {
                    summary.time_range = content.slice(end - size..end);
                }
            }
        }
        (filter_start == content.len()).then_some(Section { summaries, tie })
    }

    /// Whether it was written for the last of the blocks that have these fields checks and lengths.
    pub(in crate::archive) fn belongs_to(
        &self,
        blocks: impl ExactSizeIterator<Item = (u32, u64)>,
    ) -> bool {
        let Some(others) = blocks.len().checked_sub(self.summaries.len()) else {
            return false;
        };
        let mut ties = Vec::with_capacity(4 * self.summaries.len());
        for ((fields_check, text_size), summary) in blocks.skip(others).zip(&self.summaries) {
            let is_blank = summary.time_range.is_empty() && summary.filter.is_empty();
            if text_size > LARGEST_TEXT as u64 && !is_blank {
                return false;
            }
            ties.extend(fields_check.to_le_bytes());
        }
        agree(self.tie, short_check(&ties))
    }
}
