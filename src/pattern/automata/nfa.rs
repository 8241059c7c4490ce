//! Thompson's automaton over units, and the closure of a set of its steps.

use crate::pattern::syntax::set::{Set, SetId};
use crate::pattern::syntax::tree::{Look, Node, Tree};
use crate::pattern::syntax::unit::{self, Context, EDGE, LETTER, Unit, WORD};
use crate::pattern::{PatternOptions, Syntax};

pub(crate) type StepId = u32;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Consume(SetId, StepId),
    Split(StepId, StepId),
    Jump(StepId),
    Look(Look, StepId),
    /// Notes the position in a slot: `2 * group` for its start, one more for its end.
    Save(u8, StepId),
    Backreference(u8, StepId),
    Match,
    Fail,
}

pub(crate) struct Nfa {
    pub(crate) steps: Vec<Step>,
    pub(crate) start: StepId,
    pub(crate) sets: Vec<Set>,
    pub(crate) utf8: bool,
    /// Characters beyond ASCII may belong to words.
    pub(crate) wide_words: bool,
    /// The flags that some assertion reads.
    pub(crate) reads: Context,
    /// Every match begins at the start of the line.
    pub(crate) anchored: bool,
}

impl Nfa {
    pub(crate) fn new(tree: &Tree, options: &PatternOptions) -> Nfa {
        let mut nfa = Nfa::build(options, |nfa, end| nfa.compile(&tree.root, end));
        nfa.sets.clone_from(&tree.sets.list);
        nfa
    }

    /// Puts what `-w` and `-x` ask around a body, which gets the step after it and gives its
    /// first. The caller fills in the sets.
    pub(crate) fn build(
        options: &PatternOptions,
        body: impl FnOnce(&mut Nfa, StepId) -> StepId,
    ) -> Nfa {
        let mut nfa = Nfa {
            steps: Vec::new(),
            start: 0,
            sets: Vec::new(),
            utf8: options.utf8,
            wide_words: options.utf8 && options.syntax != Syntax::Perl,
            reads: 0,
            anchored: false,
        };
        let around = if options.whole_line {
            Some((Look::LineStart, Look::LineEnd))
        } else {
            options
                .whole_word
                .then_some((Look::NoWordBefore, Look::NoWordAfter))
        };
        let mut end = nfa.push(Step::Match);
        if let Some((_, after)) = around {
            end = nfa.look(after, end);
        }
        nfa.start = body(&mut nfa, end);
        if let Some((before, _)) = around {
            nfa.start = nfa.look(before, nfa.start);
        }
        nfa.anchored = nfa.reads & EDGE != 0 && nfa.starts_only_at_edge();
        nfa
    }

    fn starts_only_at_edge(&self) -> bool {
        let mut closure = Closure::new(self);
        let inner = [0, LETTER, WORD | LETTER];
        inner.iter().all(|&before| {
            inner.iter().chain(&[EDGE]).all(|&after| {
                !closure.follow(self, &[], true, before, after) && closure.live.is_empty()
            })
        })
    }

    /// The ASCII characters with which a match may begin.
    pub(crate) fn first_characters(&self, closure: &mut Closure) -> u128 {
        let mut first = 0;
        for before in [0, LETTER, WORD | LETTER, EDGE] {
            for after in [0, WORD | LETTER] {
                closure.follow(self, &[], true, before, after);
                closure
                    .live
                    .iter()
                    .for_each(|&(_, set)| first |= self.sets[set as usize].ascii);
            }
        }
        first
    }

    /// The flags of `unit` that matter here.
    pub(crate) fn context(&self, unit: Unit) -> Context {
        if self.reads & !EDGE == 0 {
            0
        } else {
            unit::context(unit, self.wide_words) & self.reads
        }
    }

    /// The flags of what stands before `line[at]`.
    pub(crate) fn context_before(&self, line: &[u8], at: usize) -> Context {
        unit::last(&line[..at], self.utf8).map_or(EDGE, |unit| self.context(unit))
    }

    pub(crate) fn push(&mut self, step: Step) -> StepId {
        self.steps.push(step);
        self.steps.len() as StepId - 1
    }

    fn look(&mut self, look: Look, next: StepId) -> StepId {
        self.reads |= look.reads();
        self.push(Step::Look(look, next))
    }

    /// Lets whatever reaches `step` go to `other` as well.
    pub(crate) fn fork(&mut self, step: StepId, other: StepId) {
        self.steps[step as usize] = match self.steps[step as usize] {
            Step::Fail => Step::Jump(other),
            Step::Jump(first) => Step::Split(first, other),
            old => Step::Split(self.push(old), other),
        };
    }

    fn compile(&mut self, node: &Node, next: StepId) -> StepId {
        match node {
            Node::Set(set) => self.push(Step::Consume(*set, next)),
            Node::Look(look) => self.look(*look, next),
            Node::Concat(nodes) => self.concat(nodes, next),
            Node::Either(branches) => self.either(branches, next),
            Node::Repeat { body, min, max } => self.repeat(body, *min, *max, next),
            Node::Group(number, body) => {
                let close = self.push(Step::Save(2 * number + 1, next));
                let body = self.compile(body, close);
                self.push(Step::Save(2 * number, body))
            }
            Node::Backreference(number) => self.push(Step::Backreference(*number, next)),
        }
    }

    fn concat(&mut self, nodes: &[Node], next: StepId) -> StepId {
        nodes
            .iter()
            .rev()
            .fold(next, |next, node| self.compile(node, next))
    }

    fn repeat(&mut self, body: &Node, min: u32, max: Option<u32>, next: StepId) -> StepId {
        let (tail, copies) = if let Some(max) = max {
            let optional = (min..max).fold(next, |rest, _| {
                let copy = self.compile(body, rest);
                self.push(Step::Split(copy, next))
            });
            (optional, min)
        } else {
            let again = self.push(Step::Fail);
            let copy = self.compile(body, again);
            self.steps[again as usize] = Step::Split(copy, next);
            if min == 0 {
                (again, 0)
            } else {
                (copy, min - 1)
            }
        };
        (0..copies).fold(tail, |next, _| self.compile(body, next))
    }

    /// Branches share their leading sets, as in a trie, so that few steps are live at a time
    /// however long the list is.
    fn either(&mut self, branches: &[Node], next: StepId) -> StepId {
        let mut branches: Vec<&[Node]> = branches
            .iter()
            .map(|branch| match branch {
                Node::Concat(nodes) => nodes,
                other => std::slice::from_ref(other),
            })
            .collect();
        branches.sort_unstable_by(|a, b| leading_sets(a).cmp(leading_sets(b)));
        let root = self.push(Step::Fail);
        // The step that the previous branch reaches after each number of its leading sets.
        let mut path = vec![root];
        let mut previous: &[Node] = &[];
        for nodes in branches {
            let leading = leading_sets(nodes).count();
            let shared = leading_sets(nodes)
                .zip(leading_sets(previous))
                .take_while(|(a, b)| a == b)
                .count();
            let rest = self.concat(&nodes[leading..], next);
            let mut entry = self.push(Step::Jump(rest));
            path.resize(leading + 1, root);
            for depth in (shared..leading).rev() {
                path[depth + 1] = entry;
                entry = self.compile(&nodes[depth], entry);
            }
            self.fork(path[shared], entry);
            previous = nodes;
        }
        root
    }
}

fn leading_sets(nodes: &[Node]) -> impl Iterator<Item = SetId> {
    nodes.iter().map_while(|node| {
        if let Node::Set(set) = node {
            Some(*set)
        } else {
            None
        }
    })
}

/// Room to follow the steps that consume nothing.
pub(crate) struct Closure {
    /// The consuming steps reached, as their next step and their set, sorted.
    pub(crate) live: Vec<(StepId, SetId)>,
    stack: Vec<StepId>,
    seen_in_round: Vec<u32>,
    round: u32,
}

impl Closure {
    pub(crate) fn new(nfa: &Nfa) -> Closure {
        Closure {
            live: Vec::new(),
            stack: Vec::new(),
            seen_in_round: vec![0; nfa.steps.len()],
            round: 0,
        }
    }

    /// Fills `live` from `steps`, and from the start too if `restart`, at a position between
    /// `before` and `after`. Says whether a match ends there.
    pub(crate) fn follow(
        &mut self,
        nfa: &Nfa,
        steps: &[StepId],
        restart: bool,
        before: Context,
        after: Context,
    ) -> bool {
        if self.round == u32::MAX {
            *self = Closure::new(nfa);
        }
        self.round += 1;
        self.live.clear();
        self.stack.extend(steps);
        self.stack.extend(restart.then_some(nfa.start));
        let mut matched = false;
        while let Some(step) = self.stack.pop() {
            if std::mem::replace(&mut self.seen_in_round[step as usize], self.round) == self.round {
                continue;
            }
            match nfa.steps[step as usize] {
                Step::Consume(set, next) => self.live.push((next, set)),
                Step::Split(first, second) => self.stack.extend([first, second]),
                Step::Jump(next) | Step::Save(_, next) => self.stack.push(next),
                Step::Look(look, next) if look.holds(before, after) => self.stack.push(next),
                Step::Match => matched = true,
                Step::Look(..) | Step::Backreference(..) | Step::Fail => {}
            }
        }
        self.live.sort_unstable();
        matched
    }

    /// Appends to `key` the steps that follow `unit`, sorted and distinct.
    #[inline]
    pub(crate) fn consume(&self, nfa: &Nfa, unit: Unit, key: &mut Vec<u32>) {
        let mut previous = StepId::MAX;
        for &(next, set) in &self.live {
            if next != previous && nfa.sets[set as usize].contains(unit) {
                key.push(next);
                previous = next;
            }
        }
    }
}
