//! Giving out slots, and tightening each one's spelling to the values that it got.

use rustc_hash::FxHashMap;

use super::NewSlot;
use super::find::{POWERS, Shape};
use super::sites::Value;
use crate::columns::Place;

/// Values with the same key share a slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct SlotKey {
    pub(super) column: u8,
    /// The addend of an echo.
    pub(super) echo: Option<u64>,
    pub(super) shape: Shape,
    pub(super) padding: u8,
    pub(super) hidden: u8,
}

pub(super) struct OpenSlot {
    pub(super) key: SlotKey,
    pub(super) byte: u8,
    /// The least and the most, of its numbers and of the digits in their first groups.
    numbers: (u64, u64),
    leads: (u8, u8),
}

pub(super) struct Slots {
    free: Vec<u8>,
    open: Vec<OpenSlot>,
    places: FxHashMap<SlotKey, u8>,
    /// The places for each site: of its values and its echoes, by their hidden zeros.
    of_site: Vec<[[Option<u8>; 3]; 2]>,
}

impl Slots {
    pub(super) fn new(free: Vec<u8>, sites: usize) -> Slots {
        Slots {
            free,
            open: Vec::new(),
            places: FxHashMap::default(),
            of_site: vec![Default::default(); sites],
        }
    }

    /// The byte that stands for `value`. `None` if it needs a new one, and none is left.
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        value: &Value,
        is_echo: bool,
        number: u64,
        key: impl FnOnce() -> SlotKey,
    ) -> Option<u8> {
        let known = &mut self.of_site[usize::from(value.site)][usize::from(is_echo)]
            [usize::from(value.hidden())];
        let lead = value.lead();
        if known.is_none() {
            let key = key();
            if !self.places.contains_key(&key) {
                self.open.push(OpenSlot {
                    key,
                    byte: self.free.pop()?,
                    numbers: (number, number),
                    leads: (lead, lead),
                });
                self.places.insert(key, self.open.len() as u8 - 1);
            }
            *known = self.places.get(&key).copied();
        }
        let slot = &mut self.open[usize::from((*known)?)];
        slot.numbers = (slot.numbers.0.min(number), slot.numbers.1.max(number));
        slot.leads = (slot.leads.0.min(lead), slot.leads.1.max(lead));
        Some(slot.byte)
    }

    pub(super) fn of_column(&self, column: u8) -> impl Iterator<Item = &OpenSlot> {
        self.open
            .iter()
            .filter(move |slot| slot.key.column == column)
    }
}

impl OpenSlot {
    /// `dropped` of its hidden zeros have been taken off the column's values.
    pub(super) fn finish(&self, column: u8, list: Option<usize>, dropped: u8) -> NewSlot {
        let mut places = self.key.shape.places(self.leads.1, self.leads.0);
        places.truncate(places.len() - usize::from(dropped));
        let shown = places.len() - usize::from(self.key.hidden - dropped);
        places[shown..].fill(Place::Hidden);
        let divisor = POWERS[usize::from(dropped)];
        let range = (self.numbers.0 / divisor, self.numbers.1 / divisor);
        let floor = if self.key.shape.is_id() {
            0
        } else {
            tighten(&mut places, range)
        };
        NewSlot {
            byte: self.byte,
            column,
            is_echo: self.key.echo.is_some(),
            list,
            addend: self.key.echo.unwrap_or(0).wrapping_sub(floor),
            spelling: places.into_iter().map(Place::code).collect(),
        }
    }
}

/// Tightens the first places to the digits that numbers from `least` to `most` can have there, so
/// that a search can rule a slot out by its spelling. Returns the number that 0 now stands for.
fn tighten(places: &mut [Place], (least, most): (u64, u64)) -> u64 {
    let mut unit: u64 = places
        .iter()
        .map(|place| u64::from(place.radix()))
        .product();
    let mut floor = 0;
    for place in places {
        unit /= u64::from(place.radix());
        let digit = |number: u64| ((number - floor) / unit) as u8;
        let (first, last) = (digit(least), digit(most));
        match place {
            Place::Literal(_) => continue,
            Place::Digit { .. } => *place = Place::Digit { first, last },
            Place::Optional { .. } => {
                *place = Place::Optional { last };
                break;
            }
            Place::Hidden | Place::Hex { .. } => break,
        }
        floor += u64::from(first) * unit;
        if first != last {
            break;
        }
    }
    floor
}
