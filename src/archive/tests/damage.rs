//! Damage is always noticed, never gives wrong text, and costs only the blocks that it touches.

use std::ops::Range;

use super::*;

struct Sample {
    text: Vec<u8>,
    archive: Vec<u8>,
    /// Each block's bytes in the archive, and in the text.
    blocks: Vec<(Range<usize>, Range<usize>)>,
}

impl Sample {
    fn new(text: Vec<u8>, block_size: usize) -> Sample {
        let archive = archive_of(&text[..], Method::Lzw, block_size, 1);
        let (_, index) = frames(&archive).unwrap().remove(0);
        let end = archive.len() - u32::from_le_bytes(*archive.last_chunk().unwrap()) as usize;
        let starts = index.entries.iter().map(|entry| entry.position as usize);
        let starts: Vec<usize> = starts.chain([end]).collect();
        let (mut blocks, mut offset) = (Vec::new(), 0);
        for (stored, entry) in starts.windows(2).zip(&index.entries) {
            let size = entry.bytes.0.saturating_u64() as usize;
            blocks.push((stored[0]..stored[1], offset..offset + size));
            offset += size;
        }
        Sample {
            text,
            archive,
            blocks,
        }
    }

    fn small() -> Sample {
        let lines = (0..40).map(|line| format!("line {} of the sample\n", line % 7));
        Sample::new(lines.collect::<String>().into_bytes(), 200)
    }

    /// Reads the archive with the bytes `struck` replaced, as a file and as a pipe.
    fn check(&self, struck: Range<usize>, replacement: &[u8]) {
        let mut damaged = self.archive.clone();
        damaged.splice(struck.clone(), replacement.iter().copied());
        let untouched =
            |stored: &Range<usize>| stored.end <= struck.start || struck.end <= stored.start;
        for input in both_ways(&damaged) {
            let (mut found, mut errors) = (Vec::new(), Vec::new());
            for block in input.taken_as(Format::Cslp).blocks() {
                match block.and_then(|block| Ok((text_of(&block)?, block))) {
                    Ok((text, block)) => {
                        let start =
                            block.place().expect("one frame").offset.saturating_u64() as usize;
                        assert_is_place(block.place().unwrap(), &self.text[..start]);
                        assert!(self.text[start..].starts_with(&text));
                        found.push(start..start + text.len());
                    }
                    Err(error) => errors.push(error),
                }
            }
            assert!(!errors.is_empty(), "{struck:?} went unnoticed");
            for (stored, text) in self.blocks.iter().filter(|(_, text)| !found.contains(text)) {
                assert!(
                    !untouched(stored),
                    "{struck:?} cost the block at {stored:?}"
                );
                assert!(
                    errors.iter().any(|error| names(error, text)),
                    "{text:?} in {errors:?}"
                );
            }
        }
    }
}

fn names(error: &Error, text: &Range<usize>) -> bool {
    match error {
        Error::Damaged {
            loss: Some(loss), ..
        } => {
            loss.start()
                .is_some_and(|start| *start <= (text.start as u64).into())
                && loss
                    .end()
                    .is_none_or(|end| *end >= (text.end as u64).into())
        }
        other => matches!(other, Error::NewerVersion(_)),
    }
}

#[test]
fn every_flipped_bit() {
    let sample = Sample::small();
    for (at, byte) in sample.archive.iter().enumerate() {
        for bit in 0..8 {
            sample.check(at..at + 1, &[byte ^ (1 << bit)]);
            let mut damaged = sample.archive.clone();
            damaged[at] ^= 1 << bit;
            assert!(
                both_ways(&damaged)
                    .iter()
                    .all(|input| input.format() == Format::Cslp)
            );
        }
    }
}

#[test]
fn every_cut() {
    let sample = Sample::small();
    for at in 1..sample.archive.len() {
        sample.check(at..sample.archive.len(), &[]);
        assert_eq!(
            Input::from_bytes(sample.archive[..at].to_vec()).format(),
            Format::Cslp
        );
    }
}

#[test]
fn runs_that_are_wiped_or_missing() {
    let (sample, mut rng) = (Sample::small(), fastrand::Rng::with_seed(5));
    for start in 0..sample.archive.len() {
        let struck = start..(start + rng.usize(1..300)).min(sample.archive.len());
        sample.check(struck.clone(), &vec![0xAA; struck.len()]);
        sample.check(struck, &[]);
    }
    for (stored, _) in &sample.blocks {
        sample.check(stored.clone(), &[]);
    }
}

#[test]
fn an_archive_stored_inside_does_not_mislead_the_search_for_the_next_block() {
    let inner = Sample::small().archive;
    let sample = Sample::new(inner.repeat(2), 300);
    for (stored, _) in &sample.blocks {
        sample.check(stored.start..stored.start + 2, b"??");
    }
    assert!(span_of(Input::from_bytes(sample.archive), &Span::ALL).unwrap() == sample.text);
}

#[test]
fn a_file_that_has_lost_its_first_sector_is_still_an_archive() {
    let mut archive = Sample::small().archive;
    archive[..512].fill(0);
    assert_eq!(Input::from_bytes(archive).format(), Format::Cslp);
}

#[test]
fn a_frame_that_is_torn_at_any_byte_costs_only_its_unfinished_blocks() {
    let short = archive_of(&b"short\n"[..], Method::Lzw, 100, 1);
    let (first, later) = (short.as_slice(), short.repeat(5));
    let long_lines = Sample::new(b"a line of several blocks\n".repeat(2), 10);
    for sample in [Sample::small(), long_lines] {
        for cut in 1..sample.archive.len() {
            let torn = [first, &sample.archive[..cut], &later].concat();
            let is_there = |stored: &Range<usize>| {
                torn[first.len()..].get(stored.clone()) == sample.archive.get(stored.clone())
            };
            let whole = sample.blocks.iter().filter(|(stored, _)| is_there(stored));
            let kept = &sample.text[..whole.map(|(_, text)| text.end).max().unwrap_or(0)];
            let newline = &b"\n"[..usize::from(kept.last().is_some_and(|&last| last != b'\n'))];
            let expected = [b"short\n", kept, newline, &b"short\n".repeat(5)].concat();
            for input in both_ways(&torn) {
                let (mut text, mut errors) = (Vec::new(), Vec::new());
                for block in input.blocks() {
                    let Ok(block) = block.map_err(|error| errors.push(error)) else {
                        continue;
                    };
                    assert_is_place(block.place().unwrap(), &text);
                    text.extend(text_of(&block).unwrap());
                }
                assert!(text == expected, "cut at {cut}");
                assert!(
                    matches!(&errors[..], [only] if only.is_tear()),
                    "{cut}: {errors:?}"
                );
            }
        }
    }
}

#[test]
fn a_stream_that_comes_byte_by_byte_is_not_taken_for_damaged() {
    struct Dripping(io::Cursor<Vec<u8>>);

    impl Read for Dripping {
        fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut into[..1])
        }
    }

    let text = log(&mut fastrand::Rng::with_seed(1), 1000);
    let archive = archive_of(&text[..], Method::Lzw, 40_000, 1).repeat(2);
    assert!(
        Input::from_bytes(archive.clone())
            .catalog()
            .unwrap()
            .has_filters()
    );
    let input = Input::from_reader(Dripping(io::Cursor::new(archive))).unwrap();
    assert!(span_of(input, &Span::ALL).unwrap() == text.repeat(2));
}

#[test]
fn a_wiped_run_between_frames_is_no_tear() {
    let short = archive_of(&b"short\n"[..], Method::Lzw, 100, 1);
    let mut archive = short.repeat(4);
    archive[short.len() + 20..3 * short.len()].fill(0xAA);
    let errors: Vec<Error> = Input::from_bytes(archive)
        .blocks()
        .filter_map(Result::err)
        .collect();
    assert!(
        matches!(&errors[..], [only] if !only.is_tear()),
        "{errors:?}"
    );
}

#[test]
fn zeros_are_padding_only_at_the_end() {
    let sample = Sample::small();
    for zeros in [1, 2, 3, 4, 5, 10_240, 200_000] {
        let padded = [sample.archive.clone(), vec![0; zeros]].concat();
        for input in both_ways(&padded) {
            assert_eq!(span_of(input, &Span::ALL).unwrap(), sample.text);
        }
        let is_indexed = Input::from_bytes(padded.clone()).catalog().is_some();
        assert_eq!(is_indexed, zeros < 200_000);
        // A frame may have been wiped there.
        for input in both_ways(&[padded, sample.archive.clone()].concat()) {
            let (read, lost): (Vec<_>, Vec<_>) = input.blocks().partition(Result::is_ok);
            assert_eq!((read.len(), lost.len()), (2 * sample.blocks.len(), 1));
        }
    }
}

#[test]
fn a_span_or_a_shard_is_not_hurt_by_damage_outside_it() {
    let sample = Sample::small();
    let (stored, text) = sample.blocks[2].clone();
    let mut damaged = sample.archive.clone();
    damaged[sample.blocks[0].0.start + 1..stored.start].fill(0);
    damaged[sample.blocks[3].0.clone()].fill(0);
    let span = |start: usize| Span::bytes(start as u64, Some(text.end as u64));
    let file = || Input::from_bytes(damaged.clone());
    for input in both_ways(&damaged) {
        let input = input.taken_as(Format::Cslp);
        assert_eq!(
            span_of(input, &span(text.start)).unwrap(),
            sample.text[text.clone()]
        );
    }
    assert!(span_of(file(), &span(text.start - 1)).is_err());
    let count = sample.blocks.len() as u64;
    let own = |number| {
        file()
            .shard(number, count)
            .unwrap()
            .own
            .map(|block| text_of(&block?))
            .collect::<Result<Vec<_>, _>>()
    };
    assert_eq!(own(3).unwrap().len(), 1);
    assert!(own(4).is_err_and(|error| names(&error, &sample.blocks[3].1)));
}
