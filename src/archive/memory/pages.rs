//! Huge pages under a block's text, and giving them to a pipe instead of copying them into it.
//!
//! Both only save time. Where the system lacks either, the same bytes go the ordinary way.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;

pub(in crate::archive) const HUGE_PAGE_SIZE: usize = 2 << 20;
/// A larger write keeps a pipe locked against its reader for too long.
const WRITE_SIZE: usize = 128 << 10;

pub(in crate::archive) fn write_in_pieces(bytes: &[u8], out: &mut dyn Write) -> io::Result<()> {
    bytes
        .chunks(WRITE_SIZE)
        .try_for_each(|piece| out.write_all(piece))
}

#[cfg(target_os = "linux")]
pub(in crate::archive) use linux::{prefer_huge_pages, send};

#[cfg(not(target_os = "linux"))]
pub(in crate::archive) fn prefer_huge_pages<T>(_memory: &mut [T]) {}

#[cfg(not(target_os = "linux"))]
pub(in crate::archive) fn send(
    text: &mut Vec<u8>,
    range: Range<usize>,
    mut pipe: &File,
) -> io::Result<()> {
    write_in_pieces(&text[range], &mut pipe)
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::AsRawFd;
    use std::sync::LazyLock;

    use super::*;

    /// Faulting in a block's text by small pages takes longer than expanding it.
    pub(crate) fn prefer_huge_pages<T>(memory: &mut [T]) {
        let skipped = memory.as_ptr().addr() % 4096;
        let start = memory
            .as_mut_ptr()
            .cast::<libc::c_void>()
            .wrapping_byte_sub(skipped);
        // SAFETY: this advice changes no byte and no protection, and a refusal does no harm.
        unsafe { libc::madvise(start, skipped + size_of_val(memory), libc::MADV_HUGEPAGE) };
    }

    /// Without huge pages, replacing the given ones costs more than a copy.
    static HAS_HUGE_PAGES: LazyLock<bool> = LazyLock::new(|| {
        let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
        setting.is_ok_and(|setting| !setting.contains("[never]"))
    });

    /// Writes `text[range]` to `pipe`. Afterwards `text` holds nothing of use.
    ///
    /// A pipe refers to the pages that it is given, and its reader may pass them on and hold them
    /// for any time. So they are never written again: `text` gets new ones in their place.
    pub(crate) fn send(text: &mut Vec<u8>, range: Range<usize>, mut pipe: &File) -> io::Result<()> {
        let address = text.as_ptr().addr();
        // At least one byte is written first, which proves that the pipe is open for writing.
        let start = (address + range.start + 1).next_multiple_of(HUGE_PAGE_SIZE) - address;
        let room = text.capacity().saturating_sub(start) / HUGE_PAGE_SIZE * HUGE_PAGE_SIZE;
        let end = range.end.min(start + room);
        if end < start + HUGE_PAGE_SIZE || !*HAS_HUGE_PAGES {
            return write_in_pieces(&text[range], &mut pipe);
        }
        write_in_pieces(&text[range.start..start], &mut pipe)?;
        let given = give(&text[start..end], pipe);
        let written = write_in_pieces(&text[start + given..range.end], &mut pipe);
        // SAFETY: these whole pages lie within the vector's own memory, which is borrowed
        // exclusively, and the zeros that they turn into are valid bytes.
        let replaced = unsafe {
            libc::madvise(
                text.as_mut_ptr().add(start).cast(),
                room,
                libc::MADV_DONTNEED,
            ) == 0
        };
        if !replaced {
            std::mem::take(text).leak();
        }
        written
    }

    /// How much the pipe took. An ordinary write of the rest will tell of any error.
    fn give(bytes: &[u8], pipe: &File) -> usize {
        let mut rest = bytes;
        while !rest.is_empty() {
            let part = libc::iovec {
                iov_base: rest.as_ptr().cast_mut().cast(),
                iov_len: rest.len(),
            };
            // SAFETY: `part` describes a live slice, and the caller's pipe is open for writing,
            // so the slice is only read.
            match unsafe { libc::vmsplice(pipe.as_raw_fd(), &part, 1, 0) } {
                ..=0 => break,
                taken => rest = &rest[taken as usize..],
            }
        }
        bytes.len() - rest.len()
    }
}
