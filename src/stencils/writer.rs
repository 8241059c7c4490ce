//! Spells many lines of a block, or just their matches. What to copy and where the matches lie is
//! worked out once for each stencil, and only the columns that are written are decoded.

use std::ops::Range;

use super::Stenciled;
use super::cursor::Cursor;
use super::distinct::COPY;
use crate::collage::Invalid;
use crate::columns::{Filler, MAX_TEXT};

/// Some bytes of a stencil, and then perhaps a slot's value.
#[derive(Clone, Copy)]
struct Stroke {
    /// In the text of all stencils.
    start: u32,
    length: u32,
    /// The values that the slot's column gives earlier in the line.
    earlier: u32,
    /// 0 for none.
    slot: u8,
    /// A match starts or ends after it.
    is_edge: bool,
}

#[derive(Clone, Default)]
struct Plan {
    strokes: Range<u32>,
    /// The most bytes that they can touch.
    room: usize,
    has_spans: bool,
}

/// What is written of the lines of a stencil.
#[derive(Clone, Copy)]
pub(super) enum Extent<'a> {
    Line,
    /// With these ranges of the stencil as its matches.
    LineWith(&'a [Range<u32>]),
    Only(&'a [Range<u32>]),
}

pub(crate) struct Writer<'a> {
    block: &'a Stenciled<'a>,
    plans: Vec<Plan>,
    strokes: Vec<Stroke>,
    is_read: [bool; 256],
    /// For planning. All are 0 between stencils.
    earlier: [u32; 256],
    cursor: Option<Cursor>,
    /// The line last written, which takes `length` bytes of `text`.
    line: Option<u32>,
    text: Vec<u8>,
    length: usize,
    edges: Vec<usize>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(block: &'a Stenciled<'a>, filler: &mut Filler) -> Writer<'a> {
        filler.prepare_for_many();
        Writer {
            block,
            plans: vec![Plan::default(); block.stencil_count()],
            strokes: Vec::new(),
            is_read: [false; 256],
            earlier: [0; 256],
            cursor: None,
            line: None,
            text: Vec::new(),
            length: 0,
            edges: Vec::new(),
        }
    }

    /// Every stencil whose lines are written must be planned, before any is.
    pub(super) fn plan(&mut self, stencil: usize, extent: Extent<'_>) {
        let block = self.block;
        let (text, base) = (block.text(stencil), block.distinct.start(stencil));
        let bytes = &block.distinct.all_text()[base as usize..];
        let slot_at = |at: u32| block.table.slot(bytes[at as usize]).expect("it is a slot");
        let is_silent = |at: u32| at as usize >= text.len();
        let (spans, is_whole) = match extent {
            Extent::Line => (&[][..], true),
            Extent::LineWith(spans) => (spans, true),
            Extent::Only(spans) => (spans, false),
        };
        let edges = spans
            .iter()
            .flat_map(|span| [(span.start, true), (span.end, true)]);
        let stops = edges.chain(is_whole.then_some((text.len() as u32, false)));
        let (first, mut room) = (self.strokes.len() as u32, COPY + Filler::VALUE_ROOM);
        let (mut slots, mut is_match, mut done) = (block.slots(stencil), false, 0);
        for (stop, is_edge) in stops {
            let (is_written, before) = (is_whole || is_match, self.strokes.len());
            while let [at, rest @ ..] = slots
                && (*at < stop || is_silent(*at))
            {
                let slot = slot_at(*at);
                let earlier = slot.take(&mut self.earlier);
                slots = rest;
                if is_silent(*at) {
                    continue;
                } else if is_written {
                    let (start, length) = (base + done, at - done);
                    self.strokes.push(Stroke {
                        start,
                        length,
                        earlier,
                        slot: slot.byte,
                        is_edge: false,
                    });
                    self.is_read[usize::from(slot.column)] = true;
                    room += length as usize + slot.spelling.longest();
                }
                done = at + 1;
            }
            if !is_written {
                done = stop;
            }
            if done < stop || self.strokes.len() == before {
                let (start, length) = (base + done, stop - done);
                self.strokes.push(Stroke {
                    start,
                    length,
                    earlier: 0,
                    slot: 0,
                    is_edge,
                });
                room += length as usize;
            }
            self.strokes.last_mut().expect("one was pushed").is_edge = is_edge;
            (done, is_match) = (stop, !is_match);
        }
        for &at in &block.slots(stencil)[..block.slots(stencil).len() - slots.len()] {
            self.earlier[usize::from(slot_at(at).column)] = 0;
        }
        self.plans[stencil] = Plan {
            strokes: first..self.strokes.len() as u32,
            room,
            has_spans: !matches!(extent, Extent::Line),
        };
    }

    /// The text of a line that is not before the last one written, or of its matches.
    #[inline]
    pub(crate) fn write(&mut self, filler: &mut Filler, line: u32) -> Result<&[u8], Invalid> {
        if self.line.take() != Some(line) {
            self.spell(filler, line)?;
        }
        self.line = Some(line);
        Ok(self.text())
    }

    /// What was last written.
    #[inline]
    pub(crate) fn text(&self) -> &[u8] {
        &self.text[..self.length]
    }

    /// Replaces `spans` with the matches in the text last written. False if its plan lacks them.
    #[inline]
    pub(crate) fn spans(&self, spans: &mut Vec<Range<usize>>) -> bool {
        spans.clear();
        spans.extend((self.edges.as_chunks().0.iter()).map(|&[start, end]| start..end));
        self.line
            .is_some_and(|line| self.plans[self.block.order[line as usize] as usize].has_spans)
    }

    fn spell(&mut self, filler: &mut Filler, line: u32) -> Result<(), Invalid> {
        let block = self.block;
        let plan = &self.plans[block.order[line as usize] as usize];
        if self.text.len() < plan.room {
            if plan.room > 2 * MAX_TEXT {
                return Err(Invalid::new(
                    "a line is longer than a block with columns may be",
                ));
            }
            self.text.resize(plan.room, 0);
        }
        let (table, source, out) = (block.table, block.distinct.all_text(), &mut self.text[..]);
        let cursor = self
            .cursor
            .get_or_insert_with(|| Cursor::new(block, &self.is_read));
        cursor.move_to(block, line);
        let mut end = 0;
        self.edges.clear();
        for stroke in &self.strokes[plan.strokes.start as usize..plan.strokes.end as usize] {
            let (start, length) = (stroke.start as usize, stroke.length as usize);
            out[end..end + COPY].copy_from_slice(&source[start..start + COPY]);
            if length > COPY {
                out[end..end + length].copy_from_slice(&source[start..start + length]);
            }
            end += length;
            if let Some(slot) = table.slot(stroke.slot) {
                let before = cursor.taken(slot.column).wrapping_add(stroke.earlier);
                let value = filler.values.of::<true>(table, slot, before)?;
                end += filler.write(slot, value, &mut out[end..])?;
            }
            if stroke.is_edge {
                self.edges.push(end);
            }
        }
        self.length = end;
        filler.bytes_spelled += end as u64;
        Ok(())
    }
}
