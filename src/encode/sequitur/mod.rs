//! Sequitur (Nevill-Manning and Witten): an online grammar in linear time.
//!
//! After every byte, no pair of neighbours occurs twice without overlapping (digram uniqueness)
//! and every rule is used at least twice (rule utility). Memory follows the grammar, not the text.

mod digrams;
#[cfg(test)]
mod tests;

use crate::collage::BYTE_TOKENS;
use digrams::Digrams;

/// The most text that one parse can number the symbols of.
pub(crate) const MAX_TEXT: usize = 1 << 30;

/// One step of a grammar in postfix form. Run on a stack, the steps leave the start rule there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    /// Push a byte, or rule `token - 256` in the order of definition.
    Push(u32),
    /// Replace so many symbols, two or more, by a new rule that has them as its right-hand side.
    Define(u32),
}

/// Calls `visit` with each step of the grammar of `text`, which has at most [`MAX_TEXT`] bytes.
pub(crate) fn parse(text: &[u8], visit: impl FnMut(Step)) {
    let mut sequitur = Sequitur::new();
    text.iter().for_each(|&byte| sequitur.append(byte));
    sequitur.steps(visit);
}

/// A node in the circular list of a right-hand side. Each list has one guard, which stands for
/// the rule: as a symbol, a rule is the index of its guard. Indexes below 256 stay free for bytes.
#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    next: u32,
    /// A symbol; or [`GUARD`] plus the number of uses of the guard's rule.
    value: u32,
}

const GUARD: u32 = 1 << 31;
/// The guard of the start rule.
const START: u32 = BYTE_TOKENS as u32;
/// A freed link looks like a guard, so that a digram waiting there is passed over.
const FREED: u32 = u32::MAX;
const NO_LINK: u32 = 0;

struct Sequitur {
    links: Vec<Link>,
    /// The head of the list of freed links.
    free: u32,
    digrams: Digrams,
    /// Links that start a digram which is not in the index yet.
    unchecked: Vec<u32>,
}

impl Sequitur {
    fn new() -> Sequitur {
        let guard = Link {
            previous: START,
            next: START,
            value: GUARD,
        };
        Sequitur {
            links: vec![guard; BYTE_TOKENS + 1],
            free: NO_LINK,
            digrams: Digrams::new(),
            unchecked: Vec::new(),
        }
    }

    fn append(&mut self, byte: u8) {
        let last = self.previous(START);
        self.insert_after(last, byte.into());
        self.check(last);
        while let Some(link) = self.unchecked.pop() {
            self.check(link);
        }
    }

    fn next(&self, link: u32) -> u32 {
        self.links[link as usize].next
    }

    fn previous(&self, link: u32) -> u32 {
        self.links[link as usize].previous
    }

    fn value(&self, link: u32) -> u32 {
        self.links[link as usize].value
    }

    /// The two symbols from `link` on, unless a guard is among them.
    fn digram(&self, link: u32) -> Option<(u32, u32)> {
        let (left, right) = (self.value(link), self.value(self.next(link)));
        ((left | right) < GUARD).then_some((left, right))
    }

    fn join(&mut self, left: u32, right: u32) {
        self.links[left as usize].next = right;
        self.links[right as usize].previous = left;
    }

    /// A link that is a list of its own.
    fn allocate(&mut self, value: u32) -> u32 {
        let mut link = self.free;
        if link == NO_LINK {
            link = self.links.len() as u32;
            self.links.push(self.links[0]);
        } else {
            self.free = self.next(link);
        }
        self.links[link as usize].value = value;
        self.join(link, link);
        link
    }

    fn release(&mut self, link: u32) {
        self.links[link as usize].value = FREED;
        self.links[link as usize].next = std::mem::replace(&mut self.free, link);
    }

    fn insert_after(&mut self, before: u32, symbol: u32) -> u32 {
        let (link, after) = (self.allocate(symbol), self.next(before));
        self.join(before, link);
        self.join(link, after);
        self.count_use(symbol, 1);
        link
    }

    fn count_use(&mut self, symbol: u32, change: i32) {
        if symbol > START {
            let guard = &mut self.links[symbol as usize];
            guard.value = guard.value.wrapping_add_signed(change);
        }
    }

    /// The link on record for `digram`, which is `link` if there was none.
    fn index(&mut self, digram: (u32, u32), link: u32) -> u32 {
        let links = &self.links;
        self.digrams.find_or_insert(digram, link, |other| {
            let other = links[other as usize];
            (other.value, links[other.next as usize].value) == digram
        })
    }

    /// Indexes the digram at `link`, or, if it occurs elsewhere, has a rule stand for both.
    fn check(&mut self, link: u32) {
        let Some(digram) = self.digram(link) else {
            return;
        };
        let other = self.index(digram, link);
        if other == link || self.next(other) == link || self.next(link) == other {
            return;
        }
        let rule = if let Some(rule) = self.rule_of_just(other) {
            self.substitute(link, rule);
            rule
        } else if let Some(rule) = self.rule_of_just(link) {
            self.substitute(other, rule);
            self.index(digram, link);
            rule
        } else {
            let rule = self.allocate(GUARD);
            let first = self.insert_after(rule, digram.0);
            self.insert_after(first, digram.1);
            self.substitute(other, rule);
            self.substitute(link, rule);
            self.index(digram, first);
            rule
        };
        // The digram's two symbols each lost a use, and one of their uses is in this rule.
        self.inline_if_used_once(self.next(rule));
        self.inline_if_used_once(self.previous(rule));
    }

    /// The rule whose whole right-hand side is the digram at `link`.
    fn rule_of_just(&self, link: u32) -> Option<u32> {
        let before = self.previous(link);
        (before == self.next(self.next(link)) && before != START).then_some(before)
    }

    /// Replaces the digram at `link` by a use of `rule`.
    fn substitute(&mut self, link: u32, rule: u32) {
        let (before, second) = (self.previous(link), self.next(link));
        self.forget(before);
        self.forget(link);
        self.forget(second);
        self.count_use(self.value(link), -1);
        self.count_use(self.value(second), -1);
        self.count_use(rule, 1);
        self.links[link as usize].value = rule;
        self.join(link, self.next(second));
        self.release(second);
        self.unchecked.extend([link, before]);
    }

    fn inline_if_used_once(&mut self, link: u32) {
        let rule = self.value(link);
        if rule < START || self.value(rule) != GUARD + 1 {
            return;
        }
        let (before, after) = (self.previous(link), self.next(link));
        let (first, last) = (self.next(rule), self.previous(rule));
        self.forget(before);
        self.forget(link);
        self.join(before, first);
        self.join(last, after);
        self.release(link);
        self.release(rule);
        self.unchecked.extend([last, before]);
    }

    /// Takes the digram at `link` out of the index, before it is broken up.
    fn forget(&mut self, link: u32) {
        let Some(digram) = self.digram(link) else {
            return;
        };
        // In a run of three, the overlapping twin was left out of the index and must now go in.
        if self.digrams.remove(digram, link) && digram.0 == digram.1 {
            self.unchecked
                .extend([self.previous(link), self.next(link)]);
        }
    }

    /// Spells out each rule where it is first used.
    fn steps(&self, mut visit: impl FnMut(Step)) {
        const UNSEEN: u32 = 0;
        let mut tokens = vec![UNSEEN; self.links.len()];
        let mut next_token = BYTE_TOKENS as u32;
        // For each rule being spelled: its use, and how many symbols came before that use.
        let mut open: Vec<(u32, u32)> = Vec::new();
        let (mut link, mut symbols) = (self.next(START), 0);
        loop {
            let symbol = self.value(link);
            if symbol >= GUARD {
                let Some(outer) = open.pop() else { return };
                tokens[link as usize] = if symbols == 1 {
                    // Were two rules ever to coincide, `check` would make one a name for the other.
                    tokens[self.value(self.next(link)) as usize]
                } else {
                    visit(Step::Define(symbols));
                    next_token += 1;
                    next_token - 1
                };
                (link, symbols) = outer;
            } else if symbol < START {
                visit(Step::Push(symbol));
            } else if tokens[symbol as usize] != UNSEEN {
                visit(Step::Push(tokens[symbol as usize]));
            } else {
                open.push((link, symbols));
                (link, symbols) = (self.next(symbol), 0);
                continue;
            }
            (link, symbols) = (self.next(link), symbols + 1);
        }
    }
}
