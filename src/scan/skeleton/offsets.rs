//! Where the lines of a block with columns start. Only values of changing width are decoded.

use super::block::Skeleton;
use super::wanted::Wanted;
use crate::collage::{Id, Invalid};
use crate::columns::{Leaf, Memo, Outline, Values};

#[derive(Default)]
pub(crate) struct Offsets {
    outline: Outline<u32>,
    lengths: Memo<u32>,
    /// Of each line, and of the tail. Empty until it is needed.
    starts: Vec<u32>,
}

impl Offsets {
    pub(crate) fn forget(&mut self) {
        self.starts.clear();
    }

    /// The offset of the line after `index` terminators, which the block has.
    pub(crate) fn of_line<T: Id>(
        &mut self,
        block: Skeleton<'_, T>,
        values: &mut Values,
        index: usize,
    ) -> Result<u32, Invalid> {
        if self.starts.is_empty() && index > 0 {
            self.measure(block, values)
                .inspect_err(|_| self.starts.clear())?;
        }
        Ok(self.starts.get(index).copied().unwrap_or(0))
    }

    fn measure<T: Id>(
        &mut self,
        block: Skeleton<'_, T>,
        values: &mut Values,
    ) -> Result<(), Invalid> {
        let (table, mut wanted) = (block.table, Wanted::default());
        let changing = table
            .slots
            .iter()
            .filter(|slot| slot.spelling.length().is_none());
        changing.for_each(|slot| wanted.add(slot.column));
        let leaf = |byte| match (
            wanted.is_event(table, Some(block.needs.rules), byte),
            table.slot(byte),
        ) {
            (true, _) => Leaf::Event(byte),
            (false, slot) => {
                Leaf::Passage(slot.and_then(|slot| slot.spelling.length()).unwrap_or(1))
            }
        };
        let join = |left: u32, right| Ok::<_, Invalid>(left.saturating_add(right));
        self.outline.build(block.grammar, 0, leaf, join)?;
        self.lengths.forget();
        self.starts.push(0);
        let (mut offset, mut taken) = (0, [0; 256]);
        (self.outline).walk(block.grammar, &block.grammar.sequence, |items, tail| {
            for item in items {
                offset += u64::from(item.passage);
                let Some(slot) = table.slot(item.event) else {
                    offset += 1;
                    self.starts.push(offset as u32);
                    continue;
                };
                let value = values.next(table, slot, &mut taken)?;
                if !slot.spelling.is_number() {
                    offset += slot.entry_length(value)? as u64;
                    continue;
                }
                for limb in slot.spelling.split(slot.number(value)?) {
                    let length = || Ok::<_, Invalid>(slot.spelling.spell_limb(limb).1 as u32);
                    offset += u64::from(
                        *self
                            .lengths
                            .get((limb.number, slot.tag(limb.kind)), length)?,
                    );
                }
            }
            offset += u64::from(tail);
            Ok(true)
        })?;
        match block.facts.bytes == offset.into() {
            true => Ok(()),
            false => Err(Invalid::new("the text does not have its stated length")),
        }
    }
}
