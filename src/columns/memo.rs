//! A small cache for what is computed from the limbs of values.

/// Keeps the latest result for each hash of a key, which is a number and a tag.
pub(crate) struct Memo<V> {
    entries: Vec<Entry<V>>,
    /// Results from before the last [`Memo::forget`] have a lower one.
    age: u32,
}

#[derive(Clone, Copy, Default)]
struct Entry<V> {
    number: u64,
    tag: u64,
    value: V,
}

const ENTRY_BITS: u32 = 13;
/// The bits of a tag that the caller may use.
const TAG_BITS: u32 = 40;

impl<V> Default for Memo<V> {
    fn default() -> Memo<V> {
        Memo {
            entries: Vec::new(),
            age: 0,
        }
    }
}

impl<V: Copy + Default> Memo<V> {
    /// Must be called before the first use, too.
    pub(crate) fn forget(&mut self) {
        self.age = self.age % (u32::MAX >> (TAG_BITS - 32)) + 1;
        if self.age == 1 {
            self.entries.clear();
            self.entries.resize(1 << ENTRY_BITS, Entry::default());
        }
    }

    /// `tag` has at most 40 bits.
    #[inline(always)]
    pub(crate) fn get<E>(
        &mut self,
        (number, tag): (u64, u64),
        compute: impl FnOnce() -> Result<V, E>,
    ) -> Result<&V, E> {
        // Neighbouring numbers get neighbouring entries, so a slot's few values do not collide.
        let spread = tag.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - ENTRY_BITS);
        let entry = &mut self.entries[spread.wrapping_add(number) as usize % (1 << ENTRY_BITS)];
        let tag = tag | u64::from(self.age) << TAG_BITS;
        if (entry.number != number) | (entry.tag != tag) {
            let value = compute()?;
            *entry = Entry { number, tag, value };
        }
        Ok(&entry.value)
    }
}
