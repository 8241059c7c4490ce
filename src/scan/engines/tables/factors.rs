//! The factors of a text in families, those of one family starting at the same places.
//!
//! These are the branching nodes of KMTSA's generalized suffix trie. There are at most two for each
//! symbol, which is what keeps a table over pairs of factors quadratic.

pub(super) type Family = u32;

/// Each family is below that of its shortest factor's longest proper prefix. The root is family 0.
pub(super) struct Factors {
    parent: Vec<Family>,
    /// The length of each family's longest factor.
    longest: Vec<u32>,
    /// All but the root, each after its parent.
    downwards: Vec<Family>,
    /// For each place, the family of the whole rest of the text.
    at: Vec<Family>,
}

impl Factors {
    /// Builds the suffix automaton of the reversed text, whose suffix links are this tree.
    pub(super) fn new(text: &[Option<u8>]) -> Factors {
        let (mut parent, mut longest, mut at) = (vec![0], vec![0], vec![0]);
        let mut edges: Vec<Vec<(Option<u8>, usize)>> = vec![Vec::new()];
        for (&symbol, length) in text.iter().rev().zip(1..) {
            let new = edges.len();
            let above =
                |parent: &[Family], family: usize| (family > 0).then(|| parent[family] as usize);
            let (mut from, mut known) = (at.last().map(|&last| last as usize), None);
            while let Some(family) = from {
                known = edges[family]
                    .iter()
                    .find(|edge| edge.0 == symbol)
                    .map(|edge| (family, edge.1));
                if known.is_some() {
                    break;
                }
                edges[family].push((symbol, new));
                from = above(&parent, family);
            }
            edges.push(Vec::new());
            longest.push(length);
            parent.push(known.map_or(0, |(_, target)| target as Family));
            at.push(new as Family);
            let Some((source, target)) =
                known.filter(|&(from, to)| longest[to] > longest[from] + 1)
            else {
                continue;
            };
            // The shorter factors of `target` have gained a place, and become a family of their own.
            let split = edges.len();
            edges.push(edges[target].clone());
            longest.push(longest[source] + 1);
            parent.push(parent[target]);
            (parent[target], parent[new]) = (split as Family, split as Family);
            while let Some(family) = from
                && let Some(edge) = edges[family]
                    .iter_mut()
                    .find(|edge| **edge == (symbol, target))
            {
                edge.1 = split;
                from = above(&parent, family);
            }
        }
        at.reverse();
        let mut downwards: Vec<Family> = (1..parent.len() as Family).collect();
        downwards.sort_unstable_by_key(|&family| longest[family as usize]);
        Factors {
            parent,
            longest,
            downwards,
            at,
        }
    }

    /// Where the factors of `family` start, rising.
    pub(super) fn places(&self, family: Family) -> impl Iterator<Item = usize> {
        let mut is_below = vec![false; self.parent.len()];
        for &other in &self.downwards {
            is_below[other as usize] =
                other == family || is_below[self.parent[other as usize] as usize];
        }
        (0..self.at.len()).filter(move |&place| is_below[self.at[place] as usize])
    }

    /// The family of the factor of each length up to `most` that starts at `place`.
    pub(super) fn by_length(&self, place: usize, most: usize) -> Vec<Family> {
        let mut families = vec![0; most + 1];
        let mut family = self.at[place];
        for length in (1..=most.min(self.at.len() - 1 - place)).rev() {
            while self.longest[self.parent[family as usize] as usize] as usize >= length {
                family = self.parent[family as usize];
            }
            families[length] = family;
        }
        families
    }

    /// For each family, the least of the values that are given for its places, or `u32::MAX`.
    pub(super) fn least(&self, values: impl Iterator<Item = (usize, u32)>) -> Vec<u32> {
        let mut least = vec![u32::MAX; self.parent.len()];
        for (place, value) in values {
            least[self.at[place] as usize] = value;
        }
        for &family in self.downwards.iter().rev() {
            let parent = self.parent[family as usize] as usize;
            least[parent] = least[parent].min(least[family as usize]);
        }
        least
    }
}
