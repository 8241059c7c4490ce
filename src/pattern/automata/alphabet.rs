//! Groups the units that an automaton cannot tell apart into buckets.

use super::interner::Interner;
use super::nfa::Nfa;
use crate::pattern::syntax::set::{ASCII_WORD, ascii_members};
use crate::pattern::syntax::unit::{self, EDGE, LAST_UNIT, LETTER, STRAY, Unit};

pub(crate) struct Alphabet {
    pub(crate) ascii_bucket: [u8; 128],
    pub(crate) ascii_buckets: usize,
    /// One member of each bucket. The ASCII buckets come first.
    pub(crate) members: Vec<Unit>,
    /// The units beyond ASCII as runs: the first unit of each, and its bucket.
    pub(crate) wide: Vec<(Unit, usize)>,
}

impl Alphabet {
    /// The buckets of ASCII alone. A carriage return has one to itself.
    pub(crate) fn ascii(nfa: &Nfa) -> Alphabet {
        let words = (nfa.reads & !EDGE != 0).then_some(ASCII_WORD);
        let mut buckets = vec![u128::MAX];
        for mask in nfa
            .sets
            .iter()
            .map(|set| set.ascii)
            .chain(words)
            .chain([1 << b'\r'])
        {
            for index in 0..buckets.len() {
                let (inside, outside) = (buckets[index] & mask, buckets[index] & !mask);
                if inside != 0 && outside != 0 {
                    buckets[index] = outside;
                    buckets.push(inside);
                }
            }
        }
        let mut ascii_bucket = [0; 128];
        for (bucket, &mask) in buckets.iter().enumerate().skip(1) {
            ascii_members(mask).for_each(|unit| ascii_bucket[unit as usize] = bucket as u8);
        }
        let members = buckets.iter().map(|mask| mask.trailing_zeros()).collect();
        Alphabet {
            ascii_bucket,
            ascii_buckets: buckets.len(),
            members,
            wide: Vec::new(),
        }
    }

    /// The buckets of all units. Without `unicode`, a bucket may mix characters that differ only in
    /// Unicode's tables.
    pub(crate) fn new(nfa: &Nfa, unicode: bool) -> Alphabet {
        let mut alphabet = Alphabet::ascii(nfa);
        let mut starts = vec![0x80];
        for set in &nfa.sets {
            starts.extend(set.wide.iter().flat_map(|range| [range.0, range.1 + 1]));
        }
        if nfa.utf8 {
            starts.push(STRAY + 0x80);
            if nfa.reads & LETTER != 0 {
                let changes = |&unit: &Unit| nfa.context(unit) != nfa.context(unit - 1);
                starts.extend((STRAY + 0x81..=LAST_UNIT).filter(changes));
            }
            let reads_words = nfa.wide_words && nfa.reads & !EDGE != 0;
            if unicode && (reads_words || nfa.sets.iter().any(|set| set.classes != 0)) {
                starts.extend(unit::class_changes());
            }
        }
        starts.retain(|&start| start <= if nfa.utf8 { LAST_UNIT } else { 0xFF });
        starts.sort_unstable();
        starts.dedup();

        let mut signatures = Interner::new();
        let mut signature = Vec::new();
        for start in starts {
            signature.clear();
            signature.extend([u8::from(start >= STRAY), nfa.context(start)]);
            signature.extend(nfa.sets.iter().map(|set| u8::from(set.contains(start))));
            let bucket = alphabet.ascii_buckets + signatures.intern(&signature);
            if bucket == alphabet.members.len() {
                alphabet.members.push(start);
            }
            if alphabet.wide.last().is_none_or(|run| run.1 != bucket) {
                alphabet.wide.push((start, bucket));
            }
        }
        alphabet
    }

    /// The index in `wide` of the run that holds `unit`.
    pub(crate) fn run_of(&self, unit: Unit) -> usize {
        self.wide.partition_point(|run| run.0 <= unit) - 1
    }
}
