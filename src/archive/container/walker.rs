//! Reading an archive's sections in order, and finding the way again after damage.
//!
//! A fault is held back until the next intact section, which tells how much text it has cost. If that
//! begins a frame just where the frame before it breaks off, the fault is a *tear*.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use crate::archive::codec::Codec;
use crate::archive::container::bookmark::{Bookmark, Frame};
use crate::archive::container::index::{Entry, Index, MAX_FRAME_BLOCKS};
use crate::archive::container::layout::{
    BlockFields, FIRST_OPTIONAL_KIND, FRAME_HEADER_SIZE, Head, KIND_BLOCK, KIND_END,
    KIND_SUMMARIES, MAGIC, MAX_HEAD_SIZE, MAX_PART_SIZE, VERSION, agree, checksum,
};
use crate::archive::container::write::seal;
use crate::archive::memory::buffer::Shared;
use crate::archive::source::Source;
use crate::archive::{Block, Error, Loss, Place};
use crate::collage::Facts;

const NOT_A_FRAME: &str = "damaged archive: what follows a frame is not a frame";
const OUT_OF_PLACE: &str = "damaged archive: a section is missing or out of place";
const CUT: &str = "the archive is cut short";

enum Fault {
    Damage(String),
    NewerVersion(u8),
}

/// What a walk comes upon.
pub(in crate::archive) enum Step {
    /// With its fields check.
    Block(Block, u32),
    /// The head and the content of a summary section whose fields are intact.
    Summaries(Head, Shared),
    FrameEnd,
    Damage(Error),
}

pub(in crate::archive) struct Walker {
    source: Source,
    /// A shard's own blocks end at this position.
    stop: u64,
    stop_place: Option<Place>,
    frame: Option<Frame>,
    base: Option<Place>,
    /// Where the next frame is due.
    frame_due: u64,
    /// What the index must say. `None` once a part of the frame has gone unread.
    seen: Option<Vec<Entry>>,
    /// The content of the last section: if bytes are missing from it, the next head is inside.
    behind: Option<Shared>,
    /// How far reading had got when it last went back. Going back over no byte twice keeps the
    /// time linear, whatever sizes the heads claim.
    reread_to: u64,
    /// The first fault since the last intact block, and where in the text it struck.
    fault: Option<(Fault, Option<Place>)>,
    /// A frame that starts by this position has cut off the last section that was begun in order.
    tears_until: u64,
    /// What has been found and not yet given.
    held: VecDeque<Step>,
    ended: bool,
    pub(in crate::archive) methods: Vec<u8>,
}

impl Walker {
    pub(in crate::archive) fn new(source: Source) -> Walker {
        Walker {
            frame_due: source.position(),
            source,
            stop: u64::MAX,
            stop_place: None,
            frame: None,
            base: Some(Place::default()),
            seen: None,
            behind: None,
            reread_to: 0,
            fault: None,
            tears_until: 0,
            held: VecDeque::new(),
            ended: false,
            methods: Vec::new(),
        }
    }

    /// For frames whose text follows another, which ends at `place`.
    pub(in crate::archive) fn starting_at(self, place: Place) -> Walker {
        Walker {
            base: Some(place),
            ..self
        }
    }

    /// Reads `archive` between two bookmarks.
    pub(in crate::archive) fn resume(
        archive: &Shared,
        from: Bookmark,
        stop: Option<&Bookmark>,
    ) -> Walker {
        let mut source = Source::whole(archive.clone());
        source.consume(from.position);
        Walker {
            stop: stop.map_or(u64::MAX, |stop| stop.position as u64),
            stop_place: stop.and_then(Bookmark::place),
            frame: from.frame,
            base: from.base,
            ..Walker::new(source)
        }
    }

    /// Meaningful just after a block has been given.
    pub(in crate::archive) fn bookmark(&self) -> Bookmark {
        Bookmark {
            position: self.source.position() as usize,
            frame: self.frame.clone(),
            base: self.base.clone(),
        }
    }

    /// The number of blocks left, if it is surely 0 or 1.
    pub(in crate::archive) fn few_left(&self) -> Option<usize> {
        let mut blocks = (self
            .held
            .iter()
            .filter(|step| matches!(step, Step::Block(..))))
        .count();
        let rest = &self.source.all()?[self.source.position() as usize..];
        let mut rest = match rest.strip_prefix(MAGIC) {
            Some([_version, sections @ ..]) => sections,
            _ => rest,
        };
        for kind in [KIND_BLOCK, KIND_SUMMARIES, KIND_END] {
            if let Some(head) = Head::parse(rest).filter(|head| head.kind == kind) {
                blocks += usize::from(kind == KIND_BLOCK);
                let content = &rest[head.size..];
                rest = &content[head.content_size().min(content.len() as u64) as usize..];
            }
        }
        (rest.is_empty() && blocks <= 1).then_some(blocks)
    }

    fn in_text(&self, in_frame: &Place) -> Option<Place> {
        Some(self.base.as_ref()?.plus(in_frame))
    }

    fn place(&self) -> Option<Place> {
        match &self.frame {
            Some(frame) => self.in_text(&frame.text),
            None => self.base.clone(),
        }
    }

    fn note(&mut self, fault: Fault) {
        self.seen = None;
        if self.fault.is_none() {
            self.fault = Some((fault, self.place()));
        }
    }

    /// All that lies before `position` is in order, and up to `size` bytes from there may be unfinished.
    fn expect(&mut self, position: u64, size: u64) {
        if self.fault.is_none() {
            self.tears_until = position.saturating_add(size);
        }
    }

    /// Ends the open frame where it breaks off. An unfinished line ends there too, or it would spoil
    /// the first line of the next frame.
    fn close_torn_frame(&mut self) {
        self.base = self.place();
        (self.frame, self.fault, self.frame_due) = (None, None, u64::MAX);
        self.seen = Some(Vec::new());
        if let Some(place) = self.base.clone().filter(|place| !place.starts_line) {
            let mut newline = vec![b'\n'];
            let fields = seal(Codec::Raw, Facts::of_text(&newline), None, &mut newline);
            self.base = Some(place.after(&fields.facts));
            let block = Block::stored(fields, Some(place), Shared::new(newline));
            self.held.push_back(Step::Block(block, 0));
        }
        let tear = Error::torn(self.base.clone());
        self.held.push_back(Step::Damage(tear));
    }

    fn note_damage(&mut self, cause: &str) {
        self.note(Fault::Damage(cause.to_owned()));
    }

    /// The error for the fault that is held back, now that reading goes on at `end`.
    fn settle(&mut self, end: Option<Place>) -> Option<Error> {
        Some(match self.fault.take()? {
            (Fault::NewerVersion(version), _) => Error::NewerVersion(version),
            (Fault::Damage(cause), start) if start.is_some() && start == end => {
                Error::damaged(format_args!("{cause}, but no text is lost"), None)
            }
            (Fault::Damage(cause), start) => Error::damaged(cause, Some(Loss { start, end })),
        })
    }

    /// Reads the header that is due between frames. False at the archive's proper end.
    fn open_frame(&mut self) -> io::Result<bool> {
        let position = self.source.position();
        let bytes = self.source.peek(FRAME_HEADER_SIZE)?;
        let of_magic = bytes.iter().zip(MAGIC).take_while(|(a, b)| a == b).count();
        self.expect(position, of_magic as u64);
        let bytes = self.source.peek(0)?;
        match bytes.strip_prefix(MAGIC) {
            Some([VERSION, ..]) => {
                self.source.consume(FRAME_HEADER_SIZE);
                self.frame = Some(Frame::new(position.into(), Place::default()));
                self.seen = Some(Vec::new());
                self.behind = None;
            }
            Some(&[version, ..]) if version > VERSION => self.note(Fault::NewerVersion(version)),
            _ if bytes.is_empty() && position > 0 => return Ok(false),
            _ if bytes.starts_with(&[0]) && position > 0 => return self.pass_zeros(),
            _ if MAGIC.starts_with(bytes) => self.note_damage(CUT),
            _ if position == 0 => self.note_damage("damaged archive: its first bytes are wrong"),
            _ => self.note_damage(NOT_A_FRAME),
        }
        Ok(true)
    }

    /// Zeros at the end are padding, as tar and tapes add. False if nothing else follows them.
    fn pass_zeros(&mut self) -> io::Result<bool> {
        const LOOKAHEAD: usize = 64 << 10;
        loop {
            let bytes = self.source.peek(LOOKAHEAD)?;
            let size = bytes.len().min(LOOKAHEAD);
            if bytes[..size].iter().any(|&byte| byte != 0) {
                break;
            } else if size == 0 {
                return Ok(false);
            }
            self.source.consume(size);
            self.behind = None;
        }
        self.note_damage(NOT_A_FRAME);
        Ok(true)
    }

    /// The head that is due, or else the next intact one. `None` at the end of the input.
    fn find_head(&mut self) -> io::Result<Option<Head>> {
        let bytes = self.source.peek(MAX_HEAD_SIZE)?;
        let (due, is_short) = (Head::parse(bytes), bytes.len() < MAX_HEAD_SIZE);
        if (due.as_ref()).is_some_and(|head| self.frame.is_none() || self.is_in_place(head)) {
            return Ok(due);
        }
        self.expect(self.source.position(), MAX_HEAD_SIZE as u64);
        self.note_damage(match due {
            Some(_) => OUT_OF_PLACE,
            None if is_short => "the archive is cut short or its end is damaged",
            None => "damaged archive: a section header is unreadable",
        });
        if let Some(behind) = self.behind.take() {
            let position = self.source.position();
            let fresh = position
                .saturating_sub(self.reread_to)
                .min(behind.len() as u64);
            self.reread_to = self.reread_to.max(position);
            self.source.unread(&behind[behind.len() - fresh as usize..]);
        }
        loop {
            let bytes = self.source.peek(MAX_HEAD_SIZE)?;
            let (skip, head) = match Head::find(bytes) {
                Some(start) => (start, Head::parse(&bytes[start..])),
                None if bytes.len() < MAX_HEAD_SIZE => return Ok(None),
                None => (bytes.len() - (MAX_HEAD_SIZE - 1), None),
            };
            self.source.consume(skip);
            if head.is_some() {
                return Ok(head);
            }
        }
    }

    /// Where the frame starts of the `head` that comes next, by what that says.
    fn frame_start(&self, head: &Head) -> i128 {
        i128::from(self.source.position()) - i128::from(head.position)
    }

    fn is_in_place(&self, head: &Head) -> bool {
        (self.frame.as_ref()).is_some_and(|frame| frame.start == self.frame_start(head))
    }

    /// Decides, from where a head says that it lies, whether it continues the open frame.
    fn enter(&mut self, head: &Head) {
        let start = self.frame_start(head);
        let (last_start, continues) = match &self.frame {
            Some(frame) => (
                frame.start + i128::from(frame.last_head),
                head.position > frame.last_head,
            ),
            None => (self.frame_due.into(), false),
        };
        let continues = continues && start <= last_start;
        let is_first = head.position == FRAME_HEADER_SIZE as u64;
        if is_first && last_start < start && start <= self.tears_until.into() {
            self.close_torn_frame();
        } else if !self.is_in_place(head) {
            self.note_damage(OUT_OF_PLACE);
        }
        if !continues {
            if self.frame.is_some() || start > self.frame_due.into() {
                self.base = None;
            }
            self.frame = None;
        }
        let text = self
            .frame
            .take()
            .unwrap_or_else(|| Frame::new(0, Place::default()))
            .text;
        self.frame = Some(Frame {
            start,
            last_head: head.position,
            text,
        });
    }

    /// Notes a gap or an overlap between the frame's text so far and `stated`, then moves on to it.
    fn reach(&mut self, stated: &Place) {
        let Some(frame) = &self.frame else { return };
        if frame.text == *stated {
            return;
        }
        let backward = stated.offset < frame.text.offset || stated.newlines < frame.text.newlines;
        let explained = self.fault.is_some() && !backward;
        self.note_damage("invalid archive: a block's stated place in the text is false");
        if !explained {
            self.base = None;
        }
    }

    /// Whether the next head of the open frame has arrived, and is where it says.
    fn goes_on_in_order(&mut self) -> bool {
        let next = self.source.peek(0).ok().and_then(Head::parse);
        next.is_some_and(|next| self.is_in_place(&next))
    }

    fn read_block(&mut self, head: &Head, content: &Shared) -> Option<Block> {
        let Some(stored) = head.fields(content) else {
            self.note_damage("damaged block: its header's checksum does not match");
            return None;
        };
        let Some(fields) = BlockFields::parse(stored) else {
            self.note_damage("invalid block: its header states impossible sizes");
            return None;
        };
        // A body that is cut must not count as text. Any other is checked when it is loaded.
        if !self.goes_on_in_order()
            && !agree(fields.body_checksum, checksum(&content[stored.len()..]))
        {
            self.note_damage("damaged block: its checksum does not match");
            return None;
        }
        self.reach(&fields.place);
        self.frame.as_mut()?.text = fields.place.after(&fields.facts);
        // One entry too many is enough to disagree with any index.
        if let Some(seen) = self
            .seen
            .as_mut()
            .filter(|seen| seen.len() <= MAX_FRAME_BLOCKS)
        {
            seen.push(Entry::new(head.position, &fields.facts, head.fields_check));
        }
        let place = self.in_text(&fields.place);
        Some(Block::stored(
            fields,
            place,
            content.slice(stored.len()..content.len()),
        ))
    }

    /// Whether a new frame starts within `content`, which has just been read.
    fn is_cut_off(&mut self, content: &[u8]) -> io::Result<bool> {
        const REACH: usize = FRAME_HEADER_SIZE + MAX_HEAD_SIZE;
        let ahead = self.source.peek(REACH)?;
        let bytes = [content, &ahead[..ahead.len().min(REACH)]].concat();
        let found = Head::find(&bytes).filter(|&at| at < content.len() + FRAME_HEADER_SIZE);
        let head = found.and_then(|at| Head::parse(&bytes[at..]));
        Ok(head.is_some_and(|head| head.position == FRAME_HEADER_SIZE as u64))
    }

    fn close_frame(&mut self, index: Option<Index>) -> Option<Error> {
        let seen = self.seen.take();
        let complete = self.fault.is_none();
        match index {
            Some(index) if seen.is_none_or(|seen| seen == index.entries) => {
                let total = index.text_end();
                self.reach(&total);
                self.base = self.in_text(&total);
                if !self.methods.contains(&index.method) {
                    self.methods.push(index.method);
                }
            }
            Some(_) => {
                self.note_damage("invalid archive: its index and its blocks disagree");
                self.base = None;
            }
            None => {
                self.note_damage("damaged archive: its index is unreadable");
                self.base = self.place().filter(|_| complete);
            }
        }
        self.frame = None;
        self.frame_due = self.source.position();
        self.settle(self.base.clone())
    }

    fn advance(&mut self) -> io::Result<Option<Step>> {
        while self.source.position() < self.stop && (self.frame.is_some() || self.open_frame()?) {
            let Some(head) = self.find_head()? else { break };
            if self.source.position() >= self.stop {
                break;
            }
            self.enter(&head);
            self.source.consume(head.size);
            self.expect(self.source.position(), head.content_size());
            if head.fields_size.max(head.body_size) > MAX_PART_SIZE {
                self.note_damage("invalid archive: a section states an impossible size");
                self.behind = None;
                continue;
            }
            let content = self.source.next_bytes(head.content_size())?;
            self.behind = Some(content.clone());
            if (content.len() as u64) < head.content_size() {
                self.note_damage(CUT);
                continue;
            }
            match head.kind {
                KIND_BLOCK => {
                    let Some(block) = self.read_block(&head, &content) else {
                        continue;
                    };
                    let error = self.settle(block.place().cloned());
                    return Ok(Some(
                        self.after(error, Step::Block(block, head.fields_check)),
                    ));
                }
                KIND_END => {
                    let index = Index::parse(&head, &content);
                    if index.is_none() && self.is_cut_off(&content)? {
                        self.note_damage("damaged archive: its index is unreadable");
                        continue;
                    }
                    let error = self.close_frame(index);
                    return Ok(Some(self.after(error, Step::FrameEnd)));
                }
                FIRST_OPTIONAL_KIND.. if head.fields(&content).is_none() => {
                    self.note_damage("damaged archive: an optional section is unreadable");
                }
                FIRST_OPTIONAL_KIND..
                    if !self.goes_on_in_order() && self.is_cut_off(&content)? =>
                {
                    self.note_damage(OUT_OF_PLACE);
                }
                // After damage, the blocks that they belong to may be missing.
                KIND_SUMMARIES if self.fault.is_none() => {
                    return Ok(Some(self.after(None, Step::Summaries(head, content))));
                }
                FIRST_OPTIONAL_KIND.. => {}
                kind => self.note_damage(&format!("a section of kind {kind} needs a newer cslp")),
            }
        }
        self.ended = true;
        let end = self.stop_place.take();
        let last = self.settle(end).map(Step::Damage);
        self.held.extend(last);
        Ok(self.held.pop_front())
    }

    /// `step`, or first the damage before it.
    fn after(&mut self, damage: Option<Error>, step: Step) -> Step {
        if damage.is_none() && self.held.is_empty() {
            return step;
        }
        self.held
            .extend(damage.map(Step::Damage).into_iter().chain([step]));
        self.held.pop_front().expect("a step is held")
    }

    pub(in crate::archive) fn step(&mut self) -> Option<Step> {
        if !self.held.is_empty() || self.ended {
            return self.held.pop_front();
        }
        self.advance().unwrap_or_else(|error| {
            self.ended = true;
            Some(Step::Damage(Error::Read(error)))
        })
    }
}

impl Iterator for Walker {
    type Item = Result<Block, Error>;

    fn next(&mut self) -> Option<Result<Block, Error>> {
        loop {
            match self.step()? {
                Step::Block(block, _) => return Some(Ok(block)),
                Step::Damage(error) => return Some(Err(error)),
                Step::Summaries(..) | Step::FrameEnd => {}
            }
        }
    }
}
