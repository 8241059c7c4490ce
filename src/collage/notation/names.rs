//! The names that a system has defined, and their tokens.

use std::collections::HashMap;

use crate::collage::{Invalid, limits};

const MAX_NAME_BYTES: usize = 64 << 20;
const SHORT: usize = 12;

#[derive(Default)]
pub(super) struct Names {
    /// Padded with zeros, which no name has. An export has millions, and so none is allocated.
    short: HashMap<[u8; SHORT], u32>,
    long: HashMap<Box<[u8]>, u32>,
    bytes: usize,
}

fn padded(name: &[u8]) -> Option<[u8; SHORT]> {
    let mut key = [0; SHORT];
    key.get_mut(..name.len())?.copy_from_slice(name);
    Some(key)
}

impl Names {
    pub(super) fn token(&self, name: &[u8]) -> Option<u32> {
        match padded(name) {
            Some(key) => self.short.get(&key).copied(),
            None => self.long.get(name).copied(),
        }
    }

    pub(super) fn define(&mut self, name: &[u8], token: u32) -> Result<(), Invalid> {
        match padded(name) {
            Some(key) => self.short.insert(key, token),
            None => self.long.insert(name.into(), token),
        };
        self.bytes += name.len();
        limits::at_most(self.bytes, MAX_NAME_BYTES, "bytes in all names")?;
        limits::at_most(
            self.short.len() + self.long.len(),
            limits::MAX_RULES,
            "names",
        )
    }
}
