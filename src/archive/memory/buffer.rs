//! Byte buffers that are reused, and slices of them that threads share without copying.

use std::io;
use std::ops::{Deref, DerefMut, Range};
use std::sync::{Arc, Mutex, Weak};

use crate::archive::memory::pages::{HUGE_PAGE_SIZE, prefer_huge_pages};
use crate::threads::lock;

type Spare = Mutex<Vec<Vec<u8>>>;

/// Recycles buffers, because faulting in fresh pages costs more than filling them.
#[derive(Default, Clone)]
pub(in crate::archive) struct Pool(Arc<Spare>);

impl Pool {
    /// A buffer with whatever it last held.
    pub(in crate::archive) fn take(&self) -> Buffer {
        let spare = lock(&self.0).pop();
        Buffer {
            bytes: spare.unwrap_or_default(),
            home: Arc::downgrade(&self.0),
        }
    }
}

/// A vector that goes back to its [`Pool`] when dropped.
pub(in crate::archive) struct Buffer {
    bytes: Vec<u8>,
    home: Weak<Spare>,
}

impl Buffer {
    /// Makes room for `size` bytes in all and a little more, if there is memory for them.
    pub(in crate::archive) fn make_room(&mut self, size: usize) -> bool {
        const ALLOCATOR_HEADER: usize = 64;
        if size < HUGE_PAGE_SIZE || size < self.capacity() {
            return true;
        }
        // A whole number of huge pages gets an address that suits them.
        let capacity = (size + 4096).next_multiple_of(HUGE_PAGE_SIZE) - ALLOCATOR_HEADER;
        if self.bytes.try_reserve_exact(capacity - self.len()).is_err() {
            return false;
        }
        prefer_huge_pages(self.spare_capacity_mut());
        true
    }

    /// Makes it at least `size` bytes long.
    pub(in crate::archive) fn lengthen(&mut self, size: usize) -> io::Result<()> {
        if self.len() < size {
            // Chunks differ a little in size, and the next must not move the buffer.
            let size = size.next_multiple_of(64 << 10);
            self.bytes.try_reserve_exact(size - self.len())?;
            self.bytes.resize(size, 0);
        }
        Ok(())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(home) = self.home.upgrade() {
            let mut spare = lock(&home);
            spare.push(std::mem::take(&mut self.bytes));
        }
    }
}

impl Deref for Buffer {
    type Target = Vec<u8>;

    fn deref(&self) -> &Vec<u8> {
        &self.bytes
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// A slice that keeps its owner, a buffer or a memory map, alive.
#[derive(Clone)]
pub(in crate::archive) struct Shared {
    owner: Arc<dyn AsRef<[u8]> + Send + Sync>,
    range: Range<usize>,
}

impl Shared {
    pub(in crate::archive) fn new(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Shared {
        Shared {
            range: 0..owner.as_ref().len(),
            owner: Arc::new(owner),
        }
    }

    pub(in crate::archive) fn slice(&self, range: Range<usize>) -> Shared {
        assert!(range.start <= range.end && range.end <= self.range.len());
        Shared {
            owner: Arc::clone(&self.owner),
            range: self.range.start + range.start..self.range.start + range.end,
        }
    }
}

impl Deref for Shared {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &(*self.owner).as_ref()[self.range.clone()]
    }
}

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        self
    }
}
