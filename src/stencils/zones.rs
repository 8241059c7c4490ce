//! Which stretches of a column a condition on numbers rules out, by the ranges that are stored with it.

use super::sample::capacity;
use crate::collage::Invalid;
use crate::columns::{Place, Slot, Table, Values};

/// For each zone of a column, whether none of its values can pass.
#[derive(Debug)]
pub(crate) struct Gate {
    zone_size: usize,
    is_shut: Vec<bool>,
}

impl Gate {
    /// `may_pass` gets the texts of a zone's lowest and highest value. `None` if no zone is ruled
    /// out, or if the slot's texts are no numbers that rise with its values.
    pub(crate) fn new(
        table: &Table<'_>,
        slot: &Slot<'_>,
        decoder: &mut Values,
        may_pass: impl Fn(&[u8], &[u8]) -> bool,
    ) -> Result<Option<Gate>, Invalid> {
        let places: Vec<Place> = slot.spelling.places().collect();
        let mut after_optional = places
            .iter()
            .skip_while(|place| matches!(place, Place::Optional { .. }));
        let is_decimal = after_optional.all(|place| {
            matches!(
                place,
                Place::Digit { .. } | Place::Literal(b'.' | b'0'..=b'9')
            )
        });
        let Some(capacity) = capacity(&places).filter(|_| is_decimal && slot.list.is_none()) else {
            return Ok(None);
        };
        let mut gate = Gate {
            zone_size: 1,
            is_shut: Vec::new(),
        };
        for zone in decoder.zones(table, slot.column)? {
            let values = [*zone.values.start(), *zone.values.end()];
            let [low, high] = values.map(|value| value.wrapping_add(slot.addend));
            let mut texts = [Vec::new(), Vec::new()];
            (values.iter().zip(&mut texts))
                .try_for_each(|(&value, text)| slot.spell(value, text))?;
            // A spelling ignores what is past its capacity, and then starts anew.
            let rises = low <= high && low / capacity == high / capacity;
            gate.is_shut.push(rises && !may_pass(&texts[0], &texts[1]));
            gate.zone_size = gate.zone_size.max(zone.indexes.len());
        }
        Ok(gate.is_shut.contains(&true).then_some(gate))
    }

    /// Of the value with this index in the column.
    #[inline]
    pub(super) fn is_shut(&self, index: u32) -> bool {
        self.is_shut.get(index as usize / self.zone_size) == Some(&true)
    }
}
