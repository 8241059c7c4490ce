//! Telling compressed or encrypted data from data that pairing can shrink.

/// One sample stands for this many bytes.
const INTERVAL: usize = 32 << 10;
const SAMPLE: usize = 2 << 10;

/// Whether nine tenths of `text` use all byte values evenly. It may still hold long repeats.
pub(super) fn looks_random(text: &[u8]) -> bool {
    let stretches = text.chunks(INTERVAL);
    let even = stretches.filter(|stretch| stretch.last_chunk().is_some_and(is_even));
    even.map(<[u8]>::len).sum::<usize>() > text.len() - text.len() / 10
}

fn is_even(sample: &[u8; SAMPLE]) -> bool {
    let mut counts = [0; 256];
    // How many pairs of positions hold equal bytes.
    let mut equal = 0;
    for &byte in sample {
        equal += counts[usize::from(byte)];
        counts[usize::from(byte)] += 1;
    }
    let by_chance = SAMPLE * SAMPLE / 2 / 256;
    equal < by_chance + by_chance / 4
}
