//! Every occurrence of a set of strings: KMTSA's Output (section 6).
//!
//! An occurrence belongs to the lowest boundary that it crosses, between a rule's halves or between
//! two tokens of the sequence. Counts add up once a rule. Listing follows short-cut pointers
//! past the rules that add nothing, so it takes constant time for each, whatever the height.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use super::engines::boundaries::Boundaries;
use super::engines::kernels::SWEEP_TOKENS;
use super::engines::scanner::Scanner;
use super::lines::measure::Measure;
use super::machines::machine::TrieMachine;
use super::machines::step::{State, Step};
use super::machines::trie::{ROOT, Trie};
use crate::collage::{BYTE_TOKENS, Grammar, Id, Natural, Number};

/// Receives an occurrence's offset and text, and may stop the listing.
type Report<'r> = &'r mut dyn FnMut(&Natural, &[u8]) -> ControlFlow<()>;

/// The occurrences that end in one block.
pub(crate) trait Occurrences {
    fn count(&mut self, order: &mut Order) -> Natural;

    /// Passes them through `order`. The block starts at `base`.
    fn list(&mut self, order: &mut Order, base: &Natural, report: Report<'_>) -> ControlFlow<()>;
}

/// Carries the machine's state from block to block, and sorts occurrences, which are found roughly
/// by their ends, by offset and then by length.
pub(crate) struct Order {
    machine: TrieMachine,
    state: State,
    /// Offset, length and string.
    waiting: BinaryHeap<Reverse<(Natural, usize, u32)>>,
}

impl Order {
    pub(crate) fn new(machine: TrieMachine) -> Order {
        Order {
            machine,
            state: ROOT,
            waiting: BinaryHeap::new(),
        }
    }

    fn add(&mut self, end: &Natural, (string, length): (u32, usize)) {
        self.waiting
            .push(Reverse((end - &(length as u64).into(), length, string)));
    }

    /// Reports those that nothing can come before, given that all which end by `position` are known.
    fn release(&mut self, position: Option<&Natural>, report: Report<'_>) -> ControlFlow<()> {
        let trie = &self.machine.trie;
        let longest = Natural::from(trie.longest_string() as u64);
        while let Some(Reverse((offset, _, string))) = self.waiting.peek() {
            if position.is_some_and(|position| offset + &longest > *position) {
                break;
            }
            report(offset, &trie.strings()[*string as usize])?;
            self.waiting.pop();
        }
        ControlFlow::Continue(())
    }

    /// Reports all that is waiting: the text ends here, or some is missing.
    pub(crate) fn finish(&mut self, report: Report<'_>) -> ControlFlow<()> {
        self.state = ROOT;
        self.release(None, report)
    }
}

/// The baseline, in a text that is at hand.
impl Occurrences for &[u8] {
    fn count(&mut self, order: &mut Order) -> Natural {
        let trie = &order.machine.trie;
        let outputs = self.iter().map(|&byte| {
            order.state = trie.next(order.state, byte);
            trie.outputs(order.state).count() as u64
        });
        outputs.sum::<u64>().into()
    }

    fn list(&mut self, order: &mut Order, base: &Natural, report: Report<'_>) -> ControlFlow<()> {
        let trie = order.machine.trie.clone();
        for (&byte, end) in self.iter().zip(1u64..) {
            order.state = trie.next(order.state, byte);
            if trie.has_output(order.state) {
                let end = base + &end.into();
                (trie.outputs(order.state)).for_each(|output| order.add(&end, output));
                order.release(Some(&end), report)?;
            }
        }
        order.release(Some(&(base + &(self.len() as u64).into())), report)
    }
}

/// The memory of a [`TokenOccurrences`], which one thread reuses for every block.
#[derive(Default)]
pub(crate) struct OccurrenceTables<T: Id> {
    /// For a scanner that has none.
    boundaries: Option<Boundaries>,
    rules: Vec<T>,
    counts: Vec<T::Len>,
    lengths: Measure<T>,
    /// Only those of tokens that hold an occurrence are valid.
    shortcuts: Vec<Shortcut<T>>,
}

/// The lowest rule or byte that holds all of a phrase's occurrences, and its offset in the phrase.
#[derive(Clone, Default)]
struct Shortcut<T: Id> {
    target: T,
    offset: T::Len,
}

pub(crate) struct TokenOccurrences<'a, T: Id> {
    grammar: &'a Grammar<T>,
    trie: &'a Trie,
    scanner: &'a mut Scanner,
    tables: &'a mut OccurrenceTables<T>,
    pub(crate) tokens_visited: u64,
}

impl<'a, T: Id> TokenOccurrences<'a, T> {
    /// Does the work that does not depend on earlier blocks. `scanner` must be prepared for `grammar`.
    pub(crate) fn prepare(
        grammar: &'a Grammar<T>,
        machine: &'a TrieMachine,
        listing: bool,
        scanner: &'a mut Scanner,
        tables: &'a mut OccurrenceTables<T>,
    ) -> TokenOccurrences<'a, T> {
        if scanner.boundaries().is_none() {
            let new = || Boundaries::new(machine.trie.clone(), false, Default::default());
            tables.boundaries.get_or_insert_with(new).prepare(grammar);
        }
        let mut occurrences = TokenOccurrences {
            grammar,
            trie: &machine.trie,
            scanner,
            tables,
            tokens_visited: 0,
        };
        if listing {
            occurrences.tables.lengths.build(grammar, |_| 1);
            occurrences.find_shortcuts();
        } else {
            occurrences.count_in_rules();
        }
        occurrences
    }

    /// The length of the text, when listing.
    pub(crate) fn length(&self) -> Natural {
        self.tables.lengths.total().to_natural()
    }

    fn count_in_rules(&mut self) {
        let holds = |byte| {
            T::Len::of(
                self.scanner
                    .own(T::from_index(byte))
                    .has(Step::OCCURRENCE)
                    .into(),
            )
        };
        self.tables.counts.clear();
        self.tables.counts.extend((0..BYTE_TOKENS).map(holds));
        self.tables
            .counts
            .resize(self.grammar.token_count(), T::Len::default());
        self.scanner
            .rules_with(self.grammar, Step::OCCURRENCE, &mut self.tables.rules);
        for index in 0..self.tables.rules.len() {
            let token = self.tables.rules[index];
            let (left, right) = self.grammar.children(token).expect("only rules are listed");
            let ending_in_right = self.count_entering(self.scanner.own(left).state(), right);
            self.tables.counts[token.index()] =
                self.tables.counts[left.index()].plus(&ending_in_right);
        }
    }

    fn count_entering(&mut self, state: State, token: T) -> T::Len {
        let across = T::Len::of(self.count_across(state, token));
        self.tables.counts[token.index()].plus(&across)
    }

    fn count_across(&mut self, state: State, token: T) -> u32 {
        let grammar = self.grammar;
        self.boundaries().count(grammar, state, token)
    }

    fn boundaries(&mut self) -> &mut Boundaries {
        let own = self.tables.boundaries.as_mut();
        (self.scanner.boundaries().or(own)).expect("one of them is prepared")
    }

    /// The short-cut pointers of Lemma 5. A rule whose occurrences all lie in one half takes over
    /// that half's, so each rule that a listing visits has an occurrence of its own or two ways on.
    fn find_shortcuts(&mut self) {
        let shortcuts = &mut self.tables.shortcuts;
        shortcuts.resize(self.grammar.token_count(), Shortcut::default());
        for (byte, shortcut) in shortcuts[..BYTE_TOKENS].iter_mut().enumerate() {
            shortcut.target = T::from_index(byte);
        }
        self.scanner
            .rules_with(self.grammar, Step::OCCURRENCE, &mut self.tables.rules);
        for index in 0..self.tables.rules.len() {
            let token = self.tables.rules[index];
            let (left, right) = self.grammar.children(token).expect("only rules are listed");
            let [first, second] = [left, right].map(|half| self.scanner.own(half));
            let passes_on = first.has(Step::OCCURRENCE) != second.has(Step::OCCURRENCE)
                && self.count_across(first.state(), right) == 0;
            let OccurrenceTables {
                shortcuts, lengths, ..
            } = &mut *self.tables;
            shortcuts[token.index()] = match passes_on {
                false => Shortcut {
                    target: token,
                    offset: T::Len::default(),
                },
                true if first.has(Step::OCCURRENCE) => shortcuts[left.index()].clone(),
                true => Shortcut {
                    target: shortcuts[right.index()].target,
                    offset: shortcuts[right.index()].offset.plus(&lengths.of(left)),
                },
            };
        }
    }

    /// Scans the sequence, and calls `visit` with the index and entry state of each token in which an
    /// occurrence ends. Returns the last state.
    fn scan<B>(
        &mut self,
        mut state: State,
        mut visit: impl FnMut(&mut Self, usize, State) -> ControlFlow<B>,
    ) -> ControlFlow<B, State> {
        let mut trace = [Step::default(); SWEEP_TOKENS];
        for (tokens, first) in self
            .grammar
            .sequence
            .chunks(SWEEP_TOKENS)
            .zip((0..).step_by(SWEEP_TOKENS))
        {
            let trace = &mut trace[..tokens.len()];
            let (last, visited) = self.scanner.run(self.grammar, state, tokens, trace);
            self.tokens_visited += visited as u64;
            for (step, index) in trace.iter().zip(first..) {
                if step.has(Step::OCCURRENCE) {
                    visit(self, index, state)?;
                }
                state = step.state();
            }
            state = last;
        }
        ControlFlow::Continue(state)
    }
}

impl<T: Id> Occurrences for TokenOccurrences<'_, T> {
    fn count(&mut self, order: &mut Order) -> Natural {
        let mut total = Natural::ZERO;
        let ControlFlow::Continue(state) = self.scan(order.state, |this, index, state| {
            total += &this
                .count_entering(state, this.grammar.sequence[index])
                .to_natural();
            ControlFlow::<std::convert::Infallible>::Continue(())
        });
        order.state = state;
        total
    }

    fn list(&mut self, order: &mut Order, base: &Natural, report: Report<'_>) -> ControlFlow<()> {
        let mut pending = Vec::new();
        order.state = self.scan(order.state, |this, index, state| {
            let sequence = &this.grammar.sequence;
            pending.push((
                sequence[index],
                state,
                base + &this.tables.lengths.before(sequence, index).to_natural(),
            ));
            while let Some((token, state, offset)) = pending.pop() {
                order.release(Some(&offset), report)?;
                let (grammar, trie) = (this.grammar, this.trie);
                this.boundaries()
                    .list(grammar, state, token, |end, string| {
                        let length = trie.strings()[string as usize].len();
                        order.add(&(&offset + &(end as u64).into()), (string, length))
                    });
                if !this.scanner.own(token).has(Step::OCCURRENCE) {
                    continue;
                }
                let shortcut = &this.tables.shortcuts[token.index()];
                let offset = &offset + &shortcut.offset.to_natural();
                match grammar.children(shortcut.target) {
                    None => this
                        .trie
                        .outputs(this.scanner.own(shortcut.target).state())
                        .for_each(|output| order.add(&(&offset + &Natural::ONE), output)),
                    Some((left, right)) => {
                        let middle = &offset + &this.tables.lengths.of(left).to_natural();
                        pending.extend([
                            (right, this.scanner.own(left).state(), middle),
                            (left, ROOT, offset),
                        ]);
                    }
                }
            }
            ControlFlow::Continue(())
        })?;
        order.release(Some(&(base + &self.length())), report)
    }
}
