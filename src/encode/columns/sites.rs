//! Grouping values by where they stand, and guessing what each group costs either way.
//!
//! A *site* is the values of one shape that follow the same words, or the same place in a list after
//! them. A grammar pays much for a value that is new, and little for one that its surroundings
//! foretell. A column pays for the distance from an earlier value.

use rustc_hash::FxHashMap;

use super::find::{Finder, Found, Shape};
use crate::columns::bits::width;

/// A value in the text, in 16 bytes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Value {
    /// For an id, its place among the distinct ones.
    pub(super) number: u64,
    pub(super) start: u32,
    pub(super) site: u16,
    pub(super) length: u8,
    /// The digits in its first group, and above them the hidden zeros.
    digits: u8,
}

impl Value {
    pub(super) fn lead(&self) -> u8 {
        self.digits & 31
    }

    pub(super) fn hidden(&self) -> u8 {
        self.digits >> 5
    }
}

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

#[derive(Debug, Clone)]
pub(super) struct Site {
    pub(super) shape: Shape,
    pub(super) count: u32,
    /// The values that the guesses below are about: all the first ones, and then some stretches.
    pub(super) weighed: u32,
    distinct: u32,
    pub(super) least_lead: u8,
    pub(super) has_leading_zero: bool,
    /// Guesses, in quarters of a bit.
    pub(super) grammar_cost: u64,
    pub(super) column_cost: u64,
    /// What a column would save if it also held the values of the site that `neighbour` elects.
    pub(super) sharing_gain: u64,
    pub(super) neighbour: Vote<u16>,
    /// The site of an earlier value and the distance from it: for the value just before, and for the
    /// last one that looks the same.
    pub(super) echoes: [Vote<(u16, u64)>; 2],
    last: u64,
    last_step: u64,
}

pub(super) const BIT: u64 = 4;
/// The bits that a value costs in a grammar beside its own information, if it is new at its site, and
/// if it is known but not foretold.
const NEW_IN_GRAMMAR: u64 = 16;
const KNOWN_IN_GRAMMAR: u64 = 2;
/// What a symbol is charged beside its bits, since every search pays for it.
const SYMBOL_PRICE: u64 = 30;

#[derive(Default)]
pub(super) struct Sites<'t> {
    pub(super) sites: Vec<Site>,
    pub(super) values: Vec<Value>,
    /// Each distinct id, and how often it occurs.
    pub(super) ids: Vec<(&'t [u8], u32)>,
}

/// A value, and some earlier ones with their sites.
struct Sighting {
    number: u64,
    place: u16,
    /// The bytes before it.
    behind: u128,
    before: Option<(u64, u16)>,
    /// A hash of the last few values.
    history: u64,
    /// The last one of the same shape and width.
    like: (u64, u16),
    /// The site of an equal one a moment ago.
    same: Option<u16>,
}

/// So many values of a site are all weighed. After them, one stretch in eight is.
const ALL_WEIGHED: u32 = 2048;
const STRETCH: u32 = 128;
/// So many values foretell the next in a record that is logged again.
const HISTORY: usize = 3;

/// Tables that forget on a collision, which only blurs a guess.
struct Memory {
    /// A bit for each site and value that has occurred.
    seen: Vec<u64>,
    /// What last followed some bytes, or some values.
    foretold: Vec<u16>,
    /// For a value: a check, its site, and its place among all values.
    recent: Vec<(u16, u16, u32)>,
    /// For a shape and a width: the last value, and its site.
    alike: Vec<(u64, u16)>,
}

#[inline(always)]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x243F_6A88_85A3_08D3) * u128::from(b ^ 0x9E37_79B9_7F4A_7C15);
    (product >> 64) as u64 ^ product as u64
}

/// The 16 bytes before `at`, the nearest highest.
#[inline(always)]
fn bytes_before(text: &[u8], at: usize) -> u128 {
    match text[..at].last_chunk() {
        Some(&bytes) => u128::from_le_bytes(bytes),
        None => (text[..at].iter()).fold(0, |bytes, &byte| bytes >> 8 | u128::from(byte) << 120),
    }
}

impl<'t> Sites<'t> {
    pub(super) fn of(text: &'t [u8]) -> Sites<'t> {
        let (mut all, mut finder) = (Sites::default(), Finder::new(text));
        let mut site_places: FxHashMap<(u64, Shape), u16> = FxHashMap::default();
        let mut id_places: FxHashMap<&[u8], u32> = FxHashMap::default();
        let size = (text.len() / 512).next_power_of_two();
        let mut memory = Memory {
            seen: vec![0; size],
            foretold: vec![0; 4 * size],
            recent: vec![(0, 0, 0); 1 << 10],
            alike: vec![(0, 0); 1 << 8],
        };
        const LATEST: usize = 1 << 9;
        let mut latest = [(0, Shape::INTEGER, None); LATEST];
        let (mut last_end, mut context) = (0, 0);
        // More values than this would outweigh the text in memory.
        let most = (text.len() / 5 + 16).min(crate::columns::MAX_VALUES);
        while all.values.len() < most
            && let Some(mut found) = finder.next()
        {
            let behind = bytes_before(text, found.start);
            let (between, words) = (found.start - last_end, finder.words_before(found.start));
            context = context_of(behind, between, words, context);
            last_end = found.end;
            let latest = &mut latest[(context ^ mix(found.shape.0, 0)) as usize % LATEST];
            let is_latest = (latest.0 == context) & (latest.1 == found.shape);
            let known = latest.2.filter(|_| is_latest);
            let site = match known.or_else(|| site_places.get(&(context, found.shape)).copied()) {
                Some(site) => site,
                None if all.sites.len() >= usize::from(u16::MAX) => continue,
                None => {
                    site_places.insert((context, found.shape), all.sites.len() as u16);
                    all.sites.push(Site::new(&found));
                    all.sites.len() as u16 - 1
                }
            };
            *latest = (context, found.shape, Some(site));
            if found.shape.is_id() {
                let id = &text[found.start..found.end];
                let place = *id_places.entry(id).or_insert(all.ids.len() as u32) as usize;
                all.ids.resize(all.ids.len().max(place + 1), (id, 0));
                all.ids[place].1 += 1;
                found.number = place as u64;
            }
            all.add(&found, site, (text[found.start], behind), &mut memory);
        }
        all
    }

    #[inline(always)]
    fn add(&mut self, found: &Found, place: u16, (first, behind): (u8, u128), memory: &mut Memory) {
        let (site, number) = (&mut self.sites[usize::from(place)], found.number);
        site.count += 1;
        site.least_lead = site.least_lead.min(found.lead);
        site.has_leading_zero |= (first == b'0') & (found.lead > 1);

        let alike = mix(found.shape.0, found.lead.into()) as usize % memory.alike.len();
        let like = std::mem::replace(&mut memory.alike[alike], (number, place));
        let hash = mix(number, found.shape.0);
        let now = ((hash >> 48) as u16, place, self.values.len() as u32);
        let recent = hash as usize % memory.recent.len();
        let (check, recent_site, then) = std::mem::replace(&mut memory.recent[recent], now);
        if site.count < ALL_WEIGHED || (site.count / STRETCH).is_multiple_of(8) {
            let sighting = Sighting {
                number,
                place,
                behind,
                before: self.values.last().map(|value| (value.number, value.site)),
                history: (self.values.iter().rev().take(HISTORY))
                    .fold(place.into(), |hash, value| mix(hash, value.number)),
                like,
                same: ((check == now.0) & (now.2 - then < 64)).then_some(recent_site),
            };
            site.weigh(&sighting, memory);
        }
        (site.last, site.last_step) = (number, number.wrapping_sub(site.last));

        self.values.push(Value {
            number,
            start: found.start as u32,
            site: place,
            length: (found.end - found.start) as u8,
            digits: found.lead | found.hidden << 5,
        });
    }
}

/// A hash of what a value follows: the last `words` bytes of `behind`, but nothing of an earlier
/// line. The value before lies `between` bytes back, and if it is close its context counts too.
#[inline(always)]
fn context_of(behind: u128, between: usize, words: usize, earlier: u64) -> u64 {
    const LOW_BITS: u128 = u128::MAX / 0xFF * 0x7F;
    let others = behind ^ (u128::MAX / 0xFF * u128::from(b'\n'));
    let newlines = !(((others & LOW_BITS) + LOW_BITS) | others | LOW_BITS);
    let in_line = newlines.leading_zeros() as usize / 8;
    let length = words.min(in_line).min(between);
    let mut bytes = behind.checked_shr(128 - 8 * length as u32).unwrap_or(0);
    // A sign does not make another site.
    if (behind >> 112) as u16 == u16::from_le_bytes(*b" -") && length >= 2 {
        bytes &= !(0xFF << (8 * (length - 1)));
    }
    let is_close = (between < 4) & (between <= in_line);
    let hash = mix(bytes as u64, (bytes >> 64) as u64);
    mix(hash, if is_close { earlier } else { 0 })
}

impl Site {
    fn new(first: &Found) -> Site {
        Site {
            shape: first.shape,
            count: 0,
            weighed: 0,
            distinct: 0,
            least_lead: first.lead,
            has_leading_zero: false,
            grammar_cost: 0,
            column_cost: 0,
            sharing_gain: 0,
            neighbour: Vote::default(),
            echoes: Default::default(),
            last: 0,
            last_step: 0,
        }
    }

    #[inline(always)]
    fn weigh(&mut self, sighting: &Sighting, memory: &mut Memory) {
        let Sighting {
            number,
            place,
            behind,
            like: (like, like_site),
            ..
        } = *sighting;
        let hash = mix(number, place.into());
        let seen = (hash >> 6) as usize & (memory.seen.len() - 1);
        let is_new = memory.seen[seen] >> (hash % 64) & 1 == 0;
        memory.seen[seen] |= 1 << (hash % 64);
        self.weighed += 1;
        self.distinct += u32::from(is_new);
        let surroundings = mix(behind as u64 ^ u64::from(place), (behind >> 64) as u64);
        let check = (hash >> 48) as u16;
        let mut foretells = |context: u64| {
            let foretold = context as usize & (memory.foretold.len() - 1);
            std::mem::replace(&mut memory.foretold[foretold], check) == check
        };
        let is_foretold = foretells(surroundings) | foretells(sighting.history);

        let distance = |from: u64| u64::from(width(number.abs_diff(from)));
        let (step, choice) = (
            number.wrapping_sub(self.last),
            u64::from(width(self.distinct.into())),
        );
        let known = if is_new { width(number).into() } else { choice };
        let in_column = match (step == 0) | (step == self.last_step) {
            true => BIT / 2,
            false => BIT * (distance(self.last) + 2).min(known + 1),
        };
        self.column_cost += in_column;
        self.grammar_cost += match (is_new, (step == 0) | is_foretold) {
            (true, _) => BIT * (SYMBOL_PRICE + NEW_IN_GRAMMAR + distance(self.last)),
            (false, true) => 2 * BIT * u64::from(step != 0),
            (false, false) => BIT * (SYMBOL_PRICE + KNOWN_IN_GRAMMAR + choice),
        };

        let (shared, neighbour) = match sighting.same {
            Some(site) => (4 * BIT, site),
            None => (BIT * (distance(like) + 3), like_site),
        };
        if (neighbour != place) & (shared + 2 * BIT < in_column) {
            self.sharing_gain += in_column - shared;
            self.neighbour.cast(neighbour);
        }
        if let Some((before, site)) = sighting.before {
            self.echoes[0].cast((site, number.wrapping_sub(before)));
        }
        self.echoes[1].cast((like_site, number.wrapping_sub(like)));
    }

    /// The width up to which its first group is filled with zeros.
    pub(super) fn padding(&self) -> u8 {
        match self.has_leading_zero || self.shape != Shape::INTEGER {
            true => self.least_lead,
            false => 1,
        }
    }
}
