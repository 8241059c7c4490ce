//! The Aho-Corasick machine of a set of strings (KMTSA section 5, Fig. 3).
//!
//! States are numbered breadth first. A state's depth, which the simulation on tokens asks for at
//! every byte, is then one comparison, and the shallow states that take nearly all the traffic
//! come first and get full transition rows. No crate exposes depths, hence this one.

use std::ops::Range;
use std::sync::OnceLock;

use super::step::{State, Step};

pub(crate) const ROOT: State = 0;

/// Entries of full rows that a trie may have whatever its size; a large one gets a few more.
const DENSE_ENTRIES: usize = 1 << 16;
const NO_OUTPUT: u32 = u32::MAX;

pub(crate) struct Trie {
    byte_bucket: [u8; 256],
    stride: usize,
    /// `dense[state * stride + bucket]`, with the failure links resolved.
    dense: Vec<State>,
    /// The children of state `s` are `first_child[s]..first_child[s + 1]`.
    first_child: Vec<State>,
    /// The bucket of the byte that leads into each state.
    label: Vec<u8>,
    failure: Vec<State>,
    /// The longest string that ends in each state, as an index into `outputs`.
    longest_output: Vec<u32>,
    outputs: Vec<Output>,
    /// The states of depth at most `d` are those below `level_end[d]`.
    level_end: Vec<State>,
    /// The distinct strings in rising order, with letters in lower case if case is ignored.
    strings: Vec<Vec<u8>>,
    shortest: OnceLock<[usize; 2]>,
}

struct Output {
    string: u32,
    shorter: u32,
}

impl Trie {
    /// `None` if the states would not fit a [`Step`].
    pub(crate) fn new<'s>(strings: impl Iterator<Item = &'s [u8]>, caseless: bool) -> Option<Trie> {
        let fold = |string: &[u8]| {
            if caseless {
                string.to_ascii_lowercase()
            } else {
                string.to_vec()
            }
        };
        let mut strings: Vec<Vec<u8>> = strings.map(fold).collect();
        strings.sort_unstable();
        strings.dedup();
        let total: usize = strings.iter().map(Vec::len).sum();
        if total + 2 >= Step::MAX_STATES {
            return None;
        }
        let (byte_bucket, stride) = byte_buckets(&strings, caseless);
        let mut trie = Trie {
            byte_bucket,
            stride,
            dense: Vec::new(),
            first_child: Vec::with_capacity(total + 2),
            label: Vec::with_capacity(total + 1),
            failure: Vec::new(),
            longest_output: Vec::with_capacity(total + 1),
            outputs: Vec::with_capacity(strings.len()),
            level_end: Vec::new(),
            strings,
            shortest: OnceLock::new(),
        };
        trie.add_states();
        trie.link_states();
        Some(trie)
    }

    /// The same strings, each read from its end.
    pub(crate) fn mirrored(&self) -> Trie {
        let reversed: Vec<Vec<u8>> = self
            .strings
            .iter()
            .map(|string| string.iter().rev().copied().collect())
            .collect();
        let caseless =
            (b'a'..=b'z').all(|letter| self.bucket_of(letter) == self.bucket_of(letter - 32));
        Trie::new(reversed.iter().map(Vec::as_slice), caseless).expect("as large as the original")
    }

    /// Builds the goto function level by level. A state is a range of the sorted strings.
    fn add_states(&mut self) {
        let mut level: Vec<Range<usize>> = std::iter::once(0..self.strings.len()).collect();
        let mut next_level = Vec::new();
        self.label.push(0);
        while !level.is_empty() {
            let depth = self.level_end.len();
            self.level_end.push(self.label.len() as State);
            for Range { mut start, end } in level.drain(..) {
                self.first_child.push(self.label.len() as State);
                let mut output = NO_OUTPUT;
                if start < end && self.strings[start].len() == depth {
                    output = self.outputs.len() as u32;
                    self.outputs.push(Output {
                        string: start as u32,
                        shorter: NO_OUTPUT,
                    });
                    start += 1;
                }
                self.longest_output.push(output);
                while start < end {
                    let byte = self.strings[start][depth];
                    let rest = &self.strings[start + 1..end];
                    let sharing = 1 + rest.partition_point(|string| string[depth] == byte);
                    self.label.push(self.byte_bucket[usize::from(byte)]);
                    next_level.push(start..start + sharing);
                    start += sharing;
                }
            }
            std::mem::swap(&mut level, &mut next_level);
        }
        self.first_child.push(self.label.len() as State);
    }

    /// Adds failure links, output chains and full rows. Each needs only shallower states.
    fn link_states(&mut self) {
        let states = self.state_count();
        let dense_states = ((DENSE_ENTRIES + states) / self.stride).min(states);
        self.failure = vec![ROOT; states];
        self.dense.reserve(dense_states * self.stride);
        for state in 0..states {
            let fallback = self.failure[state];
            let children = self.children(state as State);
            if state < dense_states {
                let row = self.dense.len();
                match state {
                    0 => self.dense.resize(self.stride, ROOT),
                    _ => {
                        let inherited = fallback as usize * self.stride;
                        self.dense
                            .extend_from_within(inherited..inherited + self.stride);
                    }
                }
                for child in children.clone() {
                    self.dense[row + usize::from(self.label[child])] = child as State;
                }
            }
            for child in children {
                let failure = if state == 0 {
                    ROOT
                } else {
                    self.follow(fallback, self.label[child])
                };
                self.failure[child] = failure;
                let inherited = self.longest_output[failure as usize];
                match self.longest_output[child] {
                    NO_OUTPUT => self.longest_output[child] = inherited,
                    own => self.outputs[own as usize].shorter = inherited,
                }
            }
        }
    }

    fn children(&self, state: State) -> Range<usize> {
        self.first_child[state as usize] as usize..self.first_child[state as usize + 1] as usize
    }

    #[inline(always)]
    fn follow(&self, mut state: State, bucket: u8) -> State {
        loop {
            match self.edge(state, bucket) {
                Some(next) => return next,
                None => state = self.failure(state),
            }
        }
    }

    /// `None` if the failure link has to be taken.
    #[inline(always)]
    fn edge(&self, state: State, bucket: u8) -> Option<State> {
        if let Some(&next) = self
            .dense
            .get(state as usize * self.stride + usize::from(bucket))
        {
            return Some(next);
        }
        let child = self
            .children(state)
            .find(|&child| self.label[child] == bucket)?;
        Some(child as State)
    }

    #[inline(always)]
    pub(crate) fn next(&self, state: State, byte: u8) -> State {
        self.follow(state, self.bucket_of(byte))
    }

    /// Asks `may_fail` before each failure link. On plain text, the bytes that led to a deep state
    /// pay for its links; a phrase may have led there in one step.
    #[inline(always)]
    pub(crate) fn next_if(
        &self,
        mut state: State,
        byte: u8,
        mut may_fail: impl FnMut() -> bool,
    ) -> Option<State> {
        let bucket = self.bucket_of(byte);
        loop {
            match self.edge(state, bucket) {
                Some(next) => return Some(next),
                None if may_fail() => state = self.failure(state),
                None => return None,
            }
        }
    }

    #[inline(always)]
    pub(crate) fn bucket_of(&self, byte: u8) -> u8 {
        self.byte_bucket[usize::from(byte)]
    }

    /// The longest proper suffix of `state` that is a state.
    #[inline]
    pub(crate) fn failure(&self, state: State) -> State {
        self.failure[state as usize]
    }

    #[inline(always)]
    pub(crate) fn state_count(&self) -> usize {
        self.label.len()
    }

    /// Whether `state` stands for more than `bytes` bytes.
    #[inline(always)]
    pub(crate) fn is_deeper_than(&self, state: State, bytes: usize) -> bool {
        self.level_end.get(bytes).is_some_and(|&end| state >= end)
    }

    #[inline(always)]
    pub(crate) fn has_output(&self, state: State) -> bool {
        self.longest_output[state as usize] != NO_OUTPUT
    }

    /// The strings that end in `state`, longest first, each with its index in [`Trie::strings`].
    #[inline]
    pub(crate) fn outputs(&self, state: State) -> impl Iterator<Item = (u32, usize)> {
        let longest = self
            .outputs
            .get(self.longest_output[state as usize] as usize);
        std::iter::successors(longest, |output| self.outputs.get(output.shorter as usize))
            .map(|output| (output.string, self.strings[output.string as usize].len()))
    }

    pub(crate) fn strings(&self) -> &[Vec<u8>] {
        &self.strings
    }

    /// The lengths of the shortest string of digits, and of the shortest of all. `MAX` is none.
    pub(crate) fn shortest_strings(&self) -> [usize; 2] {
        *self.shortest.get_or_init(|| {
            let is_number = |string: &&Vec<u8>| string.iter().all(u8::is_ascii_digit);
            let number = self.strings.iter().filter(is_number).map(Vec::len).min();
            [number, self.strings.iter().map(Vec::len).min()].map(|it| it.unwrap_or(usize::MAX))
        })
    }

    pub(crate) fn longest_string(&self) -> usize {
        self.level_end.len() - 1
    }
}

/// Gives each byte of the strings a bucket of its own, and all other bytes one between them.
fn byte_buckets(strings: &[Vec<u8>], caseless: bool) -> ([u8; 256], usize) {
    let mut used = [false; 256];
    for &byte in strings.iter().flatten() {
        used[usize::from(byte)] = true;
    }
    let mut buckets = [0; 256];
    let mut count = usize::from(used.contains(&false));
    for byte in (0..256).filter(|&byte| used[byte]) {
        buckets[byte] = count as u8;
        count += 1;
    }
    if caseless {
        buckets.copy_within(usize::from(b'a')..=usize::from(b'z'), usize::from(b'A'));
    }
    (buckets, count)
}
