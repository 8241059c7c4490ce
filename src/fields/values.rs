//! The values of a list of fields on one line, packed: each after its length.

/// The length of a value that is missing.
const MISSING: u32 = u32::MAX;
const HEAD: usize = size_of::<u32>();

#[derive(Debug, Clone, Default)]
pub(crate) struct Values(Vec<u8>);

impl Values {
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// `append` adds a value's bytes, or says that there is none. So does the result.
    #[inline]
    pub(super) fn push<E>(
        &mut self,
        append: impl FnOnce(&mut Vec<u8>) -> Result<bool, E>,
    ) -> Result<bool, E> {
        let start = self.0.len() + HEAD;
        self.0.extend(MISSING.to_le_bytes());
        let is_there = append(&mut self.0)?;
        if is_there {
            let length = (self.0.len() - start) as u32;
            self.0[start - HEAD..start].copy_from_slice(&length.to_le_bytes());
        }
        Ok(is_there)
    }

    /// Takes from `later` the values that are missing.
    pub(crate) fn complete(&mut self, later: &Values) {
        let mut all = Values::default();
        for value in self
            .iter()
            .zip(later.iter())
            .map(|(own, later)| own.or(later))
        {
            let Ok(_) = all.push::<std::convert::Infallible>(|out| {
                Ok(value
                    .inspect(|value| out.extend_from_slice(value))
                    .is_some())
            });
        }
        *self = all;
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<&[u8]> {
        self.iter().nth(index)?
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = Option<&[u8]>> {
        values_in(&self.0)
    }

    pub(crate) fn packed(&self) -> &[u8] {
        &self.0
    }

    /// Of the first so many.
    #[inline]
    pub(crate) fn packed_up_to(&self, count: usize) -> &[u8] {
        let sizes = self
            .iter()
            .take(count)
            .map(|value| HEAD + value.map_or(0, <[u8]>::len));
        &self.0[..sizes.sum()]
    }
}

#[inline]
pub(crate) fn values_in(mut packed: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || {
        let length;
        (length, packed) = packed.split_first_chunk()?;
        Some(match u32::from_le_bytes(*length) {
            MISSING => None,
            length => packed.split_off(..length as usize),
        })
    })
}
