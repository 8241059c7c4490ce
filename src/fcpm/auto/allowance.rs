//! The bound on expansion, past which the scan gives way to recompression.

/// Work that may still be done, in bytes expanded. Steps that expand nothing are priced in too.
#[derive(Debug, Default)]
pub(super) struct Allowance {
    left: u64,
    pub(super) bytes_expanded: u64,
}

impl Allowance {
    // What each use gets for one rule or token. Neither grammar grants more than 256 in all.
    pub(super) const FOR_EXCERPT: u64 = 64;
    pub(super) const FOR_SAMPLE: u64 = 16;
    pub(super) const FOR_BLOCK: u64 = 64;
    pub(super) const FOR_COMPARING: u64 = 176;

    /// The price of noting one occurrence of the piece.
    pub(super) const HIT: u64 = 32;

    pub(super) fn grant(&mut self, amount: u64) {
        self.left += amount;
    }

    /// `None` if it is too much.
    #[inline]
    pub(super) fn spend(&mut self, amount: u64) -> Option<()> {
        self.left = self.left.checked_sub(amount)?;
        Some(())
    }

    pub(super) fn expand(&mut self, bytes: u64) -> Option<()> {
        self.spend(bytes).map(|()| self.bytes_expanded += bytes)
    }

    /// Takes out one of `shares` equal parts, to be given back by [`Allowance::merge`].
    pub(super) fn split(&mut self, shares: u64) -> Allowance {
        let left = self.left / shares;
        self.left -= left;
        Allowance {
            left,
            bytes_expanded: 0,
        }
    }

    pub(super) fn merge(&mut self, share: Allowance) {
        self.left += share.left;
        self.bytes_expanded += share.bytes_expanded;
    }
}
