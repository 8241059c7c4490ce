//! Finds, for the plans of a block, a condition that rules out whole zones of a column.

use std::collections::HashMap;
use std::rc::Rc;

use super::filter::Filter;
use super::recipe::Recipe;
use crate::collage::Invalid;
use crate::columns::{Table, Values};
use crate::stencils::Gate;

/// A condition, on a slot with a unit after it.
#[derive(PartialEq, Eq, Hash)]
struct Tested<'a> {
    condition: usize,
    slot: u8,
    unit: &'a [u8],
}

#[derive(Default)]
pub(super) struct Gates<'a>(HashMap<Tested<'a>, Option<Rc<Gate>>>);

impl<'a> Gates<'a> {
    /// The first gate that a plan with these recipes has, and the place of the pick that it is for.
    pub(super) fn of(
        &mut self,
        filter: &Filter<'_>,
        recipes: &[Recipe<'a>],
        table: &Table<'_>,
        decoder: &mut Values,
    ) -> Result<Option<(usize, Rc<Gate>)>, Invalid> {
        for (index, recipe) in recipes.iter().enumerate() {
            let Some((byte, pick, unit)) = recipe.lone_slot() else {
                continue;
            };
            let Some(slot) = table.slot(byte) else {
                continue;
            };
            // The lines may never be read, but they have the field.
            filter.reader.fields[index].sighting.note(true);
            let tested = Tested {
                condition: index,
                slot: byte,
                unit,
            };
            let gate = match self.0.get(&tested) {
                Some(known) => known.clone(),
                None => {
                    let condition = &filter.reader.rules.conditions[index];
                    let may_pass = |low: &[u8], high: &[u8]| {
                        condition.may_hold_between(&[low, unit].concat(), &[high, unit].concat())
                    };
                    let gate = Gate::new(table, slot, decoder, may_pass)?.map(Rc::new);
                    self.0.entry(tested).or_insert(gate).clone()
                }
            };
            if let Some(gate) = gate {
                return Ok(Some((pick, gate)));
            }
        }
        Ok(None)
    }
}
