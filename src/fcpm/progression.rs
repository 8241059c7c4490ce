//! Arithmetic progressions: how a few integers stand for exponentially many positions.

use super::int::Int;

/// `count` integers from `first` on, `step` apart. Equal sets are equal values: `step` is 0 unless
/// there are two elements, and the empty set is all zeros.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Progression<N> {
    pub(super) first: N,
    pub(super) step: N,
    pub(super) count: N,
}

impl<N: Int> Progression<N> {
    #[inline]
    pub(super) fn new(first: N, step: N, count: N) -> Self {
        if count.is_zero() {
            return Self::default();
        }
        let step = if count == N::one() { N::zero() } else { step };
        Progression { first, step, count }
    }

    #[inline]
    pub(super) fn single(value: N) -> Self {
        Self::new(value, N::zero(), N::one())
    }

    /// `{value}` if `keep`, and otherwise the empty set.
    #[inline]
    pub(super) fn single_if(keep: bool, value: N) -> Self {
        Self::new(value, N::zero(), N::of(keep.into()))
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.count.is_zero()
    }

    #[inline]
    pub(super) fn has_several(&self) -> bool {
        !self.step.is_zero()
    }

    #[inline]
    pub(super) fn last(&self) -> N {
        let steps = self.count.saturating_minus(&N::one());
        self.first.plus(&self.step.times(&steps))
    }

    #[inline]
    pub(super) fn contains(&self, value: &N) -> bool {
        if !self.has_several() || *value < self.first {
            return !self.is_empty() && *value == self.first;
        }
        let (index, rest) = value.minus(&self.first).div_rem(&self.step);
        rest.is_zero() && index < self.count
    }

    #[inline]
    fn starting_at(&self, first: N) -> Self {
        Self::new(first, self.step.clone(), self.count.clone())
    }

    #[inline]
    pub(super) fn plus(&self, amount: &N) -> Self {
        self.starting_at(self.first.plus(amount))
    }

    /// Every element less `amount`, without those that would be negative.
    #[inline]
    pub(super) fn minus(&self, amount: &N) -> Self {
        let kept = self.at_least(amount);
        kept.starting_at(kept.first.saturating_minus(amount))
    }

    /// `total` less every element, without those that would be negative.
    pub(super) fn taken_from(&self, total: &N) -> Self {
        let kept = self.at_most(total);
        kept.starting_at(total.minus(&kept.last()))
    }

    #[inline]
    pub(super) fn at_least(&self, low: &N) -> Self {
        if self.first >= *low {
            return self.clone();
        }
        if !self.has_several() {
            return Self::default();
        }
        let short = low.minus(&self.first).minus(&N::one());
        let dropped = short.div_rem(&self.step).0.plus(&N::one());
        let first = self.first.plus(&dropped.times(&self.step));
        let count = self.count.saturating_minus(&dropped);
        Self::new(first, self.step.clone(), count)
    }

    #[inline]
    pub(super) fn at_most(&self, high: &N) -> Self {
        if self.first > *high {
            return Self::default();
        }
        if self.last() <= *high {
            return self.clone();
        }
        let steps = high.minus(&self.first).div_rem(&self.step).0;
        Self::new(self.first.clone(), self.step.clone(), steps.plus(&N::one()))
    }

    #[inline]
    pub(super) fn within(&self, low: &N, high: &N) -> Self {
        self.at_least(low).at_most(high)
    }

    /// The union of two sets that the caller knows to form one progression together.
    pub(super) fn union(self, other: Self) -> Self {
        if other.is_empty() {
            return self;
        }
        if self.is_empty() {
            return other;
        }
        let (low, high) = if self.first <= other.first {
            (self, other)
        } else {
            (other, self)
        };
        let span = low.last().max(high.last()).minus(&low.first);
        let gaps = [high.first.minus(&low.first), low.step, high.step];
        match gaps.into_iter().filter(|gap| !gap.is_zero()).min() {
            Some(step) => {
                let count = span.div_rem(&step).0.plus(&N::one());
                Self::new(low.first, step, count)
            }
            None => Self::single(low.first),
        }
    }

    /// The common elements, by Euclid's algorithm (KRS Lemma 4).
    pub(super) fn intersection(&self, other: &Self) -> Self {
        if other.is_empty() {
            return Self::default();
        }
        let own = self.within(&other.first, &other.last());
        if !own.has_several() {
            return Self::single_if(!own.is_empty() && other.contains(&own.first), own.first);
        }
        // The least `index` with own.first + index * own.step = other.first modulo other.step.
        let ahead = own.first.minus(&other.first).div_rem(&other.step).1;
        let (divisor, factor) = euclid(&own.step, &other.step);
        let (multiple, rest) = other.step.minus(&ahead).div_rem(&divisor);
        let stride = other.step.div_rem(&divisor).0;
        let index = multiple.times_mod(&factor, &stride);
        if !rest.is_zero() || index >= own.count {
            return Self::default();
        }
        let first = own.first.plus(&index.times(&own.step));
        let further = own.count.minus(&index).minus(&N::one()).div_rem(&stride).0;
        if further.is_zero() {
            return Self::single(first);
        }
        Self::new(first, stride.times(&own.step), further.plus(&N::one()))
    }
}

/// The greatest common divisor `g`, and an `x` with `a * x = g` modulo `modulus`.
fn euclid<N: Int>(a: &N, modulus: &N) -> (N, N) {
    let mut larger = (modulus.clone(), N::zero());
    let mut smaller = (a.div_rem(modulus).1, N::one());
    while !smaller.0.is_zero() {
        let (quotient, rest) = larger.0.div_rem(&smaller.0);
        let taken = quotient.times_mod(&smaller.1, modulus);
        let factor = larger.1.plus(modulus).minus(&taken).div_rem(modulus).1;
        larger = std::mem::replace(&mut smaller, (rest, factor));
    }
    larger
}

/// Appends `next`, which lies above all of `sets`, so that each progression is as long as it can
/// be. This is KRS's `compress`: it keeps a set of periods to logarithmically many progressions.
pub(super) fn push_compressed<N: Int>(sets: &mut Vec<Progression<N>>, mut next: Progression<N>) {
    while !next.is_empty() {
        let Some(open) = sets.last_mut() else {
            return sets.push(next);
        };
        let gap = next.first.minus(&open.last());
        if open.has_several() && gap != open.step {
            return sets.push(next);
        }
        open.step = gap;
        if next.step == open.step {
            return open.count.grow(&next.count);
        }
        open.count.grow(&N::one());
        next = next.at_least(&next.first.plus(&N::one()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn elements(set: &Progression<u64>) -> Vec<u64> {
        (0..set.count).map(|i| set.first + i * set.step).collect()
    }

    #[test]
    fn operations_agree_with_explicit_sets() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut any = || Progression::new(rng.u64(..30), rng.u64(1..13), rng.u64(..12));
            let (a, b) = (any(), any());
            let (low, high) = (rng.u64(..60), rng.u64(..90));
            let having = |keep: &dyn Fn(u64) -> bool| -> Vec<u64> {
                elements(&a).into_iter().filter(|&x| keep(x)).collect()
            };
            let common = having(&|x| elements(&b).contains(&x));
            assert_eq!(elements(&a.intersection(&b)), common, "{a:?} {b:?}");
            let inside = having(&|x| low <= x && x <= high);
            assert_eq!(elements(&a.within(&low, &high)), inside);
            assert_eq!(a.contains(&low), elements(&a).contains(&low));
            assert_eq!(a.taken_from(&high).taken_from(&high), a.at_most(&high));
            assert_eq!(a.minus(&low).plus(&low), a.at_least(&low));
            assert_eq!(a.at_least(&low).union(a.at_most(&(low + high))), a);

            let (mut sets, above) = (Vec::new(), b.plus(&(a.last() + 1)));
            push_compressed(&mut sets, a.clone());
            push_compressed(&mut sets, above.clone());
            let joined: Vec<u64> = sets.iter().flat_map(elements).collect();
            assert_eq!(joined, [elements(&a), elements(&above)].concat());
        }
    }

    #[test]
    fn intersection_does_not_overflow_a_word() {
        let (p, q) = (1_000_000_007, 2_000_000_011);
        let meeting = p * q / 2;
        let through = |step: u64| Progression::new(meeting % step, step, p * q / step);
        let common = through(p).intersection(&through(q));
        assert_eq!(common, Progression::single(meeting));
    }
}
