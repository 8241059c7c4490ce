//! A growing set of pair rules that can be joined, repeated and cut.
//!
//! A cut makes one rule for each step down to the place of the cut. To keep the steps few in a
//! grammar of any height, a tall node has a shortcut down its heavy path (always to the longer
//! child), spaced as skew-binary numbers are. A cut in a phrase of N bytes, among n rules, then
//! takes O(log N log n) steps, and a shortcut costs at most four rules, once.

use rustc_hash::FxHashMap;

use crate::collage::limits::{self, NumberBudget};
use crate::collage::{BYTE_TOKENS, Grammar, Id, Invalid, Natural};

/// A phrase in the forest: a byte, the empty string or a pair.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Node(u32);

impl Node {
    pub(super) const EMPTY: Node = Node(BYTE_TOKENS as u32);
    const FIRST_PAIR: usize = BYTE_TOKENS + 1;

    pub(super) fn byte(byte: u32) -> Node {
        Node(byte)
    }

    fn index(self) -> usize {
        self.0.index()
    }
}

/// How many bytes to leave out at each end of a phrase.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Trim {
    pub(super) front: Natural,
    pub(super) back: Natural,
}

impl Trim {
    pub(super) const NONE: Trim = Trim {
        front: Natural::ZERO,
        back: Natural::ZERO,
    };

    pub(super) fn new(front: Natural, back: Natural) -> Trim {
        Trim { front, back }
    }

    pub(super) fn front(front: Natural) -> Trim {
        Trim::new(front, Natural::ZERO)
    }

    pub(super) fn back(back: Natural) -> Trim {
        Trim::new(Natural::ZERO, back)
    }
}

/// A node's phrase written as `before target after`.
#[derive(Debug, Clone, Copy)]
struct Shortcut {
    before: Node,
    target: Node,
    after: Node,
    /// The heavy edges that it spans; 0 for a node that has no shortcut.
    span: u32,
}

impl Shortcut {
    const NONE: Shortcut = Shortcut::edge(Node::EMPTY, Node::EMPTY, Node::EMPTY, 0);

    const fn edge(before: Node, target: Node, after: Node, span: u32) -> Shortcut {
        Shortcut {
            before,
            target,
            after,
            span,
        }
    }
}

/// The tables are indexed by node.
pub(super) struct Forest {
    children: Vec<[Node; 2]>,
    lengths: Vec<Natural>,
    heights: Vec<u32>,
    /// Reaches only as far as the last node that has one.
    shortcuts: Vec<Shortcut>,
    squares: FxHashMap<Node, Node>,
    budget: NumberBudget,
    steps: u64,
}

impl Forest {
    pub(super) fn new() -> Forest {
        let mut lengths = vec![Natural::ONE; BYTE_TOKENS];
        lengths.push(Natural::ZERO);
        Forest {
            children: vec![[Node::EMPTY; 2]; Node::FIRST_PAIR],
            lengths,
            heights: vec![0; Node::FIRST_PAIR],
            shortcuts: Vec::new(),
            squares: FxHashMap::default(),
            budget: NumberBudget::new(limits::MAX_TABLE_BYTES),
            steps: 0,
        }
    }

    fn length(&self, node: Node) -> &Natural {
        &self.lengths[node.index()]
    }

    pub(super) fn pair(&mut self, left: Node, right: Node) -> Result<Node, Invalid> {
        match (left, right) {
            (Node::EMPTY, other) | (other, Node::EMPTY) => return Ok(other),
            _ => {}
        }
        let node = self.children.len();
        limits::at_most(
            node - BYTE_TOKENS,
            limits::MAX_LOWERED_RULES,
            "rules, once repetitions and truncations are rewritten as pairs",
        )?;
        let length = self.length(left) + self.length(right);
        self.budget.charge(&length)?;
        let height = 1 + self.heights[left.index()].max(self.heights[right.index()]);
        push_sparingly(&mut self.children, [left, right]);
        push_sparingly(&mut self.lengths, length);
        push_sparingly(&mut self.heights, height);
        Ok(Node(node as u32))
    }

    pub(super) fn triple(&mut self, a: Node, b: Node, c: Node) -> Result<Node, Invalid> {
        let front = self.pair(a, b)?;
        self.pair(front, c)
    }

    /// `count` copies, by doubling. Repetitions of one phrase share their doubles.
    pub(super) fn power(&mut self, mut node: Node, count: &Natural) -> Result<Node, Invalid> {
        let count = count.to_big();
        let mut power = Node::EMPTY;
        for bit in 0..count.bits() {
            if bit > 0 {
                node = self.square(node)?;
            }
            if count.bit(bit) {
                power = self.pair(node, power)?;
            }
        }
        self.take_steps(count.bits())?;
        Ok(power)
    }

    fn square(&mut self, node: Node) -> Result<Node, Invalid> {
        if let Some(&square) = self.squares.get(&node) {
            return Ok(square);
        }
        let square = self.pair(node, node)?;
        // Sharing only saves rules, so the table need not grow with the forest.
        if self.squares.len() < 1 << 18 {
            self.squares.insert(node, square);
        }
        Ok(square)
    }

    /// The phrase without its trimmed ends, which must leave at least a byte.
    pub(super) fn trim(&mut self, mut node: Node, mut trim: Trim) -> Result<Node, Invalid> {
        while trim != Trim::NONE {
            let [left, right] = self.children[node.index()];
            let shortcut = self.visit(node)?;
            let ways = [
                shortcut,
                Shortcut::edge(Node::EMPTY, left, right, 1),
                Shortcut::edge(left, right, Node::EMPTY, 1),
            ];
            let Some(way) = ways.iter().find(|way| {
                way.span > 0
                    && trim.front >= *self.length(way.before)
                    && trim.back >= *self.length(way.after)
            }) else {
                let left = self.cut(left, End::Front, trim.front)?;
                let right = self.cut(right, End::Back, trim.back)?;
                return self.pair(left, right);
            };
            trim.front = &trim.front - self.length(way.before);
            trim.back = &trim.back - self.length(way.after);
            node = way.target;
        }
        Ok(node)
    }

    /// The phrase without `dropped` bytes at one end, fewer than it has.
    fn cut(&mut self, mut node: Node, end: End, mut dropped: Natural) -> Result<Node, Invalid> {
        let is_nibble = 4 * dropped.bits() <= self.length(node).bits();
        let mut kept = Vec::new();
        while !dropped.is_zero() {
            let shortcut = self.visit(node)?;
            let [outer, inner] = end.first([shortcut.before, shortcut.after]);
            if shortcut.span > 0 && dropped >= *self.length(outer) {
                let rest = &dropped - self.length(outer);
                if rest < *self.length(shortcut.target) {
                    kept.push(inner);
                    (node, dropped) = (shortcut.target, rest);
                    continue;
                }
            }
            let [outer, inner] = end.first(self.children[node.index()]);
            if dropped >= *self.length(outer) {
                (node, dropped) = (inner, &dropped - self.length(outer));
            } else {
                kept.push(inner);
                node = outer;
            }
        }
        kept.push(node);
        // Joining from the cut outwards keeps the phrase as balanced as it was. A small cut is
        // likely to be followed by another, though, which is cheap if the cut end is at the top.
        if !is_nibble {
            kept.reverse();
        }
        kept.into_iter().try_fold(Node::EMPTY, |joined, piece| {
            let [left, right] = end.first(if is_nibble {
                [piece, joined]
            } else {
                [joined, piece]
            });
            self.pair(left, right)
        })
    }

    /// Pays for a step through `node`, and gives its shortcut if it is tall enough to need one.
    fn visit(&mut self, node: Node) -> Result<Shortcut, Invalid> {
        let bits = self.length(node).bits();
        self.take_steps(if bits > 64 { 8 + bits / 512 } else { 1 })?;
        let mut lacking = Vec::new();
        let mut next = node;
        while self.is_tall(next) && self.shortcut(next).span == 0 {
            lacking.push(next);
            next = self.heavy_edge(next).target;
        }
        for node in lacking.into_iter().rev() {
            self.add_shortcut(node)?;
        }
        Ok(self.shortcut(node))
    }

    fn take_steps(&mut self, steps: u64) -> Result<(), Invalid> {
        self.steps += steps;
        if self.steps > limits::MAX_CUT_STEPS {
            return Err(Invalid::new(format!(
                "over the limit of {} steps to rewrite repetitions and truncations as pairs",
                limits::MAX_CUT_STEPS
            )));
        }
        Ok(())
    }

    fn is_tall(&self, node: Node) -> bool {
        u64::from(self.heights[node.index()]) > 2 * self.length(node).bits() + 8
    }

    fn heavy_edge(&self, node: Node) -> Shortcut {
        let [left, right] = self.children[node.index()];
        if self.length(left) >= self.length(right) {
            Shortcut::edge(Node::EMPTY, left, right, 1)
        } else {
            Shortcut::edge(left, right, Node::EMPTY, 1)
        }
    }

    fn shortcut(&self, node: Node) -> Shortcut {
        *self.shortcuts.get(node.index()).unwrap_or(&Shortcut::NONE)
    }

    /// One heavy edge, and with it the next two shortcuts if their spans are equal.
    fn add_shortcut(&mut self, node: Node) -> Result<(), Invalid> {
        let mut shortcut = self.heavy_edge(node);
        let next = self.shortcut(shortcut.target);
        let last = self.shortcut(next.target);
        if next.span > 0 && next.span == last.span {
            shortcut = Shortcut {
                before: self.triple(shortcut.before, next.before, last.before)?,
                target: last.target,
                after: self.triple(last.after, next.after, shortcut.after)?,
                span: 1 + next.span + last.span,
            };
        }
        while self.shortcuts.len() <= node.index() {
            push_sparingly(&mut self.shortcuts, Shortcut::NONE);
        }
        self.shortcuts[node.index()] = shortcut;
        Ok(())
    }

    /// The grammar whose sequence is `roots`, with only the rules that they reach.
    pub(super) fn into_grammar(self, roots: impl Iterator<Item = Node>) -> Grammar<u32> {
        const UNUSED: u32 = u32::MAX;
        let children = self.children;
        drop((self.lengths, self.heights, self.shortcuts));
        let mut grammar = Grammar::default();
        let roots = roots.filter(|&root| root != Node::EMPTY);
        grammar.sequence.extend(roots.map(|root| root.0));
        let mut tokens = vec![UNUSED; children.len()];
        for &root in &grammar.sequence {
            tokens[root.index()] = root;
        }
        for node in (Node::FIRST_PAIR..children.len()).rev() {
            if tokens[node] != UNUSED {
                for child in children[node] {
                    tokens[child.index()] = child.0;
                }
            }
        }
        for (node, [left, right]) in children.iter().enumerate().skip(Node::FIRST_PAIR) {
            if tokens[node] != UNUSED {
                tokens[node] = grammar.push_rule(tokens[left.index()], tokens[right.index()]);
            }
        }
        for root in &mut grammar.sequence {
            *root = tokens[root.index()];
        }
        grammar
    }
}

#[derive(Clone, Copy)]
enum End {
    Front,
    Back,
}

impl End {
    /// Two neighbours, starting from this end. It is its own inverse.
    fn first(self, [left, right]: [Node; 2]) -> [Node; 2] {
        match self {
            End::Front => [left, right],
            End::Back => [right, left],
        }
    }
}

/// Grows by an eighth: doubling would take as much memory again as the limits allow for.
fn push_sparingly<T>(table: &mut Vec<T>, value: T) {
    if table.len() == table.capacity() {
        table.reserve_exact(table.len() / 8 + 64);
    }
    table.push(value);
}
