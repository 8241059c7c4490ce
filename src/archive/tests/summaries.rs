//! Summaries and the catalog against the blocks, and what `test` makes of false ones.

use super::forged::{forge, raw_block};
use super::*;
use crate::archive::memory::buffer::Pool;
use crate::archive::summary::{Draft, audit};
use crate::archive::text::unpack::Unpacker;
use crate::time::TimeRange;

/// What `test` reports, which is the same for a file and a pipe.
fn faults(archive: &[u8]) -> Vec<String> {
    let [file, pipe] = both_ways(archive).map(|input| {
        let check = |block: Result<Block, Error>| {
            let block = block?;
            audit(
                &block,
                &mut Unpacker::default().unpack(&block, &Span::ALL, &Pool::default())?,
            )
        };
        let errors = input
            .audited_blocks()
            .filter_map(|block| check(block).err());
        errors.map(|error| error.to_string()).collect::<Vec<_>>()
    });
    assert_eq!(file, pipe);
    file
}

#[test]
fn a_catalog_of_many_pages_agrees_with_the_walk() {
    let mut rng = fastrand::Rng::with_seed(3);
    let frame = |text: &[u8]| archive_of(text, Method::Lzw, 4, 1);
    let frames = [
        frame(b""),
        frame(b"a\n"),
        frame(b"open"),
        frame(b"b\ncc\nddd\n"),
    ];
    let archive: Vec<u8> = (0..15_000)
        .flat_map(|_| frames[rng.usize(..4)].clone())
        .collect();
    let input = Input::from_bytes(archive);
    let (catalog, again) = (input.catalog().unwrap(), input.again().unwrap());
    let walked: Vec<Block> = again.blocks().map(Result::unwrap).collect();
    assert_eq!(catalog.len(), walked.len());
    for number in (0..walked.len()).chain((0..50).map(|_| rng.usize(..walked.len()))) {
        let (listed, place) = (catalog.block(number), walked[number].place().unwrap());
        assert_eq!(
            (listed.place(), &catalog.place(number)),
            (Some(place), place)
        );
        assert_eq!(listed.facts(), walked[number].facts());
        assert_eq!(catalog.block_at(&place.offset), Some(number));
    }
}

#[test]
fn the_catalog_knows_what_the_blocks_say_and_reads_none_of_them() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut texts = [log(&mut rng, 400), Vec::new(), log(&mut rng, 300)];
    texts[0].extend(b"\0 with no newline");
    let archive = texts
        .map(|text| archive_of(&text[..], Method::Lzw, 3000, 2))
        .concat();
    assert!(faults(&archive).is_empty());
    let input = Input::from_bytes(archive.clone());
    let (catalog, meter) = (input.catalog().unwrap(), input.meter());
    let walked: Vec<Block> = Input::from_bytes(archive.clone())
        .blocks()
        .flatten()
        .collect();
    assert_eq!(catalog.len(), walked.len());
    for (listed, block) in catalog.blocks(0..catalog.len()).flatten().zip(&walked) {
        assert_eq!(
            (listed.facts(), listed.place()),
            (block.facts(), block.place())
        );
        assert_eq!(
            listed.time_range(),
            Some(TimeRange::of_text(&text_of(block).unwrap()))
        );
    }
    assert!(meter.bytes() < archive.len() as u64 / 10);
    for (listed, block) in catalog.blocks(0..catalog.len()).flatten().zip(&walked) {
        assert_eq!(text_of(&listed).unwrap(), text_of(block).unwrap());
    }
    assert!(meter.bytes() > catalog.stored_size(0..catalog.len()));
}

#[test]
fn tiny_archives_and_noise_have_no_summaries() {
    let mut rng = fastrand::Rng::with_seed(2);
    let noise = (0..100_000).map(|_| rng.u8(..)).collect();
    for text in [log(&mut rng, 100), noise] {
        let archive = archive_of(&text[..], Method::Repair, 50_000, 1);
        assert!(!Input::from_bytes(archive).catalog().unwrap().has_filters());
    }
}

#[test]
fn a_long_frame_has_several_summary_sections() {
    let text = log(&mut fastrand::Rng::with_seed(3), 4000);
    let draft = Draft::of_text(&text, text.len() / 2);
    let (fields, body) = raw_block(&[b'x'; 100]);
    let archive =
        forge(|frames| (0..1500).try_for_each(|_| frames.push_with(fields.clone(), &body, &draft)));
    assert!(frames(&archive).unwrap()[0].1.summaries.len() > 1);
    let catalog = Input::from_bytes(archive).catalog().unwrap();
    for block in catalog.blocks(0..1500).flatten() {
        assert!(block.filter().is_some() && text_of(&block).unwrap() == body);
    }
}

#[test]
fn any_damage_to_the_summaries_is_found_and_leaves_no_false_summary() {
    let text = log(&mut fastrand::Rng::with_seed(4), 70);
    let archive = archive_of(&text[..], Method::Lzw, 2500, 1);
    let start = frames(&archive).unwrap()[0].1.summaries[0] as usize;
    let end = archive.len() - u32::from_le_bytes(*archive.last_chunk().unwrap()) as usize;
    for at in start..end {
        let mut damaged = archive.clone();
        damaged[at] ^= 1 << (at % 8);
        let reported = faults(&damaged);
        assert!(
            reported.len() == 1 && reported[0].ends_with("no text is lost"),
            "{reported:?}"
        );
        let (mut read, mut filters) = (Vec::new(), Vec::new());
        for block in Input::from_bytes(damaged)
            .listed_blocks()
            .map(Result::unwrap)
        {
            let text = text_of(&block).unwrap();
            assert!(
                block
                    .time_range()
                    .is_none_or(|range| range == TimeRange::of_text(&text))
            );
            filters.push(block.filter().map(|filter| filter.covers(&text)));
            read.extend(text);
        }
        assert!(read == text && filters.contains(&None) && !filters.contains(&Some(false)));
    }
}

#[test]
fn a_summary_of_another_text_is_refused() {
    let text = log(&mut fastrand::Rng::with_seed(5), 1000);
    let (fields, body) = raw_block(&text);
    let with_summary_of = |other: &[u8]| {
        let draft = Draft::of_text(other, other.len() / 6);
        faults(&forge(|frames| {
            frames.push_with(fields.clone(), &body, &draft)
        }))
    };
    assert!(with_summary_of(&text).is_empty());
    let utf8 = String::from_utf8(text.clone()).unwrap();
    for (old, new, part) in [
        ("cache", "queue", "filter"),
        ("2024-", "2025-", "time range"),
    ] {
        let reported = with_summary_of(utf8.replace(old, new).as_bytes());
        assert!(
            reported[0].contains(&format!("disagrees with its {part}")),
            "{reported:?}"
        );
    }
}

#[test]
fn summaries_that_belong_to_other_blocks_are_not_used() {
    let mut rng = fastrand::Rng::with_seed(6);
    let [ours, theirs] = [(); 2].map(|()| {
        let mut text = log(&mut rng, 1000);
        text.truncate(40_000);
        let ((fields, body), draft) = (raw_block(&text), Draft::of_text(&text, 9000));
        forge(|frames| frames.push_with(fields, &body, &draft))
    });
    let start = frames(&theirs).unwrap()[0].1.summaries[0] as usize;
    let head = container::layout::Head::parse(&theirs[start..]).unwrap();
    let (content, _) = head.split(&theirs[start..]).unwrap();
    let (their_fields, their_body) = content.split_at(head.fields_size as usize);
    let (fields, body) = raw_block(&span_of(Input::from_bytes(ours), &Span::ALL).unwrap());
    let mixed = forge(|frames| {
        frames.push(fields, &body)?;
        frames.summary_section(their_fields, their_body)
    });
    assert!(faults(&mixed)[0].contains("those of other blocks"));
    let catalog = Input::from_bytes(mixed).catalog().unwrap();
    assert!(catalog.has_filters() && catalog.block(0).filter().is_none());
}
