//! The section that holds a roster. It comes just before the end of its frame, and is found from there.

use std::io::{Read, Write};
use std::ops::Range;

use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;

use super::records::MOST_BYTES;
use super::{Finished, fault};
use crate::archive::Error;
use crate::archive::container::index::{FoundFrame, Index, frame_before, last_frame};
use crate::archive::container::layout::{
    Head, MAX_HEAD_SIZE, Parser, agree, apply_mask, checksum, hide_heads,
};
use crate::archive::source::Store;

pub(in crate::archive) const KIND_ROSTER: u8 = 0x82;
const TRAILER_SIZE: usize = 4;

/// Ties a roster to its frame's blocks, and through their checksums to their text.
fn checksum_of_blocks(index: &Index) -> u64 {
    let checks = index.entries.iter().map(|entry| entry.fields_check());
    checksum(&Vec::from_iter(checks.flat_map(u32::to_le_bytes)))
}

/// The fields and the body of the section at `position`, in the frame that has this `index`.
pub(in crate::archive) fn section(roster: &Finished, index: &Index, position: u64) -> [Vec<u8>; 2] {
    let mut packer = DeflateEncoder::new(Vec::new(), Compression::best());
    let packed = packer
        .write_all(&roster.records)
        .and_then(|()| packer.finish());
    let mut body = packed.expect("a vector takes any write");
    let mask = hide_heads(&mut body).unwrap_or(0);
    let fields = [checksum_of_blocks(index), checksum(&body), mask];
    let fields = Vec::from_iter(fields.into_iter().flat_map(u64::to_le_bytes));
    let body_size = body.len() + TRAILER_SIZE;
    let head = Head::encode(KIND_ROSTER, position, &fields, body_size);
    body.extend(((head.len() + fields.len() + body_size) as u32).to_le_bytes());
    [fields, body]
}

/// As far back as they are intact.
pub(super) fn frames_from_end(store: &Store) -> impl Iterator<Item = FoundFrame> {
    let mut read = |range: Range<u64>| store.read(range).ok();
    let mut end = None;
    std::iter::from_fn(move || {
        let frame = match end {
            None => last_frame(store.size(), &mut read),
            Some(end) => frame_before(end, &mut read),
        };
        frame.inspect(|frame| end = Some(frame.start))
    })
}

/// The records of a frame's roster, if it has one.
pub(super) fn read(store: &Store, frame: &FoundFrame) -> Result<Option<Vec<u8>>, Error> {
    let end = frame.index_start;
    let trailer = store.read(end.saturating_sub(TRAILER_SIZE as u64)..end)?;
    let size = trailer.last_chunk().map_or(0, |&it| u32::from_le_bytes(it));
    let Some(start) = end.checked_sub(size.into()).filter(|&it| it > frame.start) else {
        return Ok(None);
    };
    let head = Head::parse(&store.read(start..end.min(start + MAX_HEAD_SIZE as u64))?);
    let is_roster = |head: &Head| {
        (head.kind, head.position) == (KIND_ROSTER, start - frame.start)
            && head.content_size() == u64::from(size) - head.size as u64
    };
    let Some(head) = head.filter(is_roster) else {
        return Ok(None);
    };
    if size as usize > 2 * MOST_BYTES {
        return Err(fault("is malformed"));
    }
    store.count(size as usize);
    let content = store.read(start + head.size as u64..end)?;
    let parts = || {
        let mut fields = Parser(head.fields(&content)?);
        let mut word = || fields.array().map(u64::from_le_bytes);
        let (of_blocks, of_body, mask) = (word()?, word()?, word()?);
        let body = content.get(head.fields_size as usize..content.len() - TRAILER_SIZE)?;
        let body = body.to_vec();
        agree(of_body, checksum(&body)).then_some((of_blocks, mask, body))
    };
    let (of_blocks, mask, mut body) = parts().ok_or_else(|| fault("is damaged"))?;
    if !agree(of_blocks, checksum_of_blocks(&frame.index)) {
        return Err(fault("is that of other blocks"));
    }
    apply_mask(mask, &mut body);
    let mut records = Vec::with_capacity(8 * body.len().min(1 << 20));
    let mut unpacker = DeflateDecoder::new(&body[..]).take(MOST_BYTES as u64 + 1);
    match unpacker.read_to_end(&mut records) {
        Ok(..=MOST_BYTES) => Ok(Some(records)),
        _ => Err(fault("is malformed")),
    }
}
