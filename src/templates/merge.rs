//! Merges shapes into templates. The result depends on the set of shapes, and not on their order.
//!
//! Shapes that are the same but for one word are merged if so many different words stand there that
//! it is a value. How many that takes depends on the place, and on the words.

use std::hash::BuildHasher;

use super::vocabulary::{ANY, Part, Place, Vocabulary};
use crate::keys::Keys;

/// So many different words make a value: in running text, in a value's place, and if they are
/// names such as `a.b` or `a_b`.
const MANY_WORDS: usize = 5;
const MANY_VALUES: usize = 4;
const MANY_NAMES: usize = 3;
/// A template keeps at least so many words.
const FEWEST_WORDS: usize = 2;
/// Each round shortens templates, and few logs need a third.
const MOST_ROUNDS: usize = 6;

impl Vocabulary {
    /// Whether these different words, which stand in one place, are values.
    fn are_values(&self, words: &[Part], place: Place) -> bool {
        let names = words
            .iter()
            .filter(|&&word| self.traits(word).is_name)
            .count();
        match (words.contains(&ANY), place) {
            (true, Place::InText) => names > 0 || words.len() >= MANY_NAMES,
            (true, _) => true,
            (false, Place::InText) => words.len() >= MANY_WORDS || names >= MANY_NAMES,
            (false, _) => words.len() >= MANY_VALUES || names >= MANY_NAMES,
        }
    }

    /// `alike` are templates that may share a wildcard at `at`. Gives them one if they should.
    fn vary(&self, templates: &mut [Vec<Part>], alike: &[usize], at: usize, words: &mut Vec<Part>) {
        words.clear();
        words.extend(alike.iter().map(|&template| templates[template][at]));
        words.sort_unstable();
        words.dedup();
        if words.len() > 1 && self.are_values(words, self.place(&templates[alike[0]], at)) {
            alike
                .iter()
                .for_each(|&template| templates[template][at] = ANY);
        }
    }

    /// Merges templates of one length that differ in one place, from left to right.
    fn vary_single_words(&self, templates: &mut [Vec<Part>]) {
        let mut sums: Vec<u64> = templates
            .iter()
            .map(|parts| sum_of(parts, |_| true))
            .collect();
        let is_word = |part: Part| usize::from(self.traits(part).is_word);
        let words_in = |parts: &Vec<Part>| parts.iter().map(|&part| is_word(part)).sum();
        let mut kept: Vec<usize> = templates.iter().map(words_in).collect();
        let (mut keyed, mut words) = (Vec::new(), Vec::new());
        for at in 0..templates[0].len() {
            keyed.clear();
            for (number, parts) in templates.iter().enumerate() {
                sums[number] = sums[number].wrapping_sub(hash(at, parts[at]));
                kept[number] -= is_word(parts[at]);
                if kept[number] >= FEWEST_WORDS
                    && (parts[at] == ANY || self.traits(parts[at]).is_word)
                    && self.may_vary(parts[at], self.place(parts, at))
                {
                    keyed.push((sums[number], number));
                }
            }
            each_set(&mut keyed, |alike| {
                self.vary(templates, alike, at, &mut words)
            });
            for (number, parts) in templates.iter().enumerate() {
                sums[number] = sums[number].wrapping_add(hash(at, parts[at]));
                kept[number] += is_word(parts[at]);
            }
        }
    }

    /// Among templates of one length that differ only in values, as records do, judges each value
    /// by itself. So several may vary together.
    fn vary_values(&self, templates: &mut [Vec<Part>]) {
        let is_value = |parts: &[Part], at: usize| {
            self.may_vary(parts[at], Place::OfValue) && self.place(parts, at) == Place::OfValue
        };
        let frame = |parts: &Vec<Part>| sum_of(parts, |at| !is_value(parts, at));
        let mut keyed: Vec<(u64, usize)> = templates.iter().map(frame).zip(0..).collect();
        let mut words = Vec::new();
        each_set(&mut keyed, |alike| {
            let first = templates[alike[0]].clone();
            for at in (0..first.len()).filter(|&at| is_value(&first, at)) {
                self.vary(templates, alike, at, &mut words);
            }
        });
    }
}

/// Sums of these stand for templates, so that one part is taken out by a subtraction.
fn hash(at: usize, part: Part) -> u64 {
    foldhash::quality::FixedState::default().hash_one((at as u64) << 32 | u64::from(part))
}

fn sum_of(parts: &[Part], is_counted: impl Fn(usize) -> bool) -> u64 {
    let counted = (0..parts.len()).filter(|&at| is_counted(at));
    counted.fold(0, |sum, at| sum.wrapping_add(hash(at, parts[at])))
}

/// Gives `visit` each set of two or more numbers that share a key.
fn each_set(keyed: &mut [(u64, usize)], mut visit: impl FnMut(&[usize])) {
    keyed.sort_unstable();
    for set in keyed
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|set| set.len() > 1)
    {
        visit(&set.iter().map(|&(_, number)| number).collect::<Vec<_>>());
    }
}

pub(super) struct Merged {
    pub(super) vocabulary: Vocabulary,
    /// By rising length.
    pub(super) templates: Vec<Vec<Part>>,
    /// For each shape, the place of its template.
    pub(super) template_of: Vec<u32>,
}

impl Merged {
    pub(super) fn new(shapes: &Keys) -> Merged {
        let mut vocabulary = Vocabulary::new();
        let templates = (0..shapes.len()).map(|shape| vocabulary.parts_of(shapes.get(shape)));
        let mut merged = Merged {
            templates: templates.collect(),
            template_of: (0..shapes.len() as u32).collect(),
            vocabulary,
        };
        merged.drop_repeats();
        for round in 0..MOST_ROUNDS {
            let (count, vocabulary) = (merged.templates.len(), &merged.vocabulary);
            for templates in merged.templates.chunk_by_mut(|a, b| a.len() == b.len()) {
                if templates.len() > 1 {
                    vocabulary.vary_values(templates);
                    vocabulary.vary_single_words(templates);
                }
            }
            (merged.templates.iter_mut())
                .for_each(|parts| vocabulary.join_wildcards(parts, round > 0));
            merged.drop_repeats();
            if round > 0 && merged.templates.len() == count {
                break;
            }
        }
        merged
    }

    fn drop_repeats(&mut self) {
        let mut old: Vec<(usize, Vec<Part>)> = self.templates.drain(..).enumerate().collect();
        old.sort_unstable_by(|(_, a), (_, b)| (a.len(), a).cmp(&(b.len(), b)));
        let mut places = vec![0; old.len()];
        for (place, parts) in old {
            if self.templates.last() != Some(&parts) {
                self.templates.push(parts);
            }
            places[place] = self.templates.len() as u32 - 1;
        }
        (self.template_of.iter_mut()).for_each(|template| *template = places[*template as usize]);
    }
}
