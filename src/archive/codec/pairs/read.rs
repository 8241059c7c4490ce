//! Reading the lists of a payload, a page at a time.

use super::kernels::{Flags, Kernels};
use super::{GROUP, MAX_LAYERS, MORE_LAYERS, PAGE, PLACE_BITS, PLAIN_PAGE, RECALL_PAGE, WINDOW};
use crate::collage::{Grammar, Id, Invalid};

/// The part of a payload that has not been read.
pub(super) struct Reader<'a> {
    rest: &'a [u8],
}

fn cut_short() -> Invalid {
    Invalid::new("the grammar is cut short")
}

impl<'a> Reader<'a> {
    pub(super) fn new(payload: &'a [u8]) -> Reader<'a> {
        Reader { rest: payload }
    }

    pub(super) fn bytes(&mut self, length: usize) -> Result<&'a [u8], Invalid> {
        self.rest.split_off(..length).ok_or_else(cut_short)
    }

    pub(super) fn byte(&mut self) -> Result<u8, Invalid> {
        Ok(self.bytes(1)?[0])
    }

    pub(super) fn count(&mut self) -> Result<usize, Invalid> {
        Ok(u32::from_le_bytes(self.bytes(4)?.as_chunks().0[0]) as usize)
    }

    /// Reads the three lists, which must end the payload and make a valid grammar.
    // Inlined, its buffers for both widths would be in the stack frame of every decode.
    #[inline(never)]
    pub(super) fn grammar<T: Id>(
        mut self,
        rules: usize,
        tokens: usize,
        kernels: &dyn Kernels<T>,
        into: &mut Grammar<T>,
    ) -> Result<(), Invalid> {
        // Every value takes at least one bit, so the payload's size bounds what is allocated.
        if 2 * rules as u64 + tokens as u64 > 8 * self.rest.len() as u64 {
            return Err(cut_short());
        }
        let mut spare = [T::default(); PAGE];
        let mut literals = [T::default(); WINDOW + PAGE];
        let mut sum = T::default();
        fill_pages(&mut into.left, rules, |count, page| {
            self.array(count, kernels, page, &mut spare)?;
            kernels.accumulate(sum, page.as_chunks_mut().0);
            sum = page[count - 1];
            Ok(())
        })?;
        for (list, length) in [(&mut into.right, rules), (&mut into.sequence, tokens)] {
            fill_pages(list, length, |count, page| match self.byte()? {
                PLAIN_PAGE => self.array(count, kernels, page, &mut spare),
                RECALL_PAGE => {
                    let (flags, literal_count) = self.flags(count)?;
                    self.array(literal_count, kernels, &mut literals[WINDOW..], &mut spare)?;
                    let places = self.packed(count - literal_count, PLACE_BITS)?;
                    kernels.unpack(
                        places,
                        PLACE_BITS,
                        groups(&mut spare, count - literal_count),
                    );
                    kernels.recall(flags, &literals, &mut spare, page.as_chunks_mut().0);
                    Ok(())
                }
                _ => Err(Invalid::new("a page of tokens is of an unknown kind")),
            })?;
        }
        if !self.rest.is_empty() {
            return Err(Invalid::new("there are stray bytes after the grammar"));
        }
        into.validate()
    }

    /// Skips `count` packed values. The result runs on to the payload's end, so that kernels can
    /// load whole vectors from it.
    fn packed(&mut self, count: usize, width: u32) -> Result<&'a [u8], Invalid> {
        let from_here = self.rest;
        self.bytes((count * width as usize).div_ceil(8))?;
        Ok(from_here)
    }

    /// Reads `count` flags, and tells how many are set.
    fn flags(&mut self, count: usize) -> Result<(&'a Flags, usize), Invalid> {
        let flags = self.bytes(count.div_ceil(GROUP) * 4)?.as_chunks().0;
        let used = count % GROUP;
        if used > 0 && u32::from_le_bytes(flags[count / GROUP]) >> used != 0 {
            return Err(Invalid::new("a flag is set beyond the end of its list"));
        }
        let set = flags
            .iter()
            .map(|&word| u32::from_le_bytes(word).count_ones());
        Ok((flags, set.sum::<u32>() as usize))
    }

    /// Reads an array of `count` values into `out`. Both buffers hold that many, in whole groups.
    fn array<T: Id>(
        &mut self,
        count: usize,
        kernels: &dyn Kernels<T>,
        out: &mut [T],
        spare: &mut [T],
    ) -> Result<(), Invalid> {
        self.layers(
            count,
            MAX_LAYERS,
            8 * size_of::<T>() as u32,
            kernels,
            out,
            spare,
        )
    }

    fn layers<T: Id>(
        &mut self,
        count: usize,
        layers_left: usize,
        bits_left: u32,
        kernels: &dyn Kernels<T>,
        out: &mut [T],
        spare: &mut [T],
    ) -> Result<(), Invalid> {
        let head = self.byte()?;
        let (width, is_last) = (u32::from(head & !MORE_LAYERS), head & MORE_LAYERS == 0);
        let fits = match is_last {
            true => (1..=bits_left).contains(&width),
            false => layers_left > 1 && width < bits_left,
        };
        if !fits {
            return Err(Invalid::new("packed values have a false width"));
        }
        let low = self.packed(count, width)?;
        if is_last {
            kernels.unpack(low, width, groups(out, count));
        } else {
            let (flags, raised) = self.flags(count)?;
            self.layers(
                raised,
                layers_left - 1,
                bits_left - width,
                kernels,
                spare,
                out,
            )?;
            kernels.unpack(low, width, groups(out, count));
            kernels.raise(flags, spare, width, groups(out, count));
        }
        Ok(())
    }
}

/// The groups of `values` that hold the first `count`.
fn groups<T>(values: &mut [T], count: usize) -> &mut [[T; GROUP]] {
    &mut values.as_chunks_mut().0[..count.div_ceil(GROUP)]
}

/// Makes `list` hold `length` values. `read` gets each page's count and its whole groups.
fn fill_pages<T: Id>(
    list: &mut Vec<T>,
    length: usize,
    mut read: impl FnMut(usize, &mut [T]) -> Result<(), Invalid>,
) -> Result<(), Invalid> {
    let padded = length.next_multiple_of(GROUP);
    if list.capacity() < padded {
        // Room for larger blocks costs nothing until it is touched, and moving costs page faults.
        *list = Vec::new();
        list.try_reserve_exact(padded + padded.min(1 << 20))
            .map_err(|_| Invalid::new("the grammar does not fit in memory"))?;
    }
    for start in (0..length).step_by(PAGE) {
        let end = padded.min(start + PAGE);
        if list.len() < end {
            list.resize(end, T::default());
        }
        read(PAGE.min(length - start), &mut list[start..end])?;
    }
    list.truncate(length);
    Ok(())
}
