//! Puts the heap on huge pages.
//!
//! A search touches a few megabytes once and exits. In 4 KiB pages, faulting them in takes longer
//! than scanning a log, and one 2 MiB page costs as much as about fifty small ones. The encoder
//! frees and takes tens of megabytes a block, which must not go back to the system each time.

pub(crate) const FOR_SEARCHING: usize = 24 << 20;
pub(crate) const FOR_COMPRESSING: usize = 192 << 20;

/// Reserves `span` bytes of address space; a page takes memory only when it is touched. Call it
/// before any other thread starts. Where it has no effect, nothing but time is lost.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) fn use_huge_pages(span: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    /// Larger blocks get mappings of their own, which go back to the system when they are freed.
    const LARGEST_BLOCK: i32 = 24 << 20;
    /// More than the heap has free at the start, so that asking for it makes the heap grow.
    const FIRST_BLOCK: usize = 256 << 10;

    // SAFETY: `mallopt` only tunes the allocator, and the advice changes no memory's content. The
    // block is never read or written.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGEST_BLOCK);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * span as i32);
        libc::mallopt(libc::M_TOP_PAD, (span + HUGE_PAGE) as i32);
        let block = libc::malloc(FIRST_BLOCK);
        // Under a limit on address space, later growth must not fail for its padding.
        libc::mallopt(libc::M_TOP_PAD, FIRST_BLOCK as i32);
        if !block.is_null() {
            // The allocator has written just past the block, which rules out a huge page there.
            let touched = FIRST_BLOCK + 64;
            let padding = touched + block.wrapping_byte_add(touched).align_offset(HUGE_PAGE);
            libc::madvise(block.wrapping_byte_add(padding), span, libc::MADV_HUGEPAGE);
            // Kept for ever, so that all later blocks lie on the huge pages.
            std::hint::black_box(libc::realloc(block, padding));
        }
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn use_huge_pages(_span: usize) {}
