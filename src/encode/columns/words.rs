//! Taking words out of a text: ids of letters and digits, and names from a set.
//!
//! A sample shows the sites whose words the text around them does not foretell, and after which the line
//! goes on alike. Levels, methods and the words of messages therefore stay, where a search finds them at once.

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::choose::root;
use super::surroundings::mix;
use super::word_looks::{
    first_bytes, for_each_word, hash, last_bytes, looks_random, site_after, without_digits,
    word_and_stem,
};
use crate::columns::MAX_ID_PLACES;

pub(super) const MOST_SETS: usize = 12;
/// The sample has so many stretches of so many bytes.
const STRETCHES: usize = 16;
const STRETCH: usize = 12 << 10;
/// A word that is taken out may show the site of the next.
const ROUNDS: usize = 3;
/// So many bytes after a word must stay the same.
const SEQUEL: usize = 7;
/// A word of this length that looks random is an id wherever it stands.
const SHORTEST_ID: usize = 12;
/// With fewer words than this, a site multiplies the distinct lines by little.
const FEWEST_WORDS: u32 = 20;
const LEAST_GAIN: u32 = 100;
const FILTER_BITS: u32 = 12;

/// Words that share a list, a column and a slot.
#[derive(Default)]
pub(super) struct WordSet<'t> {
    pub(super) byte: u8,
    pub(super) words: Vec<&'t [u8]>,
    pub(super) places: Vec<u64>,
    known: FxHashMap<&'t [u8], u32>,
}

/// The set that takes the words of each site.
pub(super) struct WordSites {
    sites: FxHashMap<u64, usize>,
    /// Whether some site has a hash with these high bits.
    filter: Vec<bool>,
    /// For each length, the set that takes such ids at any site.
    of_length: [Option<usize>; MAX_ID_PLACES + 1],
    forms: Vec<Form>,
}

/// What the words of a set look like.
struct Form {
    /// What they start with, up to a mark. That stays in the skeleton.
    prefix: Vec<u8>,
    /// With that, if they are ids of one length. Their list is then read much faster, so it takes no others.
    length: Option<usize>,
}

/// What the sample shows of one site.
#[derive(Default)]
struct Tally<'t> {
    /// What all its words start with.
    prefix: &'t [u8],
    count: u32,
    /// Words that nothing foretold, after which the line went on as before.
    surprises: u32,
    distinct: u32,
    /// The distinct words, if digits are not told apart. Words that differ only in those hold numbers.
    stems: u32,
    last: u64,
    /// Of the distinct words that look random, and of the others.
    random_bytes: u32,
    other_bytes: u32,
    sequel: u64,
    /// The length of its words, or 0 if they differ.
    length: u8,
    /// The sites that had its words first, once for each word.
    sources: Vec<u64>,
}

impl WordSites {
    /// `None` if no word of `text` is worth taking out.
    pub(super) fn of(text: &[u8], most_sets: usize) -> Option<WordSites> {
        let step = (text.len() / STRETCHES).max(STRETCH);
        let sample: Vec<&[u8]> = (text.chunks(step))
            .map(|part| &part[..part.len().min(STRETCH)])
            .collect();
        let mut sites = WordSites::new(&[], &FxHashMap::default(), 0);
        for _ in 0..ROUNDS {
            let tallies = sites.survey(&sample);
            let mut gains: Vec<(Reverse<u32>, u64)> = (tallies.iter())
                .filter_map(|(&site, tally)| Some((Reverse(tally.gain()?), site)))
                .collect();
            gains.sort_unstable();
            let (known, best) = (sites.sites.len(), gains.iter().map(|&(_, site)| site));
            sites = WordSites::new(&best.collect::<Vec<_>>(), &tallies, most_sets);
            if sites.sites.len() <= known {
                break;
            }
        }
        (!sites.forms.is_empty()).then_some(sites)
    }

    /// Sites that have many words in common get one set.
    fn new(best: &[u64], tallies: &FxHashMap<u64, Tally<'_>>, most_sets: usize) -> WordSites {
        let mut links: Vec<usize> = (0..best.len()).collect();
        for (place, site) in best.iter().enumerate() {
            let Tally {
                sources, distinct, ..
            } = &tallies[site];
            for (other, source) in best.iter().enumerate() {
                if 4 * sources.iter().filter(|&from| from == source).count() > *distinct as usize {
                    let roots = [place, other].map(|place| root(&mut links, place));
                    links[roots[0].max(roots[1])] = roots[0].min(roots[1]);
                }
            }
        }
        let mut all = WordSites {
            sites: FxHashMap::default(),
            filter: vec![false; 1 << FILTER_BITS],
            of_length: [None; _],
            forms: Vec::new(),
        };
        for (place, &site) in best.iter().enumerate() {
            let known = all.sites.get(&best[root(&mut links, place)]).copied();
            let (tally, sets) = (&tallies[&site], all.forms.len());
            let Some(set) = known.or((sets < most_sets).then_some(sets)) else {
                continue;
            };
            if set == sets {
                let mark = tally
                    .prefix
                    .iter()
                    .rposition(|byte| !byte.is_ascii_alphanumeric());
                let length = Some(usize::from(tally.length))
                    .filter(|&length| length >= SHORTEST_ID && tally.is_of_ids());
                if let Some(length) = length {
                    all.of_length[length].get_or_insert(set);
                }
                all.forms.push(Form {
                    prefix: tally.prefix[..mark.map_or(0, |at| at + 1)].to_vec(),
                    length,
                });
            }
            all.sites.insert(site, set);
            all.filter[(site >> (u64::BITS - FILTER_BITS)) as usize] = true;
        }
        all
    }

    /// Gives `visit` each word with its site, and with the set that takes it if any does.
    #[inline(always)]
    fn follow(&self, text: &[u8], mut visit: impl FnMut(Range<usize>, u64, Option<usize>)) {
        let (mut floor, mut earlier) = (0, 0);
        for_each_word(
            text,
            #[inline(always)]
            |word| {
                let site = site_after(&text[..word.start], floor, earlier);
                let is_likely = self.filter[(site >> (u64::BITS - FILTER_BITS)) as usize];
                let of_site = is_likely.then(|| self.sites.get(&site).copied()).flatten();
                let set = of_site.or_else(|| {
                    self.of_length[word.len()].filter(|_| looks_random(&text[word.clone()]))
                });
                if set.is_some() {
                    (floor, earlier) = (word.end, site.rotate_left(1));
                }
                visit(word, site, set);
            },
        );
    }

    fn survey<'t>(&self, sample: &[&'t [u8]]) -> FxHashMap<u64, Tally<'t>> {
        // Most sites are rare, and are not looked at.
        const COUNTERS: usize = 1 << 14;
        let mut counts = vec![0u8; COUNTERS];
        let mut tallies: FxHashMap<u64, Tally<'t>> = FxHashMap::default();
        let mut first_sites: FxHashMap<u64, u64> = FxHashMap::default();
        let mut seen: FxHashSet<u64> = FxHashSet::default();
        let mut foretold = vec![0u16; (sample.len() * sample[0].len() / 2).next_power_of_two()];
        for &text in sample {
            let mut line_end = 0;
            self.follow(text, |span, site, _| {
                let count = &mut counts[site as usize % COUNTERS];
                *count = count.saturating_add(1);
                if *count < 8 {
                    return;
                }
                let (before, word, after) =
                    (&text[..span.start], &text[span.clone()], &text[span.end..]);
                let tally = tallies.entry(site).or_default();
                let (key, stem) = word_and_stem(word);
                let mut salt = site;
                let mut foretells = |[near, far]: [u128; 2]| {
                    salt = salt.rotate_left(9);
                    let (place, check) = (mix(hash(near) ^ salt, hash(far)), (key >> 48) as u16);
                    let place = place as usize & (foretold.len() - 1);
                    std::mem::replace(&mut foretold[place], check) == check
                };
                let ending = |text: &[u8]| {
                    [0, 16].map(|back| last_bytes(&text[..text.len().saturating_sub(back)]))
                };
                let ahead = [0, 16].map(|skip| first_bytes(&after[after.len().min(skip)..]));
                if line_end < span.end {
                    line_end = span.end + memchr::memchr(b'\n', after).unwrap_or(after.len());
                }
                let is_foretold = (std::mem::replace(&mut tally.last, key) == key)
                    | foretells(ending(before))
                    | foretells(ending(before).map(without_digits))
                    | foretells([ahead[0], ahead[1] & u128::from(u32::MAX)])
                    | foretells(ahead.map(without_digits))
                    | foretells(ending(&text[span.end..line_end]).map(without_digits));
                let in_line = (line_end + 1 - span.end).min(SEQUEL);
                let sequel = without_digits(ahead[0]) as u64 & ((1 << (8 * in_line)) - 1);
                let goes_on_alike = std::mem::replace(&mut tally.sequel, sequel) == sequel;
                tally.length = word.len() as u8
                    * u8::from(tally.count == 0 || usize::from(tally.length) == word.len());
                let common = tally
                    .prefix
                    .iter()
                    .zip(word)
                    .take_while(|(a, b)| a == b)
                    .count();
                tally.prefix = if tally.count == 0 {
                    word
                } else {
                    &word[..common]
                };
                tally.count += 1;
                tally.surprises += u32::from(goes_on_alike & !is_foretold);
                if is_foretold || !seen.insert(mix(site, key)) {
                    return;
                }
                tally.distinct += 1;
                tally.stems += u32::from(seen.insert(mix(!site, stem)));
                match *first_sites.entry(key).or_insert(site) {
                    first if first != site => tally.sources.push(first),
                    _ if looks_random(word) => tally.random_bytes += word.len() as u32,
                    _ => tally.other_bytes += word.len() as u32,
                }
            });
        }
        tallies
    }

    /// Appends `text` to `out` without its words. `free` has a byte for each set.
    pub(super) fn take_out<'t>(
        &self,
        text: &'t [u8],
        free: &[u8],
        out: &mut Vec<u8>,
    ) -> Vec<WordSet<'t>> {
        let empty = |&byte| WordSet {
            byte,
            ..WordSet::default()
        };
        let (mut sets, mut copied): (Vec<WordSet<'t>>, _) =
            (free[..self.forms.len()].iter().map(empty).collect(), 0);
        self.follow(text, |mut span, _, set| {
            let Some(set) = set else { return };
            let (Form { prefix, length }, set) = (&self.forms[set], &mut sets[set]);
            let has_prefix = text[span.start..span.end - 1].starts_with(prefix);
            if length.is_some_and(|length| length != span.len() || !has_prefix) {
                return;
            }
            span.start += prefix.len() * usize::from(has_prefix);
            let word = &text[span.clone()];
            let place = set.known.entry(word).or_insert_with(|| {
                set.words.push(word);
                set.words.len() as u32 - 1
            });
            set.places.push((*place).into());
            out.extend_from_slice(&text[copied..span.start]);
            out.push(set.byte);
            copied = span.end;
        });
        out.extend_from_slice(&text[copied..]);
        sets.retain(|set| !set.words.is_empty());
        sets
    }
}

impl Tally<'_> {
    fn is_of_ids(&self) -> bool {
        self.random_bytes > self.other_bytes
    }

    /// In quarters of a symbol, if its words are better in a list. A grammar spells an id with a token for
    /// every two letters, but names share their parts there, and a list stores each whole.
    fn gain(&self) -> Option<u32> {
        let ids = (self.random_bytes + self.other_bytes) * u32::from(self.is_of_ids());
        // The rarer new names are in the sample, the rarer still they are in the whole.
        let names = u64::from(self.other_bytes) * u64::from(self.distinct) / u64::from(self.count);
        let names = names as u32 * u32::from(!self.is_of_ids());
        let gain = (4 * self.surprises + ids).checked_sub(self.count + names / 2)?;
        (self.stems >= FEWEST_WORDS.max(self.distinct / 2) && gain >= LEAST_GAIN).then_some(gain)
    }
}
