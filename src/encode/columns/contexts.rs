//! Grouping values by where they stand, and guessing what each group costs either way.
//!
//! A *site* is the values of one shape that follow the same word. A *context* is those of a site that
//! have the same text on both sides. A grammar pays for a value that is new in its context, and nothing
//! for one that the context foretells. A column pays for the distance from an earlier value.

use rustc_hash::FxHashMap;

use super::find::{Finder, Found, Shape};
use super::surroundings::{LeadIn, Surroundings, mix};
use crate::columns::MAX_VALUES;
use crate::columns::bits::width;
use crate::cpu::with_avx2;

/// Costs are counted in quarters of a bit.
pub(super) const BIT: u64 = 4;
const MOST_CONTEXTS: usize = 1 << 17;
/// Values are found, looked up and weighed so many at a time, so that their waits for memory overlap.
const BATCH: usize = 64;
/// So many values of a context are all weighed. After them, those in one stretch of values in a few are.
const ALL_WEIGHED: u32 = 256;
const STRETCH: usize = 32 * BATCH;
const STRETCHES_FOR_ONE: u64 = 4;
/// So many values foretell the next in a record that is logged again.
const HISTORY: u32 = 3;

/// What things cost, with the work that they cause readers.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prices {
    /// Of a rule or a token, with its own bits. Every search pays for it.
    pub(super) symbol: u64,
    /// Of a bit that is left in the sequence.
    pub(super) choice: u64,
    /// Of a value in a column, beside its bits. Whoever spells its line pays for it, and whoever seeks it.
    pub(super) value: u64,
    /// Of a value in a grammar that the last few foretell.
    foretold: u64,
}

impl Prices {
    pub(super) const FOR_SEARCH: Prices = Prices {
        symbol: 34 * BIT,
        choice: 2 * BIT,
        value: 2 * BIT,
        foretold: BIT / 2,
    };
    pub(super) const FOR_SIZE: Prices = Prices {
        symbol: 16 * BIT,
        choice: 5 * BIT / 4,
        value: BIT / 4,
        foretold: BIT / 4,
    };
}

/// A value in the text, in 16 bytes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Value {
    /// For an id, its place among the distinct ones.
    pub(super) number: u64,
    pub(super) start: u32,
    /// Its length, and above that its context.
    rest: u32,
}

impl Value {
    pub(super) fn length(&self) -> u8 {
        self.rest as u8
    }

    pub(super) fn context(&self) -> usize {
        (self.rest >> 8) as usize
    }
}

/// What a column has seen, as far as it tells the cost of the next value.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trend {
    last: u64,
    step: u64,
    distinct: u32,
}

impl Trend {
    pub(super) fn last(&self) -> u64 {
        self.last
    }

    /// Takes the next value, and gives its cost.
    #[inline(always)]
    pub(super) fn take(&mut self, number: u64, is_new: bool) -> u64 {
        self.distinct += u32::from(is_new);
        let step = number.wrapping_sub(self.last);
        let named = width(if is_new { number } else { self.distinct.into() });
        let bits = (width(number.abs_diff(self.last)) + 2).min(named + 1);
        let is_expected = (step == 0) | (step == self.step);
        (self.last, self.step) = (number, step);
        std::hint::select_unpredictable(is_expected, BIT / 2, BIT * u64::from(bits))
    }
}

#[derive(Debug, Clone)]
pub(super) struct Context {
    shape: Shape,
    pub(super) site: u32,
    pub(super) count: u32,
    /// The zeros that its values have lost, and the bytes that they have after their first group.
    pub(super) hidden: u8,
    pub(super) tail: u8,
    pub(super) least_lead: u8,
    pub(super) has_leading_zero: bool,
    trend: Trend,
    /// How often its value has come since it was new. It saturates, as it does for the first.
    age: u16,
    /// In a grammar that has its site's other values, and what spelling its first value adds to that
    /// in one that has not.
    pub(super) grammar_cost: u64,
    pub(super) spelling_cost: u32,
    /// In a column of its own, and in its site's.
    pub(super) own_cost: u64,
    pub(super) shared_cost: u64,
}

#[derive(Default)]
pub(super) struct Contexts<'t> {
    pub(super) contexts: Vec<Context>,
    /// Of each site.
    pub(super) shapes: Vec<Shape>,
    pub(super) values: Vec<Value>,
    /// Each distinct id.
    pub(super) ids: Vec<&'t [u8]>,
}

/// Tables that forget on a collision, which only blurs a guess.
struct Memory {
    /// A bit for each value that has occurred at a site, and one for each that has in a context.
    seen: Vec<u64>,
    /// What last followed some values.
    foretold: Vec<u16>,
    /// Some bits of each of the last values that were not the same as before.
    history: u64,
    trends: Vec<Trend>,
}

impl Memory {
    #[inline(always)]
    fn is_new(&mut self, hash: u64) -> bool {
        let word = (hash >> 6) as usize & (self.seen.len() - 1);
        let is_new = self.seen[word] >> (hash % 64) & 1 == 0;
        self.seen[word] |= 1 << (hash % 64);
        is_new
    }

    #[inline(always)]
    fn foretells(&mut self, hash: u64) -> bool {
        let (place, check) = (mix(self.history, 0) as usize, (hash >> 48) as u16);
        self.history = self.history << (u64::BITS / HISTORY + 1) ^ hash >> 42;
        let place = place & (self.foretold.len() - 1);
        std::mem::replace(&mut self.foretold[place], check) == check
    }
}

/// Finds the context of each value.
struct Directory {
    contexts: FxHashMap<u64, u32>,
    sites: FxHashMap<(u64, Shape), u32>,
    /// That of the last value.
    last: Option<u32>,
}

/// A value with the hash of its context.
struct Sighting {
    found: Found,
    key: u64,
    lead_in: LeadIn,
    context: Option<u32>,
}

impl<'t> Contexts<'t> {
    pub(super) fn of(text: &'t [u8], prices: Prices) -> Contexts<'t> {
        with_avx2(
            #[inline(always)]
            || Contexts::gather(text, prices),
        )
    }

    #[inline(always)]
    fn gather(text: &'t [u8], prices: Prices) -> Contexts<'t> {
        let (mut all, mut finder) = (Contexts::default(), Finder::new(text));
        let mut surroundings = Surroundings::new(text);
        let mut directory = Directory {
            contexts: FxHashMap::default(),
            sites: FxHashMap::default(),
            last: None,
        };
        let mut id_places: FxHashMap<&[u8], u32> = FxHashMap::default();
        let size = (text.len() / 512).next_power_of_two().max(64);
        let mut memory = Memory {
            seen: vec![0; size],
            foretold: vec![0; 2 * size],
            history: 0,
            trends: Vec::new(),
        };
        // More values than this would outweigh the text in memory.
        let most = (text.len() / 5 + 16).min(MAX_VALUES - BATCH);
        all.values.reserve_exact(text.len() / 12);
        let (mut next, mut batch) = (None, Vec::with_capacity(BATCH));
        while all.values.len() < most {
            batch.clear();
            while batch.len() < BATCH {
                let found = std::mem::replace(&mut next, finder.next());
                let limit = next.map_or(text.len(), |next| next.start);
                if let Some(found) = found {
                    let (key, lead_in) = surroundings.of(found.start..found.end, limit);
                    let key = key ^ mix(found.shape.0, found.hidden.into());
                    batch.push(Sighting {
                        found,
                        key,
                        lead_in,
                        context: None,
                    });
                } else if next.is_none() {
                    break;
                }
            }
            if batch.is_empty() {
                break;
            }
            for sighting in &mut batch {
                sighting.context = directory.contexts.get(&sighting.key).copied();
            }
            let is_sampled =
                ((all.values.len() / STRETCH) as u64).is_multiple_of(STRETCHES_FOR_ONE);
            for sighting in &mut batch {
                let Some(place) = sighting
                    .context
                    .or_else(|| all.open(text, sighting, &mut directory))
                else {
                    continue;
                };
                let (found, context) = (&mut sighting.found, &mut all.contexts[place as usize]);
                // Two contexts may have one hash.
                if (context.shape != found.shape) | (context.hidden != found.hidden) {
                    continue;
                }
                directory.last = Some(context.site);
                if found.shape.is_id() {
                    let id = &text[found.start..found.end];
                    found.number = u64::from(*id_places.entry(id).or_insert_with(|| {
                        all.ids.push(id);
                        all.ids.len() as u32 - 1
                    }));
                }
                context.least_lead = context.least_lead.min(found.lead);
                context.has_leading_zero |= (text[found.start] == b'0') & (found.lead > 1);
                if is_sampled | (context.count < ALL_WEIGHED) {
                    if memory.trends.len() < directory.sites.len() {
                        memory
                            .trends
                            .resize(directory.sites.len(), Trend::default());
                    }
                    context.weigh(found, sighting.key, prices, &mut memory);
                }
                context.count += 1;
                all.values.push(Value {
                    number: found.number,
                    start: found.start as u32,
                    rest: place << 8 | (found.end - found.start) as u32,
                });
            }
        }
        all
    }

    /// The context of a value whose hash was not known. `None` if there are too many.
    #[inline(never)]
    fn open(&mut self, text: &[u8], sighting: &Sighting, directory: &mut Directory) -> Option<u32> {
        let found = &sighting.found;
        let word = sighting.lead_in.word(&text[..found.start], directory.last);
        let key = match self.contexts.len() < MOST_CONTEXTS {
            true => sighting.key,
            // A site's further contexts count as one.
            false => mix(word ^ found.shape.0, found.hidden.into()),
        };
        if self.contexts.len() >= 2 * MOST_CONTEXTS {
            return directory.contexts.get(&key).copied();
        }
        Some(*directory.contexts.entry(key).or_insert_with(|| {
            let site = *directory
                .sites
                .entry((word, found.shape))
                .or_insert_with(|| {
                    self.shapes.push(found.shape);
                    self.shapes.len() as u32 - 1
                });
            self.contexts.push(Context::new(site, found));
            self.contexts.len() as u32 - 1
        }))
    }
}

impl Context {
    fn new(site: u32, first: &Found) -> Context {
        Context {
            shape: first.shape,
            site,
            count: 0,
            hidden: first.hidden,
            tail: (first.end - first.start) as u8 - first.lead,
            least_lead: first.lead,
            has_leading_zero: false,
            trend: Trend::default(),
            age: u16::MAX,
            grammar_cost: 0,
            spelling_cost: 0,
            own_cost: 0,
            shared_cost: 0,
        }
    }

    #[inline(always)]
    fn weigh(&mut self, found: &Found, key: u64, prices: Prices, memory: &mut Memory) {
        let (number, site, is_first) = (found.number, self.site as usize, self.count == 0);
        let weight = if self.count < ALL_WEIGHED {
            1
        } else {
            STRETCHES_FOR_ONE
        };
        if number == self.trend.last && !is_first {
            // A new value needs new rules for each kind of line that has it, and the kinds run out slowly.
            self.age = self.age.saturating_add(1);
            self.grammar_cost += (weight * prices.symbol) >> (1 + width(self.age.into()) / 2);
            self.own_cost += weight * BIT / 2;
            self.shared_cost += weight * memory.trends[site].take(number, false);
            return;
        }
        let hash = mix(number, self.site.into());
        let (is_new_at_site, is_new) = (memory.is_new(hash), memory.is_new(mix(number, key)));
        self.age = if is_new && !is_first { 0 } else { u16::MAX };
        let is_foretold = memory.foretells(hash);
        // A token spells about three digits, and those that the last value had are there already.
        let new_bits = match found.shape.is_id() {
            true => 4 * (found.end - found.start) as u32,
            false if is_first => width(number),
            false => width(number.abs_diff(self.trend.last)),
        };
        let spelling = u64::from(new_bits) * (BIT + prices.symbol / 16);
        let shared = memory.trends[site].take(number, is_new_at_site);
        let own = self.trend.take(number, is_new);
        let choice = u64::from(width(self.trend.distinct.into()) + 1);
        let placing = match (is_new, is_foretold) {
            _ if is_first => 0,
            (true, _) => prices.symbol,
            (false, true) => prices.foretold,
            (false, false) => choice * prices.choice,
        };
        self.grammar_cost += weight * (placing + spelling * u64::from(is_new_at_site));
        self.spelling_cost += spelling as u32 * u32::from(is_first & !is_new_at_site);
        // A list holds an id once.
        let entry = BIT * u64::from(new_bits) * u64::from(found.shape.is_id() & is_new_at_site);
        self.own_cost += weight * (own + entry);
        self.shared_cost += weight * (shared + entry);
    }
}
