//! The set of all occurrences, in space that follows the grammars and not the size of the set.

use num_bigint::BigUint;

use super::int::Int;
use super::progression::{Progression, push_compressed};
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
    /// At least two, each wholly below the next. Together they are no one progression.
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

    /// The one progression that `parts`, which are two or more, form together, if they do.
    fn joined(parts: &[Part]) -> Option<Part> {
        let (first, mut total, mut next) = (&parts[0].first, Natural::ZERO, None);
        let gap = match &parts[0].shape {
            Shape::Progression { step, .. } if !step.is_zero() => step.clone(),
            _ => &parts[1].first - first,
        };
        for part in parts {
            let Shape::Progression { step, count } = &part.shape else {
                return None;
            };
            if !(step.is_zero() || *step == gap) || next.is_some_and(|next| next != part.first) {
                return None;
            }
            next = Some(&part.first + &Natural::from_big(gap.to_big() * count.to_big()));
            total += count;
        }
        Some(Part {
            first: first.clone(),
            shape: Shape::Progression {
                step: gap,
                count: total,
            },
        })
    }
}

/// The `count` offsets `first`, `first + step`, `first + 2 * step` and so on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offsets {
    /// The least of them.
    pub first: Natural,
    /// 0 if there is only one.
    pub step: Natural,
    /// At least 1.
    pub count: Natural,
}

/// Makes rising offsets into progressions that are each as long as they can be, from the first on.
#[derive(Default)]
pub(crate) struct Joiner(Vec<Progression<BigUint>>);

impl Joiner {
    /// Takes offsets above all the earlier ones, and gives a progression if that ends one.
    pub(crate) fn push(&mut self, next: &Offsets) -> Option<Offsets> {
        let next = Progression::new(next.first.to_big(), next.step.to_big(), next.count.to_big());
        push_compressed(&mut self.0, next);
        (self.0.len() > 1).then(|| self.finish())?
    }

    /// The progression that later offsets could have continued.
    pub(crate) fn finish(&mut self) -> Option<Offsets> {
        let set = (!self.0.is_empty()).then(|| self.0.remove(0))?;
        Some(Offsets {
            first: Natural::from_big(set.first),
            step: Natural::from_big(set.step),
            count: Natural::from_big(set.count),
        })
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
        self.stored_progressions().flat_map(|mut rest| {
            std::iter::from_fn(move || {
                rest.count = (!rest.count.is_zero()).then(|| &rest.count - &Natural::ONE)?;
                let after = &rest.first + &rest.step;
                Some(std::mem::replace(&mut rest.first, after))
            })
        })
    }

    /// The offsets as rising progressions. Each is as long as it can be, given those before it, and
    /// takes no longer to find for being long.
    pub fn progressions(&self) -> impl Iterator<Item = Offsets> {
        let (mut stored, mut joiner) = (self.stored_progressions().fuse(), Joiner::default());
        std::iter::from_fn(move || {
            let ended = stored.find_map(|offsets| joiner.push(&offsets));
            ended.or_else(|| joiner.finish())
        })
    }

    /// They rise, and one may continue another.
    pub(crate) fn stored_progressions(&self) -> impl Iterator<Item = Offsets> {
        let mut open = vec![(Natural::ZERO, self.parts.iter())];
        std::iter::from_fn(move || {
            loop {
                let (base, parts) = open.last_mut()?;
                let Some(part) = parts.next() else {
                    open.pop();
                    continue;
                };
                let first = &*base + &part.first;
                match part.shape.clone() {
                    Shape::Union(index) => open.push((first, self.unions[index].parts.iter())),
                    Shape::Progression { step, count } => {
                        return Some(Offsets { first, step, count });
                    }
                }
            }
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
        if let joined @ Some(_) = Part::joined(&parts) {
            return joined;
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
