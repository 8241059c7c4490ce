//! Finding long periodic stretches, which are stored as repetitions.

use std::ops::Range;

use memchr::memmem;

/// Shorter runs, and those of longer units, are left to pairing, which doubles them.
const MIN_LENGTH: usize = 1024;
const MIN_COUNT: usize = 8;
const MAX_PERIOD: usize = 32 << 10;
/// The bytes whose next occurrence suggests a period.
const SAMPLE: usize = 128;

/// A span of the text that is written `count` times in a row.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Piece {
    pub(super) span: Range<usize>,
    pub(super) count: usize,
}

/// Cuts `text` into runs and what lies between them. It probes at intervals, and takes only runs
/// as long as an interval: there are then few, and a text without any costs almost nothing.
pub(super) fn pieces(text: &[u8]) -> Vec<Piece> {
    let interval = (text.len() / 64).clamp(MIN_LENGTH, 4 * MAX_PERIOD);
    let mut pieces = Vec::new();
    let (mut done, mut probe) = (0, 0);
    while probe < text.len() {
        if let Some(run) = run_at(&text[done..], probe - done, interval) {
            let span = done + run.span.start..done + run.span.end;
            pieces.push(Piece {
                span: done..span.start,
                count: 1,
            });
            done = span.start + span.len() * run.count;
            pieces.push(Piece {
                span,
                count: run.count,
            });
        }
        probe = done.max(probe + interval / 2);
    }
    pieces.push(Piece {
        span: done..text.len(),
        count: 1,
    });
    pieces
}

fn run_at(text: &[u8], mut probe: usize, min_length: usize) -> Option<Piece> {
    for _ in 0..4 {
        let sample = text.get(probe..probe + SAMPLE)?;
        let ahead = &text[probe + 1..text.len().min(probe + MAX_PERIOD + SAMPLE)];
        let period = 1 + memmem::find(ahead, sample)?;
        let agreed = common_prefix(&text[probe..], &text[probe + period..]);
        let end = probe + period + agreed;
        let behind = text[..probe]
            .iter()
            .rev()
            .zip(text[..probe + period].iter().rev());
        let start = probe - behind.take_while(|(a, b)| a == b).count();
        let count = (end - start) / period;
        if count >= MIN_COUNT && end - start >= min_length {
            return Some(Piece {
                span: start..start + period,
                count,
            });
        }
        // The sample may recur within a longer unit. One that holds the mismatch recurs later.
        probe = end - SAMPLE / 2;
    }
    None
}

fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let (a_blocks, b_blocks) = (a.as_chunks::<32>().0, b.as_chunks::<32>().0);
    let whole = 32
        * a_blocks
            .iter()
            .zip(b_blocks)
            .take_while(|(a, b)| a == b)
            .count();
    whole
        + a[whole..]
            .iter()
            .zip(&b[whole..])
            .take_while(|(a, b)| a == b)
            .count()
}
