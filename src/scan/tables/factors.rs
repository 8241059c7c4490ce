//! The factors of a text in classes, those of one class starting at the same places.
//!
//! These are the branching nodes of KMTSA's generalized suffix trie. There are at most two for each
//! symbol, which is what keeps a table over pairs of factors quadratic.

pub(super) type Class = u32;

/// Each class is below that of its shortest factor's longest proper prefix. The root is class 0.
pub(super) struct Factors {
    parent: Vec<Class>,
    /// The length of each class's longest factor.
    longest: Vec<u32>,
    /// All but the root, each after its parent.
    downwards: Vec<Class>,
    /// For each place, the class of the whole rest of the text.
    at: Vec<Class>,
}

impl Factors {
    /// Builds the suffix automaton of the reversed text, whose suffix links are this tree.
    pub(super) fn new(text: &[Option<u8>]) -> Factors {
        let (mut parent, mut longest, mut at) = (vec![0], vec![0], vec![0]);
        let mut edges: Vec<Vec<(Option<u8>, usize)>> = vec![Vec::new()];
        for (&symbol, length) in text.iter().rev().zip(1..) {
            let new = edges.len();
            let above =
                |parent: &[Class], class: usize| (class > 0).then(|| parent[class] as usize);
            let (mut from, mut known) = (at.last().map(|&last| last as usize), None);
            while let Some(class) = from {
                known = edges[class]
                    .iter()
                    .find(|edge| edge.0 == symbol)
                    .map(|edge| (class, edge.1));
                if known.is_some() {
                    break;
                }
                edges[class].push((symbol, new));
                from = above(&parent, class);
            }
            edges.push(Vec::new());
            longest.push(length);
            parent.push(known.map_or(0, |(_, target)| target as Class));
            at.push(new as Class);
            let Some((source, target)) =
                known.filter(|&(from, to)| longest[to] > longest[from] + 1)
            else {
                continue;
            };
            // The shorter factors of `target` have gained a place, and become a class of their own.
            let split = edges.len();
            edges.push(edges[target].clone());
            longest.push(longest[source] + 1);
            parent.push(parent[target]);
            (parent[target], parent[new]) = (split as Class, split as Class);
            while let Some(class) = from
                && let Some(edge) = edges[class]
                    .iter_mut()
                    .find(|edge| **edge == (symbol, target))
            {
                edge.1 = split;
                from = above(&parent, class);
            }
        }
        at.reverse();
        let mut downwards: Vec<Class> = (1..parent.len() as Class).collect();
        downwards.sort_unstable_by_key(|&class| longest[class as usize]);
        Factors {
            parent,
            longest,
            downwards,
            at,
        }
    }

    /// Where the factors of `class` start, rising.
    pub(super) fn places(&self, class: Class) -> impl Iterator<Item = usize> {
        let mut is_below = vec![false; self.parent.len()];
        for &other in &self.downwards {
            is_below[other as usize] =
                other == class || is_below[self.parent[other as usize] as usize];
        }
        (0..self.at.len()).filter(move |&place| is_below[self.at[place] as usize])
    }

    /// The class of the factor of each length up to `most` that starts at `place`.
    pub(super) fn by_length(&self, place: usize, most: usize) -> Vec<Class> {
        let mut classes = vec![0; most + 1];
        let mut class = self.at[place];
        for length in (1..=most.min(self.at.len() - 1 - place)).rev() {
            while self.longest[self.parent[class as usize] as usize] as usize >= length {
                class = self.parent[class as usize];
            }
            classes[length] = class;
        }
        classes
    }

    /// For each class, the least of the values that are given for its places, or `u32::MAX`.
    pub(super) fn least(&self, values: impl Iterator<Item = (usize, u32)>) -> Vec<u32> {
        let mut least = vec![u32::MAX; self.parent.len()];
        for (place, value) in values {
            least[self.at[place] as usize] = value;
        }
        for &class in self.downwards.iter().rev() {
            let parent = self.parent[class as usize] as usize;
            least[parent] = least[parent].min(least[class as usize]);
        }
        least
    }
}
