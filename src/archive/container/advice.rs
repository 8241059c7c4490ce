//! Telling the system which parts of a mapped archive are about to be read.
//!
//! A fault in a map that is not cached reads megabytes around it. That suits a reader of every block,
//! but for one that skips, a few faults would read the whole archive.

/// Starts reading exactly these bytes from the disk, if they are mapped and not cached.
pub(in crate::archive) fn will_need(bytes: &[u8]) {
    // SAFETY: the advice changes no memory, and the range is widened only to the start of its page.
    unsafe {
        let before = bytes.as_ptr().addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let page = bytes.as_ptr().wrapping_sub(before).cast_mut().cast();
        libc::madvise(page, before + bytes.len(), libc::MADV_WILLNEED);
    }
}
