//! Searches a shared block once, on its tokens, and keeps what each of its members will ask for.

use std::ops::Range;
use std::time::Instant;

use crate::archive::{Block, Excerpt, Seam};
use crate::scan::{Edge, Fault, LineText, Selection};
use crate::search::blocks::{Form, Loader, Piece, Position};
use crate::search::select::{Found, Query, Receiver, Selector};
use crate::search::summary::{Phase, Stats};

/// What is kept of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Detail {
    /// Of the selected lines, and not only their places.
    pub(super) texts: bool,
    pub(super) offsets: bool,
    /// A seam may be selected although the line that it is a part of is not.
    pub(super) all_seams: bool,
}

/// The lines of a block that are selected, and the seams that may be.
#[derive(Default)]
pub(super) struct Winnowing {
    /// Both are in order.
    lines: Vec<Kept>,
    seams: Vec<Kept>,
    bytes: Vec<u8>,
}

struct Kept {
    line: u64,
    /// In the block, or for a seam in its line.
    offset: u64,
    text: Range<usize>,
}

/// A line of an excerpt, and where it lies in that.
pub(super) struct Candidate<'a> {
    pub(super) at: Position,
    pub(super) text: &'a [u8],
    /// The block's search has selected just this text.
    pub(super) is_sure: bool,
}

impl Winnowing {
    /// The lines of `excerpt` that may be selected, in order.
    pub(super) fn of<'a>(&'a self, excerpt: &Excerpt) -> impl Iterator<Item = Candidate<'a>> {
        let first = excerpt.first_line;
        let candidate = move |kept: &Kept, offset: u64, is_sure: bool| Candidate {
            at: Position {
                line: kept.line.saturating_sub(first).into(),
                offset: offset.into(),
            },
            text: &self.bytes[kept.text.clone()],
            is_sure,
        };
        let seam = |seam: &Option<Seam>, offset: u64| {
            let key = seam.as_ref().map(|seam| (seam.line, seam.bytes.start))?;
            let place = (self.seams).binary_search_by_key(&key, |kept| (kept.line, kept.offset));
            Some(candidate(&self.seams[place.ok()?], offset, false))
        };
        let tail_size = excerpt.tail.as_ref().map_or(0, |tail| tail.bytes.end);
        let [start, end] = [u64::from(excerpt.head.is_some()), excerpt.newlines]
            .map(|lines| self.lines.partition_point(|kept| kept.line < first + lines));
        let own = self.lines[start.min(end)..end].iter();
        let offset = excerpt.offset;
        (seam(&excerpt.head, 0).into_iter())
            .chain(own.map(move |kept| candidate(kept, kept.offset.saturating_sub(offset), true)))
            .chain(seam(&excerpt.tail, excerpt.size.saturating_sub(tail_size)))
    }

    fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.lines[..]) + size_of_val(&self.seams[..])
    }

    fn keep(&mut self, text: &[u8]) -> Range<usize> {
        self.bytes.extend_from_slice(text);
        self.bytes.len() - text.len()..self.bytes.len()
    }

    /// `seams` are parts of the line that has this `text`.
    fn keep_seams(&mut self, seams: &[Seam], text: &LineText<'_>) {
        let end = seams.last().map_or(0, |seam| seam.bytes.end);
        let text = text.start(usize::try_from(end).unwrap_or(usize::MAX));
        let mut taken = 0;
        for Seam { line, bytes } in seams {
            let [start, end] =
                [bytes.start, bytes.end].map(|it| it.clamp(taken, text.len() as u64));
            taken = end;
            let text = self.keep(&text[start as usize..end as usize]);
            let (line, offset) = (*line, bytes.start);
            self.seams.push(Kept { line, offset, text });
        }
    }
}

/// So much is kept of a block with this much text, before it is better expanded.
fn most_bytes(text_size: u64) -> u64 {
    (text_size / 2).max(64 << 10)
}

/// No more lines than these are kept of it.
pub(super) fn most_lines(block: &Block) -> u64 {
    most_bytes(block.text_size()) / size_of::<Kept>() as u64
}

/// One thread's memory.
pub(super) struct Winnower<'p> {
    pub(super) loader: Loader,
    pub(super) selector: Selector<'p>,
}

impl<'p> Winnower<'p> {
    /// `None` if the block's members are better searched in its text: it has too many selected
    /// lines, or a fault that each of them must be told of.
    pub(super) fn winnow(
        &mut self,
        query: Query<'_, 'p>,
        mut keeper: Keeper<'_>,
        block: Block,
        stats: &mut Stats,
    ) -> Option<Winnowing> {
        let mut piece = Piece::new(block);
        piece.starts_line = piece.place()?.starts_line;
        piece.ends_line = piece.facts().last_byte == b'\n';
        let selector = &mut self.selector;
        selector.tools.clock = Instant::now();
        // Nothing waits between the checksum and the last value, so no copy is needed.
        let form = match query.form() {
            Form::CopiedSkeleton => Form::Skeleton,
            form => form,
        };
        let loaded = self.loader.load(&piece, form).ok()?;
        selector.tools.lap(Phase::Load);
        let selected = selector.select(query, &piece, &loaded, &mut keeper);
        stats.blocks += 1;
        stats.add_work(selector.tools.expansion.take_work());
        stats.add(&std::mem::take(&mut selector.tools.stats));
        keeper.winnowing.filter(|_| selected.is_ok())
    }
}

/// Takes a block's selection.
pub(super) struct Keeper<'a> {
    pub(super) detail: Detail,
    pub(super) seams: &'a [Seam],
    pub(super) winnowing: Option<Winnowing>,
}

impl Keeper<'_> {
    fn keep(
        &self,
        piece: &Piece,
        selection: &mut dyn Selection,
    ) -> Result<Option<Winnowing>, Fault> {
        let most = most_bytes(piece.text_size()) as usize;
        let mut winnowing = Winnowing::default();
        let by_line = || self.seams.chunk_by(|one, next| one.line == next.line);
        let mut seams = by_line().filter(|_| !self.detail.all_seams).peekable();
        while let Some(spot) = selection.next_selected()? {
            let (line, offset) = (spot.index.saturating_u64(), spot.offset.saturating_u64());
            while seams.next_if(|parts| parts[0].line < line).is_some() {}
            if let Some(parts) = seams.next_if(|parts| parts[0].line == line) {
                winnowing.keep_seams(parts, &selection.selected_text()?);
                continue;
            }
            let text = match self
                .detail
                .texts
                .then(|| selection.selected_text())
                .transpose()?
            {
                None => 0..0,
                Some(LineText::Bytes(text)) => winnowing.keep(text),
                Some(LineText::Long(_)) => return Ok(None),
            };
            winnowing.lines.push(Kept { line, offset, text });
            if winnowing.size() > most {
                return Ok(None);
            }
        }
        // No selection judges the text after the block's last newline.
        let stated = piece.facts().newlines.saturating_u64();
        let asked = by_line().filter(|parts| self.detail.all_seams || parts[0].line >= stated);
        let mut asked = asked.peekable();
        // Lines are fetched by their numbers, which may be forged.
        if asked.peek().is_some() && selection.terminators()? != stated.into() {
            return Ok(None);
        }
        for parts in asked {
            match parts[0].line {
                line if line > stated || (line == 0 && !piece.starts_line) => return Ok(None),
                line if line == stated => winnowing.keep_seams(parts, &selection.edge(Edge::Tail)?),
                line => winnowing.keep_seams(parts, &selection.line(&line.into())?.1),
            }
        }
        Ok(Some(winnowing))
    }
}

impl Receiver for Keeper<'_> {
    fn take(&mut self, piece: &Piece, found: Found<'_>) -> bool {
        // A slice of a block is not all of it.
        if let Found::Lines(selection, _) = found
            && piece.whole_block().is_some()
        {
            self.winnowing = self.keep(piece, selection).ok().flatten();
        }
        false
    }

    fn expect_delay(&self) {}
}
