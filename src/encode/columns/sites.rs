//! Which values leave the grammar, and what their sites have to do with each other.

use std::cmp::Reverse;

use super::contexts::{BIT, Context, Contexts, Prices, Trend};
use super::find::Shape;
use super::surroundings::mix;
use crate::columns::bits::width;

/// Of its bins and its slot.
pub(super) const COLUMN_COST: u64 = 600 * BIT;
/// At most so many contexts become sites of their own.
const MOST_OWN_SITES: usize = 80;
/// Of a long text, so many stretches of so many values are compared with its neighbours.
const STRETCH: usize = 1024;
const COMPARED_STRETCHES: usize = 64;

/// Finds the majority of a stream, if it has one (Boyer and Moore).
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Vote<T> {
    pub(super) leader: T,
    pub(super) lead: u32,
}

impl<T: Copy + Eq> Vote<T> {
    #[inline(always)]
    fn cast(&mut self, choice: T) {
        self.leader = if self.lead == 0 { choice } else { self.leader };
        self.lead = if self.leader == choice {
            self.lead + 1
        } else {
            self.lead - 1
        };
    }
}

/// A site whose values are better in a column.
#[derive(Debug, Clone)]
pub(super) struct Site {
    pub(super) shape: Shape,
    pub(super) count: u32,
    /// The width up to which its first group is filled with zeros.
    pub(super) padding: u8,
    pub(super) gain: u64,
    /// The values that the guesses below are about.
    pub(super) compared: u32,
    pub(super) column_cost: u64,
    /// What a column would save if it also held the values of the site that `neighbour` elects.
    pub(super) sharing_gain: u64,
    pub(super) neighbour: Vote<u32>,
    /// The site of an earlier value and the distance from it: for the value just before, for the last one
    /// that looks the same, and for an equal one.
    pub(super) echoes: [Vote<(u32, u64)>; 3],
    trend: Trend,
}

pub(super) struct Sites {
    pub(super) sites: Vec<Site>,
    /// For each context, unless its values stay in the grammar.
    pub(super) of_context: Vec<Option<u32>>,
}

/// The sums over a site's contexts.
#[derive(Clone, Copy)]
struct Balance {
    shape: Shape,
    count: u32,
    gain: i64,
    least_lead: u8,
    has_leading_zero: bool,
}

impl Sites {
    pub(super) fn of(all: &Contexts<'_>, prices: Prices) -> Sites {
        let contexts = &all.contexts;
        let in_column = |context: &Context, cost| cost + u64::from(context.count) * prices.value;
        // Staying parts it from the other contexts of its site, with which it would share rules.
        let stays = |context: &Context| {
            let alone = context.grammar_cost + u64::from(context.spelling_cost) + prices.symbol;
            alone * 5 / 2 < in_column(context, context.own_cost.min(context.shared_cost))
        };
        let saving = |context: &Context| {
            let own_cost = context.own_cost + context.own_cost / 8 + 4 * COLUMN_COST;
            context.shared_cost.saturating_sub(own_cost)
        };
        let mut own: Vec<usize> = (0..contexts.len())
            .filter(|&place| saving(&contexts[place]) > 0 && !stays(&contexts[place]))
            .collect();
        own.sort_by_key(|&place| Reverse(saving(&contexts[place])));
        own.truncate(MOST_OWN_SITES);

        let mut homes: Vec<Option<usize>> = (contexts.iter())
            .map(|context| (!stays(context)).then_some(context.site as usize))
            .collect();
        let own_shapes = own
            .iter()
            .map(|&place| all.shapes[contexts[place].site as usize]);
        let empty = |shape| Balance {
            shape,
            count: 0,
            gain: 0,
            least_lead: u8::MAX,
            has_leading_zero: false,
        };
        let mut balances: Vec<Balance> = all
            .shapes
            .iter()
            .copied()
            .chain(own_shapes)
            .map(empty)
            .collect();
        for (&place, home) in own.iter().zip(all.shapes.len()..) {
            homes[place] = Some(home);
        }
        for (context, &home) in contexts.iter().zip(&homes) {
            let Some(home) = home else { continue };
            let (balance, is_own) = (&mut balances[home], home >= all.shapes.len());
            let cost = if is_own {
                context.own_cost
            } else {
                context.shared_cost
            };
            balance.count += context.count;
            balance.gain += context.grammar_cost as i64 - in_column(context, cost) as i64;
            balance.least_lead = balance.least_lead.min(context.least_lead);
            balance.has_leading_zero |= context.has_leading_zero;
        }
        let mut sites = Vec::new();
        let mut open = |balance: &Balance| {
            sites.push(Site::new(balance));
            sites.len() as u32 - 1
        };
        let places: Vec<Option<u32>> = (balances.iter())
            .map(|balance| (balance.gain > 0).then(|| open(balance)))
            .collect();
        let of_context = homes.into_iter().map(|home| places[home?]).collect();
        let mut sites = Sites { sites, of_context };
        sites.compare(all);
        sites
    }

    /// Lets some of the values vote on the sites that they resemble.
    fn compare(&mut self, all: &Contexts<'_>) {
        // For a value: a check, its site, and its place among all values.
        let mut recent = vec![(0u16, 0, 0); 1 << 10];
        // For a shape and a width: the last value, and its site.
        let mut alike = vec![(0, 0); 1 << 8];
        let (mut before, mut now) = ((0, 0), 0u32);
        let stretches = all.values.chunks(STRETCH);
        let step = stretches.len().div_ceil(COMPARED_STRETCHES).max(1);
        for value in stretches.step_by(step).flatten() {
            let Some(place) = self.of_context[value.context()] else {
                continue;
            };
            let (site, number) = (&mut self.sites[place as usize], value.number);
            let look = mix(site.shape.0, value.length().into()) as usize % alike.len();
            let (like, like_site) = std::mem::replace(&mut alike[look], (number, place));
            let hash = mix(number, site.shape.0);
            let (check, entry) = ((hash >> 48) as u16, hash as usize % recent.len());
            let (known, same_site, then) = recent[entry];
            let is_recent = (known == check) & (now - then < 64);
            recent[entry] = (check, place, now);

            let cost = site.trend.take(number, true);
            let (shared, neighbour) = match is_recent {
                true => (4 * BIT, same_site),
                false => (BIT * u64::from(width(number.abs_diff(like)) + 3), like_site),
            };
            if (neighbour != place) & (shared + 2 * BIT < cost) {
                site.sharing_gain += cost - shared;
                site.neighbour.cast(neighbour);
            }
            site.compared += 1;
            site.column_cost += cost;

            site.echoes[0].cast((before.1, number.wrapping_sub(before.0)));
            site.echoes[1].cast((like_site, number.wrapping_sub(like)));
            let is_last = is_recent && self.sites[same_site as usize].trend.last() == number;
            let source = if is_last { same_site } else { place };
            self.sites[place as usize].echoes[2].cast((source, 0));
            (before, now) = ((number, place), now + 1);
        }
    }
}

impl Site {
    fn new(balance: &Balance) -> Site {
        let is_padded = balance.has_leading_zero || balance.shape != Shape::INTEGER;
        Site {
            shape: balance.shape,
            count: balance.count,
            padding: if is_padded { balance.least_lead } else { 1 },
            gain: balance.gain as u64,

            compared: 0,
            column_cost: 0,
            sharing_gain: 0,
            neighbour: Vote::default(),
            echoes: Default::default(),
            trend: Trend::default(),
        }
    }
}
