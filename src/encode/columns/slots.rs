//! Giving out slots, and tightening each one's spelling to the values that it got.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::NewSlot;
use super::choose::Fate;
use super::contexts::Context;
use super::find::{POWERS, Shape};
use super::sites::Sites;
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
    byte: u8,
    /// The least and the most, of its numbers and of the digits in their first groups.
    numbers: (u64, u64),
    leads: (u8, u8),
}

/// The places among all slots of those that a context's values may get.
#[derive(Clone, Copy, Default)]
pub(super) struct Choices {
    /// For a value that its source has just given, and for any other.
    pub(super) echo: Option<u8>,
    pub(super) own: Option<u8>,
    /// The bytes of a value after its first group.
    pub(super) tail: u8,
}

pub(super) struct Slots {
    pub(super) open: Vec<OpenSlot>,
    pub(super) of_context: Vec<Choices>,
}

impl Slots {
    /// Gives the `free` bytes, the last first, to the slots that save the grammar most.
    pub(super) fn plan(contexts: &[Context], sites: &Sites, fates: &[Fate], free: &[u8]) -> Slots {
        let keys = |context: usize| {
            let Some(place) = sites.of_context[context] else {
                return [None; 2];
            };
            let (site, fate) = (&sites.sites[place as usize], fates[place as usize]);
            let key = |column, echo| SlotKey {
                column,
                echo,
                shape: site.shape,
                padding: site.padding,
                hidden: contexts[context].hidden,
            };
            [
                fate.echo.map(|(column, addend)| key(column, Some(addend))),
                fate.column.map(|column| key(column, None)),
            ]
        };
        let mut worths: FxHashMap<SlotKey, (u64, usize)> = FxHashMap::default();
        for (place, context) in contexts.iter().enumerate() {
            // Where there is an echo, few values need the other slot.
            for (key, shift) in keys(place).into_iter().flatten().zip([0, 2]) {
                let order = worths.len();
                worths.entry(key).or_insert((0, order)).0 += context.grammar_cost >> shift;
            }
        }
        let mut ranked: Vec<_> = worths.into_iter().collect();
        ranked.sort_unstable_by_key(|&(_, (worth, order))| (Reverse(worth), order));
        let slot = |(&(key, _), &byte)| OpenSlot {
            key,
            byte,
            numbers: (u64::MAX, 0),
            leads: (u8::MAX, 0),
        };
        let open: Vec<OpenSlot> = ranked.iter().zip(free.iter().rev()).map(slot).collect();
        let places: FxHashMap<SlotKey, u8> = open.iter().map(|slot| slot.key).zip(0..).collect();
        let choices = |(place, context): (usize, &Context)| {
            let [echo, own] = keys(place).map(|key| places.get(&key?).copied());
            Choices {
                echo,
                own,
                tail: context.tail,
            }
        };
        Slots {
            open,
            of_context: contexts.iter().enumerate().map(choices).collect(),
        }
    }

    /// Those that have been used.
    pub(super) fn of_column(&self, column: u8) -> impl Iterator<Item = &OpenSlot> {
        (self.open.iter())
            .filter(move |slot| slot.key.column == column && slot.leads.0 <= slot.leads.1)
    }
}

impl OpenSlot {
    /// Takes a value with `lead` digits in its first group, and gives the byte that stands for it.
    #[inline(always)]
    pub(super) fn take(&mut self, number: u64, lead: u8) -> u8 {
        self.numbers = (self.numbers.0.min(number), self.numbers.1.max(number));
        self.leads = (self.leads.0.min(lead), self.leads.1.max(lead));
        self.byte
    }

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
            Place::Hidden | Place::Hex { .. } | Place::Letter { .. } => break,
        }
        floor += u64::from(first) * unit;
        if first != last {
            break;
        }
    }
    floor
}
