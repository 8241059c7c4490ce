//! Finding a followed text again in another file: one that has replaced its own, or a copy of that.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::archive::foreign::chunk::read_at;
use crate::archive::memory::buffer::{Pool, Shared};
use crate::archive::text::unpack::Unpacker;
use crate::archive::{Block, Blocks, Error, Extraction, Input, Place, Span};

/// So many bytes before a point tell whether two files agree up to it.
pub(super) const MARK_SIZE: u64 = 1 << 10;

/// The last bytes that were read of a file, and where they end.
#[derive(Default, Clone)]
pub(super) struct Mark {
    pub(super) offset: u64,
    bytes: Vec<u8>,
}

impl Mark {
    pub(super) fn at(file: &File, offset: u64) -> std::io::Result<Mark> {
        let mut bytes = vec![0; offset.min(MARK_SIZE) as usize];
        let read = read_at(file, offset - bytes.len() as u64, &mut bytes)?;
        bytes.truncate(read);
        Ok(Mark { offset, bytes })
    }

    pub(super) fn advance(&mut self, read: &[u8]) {
        self.offset += read.len() as u64;
        let kept = MARK_SIZE as usize;
        self.bytes.extend(&read[read.len().saturating_sub(kept)..]);
        self.bytes.drain(..self.bytes.len().saturating_sub(kept));
    }

    pub(super) fn last_byte(&self) -> Option<u8> {
        self.bytes.last().copied()
    }

    /// False once a file has been truncated, even if it has grown to its old size since.
    pub(super) fn is_in(&self, file: &File) -> std::io::Result<bool> {
        let now = Mark::at(file, self.offset)?.bytes;
        Ok(now == self.bytes && now.len() as u64 == self.offset.min(MARK_SIZE))
    }
}

/// The copy that logrotate's `copytruncate` has made of the file `name` since `seen`, when that was
/// last found whole. It lies beside the file, and its name starts in the same way.
pub(super) fn find_copy(name: &Path, mark: &Mark, seen: SystemTime) -> Option<File> {
    /// The copy may have been made a while before the file was truncated.
    const SLACK: Duration = Duration::from_secs(60);
    let since = (seen - SLACK).duration_since(SystemTime::UNIX_EPOCH).ok()?;
    let name = &fs::canonicalize(name).ok()?;
    let stem = name.file_stem()?.as_encoded_bytes();
    let copies = fs::read_dir(super::folder_of(name))
        .ok()?
        .flatten()
        .filter_map(|entry| {
            let own = entry.file_name();
            let is_akin =
                own.as_encoded_bytes().starts_with(stem) && Some(&*own) != name.file_name();
            let metadata = is_akin.then(|| entry.metadata().ok())??;
            let is_new = metadata.is_file() && metadata.ctime() >= since.as_secs() as i64;
            is_new.then(|| ((metadata.ctime(), metadata.ctime_nsec()), entry.path()))
        });
    let mut copies: Vec<_> = copies.collect();
    copies.sort_unstable();
    let mut opened = copies
        .iter()
        .rev()
        .filter_map(|(_, path)| File::open(path).ok());
    opened.find(|copy| mark.is_in(copy).unwrap_or(false))
}

/// The end of all the text that can be read.
pub(super) fn text_end(input: Input) -> Place {
    input.text_end().unwrap_or_else(|| {
        let blocks = input.blocks().flatten();
        blocks.fold(Place::default(), |place, block| place.after(block.facts()))
    })
}

/// The bytes of text just before `end`, as far as they can be read.
pub(super) fn text_before(input: Input, end: u64) -> Vec<u8> {
    let mut text = Vec::new();
    let extraction = Extraction {
        out: Some(&mut text),
        on_damage: Some(&mut |_| Ok(())),
        ..Extraction::default()
    };
    let _ = input.extract(
        &Span::bytes(end.saturating_sub(MARK_SIZE), Some(end)),
        extraction,
    );
    text
}

/// `blocks` without their first so many bytes of text, and without the damage among those.
pub(super) fn skip_text(blocks: Blocks, mut unwanted: u64) -> Blocks {
    let rest = |block: &Block, start: u64| -> Result<Block, Error> {
        let span = Span::bytes(start, None);
        let mut text = Unpacker::default().unpack(block, &span, &Pool::default())?;
        let mut bytes = Vec::new();
        while let piece @ [_, ..] = text.unread()? {
            let size = piece.len();
            bytes.try_reserve(size).map_err(std::io::Error::from)?;
            bytes.extend_from_slice(piece);
            text.consume(size);
        }
        Ok(super::live_text(Shared::new(bytes)))
    };
    Blocks::of(blocks.filter_map(move |block| {
        if unwanted == 0 {
            return Some(block);
        }
        let block = block.ok()?;
        let start = unwanted;
        unwanted = unwanted.saturating_sub(block.text_size());
        (start < block.text_size()).then(|| rest(&block, start))
    }))
}
