//! Groups the units that an automaton cannot tell apart into classes.

use super::interner::Interner;
use super::nfa::Nfa;
use super::set::{ASCII_WORD, ascii_members};
use super::unit::{self, EDGE, LAST_UNIT, LETTER, STRAY, Unit};

pub(super) struct Alphabet {
    pub(super) ascii_class: [u8; 128],
    pub(super) ascii_classes: usize,
    /// One member of each class. The ASCII classes come first.
    pub(super) members: Vec<Unit>,
    /// The units beyond ASCII as runs: the first unit of each, and its class.
    pub(super) wide: Vec<(Unit, usize)>,
}

impl Alphabet {
    /// The classes of ASCII alone. A carriage return has one to itself.
    pub(super) fn ascii(nfa: &Nfa) -> Alphabet {
        let words = (nfa.reads & !EDGE != 0).then_some(ASCII_WORD);
        let mut classes = vec![u128::MAX];
        for mask in nfa
            .sets
            .iter()
            .map(|set| set.ascii)
            .chain(words)
            .chain([1 << b'\r'])
        {
            for index in 0..classes.len() {
                let (inside, outside) = (classes[index] & mask, classes[index] & !mask);
                if inside != 0 && outside != 0 {
                    classes[index] = outside;
                    classes.push(inside);
                }
            }
        }
        let mut ascii_class = [0; 128];
        for (class, &mask) in classes.iter().enumerate().skip(1) {
            ascii_members(mask).for_each(|unit| ascii_class[unit as usize] = class as u8);
        }
        let members = classes.iter().map(|mask| mask.trailing_zeros()).collect();
        Alphabet {
            ascii_class,
            ascii_classes: classes.len(),
            members,
            wide: Vec::new(),
        }
    }

    /// The classes of all units. Without `unicode`, a class may mix characters that differ only in
    /// Unicode's tables.
    pub(super) fn new(nfa: &Nfa, unicode: bool) -> Alphabet {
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
            let class = alphabet.ascii_classes + signatures.intern(&signature);
            if class == alphabet.members.len() {
                alphabet.members.push(start);
            }
            if alphabet.wide.last().is_none_or(|run| run.1 != class) {
                alphabet.wide.push((start, class));
            }
        }
        alphabet
    }

    /// The index in `wide` of the run that holds `unit`.
    pub(super) fn run_of(&self, unit: Unit) -> usize {
        self.wide.partition_point(|run| run.0 <= unit) - 1
    }
}
