//! The set of all occurrences, in space that follows the grammars and not the size of the set.

use super::int::Int;
use super::progression::Progression;
use crate::Natural;

/// A non-empty set of offsets: `shape`, moved so that its least element is `first`.
#[derive(Debug, Clone)]
pub(super) struct Part {
    first: Natural,
    shape: Shape,
}

/// A set whose least element is 0.
#[derive(Debug, Clone)]
enum Shape {
    Progression { step: Natural, count: Natural },
    Union(usize),
}

#[derive(Debug, Clone)]
struct Union {
    count: Natural,
    /// At least two, each wholly below the next.
    parts: Vec<Part>,
}

impl Part {
    pub(super) fn of<N: Int>(set: &Progression<N>) -> Option<Part> {
        (!set.is_empty()).then(|| Part {
            first: set.first.to_natural(),
            shape: Shape::Progression {
                step: set.step.to_natural(),
                count: set.count.to_natural(),
            },
        })
    }

    pub(super) fn plus(&self, amount: &Natural) -> Part {
        Part {
            first: &self.first + amount,
            shape: self.shape.clone(),
        }
    }
}

/// The offsets at which a pattern occurs in a text, overlapping occurrences included.
///
/// The set may be astronomic: it is held as arithmetic progressions that are shared the way the
/// text's rules are, and is never written out.
#[derive(Debug, Clone, Default)]
pub struct Occurrences {
    unions: Vec<Union>,
    parts: Vec<Part>,
}

impl Occurrences {
    /// How many occurrences there are.
    pub fn count(&self) -> Natural {
        self.count_of(&self.parts)
    }

    /// Whether the pattern does not occur.
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Whether an occurrence starts at `offset`.
    pub fn contains(&self, offset: &Natural) -> bool {
        let (mut parts, mut offset) = (&self.parts, offset.clone());
        loop {
            let Some(part) = parts[..parts.partition_point(|part| part.first <= offset)].last()
            else {
                return false;
            };
            offset = &offset - &part.first;
            match &part.shape {
                Shape::Union(index) => parts = &self.unions[*index].parts,
                Shape::Progression { step, count } => {
                    let set = Progression::new(Int::zero(), step.to_big(), count.to_big());
                    return set.contains(&offset.to_big());
                }
            }
        }
    }

    /// The offsets in rising order, each computed when it is asked for.
    pub fn iter(&self) -> impl Iterator<Item = Natural> {
        let mut open = vec![(Natural::ZERO, self.parts.iter())];
        let (mut next, mut stride, mut left) = (Natural::ZERO, Natural::ZERO, Natural::ZERO);
        std::iter::from_fn(move || {
            while left.is_zero() {
                let (base, parts) = open.last_mut()?;
                let Some(part) = parts.next() else {
                    open.pop();
                    continue;
                };
                let first = &*base + &part.first;
                match &part.shape {
                    Shape::Union(index) => open.push((first, self.unions[*index].parts.iter())),
                    Shape::Progression { step, count } => {
                        (next, stride, left) = (first, step.clone(), count.clone());
                    }
                }
            }
            left = &left - &Natural::ONE;
            let after = &next + &stride;
            Some(std::mem::replace(&mut next, after))
        })
    }

    fn count_of(&self, parts: &[Part]) -> Natural {
        parts
            .iter()
            .fold(Natural::ZERO, |total, part| match &part.shape {
                Shape::Progression { count, .. } => &total + count,
                Shape::Union(index) => &total + &self.unions[*index].count,
            })
    }

    /// Makes one part, for use in this set, of parts that are each wholly below the next.
    pub(super) fn unite(&mut self, mut parts: Vec<Part>) -> Option<Part> {
        if parts.len() < 2 {
            return parts.pop();
        }
        let first = parts[0].first.clone();
        for part in &mut parts {
            part.first = &part.first - &first;
        }
        let (count, shape) = (self.count_of(&parts), Shape::Union(self.unions.len()));
        self.unions.push(Union { count, parts });
        Some(Part { first, shape })
    }

    /// Adds offsets that lie above all those in the set.
    pub(super) fn push(&mut self, part: Option<Part>) {
        self.parts.extend(part);
    }

    pub(super) fn plus(mut self, amount: &Natural) -> Occurrences {
        for part in &mut self.parts {
            part.first += amount;
        }
        self
    }

    /// Adds another set, which lies wholly above this one.
    pub(super) fn append(&mut self, mut other: Occurrences) {
        let inner = other.unions.iter_mut().flat_map(|union| &mut union.parts);
        for part in inner.chain(&mut other.parts) {
            if let Shape::Union(index) = &mut part.shape {
                *index += self.unions.len();
            }
        }
        self.unions.append(&mut other.unions);
        self.parts.append(&mut other.parts);
    }
}
